"""Any pySOT design as points of a space."""

import numpy as np
from pySOT import experimental_design as pysot
from scipy.spatial.distance import pdist

from .._typing import Array
from ..problem import checks
from ..problem.space import Space
from ..surrogate import distances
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
    low, high = space.window.copy()
    high = np.where(high > low, high, low + 1)  # pySOT's designs refuse equal bounds
    X = design.generate_points(lb=low, ub=high, int_var=np.flatnonzero(space.discrete))
    X = checks.rows("the points of exp_design", X, space.dim)
    if not np.isfinite(X).all():
        raise ValueError("the points of exp_design must be finite")
    return space.nearest(X)


def within_region(X: Array, space: Space, rng: np.random.Generator) -> Array:
    """The design `X`, with distant valid points in the place of those that break a known constraint."""
    allowed = space.allows(X)
    if space.region is None or allowed.all():
        return X
    pool, chosen = space.region.sample(max(4 * len(X), 64), rng), list(X[allowed])
    Z = space.embed(space.to_unit(pool))
    distance = distances.nearest(Z, space.embed(space.to_unit(X[allowed])))
    while len(chosen) < len(X) and distance.max(initial=0) > 1e-6:
        chosen.append(pool[farthest := distance.argmax()])
        distance = np.minimum(distance, np.linalg.norm(Z - Z[farthest], axis=1))
    return np.reshape(chosen, (-1, space.dim))
