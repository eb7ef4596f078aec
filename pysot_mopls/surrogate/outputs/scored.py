"""Objectives predicted through the simulator's outputs: a model of those, and the user's score on top."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..._typing import Array
from ...numerics import pareto
from ..gp import MultiGP
from ..local_models import LocalModels, measured
from ..search_data import SearchData
from .base import OutputModel

#: ``score(U, outputs)`` gives rows of Y and G.
Scoring = Callable[[Array, Array], Array]

CHECKED = 24  # best points that are left out in turn, to judge a model
_WILD = 30  # times the median size of a run's outputs, beyond which it would swamp the model
_UNSCORED = 1e3  # on the search's scale, for predicted outputs that have no score
_CHUNK = 2**17  # predicted outputs at a time
_FEWEST_AT_ONCE = 16  # points, below which a matrix product is slow
_MEDIAN_ERROR = 0.6745  # of a standard normal variable
_NEGLIGIBLE = 1e-6  # an error on the search's scale
_BEST_RATIO = 0.1  # no objective may hide the others' errors by being predicted far better than this


def usable_rows(data: SearchData, outputs: list[Array | None], count: int) -> Array:
    """Of the `count` best points that have `outputs`, those whose outputs are not wild; best first."""
    order = np.lexsort([data.Y.sum(axis=1), pareto.ranks(np.column_stack([data.Y, data.violation]))])
    usable = ((i, y) for i in order if (y := outputs[i]) is not None and not data.penalized[i])
    sizes = {i: np.abs(y[np.isfinite(y)]).max(initial=0) for i, y in islice(usable, count)}
    usual = np.median(list(sizes.values()) or [0]) or np.inf
    return np.array([i for i, size in sizes.items() if size <= _WILD * usual], dtype=int)


@dataclass(frozen=True)
class Check:
    """By how much a model misses the values of the best points, when each is left out.

    Attributes
    ----------
    errors : ndarray, shape (k + c,)
        The median error of each value.
    error_scale : ndarray, shape (k + c,)
        The deviation of the values where the model's doubt is 1.
    """

    errors: Array
    error_scale: Array

    @classmethod
    def of_outputs(cls, model: OutputModel, score: Scoring, data: SearchData, rows: Array) -> Check:
        """For a `model` of the outputs of the points `rows`, which come best first."""
        checked = rows[:CHECKED]
        outputs, doubt = model.left_out(np.arange(len(checked)))
        errors = np.fmin(np.abs(score(data.U[checked], outputs) - measured(data)[checked]), _UNSCORED)
        return cls(np.median(errors, axis=0), np.median(errors / doubt[:, None], axis=0) / _MEDIAN_ERROR)

    def over(self, others: Array) -> float:
        """How many times its errors are the `others`, as a geometric mean over the values."""
        ratios = (self.errors + _NEGLIGIBLE) / (others + _NEGLIGIBLE)
        return float(np.exp(np.log(np.maximum(ratios, _BEST_RATIO)).mean()))


def direct_errors(data: SearchData, rows: Array) -> Array:
    """The same median errors for a Gaussian process of the values themselves."""
    Z, values = data.domain.embed(data.U[rows]), measured(data)[rows]
    settings = data.learned.get("values") if isinstance(data.surrogate, MultiGP) else None
    model = MultiGP(1).blank(Z.shape[1], settings)
    model.add_points(Z, values)
    return np.median(np.abs(model.left_out() - values)[:CHECKED], axis=0)


class ScoredOutputs(LocalModels):
    """`LocalModels` whose values are the scores of the outputs that a `model` predicts."""

    def __init__(
        self, data: SearchData, center: int, model: OutputModel, score: Scoring, error_scale: Array
    ) -> None:
        super().__init__(data, center)
        self._model, self._score, self._error_scale = model, score, error_scale

    def _with_std(self, U: Array) -> tuple[Array, Array]:
        weights, doubt = self._model.weights(self._data.domain.embed(U))
        step = max(_FEWEST_AT_ONCE, _CHUNK // self._model.table.S.shape[1])
        chunks = [slice(start, start + step) for start in range(0, len(U), step)]
        values = np.vstack([self._score(U[rows], self._model.outputs(weights[rows])) for rows in chunks])
        values[~(np.abs(values) < _UNSCORED).all(axis=1)] = _UNSCORED
        return values, doubt[:, None] * self._error_scale

    def _rough(self, U: Array) -> Array:
        return self._with_std(U)[0]

    def predict(self, U: Array) -> Array:
        return self._rough(U)[:, : self._k]

    def sensitivity(self, u: Array, free: Array) -> Array:
        """JᵀJ for the derivatives J of the outputs at `u` by the continuous variables `free`."""
        domain = self._data.domain
        z = domain.embed(u[None])[0]
        directions = np.eye(len(z))[np.flatnonzero(free[~domain.categorical])]  # choices come last in z
        return self._model.sensitivity(z, directions)
