"""The part of a space that meets the constraints that are known before a run.

Points are in the user's units.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import optimize, sparse

from .._typing import Array
from .space import Space

_EQUAL = 1e-10  # how far an equality may be missed, as a share of the size of its terms
_MARGIN = 1e-9  # likewise, how far inside an inequality a repaired point is put
_ITERATIONS = 20


class Region:
    """Raises ValueError if no point of `space` can be found that meets the `constraints`."""

    def __init__(self, space: Space, constraints: Any) -> None:
        self._space = space
        self._continuous = np.isin(np.arange(space.dim), space.free[~space.whole])
        listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
        for constraint in listed:
            if not isinstance(constraint, optimize.LinearConstraint | optimize.NonlinearConstraint):
                raise TypeError(
                    "input_constraints must be SciPy's LinearConstraint or "
                    f"NonlinearConstraint, got {constraint!r}"
                )
        linear = [c for c in listed if isinstance(c, optimize.LinearConstraint)]
        self._functions = [c for c in listed if c not in linear]
        matrices = [
            np.atleast_2d(c.A.toarray() if sparse.issparse(c.A) else c.A).astype(float) for c in linear
        ]
        if any(A.shape[1] != space.dim or not np.isfinite(A).all() for A in matrices):
            raise ValueError(f"input_constraints: A must have {space.dim} columns of finite numbers")
        self._A = np.vstack([np.zeros((0, space.dim)), *matrices])

        rng = np.random.default_rng(0)
        X = space.from_unit(rng.random((64, space.n_free)))
        self._widths = [_width(c, X) for c in self._functions]
        limits = zip(linear + self._functions, [len(A) for A in matrices] + self._widths)
        self._low, self._high = (
            np.hstack([[np.broadcast_to(b, n) for b in (c.lb, c.ub)] for c, n in limits]) * 1.0
        )
        if not (self._low <= self._high).all():
            raise ValueError(
                "input_constraints: nothing can meet them, as a lower limit is not below its upper one"
            )
        self._size = np.median(np.nan_to_num(np.abs(self._values(X)), posinf=0), axis=0)
        self._size[: len(self._A)] = np.abs(self._A) @ np.median(np.abs(X), axis=0)
        self._size[self._size == 0] = 1
        exact = self._low == self._high
        exact[: len(self._A)] |= ~self._A[:, self._continuous].any(axis=1)  # sums of levels are rounded
        self._check_linear_part()
        for self._loose in (exact, np.ones_like(exact)):  # inequalities may add up to an equality
            if any(len(self.sample(count, rng)) for count in (16, 256)):
                return
        raise ValueError("input_constraints: no point within the bounds was found that meets them all")

    def _values(self, X: Array) -> Array:
        columns = [np.einsum("ij,kj->ik", X, self._A)]
        for constraint, width in zip(self._functions, self._widths):
            with np.errstate(all="ignore"):
                rows = [_value(constraint, x, width) for x in X.copy()]
            columns.append(np.array(rows, dtype=float).reshape(len(X), width))
        return np.hstack(columns)

    def _excess(self, values: Array) -> Array:
        """By how much each constraint is broken, as a share of its size; infinite where it has no value."""
        with np.errstate(invalid="ignore"):
            excess = np.abs(values - np.clip(values, self._low, self._high)) / self._size
        return np.where(np.isfinite(values), np.maximum(excess - _EQUAL * self._loose, 0), np.inf)

    def allows(self, X: Array) -> Array:
        """Mask of the rows that meet every constraint."""
        return np.all(self._excess(self._values(X)) == 0, axis=1)

    def repaired(
        self, X: Array, rng: np.random.Generator, anchor: Array | None = None
    ) -> tuple[Array, Array]:
        """Points near `X`, and the mask of those that meet the constraints.

        If they are steps from an `anchor`, its derivatives serve for all, and the steps are not undone.
        """
        X, allowed = X.copy(), self.allows(X)
        for mend in (self._step_discrete, self._project):
            if (rows := np.flatnonzero(~allowed)).size:
                X[rows] = mend(X[rows], anchor, rng)
                allowed[rows] = self.allows(X[rows])
        return X, allowed

    def _step_discrete(self, X: Array, anchor: Array | None, rng: np.random.Generator) -> Array:
        """Step in one discrete variable, while the continuous ones cannot meet the linear rows."""
        space, A, m = self._space, self._A, len(self._A)
        variables = [j for j in space.free[space.whole].tolist() if A[:, j].any()]
        if not variables:
            return X
        ends = np.array([A * space.lb, A * space.ub])[:, :, self._continuous]
        low, high = (
            self._low[:m] - ends.max(axis=0).sum(axis=1),
            self._high[:m] - ends.min(axis=0).sum(axis=1),
        )

        def miss(sums: Array) -> Array:
            return np.maximum(np.abs(sums - np.clip(sums, low, high)) / self._size[:m] - _EQUAL, 0).sum(
                axis=-1
            )

        widest = np.ptp([space.lb[variables], space.ub[variables]], axis=0).max()
        moves = [
            (j, sign * 4**e)
            for j in variables
            for e in range(1 + int(np.log(widest + 1) / 2))
            for sign in (-1, 1)
        ]
        columns, rows = np.array([j for j, _ in moves]), np.arange(len(X))
        for _ in range(_ITERATIONS + 2 * len(variables)):
            sums = (X[rows] * ~self._continuous) @ A.T
            rows, sums = rows[miss(sums) > 0], sums[miss(sums) > 0]
            if len(rows) == 0:
                break
            targets = np.column_stack([space.stepped(X[rows], j, steps) for j, steps in moves])
            changes = targets - X[rows][:, columns]
            gain = miss(sums)[:, None] - miss(sums[:, None] + changes[..., None] * A.T[columns])
            gain = np.where(changes != 0, (np.maximum(gain, 0) + 1e-9) * rng.uniform(0.3, 1, gain.shape), 0)
            if anchor is not None:
                gain[targets == anchor[columns]] *= 1e-3
            best = gain.argmax(axis=1)
            X[rows, columns[best]] = targets[np.arange(len(rows)), best]
        return X

    def _project(self, X: Array, anchor: Array | None, rng: np.random.Generator) -> Array:
        """Newton's shortest steps onto the constraints that have been broken, within the bounds."""
        space = self._space
        if not self._continuous.any():
            return X
        shared = None if anchor is None else self._derivatives(anchor[None])
        inset = np.minimum(_MARGIN * self._size, (self._high - self._low) / 2) * ~self._loose
        if self._functions:  # Newton's method nears a curved limit from outside
            inset[len(self._A) :] = np.minimum(1e5 * inset, (self._high - self._low) / 4)[len(self._A) :]
        active, movable = np.zeros((len(X), len(inset)), dtype=bool), np.tile(self._continuous, (len(X), 1))
        rows = np.arange(len(X))
        for _ in range(_ITERATIONS):
            values = self._values(X[rows])
            excess = self._excess(values)
            open_ = excess.any(axis=1) & np.isfinite(excess).all(axis=1)
            rows, values = rows[open_], values[open_]
            if len(rows) == 0:
                break
            active[rows] |= (excess[open_] > 0) | (self._low == self._high)
            wanted = (
                (np.clip(values, self._low + inset, self._high - inset) - values) * active[rows] / self._size
            )
            reach = (
                np.where(np.isin(np.arange(space.dim), space.log_var), X[rows], space.ub - space.lb)
                * movable[rows]
            )
            J = self._derivatives(X[rows]) if shared is None else shared
            J = J * reach[:, None] * (active[rows] / self._size)[..., None]
            gram = J @ J.transpose(0, 2, 1)
            gram += (1e-13 * np.einsum("nii->ni", gram) + 1e-30)[..., None] * np.eye(len(inset))
            moved = X[rows] + reach * (np.linalg.solve(gram, wanted[..., None]) * J).sum(axis=1)
            X[rows] = np.clip(moved, space.lb, space.ub)
            movable[rows] &= X[rows] == moved
        return X

    def _derivatives(self, X: Array) -> Array:
        """(n, constraints, dim), by differences towards the middle of the bounds."""
        space, m = self._space, len(self._A)
        J = np.zeros((len(X), len(self._low), space.dim))
        J[:, :m], here = self._A, self._values(X)
        for j in np.flatnonzero(self._continuous) if self._functions else []:
            step = np.copysign(1e-7 * (space.ub[j] - space.lb[j]), space.lb[j] + space.ub[j] - 2 * X[:, [j]])
            with np.errstate(invalid="ignore"):
                J[:, m:, j] = ((self._values(X + step * np.eye(space.dim)[j]) - here) / step)[:, m:]
        return np.nan_to_num(J, posinf=0, neginf=0)

    def _linear_point(self, cost: Array) -> Any:
        space, m = self._space, len(self._A)
        rows = optimize.LinearConstraint(self._A, self._low[:m], self._high[:m])
        box = optimize.Bounds(space.lb, space.ub)
        return optimize.milp(
            cost, integrality=space.discrete, bounds=box, constraints=rows, options={"node_limit": 2000}
        )

    def _check_linear_part(self) -> None:
        if len(self._A) and self._linear_point(np.zeros(self._space.dim)).status == 2:
            raise ValueError("input_constraints: no point within the bounds meets the linear ones")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points of the region from `count` tries. Projected points lie on its rim, so pairs are blended."""
        space = self._space
        X, allowed = self.repaired(space.from_unit(rng.random((count, space.n_free))), rng)
        if len(self._A) and allowed.mean() < 0.1:
            costs = rng.normal(size=(min(count, 16), space.dim)) / np.maximum(space.ub - space.lb, 1e-300)
            corners = [x for cost in costs if (x := self._linear_point(cost).x) is not None]
            X, allowed = self.repaired(
                np.vstack([X[allowed], space.nearest(np.reshape(corners, (-1, space.dim)))]), rng
            )
        if not allowed.any():
            return X[allowed]
        rim, share = X[allowed], rng.random((count, 1))
        first, second = rim[rng.integers(len(rim), size=(2, count))]
        blends, allowed = self.repaired(space.nearest(share * first + (1 - share) * second), rng)
        return np.vstack([blends[allowed], rim[: max(count - allowed.sum(), count // 8)]]) + 0.0


def _width(constraint: Any, X: Array) -> int:
    """How many values a constraint has. It may be undefined in a part of the box."""
    for x in X:
        try:
            with np.errstate(all="ignore"):
                return np.size(constraint.fun(x.copy()))
        except (ArithmeticError, ValueError) as error:
            cause = error
    raise ValueError(f"input_constraints: a function fails wherever it is tried: {cause!r}") from cause


def _value(constraint: Any, x: Array, width: int) -> Any:
    try:
        return np.ravel(constraint.fun(x))
    except (ArithmeticError, ValueError):
        return np.full(width, np.nan)
