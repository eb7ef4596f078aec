"""Sequential Monte Carlo: a population of Markov chains that is cooled from the prior to the posterior.

At the power β, the chains' density is prior × likelihood^β. Each step raises β as far as half of the chains
can follow, copies the likely chains over the unlikely ones, and moves them all apart again. So every mode of
the posterior is sought, and keeps its share. TensorFlow Probability's ``sample_sequential_monte_carlo`` cools
by the same rule.

A move is a Metropolis step along the difference of two other chains, so it needs no scale of its own. That
is ter Braak's differential evolution Markov chain, as his R package ``demc2`` documents it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .._typing import Array

_FOLLOWING = 0.5  # the effective share of the chains after a step of cooling; fewer would lose modes
_MOST_COOLINGS = 150  # which limits the time; the last step goes all the way
_BEST_STEP = 2.38  # over the root of 2 d: the best step in a normal distribution of d variables
_STEP_RANGE = (0.25, 1.6)  # of a move, in strides; mixed lengths suit wide and narrow parts alike
_JUMPS = 0.05  # the share of the moves that take a whole difference, which leads from one mode to another
_PARTIAL = 0.2  # the share that changes only a few variables, as suits those that the data leave free
_ACCEPTED = 0.25  # the share of accepted moves that the stride is tuned to; a random walk mixes best near it


@dataclass(frozen=True)
class Density:
    """Functions of points (m, d). The others get only points that it `holds`; the slow `allows` few."""

    holds: Callable[[Array], Array]
    log_prior: Callable[[Array], Array]
    log_likelihood: Callable[[Array], Array]
    allows: Callable[[Array], Array]


class Population:
    """Chains that stand at the points `U`, which are draws from the prior to begin with."""

    def __init__(self, density: Density, U: Array, rng: np.random.Generator) -> None:
        self._density = density
        self._rng = rng
        self.U = U.copy()
        self.power = 0.0
        self.log_likelihood = density.log_likelihood(U)
        self._log_prior = density.log_prior(U)
        self._stride = _BEST_STEP / np.sqrt(2 * U.shape[1])

    def cool(self, power: float, moves: int) -> None:
        """Raise β to `power`, with that many `moves` after each step."""
        for step in range(_MOST_COOLINGS + 1):
            if self.power >= power:
                return
            left = power - self.power
            rise = left if step == _MOST_COOLINGS else _bearable_rise(self.log_likelihood, left)
            self._resample(_shares(rise * self.log_likelihood))
            self.power = power if rise == left else self.power + rise
            self.move(moves)

    def _resample(self, shares: Array) -> None:
        count = len(shares)
        marks = (self._rng.random() + np.arange(count)) / count
        rows = self._rng.permutation(np.searchsorted(np.cumsum(shares), marks).clip(max=count - 1))
        self.U = self.U[rows]
        self.log_likelihood = self.log_likelihood[rows]
        self._log_prior = self._log_prior[rows]

    def adopt(self, U: Array) -> None:
        """Put some of the chains, chosen at random, at the points `U`."""
        if len(U):
            rows = self._rng.choice(len(self.U), len(U), replace=False)
            self.U[rows] = U
            self.log_likelihood[rows] = self._density.log_likelihood(U)
            self._log_prior[rows] = self._density.log_prior(U)

    def move(self, count: int) -> None:
        """Give each chain `count` Metropolis steps. Each half moves along the differences of the other."""
        first, second = np.array_split(np.arange(len(self.U)), 2)
        for _ in range(count):
            accepted = self._move_half(first, second) + self._move_half(second, first)
            self._stride = min(self._stride * np.exp(accepted / len(self.U) - _ACCEPTED), 1.0)

    def _move_half(self, rows: Array, others: Array) -> int:
        V = self.U[rows] + self._steps(len(rows), self.U[others])
        inside = self._density.holds(V)
        rows, V = rows[inside], V[inside]
        if not len(rows):
            return 0
        log_prior = self._density.log_prior(V)
        log_likelihood = self._density.log_likelihood(V)
        gain = log_prior - self._log_prior[rows] + self.power * (log_likelihood - self.log_likelihood[rows])
        taken = np.flatnonzero(gain > -self._rng.standard_exponential(len(rows)))
        taken = taken[self._density.allows(V[taken])]
        self.U[rows[taken]] = V[taken]
        self._log_prior[rows[taken]] = log_prior[taken]
        self.log_likelihood[rows[taken]] = log_likelihood[taken]
        return len(taken)

    def _steps(self, count: int, others: Array) -> Array:
        rng = self._rng
        pairs = rng.integers(len(others), size=(2, count))
        differences = others[pairs[0]] - others[pairs[1]]
        kind, size = rng.random((2, count))
        shortest, longest = _STEP_RANGE
        lengths = self._stride * shortest * (longest / shortest) ** size
        lengths[kind < _JUMPS] = 1.0

        partial = kind > 1 - _PARTIAL
        lots = rng.random((partial.sum(), others.shape[1]))
        differences[partial] *= lots == lots.max(axis=1, keepdims=True)
        lengths[partial] = size[partial]
        return differences * lengths[:, None]


def _shares(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _bearable_rise(log_likelihood: Array, most: float) -> float:
    """The rise of β, up to `most`, after which the effective share of the chains is `_FOLLOWING`."""

    def surplus(log_rise: float) -> float:
        shares = _shares(np.exp(log_rise) * log_likelihood)
        return 1 / (shares @ shares) / len(shares) - _FOLLOWING

    if surplus(np.log(most)) >= 0:
        return most
    harmless = 0.1 / np.ptp(log_likelihood)
    return float(np.exp(brentq(surplus, np.log(harmless), np.log(most), xtol=0.01)))
