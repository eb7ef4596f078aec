"""A normal prior on the unit cube: what the searches know of how far, and which way, to step.

With the standard deviations s and the correlations C = L Lᵀ of the variables, an offset v from the first
guess has the white coordinates z = L⁻¹ (v / s), which are independent and of unit variance. Its squared
distance is z·z.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import linalg, sparse

from .._typing import Array


class UnitPrior(ABC):
    """A prior on the unit cube, with its mean `center` and its deviations `std`. It ignores the bounds."""

    #: Whether it says that some variables move together.
    links_variables = True

    def __init__(self, center: Array, std: Array) -> None:
        self.center, self.std = center, std
        #: The cube spaces a variable's levels evenly, but a distance is that of their values.
        self.levels: dict[int, tuple[Array, Array]] = {}

    @abstractmethod
    def whiten(self, offsets: Array) -> Array:
        """The white coordinates of `offsets` (n, d)."""

    @abstractmethod
    def colour(self, Z: Array) -> Array:
        """The offsets that have the white coordinates `Z` (n, d)."""

    @abstractmethod
    def covariance_times(self, V: Array) -> Array:
        """The rows of `V` (n, d) times the covariance."""

    def distance(self, U: Array) -> Array:
        """The squared distance of each point from the center."""
        offsets = U - self.center
        for j, (even, by_value) in self.levels.items():
            offsets[:, j] = np.interp(U[:, j], even, by_value) - np.interp(self.center[j], even, by_value)
        Z = self.whiten(offsets)
        return np.einsum("ij,ij->i", Z, Z)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Random offsets from the center."""
        return self.colour(rng.standard_normal((count, len(self.center))))


class BlockPrior(UnitPrior):
    """Its variables are independent, but for some sets of them. `factors` has each such set with its L."""

    def __init__(self, center: Array, std: Array, factors: list[tuple[Array, Array]]) -> None:
        super().__init__(center, std)
        self._factors = factors
        self.links_variables = bool(factors)

    def whiten(self, offsets: Array) -> Array:
        Z = offsets / self.std
        for variables, L in self._factors:
            Z[:, variables] = linalg.solve_triangular(L, Z[:, variables].T, lower=True, check_finite=False).T
        return Z

    def colour(self, Z: Array) -> Array:
        offsets = Z.copy()
        for variables, L in self._factors:
            offsets[:, variables] = Z[:, variables] @ L.T
        return offsets * self.std

    def covariance_times(self, V: Array) -> Array:
        Z = V * self.std
        for variables, L in self._factors:
            Z[:, variables] = Z[:, variables] @ L
        return self.colour(Z)


class GroupedPrior(UnitPrior):
    """Any two variables of a `group` have the same `correlation` ρ.

    For m such variables, C has the eigenvalue 1 - ρ + m ρ along their mean, and 1 - ρ across it.
    """

    def __init__(self, center: Array, std: Array, group: Array, correlation: float) -> None:
        super().__init__(center, std)
        self.group, self._sizes = np.unique(group, return_inverse=True, return_counts=True)[1:]
        self._members = sparse.csr_array((np.ones(len(group)), (self.group, np.arange(len(group)))))
        self._across = np.sqrt(1 - correlation)
        self._along = np.sqrt(1 - correlation + self._sizes * correlation)

    def _stretched(self, V: Array, across: float, along: Array) -> Array:
        means = (self._members @ V.T).T / self._sizes
        return across * V + (means * (along - across))[:, self.group]

    def whiten(self, offsets: Array) -> Array:
        return self._stretched(offsets / self.std, 1 / self._across, 1 / self._along)

    def colour(self, Z: Array) -> Array:
        return self._stretched(Z, self._across, self._along) * self.std

    def covariance_times(self, V: Array) -> Array:
        return self.colour(self._stretched(V * self.std, self._across, self._along))
