"""The paper's measures of a run: hypervolume, coverage and speed-up. Every objective is minimized."""

from .numerics.pareto import hypervolume
from .results.measures import coverage, hypervolume_curve, speed_up

__all__ = ["coverage", "hypervolume", "hypervolume_curve", "speed_up"]
