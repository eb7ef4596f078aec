"""Objectives predicted through the simulator's outputs: a model of those, and the user's score on top."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from .._typing import Array
from ..numerics import pareto
from ..surrogate import MultiGP
from ..surrogate.series import Kernel, Series, Smoother, fit_kernel
from .data import Outputs, SearchData
from .models import LocalModels, measured, nearest

_POOL, _LOCAL = 240, 120  # the best points that are modelled, and those of them in a fit or a search
_GROWTH = 1.1  # of the data, after which the kernel is fitted again
_CHECKED = 24  # best points that are left out in turn
_DISTRUST = 2.0  # times the error of modelling the values directly, beyond which that is done
_WILD = 30  # times the median size of a run's outputs, beyond which it would swamp the model
_UNSCORED = 1e3  # on the search's scale, for predicted outputs that have no score
_CHUNK = 2**17  # predicted outputs at a time


@dataclass(frozen=True)
class SeriesFit:
    """What a round's searches share.

    Attributes
    ----------
    rows : ndarray, shape (n,)
        The points that are modelled, best first, with the coordinates `E` and the outputs `series`.
    error_scale : ndarray, shape (k + c,)
        The deviation of the values where the model knows nothing of the outputs.
    """

    rows: Array
    E: Array
    series: Series
    kernel: Kernel
    outputs: Outputs
    error_scale: Array


def fit(data: SearchData) -> tuple[SearchData, SeriesFit | None]:
    """`data` with the learned kernel, and a model of the outputs unless they are too hard to predict."""
    rows = _best_rows(data, data.outputs.rows) if data.outputs else np.zeros(0, dtype=int)
    if data.outputs is None or len(rows) <= data.U.shape[1]:
        return data, None
    series, Z = (
        Series([y for i in rows if (y := data.outputs.rows[i]) is not None]),
        data.domain.embed(data.U[rows]),
    )
    learned, few = data.learned.get("outputs"), slice(max(_LOCAL, 2 * Z.shape[1]))
    if not learned or len(data.U) >= _GROWTH * learned["points"]:
        kernel = fit_kernel(Z[few], series.gram[few, few], learned["kernel"] if learned else None)
        learned = {"points": len(data.U), "kernel": kernel}
    data = replace(
        data, learned=data.learned | {"outputs": learned}, outputs=(outputs := data.outputs._replace(rows=[]))
    )
    kernel_settings = Kernel.unpacked(np.array(learned["kernel"]), Z.shape[1])
    E, checked = kernel_settings.embed(Z), rows[:_CHECKED]

    weights, std = Smoother(E[few], kernel_settings).left_out(np.arange(len(checked)))
    guessed = outputs.score(data.U[checked], series.restored(weights.astype(np.float32) @ series.S[few], 0))
    errors = np.fmin(np.abs(guessed - measured(data)[checked]), _UNSCORED)
    ratios = (np.median(errors, axis=0) + 1e-6) / (np.median(_direct_errors(data, rows[few]), axis=0) + 1e-6)
    if np.log(np.maximum(ratios, 0.1)).mean() > np.log(_DISTRUST):
        return data, None
    return data, SeriesFit(
        rows, E, series, kernel_settings, outputs, np.median(errors / std[:, None], axis=0) / 0.6745
    )


def _direct_errors(data: SearchData, rows: Array) -> Array:
    """By how much a Gaussian process for the values misses the best points, when each is left out."""
    Z, values = data.domain.embed(data.U[rows]), measured(data)[rows]
    own = isinstance(data.surrogate, MultiGP)
    model = MultiGP(1).blank(Z.shape[1], data.learned.get("values") if own else None)
    model.add_points(Z, values)
    return np.abs(model.left_out() - values)[:_CHECKED]


def _best_rows(data: SearchData, outputs: list[Array | None]) -> Array:
    order = np.lexsort([data.Y.sum(axis=1), pareto.ranks(np.column_stack([data.Y, data.violation]))])
    usable = ((i, y) for i in order if (y := outputs[i]) is not None and not data.penalized[i])
    sizes = {
        i: np.abs(y[np.isfinite(y)]).max(initial=0)
        for i, y in islice(usable, max(_POOL, 3 * data.U.shape[1]))
    }
    usual = np.median(list(sizes.values()) or [0]) or np.inf
    return np.array([i for i, size in sizes.items() if size <= _WILD * usual], dtype=int)


class SeriesModels(LocalModels):
    """`LocalModels` whose objectives and constraints are the scores of predicted outputs."""

    def __init__(self, data: SearchData, center: int, shared: SeriesFit) -> None:
        super().__init__(data, center)
        self._shared = shared
        self._near = nearest(shared.E, self._embedded(data.U[[center]]), max(_LOCAL, 2 * data.U.shape[1]))
        self._smoother, self._S = Smoother(shared.E[self._near], shared.kernel), shared.series.S[self._near]

    def _embedded(self, U: Array) -> Array:
        return self._shared.kernel.embed(self._data.domain.embed(U))

    def _with_std(self, U: Array) -> tuple[Array, Array]:
        shared, (weights, std) = self._shared, self._smoother.weights(self._embedded(U))
        step, weights = max(16, _CHUNK // self._S.shape[1]), weights.astype(np.float32)
        values = np.vstack(
            [
                shared.outputs.score(
                    U[i : i + step], shared.series.restored(weights[i : i + step] @ self._S, self._near[0])
                )
                for i in range(0, len(U), step)
            ]
        )
        values[~(np.abs(values) < _UNSCORED).all(axis=1)] = _UNSCORED
        return values, std[:, None] * shared.error_scale

    def _rough(self, U: Array) -> Array:
        return self._with_std(U)[0]

    def predict(self, U: Array) -> Array:
        return self._rough(U)[:, : self._k]

    def sensitivity(self, u: Array, free: Array) -> Array:
        """JᵀJ for the derivatives J of the outputs at `u` by the variables `free`."""
        steps = np.vstack([np.zeros(len(u)), 1e-3 * np.eye(len(u))[free]])
        weights = self._smoother.weights(self._embedded(u + steps))[0]
        slopes = (weights[1:] - weights[0]) / 1e-3
        return slopes @ self._shared.series.gram[np.ix_(self._near, self._near)] @ slopes.T
