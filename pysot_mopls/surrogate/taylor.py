"""A Taylor expansion around one run, for the last steps to an optimum.

It is a Gaussian process of the changes from that run. For steps v and w, with l = v·w, its kernel is

    k(v, w) = a l + l² + b l³ + b² l⁴ / 4 + c |v|² |w|²

So each power of l stands for the terms of that order, and c for a curvature that all directions share. Terms
of the fifth order count as noise, which grows with the step. Near runs therefore fix the slopes exactly, and
distant ones only tell how the function bends. The nearest runs should lie at a distance of about 1.

`outputs.linear` has the expansion for fewer runs than variables, which must guess most slopes instead.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .process import whitener

_FIFTH_ORDER = 1 / 20  # times b³: the next weight of an exponential series
_JITTER = 1e-14  # of each run's own variance, for the rounding of double precision
_STEEP = 5.0  # times the usual change over its distance, from which a run has left the smooth part
_STEEP_NOISE = 0.01  # such a run's share of noise, for each square of that factor


class Orders(NamedTuple):
    """The kernel's a, b and c, and the variance of a run's own noise."""

    slope: float
    bend: float
    bowl: float = 0.0
    noise: float = 0.0


#: Changes to the terms, of which a fit keeps the likeliest, or none.
Trials = Sequence[Mapping[str, float]]


class Taylor:
    """The process through the `changes` (n, m) of m quantities after the steps `V` (n, d).

    Attributes
    ----------
    white_changes : ndarray, shape (n, m)
        Where the doubt is 1, the errors of a prediction are like a random one of these rows.
    """

    def __init__(self, V: Array, changes: Array, terms: Orders) -> None:
        self._V, self.terms = V, terms
        self._squares = np.einsum("ij,ij->i", V, V)
        K = self._kernel(V @ V.T, np.outer(self._squares, self._squares))
        own = K.diagonal() * _distrust(changes, self._squares) + self._higher_terms(self._squares)
        K += np.diag(own + terms.noise) + terms.noise  # the anchor's noise is in every change
        sizes = np.sqrt(K.diagonal())  # they span many decades, which a common jitter would drown
        self._white = whitener(K / np.outer(sizes, sizes), _JITTER) / sizes
        self.white_changes = self._white @ changes
        self._weights = self._white.T @ self.white_changes

    @classmethod
    def fitted(cls, V: Array, changes: Array, start: Orders, stages: Sequence[Trials]) -> Taylor:
        """With the likeliest terms. Each of the `stages` tries its changes on the best of those before."""
        best = cls(V, changes, start)
        for trials in stages if changes.any() else []:
            others = [cls(V, changes, best.terms._replace(**trial)) for trial in trials]
            best = min([best, *others], key=lambda model: model.loss)
        return best

    @cached_property
    def loss(self) -> float:
        """Minus twice the log likelihood of one quantity, at the best variance."""
        misfit = np.vdot(self.white_changes, self.white_changes)
        return len(self._V) * np.log(misfit) - 2 * np.log(self._white.diagonal()).sum()

    def _kernel(self, products: Array, squares: Array) -> Array:
        bent = self.terms.bend * products
        return (
            products * (self.terms.slope + products * (1 + bent * (1 + bent / 4))) + self.terms.bowl * squares
        )

    def _higher_terms(self, squares: Array) -> Array:
        return _FIFTH_ORDER * self.terms.bend**3 * squares**5

    def _with_runs(self, P: Array) -> Array:
        return self._kernel(P @ self._V.T, np.outer(np.einsum("ij,ij->i", P, P), self._squares))

    def predict(self, P: Array) -> tuple[Array, Array]:
        """The changes (q, m) after the steps `P`, and the doubt (q,): a factor in their deviations."""
        K, squares = self._with_runs(P), np.einsum("ij,ij->i", P, P)
        white = K @ self._white.T
        variance = self._kernel(squares, squares**2) - np.einsum("ij,ij->i", white, white)
        return K @ self._weights, np.sqrt(np.maximum(variance, 0) + self._higher_terms(squares))

    def covariance(self, P: Array) -> Array:
        """That (q, q) of the errors at the steps `P`, on the scale of the squared doubt."""
        white, squares = self._with_runs(P) @ self._white.T, np.einsum("ij,ij->i", P, P)
        return self._kernel(P @ P.T, np.outer(squares, squares)) - white @ white.T

    def slopes(self, v: Array) -> Array:
        """The gradients (m, d) after the step `v`."""
        products = self._V @ v
        bent = self.terms.bend * products
        factors = self.terms.slope + products * (2 + bent * (3 + bent))
        return (self._weights.T * factors) @ self._V + np.outer(self._bowls, v)

    def curvatures(self, v: Array) -> Array:
        """The Hessians (m, d, d) there."""
        bent = self.terms.bend * (self._V @ v)
        factors = self._weights.T * (2 + bent * (6 + 3 * bent))
        return (factors[:, None] * self._V.T) @ self._V + self._bowls[:, None, None] * np.eye(len(v))

    @property
    def _bowls(self) -> Array:
        return 2 * self.terms.bowl * self._squares @ self._weights


def _distrust(changes: Array, squares: Array) -> Array:
    """Each run's noise as a share of its variance. It is zero but beyond a pole or a cliff."""
    steepness = np.linalg.norm(changes, axis=1) / (np.sqrt(squares) + squares)
    usual = np.sort(steepness)[3 * (len(steepness) - 1) // 4]
    excess = np.minimum(steepness / (usual or np.inf), 1e100)  # its square must stay finite
    return np.where(excess > _STEEP, _STEEP_NOISE * excess**2, 0)
