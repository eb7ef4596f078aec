"""Initial designs (Step 1 of the paper)."""

from .latin_hypercube import LatinHypercube

__all__ = ["LatinHypercube"]
