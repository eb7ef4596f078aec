"""What can happen in a run. A run's state is the sum of its events; docs/journal.rst has their format."""

from __future__ import annotations

import base64
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

import numpy as np

from ..problem.outcome import Outcome

FORMAT = "pysot_mopls journal"
VERSION = 3
#: The name of the paper's method, which proposed every round of a journal before format 3.
MOPLS = "mopls"


class Reason(StrEnum):
    """Why a round was proposed."""

    DESIGN = "design"
    TOP_UP = "top-up"  # too few evaluations have succeeded for a model, or the searches found nothing new
    GIVEN = "given"  # the user asked for these points
    SEARCH = "search"  # the method chose them by the results so far


@dataclass(frozen=True)
class Header:
    """The problem, as the arguments of `Space`, `Goals`, `Names` and `Knowledge`; and the run's seed."""

    space: dict[str, Any]
    goals: dict[str, Any]
    names: dict[str, Any]
    seed: int
    knowledge: dict[str, Any] | None = None


@dataclass(frozen=True)
class Known:
    """A point of the earlier data."""

    x: list[float]
    outcome: Outcome


@dataclass(frozen=True)
class Round:
    """Points that a `method` has proposed together, with the ids of any `centers`, and its new state."""

    X: list[list[float]]
    centers: list[int] | None
    learned: dict[str, Any] | None = None
    kinds: list[str] | None = None  # of the searches that found them
    method: str = MOPLS
    reason: str = Reason.DESIGN
    model: str | None = None  # what the method chose them by, in words


@dataclass(frozen=True)
class Finished:
    """An evaluation has ended."""

    id: int
    outcome: Outcome


@dataclass(frozen=True)
class Labelled:
    """What the function calls its values or its outputs, where no names were given."""

    values: list[str] | None = None
    outputs: list[str] | None = None


@dataclass(frozen=True)
class Amended:
    """The problem is now another. With a new score, `scores` has the id, values, cause and extras of each."""

    space: dict[str, Any]
    goals: dict[str, Any]
    names: dict[str, Any]
    scores: list[list[Any]] | None = None
    knowledge: dict[str, Any] | None = None


@dataclass(frozen=True)
class Review:
    """Boxed Algorithm 3 for one round. With `round_ended`, the tabu tenures count down."""

    round: int
    failed_centers: list[int]
    round_ended: bool


@dataclass(frozen=True)
class Excuse:
    """These failures say nothing of their region."""

    ids: list[int]


@dataclass(frozen=True)
class Requeue:
    """These failed points wait for an evaluation again, and the budget has theirs back."""

    ids: list[int]


@dataclass(frozen=True)
class Revised:
    """A point is now at `x`, if that is given, and has this outcome."""

    id: int
    outcome: Outcome
    x: list[float] | None = None


@dataclass(frozen=True)
class Barred:
    """All points that the bounds or the known constraints now shut out. Those that still wait are dropped."""

    ids: list[int]


@dataclass(frozen=True)
class Ask:
    """Ask and tell has handed these points out."""

    ids: list[int]


@dataclass(frozen=True)
class Stop:
    """The run has ended. More events follow if it is resumed."""

    reason: str


Event = (
    Header
    | Known
    | Round
    | Finished
    | Labelled
    | Amended
    | Review
    | Excuse
    | Requeue
    | Revised
    | Barred
    | Ask
    | Stop
)

_KINDS: dict[str, Any] = {
    "known": Known,
    "round": Round,
    "result": Finished,
    "labels": Labelled,
    "amend": Amended,
    "review": Review,
    "excuse": Excuse,
    "requeue": Requeue,
    "revise": Revised,
    "bar": Barred,
    "ask": Ask,
    "stop": Stop,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def encode(event: Event) -> dict[str, Any]:
    """The event as JSON takes it. An outcome's fields stand beside the event's own."""
    if isinstance(event, Header):
        return {"format": FORMAT, "version": VERSION} | _given(event)
    return {"event": _NAMES[type(event)]} | _given(event)


def _given(record: Any) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, Outcome):
            entry |= _given(value)
        elif isinstance(value, np.ndarray):
            entry[field.name] = base64.b64encode(value.astype("<f8").tobytes()).decode()
        elif value is not None or field.default is not None:
            entry[field.name] = value
    return entry


def decode(entry: dict[str, Any]) -> Event:
    """The event that `encode` made `entry` of."""
    if entry.get("event") == "round" and "reason" not in entry:  # before format 3
        entry = entry | {"reason": Reason.DESIGN if entry["centers"] is None else Reason.SEARCH}
    return _made(_KINDS[entry["event"]] if "event" in entry else Header, entry)


def _made(kind: Any, entry: dict[str, Any]) -> Any:
    names = [field.name for field in fields(kind)]
    if kind is Outcome and "outputs" in entry:
        entry = entry | {"outputs": np.frombuffer(base64.b64decode(entry["outputs"]), "<f8")}
    outcome = {"outcome": _made(Outcome, entry)} if "outcome" in names else {}
    return kind(**{name: entry[name] for name in names if name in entry}, **outcome)
