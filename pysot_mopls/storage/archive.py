"""Every point of a run and what came of it.

An archive changes only through events, the same that a journal holds. So a journal is read, a run is
resumed and a checkpoint is restored in one way: by applying the events again.
"""

from __future__ import annotations

import copy
import hashlib
import math
import os
from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..problem import windows
from ..problem.calibration import Calibration, stored_calibration
from ..problem.failures import FailureKind
from ..problem.goals import Goals
from ..problem.labels import Labels
from ..problem.names import Names
from ..problem.outcome import TAKEN_BACK, Outcome
from ..problem.space import Space
from . import journal
from .counts import Counts
from .events import (
    Amended,
    Ask,
    Barred,
    Event,
    Fingerprint,
    Finished,
    Header,
    Known,
    Labelled,
    Reason,
    Remembered,
    Requeue,
    Restored,
    Revised,
    Round,
    Sampled,
    Source,
    Stop,
)


@dataclass(slots=True, eq=False)
class Point:
    """A point in the user's units, in a `case`. Its `id` is its place in the order of proposal."""

    id: int
    x: Array
    round: int | None = None  # None if no round has asked for it
    center: int | None = None  # id of the point whose search found this one
    outcome: Outcome | None = None  # None until it has been evaluated
    asked: bool = False  # handed out through ask and tell
    earlier: Outcome | None = None  # what the earlier data last said of it, whatever was told since
    case: int = 0

    @property
    def withdrawn(self) -> bool:
        """Whether its result has been taken back."""
        return self.outcome is not None and self.outcome.failure == FailureKind.WITHDRAWN


class Successes(NamedTuple):
    """The successful points in order of proposal, in the user's units and signs."""

    ids: Array
    X: Array
    values: Array


class _Posing(NamedTuple):
    """The problem as it was at some moment."""

    space: Space
    goals: Goals
    names: Names
    calibration: Calibration
    observed: Array | None


@dataclass
class _Front:
    """What a search for a front had, before its problem was amended for draws."""

    posing: _Posing
    value_labels: list[str] | None
    outcomes: dict[int, Outcome]  # of the points that have not been evaluated or corrected since
    rescored: bool = False


class Archive:
    """The paper's S_m, together with the points that failed or are still out."""

    def __init__(self, space: Space, goals: Goals, names: Names, calibration: Calibration) -> None:
        self.space = space
        self.goals = goals
        self.names = names
        self.calibration = calibration
        self.cases: list[str] | None = None
        self.labels = Labels()
        self.units: dict[str, str] = {}  # the first that a program has stated for each value
        self.fingerprint: Fingerprint | None = None
        self.points: list[Point] = []
        self.rounds: list[list[Point]] = []
        self.unfinished: dict[int, Point] = {}
        self.n_finished = 0  # evaluations of this run, failed ones included
        self.newest_search: Round | None = None  # tells which method and model are at work
        self.sampled: Sampled | None = None  # the newest draws, unless what they rest on has changed
        self.barred: set[int] = set()
        self.stop_reason: str | None = None
        self._sampled_for: _Posing | None = None
        self._front: _Front | None = None
        self._counts = Counts(goals)
        self._seen: set[bytes] = set()
        self._succeeded: list[int] | None = None
        self._table: Successes | None = None

    @classmethod
    def from_header(cls, header: Event) -> Archive:
        """An empty archive for the problem that a journal's first line describes."""
        assert isinstance(header, Header | Amended)
        calibration = stored_calibration(header.calibration)
        space = Space(**header.space)
        space = windows.around(space, calibration.x0, calibration.unit_prior(space))
        archive = cls(space, Goals(**header.goals), Names(**header.names), calibration)
        archive.cases = header.cases
        return archive

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Archive:
        """What a journal holds at this moment, with the objectives of its search for a front."""
        events = journal.read(path)
        if not events:
            raise journal.JournalError(f"journal {path} is empty: its run has not begun")
        archive = cls.from_header(events[0])
        for event in events[1:]:
            archive.apply(event)
        if archive.cases:
            raise journal.JournalError(f"journal {path} has several cases, which needs a newer pysot_mopls")
        if archive.is_amended_for_draws:
            archive.apply(Restored())
        return archive

    def described(self) -> Amended:
        """The event that makes a run one of this problem."""
        parts = (self.space.describe(), self.goals.describe(), self.names.describe())
        return Amended(*parts, calibration=self.calibration.describe())

    def header(self, seed: int) -> Header:
        """The first line of this run's journal."""
        problem = self.described()
        return Header(problem.space, problem.goals, problem.names, seed, problem.calibration)

    # Events

    def apply(self, event: Event) -> None:
        """Take in one event. Events of other kinds concern the search alone."""
        if not isinstance(event, Sampled | Fingerprint | Restored | Remembered):
            self.stop_reason = None
        match event:
            case Fingerprint():
                self.fingerprint = event
            case Known():
                self._add_known(event)
            case Labelled():
                self.labels = Labels(**vars(event))
            case Amended():
                self._amend(event)
            case Restored():
                self._restore()
            case Round():
                self._add_round(event)
            case Finished(id, outcome):
                self._set_outcome(self.unfinished.pop(id), outcome)
                self.n_finished += 1
            case Requeue(ids):
                self._requeue(ids)
            case Revised():
                self._revise(event)
            case Barred(ids):
                self._bar(ids)
            case Ask(ids):
                for id in ids:
                    self.points[id].asked = True
            case Stop(reason):
                self.stop_reason = reason
            case Sampled():
                self.sampled = event
                self._sampled_for = self._posing()

    def _add(self, x: Array, round: int | None = None, center: int | None = None) -> Point:
        point = Point(len(self.points), x, round, center)
        self.points.append(point)
        self._seen.add(key(x))
        return point

    def _add_known(self, known: Known) -> None:
        point = self._add(known.x)
        point.case = known.case or 0
        self._set_outcome(point, known.outcome)
        if known.source == Source.EARLIER:
            point.earlier = known.outcome
        if known.outcome.values:
            self.goals.expect("the earlier data", len(known.outcome.values) - self.goals.n_constraints)

    def _add_round(self, round: Round) -> None:
        if round.reason == Reason.SEARCH:
            self.newest_search = round
            self._counts.close()
        number = len(self.rounds)
        points = [self._add(x, number, center) for x, center in zip_longest(round.X, round.centers or [])]
        for point, case in zip(points, round.cases or []):
            point.case = case
        self.rounds.append(points)
        self.unfinished.update((point.id, point) for point in points)

    def _set_outcome(self, point: Point, outcome: Outcome | None) -> None:
        before = (self.width, self.n_outputs)
        replaces = point.outcome is not None
        self._counts.vote(point.outcome, -1)
        self._counts.vote(outcome)
        point.outcome = outcome
        if outcome and outcome.units and not outcome.failure:
            self.units = outcome.units | self.units
        if self._front:
            self._front.outcomes.pop(point.id, None)
        self._table = None
        if replaces or before != (self.width, self.n_outputs):
            self._succeeded = None
        elif self._succeeded is not None and self._has_succeeded(point):
            insort(self._succeeded, point.id)

    def _requeue(self, ids: list[int]) -> None:
        for id in ids:
            point = self.unfinished[id] = self.points[id]
            self._set_outcome(point, None)
            point.asked = False
        self.n_finished -= len(ids)

    def _revise(self, event: Revised) -> None:
        point = self.points[event.id]
        if self.unfinished.pop(point.id, None):
            self.n_finished += 1
        self._set_outcome(point, event.outcome)
        if event.source == Source.EARLIER:
            point.earlier = event.outcome
        if event.x is not None:
            point.x = event.x
            self._seen.add(key(point.x))
        self.sampled = None

    def _bar(self, ids: list[int]) -> None:
        self.barred = set(ids)
        for point in [p for p in self.unfinished.values() if p.id in self.barred and not p.asked]:
            del self.unfinished[point.id]
            point.round = None
            self._set_outcome(point, TAKEN_BACK)
        self.sampled = None

    def _amend(self, event: Amended) -> None:
        before = self._posing()
        if not event.for_draws:
            self._front = None
        elif self._front is None:
            outcomes = {point.id: point.outcome for point in self.points if point.outcome}
            self._front = _Front(before, self.labels.values, outcomes)
        new = self.from_header(event)
        self.space = new.space
        self.goals = self._counts.goals = new.goals
        self.names = new.names
        self.calibration = new.calibration
        self.cases = new.cases
        if self.sampled and self._outdates_draws(before):
            self.sampled = None
        self._succeeded = self._table = None
        if event.scores is None:
            return
        if self._front:
            self._front.rescored = True
        self._counts.forget_values()
        self.labels.values = None
        for id, values, cause, extras, failure in event.scores:
            point = self.points[id]
            old = point.outcome or Outcome()
            if values is None:
                point.outcome = old.failed(failure or FailureKind.SCORE, str(cause))
            else:
                point.outcome = old.succeeded(values, extras)
            self._counts.vote(point.outcome)

    # A front and draws in one run

    @property
    def is_amended_for_draws(self) -> bool:
        """Whether the problem of a search for a front waits to be `Restored`."""
        return self._front is not None

    def _restore(self) -> None:
        """The runs that were made for draws have NaN as their values, until the score is given again."""
        assert self._front is not None
        front, self._front = self._front, None
        names = front.posing.names
        units = {**names.units, **self.names.units}
        self.names = replace(
            self.names, objectives=names.objectives, constraints=names.constraints, units=units
        )
        self.goals = self._counts.goals = front.posing.goals
        self.calibration = front.posing.calibration
        self.labels = replace(self.labels, values=front.value_labels)
        self._succeeded = self._table = None
        if not front.rescored:
            return
        self._counts.forget_values()
        for id, outcome in front.outcomes.items():
            self.points[id].outcome = outcome
            self._counts.vote(outcome)
        unknown = [math.nan] * (self.width or 0)
        for point in self.points:
            if point.id not in front.outcomes and point.outcome and point.outcome.values:
                point.outcome = point.outcome.succeeded(unknown, None)

    def _posing(self) -> _Posing:
        return _Posing(self.space, self.goals, self.names, self.calibration, self.observed)

    def _outdates_draws(self, before: _Posing) -> bool:
        """Whether the change from `before` is one of what the draws rest on.

        A search with a score of its own may know just the observed values, and say nothing of their errors.
        """
        assert self._sampled_for is not None
        sampled_for, calibration = self._sampled_for, self.calibration
        if self.space.describe() != sampled_for.space.describe():
            return True
        if calibration.observations is not None or calibration.prior is not None:
            return all(
                calibration.describe() != other.calibration.describe() for other in (before, sampled_for)
            )
        known = [other.observed for other in (before, sampled_for) if other.observed is not None]
        given = self.goals.observed
        return given is not None and not any(np.array_equal(given, each, equal_nan=True) for each in known)

    def as_sampled(self) -> Archive:
        """This run with the problem that its draws are of. Read it, and apply nothing."""
        assert self._sampled_for is not None
        view = copy.copy(self)
        view.space, _, view.names, view.calibration, _ = self._sampled_for
        return view

    # What has come of the points

    def __contains__(self, x: Array) -> bool:
        return key(x) in self._seen

    @property
    def n_proposed(self) -> int:
        """Points of this run that are finished or still to be."""
        return self.n_finished + len(self.unfinished)

    @property
    def width(self) -> int | None:
        """How many values an evaluation must return, once that is known."""
        return self._counts.width

    @property
    def n_outputs(self) -> int | None:
        """How many outputs an evaluation must return; None until one has been scored."""
        return self._counts.n_outputs

    def judged(self, outcome: Outcome) -> Outcome:
        """`outcome`, or a failure if it has another number of values or outputs than the run has by now."""
        objection = self._counts.objection(outcome)
        return outcome if objection is None else outcome.failed(objection.kind, str(objection))

    def failure(self, point: Point) -> FailureKind | None:
        """How `point` failed; None if it succeeded or is unfinished."""
        return None if point.outcome is None else self.judged(point.outcome).failure

    def cause(self, point: Point) -> str | None:
        """The same in words."""
        return None if point.outcome is None else self.judged(point.outcome).cause

    def _has_succeeded(self, point: Point) -> bool:
        return point.outcome is not None and self.judged(point.outcome).values is not None

    def succeeded(self) -> Sequence[int]:
        """The ids of the successful points in order of proposal. This copies nothing."""
        if self._succeeded is None:
            self._succeeded = [point.id for point in self.points if self._has_succeeded(point)]
        return self._succeeded

    def table(self) -> Successes:
        """The successful points. Do not change the arrays."""
        width = self.width or self.goals.n_constraints
        if self._table is None or self._table.values.shape[1] != width:
            points = [self.points[id] for id in self.succeeded()]
            values = np.array([point.outcome.values for point in points if point.outcome], dtype=float)
            self._table = Successes(
                np.array(self.succeeded(), dtype=int), self.stack(points), values.reshape(len(points), width)
            )
        return self._table

    def outputs(self) -> list[Array | None]:
        """The outputs of each row of `table`; None where a point has none."""
        return [outcome.outputs for id in self.succeeded() if (outcome := self.points[id].outcome)]

    def failed(self) -> list[Point]:
        """The points that failed, in order of proposal. Withdrawn ones have not."""
        succeeded = set(self.succeeded())
        return [p for p in self.points if p.id not in succeeded and p.outcome and not p.withdrawn]

    def stack(self, points: list[Point]) -> Array:
        """The `points` as rows of one array."""
        return np.array([point.x for point in points]).reshape(len(points), self.space.dim)

    # The outputs and their observations

    @property
    def output_labels(self) -> Sequence[str]:
        """What the user has called the outputs, or else the function; empty if neither has."""
        return self.names.outputs or self.labels.outputs or ()

    @property
    def observations(self) -> Any:
        """The run's observations, lined up with its outputs once those are known; None if they do not fit."""
        count = len(self.output_labels) or self.n_outputs
        if count is None:
            return self.calibration.observations
        return self.calibration.measured(self.output_labels, count, self.labels.key_unit)

    @property
    def observed(self) -> Array | None:
        """The observed value of each output, NaN where it has none; None in a run without any."""
        observations = self.observations
        return self.goals.observed if observations is None else observations.values[: observations.n_outputs]


def key(x: Array) -> bytes:
    """Equal for equal points, and short however many variables there are."""
    return hashlib.blake2b((x + 0.0).tobytes(), digest_size=16).digest()
