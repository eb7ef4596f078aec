"""MOPLS as a pySOT strategy."""

from .mopls_strategy import EvaluationError, MOPLSStrategy

__all__ = ["EvaluationError", "MOPLSStrategy"]
