"""Surrogates that model all objectives at once."""

from .base import MultiSurrogate
from .gp import MultiGP
from .rbf import MultiRBF

__all__ = ["MultiGP", "MultiRBF", "MultiSurrogate"]
