"""Linear programs over a space, in units that suit the solver."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from .._typing import Array
from .space import Space

#: HiGHS drops factors below 1e-9, refuses those above 1e15, takes 1e20 for infinity, and works to 1e-7.
#: Numbers of these sizes are far from all that, and are left as they are.
_MODERATE = (1e-3, 1e6)
_NODES = 2000  # of a search for whole numbers, which keeps it to about a second
_INFEASIBLE = 2  # SciPy's status
_FAR = 1e3  # widths of the window; with more, HiGHS could not tell the points within it apart


class LinearProgram:
    """The points of `space` with ``low <= A @ x <= high``.

    A variable with millions of whole values counts as continuous, and so does one with levels.
    """

    def __init__(self, space: Space, A: Array, low: Array, high: Array) -> None:
        lb, ub = finite_bounds(space)
        self._widths = ub - lb
        self._whole = space.discrete & (self._widths <= _MODERATE[1])
        self._units = np.where(self._whole, 1.0, _units(self._widths))
        shifted = (self._units != 1) | (self._widths == 0) | (np.abs(lb) > _MODERATE[1])
        self._origin = np.where(shifted, lb, 0.0)
        self._box = optimize.Bounds((lb - self._origin) / self._units, (ub - self._origin) / self._units)

        factors = A * self._units * (self._widths > 0)
        row_units = _units(np.abs(factors).max(axis=1))
        # A row that its variables can hardly move must not fail by the rounding of its constant part.
        slack = 4 * np.finfo(float).eps * (np.abs(A) @ np.abs(self._origin))
        constant = A @ self._origin
        self._rows = optimize.LinearConstraint(
            factors / row_units[:, None],
            (low - constant - slack) / row_units,
            (high - constant + slack) / row_units,
        )

    def is_infeasible(self) -> bool:
        """Whether it is proven that there is no such point."""
        return bool(self._solved(np.zeros(len(self._widths))).status == _INFEASIBLE)

    def corner(self, direction: Array) -> Array | None:
        """The point that lies furthest against a `direction` of the unit cube, if one is found."""
        cost = direction * self._units / np.where(self._widths > 0, self._widths, np.inf)
        x = self._solved(cost).x
        return None if x is None else self._origin + self._units * x

    def _solved(self, cost: Array) -> optimize.OptimizeResult:
        return optimize.milp(
            cost,
            integrality=self._whole,
            bounds=self._box,
            constraints=self._rows,
            options={"node_limit": _NODES},
        )


def finite_bounds(space: Space) -> Array:
    """The bounds (2, dim), but in loose variables no farther than a search needs to look for a start."""
    far = space.window + np.outer([-_FAR, _FAR], np.ptp(space.window, axis=0) * space.loose)
    return np.clip(far, space.lb, space.ub)


def _units(sizes: Array) -> Array:
    """1 for each size that is moderate or zero, and else the size itself."""
    extreme = (sizes > 0) & ((sizes < _MODERATE[0]) | (sizes > _MODERATE[1]))
    return np.where(extreme, sizes, 1.0)
