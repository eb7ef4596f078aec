"""The search on Gaussian processes of the objectives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..surrogate.local_models import LocalModels
from ..surrogate.search_data import SearchData
from . import mixed_moves
from .adapting import BOLD, CAUTIOUS
from .base import OBJECTIVES, Shortlist
from .judge import judge_for
from .round_search import Refiner, RoundSearch

# Where so few searches are bold, those have half of their boldness and reach, and never leap. Where so many
# are, they dare in full.
_TIMID_SHARE, _DARING_SHARE = 0.25, 0.5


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

    def centers(self, data: SearchData, ranked: list[int], tabu: Array) -> list[int]:
        """Those on the front, which take turns. A search from a poorer point seldom gets beyond it."""
        if len(data.on_front) == 0:
            return ranked
        front = set(data.on_front.tolist())
        return [row for row in ranked if row in front] or ranked[:1]

    def select(
        self, data: SearchData, model: LocalModels, U: Array, radius: float, rng: np.random.Generator
    ) -> Shortlist:
        """Rank the candidates `U`, unless the search is a bold one that leaps."""
        daring = float(np.interp(self.prob_bold, [_TIMID_SHARE, _DARING_SHARE], [0, 1]))
        if len(self.tempers) > 1 and rng.random() < self.prob_bold:
            kind = BOLD
            temper = self.tempers[int(rng.integers(1, len(self.tempers)))]
            boldness, reach = np.multiply(temper, (1 + daring) / 2)
        else:
            kind = CAUTIOUS
            boldness, reach = self.tempers[0]
        judge = judge_for(self.as_seen_by(kind, data), model, boldness, reach * radius, self.prob_floor, rng)
        if kind == BOLD and not data.noisy and rng.random() < daring * self.prob_leap:
            found = judge.rank(mixed_moves.leaps(data, model.center, rng)).shortlist(data, kind)
            if len(found.U):  # unless the bounds have turned them all into known points
                return found
        return self.refining(judge, judge.rank(U), rng).shortlist(data, kind)
