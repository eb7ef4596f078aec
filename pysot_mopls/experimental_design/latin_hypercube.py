"""A Latin hypercube that can be seeded, which pySOT's cannot."""

import numpy as np
from numpy.typing import ArrayLike
from pySOT.experimental_design import ExperimentalDesign
from scipy.stats import qmc

from .._typing import Array
from ..problem import checks
from ..problem.space import Space


class LatinHypercube(ExperimentalDesign):
    """`num_pts` points in `dim` variables, one in each of `num_pts` equal slices of every variable.

    Parameters
    ----------
    dim : int
    num_pts : int, optional
        By default the paper's 2 `dim` + 2.
    seed : int or numpy.random.Generator, optional
        Without one, a design given to `MOPLSStrategy` follows the strategy's seed.

    Examples
    --------
    >>> points = LatinHypercube(dim=1, num_pts=4, seed=0).generate_points(lb=[0], ub=[4])
    >>> sorted(int(x) for x in points[:, 0])
    [0, 1, 2, 3]
    """

    def __init__(
        self, dim: int, num_pts: int | None = None, *, seed: int | np.random.Generator | None = None
    ):
        self.dim = checks.integer("dim", dim)
        self.num_pts = 2 * self.dim + 2 if num_pts is None else checks.integer("num_pts", num_pts)
        self.seed = seed

    def generate_points(
        self, lb: ArrayLike | None = None, ub: ArrayLike | None = None, int_var: ArrayLike | None = None
    ) -> Array:
        """The design within the bounds, by default those of the unit cube."""
        low = np.zeros(self.dim) if lb is None else lb
        high = np.ones(self.dim) if ub is None else ub
        space = Space(np.column_stack([low, high]), int_var)
        if space.dim != self.dim:
            raise ValueError(f"lb and ub must have shape ({self.dim},), got ({space.dim},)")
        return sample(space, self.num_pts, np.random.default_rng(self.seed))


def sample(space: Space, count: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube of `count` points of `space`, in the user's units."""
    if count == 0 or space.n_free == 0:
        return space.from_unit(np.zeros((count, space.n_free)))
    return space.from_unit(qmc.LatinHypercube(space.n_free, rng=rng).random(count))
