"""The part of a space that meets the constraints that are known before a run.

Points are in the user's units.
"""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from scipy import optimize, sparse

from .._typing import Array
from .linear_programs import LinearProgram, finite_bounds
from .space import Space

# Each constraint has a size, which is that of its terms. These are shares of it.
_EQUAL = 1e-10  # by which an equality may be missed
_MARGIN = 1e-9  # how far inside a linear inequality a repaired point is put
_CURVED_MARGIN = 1e5  # times as far for a nonlinear one, whose limit Newton's method nears from outside

_DETAIL = 1e3  # a constraint's size is at most so many times its limit, and so many times its range
_WHOLE_DETAIL = 1e7  # and so many times a whole number's step, which no tolerance may then hide
_ROUNDING = 8 * np.finfo(float).eps  # of a sum, as a share of its terms
_ITERATIONS = 20
_WIDE = 1e4  # the range of a whole number that a few short steps do not cross
_PROBES = 64  # random points at which the sizes are measured
_DIFFERENCE = 1e-7  # the step of a derivative, as a share of the variable's range
_CORNERS = 16  # linear programs that are solved where fewer than `_RARE` of the random points can be repaired
_RARE = 0.1


class Strict:
    """Marks a constraint whose values must not reach its limits."""


class StrictLinear(Strict, optimize.LinearConstraint):
    """``lb < A @ x < ub``."""


class StrictNonlinear(Strict, optimize.NonlinearConstraint):
    """``lb < fun(x) < ub``."""


class Region:
    """Raises ValueError if no point of `space` can be found that meets the `constraints`.

    Each value of a constraint is a row. The linear rows come first.
    """

    def __init__(self, space: Space, constraints: Any) -> None:
        self._space = space
        self._continuous = np.isin(np.arange(space.dim), space.free[~space.whole])
        linear, self._functions = _by_kind(constraints)
        matrices = [_matrix(constraint, space.dim) for constraint in linear]
        self._A = np.vstack([np.zeros((0, space.dim)), *matrices])

        rng = np.random.default_rng(0)
        X = space.from_unit(rng.random((_PROBES, space.n_free)))
        self._widths = [_width(constraint, X) for constraint in self._functions]
        counted = list(zip(linear + self._functions, [len(A) for A in matrices] + self._widths))
        self._low = np.hstack([np.broadcast_to(c.lb, count) for c, count in counted]).astype(float)
        self._high = np.hstack([np.broadcast_to(c.ub, count) for c, count in counted]).astype(float)
        self._size = self._sizes(X)
        strict = np.hstack([np.full(count, isinstance(c, Strict)) for c, count in counted])
        self._keep_off_limits(strict, X)
        if not (self._low <= self._high).all():
            raise ValueError(
                "input_constraints: nothing can meet them, as a lower limit is not below its upper one"
            )
        self._find_a_point(rng)

    def within(self, space: Space) -> Region:
        """The same constraints with the same tolerances, for a `space` with another window."""
        region = copy.copy(self)
        region._space = space
        return region

    def _sizes(self, X: Array) -> Array:
        """The size of each row's terms at the points `X`, unless the row asks for finer detail than that."""
        space, linear = self._space, slice(len(self._A))
        sizes = np.median(np.nan_to_num(np.abs(self._values(X)), posinf=0), axis=0)
        factors = np.abs(self._A)
        sizes[linear] = factors @ np.median(np.abs(X), axis=0)
        sizes[sizes == 0] = 1
        stepping = np.where(space.discrete & (factors > 0), factors, np.inf).min(axis=1)
        for most in (
            _DETAIL * np.abs(self._low[linear]),
            _DETAIL * np.abs(self._high[linear]),
            _DETAIL * factors @ np.ptp(space.window, axis=0),
            _WHOLE_DETAIL * np.where(factors[:, self._continuous].any(axis=1), np.inf, stepping),
        ):
            sizes[linear] = np.where(most > 0, np.minimum(sizes[linear], most), sizes[linear])
        return sizes

    def _keep_off_limits(self, strict: Array, X: Array) -> None:
        """Move the limits of the `strict` rows inwards, by more than any tolerance."""
        gaps = np.maximum(_MARGIN * self._size, 4 * np.median(self._rounding(X), axis=0))
        self._low[strict] += gaps[strict]
        self._high[strict] -= gaps[strict]

    def _find_a_point(self, rng: np.random.Generator) -> None:
        """Settle which rows get a tolerance: as few as lets some point meet them all."""
        equalities = self._low == self._high
        equalities[: len(self._A)] |= ~self._A[:, self._continuous].any(axis=1)  # sums of levels are rounded
        for loose in (equalities, np.ones_like(equalities)):  # inequalities may add up to an equality
            self._loose = loose
            for tries in (16, 256):
                if len(self.sample(tries, rng)):
                    return
                if len(self._A) and self._linear_program().is_infeasible():
                    raise ValueError("input_constraints: no point within the bounds meets the linear ones")
        raise ValueError("input_constraints: no point within the bounds was found that meets them all")

    def _linear_program(self) -> LinearProgram:
        linear = slice(len(self._A))
        return LinearProgram(self._space, self._A, self._low[linear], self._high[linear])

    def _values(self, X: Array) -> Array:
        columns = [np.einsum("ij,kj->ik", X, self._A)]
        for constraint, width in zip(self._functions, self._widths):
            with np.errstate(all="ignore"):
                rows = [_value(constraint, x, width) for x in X.copy()]
            columns.append(np.array(rows, dtype=float).reshape(len(X), width))
        return np.hstack(columns)

    def _rounding(self, X: Array) -> Array:
        """How far rounding may move each row's value at the points `X`. Of a function that is not known."""
        return np.hstack([_ROUNDING * np.abs(X) @ np.abs(self._A).T, np.zeros((len(X), sum(self._widths)))])

    def _excess(self, X: Array, values: Array) -> Array:
        """By how much each row is broken, as a share of its size; infinite where it has no value."""
        with np.errstate(invalid="ignore"):
            excess = np.abs(values - np.clip(values, self._low, self._high)) / self._size
        tolerance = np.maximum(_EQUAL, self._rounding(X) / self._size) * self._loose
        return np.where(np.isfinite(values), np.maximum(excess - tolerance, 0), np.inf)

    def allows(self, X: Array) -> Array:
        """Mask of the points that meet every constraint."""
        return np.all(self._excess(X, self._values(X)) == 0, axis=1)

    def repaired(
        self, X: Array, rng: np.random.Generator, anchor: Array | None = None
    ) -> tuple[Array, Array]:
        """Points near `X`, and the mask of those that meet the constraints.

        If they are steps from an `anchor`, its derivatives serve for all, and the steps are not undone.
        """
        X = X.copy()
        allowed = self.allows(X)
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
        ends = (A * finite_bounds(space)[:, None])[:, :, self._continuous]
        low = self._low[:m] - ends.max(axis=0).sum(axis=1)
        high = self._high[:m] - ends.min(axis=0).sum(axis=1)

        def miss(sums: Array) -> Array:
            excess = np.abs(sums - np.clip(sums, low, high)) / self._size[:m]
            return np.maximum(excess - _EQUAL, 0).sum(axis=-1)

        widest = np.ptp(space.window[:, variables], axis=0).max()
        lengths = [4.0**power for power in range(1 + int(np.log(widest + 1) / 2))]
        rounds = _ITERATIONS + 2 * len(variables)
        if widest > _WIDE:  # such a variable needs steps as long as its range, and several of each length
            lengths = [2.0**power for power in range(1 + int(np.log2(widest)))]
            rounds += len(lengths) * len(variables)
        moves = [(j, sign * length) for j in variables for length in lengths for sign in (-1, 1)]
        columns = np.array([j for j, _ in moves])
        rows = np.arange(len(X))
        for _ in range(rounds):
            sums = (X[rows] * ~self._continuous) @ A.T
            rows, sums = rows[miss(sums) > 0], sums[miss(sums) > 0]
            if len(rows) == 0:
                break
            targets = np.column_stack([space.stepped(X[rows], j, steps) for j, steps in moves])
            changes = targets - X[rows][:, columns]
            gain = miss(sums)[:, None] - miss(sums[:, None] + changes[..., None] * A.T[columns])
            if widest > _WIDE:  # long steps that end at a bound would take all points to the same corner
                gain[space.discrete[columns] & (changes != [steps for _, steps in moves])] = 0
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
        active = np.zeros((len(X), len(self._low)), dtype=bool)
        movable = np.tile(self._continuous, (len(X), 1))
        left = np.arange(len(X))  # the points that still break a constraint
        for _ in range(_ITERATIONS):
            values = self._values(X[left])
            excess = self._excess(X[left], values)
            broken = excess.any(axis=1) & np.isfinite(excess).all(axis=1)
            left, values = left[broken], values[broken]
            if len(left) == 0:
                break
            active[left] |= (excess[broken] > 0) | (self._low == self._high)
            inset = self._inset(X[left])
            targets = np.clip(values, self._low + inset, self._high - inset)
            wanted = (targets - values) * active[left] / self._size
            reach = np.where(space.logarithmic, X[left], np.ptp(space.window, axis=0)) * movable[left]
            J = self._derivatives(X[left]) if shared is None else shared
            J = J * reach[:, None] * (active[left] / self._size)[..., None]
            moved = X[left] + reach * _shortest_steps(J, wanted)
            X[left] = np.clip(moved, space.lb, space.ub)
            movable[left] &= X[left] == moved
        return X

    def _inset(self, X: Array) -> Array:
        """How far inside each row's limits a repair of the points `X` aims."""
        room = self._high - self._low
        inset = np.minimum(np.maximum(_MARGIN * self._size, self._rounding(X)), room / 2) * ~self._loose
        curved = slice(len(self._A), None)
        inset[:, curved] = np.minimum(_CURVED_MARGIN * inset[:, curved], room[curved] / 4)
        return inset

    def _derivatives(self, X: Array) -> Array:
        """(points, rows, variables), by differences towards the middle of the window."""
        space, m = self._space, len(self._A)
        J = np.zeros((len(X), len(self._low), space.dim))
        J[:, :m] = self._A
        here = self._values(X)
        for j in np.flatnonzero(self._continuous) if self._functions else []:
            low, high = space.window[:, j]
            step = np.copysign(_DIFFERENCE * (high - low), low + high - 2 * X[:, [j]])
            nearby = X.copy()
            nearby[:, [j]] += step
            with np.errstate(invalid="ignore"):
                J[:, m:, j] = ((self._values(nearby) - here) / step)[:, m:]
        return np.nan_to_num(J, posinf=0, neginf=0)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points of the region from `count` tries. Projected points lie on its rim, so pairs are blended."""
        space = self._space
        X, allowed = self.repaired(space.from_unit(rng.random((count, space.n_free))), rng)
        if len(self._A) and allowed.mean() < _RARE:
            X, allowed = self.repaired(np.vstack([X[allowed], self._corners(min(count, _CORNERS), rng)]), rng)
        rim = X[allowed]
        if len(rim) == 0:
            return rim
        share = rng.random((count, 1))
        first, second = rim[rng.integers(len(rim), size=(2, count))]
        blends, allowed = self.repaired(space.nearest(share * first + (1 - share) * second), rng)
        from_rim = max(count - allowed.sum(), count // 8)
        return np.vstack([blends[allowed], rim[:from_rim]]) + 0.0

    def _corners(self, count: int, rng: np.random.Generator) -> Array:
        """Up to `count` random corners of the linear constraints."""
        program = self._linear_program()
        corners = map(program.corner, rng.normal(size=(count, self._space.dim)))
        found = [corner for corner in corners if corner is not None]
        return self._space.nearest(np.reshape(found, (-1, self._space.dim)))


def _shortest_steps(J: Array, wanted: Array) -> Array:
    """For each point, the shortest step with ``J @ step == wanted``. A slight ridge allows dependent rows."""
    gram = J @ J.transpose(0, 2, 1)
    ridge = 1e-13 * np.einsum("nii->ni", gram) + 1e-30
    gram += ridge[..., None] * np.eye(J.shape[1])
    return (np.linalg.solve(gram, wanted[..., None]) * J).sum(axis=1)


def _by_kind(constraints: Any) -> tuple[list[Any], list[Any]]:
    """The linear constraints, and the others."""
    listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    for constraint in listed:
        if not isinstance(constraint, optimize.LinearConstraint | optimize.NonlinearConstraint):
            expected = "SciPy's LinearConstraint or NonlinearConstraint"
            raise TypeError(f"input_constraints must be {expected}, got {constraint!r}")
    linear = [constraint for constraint in listed if isinstance(constraint, optimize.LinearConstraint)]
    return linear, [constraint for constraint in listed if constraint not in linear]


def _matrix(constraint: Any, dim: int) -> Array:
    A = np.atleast_2d(constraint.A.toarray() if sparse.issparse(constraint.A) else constraint.A).astype(float)
    if A.shape[1] != dim or not np.isfinite(A).all():
        raise ValueError(f"input_constraints: A must have {dim} columns of finite numbers")
    return A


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
