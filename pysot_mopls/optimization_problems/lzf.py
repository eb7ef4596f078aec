"""Li and Zhang's problems with curved Pareto sets: CEC 2009's UF1 to UF4, then their F3 and F4.

The first variable t places a point along the front. Variable j = 2, ..., d has an optimal value that
depends on t; the offsets from it of the odd j add to f1, and those of the even j to f2.
"""

from abc import abstractmethod

import numpy as np

from .._typing import Array
from .base import AnalyticProblem


class _LZF(AnalyticProblem):
    _others = (-1.0, 1.0)

    def __init__(self, dim: int = 8) -> None:
        super().__init__(dim, min_dim=3, others=self._others)

    @abstractmethod
    def _optimum(self, t: float, j: Array) -> Array: ...

    def _phase(self, t: float, j: Array) -> Array:
        return np.pi * (6 * t + j / self.dim)

    def _spiral(self, t: float, j: Array, slowdown: int = 1) -> Array:
        return np.where(j % 2, np.cos(self._phase(t, j) / slowdown), np.sin(self._phase(t, j)))

    def _penalty(self, offset: Array, j: Array) -> float:
        return 2 * np.mean(offset**2)

    def _front(self, t: Array) -> Array:
        return 1 - np.sqrt(t)

    def _objectives(self, x: Array) -> list[Array]:
        t, j = x[0], np.arange(2, self.dim + 1)
        offset = x[1:] - self._optimum(t, j)
        return [t + self._penalty(offset[1::2], j[1::2]), self._front(t) + self._penalty(offset[::2], j[::2])]

    def pareto_front(self, num_pts: int = 1000) -> Array:
        t = np.linspace(0, 1, num_pts)
        return np.column_stack([t, self._front(t)])


class LZF1(_LZF):
    """UF1: the Pareto set is a sine wave."""

    def _optimum(self, t: float, j: Array) -> Array:
        return np.sin(self._phase(t, j))


class LZF2(_LZF):
    """UF2: the Pareto set is a spiral with a ripple."""

    def _optimum(self, t: float, j: Array) -> Array:
        return 0.3 * t * (t * np.cos(4 * self._phase(t, j)) + 2) * self._spiral(t, j)


class LZF3(_LZF):
    """UF3: many local fronts."""

    _others = (0.0, 1.0)

    def _optimum(self, t: float, j: Array) -> Array:
        return t ** ((1 + 3 * (j - 2) / (self.dim - 2)) / 2)

    def _penalty(self, offset: Array, j: Array) -> float:
        ripple = np.prod(np.cos(20 * np.pi * offset / np.sqrt(j)))
        return 4 * (2 * np.sum(offset**2) + 1 - ripple) / len(j)


class LZF4(LZF1):
    """UF4: a concave front, and a penalty that fades far from the Pareto set."""

    _others = (-2.0, 2.0)

    def _penalty(self, offset: Array, j: Array) -> float:
        return 2 * np.mean(np.abs(offset) / (1 + np.exp(2 * np.abs(offset))))

    def _front(self, t: Array) -> Array:
        return 1 - t**2


class LZF5(_LZF):
    """F3: the Pareto set is a widening spiral."""

    def _optimum(self, t: float, j: Array) -> Array:
        return 0.8 * t * self._spiral(t, j)


class LZF6(_LZF):
    """F4: as LZF5, with the odd variables turning three times more slowly."""

    def _optimum(self, t: float, j: Array) -> Array:
        return 0.8 * t * self._spiral(t, j, slowdown=3)
