"""The objectives and constraints close to one run, by a `Taylor` expansion of them or of the outputs.

Steps are measured along axes that fit the function. They are long along a valley and short across it, so that
the expansion sees a round bowl. Only the continuous variables move.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from .._typing import Array
from ..numerics.quadratics import Quadratics
from . import distances
from .outputs.influence import Influence, finite_or_nan
from .search_data import Outputs, SearchData
from .taylor import Orders, Taylor

_MOST_RUNS = 120  # in a model, which is fitted some twenty times a round
_TINY = 1e-300  # keeps what is flat from dividing by zero


class Vicinity(ABC):
    """The runs `near` the `center`, among those `rows` of the data, and the steps `V` to them.

    A step v leads to the point ``u + v @ axes`` of the unit cube. The axes are scaled so that the nearest
    runs lie at a distance of about 1.
    """

    #: What it predicts with, in words.
    description: ClassVar[str]
    model: Taylor

    def __init__(self, data: SearchData, center: int, rows: Array, axes: Array) -> None:
        assert data.frame is not None
        self.frame, self.u, self.axes = data.frame, data.U[center], axes
        self.here = np.append(data.Y[center], data.G[center])
        self._failed = np.vstack([data.failed, data.U[data.penalized]])

        rows = rows[(data.U[rows] != self.u).any(axis=1)]
        V = self.steps_to(data.U[rows])
        lengths = np.linalg.norm(V, axis=1)
        nearest = np.argsort(lengths, kind="stable")[: self.most_runs]
        unit = np.median(lengths[nearest[: 2 * len(axes)]])
        self.near, self.V, self.axes = rows[nearest], V[nearest] / unit, axes * unit

    def steps_to(self, U: Array) -> Array:
        """The steps that lead to the points `U`."""
        moving = ~self.frame.space.whole
        return np.linalg.solve(self.axes[:, moving].T, (U - self.u)[:, moving].T).T

    def white_lengths(self, V: Array) -> Array:
        """Those of the steps `V`."""
        return np.linalg.norm(self.frame.white_steps(V @ self.axes), axis=1)

    def likely_to_fail(self, V: Array) -> Array:
        """Mask of the steps that end nearer to a failure than to any success."""
        to_success = distances.nearest(V, np.vstack([np.zeros(len(self.axes)), self.V]))
        return distances.nearest(V, self.steps_to(self._failed)) < to_success

    @property
    @abstractmethod
    def most_runs(self) -> int:
        """How many runs its model takes."""

    @abstractmethod
    def quadratics(self, v: Array) -> Quadratics:
        """The values as functions of a step from the center, expanded after the step `v`."""

    @abstractmethod
    def expected(self, P: Array) -> Array:
        """The values after the steps `P`: worse where the model is in doubt, and NaN without a score."""

    @abstractmethod
    def spacing(self, length: float) -> float:
        """How far from a step of that `length` further runs teach it most."""


class OfObjectives(Vicinity):
    """An expansion of the values themselves. It needs about d² / 2 runs to learn their curvature."""

    description = "a local quadratic model of the objectives"

    _CAUTION = 0.3  # deviations by which a prediction is made worse
    _START = Orders(slope=1.0, bend=1e-3, bowl=4.0)  # the bowl lets a few runs show the mean curvature
    _STAGES = (
        [{"bend": bend} for bend in (1e-6, 1e-5, 1e-4, 1e-2, 1e-1, 1.0)],
        [{"slope": slope} for slope in (0.05, 20.0, 400.0)],
        [{"noise": noise} for noise in (1e-4, 1e-1)],
    )
    _SPACING = 0.3  # of a step's length, and at least twice that of the nearest runs: curvature needs room
    _HIDDEN = 0.3  # a curvature that changes the slope by a smaller share over one step cannot be told
    _LEARNING = 0.3  # the share of the way to round axes that one round goes, since a curvature may be wrong
    _MOST_UNEVEN = np.log(16)  # by which the logarithm of a curvature counts as differing from the mean
    _THINNEST = 1e-6  # the shortest axis as a share of the longest, which leaves a solve ten digits

    def __init__(self, data: SearchData, center: int, rows: Array, axes: Array) -> None:
        super().__init__(data, center, rows, axes)
        changes = np.hstack([data.Y, data.G])[self.near] - self.here
        self._sizes = np.median(np.abs(changes[: 2 * len(axes)]), axis=0)
        self._sizes[self._sizes == 0] = 1
        self.model = Taylor.fitted(self.V, changes / self._sizes, self._START, self._STAGES)

    @property
    def most_runs(self) -> int:
        """Half as many again as a quadratic has terms."""
        dim = len(self.axes)
        return min(3 * (dim + 1) * (dim + 2) // 4 + 4, _MOST_RUNS)

    def quadratics(self, v: Array) -> Quadratics:
        values = self.here + self.model.predict(v[None])[0][0] * self._sizes
        slopes = self.model.slopes(v) * self._sizes[:, None]
        return Quadratics(values, slopes, self.model.curvatures(v) * self._sizes[:, None, None]).shifted(-v)

    def expected(self, P: Array) -> Array:
        changes, doubt = self.model.predict(P)
        deviations = np.sqrt(np.mean(self.model.white_changes**2, axis=0))
        return self.here + (changes + self._CAUTION * np.outer(doubt, deviations)) * self._sizes

    def spacing(self, length: float) -> float:
        return self._SPACING * max(length, 2)

    def next_axes(self, weights: Array, length: float) -> Array:
        """Axes along which the objectives' weighted sum bends more evenly, for steps of that `length`."""
        at_center, k = self.quadratics(np.zeros(len(self.axes))), len(weights)
        curvatures, directions = np.linalg.eigh(np.tensordot(weights, at_center.curvatures[:k], 1))
        hidden = self._HIDDEN * np.linalg.norm(weights @ at_center.slopes[:k]) / max(length, 1)
        logs = np.log(np.abs(curvatures) + hidden + _TINY)
        uneven = np.clip(logs - logs.mean(), -self._MOST_UNEVEN, self._MOST_UNEVEN)
        axes = (directions * np.exp(-self._LEARNING * uneven / 2)).T @ self.axes
        _, lengths, white = np.linalg.svd(self.frame.white_steps(axes), full_matrices=False)
        lengths = np.maximum(lengths / lengths[0], self._THINNEST)
        return self.frame.steps(lengths[:, None] * white) * ~self.frame.space.whole


class OfOutputs(Vicinity):
    """An expansion of the outputs, with the score on top as Gauss and Newton take it. It needs d runs.

    The outputs near the center vary in a few *patterns*, and the model predicts the *amount* of each.
    """

    description = "a local quadratic model of the outputs"

    _CAUTION = 0.5  # share of the expected cost of the model's errors that counts; a run also teaches
    _SPACING = 0.05  # of a step's length: slopes are best measured close by
    _WILD = 1e3  # times the usual change of the outputs, beyond which a run is left out
    _ROUNDING = 1e-13  # share of the largest pattern, below which a pattern is none
    _NUDGE = 1e-3  # for the score's derivatives: in white coordinates, or as a share of the nearest change
    _SHARES = 0.1 ** np.arange(6)  # of the outputs' spread, at which the score's curvature is measured
    _FADED = 1.5  # the factor between two such curvatures at which the longer move was too long
    _STRAIGHT = 28 * 0.4 ** np.arange(8)  # white lengths over which the outputs may be about linear
    _EVENING = (0.12, 0.25, 0.5)  # powers of JᵀJ by which axes may be shortened; the last evens all slopes
    _FLATTEST = 1e-14  # eigenvalue of JᵀJ as a share of the largest, for a variable without effect

    def __init__(self, data: SearchData, center: int, rows: Array, axes: Array, outputs: Outputs) -> None:
        super().__init__(data, center, rows, axes)
        self._score = outputs.score
        self._outputs = np.asarray(outputs.rows[center], dtype=float)
        changes = self._tame_changes(np.array([outputs.rows[row] for row in self.near]))
        spread = np.abs(changes[: 2 * len(axes)]).mean(axis=0)
        self._gentleness = self._gentle_share(spread)
        spread *= self._gentleness
        influence = Influence.around(self._outputs, spread, lambda Y: self._values(self.u, Y))
        spread[spread == 0] = np.inf
        amounts = self._split(changes, np.sqrt(influence.shares()) / spread)
        self._fit(amounts)

        moves = self._patterns / spread
        curvatures = np.array([moves * weights @ moves.T for weights in influence.curvature.T])
        self._by_amounts = Quadratics(self.here, self._score_slopes(amounts[0]), curvatures)
        self._direct = self._direct_part(axes)
        white = self.model.white_changes
        self._cost_of_doubt = np.einsum("knr,nr->k", white @ curvatures, white) / (2 * len(white))

    @property
    def most_runs(self) -> int:
        """Enough to have taught all slopes six times."""
        return min(6 * len(self.axes) + 4, _MOST_RUNS)

    def _tame_changes(self, outputs: Array) -> Array:
        """The changes to the near runs' `outputs`. Runs that have blown up go, and a gap is no change."""
        with np.errstate(invalid="ignore", over="ignore"):
            changes = outputs - self._outputs
            changes[~np.isfinite(changes)] = 0
            usual = np.quantile(np.abs(changes), 0.75, axis=0, method="higher")
            excess = (np.abs(changes) / np.where(usual > 0, usual, np.inf)).mean(axis=1)
        tame = excess <= max(self._WILD, excess.min())
        self.near, self.V = self.near[tame], self.V[tame]
        return changes[tame]

    def _gentle_share(self, spread: Array) -> float:
        """A share of the `spread` by which the outputs can move before the score's curvature fades.

        A sum of squares has the same curvature everywhere, but its root has it only within the residuals.
        """
        moves = np.outer(self._SHARES, spread * (-1) ** np.arange(len(spread)))
        here, *moved = self._values(self.u, self._outputs + np.vstack([0 * spread, moves, -moves]))
        ahead, behind = np.split(np.array(moved) - here, 2)
        curvatures = (ahead + behind) / self._SHARES[:, None] ** 2
        growing = (curvatures[1:] > self._FADED * curvatures[:-1]) & (curvatures[:-1] > self._ROUNDING)
        return float(self._SHARES[np.cumprod(growing, axis=0).sum(axis=0).max()])

    def _split(self, changes: Array, factors: Array) -> Array:
        """Find the patterns in the `changes`, whose outputs count by their `factors`. Returns the amounts."""
        weighted = changes * factors
        lengths = np.linalg.norm(weighted, axis=1, keepdims=True) + _TINY
        _, sizes, patterns = np.linalg.svd(weighted / lengths, full_matrices=False)
        patterns = patterns[sizes >= self._ROUNDING * sizes[0]]
        self._patterns = patterns / np.where(factors > 0, factors, np.inf)
        return weighted @ patterns.T

    def _fit(self, amounts: Array) -> None:
        """Find the likeliest model and axes. Where outputs change fast, they often bend soon."""
        lengths = self._STRAIGHT / self.white_lengths(np.eye(len(self.axes))).max()
        first, *others = ({"slope": 2 * length**2, "bend": 1 / (3 * length**2)} for length in lengths)
        self.model = Taylor.fitted(self.V, amounts, Orders(**first), [others])
        for _ in range(2):  # better axes give better slopes, and those better axes
            tried = [self._with_shorter_axes(amounts, power) for power in self._EVENING if amounts.any()]
            for model, V, axes in tried:
                if model.loss < self.model.loss - 1:
                    self.model, self.V, self.axes = model, V, axes

    def _with_shorter_axes(self, amounts: Array, power: float) -> tuple[Taylor, Array, Array]:
        slopes, terms = self.model.slopes(np.zeros(len(self.axes))), self.model.terms
        squares, directions = np.linalg.eigh(slopes.T @ slopes)
        stretches = np.maximum(squares / (squares[-1] + _TINY), self._FLATTEST) ** -power
        V = self.V @ directions / stretches
        unit = np.median(np.linalg.norm(V, axis=1) / np.linalg.norm(self.V, axis=1))
        nearby = [{"slope": terms.slope * factor, "bend": terms.bend / factor} for factor in (1 / 4, 4)]
        model = Taylor.fitted(V / unit, amounts, terms, [nearby])
        return model, V / unit, (directions * stretches * unit).T @ self.axes

    def _values(self, U: Array, outputs: Array) -> Array:
        """The score, where one point or one row of outputs may stand for all."""
        count = max(len(np.atleast_2d(U)), len(np.atleast_2d(outputs)))
        U, outputs = (np.broadcast_to(rows, (count, rows.shape[-1])) for rows in (U, outputs))
        return finite_or_nan(self._score(U, outputs))

    def _score_slopes(self, nearest_amounts: Array) -> Array:
        nudge = self._NUDGE * self._gentleness * np.linalg.norm(nearest_amounts) + _TINY
        ahead = self._values(self.u, self._outputs + nudge * self._patterns)
        behind = self._values(self.u, self._outputs - nudge * self._patterns)
        return np.nan_to_num(ahead - behind).T / (2 * nudge)

    def _direct_part(self, white_axes: Array) -> Quadratics:
        """How the values change while the outputs are held, as a cost or a prior does."""
        nudges = self._NUDGE * white_axes
        room = np.abs(nudges).max(axis=0)
        low, high = self.frame.space.limits
        inside = np.clip(self.u, low + room, high - room)
        values = self._values(inside + np.vstack([0 * room, nudges, -nudges]), self._outputs)
        ahead, behind = np.split(np.nan_to_num(values[1:] - values[0]).T, 2, axis=1)
        curvatures = np.maximum(ahead + behind, 0)[:, None] * np.eye(len(nudges))
        by_nudges = Quadratics(0 * self.here, (ahead - behind) / 2, curvatures)
        by_steps = by_nudges.along(self.axes @ np.linalg.pinv(nudges))
        return by_steps.shifted(-self.steps_to(inside[None])[0])

    def quadratics(self, v: Array) -> Quadratics:
        slopes = self.model.slopes(v)
        amounts_at_center = self.model.predict(v[None])[0][0] - slopes @ v
        through_outputs = self._by_amounts.shifted(amounts_at_center).along(slopes.T)
        return Quadratics(
            through_outputs.here,
            through_outputs.slopes + self._direct.slopes,
            through_outputs.curvatures + self._direct.curvatures,
        )

    def expected(self, P: Array) -> Array:
        amounts, doubt = self.model.predict(P)
        values = self._values(self.u + P @ self.axes, self._outputs + amounts @ self._patterns)
        return values + self._CAUTION * np.outer(doubt**2, self._cost_of_doubt)

    def spacing(self, length: float) -> float:
        return self._SPACING * length
