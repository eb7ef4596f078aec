"""The earlier names of what is now in `values`."""

from .labels import Labels
from .values import Score
from .values import ValueReader as Appraiser

__all__ = ["Appraiser", "Labels", "Score"]
