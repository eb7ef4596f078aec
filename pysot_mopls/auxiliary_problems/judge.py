"""Ranking one search's candidates by the hypervolume that they can be expected to add."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..surrogate.local_models import LocalModels
from ..surrogate.search_data import SearchData
from . import candidates
from .base import Shortlist
from .paper import separation

#: A factor on the model's deviations, and the longest step in radii: of cautious searches, and of bold ones.
TEMPERS = ((0.7, 1.0), (3.0, 3.0))
#: The share of searches that expect no gain below a best value that several points share. Costs, errors
#: and violations often end at such a floor. The other searches find out if it is only a plateau.
PROB_FLOOR = 0.75

_TIES = 3  # points that share an objective's best value, from which on it looks like a floor
_TIED = 1e-9  # on the search's scale
_LATE_CAUTION = 0.8  # share of its boldness that a search has lost when the budget ends
_BEST_KEPT, _OTHERS_KEPT = 16, 4  # a shortlist has that many of the best, and one in so many of the others
_LEAST_WIDTH = 0.02  # of the front in an objective, as a share of the way to the reference point
_SAME_POINT = 1e-6  # distance on the unit cube within which an evaluation would tell nothing new
_FINALISTS = 32  # of each batch of candidates; the expected gain is worked out for these alone
_HOPE = 1.5  # deviations by which a candidate may beat its prediction when finalists are chosen


class Ranking(NamedTuple):
    """Candidates with their forecasts; an entry of each field per candidate."""

    U: Array
    mean: Array
    std: Array
    chance: Array
    gain: Array
    violation: Array
    margin: Array

    def best_first(self) -> Ranking:
        """By expected gain. Where none is expected, the nearest misses come first."""
        order = np.lexsort([-self.margin, self.violation, -self.gain])
        return Ranking(*(field[order] for field in self))

    def joined(self, other: Ranking) -> Ranking:
        """The candidates of both, best first."""
        return Ranking(*map(np.concatenate, zip(self, other))).best_first()

    def shortlist(self, data: SearchData, kind: str = "") -> Shortlist:
        """Of those that are new, the best and a sample of the rest: `settle` needs alternatives."""
        rows = np.flatnonzero(separation(self.U, data) > _SAME_POINT)
        rows = rows[(rows < _BEST_KEPT) | (rows % _OTHERS_KEPT == 0)]
        return Shortlist(self.U[rows], self.mean[rows], self.std[rows], self.chance[rows], kind)


class Judge:
    """Ranks candidates near the model's center.

    Parameters
    ----------
    boldness : float
        Factor on the model's standard deviations.
    reach : float
        The longest step, as a root mean square over the variables. Whole-number variables are free of it.
    floored : ndarray of bool, shape (k,)
        The objectives that are taken to have reached their lowest possible value.
    """

    def __init__(self, data: SearchData, model: LocalModels, boldness: float, reach: float, floored: Array):
        self.data, self.center = data, data.U[model.center]
        self.model, self._gap, self._boldness = model, model.open_gap(data.gap), boldness
        self._longest = reach * np.sqrt(len(self.center))
        self._rng = np.random.default_rng([model.center, len(data.U)])
        self._floor = np.where(floored, 0, -np.inf)

    def rank(self, U: Array) -> Ranking:
        """The finalists among the valid points `U`, each first drawn within reach."""
        U = candidates.within(U, self.center, self._longest, self.data.domain)
        U = self.data.domain.repaired(U, self.center, self._rng)
        mean, std, chance, violation = self.model.forecast(U)
        mean = np.maximum(mean, self._floor)
        std = np.minimum(self._boldness * std, (mean - self._floor) / 2)
        margin = _margin(mean - _HOPE * std, self.data)
        best = np.lexsort([-margin, violation])[:_FINALISTS]
        gain = chance[best] * self._gap.expected_improvement(mean[best], std[best])
        return Ranking(
            U[best], mean[best], std[best], chance[best], gain, violation[best], margin[best]
        ).best_first()


def judge_for(
    data: SearchData,
    model: LocalModels,
    boldness: float,
    reach: float,
    prob_floor: float,
    rng: np.random.Generator,
) -> Judge:
    """A judge that grows cautious as the budget runs out, and that by chance believes in floors."""
    boldness *= 1 - _LATE_CAUTION * min(data.progress, 1) ** 3
    believes = rng.random() < prob_floor
    tied = (data.Y < _TIED).sum(axis=0) >= _TIES
    return Judge(data, model, boldness, reach, floored=tied & believes)


def _margin(Y: Array, data: SearchData) -> Array:
    """By how many front widths each row of `Y` could be worse and still add to the front."""
    front = data.Y[data.on_front]
    if len(front) == 0:
        return -Y.sum(axis=1)
    width = np.maximum(np.ptp(front, axis=0), _LEAST_WIDTH * np.maximum(data.ref - front.min(axis=0), 1e-9))
    A, B = (Y - front[0]) / width, (front - front[0]) / width
    A, B = np.clip(A, -1e30, 1e30).astype(np.float32), B.astype(np.float32)
    lead = B[:, 0] - A[:, :1]
    for j in range(1, Y.shape[1]):
        np.maximum(lead, B[:, j] - A[:, j, None], out=lead)
    return np.minimum(lead.min(axis=1), ((data.ref - Y) / width).min(axis=1))
