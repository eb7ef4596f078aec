"""The Gaussian process that the models of objectives, of outputs and of a posterior are all made of.

A point x of the unit cube has the coordinates e, in which the correlation depends on distance alone:

    v = log(1 + (exp(a) - 1) x) / a       each variable's *bend*: a > 0 stretches its low values
    z = (v - v(origin)) / ℓ               its length scale
    e = [z, z B]  or  z + z B             a few *oblique* directions across valleys, or a turn of all axes
    m(r) = (1 + r + s r²/3) exp(-r)       Matérn's 5/2 kernel for s = 1, and the *rough* 3/2 kernel for s = 0

Each model adds its own trend and noise to m(|e_i - e_j|), which gives the covariance K = L Lᵀ of its n runs.
Their values S (n, p) have the covariance σ² K in each column. With the best σ², and the columns counted as
w independent ones, minus the log likelihood and its derivative are

    loss = w (n/2 log q + log det L)      q = trace(Sᵀ K⁻¹ S)
    ∂loss/∂K = w/2 (K⁻¹ - n/q K⁻¹ S Sᵀ K⁻¹)

The chain rule carries that on to e, and from there to ℓ, a and B. A name such as ``by_K`` is the derivative
of the loss by K, and ``white`` is L⁻¹.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from .._typing import Array
from . import distances

_LEAST_BEND = 1e-4  # stands in for a = 0, where v is 0 / 0
_TRIES = 30  # each with ten times the noise; by then any finite matrix has a factor


class Embedding:
    """The coordinates e for log ℓ (d,), a (d,) and B (d, r). With `turns`, B is square and e = z + z B."""

    def __init__(
        self, log_scales: Array, bends: Array, oblique: Array, origin: Array, *, turns: bool = False
    ) -> None:
        self.log_scales, self.bends, self.oblique = log_scales, bends, oblique
        self.dim = len(log_scales)
        self._turns = turns
        self._stretch = np.exp(-log_scales)
        self._a = np.where(np.abs(bends) < _LEAST_BEND, _LEAST_BEND, bends)
        self._growth = np.expm1(self._a)
        self._origin = origin
        self._shift = self._bent(origin)

    def _bent(self, X: Array) -> Array:
        """v. Beyond the cube, it goes on straight."""
        inside = X.clip(0, 1)
        return np.log1p(inside * self._growth) / self._a + (X - inside)

    def _bent_by_bends(self, X: Array) -> Array:
        inside = X.clip(0, 1)
        stretched = inside * self._growth
        return ((stretched + inside) / (1 + stretched) - np.log1p(stretched) / self._a) / self._a

    def _scaled(self, X: Array) -> Array:
        return (self._bent(X) - self._shift) * self._stretch

    def embed(self, X: Array) -> Array:
        """The coordinates e of the points `X`."""
        Z = self._scaled(X)
        return Z + Z @ self.oblique if self._turns else np.hstack([Z, Z @ self.oblique])

    def gradients(self, X: Array, by_E: Array) -> tuple[Array, Array, Array]:
        """The derivatives by log ℓ, by a and by B, from those by the coordinates of the points `X`."""
        Z = self._scaled(X)
        by_straight, by_oblique = (by_E, by_E) if self._turns else (by_E[:, : self.dim], by_E[:, self.dim :])
        by_Z = by_straight + by_oblique @ self.oblique.T
        V_by_bends = self._bent_by_bends(X) - self._bent_by_bends(self._origin)
        by_bends = np.einsum("ij,ij->j", V_by_bends, by_Z) * self._stretch
        return -np.einsum("ij,ij->j", Z, by_Z), by_bends, Z.T @ by_oblique


def correlation(squares: Array, rough: bool = False) -> Array:
    """m of squared distances, which it overwrites."""
    r = np.sqrt(squares)
    if rough:
        np.add(r, 1, out=squares)
    else:
        squares *= 1 / 3
        squares += r
        squares += 1
    np.exp(np.negative(r, out=r), out=r)
    return np.multiply(squares, r, out=squares)


class Matern:
    """The `matrix` of m among points with the coordinates `E`, for a fit that needs its gradient too."""

    def __init__(self, E: Array, rough: bool = False) -> None:
        self._E = E
        squares = distances.squared(E, E)
        r = np.sqrt(squares)
        decay = np.exp(-r)
        rough_matrix = (1 + r) * decay
        self.matrix = rough_matrix if rough else rough_matrix + squares * decay / 3
        self._slopes = decay if rough else rough_matrix / 3  # -m'(r) / r

    def by_coordinates(self, by_K: Array) -> Array:
        """The derivative by `E`."""
        pulls = by_K * self._slopes
        return 2 * (pulls @ self._E - pulls.sum(axis=1)[:, None] * self._E)


def whitener(K: Array, noise: float) -> Array:
    """L⁻¹ for L Lᵀ = K + g I, where g is the `noise`. If rounding leaves that indefinite, g grows."""
    for _ in range(_TRIES):
        system = K.copy().T
        np.fill_diagonal(system, K.diagonal() + noise)
        factor, failed = lapack.dpotrf(system, lower=True, overwrite_a=True)
        if not failed:
            return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        noise *= 10
    raise np.linalg.LinAlgError("the points of a Gaussian process must be finite")


def features(white: Array, covariances: Array) -> tuple[Array, Array]:
    """L⁻¹ k for each row k of `covariances` (m, n), which it overwrites; and the variance that k explains."""
    found = blas.dtrmm(1.0, white, covariances.T, lower=True, overwrite_b=True).T
    return found, np.einsum("ij,ij->i", found, found)


def loss_of_values(white: Array, values: Array, weight: float) -> tuple[float, Array]:
    """The loss and its derivative by K, for the `values` S."""
    whitened = white @ values
    solved = white.T @ whitened
    return _loss(white, white.T @ white, np.vdot(whitened, whitened), solved @ solved.T, weight)


def loss_of_gram(white: Array, gram: Array, weight: float) -> tuple[float, Array]:
    """The same from S Sᵀ, at a cost that does not grow with the columns of S."""
    inverse = white.T @ white
    return _loss(white, inverse, np.vdot(inverse, gram), inverse @ gram @ inverse, weight)


def _loss(white: Array, inverse: Array, misfit: float, products: Array, weight: float) -> tuple[float, Array]:
    n = len(white)
    by_K = products
    by_K *= -n / misfit
    by_K += inverse
    by_K *= weight / 2
    return weight * (n / 2 * np.log(misfit) - np.log(white.diagonal()).sum()), by_K
