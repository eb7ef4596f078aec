"""Surrogates that model all objectives at once."""

from .base import MultiSurrogate
from .rbf import MultiRBF

__all__ = ["MultiRBF", "MultiSurrogate"]
