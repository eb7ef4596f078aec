"""Metrics of a simulated series against an observed one, for ``objectives``."""

from .calibration.metrics import bias, kge, kge_2012, kge_parts, mae, nse, pairs, pbias, rmse, sse

__all__ = ["bias", "kge", "kge_2012", "kge_parts", "mae", "nse", "pairs", "pbias", "rmse", "sse"]
