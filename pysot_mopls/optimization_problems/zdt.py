"""The ZDT problems of Zitzler, Deb and Thiele: f2 = g(x2, ..., xd) h(f1, g), with g = 1 on the front."""

import numpy as np

from .._typing import Array
from ..numerics.pareto import nondominated
from .base import AnalyticProblem


class _ZDT(AnalyticProblem):
    _others = (0.0, 1.0)

    def __init__(self, dim: int = 8) -> None:
        super().__init__(dim, min_dim=2, others=self._others)

    def _f1(self, first: Array) -> Array:
        return first

    def _g(self, rest: Array) -> float:
        return 1 + 9 * rest.mean()

    def _h(self, f1: Array, g: float) -> Array:
        return 1 - np.sqrt(f1 / g)

    def _objectives(self, x: Array) -> list[Array]:
        f1, g = self._f1(x[0]), self._g(x[1:])
        return [f1, g * self._h(f1, g)]

    def pareto_front(self, num_pts: int = 1000) -> Array:
        f1 = np.linspace(self._f1(np.linspace(0, 1, 100_001)).min(), 1, num_pts)
        curve = np.column_stack([f1, self._h(f1, 1.0)])
        return curve[nondominated(curve)]


class ZDT1(_ZDT):
    """A convex front.

    >>> ZDT1(dim=3).eval([0.25, 0, 0])
    array([0.25, 0.5 ])
    """


class ZDT2(_ZDT):
    """A concave front."""

    def _h(self, f1: Array, g: float) -> Array:
        return 1 - (f1 / g) ** 2


class ZDT3(_ZDT):
    """A front in five pieces."""

    def _h(self, f1: Array, g: float) -> Array:
        return super()._h(f1, g) - f1 / g * np.sin(10 * np.pi * f1)


class ZDT4(_ZDT):
    """ZDT1's front behind Rastrigin's many local ones."""

    _others = (-5.0, 5.0)

    def _g(self, rest: Array) -> float:
        return 1 + 10 * len(rest) + np.sum(rest**2 - 10 * np.cos(4 * np.pi * rest))


class ZDT6(ZDT2):
    """A concave front, unevenly and thinly populated."""

    def _f1(self, first: Array) -> Array:
        return 1 - np.exp(-4 * first) * np.sin(6 * np.pi * first) ** 6

    def _g(self, rest: Array) -> float:
        return 1 + 9 * rest.mean() ** 0.25
