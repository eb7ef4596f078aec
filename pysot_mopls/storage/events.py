"""What can happen in a run. A run's state is the sum of its events; docs/journal.rst has their format."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from ..problem.outcome import Outcome

FORMAT = "pysot_mopls journal"
VERSION = 1


@dataclass(frozen=True)
class Header:
    """The problem, as the arguments of `Space`, `Goals` and `Names`; and the seed of all random numbers."""

    space: dict[str, Any]
    goals: dict[str, Any]
    names: dict[str, Any]
    seed: int


@dataclass(frozen=True)
class Known:
    """A point of the earlier data."""

    x: list[float]
    values: list[float]


@dataclass(frozen=True)
class Round:
    """Points proposed together, the ids of their centers (None for a design), and new surrogate settings."""

    X: list[list[float]]
    centers: list[int] | None
    learned: dict[str, Any] | None = None


@dataclass(frozen=True)
class Finished:
    """An evaluation has ended."""

    id: int
    outcome: Outcome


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
class Ask:
    """Ask and tell has handed these points out."""

    ids: list[int]


@dataclass(frozen=True)
class Stop:
    """The run has ended. More events follow if it is resumed."""

    reason: str


Event = Header | Known | Round | Finished | Review | Excuse | Ask | Stop

_KINDS: dict[str, Any] = {
    "known": Known,
    "round": Round,
    "result": Finished,
    "review": Review,
    "excuse": Excuse,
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
        elif value is not None or field.default is not None:
            entry[field.name] = value
    return entry


def decode(entry: dict[str, Any]) -> Event:
    """The event that `encode` made `entry` of."""
    return _made(_KINDS[entry["event"]] if "event" in entry else Header, entry)


def _made(kind: Any, entry: dict[str, Any]) -> Any:
    names = [field.name for field in fields(kind)]
    outcome = {"outcome": _made(Outcome, entry)} if "outcome" in names else {}
    return kind(**{name: entry[name] for name in names if name in entry}, **outcome)
