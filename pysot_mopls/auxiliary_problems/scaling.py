"""Has moved to ``problem.scaling``."""

from ..problem.scaling import Scale

__all__ = ["Scale"]
