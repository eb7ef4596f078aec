"""Multi-objective pySOT problems: the paper's test problems, DTLZ2, and external commands."""

from .dtlz import DTLZ2
from .external import CommandError, ExternalCommand
from .lzf import LZF1, LZF2, LZF3, LZF4, LZF5, LZF6
from .zdt import ZDT1, ZDT2, ZDT3, ZDT4, ZDT6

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
    "ZDT1",
    "ZDT2",
    "ZDT3",
    "ZDT4",
    "ZDT6",
]
