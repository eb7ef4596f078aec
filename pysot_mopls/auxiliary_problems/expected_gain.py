"""Searches that weigh the surrogate's uncertainty."""

import numpy as np

from .._typing import Array
from ..surrogate import MultiGP, MultiSurrogate
from ..surrogate.local_models import LocalModels
from ..surrogate.search_data import SearchData
from .base import Shortlist, Take
from .cooperation import Cooperation
from .judge import PROB_FLOOR, TEMPERS, Judge, Ranking, judge_for
from .paper import CandidateSearch
from .refining import Refining


class ExpectedGainSearch(CandidateSearch):
    """Chooses by expected hypervolume improvement, in the place of the paper's two rules."""

    #: Each search draws one of these pairs.
    tempers = TEMPERS
    prob_floor = PROB_FLOOR

    def default_surrogate(self) -> MultiSurrogate:
        return MultiGP(1)

    def select(
        self, data: SearchData, model: LocalModels, U: Array, radius: float, rng: np.random.Generator
    ) -> Shortlist:
        boldness, reach = self.tempers[rng.integers(len(self.tempers))]
        judge = judge_for(data, model, boldness, reach * radius, self.prob_floor, rng)
        return self.improve(judge, judge.rank(U), rng).shortlist(data)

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
