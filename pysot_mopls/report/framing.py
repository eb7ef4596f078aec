"""Which points a picture of the objectives shows, and on what scale. Runs far out would dwarf the others."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from ..results.findings import Findings

_WIDE_RATIO = 30  # of the worst misfit on the front to the best, beyond which their axis is logarithmic
_WIDE_RATIO_ALONE = 1000  # the same for all values of an only objective, which need not be a misfit
_FAR = 10  # times the usual distance from the best value


def is_logarithmic(run: Findings, j: int) -> bool:
    """Whether poor values of the objective `j`, such as the first guess's, would squeeze the good ones."""
    values = run.mean_fX[run.is_scored, j]
    if not run.is_pareto.any() or values.min() <= 0 or run.maximize[j]:
        return False
    if run.fX.shape[1] == 1:
        return bool(values.max() / _WIDE_RATIO_ALONE > values.min())
    is_misfit = run.observations is not None and run.names.objectives[j] in run.observations.groups
    on_front = run.pareto_fX[:, j]
    return is_misfit and bool(on_front.max() > _WIDE_RATIO * on_front.min())


def near_front(run: Findings) -> Array:
    """Mask of the points within half a front's width of the front's box.

    A single best point has no width. Then only those are left out that are far worse than most of the others,
    and than the first guess.
    """
    if not run.is_pareto.any():
        return np.ones(len(run.X), dtype=bool)
    low, high = run.pareto_fX.min(axis=0), run.pareto_fX.max(axis=0)
    if (low < high).any():
        return (np.abs(run.mean_fX - (low + high) / 2) <= high - low).all(axis=1)
    is_log = run.fX.shape[1] == 1 and is_logarithmic(run, 0)
    distances = np.log(run.mean_fX) - np.log(low) if is_log else run.mean_fX - low
    distances = np.abs(distances)
    usual = np.median(distances[run.is_scored][: 2 * run.space.n_free + 2], axis=0)  # in the first design
    if guess := run.first_guess:
        usual = np.maximum(usual, distances[guess.row])
    return ((distances <= _FAR * usual) | (usual == 0)).all(axis=1)
