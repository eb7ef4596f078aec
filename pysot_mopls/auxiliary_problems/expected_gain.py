"""Searches that weigh the surrogate's uncertainty."""

import numpy as np

from .._typing import Array
from ..surrogate import MultiGP, MultiSurrogate
from .base import Shortlist, Take
from .cooperation import Cooperation
from .data import SearchData
from .judge import Judge, Ranking
from .models import LocalModels
from .paper import CandidateSearch
from .refining import Refining

_TIES = 3  # points that share an objective's best value, from which on it looks like a floor
_LATE_CAUTION = 0.8  # share of its boldness that a search has lost when the budget ends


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
        judge = self._judge(data, model, boldness, reach * radius, rng)
        return self.improve(judge, judge.rank(U), rng).shortlist(data)

    def _judge(
        self, data: SearchData, model: LocalModels, boldness: float, reach: float, rng: np.random.Generator
    ) -> Judge:
        boldness *= 1 - _LATE_CAUTION * min(data.progress, 1) ** 3
        floored = ((data.Y < 1e-9).sum(axis=0) >= _TIES) & (rng.random() < self.prob_floor)
        return Judge(data, model, boldness, reach, floored)

    def improve(self, judge: Judge, ranking: Ranking, rng: np.random.Generator) -> Ranking:
        """A hook for further work on the ranked candidates."""
        return ranking


class RefiningSearch(ExpectedGainSearch):
    """With `Refining`."""

    def improve(self, judge: Judge, ranking: Ranking, rng: np.random.Generator) -> Ranking:
        return Refining()(judge, ranking, rng)


class CooperativeSearch(ExpectedGainSearch):
    """With `Cooperation`."""

    def settle(self, data: SearchData, shortlists: list[Shortlist], take: Take) -> None:
        gap = LocalModels(data, 0).open_gap() if len(data.pending) and len(shortlists) > 1 else data.gap
        Cooperation()({found.kind: gap for found in shortlists}, shortlists, take)
