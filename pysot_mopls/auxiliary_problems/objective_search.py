"""The search on Gaussian processes of the objectives, and the random points that may come before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..surrogate.local_models import LocalModels
from ..surrogate.search_data import SearchData
from . import extending
from .adapting import BOLD, CAUTIOUS, RANDOM, conflict, evenness, searched
from .base import OBJECTIVES, Shortlist
from .judge import judge_for
from .paper import SHORTLIST
from .round_search import Refiner, RoundSearch, WholeSearch

SMALL_DESIGN = 16  # points, where that is between d + 1 and the paper's 2d + 2
_CONFLICT, _EVENNESS = 0.2, 0.22  # in the design; above either, random points fill it up to 2d
_LEAST_DARING = 0.5  # of the cautious searches' boldness, where bold ones do not pay


@dataclass(frozen=True, kw_only=True)
class ObjectiveSearch(RoundSearch):
    """The choice in Boxed Algorithm 2, by expected gain and with further passes around the best.

    Attributes
    ----------
    tempers : list of pairs
        A factor on the model's deviations, and the longest step in radii. The first is the cautious one.
    """

    refining: Refiner
    tempers: Sequence[tuple[float, float]]
    prob_bold: float
    prob_leap: float
    prob_floor: float

    model = OBJECTIVES

    def select(
        self, data: SearchData, model: LocalModels, U: Array, radius: float, rng: np.random.Generator
    ) -> Shortlist:
        """Rank the candidates `U`, unless the search is a bold one that leaps."""
        if len(self.tempers) > 1 and rng.random() < self.prob_bold:
            kind = BOLD
            boldness, reach = self.tempers[int(rng.integers(1, len(self.tempers)))]
        else:
            kind = CAUTIOUS
            boldness, reach = self.tempers[0]
            boldness *= np.clip(2 * self.prob_bold, _LEAST_DARING, 1)
        judge = judge_for(self.as_seen_by(kind, data), model, boldness, reach * radius, self.prob_floor, rng)
        if kind == BOLD and not data.noisy and rng.random() < self.prob_leap:
            found = judge.rank(extending.leaps(data, model.center, rng)).shortlist(data, kind)
            if len(found.U):  # unless the bounds have turned them all into known points
                return found
        return self.refining(judge, judge.rank(U), rng).shortlist(data, kind)


@dataclass(frozen=True, kw_only=True)
class WiderDesign(WholeSearch):
    """Random points. A small design will do for a narrow front, but a broad one needs a model of the box."""

    model = "random points"

    @staticmethod
    def is_due(data: SearchData) -> bool:
        """Whether no search has run yet, and the design points to a broad front."""
        size = len(data.U) + len(data.failed) + len(data.pending)
        if len(searched(data)) or not SMALL_DESIGN <= size < 2 * data.U.shape[1]:
            return False
        return conflict(data) > _CONFLICT or evenness(data) > _EVENNESS

    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        U = data.domain.snap(rng.random((SHORTLIST, data.U.shape[1])))
        return Shortlist(data.domain.repaired(U, data.U[center], rng), kind=RANDOM)
