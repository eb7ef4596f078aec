"""Gauss-Newton steps on the predicted outputs, for a score that is known only by calling it.

The score's curvature follows that of a sum of squares, JᵀJ, closely enough for that matrix's eigenvectors to
serve as axes. Central differences along them give each objective's slope and curvature in 2d calls.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..problem.unit_prior import UnitPrior
from ..surrogate.outputs.scored import ScoredOutputs
from . import candidates
from .judge import Judge, Ranking
from .refining import offspring

_STEP = 0.01  # of the differences; variables nearer a bound than this stay where they are
_LEANING = 0.7  # of the Dirichlet weights of the objectives; below 1, most sums favour one of them
_DAMPING = (-3, 4)  # octaves of the slope's size, which give steps of up to 8 and down to 1/16 of the box
_TINY = 1e-12  # keeps a flat objective from dividing by zero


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
