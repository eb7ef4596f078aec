"""Further, narrower passes around the best candidates: random ones, or Gauss-Newton steps on the outputs.

A score is known only by calling it. Its curvature follows that of a sum of squares, JᵀJ, closely enough for
that matrix's eigenvectors to serve as axes. Central differences along them give each objective's slope and
curvature in 2d calls.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..problem.unit_prior import UnitPrior
from ..surrogate.outputs.scored import ScoredOutputs
from . import candidates
from .judge import Judge, Ranking

_PARENTS = 8

_STEP = 0.01  # of the differences; variables nearer a bound than this stay where they are
_LEANING = 0.7  # of the Dirichlet weights of the objectives; below 1, most sums favour one of them
_DAMPING = (-3, 4)  # octaves of the slope's size, which give steps of up to 8 and down to 1/16 of the box
_TINY = 1e-12  # keeps a flat objective from dividing by zero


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


@dataclass(frozen=True)
class NewtonRefining:
    """Makes `passes` from the best candidate, each with damped Newton `steps` and random `children`."""

    passes: int = 4
    steps: int = 16
    children: int = 24

    def __call__(self, judge: Judge, ranking: Ranking, rng: np.random.Generator) -> Ranking:
        assert isinstance(judge.model, ScoredOutputs)
        prior = judge.data.frame.prior if judge.data.frame else None
        for _ in range(self.passes):
            start = ranking.U[0]
            steps = _newton_steps(judge.model, start, ~judge.data.domain.whole, prior, self.steps, rng)
            U = candidates.valid(start + steps, start, judge.data.domain, rng)
            ranking = ranking.joined(
                judge.rank(np.vstack([U, offspring(judge, ranking, self.children, rng)]))
            )
        return ranking


def _white_basis(prior: UnitPrior, free: Array) -> Array:
    """Steps in the `free` variables, along which the prior has one curvature and no mixed terms."""
    Z = prior.whiten(np.eye(len(free))[free])
    precisions, vectors = np.linalg.eigh(Z @ Z.T)
    lengths = np.sqrt(precisions.min() / precisions)  # the longest is 1
    return (vectors * lengths).T @ np.eye(len(free))[free]


def _newton_steps(
    model: ScoredOutputs,
    u: Array,
    continuous: Array,
    prior: UnitPrior | None,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Steps from `u` towards the minima of `count` random weighted sums of the objectives."""
    free = continuous & (np.minimum(u, 1 - u) >= _STEP)
    if not free.any() or not count:
        return np.zeros((0, len(u)))
    basis = np.eye(len(u))[free] if prior is None else _white_basis(prior, free)
    axes = np.linalg.eigh(model.sensitivity(u, basis))[1].T @ basis
    here, ahead, behind = np.split(
        model.predict(u + _STEP * np.vstack([0 * u, axes, -axes])), [1, 1 + len(axes)]
    )
    slope = (ahead - behind) / (2 * _STEP)
    curvature = np.abs(ahead + behind - 2 * here) / _STEP**2

    shares = rng.dirichlet(np.full(here.shape[1], _LEANING), count) / (np.linalg.norm(slope, axis=0) + _TINY)
    slopes, curvatures = shares @ slope.T, shares @ curvature.T
    damping = np.linalg.norm(slopes, axis=1, keepdims=True) * candidates.octaves(*_DAMPING, count, rng)
    return -slopes / (curvatures + damping + _TINY) @ axes
