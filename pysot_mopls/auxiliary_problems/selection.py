"""The paper's rules for choosing among candidates. Each gives indices, best first."""

import numpy as np

from .._typing import Array
from ..numerics.pareto import Gap, nondominated
from ..surrogate import distances
from ..surrogate.search_data import SearchData


def promising(data: SearchData, Y: Array, violation: Array) -> Array:
    """The paper's X*_cand: the non-dominated candidates, by their predicted objectives `Y`.

    Only those count that are predicted to be feasible and of interest; failing that, the nearest misses.
    """
    if data.focused:
        violation = violation + np.maximum(Y - data.ref, 0).sum(axis=1)
    allowed = np.flatnonzero(violation <= np.quantile(violation, 0.002, method="lower"))
    return allowed[nondominated(Y[allowed])]


def best_hypervolume(Y: Array, gap: Gap) -> Array:
    """BestHypervolume: the candidates that would add hypervolume, by how much."""
    gain = gap.improvement(Y)
    return np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]


def max_min(U: Array, data: SearchData) -> Array:
    """MaxMinMethod: the candidates by their distance from the points that have been tried."""
    return np.argsort(-separation(U, data), kind="stable")


def separation(U: Array, data: SearchData) -> Array:
    """Each candidate's distance from the nearest point that has been tried."""
    tried = np.vstack([data.U, data.failed, data.pending])
    return distances.nearest(data.domain.embed(U), data.domain.embed(tried))
