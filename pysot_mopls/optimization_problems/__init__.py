"""Multi-objective pySOT problems: the paper's test problems, DTLZ2, and those of other libraries."""

from typing import TYPE_CHECKING, Any

from .. import _upward
from .analytic import DTLZ2, LZF1, LZF2, LZF3, LZF4, LZF5, LZF6, ZDT1, ZDT2, ZDT3, ZDT4, ZDT6

if TYPE_CHECKING:
    from .pymoo_problem import PymooProblem
    from .spotpy_problem import SpotpyProblem

__all__ = [
    "CommandError",
    "DTLZ2",
    "ExternalCommand",
    "LZF1",
    "LZF2",
    "LZF3",
    "LZF4",
    "LZF5",
    "LZF6",
    "PymooProblem",
    "SpotpyProblem",
    "ZDT1",
    "ZDT2",
    "ZDT3",
    "ZDT4",
    "ZDT6",
]


def __getattr__(name: str) -> Any:
    """Programs and other libraries' problems are loaded at their first use."""
    if name in __all__:
        return getattr(_upward, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
