"""Telling an outage from a bad region: after a streak of failures, a point that once worked is tried.

A licence server, a disk or a cluster that has gone away makes that point fail too.
"""

from __future__ import annotations

import math

import numpy as np

from ..problem.failures import FailureKind
from ..problem.outcome import Outcome
from ..storage.archive import Archive, Point
from .scoring import Scoring

_SUSPICIOUS = 0.01  # chance of a streak, at the run's rate of failures so far
_SHORTEST = 4  # streak that is looked into, however rare failures have been
_LONGEST = 24  # streak that is looked into, however common
_PROBES = 3  # that must all fail, since a function may also fail at random


class Outages:
    """Watches the evaluations of one sitting.

    Probes are not recorded, and do not count against the budget.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._clock = 0  # counts the evaluations that have started
        self._streak = 0
        self._failed_probes = 0
        self._false_alarms = 0
        self._starts: dict[int, int] = {}
        #: When each failure ended after which nothing has yet started and succeeded, by id.
        self.suspects: dict[int, int] = {}
        self.any_success = False
        self._score_is_down = False

    def started(self, point: Point) -> None:
        """A worker has taken `point`."""
        self._clock += 1
        self._starts[point.id] = self._clock

    def finished(self, point: Point, failed: bool, probe: bool) -> None:
        """Take in the verdict on a point of the run, or on a `probe`."""
        start = self._starts.pop(point.id, self._clock + 1)
        if not failed:
            self.suspects = {id: end for id, end in self.suspects.items() if end >= start}
            self._streak = self._failed_probes = 0
            self._false_alarms += probe
            self.any_success = True
        elif probe:
            self._failed_probes += 1
        else:
            self.suspects[point.id] = self._clock
            self._streak += 1

    def is_fault_of_score(self, failure: Outcome, scoring: Scoring) -> bool:
        """Whether the score has failed and not the simulation, which alone is worth running again.

        It has if it also fails on the newest outputs that have worked; or, without any, if these look whole.
        """
        if failure.failure != FailureKind.SCORE or failure.outputs is None:
            return False
        newest = self._worked()[-_PROBES:]
        good = [(p.x, p.outcome) for p in newest if p.outcome and p.outcome.outputs is not None]
        if not good:
            return bool(np.isfinite(failure.outputs).all())
        return all(scoring.scored(x, outcome).failure for x, outcome in good)

    def check_score(self, failure: Outcome, scoring: Scoring) -> None:
        """A streak of failures that are the score's needs no simulation to confirm it."""
        if self.probe() and self.is_fault_of_score(failure, scoring):
            self._score_is_down = True

    @property
    def confirmed(self) -> bool:
        """Whether it is an outage."""
        return self._score_is_down or self._failed_probes >= _PROBES

    def to_repeat(self) -> list[int]:
        """The ids of the points to evaluate again. Those that wait only for a score keep their outputs."""
        if not self._score_is_down:
            return sorted(self.suspects)
        archive = self._archive
        return sorted(id for id in self.suspects if archive.failure(archive.points[id]) != FailureKind.SCORE)

    def _worked(self) -> list[Point]:
        points = (self._archive.points[id] for id in self._archive.succeeded())
        return [point for point in points if point.round is not None]

    def probe(self) -> Point | None:
        """The point to try, if the newest failures are suspicious."""
        if self._streak < _SHORTEST or self.confirmed:
            return None
        worked = self._worked()
        before = self._archive.n_finished - self._streak
        rate = (before - len(worked) + 1) / (before + 2)
        needed = max(_SHORTEST * (1 + self._false_alarms), math.log(_SUSPICIOUS) / math.log(rate))
        if not worked or self._streak < min(needed, _LONGEST):
            return None
        return worked[-1 - self._failed_probes % len(worked)]
