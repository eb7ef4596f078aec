"""The search on a local linear model of the outputs. It can begin with fewer runs than variables.

Each point is a damped Gauss-Newton step for a random weighted sum of the objectives, plus a random offset in
directions that no run has tried. So every run both descends and teaches slopes, and none is spent on
derivatives alone. MOPLS's radius limits the step, and its tabu list retires a center that gets nowhere.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..numerics.pareto import Gap
from ..numerics.quadratics import Quadratics, with_multipliers
from ..surrogate.outputs.linear_fit import LinearFit, Surroundings
from ..surrogate.outputs.scored import ModelledRuns
from ..surrogate.search_data import SearchData, violation
from . import candidates
from .base import Shortlist
from .first_points import with_other_choices
from .round_search import WholeSearch

DESCENDING = "descent"

_GOOD = 8  # the place among the runs whose distance from the best counts as a small one
_ALONE = 64  # first steps, which all start from the leader: until the front is near, its ends can wait
_WIDENING = 64  # further steps, over which the share of other centers would rise to 1
_MOST_OTHERS = 0.5  # but it stops here
_REACH = 2.0  # the longest step in each white coordinate, as a multiple of the center's radius
_PATH = 2.0 ** -np.arange(0, 8, 0.5)  # the lengths that are tried, as shares of the longest
_USUAL = 2  # the place on that path at which the objectives are weighed, and the bounds in the way found
_MULTIPLIERS = 4  # times along the path that those of the constraints are found, which takes a dozen solves
_LEANING = 1.0  # the deviation of the logarithms of the random weights
_LOSS = 0.1  # what an objective could lose counts this much, beside what it could gain
_DIRECT_AT_FIRST = (-5, 0)  # octaves of the weight of an objective that needs no run: the fit comes first
_DIRECT_LATER = (-2, 3)  # and then its price, such as the prior's distance
_LEAST_OFFSET = 0.1  # of the longest step, so that a run teaches even where the model sees no gain
_OFFSETS = 4  # on the shortlist
_NOTHING = 1e-100  # at stake; the end game goes far below the rounding of a poor value
_TINY = 1e-12  # keeps a flat objective from dividing by zero


def leader(data: SearchData, runs: ModelledRuns, allowed: Array | None = None) -> int:
    """The run that is best in all those objectives together that depend on the outputs.

    It has the least product of their distances from the best values, among the `allowed` points if any is.
    """
    rows = runs.rows
    if allowed is not None and allowed[rows].any():
        rows = rows[allowed[rows]]
    Y = data.Y[rows][:, _simulated(data, runs)]
    Y = Y - Y.min(axis=0)
    small = np.sort(Y, axis=0)[min(len(Y) - 1, _GOOD)]
    merit = np.log(Y + small + _TINY).sum(axis=1)
    return int(rows[np.lexsort([merit, data.violation[rows]])[0]])


def _n_steps(data: SearchData) -> int:
    return int(np.count_nonzero(data.kinds == DESCENDING))


def _simulated(data: SearchData, runs: ModelledRuns) -> Array:
    """Mask of the objectives that depend on the outputs; of all, if none does."""
    simulated = runs.influence.through_outputs[: data.Y.shape[1]]
    return simulated if simulated.any() else ~simulated


@dataclass(frozen=True, kw_only=True)
class Descent(WholeSearch):
    """Steps on the model of the `fit`."""

    fit: LinearFit

    model = "a local linear model of the outputs"

    def centers(self, data: SearchData, ranked: list[int], tabu: Array) -> list[int]:
        """The leader, and later also MOPLS's first centers on the front. Runs near each other teach most."""
        first = leader(data, self.fit.runs, ~tabu)
        share = np.clip((_n_steps(data) - _ALONE) / _WIDENING, 0, _MOST_OTHERS)
        usable = np.intersect1d(data.on_front, self.fit.runs.rows)
        others = [row for row in dict.fromkeys(ranked) if row != first and row in usable]
        others = others[: int(share * len(ranked))]
        return [first] * (len(ranked) - len(others)) + others

    def open_gaps(self, data: SearchData, kinds: set[str]) -> dict[str, Gap]:
        """None is needed: random weights and offsets keep a round's points apart."""
        return {}

    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        u, frame = data.U[center], self.fit.frame
        around = self.fit.around(data, center)
        longest = _REACH * radius * np.sqrt(len(u))
        if around.quadratics.slopes.any():
            step = self._step(data, around, longest, rng)
            length = np.linalg.norm(frame.white_steps(step[None]))
            aside = rng.random() * max(length, _LEAST_OFFSET * longest)
        else:  # a plateau, which only a long step leaves
            step, aside = np.zeros_like(u), np.sqrt(len(u))
        offsets = frame.steps(aside * _untried_directions(around, rng))
        U = with_other_choices(candidates.valid(u + step + offsets, u, data.domain, rng), data.domain, rng)
        U = data.domain.repaired(U, u, rng)
        k = data.Y.shape[1]
        if len(around.quadratics.here) > k:
            U = U[np.argsort(violation(around.expected(U)[:, k:]), kind="stable")]
        return Shortlist(U, kind=DESCENDING)

    def _step(
        self, data: SearchData, around: Surroundings, longest: float, rng: np.random.Generator
    ) -> Array:
        """The best on a path of ever more damped steps, or one beside it, since the model may be wrong."""
        u, k = data.U[around.center], data.Y.shape[1]
        lengths = longest * _PATH
        weights = np.exp(_LEANING * rng.standard_normal(k)) / stakes(around.quadratics, k, lengths[_USUAL])
        octaves = _DIRECT_AT_FIRST if _n_steps(data) < _ALONE else _DIRECT_LATER
        weights[~_simulated(data, self.fit.runs)] *= candidates.octaves(*octaves, 1, rng).item()
        path = np.clip(u + self._path(around, u, weights, lengths), 0, 1)
        values = np.nan_to_num(around.expected(path), nan=1 / _TINY)
        best = np.lexsort([values[:, :k] @ weights, violation(values[:, k:])])[0]
        return path[np.clip(best + rng.integers(-1, 2), 0, len(path) - 1)] - u

    def _path(self, around: Surroundings, u: Array, weights: Array, lengths: Array) -> Array:
        """A step for each length. Variables that would leave through the bound they are on stay there."""
        steps = _constrained_steps(around.quadratics, weights, lengths) @ around.axes
        stuck = (u <= 0) & (steps[_USUAL] < 0) | (u >= 1) & (steps[_USUAL] > 0)
        if not stuck.any():
            return steps
        axes = around.axes * ~stuck
        quadratics = around.quadratics.along(self.fit.frame.white_steps(axes) @ around.white_axes.T)
        return _constrained_steps(quadratics, weights, lengths) @ axes


def _constrained_steps(quadratics: Quadratics, weights: Array, lengths: Array) -> Array:
    """Each constraint's multiplier serves for a few lengths in a row."""
    if len(quadratics.here) == len(weights):
        return quadratics.steps(weights, lengths)
    return np.vstack(
        [
            quadratics.steps(with_multipliers(quadratics, weights, some[0]), some)
            for some in np.array_split(lengths, _MULTIPLIERS)
        ]
    )


def stakes(quadratics: Quadratics, k: int, length: float) -> Array:
    """For each of the `k` objectives, what is at stake among the steps that serve one of them alone."""
    alone = np.eye(k, len(quadratics.here))
    steps = np.vstack([quadratics.steps(weights, np.array([length])) for weights in alone])
    changes = quadratics.changes(steps)[:, :k]
    return _LOSS * changes.max(axis=0, initial=0) - changes.min(axis=0, initial=0) + _NOTHING


def _untried_directions(around: Surroundings, rng: np.random.Generator) -> Array:
    """White steps of length 1, along which the slopes are likely to be large and are least known."""
    W = around.model.untried(around.model.expansion.slopes.draw(_OFFSETS, rng))
    return W / (np.linalg.norm(W, axis=1, keepdims=True) + _TINY)
