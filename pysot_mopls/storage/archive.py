"""Every point of a run and what came of it.

An archive changes only through events, the same that a journal holds. So a journal is read, a run is
resumed and a checkpoint is restored in one way: by applying the events again.
"""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..calibration.knowledge import Knowledge
from ..problem import checks
from ..problem.appraiser import Labels
from ..problem.goals import Goals
from ..problem.names import Names
from ..problem.outcome import Outcome
from ..problem.space import Space
from . import journal
from .events import (
    Amended,
    Ask,
    Barred,
    Event,
    Finished,
    Header,
    Known,
    Labelled,
    Reason,
    Requeue,
    Revised,
    Round,
    Stop,
)


@dataclass(slots=True, eq=False)
class Point:
    """A point in the user's units. Its `id` is its place in the order of proposal."""

    id: int
    x: Array
    round: int | None = None  # None for earlier data
    center: int | None = None  # id of the point whose search found this one
    outcome: Outcome | None = None  # None until it has been evaluated
    asked: bool = False  # handed out through ask and tell


WITHDRAWN = "withdrawn"  # the cause of a result that the user has taken back


class Table(NamedTuple):
    """The successful points in order of proposal, in the user's units and signs."""

    ids: Array
    X: Array
    values: Array


class Archive:
    """The paper's S_m, together with the points that failed or are still out."""

    def __init__(self, space: Space, goals: Goals, names: Names, knowledge: Knowledge) -> None:
        self.knowledge = knowledge
        self.space, self.goals, self.names, self.labels = space, goals, names, Labels()
        self.points: list[Point] = []
        self.rounds: list[list[Point]] = []
        self.unfinished: dict[int, Point] = {}
        self.n_finished = 0  # evaluations of this run, failed ones included
        self.newest_search: Round | None = None  # tells which method and model are at work
        self.barred: set[int] = set()
        self.stop_reason: str | None = None
        self._seen: set[bytes] = set()
        self._votes: Counter[int] = Counter()  # on the number of values
        self._lengths: Counter[int] = Counter()  # and on that of outputs
        self._searching = False
        self._table: Table | None = None

    @classmethod
    def from_header(cls, header: Event) -> Archive:
        """An empty archive for the problem that a journal's first line describes."""
        assert isinstance(header, Header | Amended)
        knowledge = Knowledge.described(header.knowledge)
        return cls(Space(**header.space), Goals(**header.goals), Names(**header.names), knowledge)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Archive:
        """What a journal holds at this moment."""
        events = journal.read(path)
        if not events:
            raise journal.JournalError(f"journal {path} is empty: its run has not begun")
        archive = cls.from_header(events[0])
        for event in events[1:]:
            archive.apply(event)
        return archive

    def header(self, seed: int) -> Header:
        """The first line of this run's journal."""
        return Header(
            self.space.describe(),
            self.goals.describe(),
            self.names.describe(),
            seed,
            self.knowledge.describe(),
        )

    def apply(self, event: Event) -> None:
        """Take in one event. Events of other kinds concern the search alone."""
        self._table, self.stop_reason = None, None
        match event:
            case Known(x, outcome):
                self._add(x).outcome = outcome
                self._vote(outcome)
                if outcome.values:
                    self.goals.expect("the earlier data", len(outcome.values) - self.goals.n_constraints)
            case Labelled(values, outputs):
                self.labels = Labels(values, outputs)
            case Amended():
                self._amend(event)
            case Round(X, centers):
                if event.reason == Reason.SEARCH:
                    self._searching = True
                    self.newest_search = event
                    if self.width is not None:
                        self.goals.expect("the journal", self.width - self.goals.n_constraints)
                self.rounds.append(
                    [self._add(x, len(self.rounds), c) for x, c in zip_longest(X, centers or [])]
                )
                self.unfinished.update((point.id, point) for point in self.rounds[-1])
            case Finished(id, outcome):
                self.unfinished.pop(id).outcome = outcome
                self.n_finished += 1
                self._vote(outcome)
            case Requeue(ids):
                for id in ids:
                    self._vote(self.points[id].outcome or Outcome(), -1)
                    self.points[id].outcome, self.points[id].asked = None, False
                    self.unfinished[id] = self.points[id]
                self.n_finished -= len(ids)
            case Revised(id, outcome, x):
                point = self.points[id]
                self.n_finished += self.unfinished.pop(id, None) is not None
                self._vote(point.outcome or Outcome(), -1)
                self._vote(outcome)
                point.outcome, point.x = outcome, point.x if x is None else np.array(x, dtype=float)
                self._seen.add(key(point.x))
            case Barred(ids):
                self.barred = set(ids)
                for point in [p for p in self.unfinished.values() if p.id in self.barred and not p.asked]:
                    point.round, point.outcome = None, Outcome(cause=WITHDRAWN)
                    del self.unfinished[point.id]
            case Ask(ids):
                for id in ids:
                    self.points[id].asked = True
            case Stop(reason):
                self.stop_reason = reason

    def _vote(self, outcome: Outcome, weight: int = 1) -> None:
        count = len(outcome.values or [])
        if 1 <= count - self.goals.n_constraints <= checks.MAX_OBJECTIVES:
            self._votes += Counter({count: weight})
            if outcome.outputs is not None and not (self._searching and self._lengths):
                self._lengths += Counter({len(outcome.outputs): weight})

    def _amend(self, event: Amended) -> None:
        new = self.from_header(event)
        self.space, self.goals, self.names = new.space, new.goals, new.names
        self.knowledge = new.knowledge
        if event.scores is not None:
            self._votes.clear()
            self.labels = Labels(outputs=self.labels.outputs)
        for id, values, cause, extras in event.scores or []:
            point = self.points[id]
            point.outcome = replace(
                point.outcome or Outcome(), values=values, cause=cause, traceback=None, extras=extras
            )
            self._vote(point.outcome)

    def _add(self, x: list[float], round: int | None = None, center: int | None = None) -> Point:
        self.points.append(Point(len(self.points), np.array(x, dtype=float), round, center))
        self._seen.add(key(self.points[-1].x))
        return self.points[-1]

    def __contains__(self, x: Array) -> bool:
        return key(x) in self._seen

    @property
    def n_proposed(self) -> int:
        """Points of this run that are finished or still to be."""
        return self.n_finished + len(self.unfinished)

    @property
    def width(self) -> int | None:
        """How many values an evaluation must return.

        Unless an argument tells, the results before the first search vote on it: the first to finish
        may be the faulty one.
        """
        if self.goals.n_objectives is not None:
            return self.goals.n_objectives + self.goals.n_constraints
        return max(self._votes, key=lambda width: (self._votes[width], width), default=None)

    @property
    def n_outputs(self) -> int | None:
        """How many outputs an evaluation must return, by the same vote; None in a run without outputs."""
        return max(self._lengths, key=lambda length: (self._lengths[length], length), default=None)

    def cause(self, point: Point) -> str | None:
        """Why `point` failed; None if it succeeded or is unfinished."""
        outputs = point.outcome.outputs if point.outcome else None
        if outputs is not None and self.n_outputs not in (None, len(outputs)):
            return f"returned a wrong number of outputs: {len(outputs)}, expected {self.n_outputs}"
        if point.outcome is None or point.outcome.values is None:
            return point.outcome.cause if point.outcome else None
        if len(point.outcome.values) == self.width:
            return None
        expected = (
            self.width
            or f"1 to {checks.MAX_OBJECTIVES} objectives and {self.goals.n_constraints} constraints"
        )
        return f"returned a wrong number of values: {len(point.outcome.values)}, expected {expected}"

    def table(self) -> Table:
        """The successful points. Do not change the arrays."""
        if self._table is None:
            width, length = self.width or self.goals.n_constraints, self.n_outputs
            good = {
                p.id: p.outcome.values
                for p in self.points
                if p.outcome
                and p.outcome.values
                and len(p.outcome.values) == width > self.goals.n_constraints
                and (p.outcome.outputs is None or len(p.outcome.outputs) == length)
            }
            values = np.array(list(good.values()), dtype=float).reshape(len(good), width)
            self._table = Table(
                np.array(list(good), dtype=int), self.stack([self.points[i] for i in good]), values
            )
        return self._table

    def outputs(self) -> list[Array | None]:
        """The outputs of each row of `table`; None where a point has none."""
        return [outcome.outputs for id in self.table().ids if (outcome := self.points[id].outcome)]

    def failed(self) -> list[Point]:
        """The points that failed, in order of proposal. Withdrawn ones have not."""
        others = np.delete(np.arange(len(self.points)), self.table().ids)
        return [self.points[id] for id in others if self.cause(self.points[id]) not in (None, WITHDRAWN)]

    def stack(self, points: list[Point]) -> Array:
        """The `points` as rows of one array."""
        return np.array([point.x for point in points]).reshape(len(points), self.space.dim)


def key(x: Array) -> bytes:
    """Equal for equal points."""
    return (x + 0.0).tobytes()
