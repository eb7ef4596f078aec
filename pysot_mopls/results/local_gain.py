"""How much could still be gained near a point, by polynomial models of the runs around it.

A search that has stalled in a narrow valley gains as little as one that has arrived. They differ in what a
model promises: along the valley it still slopes down, or the runs lie too close together to tell.

Models of several degrees are fitted to several neighbourhoods, and each is minimized within a box around the
point. A model's uncertainty comes from the wild bootstrap (Wu 1986, Annals of Statistics 14): it is fitted
again with its leave-one-out errors added under random signs. A point has *settled* only if one model and all
its refits promise little. A direction that the runs have not explored makes the refits disagree.

Notation: ``S`` (m, d) are the offsets of the runs from the point, each variable in units of its size. Gains
are counted in tolerances, so a gain above 1 is worth having. A model's first k functions are objectives,
which are 0 at the point. The others are constraints.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from .._typing import Array
from ..numerics.quadratics import Quadratics
from ..problem import windows
from .findings import Findings

# How far a model is followed, in sizes. Gauss-Newton's is not bent by errors, and holds farther.
_REACH = 0.2
_REACH_OF_RESIDUALS = 1.0

_MOST_VARIABLES = 60  # with more, minimizing the models would keep a summary waiting
_MOST_RUNS = 400  # in one fit
_MOST_RESIDUALS = 20_000_000  # of all those runs together, which bounds the memory
_RUNS_PER_TERM = (1.5, 2.5, 5, 12)  # the neighbourhoods
_SPARE_RUNS = 3  # on top of those, so that the smallest model has errors to learn from
_FAR_MORE_EXACT = 10  # times, by which a model's error is less than that of one which it overrules
_REFITS = 12
_CAUTION = 1.5  # times the errors that a fit shows, since the terms that it lacks also bias it
_DEGENERATE = 1e-9  # the ratio of singular values below which the runs do not span a direction
_ON_PLANE = 1e-7  # the same for an equality, which runs may miss by a little
_ASLANT = 0.1  # the cosine from which a run lies downhill; one along a wall may seem to, by a slope's error
_NO_EFFECT = 1e-3  # tolerances
_HEAPED = 1e-4  # sizes, within which runs lie upon each other
_ON_BOUND = 1e-3  # of a variable's window
_FEWEST_AGREEING = 10  # points of a front, which can show that a variable belongs on its bound


class Terms(Enum):
    """Those of a polynomial. Each value is the share of the variation that its errors may have."""

    SLOPES = 0.3
    SQUARES = 0.1  # without mixed terms, it must fit well: otherwise it would take a valley for a bowl
    ALL = 0.5

    def pairs(self, d: int) -> tuple[Array, Array]:
        """The two variables of each term of the second degree."""
        if self is Terms.ALL:
            first, second = np.triu_indices(d)
        else:
            first = second = np.arange(d if self is Terms.SQUARES else 0)
        return first, second


class Promise(NamedTuple):
    """What the models say of a point.

    All of them promise the `expected` gain, and all their refits too the `sure` one; both are NaN if no model
    fits. The `idle` variables have no effect there. The point may then lie on a plateau, so it has
    not `settled`.
    """

    settled: bool = False
    expected: float = np.nan
    sure: float = np.nan
    idle: Array = np.zeros(0, dtype=int)


class NearbyRuns:
    """The `usable` runs around the point in a `row`, which share its choices and its `held` variables.

    Attributes
    ----------
    variables, rows : ndarray of int
        The variables that a model has, and the runs that it may be fitted to.
    S : ndarray
        The offsets of those runs.
    is_close : ndarray of bool
        Whether each lies within one size in the loose variables.
    """

    def __init__(
        self, run: Findings, row: int, usable: Array | bool = True, held: Array | bool = False
    ) -> None:
        space = run.space
        self.run = run
        self.row = row
        x = run.X[row]
        is_choice = np.isin(np.arange(space.dim), space.cat_var)
        alike = ((x == run.X) | ~is_choice).all(axis=1)
        if np.any(held):
            alike &= (np.abs(run.X - x) <= _ON_BOUND * np.ptp(space.window, axis=0))[:, held].all(axis=1)
        self.variables = np.flatnonzero((space.lb < space.ub) & ~is_choice & ~np.asarray(held))
        self.rows = np.flatnonzero(alike & usable & run.is_scored)
        self._origin = windows.warped(space, x)
        self._sizes = _sizes(run, x)[self.variables]
        self.S = self._offsets(run.X[self.rows])
        self.is_close = np.abs(self.S[:, space.loose[self.variables]]).max(axis=1, initial=0) <= 1
        self.distances = np.linalg.norm(self.S, axis=1)

    def _offsets(self, X: Array) -> Array:
        return (windows.warped(self.run.space, X) - self._origin)[..., self.variables] / self._sizes

    def axes(self) -> Array:
        """Orthonormal columns along which the point may move.

        If a search has never left a plane, an equality holds it there. That shows in a journal too, which has
        no known constraints.
        """
        S = self.S / np.maximum(self.distances, 1)[:, None]  # or one far run would be a line of its own
        spreads = np.linalg.norm(S, axis=0)
        d = len(spreads)
        if not self.run.has_searched or len(S) <= 2 * d or not spreads.all():
            return np.eye(d)
        spanned = linalg.orth((S / spreads).T, _ON_PLANE)
        return np.eye(d) if spanned.shape[1] == d else np.linalg.qr(spreads[:, None] * spanned)[0]

    def has_run_downhill(self, slopes: Array) -> bool:
        """Whether any run lies in a direction in which all `slopes` (k, d) fall.

        If none does, the way may be barred: by failures, or by a known constraint that a journal lacks.
        """
        apart = self.distances > _HEAPED
        lengths = np.outer(self.distances[apart], np.linalg.norm(slopes, axis=1))
        return bool((self.S[apart] @ slopes.T < -_ASLANT * lengths).all(axis=1).any())

    def least_rise(self, values: Array, distance: float) -> float:
        """By how much the `values` rise at that `distance` in the flattest direction, if they are a bowl."""
        corner = np.sqrt(len(self.variables))  # one size away in every variable
        beyond = (self.distances >= distance) & (self.distances <= corner)
        if beyond.sum() <= 2 * len(self.variables):
            return 0
        rises = (values[self.rows] - values[self.row])[beyond] * (distance / self.distances[beyond]) ** 2
        return float(max(rises.min(), 0))

    def steps(self, reach: float) -> _Steps:
        """Those within that `reach` and the bounds."""
        space, x = self.run.space, self.run.X[self.row]
        whole = space.whole[np.searchsorted(space.free, self.variables)]
        low, high = np.where(whole, 0, self._offsets(np.array([space.lb, space.ub])).clip(-reach, reach))
        neighbours = np.tile(x, (2, whole.sum(), 1))
        for place, j in enumerate(self.variables[whole]):
            neighbours[:, place, j] = [space.stepped(x[None], j, step)[0] for step in (-1, 1)]
        untried = [
            other for other in neighbours.reshape(-1, space.dim) if (other != self.run.X).any(axis=1).all()
        ]
        return _Steps(low, high, self._offsets(np.reshape(untried, (-1, space.dim))), self._allowed)

    def _allowed(self, S: Array) -> Array:
        space = self.run.space
        if space.region is None:
            return S
        X = np.tile(self._origin, (len(S), 1))
        X[:, self.variables] += S * self._sizes
        X = space.nearest(windows.unwarped(space, X))
        X, allowed = space.region.repaired(X, np.random.default_rng(0), self.run.X[self.row])
        return np.where(allowed[:, None], self._offsets(X), 0)

    def has_other_choices(self) -> bool:
        """Whether each choice of each categorical variable has been tried nearby. No model knows of them."""
        run, space = self.run, self.run.space
        X = np.vstack([run.X, *(failure.x for failure in run.failures)])
        if run.fX.shape[1] == 1:  # along a front, each choice may have a stretch of its own
            X = X[np.abs(self._offsets(X)).max(axis=1, initial=0) <= _REACH]
        return all(len(np.unique(X[:, j])) > space.ub[j] - space.lb[j] for j in space.cat_var)

    def idle(self, effects: Array) -> Array:
        """The variables whose `effects` are nil, unless that is harmless.

        Within bounds that are meant, the search has looked beyond a plateau. Nor does a variable matter that
        has no effect on a fit which is good enough, or on one of several objectives.
        """
        is_idle = effects < _NO_EFFECT
        if self.run.fit.is_reached if self.run.fit else self.run.fX.shape[1] > 1:
            return self.variables[:0]
        return self.variables[is_idle & (self.run.space.loose[self.variables] | is_idle.all())]


def _sizes(run: Findings, x: Array) -> Array:
    """Each variable's magnitude at `x` or at the first guess, at most its range. With neither, it is 1."""
    space = run.space
    at_guess = np.zeros(space.dim) if run.x0 is None else windows.own_reach(space, run.x0)
    sizes = np.maximum(windows.own_reach(space, x), np.where(at_guess > 0, at_guess, 1))
    return np.minimum(sizes, np.ptp(windows.warped(space, run.bounds.T), axis=0))


def pinned(run: Findings, front: Array) -> Array:
    """Mask of the variables that most rows of a `front` have on one bound, though others were tried.

    Few runs lie off that bound, so a model could not show what the front itself does.
    """
    space = run.space
    margin = _ON_BOUND * np.ptp(space.window, axis=0)
    on_bound = np.abs(run.X[:, None] - run.bounds.T) <= margin
    is_agreed = on_bound[front].mean(axis=0) > 0.75
    return (is_agreed & ~on_bound.all(axis=0)).any(axis=0) & (len(front) >= _FEWEST_AGREEING)


class _Steps(NamedTuple):
    """The steps that may be taken from the point.

    They lie between `low` and `high`. A discrete variable takes only the `jumps`, each a row. `allowed` moves
    steps into the known constraints.
    """

    low: Array
    high: Array
    jumps: Array
    allowed: Callable[[Array], Array]

    def unbarred(self, slopes: Array) -> Array:
        """The `slopes`, but for those that fall towards a bound on which the point lies."""
        return slopes * (np.where(slopes > 0, -self.low, self.high) > _HEAPED)


class _Fit:
    """A least-squares polynomial of each column of `Y`. It varies only along the `axes`.

    Near runs count more, unless the errors are noise.
    """

    def __init__(self, S: Array, axes: Array, Y: Array, k: int, terms: Terms, noisy: bool) -> None:
        self._basis = axes @ _whitening(S @ axes, rotate=terms is not Terms.SQUARES)
        Z = S @ self._basis
        self._pairs = first, second = terms.pairs(Z.shape[1])
        distances = np.linalg.norm(Z, axis=1)
        degree = 1 if terms is Terms.SLOPES else 2
        power = 0 if noisy else degree + 1  # with which Taylor's remainder grows
        weights = 1 / (1 + (distances / np.median(distances[distances > 0])) ** power)[:, None]
        design = np.column_stack([np.ones(len(Z)), Z, Z[:, first] * Z[:, second]])
        left, singular, right = _svd(weights * design)
        self._solver = (right.T / singular) @ left.T
        Y = weights * Y
        self.coefficients = self._solver @ Y
        leverages = (left**2).sum(axis=1, keepdims=True)
        self._errors = (Y - left @ (left.T @ Y)) / np.maximum(1 - leverages, _DEGENERATE)
        variation = Y - weights * (weights.T @ Y) / (weights.T @ weights)
        #: The share of the variation in the first `k` columns that it misses.
        self.error = np.linalg.norm(self._errors[:, :k]) / (np.linalg.norm(variation[:, :k]) or 1)

    def shifts(self) -> Iterator[Array]:
        """No change of the coefficients, and then that of each refit. Those come in opposite pairs."""
        yield np.zeros_like(self.coefficients)
        for signs in np.random.default_rng(0).choice([-1, 1], (_REFITS // 2, len(self._errors), 1)):
            shift = _CAUTION * self._solver @ (signs * self._errors)
            yield shift
            yield -shift

    def slopes(self, coefficients: Array) -> Array:
        """Those (k, d) of the polynomials with these `coefficients`, at the point."""
        return (self._basis @ coefficients[1 : 1 + self._basis.shape[1]]).T

    def quadratics(self, here: Array, coefficients: Array) -> Quadratics:
        """The polynomials with these `coefficients`, but with the values `here` at the point."""
        d = self._basis.shape[1]
        half = np.zeros((len(here), d, d))
        half[:, self._pairs[0], self._pairs[1]] = coefficients[1 + d :].T
        return Quadratics(here, coefficients[1 : 1 + d].T, half + half.swapaxes(1, 2)).along(self._basis)


def _svd(A: Array) -> tuple[Array, Array, Array]:
    """Raises LinAlgError unless the columns of `A` are independent."""
    left, singular, right = np.linalg.svd(A, full_matrices=False)
    if not singular[-1] > _DEGENERATE * singular[0]:
        raise np.linalg.LinAlgError("the runs do not span every direction")
    return left, singular, right


def _whitening(S: Array, rotate: bool) -> Array:
    """The matrix after which the offsets spread alike in every direction, or only along every axis."""
    spreads = np.linalg.norm(S, axis=0)
    spreads[spreads == 0] = 1
    _, singular, right = _svd(S / spreads)
    return right.T / singular / spreads[:, None] if rotate else np.diag(1 / spreads)


def _fits(
    around: NearbyRuns, some: Array | slice, orders: Sequence[Array], Y: Array, k: int
) -> Iterator[_Fit]:
    """Models of `Y`, which has a row for `some` of the runs, on the first ones in each of the `orders`.

    Most of those must be close, and a model must be good in the first `k` columns.
    """
    S, is_close, noisy = around.S[some], around.is_close[some], bool(around.run.goals.noisy)
    axes = around.axes()
    d = axes.shape[1]
    most = min(len(S), _MOST_RUNS)
    for terms in Terms if d else ():
        n_terms = 1 + d + len(terms.pairs(d)[0])
        counts = [int(share * n_terms) + _SPARE_RUNS for share in _RUNS_PER_TERM]
        for count in sorted({min(count, most) for count in counts if most >= counts[0]}):
            for rows in (order[:count] for order in orders):
                if len(rows) < counts[0] or is_close[rows].mean() <= 0.5 or not np.isfinite(Y[rows]).all():
                    continue
                if np.abs(S[rows]).max() < _HEAPED and np.abs(Y[rows]).max() < _DEGENERATE:
                    continue  # what is flat here is only rounding
                try:
                    fit = _Fit(S[rows], axes, Y[rows], k, terms, noisy)
                except np.linalg.LinAlgError:
                    continue
                if noisy or fit.error <= terms.value:
                    yield fit


def _orders(distances: Array, rises: Array | None) -> list[Array]:
    """Ways to rank the runs: by their distance, and by their `rises`, which follows a valley however it lies.

    A search that has arrived heaps runs upon the point, which tell nothing of its surroundings. So each way
    comes again without those.
    """
    orders = []
    for keys, least in [(distances, _HEAPED), (rises, _NO_EFFECT)]:
        if keys is not None:
            order = np.argsort(keys, kind="stable")
            apart = keys[order] > least
            apart[0] = True
            orders += [order] if (~apart).sum() < _SPARE_RUNS else [order, order[apart]]
    return orders


def of_objectives(around: NearbyRuns, tolerances: Mapping[int, float]) -> Promise:
    """What could be gained at once in all the objectives that have `tolerances`, within the constraints."""
    if len(around.variables) > _MOST_VARIABLES:
        return Promise()
    run = around.run
    F = run.goals.flip(run.fX)[:, list(tolerances)]
    F = (F[around.rows] - F[around.row]) / list(tolerances.values())
    Y = np.hstack([F, run.gX[around.rows] - run.gX[around.row]])
    orders = _orders(around.distances, np.abs(F[:, 0]) if run.fX.shape[1] == 1 else None)
    here = np.append(np.zeros(len(tolerances)), run.mean_gX[around.row])

    def versions(fit: _Fit) -> list[Quadratics]:
        return [fit.quadratics(here, fit.coefficients + shift) for shift in fit.shifts()]

    fits = _fits(around, slice(None), orders, Y, len(tolerances))
    return _promise(around, len(tolerances), fits, versions, _REACH)


def of_residuals(
    around: NearbyRuns, totals: Array, residuals: Callable[[int], Array], tolerance: float
) -> Promise:
    """What Gauss-Newton could gain in the `totals`, which are each row's sum of squared `residuals`."""
    if len(around.variables) > _MOST_VARIABLES:
        return Promise()
    rises = (totals[around.rows] - totals[around.row]) / tolerance
    most = min(_MOST_RUNS, _MOST_RESIDUALS // len(residuals(around.row)))
    best = np.argsort(rises, kind="stable")
    heaped = np.count_nonzero(rises <= _NO_EFFECT)
    best = np.delete(best, slice(most // 2, heaped))[:most]
    R = np.array([residuals(row) for row in around.rows[best]]) / np.sqrt(tolerance)
    R = np.transpose(np.linalg.qr(R.T, "r"))  # the same lengths and angles, in fewer columns

    def gauss_newton(J: Array, errors: Array) -> Quadratics:
        """Errors in the slopes `J` pass for curvature, and would hide a valley. So they are taken off it."""
        curvatures, directions = np.linalg.eigh(J.T @ J - errors.T @ errors)
        H = 2 * (directions * np.maximum(curvatures, 0)) @ directions.T
        return Quadratics(np.zeros(1), 2 * (R[0] @ (J + errors))[None], H[None])

    def versions(fit: _Fit) -> list[Quadratics]:
        return [gauss_newton(fit.slopes(fit.coefficients), fit.slopes(shift)) for shift in fit.shifts()]

    orders = _orders(around.distances[best], rises[best])
    fits = _fits(around, best, orders, R - R[0], R.shape[1])
    return _promise(around, 1, fits, versions, _REACH_OF_RESIDUALS, most=R[0] @ R[0])


def _promise(
    around: NearbyRuns,
    k: int,
    fits: Iterable[_Fit],
    versions: Callable[[_Fit], list[Quadratics]],
    reach: float,
    most: float = np.inf,
) -> Promise:
    """From the `versions` of some `fits`: a model, and then its refits. No gain exceeds the `most`.

    A wide fit takes the bend of a valley for its end. So a far more exact one can overrule it.
    """
    steps = around.steps(reach)

    def gain(model: Quadratics, candidates: Array | None) -> float:
        return min(np.inf if candidates is None else _gain(model, k, candidates), most)

    found = Promise()
    most_error = np.inf
    for fit in fits:
        model, *refits = versions(fit)
        candidates = _candidates(model, k, steps)
        expected = gain(model, candidates)
        may_settle = expected <= 1 and fit.error <= most_error
        if may_settle and all(gain(refit, _candidates(refit, k, steps)) <= 1 for refit in refits):
            effects = reach * np.abs(model.slopes[0]) + reach**2 * np.abs(model.curvatures[0].diagonal())
            idle = around.idle(effects)
            return Promise(not idle.size and around.has_other_choices(), expected, 0, idle)
        sure = 0.0
        if candidates is not None and around.has_run_downhill(steps.unbarred(model.slopes[:k])):
            sure = min(gain(refit, candidates) for refit in refits)
        if expected > 1:
            most_error = min(most_error, _FAR_MORE_EXACT * float(fit.error))
        found = Promise(False, np.fmin(found.expected, expected), np.fmin(found.sure, sure))
    return found


def _gain(model: Quadratics, k: int, steps: Array) -> float:
    """The most by which one of the `steps` lowers all objectives, within the constraints."""
    values = model.here + model.changes(steps)
    margin = 1e-7 * np.linalg.norm(model.slopes[k:], axis=1)  # within which the solver keeps them
    feasible = (values[:, k:] <= margin).all(axis=1)
    return float(-values[feasible, :k].max(axis=1).min(initial=0))


def _candidates(model: Quadratics, k: int, steps: _Steps) -> Array | None:
    """The steps worth trying; None if the solver fails. Known constraints may favour a short one."""
    best = _best_step(model, k, steps)
    return None if best is None else steps.allowed(np.vstack([best, best / 4, steps.jumps]))


def _best_step(model: Quadratics, k: int, steps: _Steps) -> Array | None:
    """The continuous step of the largest common gain; None if the solver fails."""
    step = np.zeros(len(steps.low))
    moves = steps.low < steps.high
    if not moves.any():
        return step
    g, H = model.slopes[:, moves], model.curvatures[:, moves][:, :, moves]
    # In these coordinates y, with s = B y, the narrowest valley is round.
    curvatures, directions = np.linalg.eigh(H[:k].sum(axis=0))
    B = directions / np.sqrt(np.abs(curvatures) + 1 / _REACH**2)
    slopes = np.linalg.norm(g @ B, axis=1)
    unit = max(slopes[:k].max(), 1)  # so that a gain of millions is solved for like one of 1
    B = B * unit
    scales = np.concatenate([np.full(k, unit**2), np.where(slopes[k:] > 0, slopes[k:] * unit, 1)])
    scaled = Quadratics(model.here / scales, g / scales[:, None], H / scales[:, None, None]).along(B.T)
    is_objective = (np.arange(len(g)) < k).astype(float)
    lengths = np.linalg.norm(B, axis=1)
    low, high = steps.low[moves] / lengths, steps.high[moves] / lengths
    walls = np.column_stack([B / lengths[:, None], np.zeros(len(B))])

    def margins(z: Array) -> Array:
        """The last entry of `z` is the gain."""
        places = walls @ z
        below = -scaled.shifted(z[:-1]).here - z[-1] * is_objective
        return np.concatenate([below, places - low, high - places])

    def derivatives(z: Array) -> Array:
        return np.vstack([-np.column_stack([scaled.shifted(z[:-1]).slopes, is_objective]), walls, -walls])

    uphill = np.append(np.zeros(len(B)), -1.0)
    found = optimize.minimize(
        lambda z: -z[-1],
        np.zeros(len(B) + 1),
        jac=lambda z: uphill,
        constraints={"type": "ineq", "fun": margins, "jac": derivatives},
        method="SLSQP",
        options={"ftol": 1e-6 / unit**2, "maxiter": 60},
    )
    step[moves] = np.clip(B @ found.x[:-1], steps.low[moves], steps.high[moves])
    return step if found.success or -model.shifted(step).here[:k].max() > 1 else None
