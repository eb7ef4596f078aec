"""Every point of a run and what came of it.

An archive changes only through events, the same that a journal holds. So a journal is read, a run is
resumed and a checkpoint is restored in one way: by applying the events again.
"""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..problem import checks
from ..problem.goals import Goals
from ..problem.names import Names
from ..problem.outcome import Outcome
from ..problem.space import Space
from . import journal
from .events import Ask, Event, Finished, Header, Known, Round, Stop


@dataclass(slots=True, eq=False)
class Point:
    """A point in the user's units. Its `id` is its place in the order of proposal."""

    id: int
    x: Array
    round: int | None = None  # None for earlier data
    center: int | None = None  # id of the point whose search found this one
    outcome: Outcome | None = None  # None until it has been evaluated
    asked: bool = False  # handed out through ask and tell


class Table(NamedTuple):
    """The successful points in order of proposal, in the user's units and signs."""

    ids: Array
    X: Array
    values: Array


class Archive:
    """The paper's S_m, together with the points that failed or are still out."""

    def __init__(self, space: Space, goals: Goals, names: Names) -> None:
        self.space, self.goals, self.names = space, goals, names
        self.points: list[Point] = []
        self.rounds: list[list[Point]] = []
        self.unfinished: dict[int, Point] = {}
        self.n_finished = 0  # evaluations of this run, failed ones included
        self.stop_reason: str | None = None
        self._seen: set[bytes] = set()
        self._votes: Counter[int] = Counter()
        self._table: Table | None = None

    @classmethod
    def from_header(cls, header: Event) -> Archive:
        """An empty archive for the problem that a journal's first line describes."""
        assert isinstance(header, Header)
        return cls(Space(**header.space), Goals(**header.goals), Names(**header.names))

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
        return Header(self.space.describe(), self.goals.describe(), self.names.describe(), seed)

    def apply(self, event: Event) -> None:
        """Take in one event. Events of other kinds concern the search alone."""
        self._table, self.stop_reason = None, None
        match event:
            case Known(x, values):
                self._add(x).outcome = Outcome(values=values)
                self.goals.expect("the earlier data", len(values) - self.goals.n_constraints)
            case Round(X, centers):
                if centers is not None and self.width is not None:
                    self.goals.expect("the journal", self.width - self.goals.n_constraints)
                self.rounds.append(
                    [self._add(x, len(self.rounds), c) for x, c in zip_longest(X, centers or [])]
                )
                self.unfinished.update((point.id, point) for point in self.rounds[-1])
            case Finished(id, outcome):
                self.unfinished.pop(id).outcome = outcome
                self.n_finished += 1
                count = len(outcome.values or [])
                if 1 <= count - self.goals.n_constraints <= checks.MAX_OBJECTIVES:
                    self._votes[count] += 1
            case Ask(ids):
                for id in ids:
                    self.points[id].asked = True
            case Stop(reason):
                self.stop_reason = reason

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

    def cause(self, point: Point) -> str | None:
        """Why `point` failed; None if it succeeded or is unfinished."""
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
            width = self.width or self.goals.n_constraints
            good = {
                p.id: p.outcome.values
                for p in self.points
                if p.outcome and p.outcome.values and len(p.outcome.values) == self.width
            }
            values = np.array(list(good.values()), dtype=float).reshape(len(good), width)
            self._table = Table(
                np.array(list(good), dtype=int), self.stack([self.points[i] for i in good]), values
            )
        return self._table

    def failed(self) -> list[Point]:
        """The points that failed, in order of proposal."""
        others = np.delete(np.arange(len(self.points)), self.table().ids)
        return [self.points[id] for id in others if id not in self.unfinished]

    def stack(self, points: list[Point]) -> Array:
        """The `points` as rows of one array."""
        return np.array([point.x for point in points]).reshape(len(points), self.space.dim)


def key(x: Array) -> bytes:
    """Equal for equal points."""
    return (x + 0.0).tobytes()
