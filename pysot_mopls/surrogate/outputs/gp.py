"""One Gaussian process for thousands of outputs.

With n points ``X`` (n, d) of the unit cube and their outputs ``S`` (n, p), every output has the same kernel:

    v = bent(x, a)                              as in `kriging`: a_j > 0 stretches low values of x_j
    z = v / ℓ,   e = [z, z B]                   length scales, and a few oblique directions
    R_ij = m(|e_i - e_j|) + c + g δ_ij          m is Matérn's 5/2 kernel

So a prediction is a weighted sum of the rows of ``S``, and the likelihood of a, ℓ, B and g needs only the
Gram matrix S Sᵀ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..._typing import Array
from .. import distances
from ..kriging import bent, correlation, whitener
from .base import OutputModel, left_out_weights
from .table import OutputTable

_WEIGHT = 8.0  # independent outputs that the likelihood counts them as
_RANK = 2  # of B
_BEND_STD, _OBLIQUE_STD = 1.5, 0.7  # of the priors; that of log ℓ around its mean is 1
_STEPS = 30  # evaluations of the density in one fit

_LEVEL = 10.0  # c: the variance of the mean, which is all but free
_LOG_SCALE, _BEND, _LOG_NOISE, _OBLIQUE = (-3.0, 4.0), (-5.0, 5.0), (-16.0, 0.0), (-3.0, 3.0)


class Kernel(NamedTuple):
    """The kernel's settings: log ℓ (d,), a (d,), B (d, r) and log g."""

    log_scales: Array
    bends: Array
    oblique: Array
    log_noise: float

    @classmethod
    def unpacked(cls, theta: Array, d: int) -> Kernel:
        """From one vector of all settings."""
        return cls(theta[:d], theta[d : 2 * d], theta[2 * d : -1].reshape(d, -1), theta[-1])

    @property
    def dim(self) -> int:
        """d."""
        return len(self.log_scales)

    def embed(self, X: Array) -> Array:
        """The coordinates e."""
        Z = bent(X, self.bends)[0] * np.exp(-self.log_scales)
        return np.hstack([Z, Z @ self.oblique])


def _loss(theta: Array, X: Array, gram: Array) -> tuple[float, Array]:
    """Minus the log posterior density, and its gradient."""
    (n, d), kernel = X.shape, Kernel.unpacked(theta, X.shape[1])
    E, B, noise = kernel.embed(X), kernel.oblique, np.exp(kernel.log_noise)
    squares = distances.squared(E, E)
    r = np.sqrt(squares)
    slope = (1 + r) * np.exp(-r) / 3  # -m'(r) / r
    white = whitener(correlation(squares) + _LEVEL, noise)
    inverse = white.T @ white
    misfit = np.vdot(inverse, gram)
    by_R = _WEIGHT / 2 * (inverse - n / misfit * inverse @ gram @ inverse)
    by_noise = noise * np.trace(by_R)
    by_R *= slope
    by_E = 2 * (by_R @ E - by_R.sum(axis=1)[:, None] * E)
    by_Z = by_E[:, :d] + by_E[:, d:] @ B.T

    off = kernel.log_scales - kernel.log_scales.mean()
    loss = _WEIGHT * (n / 2 * np.log(misfit) - np.log(white.diagonal()).sum())
    loss += (off @ off + kernel.bends @ kernel.bends / _BEND_STD**2 + np.vdot(B, B) / _OBLIQUE_STD**2) / 2
    by_scales = off - np.einsum("ij,ij->j", by_Z, E[:, :d])
    by_bends = np.einsum("ij,ij->j", by_Z, bent(X, kernel.bends)[1]) * np.exp(-kernel.log_scales)
    by_B = E[:, :d].T @ by_E[:, d:] + B / _OBLIQUE_STD**2
    return loss, np.concatenate([by_scales, by_bends + kernel.bends / _BEND_STD**2, by_B.ravel(), [by_noise]])


def fit_kernel(X: Array, gram: Array, start: list[float] | None) -> list[float]:
    """Improve on the packed settings `start`, or on a neutral guess."""
    d, gram = X.shape[1], gram - gram.mean(axis=0) - gram.mean(axis=1)[:, None] + gram.mean()
    bounds = np.array([_LOG_SCALE] * d + [_BEND] * d + [_OBLIQUE] * (d * _RANK) + [_LOG_NOISE])
    oblique = np.random.default_rng(0).normal(0, 0.1, d * _RANK)  # at zero it would have no gradient
    theta = np.concatenate([np.zeros(2 * d), oblique, [-8]]) if start is None else np.array(start)
    theta[-1] = max(theta[-1], -12)  # nor has noise that has died out
    if np.trace(gram) > 0:
        options = {"maxfun": _STEPS * (1 if start else 2)}
        theta = minimize(_loss, theta, (X, gram), "L-BFGS-B", jac=True, bounds=bounds, options=options).x
    return theta.tolist()


class OutputGP(OutputModel):
    """The process conditioned on those `rows` of the `table`, which have the coordinates `E` in the `kernel`.

    Its doubt is the deviation as a share of the prior's.
    """

    def __init__(self, table: OutputTable, rows: Array, E: Array, kernel: Kernel) -> None:
        super().__init__(table, rows)
        self._E, self._kernel = E, kernel
        self._white = whitener(correlation(distances.squared(E, E)) + _LEVEL, np.exp(kernel.log_noise))

    def weights(self, Z: Array) -> tuple[Array, Array]:
        squares = distances.squared(self._kernel.embed(Z), self._E)
        white = (correlation(squares) + _LEVEL) @ self._white.T
        unexplained = 1 + _LEVEL - np.einsum("ij,ij->i", white, white)
        return white @ self._white, np.sqrt(np.maximum(unexplained, 0))

    def left_out_weights(self, places: Array) -> tuple[Array, Array]:
        return left_out_weights(self._white, places)
