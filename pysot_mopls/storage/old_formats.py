"""What the entries of formats 1 and 2 leave unsaid. It is worked out here, once, as they are read."""

from __future__ import annotations

from typing import Any

from ..problem.failures import FailureKind
from .events import Reason

#: How the releases worded each kind of failure. The first start that matches counts.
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


def completed(entry: dict[str, Any]) -> dict[str, Any]:
    """`entry` with the keys that format 3 has added, where it lacks them."""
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
