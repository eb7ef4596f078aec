"""The end of Step 2.2: from the searches' shortlists to one new point for each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from ..._typing import Array
from ...auxiliary_problems import SearchData, candidates
from ...problem import checks
from ..base import Purpose, RunView
from ..new_points import NewPoints

_MUTANTS = 32  # of the center, which stand in for a shortlist without a new point


class Picks:
    """Takes a point for each of the `centers` in turn, which are rows of `data`.

    Attributes
    ----------
    slots : list of int
        For each of the points, the place of its search in the round.
    exhausted : bool
        Whether a search has found no new point anywhere.
    """

    def __init__(self, run: RunView, data: SearchData, centers: Sequence[int]) -> None:
        assert data.frame is not None
        self._space, self._data, self._centers = data.frame.space, data, centers
        self._rng = run.rng(Purpose.STAND_IN, len(run.archive.points))
        self._new = NewPoints(run)
        self.points = self._new.points
        self.slots: list[int] = []
        self.n_calls = 0
        self.exhausted = False

    def take(self, U: Array) -> int | None:
        """Take the first new point of `U` and return its index; or take a stand-in and return None."""
        if self.n_calls == len(self._centers):
            raise ValueError("a search's settle must call take once for each shortlist")
        slot = self.n_calls
        self.n_calls += 1
        U = checks.rows("a search's shortlist", U, self._space.n_free)
        if not np.isfinite(U).all():
            raise ValueError("a search's shortlist must hold finite points")
        stand_ins = self._stand_ins(self._data.U[self._centers[slot]])
        for index, x in enumerate(chain(self._space.from_unit(U), stand_ins)):
            if self._new.add(x):
                self.slots.append(slot)
                return index if index < len(U) else None
        self.exhausted = True
        return None

    def _stand_ins(self, center: Array) -> Iterator[Array]:
        mutants = candidates.mutants(center, _MUTANTS, self._space, self._rng)
        yield from self._space.from_unit(self._space.repaired(mutants, center, self._rng))
        yield from self._new.anywhere(len(self._centers), self._rng)
