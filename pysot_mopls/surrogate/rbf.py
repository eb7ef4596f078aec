"""The paper's surrogate: a cubic radial basis function with a linear tail, one solve for all outputs.

With n points ``X`` (n, d) and values ``F`` (n, k), the model is s(x) = Σ λ_i |x - x_i|³ + [1, x] c, where

    | Φ + ηI   P  | | λ |   | F |
    |   Pᵀ    -εI | | c | = | 0 |,     Φ_ij = |x_i - x_j|³,   P = [1, X].
"""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._typing import Array
from ..problem import checks
from . import distances
from .base import MultiSurrogate

_TAIL_RIDGE = 1e-12  # ε: keeps the system regular when the points lie in a plane, or are fewer than d + 1
_PROBES = 32
_SCREEN_ERROR = 1e-3  # of single precision, as a share of the predictions' spread


class MultiRBF(MultiSurrogate):
    """Cubic RBF for several outputs; the same model as one pySOT ``RBFInterpolant`` for each.

    Parameters
    ----------
    dim, lb, ub
        As for `MultiSurrogate`.
    eta : float
        Regularization η, by default pySOT's.

    Examples
    --------
    >>> model = MultiRBF(dim=1)
    >>> model.add_points([[0], [0.5], [1]], [[1, 4], [2, 3], [3, 2]])
    >>> model.predict([[0.25]]).round(6)
    array([[1.5, 3.5]])
    """

    def __init__(
        self, dim: int, lb: ArrayLike | None = None, ub: ArrayLike | None = None, *, eta: float = 1e-6
    ):
        super().__init__(dim, lb, ub)
        self.eta = checks.positive("eta", eta)

    def _fit(self) -> None:
        if self.num_pts == 0:
            raise ValueError("add_points must come before a prediction")
        self._origin = self._X.mean(axis=0)
        X, n = self._X - self._origin, self.num_pts
        size = n + self.dim + 1
        system = np.zeros((size, size))
        squares = distances.squared(X, X)
        np.multiply(squares, np.sqrt(squares), out=system[:n, :n])
        system[:n, n], system[:n, n + 1 :] = 1, X
        system[n:, :n] = system[:n, n:].T
        np.fill_diagonal(system, np.where(np.arange(size) < n, self.eta, -_TAIL_RIDGE))
        values = np.vstack([self.fX, np.zeros((size - n, self.fX.shape[1]))])
        self._weights, self._tail = np.split(np.linalg.solve(system, values), [n])
        self.updated = True

    def _predict(self, xx: ArrayLike, precision: DTypeLike) -> Array:
        if not self.updated:
            self._fit()
        A = self._unit(xx) - self._origin
        values = self._tail[0] + A @ self._tail[1:]
        B, weights = (self._X - self._origin).astype(precision), self._weights.astype(precision)
        for rows, kernel in distances.squared_in_chunks(A.astype(precision, copy=False), B):
            kernel *= np.sqrt(kernel)
            values[rows] += kernel @ weights
        return values

    def predict(self, xx: ArrayLike) -> Array:
        """Predictions (n, outputs) at the points `xx` (n, dim)."""
        return self._predict(xx, np.float64)

    def screen(self, xx: Array) -> Array:
        """Predictions in single precision, if the first few points show that it is accurate enough."""
        exact = self.predict(xx[:_PROBES])
        error = np.abs(self._predict(xx[:_PROBES], np.float32) - exact).max(axis=0)
        accurate = (error <= _SCREEN_ERROR * exact.std(axis=0)).all()
        return self._predict(xx, np.float32 if accurate else np.float64)
