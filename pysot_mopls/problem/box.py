"""The base of this package's pySOT problems."""

import numpy as np
from numpy.typing import ArrayLike
from pySOT.optimization_problems import OptimizationProblem

from .space import checked_bounds


class BoxProblem(OptimizationProblem):
    """A pySOT problem with continuous variables and a (low, high) pair for each."""

    def __init__(self, bounds: ArrayLike | None) -> None:
        box = checked_bounds(bounds)
        self.dim = len(box)
        self.lb, self.ub = box.T.copy()
        self.int_var = np.array([], dtype=int)
        self.cont_var = np.arange(self.dim)
