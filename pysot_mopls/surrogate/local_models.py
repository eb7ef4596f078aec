"""The paper's FitRbfModel: surrogates fitted to the points nearest a center.

One model has a column for each objective and each constraint. Once an evaluation has failed, another
tells where evaluations fail: it is fitted to +1 at the failed points and -1 at the others. A point
that got a penalty for its objectives counts as failed here.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from .._typing import Array
from ..numerics import pareto
from .base import MultiSurrogate
from .gp import MultiGP
from .search_data import SearchData, violation

_SAFE = -0.6  # the failure model's highest value at which a point counts as safe; 0 would be even odds


def _ordinary(data: SearchData) -> Array:
    """Mask of the points without a penalty; of all points, if those are too few to fit a model to."""
    too_few = np.sum(~data.penalized) < data.surrogate.least_points(data.U.shape[1])
    return ~data.penalized | too_few


def has_failures(data: SearchData) -> bool:
    """Whether there is a model of where evaluations fail."""
    return len(data.failed) > 0 or not _ordinary(data).all()


def measured(data: SearchData) -> Array:
    """The objectives and constraints side by side, as they came."""
    return np.hstack([data.Y, data.G]) if data.measured is None else data.measured


def _training_sets(data: SearchData) -> dict[str, tuple[Array, Array]]:
    ordinary, smooths = _ordinary(data), isinstance(data.surrogate, MultiGP)  # others would chase noise
    values = measured(data) if smooths else np.hstack([data.Y, data.G])
    sets = {"values": (data.U[ordinary], values[ordinary])}
    if has_failures(data):
        signs = np.append(np.where(ordinary, -1.0, 1.0), np.ones(len(data.failed)))[:, None]
        sets["failures"] = (np.vstack([data.U, data.failed]), signs)
    return sets


def learn(data: SearchData) -> SearchData:
    """`data` with the surrogates' shared settings brought up to date."""
    learned = {
        name: data.surrogate.learn(data.coordinates(U), values, data.learned.get(name))
        for name, (U, values) in _training_sets(data).items()
    }
    return replace(data, learned=data.learned | {name: s for name, s in learned.items() if s is not None})


def nearest(Z: Array, center: Array, count: int) -> Array:
    """Indices of the `count` rows of `Z` that lie nearest the `center`, nearest first."""
    offsets = Z - center
    return np.argsort(np.einsum("ij,ij->i", offsets, offsets), kind="stable")[:count]


class LocalModels:
    """Cheap stand-ins for the expensive function around one center."""

    def __init__(self, data: SearchData, center: int) -> None:
        self.center, self._data, self._k = center, data, data.Y.shape[1]
        self._models = {name: self._fitted(name, *points) for name, points in _training_sets(data).items()}

    def _fitted(self, name: str, U: Array, values: Array) -> MultiSurrogate:
        data = self._data
        Z = data.coordinates(U)
        if len(Z) > data.constants.max_train:
            near = nearest(Z, data.coordinates(data.U[[self.center]]), data.constants.max_train)
            return self._new_model(name, Z[near], values[near])
        if type(data.surrogate) is not MultiGP:  # another's predictions may change its state
            return self._new_model(name, Z, values)
        if name not in data.shared_models:
            data.shared_models[name] = self._new_model(name, Z, values)
        return data.shared_models[name]

    def _new_model(self, name: str, Z: Array, values: Array) -> MultiSurrogate:
        data = self._data
        model = data.surrogate.blank(Z.shape[1], data.learned.get(name))
        model.units = data.units if name == "values" else None
        model.add_points(Z, values)
        return model

    def predict(self, U: Array) -> Array:
        """Predicted objectives."""
        return self._models["values"].predict(self._data.coordinates(U))[:, : self._k]

    def _rough(self, U: Array) -> Array:
        return self._models["values"].screen(self._data.coordinates(U))

    def _with_std(self, U: Array) -> tuple[Array, Array]:
        return self._models["values"].predict_with_std(self._data.coordinates(U))

    def screen(self, U: Array) -> tuple[Array, Array]:
        """Roughly predicted objectives, and the predicted violation, in which a likely failure counts."""
        Y, G = np.hsplit(self._rough(U), [self._k])
        return Y, violation(G) + self.danger(U)

    def danger(self, U: Array) -> Array:
        """Zero where an evaluation is expected to succeed, and growing with the risk of a failure."""
        if "failures" not in self._models:
            return np.zeros(len(U))
        return np.maximum(self._models["failures"].screen(self._data.coordinates(U))[:, 0] - _SAFE, 0)

    def forecast(self, U: Array) -> tuple[Array, Array, Array, Array]:
        """Objectives' means and deviations, the chance of a feasible success, and the predicted violation."""
        mean, std = self._with_std(U)
        G, danger = mean[:, self._k :], self.danger(U)
        chance = ndtr(-G / np.maximum(std[:, self._k :], 1e-12)).prod(axis=1) * np.exp(-((danger / 0.2) ** 2))
        return mean[:, : self._k], std[:, : self._k], chance, violation(G) + danger

    def open_gap(self, gap: pareto.Gap | None = None) -> pareto.Gap:
        """What is left of the `gap`, by default the data's, if the pending points turn out as predicted."""
        gap = gap or self._data.gap
        if len(self._data.pending):
            Y, violations = self.screen(self._data.pending)
            for y in Y[violations == 0]:
                gap = gap.without(y)
        return gap
