"""Any pySOT design as points of a space."""

import numpy as np
from pySOT import experimental_design as pysot
from scipy.spatial.distance import pdist

from .._typing import Array
from ..problem import checks
from ..problem.space import Space
from .latin_hypercube import LatinHypercube, sample


def points_of(design: pysot.ExperimentalDesign, space: Space, rng: np.random.Generator) -> Array:
    """The design's points in the user's units. Latin hypercubes without a seed of their own follow `rng`."""
    if type(design) is LatinHypercube:
        return sample(
            space, design.num_pts, rng if design.seed is None else np.random.default_rng(design.seed)
        )
    if type(design) is pysot.LatinHypercube:  # no seed reaches it, so its recipe is followed here
        tries = (sample(space, design.num_pts, rng) for _ in range(design.iterations))
        return max(tries, key=lambda X: pdist(X).min(initial=np.inf))
    high = np.where(space.ub > space.lb, space.ub, space.lb + 1)  # pySOT's designs refuse equal bounds
    X = design.generate_points(lb=space.lb.copy(), ub=high, int_var=np.flatnonzero(space.discrete))
    X = checks.rows("the points of exp_design", X, space.dim)
    if not np.isfinite(X).all():
        raise ValueError("the points of exp_design must be finite")
    return space.nearest(X)
