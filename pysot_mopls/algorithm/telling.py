"""Matching results that are told to the points of a run."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Array
from ..problem.failures import FailureKind, brief
from ..problem.outcome import Outcome
from ..storage.archive import Point
from ..storage.events import Event, Finished, Known, Revised, Source, Stop
from .loop import Loop
from .scoring import Scoring, same_result

_TOLERANCE = 1e-3  # on the unit cube: how far rounding may have moved a point that is told without its id
_UNMOVED = 1e-12  # relative: a point that has gone through text and back
_SAME_NUMBER = 1e-9  # a whole number or a level that has gone through a spreadsheet
_HALF_A_DIGIT = 0.5001  # what rounding changes, and a little for the arithmetic
_TOLD_AS_FAILED = Outcome(failure=FailureKind.TOLD, cause="told as failed")


class Telling:
    """Collects rows, and records them only if all are right. `AskTell.tell` explains the options."""

    def __init__(self, loop: Loop, exact: bool, correct: bool) -> None:
        self._loop = loop
        self._archive = loop.archive
        self._exact = exact
        self._correct = correct
        self._scoring = Scoring(loop.archive, loop.history.objectives)
        self._width = loop.archive.width
        self._length = loop.archive.n_outputs
        self._told: dict[int, Outcome] = {}
        self._events: list[Event] = []

    def add(self, x: Array, row: Any, id: int | None) -> None:
        """Raises ValueError if something is wrong with this row."""
        if not np.isfinite(x).all():
            raise ValueError(f"{brief(x)} has a missing coordinate")
        near = (self._near(x) or self._rounding_to(x)) if id is None else [self._by_id(id, x)]
        if not near and not self._exact:
            raise ValueError(
                f"{brief(x)} is not a point that was asked for; to store it as it is, give exact=True"
            )
        moved = self._exact and not (near and np.allclose(near[0].x, x, rtol=_UNMOVED, atol=0))
        if moved:
            self._check_possible(x)
        outcome = self._outcome(x if moved else near[0].x, row)
        if not near:
            self._events.append(Known(x.copy(), outcome, Source.TOLD))
            return
        noisy = self._archive.goals.noisy
        point = self._meant(near, x, outcome)
        before = self._told.get(point.id) or point.outcome
        if before and self._repeats(before, outcome) and not (moved and self._correct):
            self._told[point.id] = before
        elif before and self._exact and id is None and not self._correct and (moved or noisy):
            self._events.append(Known(x.copy(), outcome, Source.TOLD))
        elif before and (not self._correct or point.id in self._told):
            raise ValueError(
                f"point {point.id} {_state(before, outcome)}; to replace that, give correct=True"
            )
        else:
            self._told[point.id] = outcome
            if before or moved:
                self._events.append(Revised(point.id, outcome, x.copy() if moved else None))
            else:
                self._events.append(Finished(point.id, outcome))

    def record(self) -> int:
        """Put what is new into the run, and count it."""
        if self._events:
            self._loop.history.record(*self._scoring.news(), *self._events)
            if self._exact:
                self._loop.rounds.bar()
            if self._archive.n_finished >= self._loop.options.max_evals:
                self._loop.history.record(Stop("max_evals"))
        return len(self._events)

    def _repeats(self, before: Outcome, outcome: Outcome) -> bool:
        """Outputs for a point that has only their values are news only as a correction."""
        if before.outputs is None and outcome.values and not self._correct:
            outcome = replace(outcome, outputs=None)
        return same_result(before, outcome)

    def _meant(self, near: list[Point], x: Array, outcome: Outcome) -> Point:
        """Of the points that `x` cannot tell apart, one that has this result already, or else one that waits.

        Those are a noisy point's repeats, and the points of a converged search that all round to `x`.
        """
        nearest = near[0]
        alike = [point for point in near if np.array_equal(point.x, nearest.x)]
        if not self._archive.goals.noisy:
            alike = [nearest]
            if not self._correct and not self._exact:
                alike += [point for point in near[1:] if point.asked and _is_rounded(x, point.x)]
        return min(
            alike,
            key=lambda p: (p.id in self._told, not same_result(p.outcome, outcome), p.outcome is not None),
        )

    def _check_possible(self, x: Array) -> None:
        space = self._archive.space
        if (x[space.log_var] <= 0).any() or (space.nearest(x[None])[0] != x)[space.cat_var].any():
            raise ValueError(f"{brief(x)} is no possible point: a logarithm or a choice does not exist")

    def _outcome(self, x: Array, row: Any) -> Outcome:
        if row is None:
            return _TOLD_AS_FAILED
        told = Outcome.of_value(row)
        if told.failure:
            raise ValueError(f"values must be numbers, or None for a failure; got {row!r}")
        if isinstance(told.returned, np.ndarray) and not np.isfinite(told.returned).any():
            return _TOLD_AS_FAILED
        outcome = self._scoring.of_row(x, told)
        if self._scoring.mismatch:
            raise self._scoring.mismatch
        if outcome.failure == FailureKind.NOT_FINITE:
            return _TOLD_AS_FAILED
        if outcome.failure not in (None, FailureKind.SCORE):
            raise ValueError(f"its values hold {str(outcome.cause).removeprefix('returned ')}")
        self._check_counts(outcome)
        return outcome

    def _check_counts(self, outcome: Outcome) -> None:
        if outcome.outputs is not None:
            self._length = self._length or len(outcome.outputs)
            if len(outcome.outputs) != self._length:
                raise ValueError(f"expected {self._length} outputs, got {len(outcome.outputs)}")
        if outcome.values:
            self._width = self._width or max(len(outcome.values), self._archive.goals.n_constraints + 1)
            if len(outcome.values) != self._width:
                raise ValueError(f"expected {self._width} values, got {len(outcome.values)}")
            if refusal := self._loop.too_many_objectives(outcome):
                raise refusal

    def _near(self, x: Array) -> list[Point]:
        """The points that `x` may stand for, nearest first."""
        space = self._archive.space
        points = self._roughly_near(x)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the logarithm of a wrong x
            offsets = space.to_unit(self._archive.stack(points)) - space.to_unit(x[None])
        distances = np.abs(offsets).max(axis=1, initial=0)
        near = [points[i] for i in np.argsort(distances, kind="stable") if distances[i] <= _TOLERANCE]
        fixed = space.discrete | (space.lb == space.ub)
        return [
            point
            for point in near
            if np.allclose(point.x[fixed], x[fixed], rtol=0, atol=_SAME_NUMBER)
            or np.allclose(point.x, x, rtol=_SAME_NUMBER, atol=0)
        ]

    def _rounding_to(self, x: Array) -> list[Point]:
        """The same where variables are loose. Their window is no measure of how coarsely people round."""
        space = self._archive.space
        if not space.loose.any():
            return []
        digits = np.array([_HALF_A_DIGIT * _last_digit(value) for value in x.tolist()])
        coarse = np.minimum(np.maximum(digits, _TOLERANCE * np.abs(x)), _TOLERANCE * (space.ub - space.lb))
        fine = _TOLERANCE * np.ptp(space.window, axis=0)
        fine[space.log_var] = _TOLERANCE * np.abs(x[space.log_var])
        slack = np.maximum(fine, coarse * space.loose)
        slack = np.where(space.discrete, _SAME_NUMBER, np.maximum(slack, _SAME_NUMBER * np.abs(x)))
        near = [point for point in self._archive.points if (np.abs(point.x - x) <= slack).all()]
        return sorted(near, key=lambda point: (np.abs(point.x - x)[space.free] / slack[space.free]).max())

    def _roughly_near(self, x: Array) -> list[Point]:
        """Those that are near `x` in one plain variable. This spares reading every coordinate of all."""
        space = self._archive.space
        linear = np.setdiff1d(np.flatnonzero(~space.discrete & (space.lb < space.ub)), space.log_var)
        if not len(linear):
            return self._archive.points
        j = linear[0]
        slack = 2 * _TOLERANCE * np.ptp(space.window[:, j])
        return [point for point in self._archive.points if abs(point.x[j] - x[j]) <= slack]

    def _by_id(self, id: int, x: Array) -> Point:
        """The coordinates must still fit, or a column that was sorted alone would swap results."""
        if id not in range(len(self._archive.points)):
            raise ValueError(f"there is no point with the id {id}")
        point = self._archive.points[int(id)]
        if self._exact:
            return point
        space = self._archive.space
        offsets = np.abs(point.x - x)
        sizes = np.maximum(np.ptp(space.window, axis=0), np.abs(x) * space.loose)
        for j in np.flatnonzero(offsets > _TOLERANCE * sizes * ~space.discrete):
            if space.discrete[j] or not _is_rounded(x[[j]], point.x[[j]]):
                raise ValueError(
                    f"point {point.id} is {brief(point.x)}, not {brief(x)}; if that was run, give exact=True"
                )
        return point


def _state(before: Outcome, told: Outcome) -> str:
    if before.failure == FailureKind.WITHDRAWN:
        return "was withdrawn"
    if before.values == told.values:
        return "already has other outputs"
    return f"already has the result {before.cause if before.values is None else brief(before.values)}"


def _is_rounded(x: Array, exact: Array) -> bool:
    return all(abs(a - b) <= _HALF_A_DIGIT * _last_digit(a) for a, b in zip(x.tolist(), exact.tolist()))


def _last_digit(value: float) -> float:
    """The place value of the last digit that was written: 0.01 for 0.25, and 100 for 1200."""
    return next((10.0**-n for n in range(-9 if value else 0, 17) if round(value, n) == value), 0.0)
