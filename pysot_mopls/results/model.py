"""A model of a run's objectives over the whole box, how good it is, and which variables matter in it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from .._typing import Array
from ..auxiliary_problems.scaling import Scale
from ..numerics.blas import single_threaded
from ..problem.goals import Goals
from ..problem.space import Space
from ..surrogate import MultiGP

_MOST = 400  # points that it is fitted to
_FOLDS = 5
_POOR = 0.5  # R²


class Model:
    """A Gaussian process for each objective. Of very many points it takes some that lie far apart."""

    def __init__(self, space: Space, goals: Goals, X: Array, values: Array) -> None:
        if len(X) < 2 * _FOLDS or space.n_free == 0:
            raise ValueError(
                f"a model needs {2 * _FOLDS} successful evaluations at least; there are {len(X)}"
            )
        scale, Z = Scale(values, goals), space.embed(space.to_unit(X))
        rows = np.flatnonzero(~scale.penalized)
        rows = rows[_spread_out(Z[rows])]
        self._space, self._units, self._Z, self._Y = space, scale.units, Z[rows], scale.Y[rows]
        self._model = self._fitted(np.arange(len(rows)))

    def _fitted(self, rows: Array) -> MultiGP:
        model = MultiGP(self._Z.shape[1], rough=False)  # the smooth kernel gives truer importances
        model.add_points(self._Z[rows], self._Y[rows])
        return model

    def _scaled(self, U: Array) -> Array:
        with single_threaded():
            return self._model.predict(self._space.embed(U))

    def predict(self, X: Array) -> Array:
        """The objectives at the points `X`, all in the user's units."""
        space = self._space
        if (
            not np.isfinite(X).all()
            or (X[:, space.log_var] <= 0).any()
            or (space.nearest(X) != X)[:, space.cat_var].any()
        ):
            raise ValueError("X must be finite, above zero in log_var, and one of the choices in cat_var")
        Y = self._scaled(space.to_unit(X))
        return self._units[0] * (1 - Y) + self._units[1] * Y

    @cached_property
    def quality(self) -> Array:
        """R² of each objective. Repeats of a point are left out together."""
        distinct = np.unique(self._Z, axis=0, return_inverse=True)[1].ravel()
        folds, guessed = (
            np.random.default_rng(0).permutation(len(distinct))[distinct] % _FOLDS,
            np.zeros_like(self._Y),
        )
        with single_threaded():
            for fold in np.unique(folds) if len(np.unique(folds)) > 1 else []:
                guessed[folds == fold] = self._fitted(np.flatnonzero(folds != fold)).predict(
                    self._Z[folds == fold]
                )
        return 1 - ((guessed - self._Y) ** 2).mean(axis=0) / np.where(
            self._Y.var(axis=0) > 0, self._Y.var(axis=0), 1
        )

    def warn_if_poor(self, names: Sequence[str]) -> None:
        """Importances are only as good as the model."""
        if poor := [f"{name} (R² = {r2:.2f})" for name, r2 in zip(names, self.quality) if r2 < _POOR]:
            warnings.warn(
                f"the model behind the importances predicts poorly: {', '.join(poor)}", stacklevel=3
            )

    @cached_property
    def importance(self) -> Array:
        """By Jansen's estimator: the mean squared change when one variable is drawn anew."""
        space, d = self._space, self._space.n_free
        A, B = map(space.snap, np.hsplit(qmc.Sobol(2 * d, rng=0).random(2048 if d <= 32 else 256), 2))
        base, effects = self._scaled(A), np.zeros((self._Y.shape[1], space.dim))
        for j, variable in enumerate(space.free):
            effects[:, variable] = ((self._scaled(np.where(np.arange(d) == j, B, A)) - base) ** 2).mean(
                axis=0
            )
        effects[np.ix_(effects.sum(axis=1) < 1e-24, space.free)] = (
            1  # of a constant, all are equally unimportant
        )
        return effects / effects.sum(axis=1, keepdims=True)


def _spread_out(Z: Array) -> Array:
    """Indices of up to `_MOST` rows; the farthest apart come last, where a fit looks first."""
    chosen, distance = [0], np.full(len(Z), np.inf)
    while len(chosen) < min(len(Z), _MOST):
        distance = np.minimum(distance, ((Z - Z[chosen[-1]]) ** 2).sum(axis=1))
        distance[chosen[-1]] = -1
        chosen.append(int(distance.argmax()))
    return np.array(chosen[::-1])
