"""Holding the earlier data, as they are given now, against those that a run has stored."""

from __future__ import annotations

import logging
import warnings
from collections import defaultdict

from .._typing import Array
from ..problem.outcome import Outcome
from ..storage.archive import Archive, Point, key
from ..storage.events import Event, Known, Revised, Source
from .scoring import same_result

logger = logging.getLogger("pysot_mopls")

_LISTED = 8  # ids in a warning


class Corrections:
    """Finds the rows that are new, and those that correct a stored one.

    Nothing is dropped for being absent: a user may hand in another batch each time. What was told or
    withdrawn since stands until its row changes. `offered` has the keys of all points that have values now.
    """

    def __init__(self, archive: Archive, offered: set[bytes]) -> None:
        self._archive = archive
        self._offered = offered
        self._at: dict[bytes, list[Point]] = defaultdict(list)
        for point in archive.points:
            self._at[key(point.x)].append(point)
        self._unmatched = {p.id: p for points in self._at.values() for p in points if p.earlier}
        self._contradicted: list[int] = []

    def of(self, X: Array, outcomes: list[Outcome]) -> list[Event]:
        """The events for these rows."""
        one_for_one = len(X) == len(self._unmatched) == 1 and not self._archive.goals.noisy
        others = [(x, outcome) for x, outcome in zip(X, outcomes) if not self._take_same(x, outcome)]
        same_table = len(others) < len(X) or one_for_one
        found = [self._event(x, outcome, same_table) for x, outcome in others]
        events: list[Event] = [event for event in found if event]
        if corrected := [event.id for event in events if isinstance(event, Revised)]:
            logger.info("The earlier data correct the points %s", _listed(corrected))
        self._warn()
        return events

    def _take_same(self, x: Array, outcome: Outcome) -> bool:
        """Whether this row is stored as it is."""
        for point in self._unmatched_at(x):
            if same_result(point.earlier, outcome) or same_result(point.outcome, outcome):
                del self._unmatched[point.id]
                return True
        return False

    def _unmatched_at(self, x: Array) -> list[Point]:
        return [point for point in self._at[key(x)] if point.id in self._unmatched]

    def _event(self, x: Array, outcome: Outcome, same_table: bool) -> Known | Revised | None:
        """`same_table` tells that the rows are evidently those that were given before, but for some."""
        noisy = self._archive.goals.noisy
        own = [point for point in self._at[key(x)] if point.earlier is None]
        if any(point.withdrawn or same_result(point.outcome, outcome) for point in own):
            return None
        stored = self._unmatched_at(x)
        if stored and (same_table or not noisy):
            point = self._unmatched.pop(stored[0].id)
            return None if point.withdrawn else Revised(point.id, outcome, source=Source.EARLIER)
        if own and not noisy:
            if self._archive.failure(own[0]) or own[0].outcome is None:
                return Revised(own[0].id, outcome, source=Source.EARLIER)
            self._contradicted.append(own[0].id)
            return None
        if x in self._archive:
            return Known(x, outcome) if noisy else None
        for point in self._gone() if same_table else []:
            if same_result(point.earlier, outcome):
                return Revised(self._unmatched.pop(point.id).id, outcome, x, Source.EARLIER)
        return Known(x, outcome)

    def _gone(self) -> list[Point]:
        """The stored earlier points that are no longer given."""
        return [p for p in self._unmatched.values() if not p.withdrawn and key(p.x) not in self._offered]

    def _warn(self) -> None:
        if gone := [point.id for point in self._gone()]:
            warnings.warn(
                f"the earlier data no longer hold the points {_listed(gone)}. These stay in the run; "
                "if they were wrong, withdraw them",
                stacklevel=1,
            )
        if self._contradicted:
            warnings.warn(
                f"the earlier data have other results than the run for its points "
                f"{_listed(self._contradicted)}. The run keeps its own",
                stacklevel=1,
            )


def _listed(ids: list[int]) -> str:
    return ", ".join([*map(str, sorted(ids)[:_LISTED]), *(["..."] if len(ids) > _LISTED else [])])
