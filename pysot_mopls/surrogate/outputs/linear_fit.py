"""A round's local linear model of the outputs, and what it says of the objectives around each center."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._typing import Array
from ...numerics.quadratics import Quadratics
from ..frame import Frame
from ..local_models import nearest
from ..search_data import SearchData
from .influence import finite_or_nan
from .linear import LocalLinear, fit_expansion
from .scored import CHECKED, Check, ModelledRuns
from .table import OutputTable

_NEAREST = (120, 600)  # runs in a model: two for each variable, but within these numbers
_DIRECTIONS = 64  # in which a step is sought; each costs two calls of the score
_STEP = 1e-2  # of the differences, in white coordinates
_INDEPENDENT = 1e-10  # share of the largest eigenvalue, below which a direction is a mix of the others
_PROBED = 2**17  # entries of the points by which the score's own slope is found
_CAUTION = 0.2  # share of the expected cost of the model's errors that counts; a run also teaches

_SAFE = -0.5  # the highest prediction at which a point counts as safe; 0 would be even odds
_HAZARD_NOISE = 0.5  # a jump between two values is far from linear, and some runs fail by chance


class LinearFit:
    """The settings of the expansion, fitted around the point `anchor`, which must be among the `runs`."""

    def __init__(self, data: SearchData, runs: ModelledRuns, anchor: int) -> None:
        assert data.frame is not None
        self.runs, self.frame = runs, data.frame
        self.size = int(np.clip(2 * data.U.shape[1], *_NEAREST))
        self._anchor = anchor
        self._Z = self.frame.white(data.U[runs.rows])
        near = self._near(anchor)
        gram = runs.table.gram[np.ix_(near, near)]
        self.expansion = fit_expansion(self._Z[near] - self._Z[near[0]], gram, self.frame.groups)
        self._latest: Surroundings | None = None

    def _near(self, center: int) -> Array:
        """Places among the runs, the center's first."""
        place = int(np.flatnonzero(self.runs.rows == center)[0])
        near = nearest(self._Z, self._Z[place], self.size)
        return np.append(place, near[near != place])

    def model(self, center: int) -> LocalLinear:
        """The expansion around that point."""
        near = self._near(center)
        return LocalLinear(self.runs.table, near, self._Z[near], self.expansion)

    def check(self, data: SearchData) -> Check:
        """How well the model around the anchor predicts the best points, when each is left out."""
        model = self.model(self._anchor)
        return Check.of_outputs(model, np.argsort(model.rows)[:CHECKED], self.runs, data)

    @cached_property
    def curvature_grams(self) -> Array:
        """For each value, the products of the runs' outputs, weighted by the score's curvature."""
        return np.array([self.runs.table.products(weights) for weights in self.runs.influence.curvature.T])

    def around(self, data: SearchData, center: int) -> Surroundings:
        """Successive searches around one center share the result. It is large, so only one is kept."""
        found = self._latest
        if found is None or found.center != center:
            found = self._latest = None  # makes room
            found = self._latest = Surroundings(self, data, center)
        return found


class Surroundings:
    """The values near a center: the objectives, the constraints, and one more of those if runs have failed.

    Attributes
    ----------
    axes, white_axes : ndarray
        The few directions that are known to change any value, as steps on the unit cube and in white
        coordinates. The latter are orthonormal.
    quadratics : Quadratics
        The values along them as Gauss and Newton take them: the score bends, and the outputs do not.
    """

    def __init__(self, fit: LinearFit, data: SearchData, center: int) -> None:
        self.center, self.model = center, fit.model(center)
        self._runs, self._frame, self._u = fit.runs, fit.frame, data.U[center]
        self._held = self.model.weights(self.model.anchor[None])[0]
        self._hazard = _hazard(fit, data, center)
        own = np.ix_(self.model.rows, self.model.rows)
        grams = [gram[own] for gram in fit.curvature_grams]
        self._cost_of_doubt = np.array([self.model.variance(gram) / 2 for gram in grams])

        directions = [self.model.steepest(fit.runs.table.gram[own], _DIRECTIONS), self._direct_slopes()]
        if self._hazard:
            directions.append(self._hazard.steepest())
        steps = self._frame.steps(np.vstack(directions))
        if self._frame.x0 is not None:  # an objective may be the distance from there
            steps = np.vstack([steps, (self._frame.x0 - self._u) * ~data.domain.categorical])
        self.white_axes = _orthonormal(self._frame.white_steps(steps))
        self.axes = self._frame.steps(self.white_axes)
        self.quadratics = self._quadratics(grams)

    def expected(self, U: Array) -> Array:
        """The values at the points `U`: worse where the model is in doubt, and NaN without a score."""
        Z = self._frame.white(U)
        weights, doubt = self.model.weights(Z)
        values = self._runs.values(U, self.model, weights)
        values += _CAUTION * doubt[:, None] ** 2 * self._cost_of_doubt
        return np.column_stack([values, self._hazard.excess(Z)]) if self._hazard else values

    def _quadratics(self, grams: list[Array]) -> Quadratics:
        slope_weights = self.model.slope_weights(self.white_axes)

        def values(step: float) -> Array:
            return self._runs.values(
                self._u + step * self.axes, self.model, self._held + step * slope_weights
            )

        slopes = np.nan_to_num(values(_STEP) - values(-_STEP)).T / (2 * _STEP)
        curvatures = np.array([slope_weights @ gram @ slope_weights.T for gram in grams])
        curvatures += self._direct_curvature()[:, None, None] * np.eye(len(self.axes))
        if self._hazard:
            slopes = np.vstack([slopes, self._hazard.slopes(self.white_axes)])
            curvatures = np.vstack([curvatures, np.zeros_like(curvatures[:1])])
        return Quadratics(np.nan_to_num(self.expected(self._u[None])[0]), slopes, curvatures)

    # The score may depend on the point itself, as a cost or a prior does.

    def _direct_changes(self, steps: Array) -> Array:
        """How the values change with these steps while the outputs are held."""
        U = self._u + np.vstack([np.zeros_like(self._u), steps])
        outputs = self.model.outputs(self._held)
        values = finite_or_nan(self._runs.score(U, np.broadcast_to(outputs, (len(U), outputs.size))))
        return np.nan_to_num(values[1:] - values[0])

    def _direct_slopes(self) -> Array:
        """A white gradient for each value. Where variables are too many, neighbours move as one."""
        dim = self._frame.dim
        any_step = self._frame.steps(_STEP * np.random.default_rng(0).standard_normal((1, dim)))
        if not self._direct_changes(any_step).any():
            return np.zeros((0, dim))
        n_blocks = min(dim, _PROBED // dim)
        blocks = np.eye(n_blocks)[:, np.arange(dim) * n_blocks // dim]
        steps = self._frame.steps(_STEP * blocks)
        return (self._direct_changes(steps) - self._direct_changes(-steps)).T @ blocks

    def _direct_curvature(self) -> Array:
        """One number for each value, which stands for all directions."""
        step = _STEP * self.axes.sum(axis=0) / np.sqrt(max(len(self.axes), 1))
        return np.maximum(self._direct_changes(np.array([step, -step])).sum(axis=0), 0) / _STEP**2


def _hazard(fit: LinearFit, data: SearchData, center: int) -> Hazard | None:
    """A point that got a penalty for its objectives counts as failed."""
    failed = np.vstack([data.failed, data.U[data.penalized]])
    if len(failed) == 0:
        return None
    return Hazard(fit.frame, data.U[center], data.U[~data.penalized], failed, fit.size)


def _orthonormal(W: Array) -> Array:
    """Orthonormal rows that span those of `W`."""
    lengths = np.linalg.norm(W, axis=1)
    W = W[lengths > 0] / lengths[lengths > 0, None]
    values, vectors = np.linalg.eigh(W @ W.T)
    kept = values > _INDEPENDENT * values.max(initial=0)
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ W


class Hazard:
    """A local linear model of one output, which is +1 at the points that have `failed`, and -1 at the `fine`.

    It knows the `most` points nearest the `center`, which is one of the fine ones. A search takes it for a
    constraint, and so slides along the edge of a region that fails.
    """

    def __init__(self, frame: Frame, center: Array, fine: Array, failed: Array, most: int) -> None:
        Z = frame.white(np.vstack([fine, failed]))
        near = nearest(Z, frame.white(center[None]), most)
        Z = Z[near]
        self._signs = np.where(near < len(fine), -1.0, 1.0)
        expansion = fit_expansion(Z - Z[0], np.outer(self._signs, self._signs), frame.groups)
        expansion = replace(expansion, noise=_HAZARD_NOISE)
        self._model = LocalLinear(OutputTable(self._signs[:, None]), np.arange(len(Z)), Z, expansion)

    def excess(self, Z: Array) -> Array:
        """At most 0 at the safe ones among the white points `Z`."""
        return self._model.weights(Z)[0] @ self._signs - _SAFE

    def slopes(self, W: Array) -> Array:
        """The derivatives of `excess` at the center, along the white directions `W`."""
        return self._model.slope_weights(W) @ self._signs

    def steepest(self) -> Array:
        """A row with the white direction in which it grows fastest; none if nothing nearby has failed."""
        return self._model.steepest(np.outer(self._signs, self._signs), 1)
