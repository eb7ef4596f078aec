"""Further, narrower passes around the best candidates."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from . import candidates
from .judge import Judge, Ranking

_PARENTS = 8


@dataclass(frozen=True)
class Refining:
    """Makes `passes` of `children` candidates each."""

    passes: int = 4
    children: int = 120

    def __call__(self, judge: Judge, ranking: Ranking, rng: np.random.Generator) -> Ranking:
        for _ in range(self.passes):
            ranking = ranking.joined(judge.rank(offspring(judge, ranking, self.children, rng)))
        return ranking


def offspring(judge: Judge, ranking: Ranking, count: int, rng: np.random.Generator) -> Array:
    """Valid points near the best candidates."""
    parents = ranking.U[:_PARENTS]
    first, second = parents[rng.integers(len(parents), size=(2, 2, count)).min(axis=0)]
    steps = _steps(first - judge.center, second - judge.center, judge.data.constants.r_init, rng)
    return candidates.valid(first + steps, first, judge.data.domain, rng)


def _steps(own: Array, other: Array, r_init: float, rng: np.random.Generator) -> Array:
    """Steps on from candidates that lie `own` from the center: half take up part of an `other` good move."""
    count, d = own.shape
    kind, size = rng.random((count, 1)), np.sqrt((own**2).mean(axis=1, keepdims=True)) + 1e-4
    blend = rng.uniform(0, 1, (count, 1)) * other - rng.uniform(0, 0.5, (count, 1)) * own
    few = candidates.in_few(r_init * candidates.octaves(-4, 1, count, rng), d, rng)
    every = candidates.in_all(size * candidates.octaves(-3, 0, count, rng), d, rng)
    return np.where(kind < 1 / 2, blend, np.where(kind < 5 / 6, few, every))
