"""What the problems of this package have in common."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from pySOT.optimization_problems import OptimizationProblem

from .. import _checks
from .._typing import Array
from ..space import checked_bounds


class BoxProblem(OptimizationProblem):
    """A pySOT problem with continuous variables and a (low, high) pair for each."""

    def __init__(self, bounds: ArrayLike | None) -> None:
        box = checked_bounds(bounds)
        self.dim = len(box)
        self.lb, self.ub = box.T.copy()
        self.int_var = np.array([], dtype=int)
        self.cont_var = np.arange(self.dim)


class AnalyticProblem(BoxProblem):
    """A cheap problem with a known Pareto front."""

    n_objectives = 2

    def __init__(self, dim: int, *, min_dim: int, others: tuple[float, float] = (0, 1)) -> None:
        """The first variable lies in [0, 1], and `others` are the bounds of the rest."""
        dim = _checks.integer("dim", dim, min_dim)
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
