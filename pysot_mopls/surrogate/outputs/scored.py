"""Objectives predicted through the simulator's outputs: a model of those, and the user's score on top."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..._typing import Array
from ...numerics import pareto
from ..gp import MultiGP
from ..local_models import LocalModels, measured
from ..search_data import Outputs, Scoring, SearchData
from .base import OutputModel
from .influence import Influence, finite_or_nan
from .table import OutputTable

CHECKED = 24  # best points that are left out in turn, to judge a model
FEWEST_RUNS = 3  # with outputs, for any model of those
_POOL = 240  # the best points that are modelled, or three for each variable
_USUAL = 0.75  # the quantile of an output's size over the runs that counts as usual
_WILD = 30  # times the usual size, as a mean over a run's outputs
_UNSCORED = 1e3  # on the search's scale, for predicted outputs that have no score
_CHUNK = 2**17  # predicted outputs at a time
_FEWEST_AT_ONCE = 16  # points, below which a matrix product is slow
_MEDIAN_ERROR = 0.6745  # of a standard normal variable
_NEGLIGIBLE = 1e-6  # an error on the search's scale
_BEST_RATIO = 0.1  # no objective may hide the others' errors by being predicted far better than this


@dataclass(frozen=True)
class ModelledRuns:
    """The points `rows` whose outputs are modelled, best first; their `table`; and the run's `score`."""

    rows: Array
    table: OutputTable
    influence: Influence
    score: Scoring

    @classmethod
    def of(cls, data: SearchData, outputs: Outputs) -> ModelledRuns | None:
        """None while too few points have outputs."""
        order = np.lexsort([data.Y.sum(axis=1), pareto.ranks(np.column_stack([data.Y, data.violation]))])
        usable = ((i, y) for i in order if (y := outputs.rows[i]) is not None and not data.penalized[i])
        best = dict(islice(usable, max(_POOL, 3 * data.U.shape[1])))
        if len(best) < FEWEST_RUNS:
            return None
        raw = np.array(list(best.values()))
        tame = ~wild(raw)
        rows, table = np.array(list(best))[tame], OutputTable(raw[tame])
        influence = Influence.of(table, outputs.score, data.U[rows[0]])
        table.weigh(influence.shares())
        return cls(rows, table, influence, outputs.score)

    def values(self, U: Array, model: OutputModel, weights: Array) -> Array:
        """Rows of Y and G at the points `U`, for outputs that are these `weights` of the model's runs."""
        step = max(_FEWEST_AT_ONCE, _CHUNK // self.table.S.shape[1])
        chunks = [slice(start, start + step) for start in range(0, max(len(U), 1), step)]
        return finite_or_nan(
            np.vstack([self.score(U[rows], model.outputs(weights[rows])) for rows in chunks])
        )


def wild(outputs: Array) -> Array:
    """Mask of the runs that have blown up, and would swamp a model. They come best first.

    The better half never has: whatever is huge there, the score does not mind it.
    """
    sizes = np.abs(np.nan_to_num(outputs, posinf=0, neginf=0))
    usual = np.quantile(sizes, _USUAL, axis=0, method="lower")
    with np.errstate(over="ignore"):
        excess = (sizes[:, usual > 0] / usual[usual > 0]).sum(axis=1) / outputs.shape[1]
    return (excess > _WILD) & (np.arange(len(outputs)) > len(outputs) / 2)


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
    def of_outputs(cls, model: OutputModel, places: Array, runs: ModelledRuns, data: SearchData) -> Check:
        """For a `model` of some `runs`, of which it leaves out its own `places`."""
        checked = runs.rows[model.rows[places]]
        weights, doubt = model.left_out_weights(places)
        guessed = runs.values(data.U[checked], model, weights)
        errors = np.fmin(np.abs(guessed - measured(data)[checked]), _UNSCORED)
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
        self, data: SearchData, center: int, model: OutputModel, runs: ModelledRuns, error_scale: Array
    ) -> None:
        super().__init__(data, center)
        self._model, self._runs, self._error_scale = model, runs, error_scale

    def _with_std(self, U: Array) -> tuple[Array, Array]:
        weights, doubt = self._model.weights(self._data.domain.embed(U))
        values = self._runs.values(U, self._model, weights)
        values[~(np.abs(values) < _UNSCORED).all(axis=1)] = _UNSCORED
        return values, doubt[:, None] * self._error_scale

    def _rough(self, U: Array) -> Array:
        return self._with_std(U)[0]

    def predict(self, U: Array) -> Array:
        return self._rough(U)[:, : self._k]

    def sensitivity(self, u: Array, steps: Array) -> Array:
        """JᵀJ for the derivatives J of the outputs at `u` along the `steps`, which change no choice."""
        domain = self._data.domain
        z = domain.embed(u[None])[0]
        directions = steps[:, ~domain.categorical]
        directions = np.pad(directions, [(0, 0), (0, len(z) - directions.shape[1])])  # choices come last in z
        return self._model.sensitivity(z, directions)
