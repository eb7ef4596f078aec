"""Searches that weigh the surrogate's uncertainty."""

import numpy as np

from .._typing import Array
from ..surrogate import MultiGP, MultiSurrogate
from . import candidates, selection
from .base import Shortlist, Take
from .data import SearchData
from .judge import Judge, Ranking
from .models import LocalModels
from .paper import CandidateSearch

_SAME_POINT = 1e-6  # distance on the unit cube within which an evaluation would tell nothing new
_TIES = 3  # points that share an objective's best value, from which on it looks like a floor
_LATE_CAUTION = 0.8  # share of its boldness that a search has lost when the budget ends
_PASSES, _PARENTS, _CHILDREN = 4, 8, 120
_ANTICIPATION = 0.5  # deviations by which a round's earlier picks are assumed to beat their predictions


class ExpectedGainSearch(CandidateSearch):
    """Chooses by expected hypervolume improvement, in the place of the paper's two rules."""

    #: Each search draws a pair: a factor on the model's deviations, and its longest step in radii.
    tempers = ((0.7, 1.0), (3.0, 3.0))
    #: The share of searches that expect no gain below a best value that several points share. Costs, errors
    #: and violations often end at such a floor. The other searches find out if it is only a plateau.
    prob_floor = 0.75

    def default_surrogate(self) -> MultiSurrogate:
        return MultiGP(1)

    def select(
        self, data: SearchData, model: LocalModels, U: Array, radius: float, rng: np.random.Generator
    ) -> Shortlist:
        boldness, reach = self.tempers[rng.integers(len(self.tempers))]
        boldness *= 1 - _LATE_CAUTION * min(data.progress, 1) ** 3
        floored = ((data.Y < 1e-9).sum(axis=0) >= _TIES) & (rng.random() < self.prob_floor)
        judge = Judge(data, model, boldness, reach * radius, floored)
        ranking = self.improve(judge, judge.rank(U), rng)
        rows = np.flatnonzero(selection.separation(ranking.U, data) > _SAME_POINT)
        rows = rows[(rows < 16) | (rows % 4 == 0)]  # the best are alike, and `settle` needs alternatives
        return Shortlist(ranking.U[rows], ranking.mean[rows], ranking.std[rows], ranking.chance[rows])

    def improve(self, judge: Judge, ranking: Ranking, rng: np.random.Generator) -> Ranking:
        """A hook for further work on the ranked candidates."""
        return ranking


class RefiningSearch(ExpectedGainSearch):
    """Makes further, narrower passes around the best candidates."""

    def improve(self, judge: Judge, ranking: Ranking, rng: np.random.Generator) -> Ranking:
        for _ in range(_PASSES):
            parents = ranking.U[:_PARENTS]
            first, second = parents[rng.integers(len(parents), size=(2, 2, _CHILDREN)).min(axis=0)]
            steps = _steps(first - judge.center, second - judge.center, judge.data.constants.r_init, rng)
            children = candidates.valid(first + steps, first, judge.data.domain, rng)
            ranking = ranking.joined(judge.rank(children))
        return ranking


def _steps(own: Array, other: Array, r_init: float, rng: np.random.Generator) -> Array:
    """Steps on from candidates that lie `own` from the center: half take up part of an `other` good move."""
    count, d = own.shape
    kind, size = rng.random((count, 1)), np.sqrt((own**2).mean(axis=1, keepdims=True)) + 1e-4
    blend = rng.uniform(0, 1, (count, 1)) * other - rng.uniform(0, 0.5, (count, 1)) * own
    few = candidates.in_few(r_init * candidates.octaves(-4, 1, count, rng), d, rng)
    every = candidates.in_all(size * candidates.octaves(-3, 0, count, rng), d, rng)
    return np.where(kind < 1 / 2, blend, np.where(kind < 5 / 6, few, every))


class CooperativeSearch(ExpectedGainSearch):
    """Counts a round's earlier picks as part of the front, so that the workers do not chase one gap."""

    def settle(self, data: SearchData, shortlists: list[Shortlist], take: Take) -> None:
        gap = LocalModels(data, 0).open_gap() if len(data.pending) and len(shortlists) > 1 else data.gap
        for place, found in enumerate(shortlists):
            if found.mean is None or found.std is None or found.chance is None:  # mutations
                take(found.U)
                continue
            order = np.arange(len(found.U))
            if place:
                order = np.argsort(
                    -found.chance * gap.expected_improvement(found.mean, found.std), kind="stable"
                )
            taken = take(found.U[order])
            if taken is not None and found.chance[order[taken]] > 0.5:
                gap = gap.without((found.mean - _ANTICIPATION * found.std)[order[taken]])
