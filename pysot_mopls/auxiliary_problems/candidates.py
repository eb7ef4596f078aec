"""Random points around a center: the paper's GenerateCandidates and mutate, and steps of other kinds."""

import numpy as np

from .._typing import Array
from ..surrogate.search_data import Domain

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


def octaves(low: float, high: float, count: int, rng: np.random.Generator) -> Array:
    """A column of factors from 2^`low` to 2^`high`, evenly spread in the exponent."""
    return 2.0 ** rng.uniform(low, high, (count, 1))


def in_all(sigma: Array, d: int, rng: np.random.Generator) -> Array:
    """A normal step in all `d` variables for each row of the column `sigma`."""
    return sigma * rng.standard_normal((len(sigma), d))


def in_few(sigma: Array, d: int, rng: np.random.Generator) -> Array:
    """The same in about one to four of the variables."""
    return in_all(sigma, d, rng) * some_variables((len(sigma), d), octaves(-1, 2, len(sigma), rng) / d, rng)


def within(U: Array, center: Array, longest: float, domain: Domain) -> Array:
    """`U` with the continuous part of each step cut to a length of `longest`, and no discrete point twice."""
    steps = (U - center) * ~domain.whole
    lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))[:, None]
    U = U - steps * (1 - longest / np.maximum(lengths, longest))
    return np.unique(U, axis=0) if domain.whole.any() else U


def some_variables(shape: tuple[int, ...], probability: float | Array, rng: np.random.Generator) -> Array:
    """A mask whose entries are set with `probability`, and at least one in each row."""
    mask = rng.random(shape) < probability
    empty = np.flatnonzero(~mask.any(axis=1))
    mask[empty, rng.integers(shape[1], size=len(empty))] = True
    return mask
