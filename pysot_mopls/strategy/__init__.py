"""MOPLS as a pySOT strategy: POAP's protocol and pySOT's attributes, on top of the loop."""

from ..algorithm.stopping import EvaluationError
from .mopls_strategy import MOPLSStrategy

__all__ = ["EvaluationError", "MOPLSStrategy"]
