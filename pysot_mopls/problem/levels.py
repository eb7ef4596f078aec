"""Variables that take only listed values, their levels. A level's place is its number, from 0 up."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._typing import Array


class LevelTable:
    """The rising `levels` of some variables in one array, so that all are converted at once.

    >>> table = LevelTable({1: np.array([10.0, 20.0, 50.0])})
    >>> table.to_places(np.array([[7.0, 35.0]]))
    array([[7. , 1.5]])
    """

    def __init__(self, levels: Mapping[int, Array]) -> None:
        self._variables = np.array(list(levels), dtype=int)
        self._counts = np.array([len(values) for values in levels.values()], dtype=int)
        self._first = np.cumsum(self._counts) - self._counts
        self._last = self._first + self._counts - 1
        self._values = np.concatenate([np.zeros(0), *levels.values()])
        # Complex numbers sort by their real parts first, so one search finds a level of each variable.
        self._keys = np.repeat(np.arange(len(levels)), self._counts) + 1j * self._values
        spans = self._values[self._last] - self._values[self._first]
        self._outer_steps = np.where(spans > 0, spans / self._counts, 1.0)

    def to_places(self, X: Array) -> Array:
        """`X` with places instead of levels. Between and beyond the levels, places go on evenly."""
        if not len(self._variables):
            return X
        given = X[:, self._variables]
        inside = np.clip(given, self._values[self._first], self._values[self._last])
        keys = np.arange(len(self._variables)) + 1j * inside
        below = np.minimum(np.searchsorted(self._keys, keys, side="right") - 1, self._last)
        gaps = self._values[np.minimum(below + 1, self._last)] - self._values[below]
        slopes = 1 / np.where(gaps > 0, gaps, 1.0)
        places = slopes * (inside - self._values[below]) + (below - self._first)
        X = X.copy()
        X[:, self._variables] = places + (given - inside) / self._outer_steps
        return X

    def from_places(self, X: Array) -> Array:
        """A copy of `X` with the level at the nearest place, instead of each place."""
        X = X + 0.0  # no negative zero, so that equal points have equal bytes
        places = np.clip(np.rint(np.nan_to_num(X[:, self._variables])), 0, self._counts - 1)
        X[:, self._variables] = self._values[self._first + places.astype(int)]
        return X
