"""What the test problems have in common."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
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
