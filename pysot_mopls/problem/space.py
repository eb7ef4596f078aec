"""The one place that converts between the user's units and those of the search.

Notation: ``X`` (n, dim) points in the user's units; ``U`` (n, n_free) the same points on the unit cube,
without the variables that equal bounds fix; ``Z`` the coordinates in which distances are measured.

The unit cube stands for the space's *window*. That is the box of the bounds, except in *loose* variables:
their bounds are so far from the first guess that they only mean "no limit". There the window is a part of the
box, and points outside it have coordinates below 0 or above 1.
"""

from __future__ import annotations

import copy
import math
import reprlib
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from . import checks
from .levels import LevelTable

MAX_CHOICES = 1000  # of all categorical variables together, since each choice is a coordinate of the models
_FARTHEST = 1e300  # where an infinite bound stops a search, so that no point is infinite
_ROUNDING = 1e-12  # the share of a bound by which a computed level may pass it


class KnownConstraints(Protocol):
    """What is asked of the constraints that are known before a run. Points are in the user's units."""

    def allows(self, X: Array) -> Array:
        """Mask of the rows that meet every constraint."""

    def repaired(
        self, X: Array, rng: np.random.Generator, anchor: Array | None = None
    ) -> tuple[Array, Array]:
        """Points near `X`, and the mask of those that meet the constraints."""

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points that meet the constraints, from `count` tries."""

    def within(self, space: Space) -> KnownConstraints:
        """The same constraints, for a `space` with another window."""


class Space:
    """A box of continuous, integer, logarithmic and categorical variables, and those with levels.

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
        levels: Mapping[Any, ArrayLike] | None = None,
    ) -> None:
        self.lb, self.ub = checked_bounds(bounds).T.copy()
        self.dim = len(self.lb)
        self.int_var = _indices("int_var", int_var, self.dim)
        self.log_var = _indices("log_var", log_var, self.dim)
        self.cat_var = _indices("cat_var", cat_var, self.dim)
        #: Mask of the logarithmic variables.
        self.logarithmic = np.isin(np.arange(self.dim), self.log_var)
        #: Mask of the variables whose values are whole numbers.
        self.discrete = np.isin(np.arange(self.dim), self.int_var + self.cat_var)
        self._narrow_to_integers()
        self._check_kinds()
        self._use_levels(dict(levels or {}))
        #: The known constraints, if there are any.
        self.region: KnownConstraints | None = None

        self.free = np.flatnonzero(self.lb < self.ub)
        self.n_free = len(self.free)
        self.categorical = np.isin(self.free, self.cat_var)
        stepped = np.isin(self.free, list(self.levels))
        self.whole = self.discrete[self.free] | stepped
        self._log = self.logarithmic[self.free] & ~stepped
        self._low, self._high = self._table.to_places(_finite(np.array([self.lb, self.ub])))[:, self.free]
        with np.errstate(over="ignore"):
            counts = self._high - self._low + 1
            #: Mask of the variables whose range is infinite.
            self.unbounded = np.isinf(self.ub - self.lb)
        #: Mask of the loose variables.
        self.loose = self.unbounded
        self._n_choices = counts[self.categorical].astype(int)
        countable = self.whole.all() and not self.unbounded.any()
        #: Number of distinct points.
        self.size: float = math.prod(map(int, counts)) if countable else math.inf

        near_zero = np.clip(0.0, self.lb, self.ub)  # stands in for a first guess, until one is known
        reach = np.maximum(np.abs(near_zero), 1)
        self._set_window(np.where(self.unbounded, [near_zero - reach, near_zero + reach], [self.lb, self.ub]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "window" not in state:  # from a checkpoint of format 1 to 3
            kinds = (state.get(name) for name in ("int_var", "log_var", "cat_var", "levels"))
            rebuilt = Space(np.column_stack([state["lb"], state["ub"]]), *kinds)
            state = vars(rebuilt) | {"region": state.get("region")}
        self.__dict__.update(state)

    def _checked_levels(self, j: int, values: ArrayLike) -> Array:
        expected = f"1 to {checks.MAX_LEVELS:,} finite numbers"
        found = checks.array(f"levels[{j}]", values, expected)
        if found.ndim != 1 or not 1 <= len(found) <= checks.MAX_LEVELS or not np.isfinite(found).all():
            raise ValueError(f"levels[{j}] must be {expected}")
        found = np.unique(found) + 0.0
        slack = _ROUNDING * max(abs(self.lb[j]), abs(self.ub[j]))
        if found[0] < self.lb[j] - slack or found[-1] > self.ub[j] + slack:
            raise ValueError(f"levels[{j}] must lie within the bounds ({self.lb[j]}, {self.ub[j]})")
        if j in self.cat_var or (self.discrete[j] and (found % 1).any()):
            raise ValueError(
                f"levels[{j}] cannot be of a variable in cat_var, nor fractions of one in int_var"
            )
        return found

    def _use_levels(self, levels: Mapping[Any, ArrayLike]) -> None:
        """Check the `levels`, and narrow the bounds to them."""
        variables = _indices("the keys of levels", list(levels), self.dim)
        self.levels = {j: self._checked_levels(j, levels[j]) for j in variables}
        self._table = LevelTable(self.levels)
        for j, values in self.levels.items():
            self.lb[j] = values[0]
            self.ub[j] = values[-1]

    def _narrow_to_integers(self) -> None:
        low = np.where(self.discrete, np.ceil(self.lb) + 0.0, self.lb)
        high = np.where(self.discrete, np.floor(self.ub) + 0.0, self.ub)
        for j in np.flatnonzero(low > high):
            raise ValueError(f"bounds[{j}] = ({self.lb[j]}, {self.ub[j]}) must hold an integer")
        self.lb, self.ub = low, high

    def _check_kinds(self) -> None:
        for j in np.intersect1d(self.log_var, self.cat_var):
            raise ValueError(f"variable {j} cannot be in both log_var and cat_var")
        for j in np.intersect1d(self.log_var, np.flatnonzero(self.lb <= 0)):
            raise ValueError(f"bounds[{j}] must be above zero for a variable in log_var, got {self.lb[j]}")
        choices = (self.ub - self.lb + 1)[self.cat_var].sum()
        if choices > MAX_CHOICES:
            raise ValueError(f"cat_var may have {MAX_CHOICES} choices in all, got {choices:.0f}")

    def _warp(self, free: Array) -> Array:
        return np.log(free, out=free.copy(), where=self._log)

    # The window

    def _set_window(self, window: Array) -> None:
        outwards = np.where(self.discrete, [np.floor(window[0]), np.ceil(window[1])], window)
        #: The lowest and the highest corner (2, dim) of the unit cube, in the user's units.
        self.window = np.clip(outwards, _finite(self.lb), _finite(self.ub))
        half_cells = np.outer([-0.5, 0.5], self.whole)
        ends = self._warp(self._table.to_places(self.window)[:, self.free] + half_cells)
        self._start = ends[0]
        #: The window's width in each free variable: in logarithms or in places, where the cube has those.
        self.widths = ends[1] - ends[0]
        with np.errstate(over="ignore"):
            #: The bounds (2, n_free) in the coordinates of the unit cube: 0 and 1, but in loose variables.
            self.limits = (self._warp([self._low, self._high] + half_cells) - self._start) / self.widths

    def with_window(self, window: Array) -> Space:
        """A copy whose unit cube has these two corners (2, dim), as far as the bounds allow."""
        space = copy.copy(self)
        space._set_window(window)
        if self.region is not None:
            space.region = self.region.within(space)
        return space

    def spanning(self, X: Array) -> Space:
        """A copy whose window just holds the points `X`, in those loose variables in which they differ."""
        if not self.loose.any() or not len(X):
            return self
        hull = np.clip([X.min(axis=0), X.max(axis=0)], self.lb, self.ub)
        either = np.array([np.minimum(hull[0], self.window[0]), np.maximum(hull[1], self.window[1])])
        return self.with_window(np.where(self.loose, np.where(hull[0] < hull[1], hull, either), self.window))

    def widened(self, factor: float) -> Space:
        """A copy whose window is so many times as wide in the loose variables."""
        corners = self.from_unit(np.outer([1 - factor, 1 + factor], np.full(self.n_free, 0.5)))
        return self.with_window(np.where(self.loose, corners, self.window))

    def widest(self) -> Space:
        """A copy whose window is the box of the bounds, but in the unbounded variables."""
        return self.with_window(np.where(self.unbounded, self.window, [self.lb, self.ub]))

    # Points

    def to_unit(self, X: Array) -> Array:
        """Points of the user in the coordinates of the unit cube."""
        free = self._table.to_places(X)[:, self.free]
        return np.ascontiguousarray((self._warp(free) - self._start) / self.widths)

    def from_unit(self, U: Array) -> Array:
        """The nearest valid points in the user's units. The `limits` map to the bounds exactly."""
        low, high = self._low, self._high
        free = self._start + U * self.widths
        with np.errstate(over="ignore"):
            np.exp(free, out=free, where=self._log)
        np.rint(free, out=free, where=self.whole)
        inside = np.clip(free, low, high)
        X = np.tile(self.lb, (len(U), 1))
        X[:, self.free] = np.where(self.limits[0] >= U, low, np.where(self.limits[1] <= U, high, inside))
        return self._table.from_places(X)

    def nearest(self, X: Array) -> Array:
        """The nearest points within the bounds, with whole numbers and levels where those are required."""
        inside = np.clip(np.where(self.discrete, np.rint(X), X), self.lb, self.ub)
        return self._table.from_places(self._table.to_places(inside))

    def stepped(self, X: Array, j: int, steps: float) -> Array:
        """The values of the discrete variable `j` that lie `steps` above those in `X`, within its bounds."""
        if j not in self.levels:
            return np.clip(X[:, j] + steps, self.lb[j], self.ub[j])
        return self.levels[j].take(np.searchsorted(self.levels[j], X[:, j]) + int(steps), mode="clip")

    def repaired(self, U: Array, anchor: Array, rng: np.random.Generator) -> Array:
        """Valid points `U` moved into the known constraints. Those that cannot be become the `anchor`."""
        if self.region is None or len(U) == 0:
            return U
        X, allowed = self.region.repaired(self.from_unit(U), rng, self.from_unit(anchor[None])[0])
        return np.where(allowed[:, None], self.to_unit(X), anchor)

    def allows(self, X: Array) -> Array:
        """Mask of the rows that may be evaluated: it `contains` them, and they meet the known constraints."""
        allowed = self.contains(X)
        if self.region:
            allowed[allowed] = self.region.allows(X[allowed])
        return allowed

    def snap(self, U: Array) -> Array:
        """Move the discrete coordinates to the middle of their cells."""
        return np.where(self.whole, self.to_unit(self.from_unit(U)), U) if self.whole.any() else U

    def embed(self, U: Array) -> Array:
        """Coordinates in which any two choices of a categorical variable lie one unit apart."""
        if not self.categorical.any():
            return U
        columns = [U[:, ~self.categorical]]
        for u, count in zip(U.T[self.categorical], self._n_choices):
            columns.append(np.eye(count)[np.minimum(u * count, count - 1).astype(int)] / math.sqrt(2))
        return np.ascontiguousarray(np.hstack(columns))

    def contains(self, X: Array) -> Array:
        """Mask of the rows that lie within the bounds, with whole numbers and levels where required."""
        return (self.nearest(X) == X).all(axis=1)

    def first_points(self, count: int) -> Iterator[Array]:
        """At least `count` distinct points of a discrete space, or all that it has."""
        axes = (low + np.arange(min(high - low + 1, count)) for low, high in zip(self.lb, self.ub))
        return (
            np.array(x) + 0.0 for x in product(*(self.levels.get(j, axis) for j, axis in enumerate(axes)))
        )

    def describe(self) -> dict[str, Any]:
        """The arguments that make this space, as plain lists. JSON has no infinity, so None stands for it."""
        pairs = np.column_stack([self.lb, self.ub]).tolist()
        bounds = [[None if math.isinf(end) else end for end in pair] for pair in pairs]
        kinds = {"int_var": self.int_var, "log_var": self.log_var, "cat_var": self.cat_var}
        levels = [[j, levels.tolist()] for j, levels in self.levels.items()]
        return {"bounds": bounds, **kinds} | ({"levels": levels} if levels else {})


def _finite(bounds: Array) -> Array:
    return np.nan_to_num(bounds, posinf=_FARTHEST, neginf=-_FARTHEST)


def checked_bounds(bounds: Any) -> Array:
    """`bounds` as an array (dim, 2). SciPy's ``Bounds`` is accepted too, and so is its None for no bound."""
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
    if np.isnan(box).any():
        box = np.where(np.equal(np.array(bounds, dtype=object), np.array(None)), [-np.inf, np.inf], box)
    low, high = box.T
    for j in np.flatnonzero(low > high):
        raise ValueError(f"bounds[{j}] must be (low, high), got the swapped pair ({low[j]}, {high[j]})")
    for j in np.flatnonzero(~((low < np.inf) & (high > -np.inf))):
        raise ValueError(f"bounds[{j}] must be two numbers that hold a finite one, got ({low[j]}, {high[j]})")
    return box


def _indices(name: str, value: ArrayLike | None, dim: int) -> list[int]:
    found = np.asarray([] if value is None else value)
    whole = found.dtype.kind in "iuf" and found.ndim == 1
    if not whole or not np.isin(found, np.arange(dim)).all():
        raise ValueError(
            f"{name} must be a list of variable indices from 0 to {dim - 1}, got {reprlib.repr(value)}"
        )
    return sorted({int(j) for j in found})
