"""The prior in the coordinates of the unit cube: uniform on that cube, or normal and cut at the bounds.

Each variable is a rising function of a standard normal *score*. That gives the variable its own distribution
exactly. The scores have the correlations of the prior.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from .._typing import Array
from ..problem.calibration import Calibration
from ..problem.space import Space
from ..problem.unit_prior import UnitPrior

_MOST_SCORE = 6.0  # a point on a face has an infinite score; this stands for it


class CubePrior(ABC):
    """A distribution of points (m, d). It is flat without a `normal` prior."""

    def __init__(self, normal: UnitPrior | None) -> None:
        self.is_flat = normal is None
        self._normal = normal

    def log_density(self, U: Array) -> Array:
        """But for a constant."""
        return np.zeros(len(U)) if self._normal is None else -self._normal.distance(U) / 2

    def residuals(self, U: Array) -> Array:
        """The columns whose sum of squares is minus twice that."""
        return U[:, :0] if self._normal is None else self._normal.whiten(U - self._normal.center)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Random points. Where the cut meets correlated variables, they follow the prior only nearly."""
        return self.points(self.draw_scores(count, rng))

    def design(self, count: int, rng: np.random.Generator) -> Array:
        """Points that are spread as evenly as it can. Those of a smaller `count` are the first of these."""
        return self.draw(count, rng)

    @abstractmethod
    def draw_scores(self, count: int, rng: np.random.Generator) -> Array:
        """Random scores."""

    @abstractmethod
    def correlated(self, V: Array) -> Array:
        """The rows `V` times the scores' correlations."""

    @abstractmethod
    def points(self, scores: Array) -> Array:
        """The points that have these `scores`."""

    @abstractmethod
    def scores(self, U: Array) -> Array:
        """The scores of these points."""


class Uniform(CubePrior):
    """Of `d` variables."""

    def __init__(self, d: int) -> None:
        super().__init__(None)
        self._d = d

    def design(self, count: int, rng: np.random.Generator) -> Array:
        return qmc.Sobol(self._d, rng=rng).random_base2(count.bit_length())[:count]

    def draw_scores(self, count: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((count, self._d))

    def correlated(self, V: Array) -> Array:
        return V

    def points(self, scores: Array) -> Array:
        return ndtr(scores)

    def scores(self, U: Array) -> Array:
        return ndtri(U.clip(0, 1)).clip(-_MOST_SCORE, _MOST_SCORE)


class CutNormal(CubePrior):
    """The part of a `normal` prior that lies between the `ends`."""

    _normal: UnitPrior

    def __init__(self, ends: Array, normal: UnitPrior) -> None:
        super().__init__(normal)
        self._ends = ends
        self._below = ndtr((ends[0] - normal.center) / normal.std)
        self._above = ndtr((normal.center - ends[1]) / normal.std)
        self._within = 1 - self._below - self._above

    def draw_scores(self, count: int, rng: np.random.Generator) -> Array:
        return self._normal.draw(count, rng) / self._normal.std

    def correlated(self, V: Array) -> Array:
        return self._normal.covariance_times(V / self._normal.std) / self._normal.std

    def points(self, scores: Array) -> Array:
        """Each half is measured from its own tail, where small shares keep their digits."""
        upper = scores > 0
        tail = np.where(upper, self._above, self._below) + self._within * ndtr(-np.abs(scores))
        standard = np.where(upper, -1, 1) * ndtri(tail)
        return (self._normal.center + self._normal.std * standard).clip(*self._ends)

    def scores(self, U: Array) -> Array:
        shares = (ndtr((U - self._normal.center) / self._normal.std) - self._below) / self._within
        return ndtri(shares.clip(0, 1)).clip(-_MOST_SCORE, _MOST_SCORE)


def cube_prior(calibration: Calibration, space: Space) -> CubePrior:
    """The prior of a run."""
    normal = calibration.unit_prior(space)
    return Uniform(space.n_free) if normal is None else CutNormal(space.limits, normal)
