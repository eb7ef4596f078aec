"""Objectives and constraints on a scale on which units do not matter."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .goals import Goals
from .space import Space
from .values import ValueReader

REFERENCE = 1.1  # of the hypervolume, where the worst value so far is 1
_PENALTY_JUMP = 1e3  # times the range of the values below it


class Scale:
    """The scale on which the evaluated `values` (m, k + c) of the objectives run from 0 to 1.

    The best of some `early` rows of values counts as no penalty. Later ones may agree so closely that any
    other value would seem like one.

    Attributes
    ----------
    Y, G : ndarray
        The objectives and constraints on it.
    ref : ndarray, shape (k,)
        The reference point. The user's worst values of interest give way evenly until a point beats them
        all, just so far that the nearest point does.
    penalized : ndarray of bool, shape (m,)
    units : ndarray, shape (2, k)
        The user's values of the objectives at 0 and at 1.
    """

    def __init__(self, values: Array, goals: Goals, early: Array | None = None) -> None:
        raw, G = goals.split(values)
        ordinary = -np.inf if early is None else goals.split(early)[0].min(axis=0) / 4
        F = _without_penalties(raw / 4, ordinary=ordinary)  # the division is exact, and keeps ranges finite
        self.penalized = (raw / 4 != F).any(axis=1)
        self._low, self._span = F.min(axis=0), np.where(np.ptp(F, axis=0) > 0, np.ptp(F, axis=0), 1)
        self.Y = np.ascontiguousarray((F - self._low) / self._span)
        self.G = np.ascontiguousarray(scale_constraints(G))
        self.units = goals.flip(
            4 * np.array([self._low, np.where(np.ptp(F, axis=0), F.max(axis=0), self._low + 1)])
        )
        self._goals, self._largest = goals, _largest(G)
        self.ref = np.full(F.shape[1], REFERENCE)
        if (limits := goals.limits()) is not None:
            feasible, wanted = np.all(G <= 0, axis=1), (limits / 4 - self._low) / self._span
            shortfall = ((self.Y[feasible] if feasible.any() else self.Y) - wanted).max(axis=1).min()
            self.ref = np.minimum(self.ref, wanted if shortfall < 0 else wanted + 1.5 * shortfall + 0.01)

    def of(self, values: Array) -> Array:
        """Other `values` on this scale, as rows of Y and G side by side."""
        F, G = self._goals.split(values)
        return np.hstack([(F / 4 - self._low) / self._span, G / self._largest])


@dataclass(frozen=True)
class Scorer:
    """The user's ``objectives``, for points of the unit cube and on the search's scale."""

    space: Space
    reader: ValueReader
    scale: Scale

    def __call__(self, U: Array, outputs: Array) -> Array:
        width = self.scale.Y.shape[1] + self.scale.G.shape[1]
        return self.scale.of(self.reader.predicted(self._points(U), outputs, width))

    def _points(self, U: Array) -> Array:
        """In the user's units. One point that is broadcast over many outputs is converted only once."""
        if len(U) > 1 and U.strides[0] == 0:
            return np.repeat(self.space.from_unit(U[:1]), len(U), axis=0)
        return self.space.from_unit(U)


def scale_constraints(G: Array) -> Array:
    """Each column divided by its largest magnitude."""
    return _without_penalties(G, lowest=0.0) / _largest(G)


def _largest(G: Array) -> Array:
    largest = np.abs(_without_penalties(G, lowest=0.0)).max(axis=0, initial=0)
    return np.where(largest > 0, largest, 1)


def _without_penalties(values: Array, lowest: float = -np.inf, ordinary: Array | float = -np.inf) -> Array:
    """Bring a penalty such as 1e30 down to just above the ordinary values, which it would flatten."""
    values = values.copy()
    for column, known in zip(values.T, np.broadcast_to(ordinary, values.shape[1])):
        highest = _highest_ordinary(np.unique(column), lowest, known)
        if highest is not None:
            column[column > highest] = max(highest, lowest) + (highest - column.min()) / 10
    return values


def _highest_ordinary(levels: Array, lowest: float, known: float) -> float | None:
    """Of sorted distinct values, the last before a jump that dwarfs the range below it; None without one.

    What follows the jump must be a group of its own, not the start of a long tail, and above `lowest`.
    What precedes it must reach the value that is `known` to be ordinary.
    """
    below, jump, after = levels[:-1] - levels[0], np.diff(levels), levels[1:]
    enough = np.arange(1, len(levels)) >= max(3, len(levels) / 10)
    enough &= levels[:-1] >= known
    group_end = levels[np.searchsorted(levels / _PENALTY_JUMP, np.abs(after), "right") - 1]
    found = (jump / _PENALTY_JUMP > below) & enough & ((group_end - after) / 10 <= jump) & (after > lowest)
    return float(levels[found.argmax()]) if found.any() else None
