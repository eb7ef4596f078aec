"""The surrogate of ``preset="tuned"``: a Gaussian process for each output."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..problem import checks
from .base import MultiSurrogate
from .kriging import Hyperparameters, Parts, Posterior, fit_settings

_GROWTH = 1.2  # of the data, after which the settings are fitted again
_FIT_POINTS = 200  # the newest, which lie where the search is; at least three per variable

#: From so many points on, a Gaussian process can guide a search, however many variables there are.
FEWEST_POINTS = 6
#: Switches off the parts that would follow noise.
FOR_NOISE = {"bends": False, "oblique": False, "rough": False}


class MultiGP(MultiSurrogate):
    """Gaussian processes with noise, and parts that can be switched off.

    Their settings are fitted to the data: in a run once for all searches, and only as the data grow.

    Parameters
    ----------
    dim, lb, ub
        As for `MultiSurrogate`.
    length_scales : bool
        A length scale per variable, where the data call for one.
    trend : bool
        A quadratic trend, which sees through ripples.
    warp : bool
        A logarithmic warp of values with a heavy upper tail.
    bends : bool
        A bend of each variable's scale, for those that matter most near one of their bounds.
    oblique : bool
        Directions of faster change that follow no axis, as across the valley of variables that offset each
        other.
    rough : bool
        Matérn's 3/2 kernel, which allows for kinks, in the place of the 5/2 kernel.

    Examples
    --------
    >>> X = np.linspace(0, 1, 12)[:, None]
    >>> model = MultiGP(dim=1)
    >>> model.add_points(X, np.hstack([np.sin(3 * X), X**2]))
    >>> model.predict([[0.5]]).round(2)
    array([[1.  , 0.25]])
    """

    def __init__(
        self,
        dim: int,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        *,
        length_scales: bool = True,
        trend: bool = True,
        warp: bool = True,
        bends: bool = True,
        oblique: bool = True,
        rough: bool = True,
    ) -> None:
        super().__init__(dim, lb, ub)
        self._parts = Parts(
            *map(checks.flag, Parts._fields, (length_scales, trend, warp, bends, oblique, rough))
        )
        self._learned: Any = None

    def learn(self, xx: Array, fx: Array, learned: Any) -> Any:
        if learned and len(xx) < _GROWTH * learned["points"]:
            return learned
        starts = [Hyperparameters(**s) for s in learned["outputs"]] if learned else [None] * fx.shape[1]
        newest = slice(-max(_FIT_POINTS, min(3 * xx.shape[1], 500)), None)
        found = [
            fit_settings(xx[newest], y[newest], float(y.min()), s, self._parts) for y, s in zip(fx.T, starts)
        ]
        return {"points": len(xx), "outputs": [settings._asdict() for settings in found]}

    def least_points(self, dim: int) -> int:
        return min(dim + 1, FEWEST_POINTS)

    def for_noise(self) -> Self:
        model = copy.deepcopy(self)
        model._parts = self._parts._replace(**FOR_NOISE)
        return model

    def blank(self, dim: int, learned: Any = None) -> Self:
        model = super().blank(dim)
        model._learned = learned
        return model

    def _fit(self) -> None:
        if self.num_pts == 0:
            raise ValueError("add_points must come before a prediction")
        if not self.updated:
            outputs = (self._learned or self.learn(self._X, self.fX, None))["outputs"]
            self._posteriors = [
                Posterior(self._X, y, Hyperparameters(**s)) for y, s in zip(self.fX.T, outputs)
            ]
            self.updated = True

    def noise(self) -> Array:
        """The standard deviation of each output's noise, among its best values."""
        self._fit()
        return np.array([posterior.noise for posterior in self._posteriors])

    def left_out(self) -> Array:
        """Predictions (n, outputs) at its own points, each as if that point were unknown."""
        self._fit()
        return np.column_stack([posterior.left_out() for posterior in self._posteriors])

    def _predict(self, xx: ArrayLike, with_std: bool) -> tuple[Array, Array]:
        self._fit()
        unit = self._unit(xx)
        mean, std = zip(*(posterior.predict(unit, with_std) for posterior in self._posteriors))
        return np.column_stack(mean), np.column_stack(std)

    def predict(self, xx: ArrayLike) -> Array:
        """Predictions (n, outputs) at the points `xx` (n, dim)."""
        return self._predict(xx, with_std=False)[0]

    def predict_with_std(self, xx: Array) -> tuple[Array, Array]:
        return self._predict(xx, with_std=True)
