"""Random points around a center: the paper's GenerateCandidates and mutate."""

import numpy as np

from .._typing import Array
from .data import Domain

_CATEGORY_REDRAW = 0.3  # chance that a step in a categorical variable draws its choice anew
_MUTATION_STD = 0.2  # the paper gives none; this is its initial radius


def valid(U: Array, center: Array, domain: Domain, rng: np.random.Generator) -> Array:
    """Clip steps from `center` to the cube and round them. Categories have no neighbours to step to."""
    U = np.clip(U, 0, 1, out=U)
    if domain.categorical.any():
        steps, start = U[:, domain.categorical], center[..., domain.categorical]
        redraw = (steps != start) & (rng.random(steps.shape) < _CATEGORY_REDRAW)
        U[:, domain.categorical] = np.where(redraw, rng.random(steps.shape), start)
    return domain.snap(U)


def gaussian(center: Array, radius: float, count: int, rng: np.random.Generator) -> Array:
    """Normal steps from `center`: a hyper-sphere or a hyper-ellipse, with equal probability."""
    sigma = radius if rng.random() <= 0.5 else np.abs(rng.normal(radius, radius / 2, len(center)))
    return center + sigma * rng.standard_normal((count, len(center)))


def mutants(center: Array, count: int, domain: Domain, rng: np.random.Generator) -> Array:
    """Gaussian or uniform mutations of `center`. Each variable changes with probability 1/d, at least one."""
    shape = (count, len(center))
    uniform = (rng.random() <= 0.5) | domain.categorical
    moved = np.where(uniform, rng.random(shape), rng.normal(center, _MUTATION_STD, shape))
    return domain.snap(np.where(some_variables(shape, 1 / len(center), rng), np.clip(moved, 0, 1), center))


def some_variables(shape: tuple[int, int], probability: float | Array, rng: np.random.Generator) -> Array:
    """A mask whose entries are set with `probability`, and at least one in each row."""
    mask = rng.random(shape) < probability
    empty = np.flatnonzero(~mask.any(axis=1))
    mask[empty, rng.integers(shape[1], size=len(empty))] = True
    return mask
