"""A single-objective pySOT surrogate, copied once per objective."""

from __future__ import annotations

import copy
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from pySOT.surrogate import Surrogate

from .._typing import Array
from .base import MultiSurrogate
from .rbf import MultiRBF


class PerObjective(MultiSurrogate):
    """Copies of `template`, which get the points of the unit cube in the units of its own bounds."""

    embedded = False

    def __init__(self, template: Surrogate, from_unit: Callable[[Array], Array]) -> None:
        super().__init__(template.dim)
        self._template, self._from_unit = copy.deepcopy(template), from_unit
        self._template.reset()
        low, high = np.asarray(template.lb, dtype=float), np.asarray(template.ub, dtype=float)
        self._template.lb, self._template.ub = low, np.where(high > low, high, low + 1)

    def predict(self, xx: ArrayLike) -> Array:
        """Where the points lie in a plane, pySOT's RBF is singular. `MultiRBF` then stands in."""
        with suppress(np.linalg.LinAlgError):
            values = self._predict(xx)
            if np.isfinite(values).all():
                return values
        return self._stand_in.predict(self._unit(xx))

    def _predict(self, xx: ArrayLike) -> Array:
        if not self.updated:
            self._stand_in = MultiRBF(self.dim)  # fitted only if it has to predict
            self._stand_in.add_points(self._X, self.fX)
            self._models = [copy.deepcopy(self._template) for _ in self.fX.T]
            for model, column in zip(self._models, self.fX.T):
                model.add_points(self._from_unit(self._X), column[:, None])
            self.updated = True
        X = self._from_unit(self._unit(xx))
        return np.column_stack([np.ravel(model.predict(X)) for model in self._models])
