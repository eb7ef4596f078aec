"""POAP's evaluation records: reading what they say, and leaving them fit for ``min(records, key=value)``.

POAP's controllers end with that expression, which raises on plain arrays.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from poap.strategy import EvalRecord

from .._typing import Array
from ..archive import Archive, Point
from ..outcome import Outcome


class _Plain(np.ndarray):
    """An array with an extra attribute, which arithmetic on it leaves behind."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class _Comparison(_Plain):
    """An element-wise comparison that also has a truth value."""

    verdict: bool | None = None

    def __bool__(self) -> bool:
        return bool(np.asarray(self)) if self.verdict is None else self.verdict


class _Values(_Plain):
    """A record's values. ``a < b`` is element-wise as ever, and true if `a` has the better standing."""

    standing: tuple[float, ...] | None = None

    def __lt__(self, other: Any) -> Any:
        elementwise = np.asarray(self) < np.asarray(other)
        if self.standing is None or getattr(other, "standing", None) is None:
            return elementwise
        comparison = elementwise.view(_Comparison)
        comparison.verdict = bool(self.standing < other.standing)
        return comparison


def outcome_of(record: EvalRecord) -> Outcome:
    """What a finished record tells. Workers of this package attach the whole outcome."""
    if isinstance(getattr(record, "outcome", None), Outcome):
        return record.outcome
    if record.is_completed:
        return Outcome.of_value(record.value)
    error = sys.exception()  # the serial and simulated controllers cancel while they handle the exception
    if record.is_cancelled and error is not None:
        return Outcome.of_error(error)
    return Outcome(cause=f"{record.status} by its worker, which kept the cause to itself")


def dress(record: EvalRecord, point: Point, archive: Archive, on_front: bool = False) -> None:
    """Make a finished `record` say what the archive says of its `point`."""
    record.params = (point.x.copy(),)
    record.cause = archive.cause(point)
    if record.cause is not None or point.outcome is None:
        record._status = (
            "killed" if record.is_killed else "cancelled"
        )  # POAP has no way back from "completed"
        return
    record._status = "completed"
    values: Array = np.array(point.outcome.values)
    if np.isscalar(record.value) and not archive.goals.maximize.any():
        record.value = float(values[0])  # a single-objective script goes on getting a number
        return
    f, g = archive.goals.split(values)
    record.value = values.view(_Values)
    record.value.standing = (not on_front, np.maximum(g, 0).sum(), *f)


def rebuilt(point: Point, archive: Archive) -> EvalRecord:
    """A record for a point that was evaluated before a checkpoint or a restart."""
    record = EvalRecord((point.x,))
    if archive.width == 1 and point.outcome and point.outcome.values:
        record.value = point.outcome.values[0]
    dress(record, point, archive)
    return record
