"""Plots of a result or a journal. Each draws on the axes given, or on a new figure, and returns them."""

from .results.plots import front, hypervolume, series, timeline, variables

__all__ = ["front", "hypervolume", "timeline", "variables", "series"]
