"""What the outputs' slopes are likely to be in the directions that no run has tried.

With fewer runs than variables, a linear model knows only part of each slope. A normal prior with the
covariance C = D (a I + (1 - a) N) D fills in the rest. D is diagonal: some variables matter more than
others. N says which variables act alike: those of one group, or those that are listed near each other, as
the cells of a grid or the weeks of a year are. The runs decide on D, and on whether any N helps.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.signal import lfilter

from ..._typing import Array

_REACHES = (2, 6, 20)  # places in the list of variables, over which their likeness falls to 1 / e


class Likeness(ABC):
    """A matrix N of correlations between the variables."""

    @abstractmethod
    def times(self, V: Array) -> Array:
        """The rows of `V` times N."""

    @abstractmethod
    def colour(self, W: Array) -> Array:
        """Rows with the covariance N, from rows `W` of independent normal numbers."""


class Unrelated(Likeness):
    """N = I."""

    def times(self, V: Array) -> Array:
        return V

    def colour(self, W: Array) -> Array:
        return W


@dataclass(frozen=True)
class Neighbours(Likeness):
    """N_ij = exp(-|i - j| / reach), which a recursive filter applies without making the matrix."""

    reach: float

    def times(self, V: Array) -> Array:
        recursion = [1], [1, -np.exp(-1 / self.reach)]
        return lfilter(*recursion, V) + lfilter(*recursion, V[..., ::-1])[..., ::-1] - V

    def colour(self, W: Array) -> Array:
        kept = np.exp(-1 / self.reach)
        news = W.copy()
        news[..., 1:] *= np.sqrt(1 - kept**2)
        return lfilter([1], [1, -kept], news)


@dataclass(frozen=True)
class Groups(Likeness):
    """N_ij = 1 for two variables with the same number in `group`."""

    group: Array

    def times(self, V: Array) -> Array:
        members = sparse.csr_array((np.ones(len(self.group)), (self.group, np.arange(len(self.group)))))
        return (members @ V.T).T[:, self.group]

    def colour(self, W: Array) -> Array:
        return W[:, self.group]


def likenesses(groups: Array | None) -> list[Likeness]:
    """Those that are worth a try, for variables in these `groups`."""
    found: list[Likeness] = [Neighbours(reach) for reach in _REACHES]
    return found if groups is None else [*found, Groups(groups)]


@dataclass(frozen=True)
class SlopePrior:
    """C, from the diagonal of D as `relevance`, N as `likeness`, and 1 - a as its `share`."""

    relevance: Array
    likeness: Likeness = Unrelated()
    share: float = 0.0

    def times(self, V: Array) -> Array:
        """The rows of `V` times C."""
        V = V * self.relevance
        if self.share:  # in place, since V may be large
            shared = self.likeness.times(V) * self.share
            V *= 1 - self.share
            V += shared
        V *= self.relevance
        return V

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Normal rows with the covariance C, but with the root of D, so that no variable is left out."""
        dim = len(self.relevance)
        own, shared = rng.standard_normal((2, count, dim))
        shared = self.likeness.colour(shared)
        mixed = np.sqrt(1 - self.share) * own + np.sqrt(self.share) * shared
        return mixed * np.sqrt(self.relevance)
