"""The one place that converts between the user's units and those of the search.

Notation: ``X`` (n, dim) points in the user's units; ``U`` (n, n_free) the same points on the unit cube,
without the variables that equal bounds fix; ``Z`` the coordinates in which distances are measured.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from . import checks


class Space:
    """A box of continuous, integer, logarithmic and categorical variables.

    Each value of a discrete variable owns a cell of the unit interval, and maps to its middle.

    >>> space = Space([(1, 100), (0, 3), (7, 7)], log_var=[0], int_var=[1])
    >>> space.from_unit(np.array([[0.5, 0.99]])).round(9)
    array([[10.,  3.,  7.]])
    """

    def __init__(
        self,
        bounds: ArrayLike | None,
        int_var: ArrayLike | None = None,
        log_var: ArrayLike | None = None,
        cat_var: ArrayLike | None = None,
    ) -> None:
        self.lb, self.ub = checked_bounds(bounds).T.copy()
        self.dim = len(self.lb)
        self.int_var = _indices("int_var", int_var, self.dim)
        self.log_var = _indices("log_var", log_var, self.dim)
        self.cat_var = _indices("cat_var", cat_var, self.dim)
        self.discrete = np.isin(np.arange(self.dim), self.int_var + self.cat_var)
        self._narrow_and_check()

        self._free = np.flatnonzero(self.lb < self.ub)
        self.n_free = len(self._free)
        self.categorical = np.isin(self._free, self.cat_var)
        self.whole, self._log = self.discrete[self._free], np.isin(self._free, self.log_var)
        self._levels = (self.ub - self.lb + 1)[self._free]
        self._start = self._warp(self.lb[self._free] - self.whole / 2)
        self._span = self._warp(self.ub[self._free] + self.whole / 2) - self._start
        #: Number of distinct points.
        self.size: float = math.prod(map(int, self._levels)) if self.whole.all() else math.inf

    def _narrow_and_check(self) -> None:
        for j in np.flatnonzero(self.discrete).tolist():
            if math.ceil(self.lb[j]) > math.floor(self.ub[j]):
                raise ValueError(f"bounds[{j}] = ({self.lb[j]}, {self.ub[j]}) must hold an integer")
            self.lb[j], self.ub[j] = math.ceil(self.lb[j]), math.floor(self.ub[j])
        for j in self.log_var:
            if j in self.cat_var:
                raise ValueError(f"variable {j} cannot be in both log_var and cat_var")
            if self.lb[j] <= 0:
                raise ValueError(
                    f"bounds[{j}] must be above zero for a variable in log_var, got {self.lb[j]}"
                )
        choices = sum(self.ub[j] - self.lb[j] + 1 for j in self.cat_var)
        if choices > checks.MAX_VARIABLES:
            raise ValueError(f"cat_var may have {checks.MAX_VARIABLES} choices in all, got {choices:.0f}")

    def _warp(self, free: Array) -> Array:
        return np.log(free, out=free.copy(), where=self._log)

    def to_unit(self, X: Array) -> Array:
        """Points of the user as points of the unit cube."""
        return np.ascontiguousarray((self._warp(X[:, self._free]) - self._start) / self._span)

    def from_unit(self, U: Array) -> Array:
        """The nearest valid points in the user's units; the cube's faces map to the bounds exactly."""
        low, high = self.lb[self._free], self.ub[self._free]
        free = self._start + U * self._span
        np.exp(free, out=free, where=self._log)
        np.rint(free, out=free, where=self.whole)
        X = np.tile(self.lb, (len(U), 1))
        X[:, self._free] = np.where(U <= 0, low, np.where(U >= 1, high, np.clip(free, low, high)))
        return X + 0.0  # no negative zero, so that equal points have equal bytes

    def nearest(self, X: Array) -> Array:
        """The nearest points within the bounds, with whole numbers where those are required."""
        return np.clip(np.where(self.discrete, np.rint(X), X), self.lb, self.ub)

    def snap(self, U: Array) -> Array:
        """Move the discrete coordinates to the middle of their cells."""
        return np.where(self.whole, self.to_unit(self.from_unit(U)), U) if self.whole.any() else U

    def embed(self, U: Array) -> Array:
        """Coordinates in which any two choices of a categorical variable lie one unit apart."""
        if not self.categorical.any():
            return U
        columns = [U[:, ~self.categorical]]
        for u, count in zip(U.T[self.categorical], self._levels[self.categorical].astype(int)):
            columns.append(np.eye(count)[np.minimum(u * count, count - 1).astype(int)] / math.sqrt(2))
        return np.ascontiguousarray(np.hstack(columns))

    def contains(self, X: Array) -> Array:
        """Mask of the rows that lie within the bounds, with whole numbers where those are required."""
        whole = (np.rint(X) == X) | ~self.discrete
        return ((self.lb <= X) & (self.ub >= X) & whole).all(axis=1)

    def first_points(self, count: int) -> Iterator[Array]:
        """At least `count` distinct points of a discrete space, or all that it has."""
        axes = (low + np.arange(min(high - low + 1, count)) for low, high in zip(self.lb, self.ub))
        return (np.array(x) + 0.0 for x in product(*axes))

    def describe(self) -> dict[str, Any]:
        """The arguments that make this space, as plain lists."""
        bounds = np.column_stack([self.lb, self.ub]).tolist()
        return {"bounds": bounds, "int_var": self.int_var, "log_var": self.log_var, "cat_var": self.cat_var}


def checked_bounds(bounds: Any) -> Array:
    """`bounds` as an array (dim, 2). SciPy's ``Bounds`` is accepted too."""
    expected = "a (low, high) pair for each variable"
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    box = checks.array("bounds", bounds, expected)
    if box.ndim != 2 or box.shape[1] != 2 or len(box) == 0:
        raise ValueError(
            f"bounds must be {expected}, got {'None' if bounds is None else f'shape {box.shape}'}"
        )
    if len(box) > checks.MAX_VARIABLES:
        raise ValueError(f"bounds may hold at most {checks.MAX_VARIABLES} variables, got {len(box)}")
    for j, (low, high) in enumerate(box.tolist()):
        if not math.isfinite(high - low):
            raise ValueError(f"bounds[{j}] must be two finite numbers, got ({low}, {high})")
        if low > high:
            raise ValueError(f"bounds[{j}] must be (low, high), got the swapped pair ({low}, {high})")
    return box


def _indices(name: str, value: ArrayLike | None, dim: int) -> list[int]:
    found = np.asarray([] if value is None else value)
    whole = found.dtype.kind in "iuf" and found.ndim == 1
    if not whole or not np.isin(found, np.arange(dim)).all():
        raise ValueError(f"{name} must be a list of variable indices from 0 to {dim - 1}, got {value!r}")
    return sorted({int(j) for j in found})
