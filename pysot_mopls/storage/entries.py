"""Events as the dictionaries that journals and checkpoints hold, in this format and in earlier ones."""

from __future__ import annotations

import base64
from dataclasses import fields
from typing import Any

import numpy as np

from .._typing import Array
from ..problem.failures import FailureKind
from ..problem.outcome import Outcome
from . import events
from .events import Event, Header, Reason, Rescored

FORMAT = "pysot_mopls journal"
VERSION = 4
#: Points with more variables are stored in Base64. That takes half the room and a fiftieth of the time.
_READABLE = 100


def _packed(numbers: Array) -> str:
    return base64.b64encode(numbers.astype("<f8").tobytes()).decode()


def _unpacked(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8")


def _written_point(x: Array) -> list[float] | str:
    return x.tolist() if len(x) <= _READABLE else _packed(x)


def _read_point(x: list[float] | str) -> Array:
    return np.array(_unpacked(x) if isinstance(x, str) else x, dtype=float)


#: For the fields that JSON does not take as they are.
_WRITERS: dict[str, Any] = {
    "x": _written_point,
    "X": lambda X: list(map(_written_point, X)),
    "outputs": _packed,
    "scores": lambda rows: list(map(list, rows)),
}
_READERS: dict[str, Any] = {
    "x": _read_point,
    "X": lambda X: list(map(_read_point, X)),
    "outputs": _unpacked,
    "scores": lambda rows: [Rescored(*row) for row in rows],
}


def encode(event: Event) -> dict[str, Any]:
    """The event as JSON takes it. An outcome's fields stand beside the event's own."""
    if isinstance(event, Header):
        return {"format": FORMAT, "version": VERSION} | _entry(event)
    return {"event": event.word} | _entry(event)


def _entry(record: Any) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, Outcome):
            entry |= _entry(value)
        elif value is not None and field.name in _WRITERS and not isinstance(record, events.Labelled):
            entry[field.name] = _WRITERS[field.name](value)
        elif value is not None or field.default is not None:
            entry[field.name] = value
    return entry


def decode(entry: dict[str, Any]) -> Event:
    """The event that `encode` has made `entry` of, in this format or in an earlier one."""
    kind = Event.kinds_by_word[entry.get("event", Header.word)]
    return _made(kind, _upgraded(entry))


def _made(kind: Any, entry: dict[str, Any]) -> Any:
    arguments = {}
    for name in (field.name for field in fields(kind)):
        if name == "outcome":
            arguments[name] = _made(Outcome, entry)
        elif name in entry and name in _READERS and kind is not events.Labelled:
            arguments[name] = _READERS[name](entry[name])
        elif name in entry:
            arguments[name] = entry[name]
    return kind(**arguments)


# Earlier formats

#: How formats 1 and 2 worded each kind of failure. The first start that matches counts.
_WORDINGS = {
    "withdrawn": FailureKind.WITHDRAWN,
    "told as failed": FailureKind.TOLD,
    "objectives ": FailureKind.SCORE,
    "returned NaN": FailureKind.NOT_FINITE,
    "returned infinity": FailureKind.NOT_FINITE,
    "returned a wrong number": FailureKind.WRONG_NUMBER,
    "returned ": FailureKind.UNUSABLE,
    "timeout: ": FailureKind.TIMEOUT,
    "the worker process ": FailureKind.LOST,
    "killed by its worker": FailureKind.LOST,
    "cancelled by its worker": FailureKind.LOST,
}


def _upgraded(entry: dict[str, Any]) -> dict[str, Any]:
    """`entry` with the keys that later formats have added or renamed."""
    if "knowledge" in entry:
        entry = entry | {"calibration": entry["knowledge"]}
    match entry:
        case {"event": "round", "centers": centers}:
            return {"reason": Reason.DESIGN if centers is None else Reason.SEARCH} | entry
        case {"event": "amend", "scores": rows}:
            return entry | {"scores": list(map(_score, rows))}
        case {"cause": cause} if "failure" not in entry:
            return entry | {"failure": _kind(cause)}
    return entry


def _score(row: list[Any]) -> list[Any]:
    match row:
        case [_, _, cause, _]:
            return [*row, _kind(cause)]
    return row


def _kind(cause: str | None) -> FailureKind | None:
    if cause is None:
        return None
    return next((kind for start, kind in _WORDINGS.items() if cause.startswith(start)), FailureKind.ERROR)
