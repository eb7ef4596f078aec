"""A single-objective pySOT surrogate, copied once per objective."""

from __future__ import annotations

import copy
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pySOT.surrogate import GPRegressor, Surrogate, identity, median_capping
from sklearn.exceptions import ConvergenceWarning

from .._typing import Array
from ..problem.space import Space
from .base import MultiSurrogate
from .rbf import MultiRBF

_filters = threading.Lock()  # the filters of warnings belong to the whole process


class PerObjective(MultiSurrogate):
    """Copies of `template`, which get the points of the unit cube in the units of its own bounds."""

    embedded = False

    def __init__(self, template: Surrogate, from_unit: Callable[[Array], Array]) -> None:
        super().__init__(template.dim)
        self._template, self._from_unit = copy.deepcopy(template), from_unit
        self._template.reset()
        self._set_box(np.array([template.lb, template.ub], dtype=float))
        if isinstance(template, GPRegressor) and template.model.random_state is None:
            self._template.model.random_state = 0  # or its restarts would draw from NumPy's global generator

    def _set_box(self, box: Array) -> None:
        low, high = box
        self._template.lb, self._template.ub = low, np.where(high > low, high, low + 1)

    def within(self, space: Space) -> Self:
        """A copy for the unit cube of `space`. In loose variables, the window is the template's box."""
        model = copy.copy(self)
        model._template, model._from_unit = copy.copy(self._template), space.from_unit
        box = np.array([self._template.lb, self._template.ub])
        model._set_box(np.where(space.loose | np.isinf(box).any(axis=0), space.window, box))
        return model

    def predict(self, xx: ArrayLike) -> Array:
        return self._predict(xx, with_std=False)[0]

    def predict_with_std(self, xx: Array) -> tuple[Array, Array]:
        return self._predict(xx, with_std=hasattr(self._template, "predict_std"))

    def _predict(self, xx: ArrayLike, with_std: bool) -> tuple[Array, Array]:
        """Where the points lie in a plane, pySOT's RBF is singular. `MultiRBF` then stands in."""
        if not self.updated:
            self._stand_in = MultiRBF(self.dim)  # fitted only if it has to predict
            self._stand_in.add_points(self._X, self.fX)
            X, units = self._from_unit(self._X), dict(enumerate([] if self.units is None else self.units.T))
            self._copies = [_Copy(self._template, X, y, units.get(j)) for j, y in enumerate(self.fX.T)]
            self.updated = True
        quiet = _quietly() if isinstance(self._template, GPRegressor) else nullcontext()
        with suppress(np.linalg.LinAlgError), quiet:
            X = self._from_unit(self._unit(xx))
            mean, std = np.stack([model.predict(X, with_std) for model in self._copies], axis=-1)
            if np.isfinite(mean).all():
                return mean, std
        return self._stand_in.predict_with_std(self._unit(xx))


class _Copy:
    """One column's model, of the scaled values `y`.

    An ``output_transformation`` is meant for the user's values of an objective, so the model gets those,
    and its predictions are mapped back along the curve that the data trace. pySOT's own two act the same
    on any scale.
    """

    def __init__(self, template: Surrogate, X: Array, y: Array, units: Array | None) -> None:
        self._model, self._curve = copy.deepcopy(template), None
        transformation = getattr(template, "output_transformation", identity)
        if transformation not in (identity, median_capping):
            self._model.output_transformation = identity
            if units is not None:
                order, values = np.argsort(y, kind="stable"), units[0] * (1 - y) + units[1] * y
                transformed = np.ravel(transformation(values[:, None].copy()))
                if not np.isfinite(transformed).all():
                    wrong = values[~np.isfinite(transformed)][0]
                    raise ValueError(f"the surrogate's output_transformation is not finite at {wrong:g}")
                knots, first = np.unique(transformed[order], return_index=True)
                self._curve, y = (knots, y[order][first]), transformed
        self._model.add_points(X, y[:, None])

    def predict(self, X: Array, with_std: bool) -> Array:
        """Means and deviations, (2, n)."""
        mean = np.ravel(self._model.predict(X))
        std = np.ravel(self._model.predict_std(X)) if with_std else np.zeros(len(X))
        if self._curve is not None:
            mean, std = self._back(mean), np.abs(self._back(mean + std) - self._back(mean - std)) / 2
        return np.array([mean, std])

    def _back(self, t: Array) -> Array:
        """Beyond the data, the curve goes on as it runs in its last fifth."""
        assert self._curve is not None
        knots, y = self._curve
        if len(knots) == 1:
            return np.full(len(t), y[0])
        step = max(1, len(knots) // 5)
        below, above = ((y[j] - y[i]) / (knots[j] - knots[i]) for i, j in ((0, step), (-1 - step, -1)))
        return (
            np.interp(t, knots, y)
            + below * np.minimum(t - knots[0], 0)
            + above * np.maximum(t - knots[-1], 0)
        )


@contextmanager
def _quietly() -> Iterator[None]:
    """scikit-learn warns whenever a fit ends on a bound of pySOT's kernel, as nearly all do."""
    with _filters, warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        warnings.filterwarnings("ignore", "Predicted variances smaller than 0")
        yield
