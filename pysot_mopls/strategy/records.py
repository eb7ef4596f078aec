"""POAP's evaluation records: reading what they say, and leaving them fit for ``min(records, key=value)``.

POAP's controllers end with that expression, which raises on plain arrays.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from poap.strategy import EvalRecord

from .._typing import Array
from ..algorithm.loop import Loop
from ..problem.failures import FailureKind
from ..problem.goals import Goals
from ..problem.outcome import Outcome
from ..storage.archive import Archive, Point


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
        if self.standing is None or getattr(other, "standing", None) is None:
            return np.asarray(self) < np.asarray(other)
        elementwise = np.asarray(self.shape == other.shape and np.asarray(self) < np.asarray(other))
        comparison = elementwise.view(_Comparison)
        comparison.verdict = bool(self.standing < other.standing)
        return comparison


def outcome_of(record: EvalRecord, error: BaseException | None) -> Outcome:
    """What a finished record tells. The serial and simulated controllers cancel while they handle an `error`.

    Workers of this package attach a whole outcome. A hook may have changed the value since.
    """
    attached = getattr(record, "outcome", None)
    attached = attached if isinstance(attached, Outcome) else None
    if record.is_completed:
        found = Outcome.of_value(record.value)
        return (
            replace(found, start=attached.start, end=attached.end, units=attached.units)
            if attached
            else found
        )
    if attached:
        return attached
    if record.is_cancelled and error is not None:
        return Outcome.of_error(error)
    return Outcome(
        failure=FailureKind.LOST, cause=f"{record.status} by its worker, which kept the cause to itself"
    )


def cancel(record: EvalRecord) -> None:
    """Take a record out of the comparison. POAP has no method that leads back from "completed"."""
    record._status = "killed" if record.is_killed else "cancelled"


def update(record: EvalRecord, point: Point, archive: Archive, on_front: bool = False) -> None:
    """Make a finished `record` say what the archive says of its `point`."""
    record.cause = archive.cause(point)
    if record.cause is not None or point.outcome is None:
        return cancel(record)
    record._status = "completed"
    values: Array = np.array(point.outcome.values)
    if np.isscalar(record.value) and len(values) == 1 and not archive.goals.maximize.any():
        record.value = float(values[0])  # a single-objective script goes on getting a number
    else:
        record.value = _ranked(values, archive.goals, on_front)


def make_comparable(record: EvalRecord, loop: Loop) -> None:
    """Make the value of a record that another strategy or the script has made comparable with ours."""
    value, archive = record.value, loop.archive
    if (
        not record.is_completed
        or isinstance(value, _Values)
        or (np.isscalar(value) and archive.width in (1, None))
    ):
        return
    values = None
    with suppress(ValueError, TypeError, IndexError):
        values = loop.scored(np.array(record.params[0]), Outcome.of_value(value)).values
    if values and len(values) == (archive.width or len(values)) > archive.goals.n_constraints:
        record.value = _ranked(np.array(values), archive.goals, False)
    else:
        with suppress(TypeError, ValueError):
            record.value = np.array(value, dtype=float).view(_Values)
            record.value.standing = (np.inf,)


def _ranked(values: Array, goals: Goals, on_front: bool) -> _Values:
    (f, g), ranked = goals.split(values), values.view(_Values)
    ranked.standing = (not on_front, np.maximum(g, 0).sum(), *f)
    return ranked


def rebuilt(point: Point, archive: Archive) -> EvalRecord:
    """A record for a point that was evaluated before a checkpoint or a restart."""
    record = EvalRecord((point.x.copy(),))
    if archive.width == 1 and point.outcome and point.outcome.values:
        record.value = point.outcome.values[0]
    update(record, point, archive)
    return record
