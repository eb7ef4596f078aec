"""What the searches have in common among which `TunedSearch` picks one for each round."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._typing import Array
from ..numerics.pareto import Gap
from ..surrogate.local_models import LocalModels
from ..surrogate.search_data import SearchData
from .adapting import BOLD
from .base import Shortlist
from .judge import Judge, Ranking

#: ``moves(data, center, radius, count, rng)`` gives candidates.
Moves = Callable[[SearchData, int, float, int, np.random.Generator], Array]
#: ``refining(judge, ranking, rng)`` improves on ranked candidates.
Refiner = Callable[[Judge, Ranking, np.random.Generator], Ranking]


@dataclass(frozen=True, kw_only=True)
class RoundSearch:
    """A search that has been made ready for one round. `far` is the reference point of its bold searches."""

    far: Array

    #: What it predicts the objectives with, in words.
    model: ClassVar[str]

    def centers(self, data: SearchData, ranked: list[int], tabu: Array) -> list[int]:
        """As `AuxiliaryProblem.centers`."""
        return ranked

    def models(self, data: SearchData, center: int) -> LocalModels:
        """Its stand-ins for the function around a center."""
        return LocalModels(data, center)

    def as_seen_by(self, kind: str, data: SearchData) -> SearchData:
        """`data` with the reference point of that `kind` of search."""
        return replace(data, ref=self.far) if kind == BOLD else data

    def open_gaps(self, data: SearchData, kinds: set[str]) -> dict[str, Gap]:
        """What each kind of search has left to win, if the pending points turn out as predicted."""
        gaps = {kind: self.as_seen_by(kind, data).gap for kind in kinds}
        if len(data.pending) == 0:
            return gaps
        models = self.models(data, 0)
        return {kind: models.open_gap(gap) for kind, gap in gaps.items()}


class WholeSearch(RoundSearch, ABC):
    """One that does not follow the steps of Boxed Algorithm 2, but has its own."""

    @abstractmethod
    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        """As `AuxiliaryProblem.search`."""
