"""The interface of a surrogate with several outputs."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pySOT.surrogate import Surrogate

from .._typing import Array
from ..problem import checks
from ..problem.space import Space


class MultiSurrogate(Surrogate):
    """A pySOT surrogate whose values have a column per output. Subclasses implement `predict`.

    As in pySOT, ``X`` holds the points, ``_X`` the same on the unit cube, and ``fX`` the values;
    ``updated`` is False after a change. A search works on a copy from `blank`, with points of the unit
    cube and scaled values.

    Parameters
    ----------
    dim : int
    lb, ub : array_like, optional
        By default the unit cube.
    """

    #: Whether a search gives the model a column for each choice of a categorical variable.
    embedded = True
    #: In a search, the user's values (2, objectives) where the scaled objectives are 0 and 1.
    units: Array | None = None

    def __init__(self, dim: int, lb: ArrayLike | None = None, ub: ArrayLike | None = None) -> None:
        dim = checks.integer("dim", dim)
        low = np.zeros(dim) if lb is None else checks.rows("lb", lb, dim)[0]
        high = np.ones(dim) if ub is None else checks.rows("ub", ub, dim)[0]
        super().__init__(dim=dim, lb=low, ub=high)

    def _unit(self, xx: ArrayLike) -> Array:
        xx = np.atleast_2d(np.asarray(xx, dtype=float))
        if xx.shape[1:] != (self.dim,):
            raise ValueError(f"xx must have shape (n, {self.dim}), got {xx.shape}")
        return (xx - self.lb) / self._width

    @property
    def _width(self) -> Array:
        return np.where(self.ub > self.lb, self.ub - self.lb, 1)

    def add_points(self, xx: ArrayLike, fx: ArrayLike) -> None:
        """Add points `xx` (n, dim) with values `fx` (n, outputs)."""
        unit, fx = self._unit(xx), np.array(fx, dtype=float)
        if fx.ndim < 2 and len(unit) in (1, fx.size):
            fx = fx.reshape(len(unit), -1)
        if fx.ndim != 2 or len(fx) != len(unit) or (self.num_pts and fx.shape[1] != self.fX.shape[1]):
            raise ValueError(f"fx must have a row per point and a column per output, got shape {fx.shape}")
        self.fX: Array = np.vstack([self.fX, fx]) if self.num_pts else fx
        self.X: Array = np.vstack([self.X, np.atleast_2d(xx)])
        self._X: Array = np.vstack([self._X, unit])
        self.num_pts: int = len(self.X)
        self.updated = False

    def predict_deriv(self, xx: ArrayLike) -> Array:
        """Gradients (n, outputs, dim), by central differences."""
        xx = np.atleast_2d(np.asarray(xx, dtype=float))
        steps = np.diag(1e-5 * self._width)
        return np.stack(
            [(self.predict(xx + h) - self.predict(xx - h)) / (2 * h.sum()) for h in steps], axis=-1
        )

    def screen(self, xx: Array) -> Array:
        """Predictions that need only be good enough to tell promising points from the rest."""
        return self.predict(xx)

    def predict_with_std(self, xx: Array) -> tuple[Array, Array]:
        """Predictions and their standard deviations, which are zero unless the model knows better."""
        mean = self.predict(xx)
        return mean, np.zeros_like(mean)

    def learn(self, xx: Array, fx: Array, learned: Any) -> Any:
        """Settings that all searches of a round share, from all data and the settings so far (or None).

        They go into the journal, so they must be made of lists, dicts and finite numbers.
        """
        return None

    def least_points(self, dim: int) -> int:
        """How many points it needs in `dim` variables. A linear tail needs d + 1."""
        return dim + 1

    def for_noise(self) -> Self:
        """The form of a search's default surrogate that serves in a noisy run."""
        return self

    def within(self, space: Space) -> Self:
        """The form that serves on the unit cube of `space`."""
        return self

    def blank(self, dim: int, learned: Any = None) -> Self:
        """An empty copy for the unit cube of `dim` variables, with the settings from `learn`."""
        model = copy.deepcopy(self)
        model.dim, model.lb, model.ub = dim, np.zeros(dim), np.ones(dim)
        model.reset()
        return model
