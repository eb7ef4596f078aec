"""Events as the dictionaries that a journal's lines and a checkpoint hold."""

from __future__ import annotations

import base64
from dataclasses import fields
from typing import Any

import numpy as np

from .._typing import Array
from ..problem.outcome import Outcome
from . import events, old_formats
from .events import Event, Header, Rescored

FORMAT = "pysot_mopls journal"
VERSION = 3
#: Points with more variables are stored in Base64. That takes half the room and a fiftieth of the time.
_READABLE = 100

_KINDS: dict[str, Any] = {
    "fingerprint": events.Fingerprint,
    "known": events.Known,
    "round": events.Round,
    "result": events.Finished,
    "labels": events.Labelled,
    "amend": events.Amended,
    "review": events.Review,
    "excuse": events.Excuse,
    "requeue": events.Requeue,
    "revise": events.Revised,
    "bar": events.Barred,
    "ask": events.Ask,
    "stop": events.Stop,
    "draws": events.Sampled,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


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
    return {"event": _NAMES[type(event)]} | _entry(event)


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
    kind = _KINDS[entry["event"]] if "event" in entry else Header
    return _made(kind, old_formats.completed(entry))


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
