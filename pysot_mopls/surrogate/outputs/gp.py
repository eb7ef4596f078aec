"""One Gaussian process for thousands of outputs.

With n points ``X`` (n, d) of the unit cube and their outputs ``S`` (n, p), every output has the same kernel.
In the notation of `process`:

    K_ij = m(|e_i - e_j|) + c + g δ_ij

So a prediction is a weighted sum of the rows of ``S``, and the likelihood of ℓ, a, B and g needs only the
Gram matrix S Sᵀ.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from ..._typing import Array
from .. import distances
from ..process import Embedding, Matern, correlation, features, loss_of_gram, whitener
from .base import OutputModel, left_out_weights
from .table import OutputTable

_WEIGHT = 8.0  # independent outputs that the likelihood counts them as; a series has far fewer than entries
_RANK = 2  # of B; each further direction is d more settings
_BEND_STD, _OBLIQUE_STD = 1.5, 0.7  # of the priors; that of log ℓ around its mean is 1
_STEPS = 30  # evaluations of the density in one fit; the next fit goes on from where it ends
_LEVEL = 10.0  # c: the variance of the mean, which is all but free
# The limits of a fit. Beyond them a part has no more effect, or K loses its digits.
_LOG_SCALE, _BEND, _LOG_NOISE, _OBLIQUE = (-3.0, 4.0), (-5.0, 5.0), (-16.0, 0.0), (-3.0, 3.0)


class Kernel(Embedding):
    """The coordinates, and the `noise` g."""

    noise: float

    @classmethod
    def unpacked(cls, theta: Array, d: int) -> Kernel:
        """From one vector of log ℓ, a, B by rows, and log g."""
        kernel = cls(theta[:d], theta[d : 2 * d], theta[2 * d : -1].reshape(d, -1), np.full(d, 0.5))
        kernel.noise = np.exp(theta[-1])
        return kernel


def _loss(theta: Array, X: Array, gram: Array) -> tuple[float, Array]:
    """Minus the log posterior density, and its gradient."""
    kernel = Kernel.unpacked(theta, X.shape[1])
    matern = Matern(kernel.embed(X))
    loss, by_K = loss_of_gram(whitener(matern.matrix + _LEVEL, kernel.noise), gram, _WEIGHT)
    by_scales, by_a, by_B = kernel.gradients(X, matern.by_coordinates(by_K))

    uneven, a, B = kernel.log_scales - kernel.log_scales.mean(), kernel.bends, kernel.oblique
    loss += (uneven @ uneven + a @ a / _BEND_STD**2 + np.vdot(B, B) / _OBLIQUE_STD**2) / 2
    by_a += a / _BEND_STD**2
    by_B += B / _OBLIQUE_STD**2
    return loss, np.concatenate([by_scales + uneven, by_a, by_B.ravel(), [kernel.noise * np.trace(by_K)]])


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
        self._white = whitener(correlation(distances.squared(E, E)) + _LEVEL, kernel.noise)

    def weights(self, Z: Array) -> tuple[Array, Array]:
        squares = distances.squared(self._kernel.embed(Z), self._E)
        found, explained = features(self._white, correlation(squares) + _LEVEL)
        return found @ self._white, np.sqrt(np.maximum(1 + _LEVEL - explained, 0))

    def left_out_weights(self, places: Array) -> tuple[Array, Array]:
        return left_out_weights(self._white, places)
