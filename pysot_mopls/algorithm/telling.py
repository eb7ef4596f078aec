"""Matching results that are told to the points of a run."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from .._typing import Array
from ..problem.outcome import Outcome
from ..storage.archive import WITHDRAWN, Point
from ..storage.events import Event, Finished, Known, Revised, Stop
from .loop import Loop

_TOLERANCE = 1e-3  # on the unit cube: how far rounding may have moved a point that is told without its id


class Telling:
    """Collects rows, and records them only if all are right. `AskTell.tell` explains the options."""

    def __init__(self, loop: Loop, exact: bool, correct: bool) -> None:
        self._loop, self._archive, self._exact, self._correct = loop, loop.archive, exact, correct
        self._width, self._length = loop.archive.width, loop.archive.n_outputs
        self._U = loop.archive.space.to_unit(loop.archive.stack(loop.archive.points))
        self._told: dict[int, Outcome] = {}
        self._events: list[Event] = []

    def add(self, x: Array, row: Any, id: int | None) -> None:
        """Raises ValueError if something is wrong with this row."""
        space = self._archive.space
        if not np.isfinite(x).all():
            raise ValueError(f"{x.tolist()} has a missing coordinate")
        near = self._near(x) if id is None else [self._by_id(id, x)]
        if not near and not self._exact:
            raise ValueError(
                f"{x.tolist()} is not a point that was asked for; to store it as it is, give exact=True"
            )
        moved = self._exact and not (near and np.allclose(near[0].x, x, rtol=1e-12, atol=0))
        if moved and ((x[space.log_var] <= 0).any() or (space.nearest(x[None])[0] != x)[space.cat_var].any()):
            raise ValueError(f"{x.tolist()} is no possible point: a logarithm or a choice does not exist")
        outcome = self._outcome(x if moved else near[0].x, row)
        if self._archive.goals.noisy and id is None:  # the point may be there several times
            near = [p for p in near if np.array_equal(p.x, near[0].x)]
            near.sort(
                key=lambda p: (p.id in self._told, not _same(p.outcome, outcome), p.outcome is not None)
            )
        earlier = (self._told.get(near[0].id) or near[0].outcome) if near else None
        if earlier and _same(earlier, outcome) and not (moved and self._correct):
            self._told[near[0].id] = earlier
            return
        further = (
            self._exact
            and id is None
            and earlier
            and not self._correct
            and (moved or self._archive.goals.noisy)
        )
        if not near or further:
            self._events.append(Known(x.tolist(), outcome))
            return
        if earlier and (not self._correct or near[0].id in self._told):
            what = (
                "was withdrawn"
                if earlier.cause == WITHDRAWN
                else f"already has the result {earlier.values or earlier.cause}"
            )
            raise ValueError(f"point {near[0].id} {what}; to replace that, give correct=True")
        self._told[near[0].id] = outcome
        changed = earlier or moved
        self._events.append(
            Revised(near[0].id, outcome, x.tolist() if moved else None)
            if changed
            else Finished(near[0].id, outcome)
        )

    def record(self) -> int:
        """Put what is new into the run, and count it."""
        if self._events:
            self._loop.record(*self._events)
            self._loop.rounds.bar()
            if self._archive.n_finished >= self._loop.options.max_evals:
                self._loop.record(Stop("max_evals"))
        return len(self._events)

    def _outcome(self, x: Array, row: Any) -> Outcome:
        returned = Outcome.of_value(row)
        if returned.returned is None and row is not None:
            raise ValueError(f"values must be numbers, or None for a failure; got {row!r}")
        outcome = self._loop.appraise(x, returned)
        no_number = isinstance(returned.returned, np.ndarray) and not np.isfinite(returned.returned).any()
        if row is None or no_number or str(outcome.cause).startswith(("returned NaN", "returned infinity")):
            return Outcome(cause="told as failed")
        if outcome.outputs is not None:
            self._length = self._length or len(outcome.outputs)
            if len(outcome.outputs) != self._length:
                raise ValueError(f"expected {self._length} outputs, got {len(outcome.outputs)}")
        elif outcome.cause:
            raise ValueError(f"its values hold {outcome.cause.removeprefix('returned ')}")
        if outcome.values:
            self._width = self._width or max(len(outcome.values), self._archive.goals.n_constraints + 1)
            if len(outcome.values) != self._width:
                raise ValueError(f"expected {self._width} values, got {len(outcome.values)}")
        return outcome

    def _distance(self, x: Array) -> Array:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the logarithm of a wrong x
            return np.abs(self._U - self._archive.space.to_unit(x[None])).max(axis=1, initial=0)

    def _near(self, x: Array) -> list[Point]:
        """The points that `x` may stand for, nearest first."""
        space, distance = self._archive.space, self._distance(x)
        fixed = space.discrete | (space.lb == space.ub)
        near = [
            self._archive.points[i] for i in np.argsort(distance)[: np.count_nonzero(distance <= _TOLERANCE)]
        ]
        return [
            p
            for p in near
            if np.allclose(p.x[fixed], x[fixed], rtol=0, atol=1e-9) or np.allclose(p.x, x, rtol=1e-9, atol=0)
        ]

    def _by_id(self, id: int, x: Array) -> Point:
        """The coordinates must still fit, or a column that was sorted alone would swap results."""
        if id not in range(len(self._archive.points)):
            raise ValueError(f"there is no point with the id {id}")
        point, space = self._archive.points[int(id)], self._archive.space
        step = np.where(space.discrete, 0, list(map(_last_digit, x.tolist())))
        slack = np.maximum(step * 0.5001, _TOLERANCE * (space.ub - space.lb) * ~space.discrete)
        if not self._exact and (np.abs(point.x - x) > slack).any():
            raise ValueError(
                f"point {point.id} is {point.x.tolist()}, not {x.tolist()}; if that was run, give exact=True"
            )
        return point


def _last_digit(value: float) -> float:
    """The place value of the last digit that was written: 0.01 for 0.25, and 100 for 1200."""
    return next((10.0**-n for n in range(-9 if value else 0, 17) if round(value, n) == value), 0.0)


def _same(a: Outcome | None, b: Outcome) -> bool:
    """Equal but for the digits that a spreadsheet drops."""
    if a is None or a.values is None or b.values is None:
        return a is not None and a.values == b.values and a.cause != WITHDRAWN
    return len(a.values) == len(b.values) and np.allclose(a.values, b.values, rtol=1e-9, atol=0)
