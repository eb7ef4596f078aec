"""Metrics of a simulated series against an observed one, for ``objectives``."""

from .problem.metrics import bias, kge, kge_parts, mae, nse, rmse, sse

__all__ = ["bias", "kge", "kge_parts", "mae", "nse", "rmse", "sse"]
