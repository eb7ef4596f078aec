"""Cheap test problems whose Pareto fronts are known: the ZDT, LZF and DTLZ families."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import norm, qmc

from .._typing import Array
from ..numerics.pareto import nondominated
from ..problem import checks
from ..problem.box import BoxProblem


class AnalyticProblem(BoxProblem):
    """A cheap problem with a known Pareto front."""

    n_objectives = 2

    def __init__(self, dim: int, *, min_dim: int, others: tuple[float, float] = (0, 1)) -> None:
        """The first variable lies in [0, 1], and `others` are the bounds of the rest."""
        dim = checks.integer("dim", dim, min_dim)
        super().__init__([(0, 1)] + [others] * (dim - 1))
        self.info = f"{dim}-dimensional {type(self).__name__}"

    def eval(self, x: ArrayLike) -> Array:
        """The objectives at the point `x`."""
        x = np.asarray(x, dtype=float)
        if x.shape != (self.dim,):
            raise ValueError(f"x must have shape ({self.dim},), got {x.shape}")
        return np.array(self._objectives(x), dtype=float)

    @abstractmethod
    def _objectives(self, x: Array) -> ArrayLike: ...

    @abstractmethod
    def pareto_front(self, num_pts: int = 1000) -> Array:
        """At most `num_pts` points of the true front, one a row."""


# The ZDT problems of Zitzler, Deb and Thiele: f2 = g(x2, ..., xd) h(f1, g), with g = 1 on the front.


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


# Li and Zhang's problems with curved Pareto sets: CEC 2009's UF1 to UF4, then their F3 and F4.
#
# The first variable t places a point along the front. Variable j = 2, ..., d has an optimal value that
# depends on t; the offsets from it of the odd j add to f1, and those of the even j to f2.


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


# DTLZ2 of Deb, Thiele, Laumanns and Zitzler, for any number of objectives.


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
