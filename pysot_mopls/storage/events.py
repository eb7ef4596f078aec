"""What can happen in a run. A run's state is the sum of its events; docs/journal.rst lists them."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._typing import Array
from ..problem.failures import FailureKind
from ..problem.labels import KeyUnit
from ..problem.outcome import Outcome

#: The name of the paper's method, which proposed every round of a journal before format 3.
MOPLS = "mopls"


class Reason(StrEnum):
    """Why a round was proposed."""

    DESIGN = "design"
    TOP_UP = "top-up"  # too few evaluations have succeeded for a model, or the searches found nothing new
    GIVEN = "given"  # the user asked for these points
    SEARCH = "search"  # the method chose them by the results so far


class Event:
    """A line of a journal. Its `word` there tells its kind."""

    word: ClassVar[str]
    kinds_by_word: ClassVar[dict[str, type[Event]]] = {}

    def __init_subclass__(cls, word: str) -> None:
        cls.word = word
        Event.kinds_by_word[word] = cls


@dataclass(frozen=True)
class Header(Event, word="header"):
    """The problem, as its `Space`, `Goals`, `Names` and `Calibration` describe it; and the run's seed.

    An evaluation is a point in a case. `cases` are their names, where there is more than the one case 0.
    """

    space: dict[str, Any]
    goals: dict[str, Any]
    names: dict[str, Any]
    seed: int
    calibration: dict[str, Any] | None = None
    cases: list[str] | None = None


class Source(StrEnum):
    """Where a result has come from that no round has asked for."""

    EARLIER = "earlier"  # ``extra_points`` and ``extra_vals``
    TOLD = "told"


@dataclass(frozen=True)
class Fingerprint(Event, word="fingerprint"):
    """A digest of each of the `parts` that decide the outputs, and of the `times` of sampled files.

    The parts that are `varying` do not count, since the evaluations themselves change them.
    """

    parts: dict[str, str]
    times: dict[str, str] = field(default_factory=dict)
    varying: list[str] | None = None


@dataclass(frozen=True, eq=False)
class Known(Event, word="known"):
    """A point that comes with its result, and costs nothing of the budget."""

    x: Array
    outcome: Outcome
    source: str = Source.EARLIER
    case: int | None = None  # None is the case 0


@dataclass(frozen=True, eq=False)
class Round(Event, word="round"):
    """Points that a `method` has proposed together, with the ids of any `centers`, and its new state."""

    X: Array
    centers: list[int] | None
    learned: dict[str, Any] | None = None
    kinds: list[str] | None = None  # of the searches that found them
    method: str = MOPLS
    reason: str = Reason.DESIGN
    model: str | None = None  # what the method chose them by, in words
    cases: list[int] | None = None  # of the points; None if all are in the case 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "X", np.array(self.X, dtype=float))


@dataclass(frozen=True)
class Finished(Event, word="result"):
    """An evaluation has ended."""

    id: int
    outcome: Outcome


@dataclass(frozen=True)
class Labelled(Event, word="labels"):
    """What the function calls its values or its outputs, where no names were given."""

    values: list[str] | None = None
    outputs: list[str] | None = None
    layout: str | None = None
    key_unit: KeyUnit = None
    row_numbers: bool | None = None


class Rescored(NamedTuple):
    """What a new score makes of a stored result."""

    id: int
    values: list[float] | None
    cause: str | None
    extras: dict[str, Any] | None
    failure: FailureKind | None


@dataclass(frozen=True)
class Amended(Event, word="amend"):
    """The problem is now another. With a new score, `scores` has the results that it replaces.

    If it is another only `for_draws`, the problem of the search for a front is kept, to be `Restored`.
    """

    space: dict[str, Any]
    goals: dict[str, Any]
    names: dict[str, Any]
    scores: list[Rescored] | None = None
    calibration: dict[str, Any] | None = None
    cases: list[str] | None = None
    for_draws: bool | None = None


@dataclass(frozen=True)
class Restored(Event, word="restore"):
    """The problem is again that of the search for a front, as it was before it was amended for draws."""


@dataclass(frozen=True)
class Remembered(Event, word="remember"):
    """The `options` of a method that a resuming call may leave out."""

    options: dict[str, Any]


@dataclass(frozen=True)
class Review(Event, word="review"):
    """Boxed Algorithm 3 for one round. With `round_ended`, the tabu tenures count down."""

    round: int
    failed_centers: list[int]
    round_ended: bool


@dataclass(frozen=True)
class Excuse(Event, word="excuse"):
    """These failures say nothing of their region."""

    ids: list[int]


@dataclass(frozen=True)
class Requeue(Event, word="requeue"):
    """These failed points wait for an evaluation again, and the budget has theirs back."""

    ids: list[int]


@dataclass(frozen=True, eq=False)
class Revised(Event, word="revise"):
    """A point is now at `x`, if that is given, and has this outcome."""

    id: int
    outcome: Outcome
    x: Array | None = None
    source: str = Source.TOLD


@dataclass(frozen=True)
class Barred(Event, word="bar"):
    """All points that the bounds or the known constraints now shut out. Those that still wait are dropped."""

    ids: list[int]


@dataclass(frozen=True)
class Ask(Event, word="ask"):
    """Ask and tell has handed these points out."""

    ids: list[int]


@dataclass(frozen=True)
class Stop(Event, word="stop"):
    """The run has ended. More events follow if it is resumed."""

    reason: str


@dataclass(frozen=True)
class Sampled(Event, word="draws"):
    """Draws from the posterior, in the form that their method gives them."""

    draws: dict[str, Any]
