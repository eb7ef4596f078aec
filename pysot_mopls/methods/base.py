"""The interface between the loop and a method."""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, ClassVar, Protocol

import numpy as np

from .._typing import Array
from ..problem.values import Score
from ..storage.archive import Archive
from ..storage.events import Event, Round


class Purpose(IntEnum):
    """What a generator is for. The numbers decide which points a seed gives, so they must stay."""

    DESIGN = 0
    SEARCH = 1
    STAND_IN = 2


@dataclass(frozen=True)
class RunView:
    """What a method may know of its run. It must change none of this.

    Attributes
    ----------
    n_initial : int
        The paper's E_I: the points that were proposed before the first search.
    excused : set of int
        The ids of failed points that say nothing of their region.
    score : callable or None
        The run's ``objectives``, if its function returns outputs.
    as_written : callable
        Turns rows of points into those that the function will really get, as when a file holds few digits.
    """

    archive: Archive
    seed: int
    max_evals: int
    batch_size: int
    n_initial: int
    excused: Set[int]
    score: Score | None
    as_written: Callable[[Array], Array]

    def rng(self, *purpose: int) -> np.random.Generator:
        """A generator that depends on nothing but the seed and `purpose`."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=tuple(map(int, purpose))))

    @property
    def budget_spent(self) -> float:
        """The share of the budget beyond the design that has been proposed."""
        return (self.archive.n_proposed - self.n_initial) / max(self.max_evals - self.n_initial, 1)


class Task(Protocol):
    """A part of a round's planning, which may be pickled and done on any worker."""

    @property
    def start(self) -> Array:
        """The point that it starts from, in the user's units. POAP's records show it."""

    @property
    def takes_turns(self) -> bool:
        """Whether the tasks on a process's threads should run one at a time."""

    def __call__(self) -> Any:
        """Do the work. The result must not be None, which stands for a lost task."""


@dataclass(eq=False)
class Plan:
    """A round of `size` points whose `tasks` are under way. `results` fill up, by the tasks' places."""

    size: int
    tasks: Sequence[Task]
    results: dict[int, Any] = field(default_factory=dict, init=False)


@dataclass(frozen=True)
class Settled:
    """The `round` that a plan has led to, if it found a point; and whether no new point is left."""

    round: Round | None
    exhausted: bool = False


class Method:
    """Proposes rounds. All that it knows of the past comes from the run's events, so a run can resume.

    This base class proposes none, and so suits a run of given points.
    """

    #: What the journal calls it.
    name: ClassVar[str] = "scenario"

    def observe(self, event: Event, archive: Archive) -> None:
        """Take in an event, new or from the journal, after the `archive` has."""

    def design(self, run: RunView, room: int) -> Array:
        """The points of the first round, in the user's units. The budget has `room` for that many."""
        return run.archive.stack([])

    def missing(self, run: RunView) -> int:
        """How many more evaluations must succeed before it can `plan`."""
        return 0

    def top_up(self, run: RunView, count: int, rng: np.random.Generator) -> Array:
        """`count` points in the user's units that need no model, for as long as some are `missing`."""
        return run.archive.stack([])

    def review(self, run: RunView) -> Sequence[Event]:
        """What to record of the rounds that have finished, before the next is planned."""
        return []

    def plan(self, run: RunView, count: int, under_way: Sequence[Plan]) -> Plan:
        """Begin a round of `count` points, beside the plans that are still `under_way`."""
        return Plan(count, tasks=[])

    def settle(self, run: RunView, plan: Plan) -> Settled:
        """Make a round of the results of all of a plan's tasks."""
        return Settled(None, exhausted=True)

    def progress(self, run: RunView) -> str:
        """A few words on where it stands, for the progress bar."""
        return "given points"
