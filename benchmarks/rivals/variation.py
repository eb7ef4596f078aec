"""The genetic operators with which ParEGO and GOMORS search their surrogates."""

import numpy as np


def offspring(parents, low, high, rng):
    """A child for each of the `parents`, which come best first.

    Binary tournaments, simulated binary crossover (index 15), polynomial mutation (index 20).
    """
    n, d = parents.shape
    mother, father = parents[rng.integers(n, size=(2, 2, n)).min(axis=0)]
    u, v, cross, side, mutate = rng.random((5, n, d))
    spread = np.where(u < 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / 16) * np.sign(side - 0.5)
    children = np.where(cross < 0.5, (mother + father + spread * (mother - father)) / 2, mother)
    step = np.sign(v - 0.5) * (1 - (2 * np.minimum(v, 1 - v)) ** (1 / 21))
    return np.clip(children + (mutate < 1 / d) * step * (high - low), low, high)
