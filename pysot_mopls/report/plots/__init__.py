"""Plots of a result or a journal. Each draws on the axes given, or on a new figure, and returns them."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("plots need matplotlib: pip install matplotlib") from error

from .common import draw_off_screen
from .draws import band, posterior
from .fronts import front, variables
from .outputs import series
from .whole_run import hypervolume, timeline

__all__ = ["front", "hypervolume", "timeline", "variables", "series", "band", "posterior", "draw_off_screen"]
