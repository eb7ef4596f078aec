"""DTLZ2 of Deb, Thiele, Laumanns and Zitzler, for any number of objectives."""

import numpy as np
from scipy.stats import norm, qmc

from .._typing import Array
from ..problem import checks
from .base import AnalyticProblem


class DTLZ2(AnalyticProblem):
    """The front is the positive part of the unit sphere.

    >>> DTLZ2(dim=4, n_objectives=3).eval([0, 0, 0.5, 0.5])
    array([1., 0., 0.])
    """

    def __init__(self, dim: int = 8, n_objectives: int = 3) -> None:
        self.n_objectives = checks.integer("n_objectives", n_objectives, 2)
        super().__init__(dim, min_dim=n_objectives)

    def _objectives(self, x: Array) -> Array:
        angles, rest = np.split(x, [self.n_objectives - 1])
        cosines = np.cumprod(np.append(1, np.cos(np.pi / 2 * angles)))
        sines = np.append(np.sin(np.pi / 2 * angles), 1)
        return (1 + np.sum((rest - 0.5) ** 2)) * (cosines * sines)[::-1]

    def pareto_front(self, num_pts: int = 1000) -> Array:
        spread = qmc.Halton(self.n_objectives, scramble=False).random(num_pts + 1)[1:]
        points = np.vstack([np.eye(self.n_objectives), norm.ppf((1 + spread) / 2)])[:num_pts]
        return points / np.linalg.norm(points, axis=1, keepdims=True)
