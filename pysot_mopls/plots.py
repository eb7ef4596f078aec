"""Plots of a result or a journal. Each draws on the axes given, or on a new figure, and returns them."""

from .report.plots import band, front, hypervolume, posterior, series, timeline, variables

__all__ = ["front", "hypervolume", "timeline", "variables", "series", "band", "posterior"]
