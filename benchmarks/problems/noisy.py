"""Problems with known fronts, to whose objectives normal noise is added."""

from typing import Any, NamedTuple

import numpy as np

from pysot_mopls.optimization_problems import DTLZ2, ZDT1


class _Bowls(ZDT1):
    """The squared distances from two points."""

    def eval(self, x: np.ndarray) -> np.ndarray:
        return np.array([np.sum((x - 0.25) ** 2), np.sum((x - 0.75) ** 2)])

    def pareto_front(self, num_pts: int = 1000) -> np.ndarray:
        return np.array([self.eval(np.full(self.dim, t)) for t in np.linspace(0.25, 0.75, num_pts)])


class Noisy(NamedTuple):
    problem: Any
    noise: float  # its standard deviation
    ref: list[float]


CASES = {
    "ZDT1": Noisy(ZDT1(6), noise=0.1, ref=[1.1, 5]),
    "DTLZ2": Noisy(DTLZ2(5, 3), noise=0.05, ref=[1.3, 1.3, 1.3]),
    "bowls": Noisy(_Bowls(4), noise=0.1, ref=[1.3, 1.3]),
}
