"""Parallel multi-objective optimization of expensive functions: MOPLS as a pySOT strategy."""

from ._version import __version__
from .ask_tell import AskTell
from .journal import JournalError
from .names import Names
from .optimization_problems import ExternalCommand
from .optimize import minimize
from .result import Result, load
from .strategy import EvaluationError, MOPLSStrategy

__all__ = [
    "AskTell",
    "EvaluationError",
    "ExternalCommand",
    "JournalError",
    "MOPLSStrategy",
    "Names",
    "Result",
    "__version__",
    "load",
    "minimize",
]
