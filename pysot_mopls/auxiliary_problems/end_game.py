"""The end game of the descent: steps that follow a narrow, curved valley to its end.

It is Levenberg and Marquardt's method on a `Vicinity`, which is fitted to the runs and needs no derivatives.
A round has the step that is expected to gain most, and others that are longer or serve other objectives. The
rest are *companions*: runs close to the first step, where the model knows least. So if that step succeeds,
the slopes there are already known.

No radius limits the steps. The model's doubt does, and that grows least along the valley, where the runs lie.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import null_space

from .._typing import Array
from ..numerics import pareto
from ..numerics.quadratics import Quadratics, with_multipliers
from ..surrogate import distances
from ..surrogate.search_data import SearchData, violation
from ..surrogate.vicinity import OfObjectives, OfOutputs, Vicinity
from .adapting import FINISHING, near_reference
from .base import Steps
from .descent import stakes
from .turns import fit_is_improving

#: The most variables, with the outputs and without. A model's runs could not span more.
MOST_VARIABLES, _MOST_WITHOUT_OUTPUTS = 40, 12

_RECENT = 12  # runs; for so long the best point stays the center, while the model around it improves
_FITTING = 0.5  # share of the rounds that fill the front around the least total misfit, once that is reached
_LEANING = 1.5  # the deviation of the logarithms of random weights
_LEANINGS = 3  # random weighted sums of several objectives that are tried, beside the even one
_PATH = 2.0 ** np.arange(4, -8, -0.5)  # the lengths that are tried, where the nearest runs lie at 1
_GROWTH = 2.0  # from one step to the next, along the valley's bend
_PASSES = 3  # for each such step; a pass expands the model anew where the one before has ended
_MISSES = 2  # such steps beyond the best, which serve as hedges
_FARTHEST = 1e4  # their length, beyond which the model has no digits left
_HEDGES = (2.5, 0.4, 6.0)  # further steps as multiples of the first, since the doubt may be misjudged
_ALIKE = 1.5  # the factor within which lengths count as the same
_WORTH_A_RUN = 0.3  # a further step's gain in hypervolume, as a share of the first one's
_LONGEST = 2.0  # step in white coordinates, which is about a loose variable's own size
_SHORTEST = 1e-8  # the same, below which the optimum is reached: its square is lost in rounding
_TOWARDS_ZERO = 0.75  # share of the way that a loose variable may go at once; most models break beyond 0
_NEAR_ZERO = 0.02  # share of the window from which it may cross
_DIRECTIONS = 8  # for each variable, among which the companions are chosen
_ROUNDING = 1e-8  # share of a move by which it may pass a bound
_UNUSABLE = 1e30  # the values of a step that is likely to fail, or has no score


def steps(data: SearchData, count: int, rng: np.random.Generator) -> Steps | None:
    """Up to `count` points. None if the runs are too few, enough are under way, or the optimum is reached."""
    k = data.Y.shape[1]
    leanings = np.exp(_LEANING * rng.standard_normal((_LEANINGS if k > 1 else 0, k)))
    weights = _weights_of_misfits(data, leanings, rng)
    center = _center(data, rng) if weights is None else np.lexsort([data.Y @ weights[0], data.violation])[0]
    vicinity = _vicinity(data, int(center))
    if vicinity is None:
        return None
    even = 1 / stakes(vicinity.quadratics(np.zeros(len(vicinity.axes))), k, 1.0)
    paths = [
        _Path(vicinity, each, rng) for each in ([even, *(even * leanings)] if weights is None else weights)
    ]
    chosen = _chosen(data, paths, max(count // 2, 1), by_hypervolume=weights is None and k > 1)
    length = float(np.linalg.norm(chosen[0]))
    if vicinity.white_lengths(chosen).max() < _SHORTEST:
        return None

    pending = vicinity.steps_to(data.pending)
    pending = pending[np.linalg.norm(pending, axis=1) < max(_HEDGES) * max(length, 1)]
    room = min(count, vicinity.most_runs // 2 - len(pending))
    if room <= 0:
        return None
    picks = chosen[distances.nearest(chosen, pending) > vicinity.spacing(length) / 2][:room]
    beside = chosen[0]
    if count == 1 and not len(pending) and len(data.U) % 2:  # a lone worker takes turns
        picks, beside = picks[:0], 0 * beside
    taken = np.vstack([pending, picks])
    V = np.vstack([picks, *_companions(vicinity, beside, length, taken, room - len(picks), rng)])

    learned = {}
    if isinstance(vicinity, OfObjectives):
        learned["axes"] = (vicinity.next_axes(even, length) * vicinity.frame.space.widths).tolist()
    return Steps(vicinity.u + V @ vicinity.axes, int(center), FINISHING, vicinity.description, learned)


def _weights_of_misfits(data: SearchData, leanings: Array, rng: np.random.Generator) -> Array | None:
    """Rows of weights for a round that serves the total misfit, or the front around it; None for another."""
    if data.total_weights is None:
        return None
    if fit_is_improving(data) or not len(leanings):
        return data.total_weights[None]
    return data.total_weights * leanings if rng.random() < _FITTING else None


def _center(data: SearchData, rng: np.random.Generator) -> int:
    """The point that adds most to the front; once that is no longer new, any by what it adds."""
    front = data.on_front
    if len(front) <= 1:
        return int(data.best(1)[0])
    shares = pareto.contributions(data.Y[front], near_reference(data))
    best = int(front[shares.argmax()])
    if best >= len(data.U) - _RECENT or not shares.any():
        return best
    return int(rng.choice(front, p=shares / shares.sum()))


def _vicinity(data: SearchData, center: int) -> Vicinity | None:
    """Of the runs that have the center's whole numbers and choices, if those can span the other variables."""
    assert data.frame is not None
    whole, dim = data.domain.whole, np.count_nonzero(~data.domain.whole)
    usable = (data.U[:, whole] == data.U[center, whole]).all(axis=1) & ~data.penalized
    if data.outputs:
        usable &= [outputs is not None for outputs in data.outputs.rows]
    fits = dim > 0 and (data.outputs is not None or dim <= _MOST_WITHOUT_OUTPUTS)
    if not usable[center] or not fits or len(np.unique(data.U[usable], axis=0)) <= dim:
        return None
    axes = data.frame.steps(np.eye(len(whole), data.frame.dim))[~whole] * ~whole
    if data.outputs:
        return OfOutputs(data, center, np.flatnonzero(usable), axes, data.outputs)
    if "axes" in data.learned:  # they are kept in the user's units, since the window may move
        axes = np.array(data.learned["axes"]) / data.frame.space.widths
    return OfObjectives(data, center, np.flatnonzero(usable), axes)


class _Path:
    """The `steps` that are tried for one weighted sum of the objectives, with their expected `values`."""

    def __init__(self, vicinity: Vicinity, weights: Array, rng: np.random.Generator) -> None:
        self._vicinity, self._weights, self._rng = vicinity, weights, rng
        self.steps, self.values = vicinity.V[:0], np.zeros((0, len(vicinity.here)))
        at_center = vicinity.quadratics(np.zeros(len(vicinity.axes)))
        self._try(at_center.steps(with_multipliers(at_center, weights, 1.0), _PATH, exact=True))
        self._follow_bend(self.steps[self.ranked()[0]])

    def _follow_bend(self, step: Array) -> None:
        """Try ever longer steps, each from the one before, until the last few have gained nothing."""
        length, misses = max(float(np.linalg.norm(step)), _PATH[-1]), 0
        while misses < _MISSES and length < _FARTHEST:
            for _ in range(_PASSES):
                step = self._within_bounds(self._vicinity.quadratics(step), length)
            self._try(step[None])
            if np.linalg.norm(self.steps[-1]) < length / _GROWTH:  # at the model's optimum, or cut short
                return
            misses = 0 if self.ranked()[0] == len(self.steps) - 1 else misses + 1
            step, length = _GROWTH * step, _GROWTH * length

    def ranked(self) -> Array:
        """The places of the steps, best first."""
        k = len(self._weights)
        return np.lexsort([self.values[:, :k] @ self._weights, violation(self.values[:, k:])])

    def _try(self, V: Array) -> None:
        V = _allowed(self._vicinity, V, self._rng)
        values = self._vicinity.expected(V)
        values[~(np.abs(values) < _UNUSABLE).all(axis=1) | self._vicinity.likely_to_fail(V)] = _UNUSABLE
        self.steps, self.values = np.vstack([self.steps, V]), np.vstack([self.values, values])

    def _within_bounds(self, quadratics: Quadratics, length: float) -> Array:
        """The best step. The first variable to pass a bound is held on it, and the others adjust."""
        u, axes = self._vicinity.u, self._vicinity.axes
        held = np.zeros(len(u), dtype=bool)
        start, free = np.zeros(len(axes)), np.eye(len(axes))
        while len(free):
            rest = quadratics.shifted(start).along(free)
            weights = with_multipliers(rest, self._weights, length)
            onwards = rest.steps(weights, np.array([length]), exact=True)[0]
            step = start + onwards @ free
            move = step @ axes
            allowed = np.clip(u + move, *self._vicinity.frame.space.limits) - u
            beyond = ~held & (np.abs(allowed) < np.abs(move) * (1 - _ROUNDING))
            if not beyond.any():
                return step
            first = np.flatnonzero(beyond)[(allowed[beyond] / move[beyond]).argmin()]
            held[first] = True
            start = np.linalg.lstsq(axes[:, held].T, allowed[held])[0]
            free = null_space(axes[:, held].T).T
        return start


def _allowed(vicinity: Vicinity, V: Array, rng: np.random.Generator) -> Array:
    """The steps `V`, shortened where they are rash, and kept within the bounds and the known constraints."""
    space, moves = vicinity.frame.space, V @ vicinity.axes
    from_zero = vicinity.frame.from_zero(vicinity.u)
    towards_zero = (-moves / np.where(np.abs(from_zero) > _NEAR_ZERO, from_zero, np.inf)).max(axis=1)
    rashness = np.maximum(vicinity.white_lengths(V) / _LONGEST, towards_zero / _TOWARDS_ZERO)
    U = np.clip(vicinity.u + moves / np.maximum(rashness, 1)[:, None], *space.limits)
    return vicinity.steps_to(space.repaired(U, vicinity.u, rng))


def _chosen(data: SearchData, paths: list[_Path], most: int, by_hypervolume: bool) -> Array:
    """Up to `most` steps: those that add most to the front or else each path's best, and then hedges."""
    V, values = np.vstack([path.steps for path in paths]), np.vstack([path.values for path in paths])
    starts = np.cumsum([0] + [len(path.steps) for path in paths])
    rows = _most_hypervolume(data, values, most) if by_hypervolume else []
    rows = rows or [start + path.ranked()[0] for start, path in zip(starts, paths)]
    path, first = paths[np.searchsorted(starts, rows[0], side="right") - 1], np.linalg.norm(V[rows[0]])
    usable = path.steps[[place for place in path.ranked() if path.values[place, 0] < _UNUSABLE]]
    lengths = np.linalg.norm(usable, axis=1)
    hedges = [usable[(lengths * _ALIKE > f * first) & (lengths < _ALIKE * f * first)][:1] for f in _HEDGES]
    return np.vstack([V[rows], *hedges])[:most]


def _most_hypervolume(data: SearchData, values: Array, most: int) -> list[int]:
    """Rows of the expected `values`, each of which counts the earlier ones as part of the front."""
    Y, G = np.hsplit(values, [data.Y.shape[1]])
    gap = pareto.gap(data.Y[data.on_front], near_reference(data))
    rows: list[int] = []
    least_gain = 0.0
    while len(rows) < most:
        gains = gap.improvement(Y) * (violation(G) == 0)
        if gains.max() <= least_gain:
            break
        least_gain = least_gain or _WORTH_A_RUN * gains.max()
        rows.append(int(gains.argmax()))
        gap = gap.without(Y[rows[-1]])
    return rows


def _companions(
    vicinity: Vicinity, beside: Array, length: float, taken: Array, count: int, rng: np.random.Generator
) -> list[Array]:
    """`count` steps `beside` one of that `length`. Each is the most doubtful, given those `taken`."""
    directions = rng.standard_normal((_DIRECTIONS * len(beside) + count, len(beside)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    V = np.vstack([taken, _allowed(vicinity, beside + vicinity.spacing(length) * directions, rng)])
    covariance, risky = vicinity.model.covariance(V), vicinity.likely_to_fail(V)
    rows = list(range(len(taken)))
    for turn in range(len(taken) + count):
        if turn == len(rows):
            is_taken = np.isin(np.arange(len(V)), rows)
            rows.append(np.lexsort([-covariance.diagonal(), risky, is_taken])[0])
        known = covariance[rows[turn]]
        if known[rows[turn]] > 0:
            covariance = covariance - np.outer(known, known / known[rows[turn]])
    return list(V[rows[len(taken) :]])
