"""A Gaussian process for one output, and the fit of its settings.

With n points ``X`` (n, d) of the unit cube and values ``y`` (n,):

    t = log(1 + (y - floor) / knee)           the warp: linear for a large knee, logarithmic for a small one
    t ~ N(μ, σ² (R + g I))
    R_ij = m(|e_i - e_j|) + w q(x_i)·q(x_j)   m(r) = (1 + r + s r²/3) exp(-r)
    e = [z, z B],  z = √5 v / ℓ               length scales, and a few oblique directions across valleys
    v = log(1 + (exp(a) - 1) x) / a           each variable's bend: a > 0 stretches its low values

m is Matérn's 3/2 kernel for s = 0 and his 5/2 kernel for s = 1, and q are the terms of a quadratic trend.
μ and σ² have closed forms. The length scales ℓ, the bends a, the directions B, the trend's weight w, the
noise g and the knee maximize the posterior density.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from .._typing import Array
from . import distances

# The prior of log ℓ_j is a common level plus a Cauchy deviation: the scales stay alike unless the data
# insist, and then one may differ by any factor. Oblique directions explain part of what differs.
_SPREAD, _SPREAD_WITH_OBLIQUE = 0.8, 0.6
_LEVEL_STD = 1.5  # around log √d
_LEVEL = (-3.0, 5.0)
_LOG_TREND = (-12.0, 8.0)
_TREND_MEAN, _TREND_STD = -1.0, 2.0  # of log w: a few points should not be able to rule the trend out
_BOWL = 4.0  # weight of the curvature that all variables share, which far fewer than d points can show
_LOG_NOISE = (-20.0, 1.0)
_LEAST_BEND = -4.0
_LOWEST_KNEE = 0.4  # a quantile of the values: a lower knee magnifies the ripples among the best of them
_BEND_COST = 0.02
_NO_TREND = -60.0
_A_STD, _A = 2.0, (-5.0, 5.0)
_B_STD, _B, _RANK = 0.4, (-3.0, 3.0), 2
_STEPS = 15  # evaluations of the density in one fit; the next fit goes on from where it ends


class Parts(NamedTuple):
    """Which parts of the model are in use."""

    length_scales: bool
    trend: bool
    warp: bool
    bends: bool = True
    oblique: bool = True
    rough: bool = True


class Hyperparameters(NamedTuple):
    """What a fit finds. `bend` is log(range of the values / knee), `bends` are a, `oblique` is B by rows."""

    log_scales: list[float]
    level: float
    log_trend: float
    log_noise: float
    bend: float
    floor: float
    span: float
    bends: list[float] | None = None
    oblique: list[float] | None = None
    rough: bool = False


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


def bent(X: Array, a: Array) -> tuple[Array, Array]:
    """v, around the middle of the cube, and its derivative by a. Beyond the cube, v goes on straight."""
    a, inside = np.where(np.abs(a) < 1e-4, 1e-4, a), np.clip(X, 0, 1)
    stretched = inside * np.expm1(a)
    v = np.log1p(stretched) / a
    return v - 0.5 + X - inside, ((stretched + inside) / (1 + stretched) - v) / a


def _trend(X: Array) -> Array:
    """The terms of a quadratic without interactions, and one for the curvature that its variables share."""
    return np.column_stack([X, X**2, _BOWL * (X**2).sum(axis=1)])


def whitener(R: Array, noise: float) -> Array:
    """L⁻¹ for L Lᵀ = R + g I. If rounding leaves that indefinite, g grows."""
    for _ in range(30):
        system = R.copy().T
        np.fill_diagonal(system, R.diagonal() + noise)
        factor, failed = lapack.dpotrf(system, lower=True, overwrite_a=True)
        if not failed:
            return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        noise *= 10
    raise np.linalg.LinAlgError("the points of a Gaussian process must be finite")


def _solve(whitener: Array, t: Array) -> tuple[float, float, Array]:
    """μ, σ² and the weights (R + g I)⁻¹ (t - μ)."""
    ones, white = whitener.sum(axis=1), whitener @ t
    mean = ones @ white / (ones @ ones)
    white -= mean * ones
    return mean, max(white @ white / len(t), 1e-300), white @ whitener


def _loss(theta: Array, X: Array, trend: Array, y: Array, spread: float, rough: bool) -> tuple[float, Array]:
    """Minus the log posterior density, and its gradient, for `y` scaled to [0, 1]."""
    (n, d), (level, log_trend, log_noise, bend) = X.shape, theta[-4:]
    deviation, a, B = theta[:d], theta[d : 2 * d], theta[2 * d : -4].reshape(d, _RANK)
    stretch = np.sqrt(5) * np.exp(-level - deviation * spread)
    V, V_by_a = bent(X, a)
    Z = (V - V.mean(axis=0)) * stretch
    E = np.hstack([Z, Z @ B])
    squares = distances.squared(E, E)
    r = np.sqrt(squares)
    decay = np.exp(-r)
    R = (1 + r) * decay
    R, slope = (R, decay) if rough else (R + squares * decay / 3, R / 3)  # the slope is -m'(r) / r
    white = whitener(R + np.exp(log_trend) * trend, np.exp(log_noise))
    over_knee = y * np.exp(bend)
    t, t_by_bend = np.log1p(over_knee), over_knee / (1 + over_knee)
    _, variance, weights = _solve(white, t)

    loss = n / 2 * np.log(variance) - np.log(white.diagonal()).sum() + t.sum() - n * bend
    twice_by_R = white.T @ white - np.outer(weights / variance, weights)
    by_trend = np.exp(log_trend) * np.vdot(twice_by_R, trend) / 2
    by_noise = np.exp(log_noise) * np.trace(twice_by_R) / 2
    by_bend = weights @ t_by_bend / variance + t_by_bend.sum() - n
    twice_by_R *= slope
    by_E = twice_by_R @ E - twice_by_R.sum(axis=1)[:, None] * E
    by_Z = by_E[:, :d] + by_E[:, d:] @ B.T
    by_scale = -np.einsum("ij,ij->j", Z, by_Z)
    by_a = np.einsum("ij,ij->j", V_by_a, by_Z) * stretch + a / _A_STD**2
    by_B = Z.T @ by_E[:, d:] + B / _B_STD**2
    loss += (a @ a / _A_STD**2 + np.vdot(B, B) / _B_STD**2) / 2

    off_level, over = (level - np.log(d) / 2) / _LEVEL_STD, bend - _LEAST_BEND
    loss += np.log1p(deviation**2).sum() + off_level**2 / 2 + _BEND_COST * over**2
    off_trend = (log_trend - _TREND_MEAN) / _TREND_STD
    loss += off_trend**2 / 2
    by_trend += off_trend / _TREND_STD
    by_deviation = by_scale * spread + 2 * deviation / (1 + deviation**2)
    by_level = by_scale.sum() + off_level / _LEVEL_STD
    by_bend += 2 * _BEND_COST * over
    return loss, np.concatenate([by_deviation, by_a, by_B.ravel(), [by_level, by_trend, by_noise, by_bend]])


def fit_settings(
    X: Array, y: Array, floor: float, start: Hyperparameters | None, parts: Parts
) -> Hyperparameters:
    """Improve on the settings `start`, or on a neutral guess. No value is below `floor`."""
    d, span = X.shape[1], float(y.max() - floor)
    guess = Hyperparameters([math.log(d) / 2] * d, math.log(d) / 2, -3.0, -8.0, -1.0, floor, span or 1.0)
    if np.ptp(y) <= 1e-11 * span:
        return guess
    terms, y = _trend(X - X.mean(axis=0)), (y - floor) / span
    spread = _SPREAD_WITH_OBLIQUE if parts.oblique else _SPREAD
    problem = X, terms @ terms.T, y, spread, parts.rough
    most_bend = -np.log(np.quantile(np.unique(y.round(12))[1:], _LOWEST_KNEE))
    bounds = np.array(
        [(-4 / spread, 6 / spread) if parts.length_scales else (0, 0)] * d
        + [_A if parts.bends else (0, 0)] * d
        + [_B if parts.oblique else (0, 0)] * (d * _RANK)
        + [_LEVEL, _LOG_TREND if parts.trend else (_NO_TREND, _NO_TREND), _LOG_NOISE]
        + [(_LEAST_BEND, most_bend if parts.warp else _LEAST_BEND)]
    )
    starts = [np.clip(_packed(settings, spread), *bounds.T) for settings in (guess, start) if settings]
    theta = min(starts, key=lambda theta: _loss(theta, *problem)[0]) if start else starts[0]
    options = {"maxfun": _STEPS if start else 2 * _STEPS, "ftol": 1e-5}
    theta = minimize(_loss, theta, problem, "L-BFGS-B", jac=True, bounds=bounds, options=options).x
    level, log_trend, log_noise, bend = theta[-4:].tolist()
    scales, a, B = (
        (level + theta[:d] * spread).tolist(),
        theta[d : 2 * d].tolist(),
        theta[2 * d : -4].tolist(),
    )
    return Hyperparameters(scales, level, log_trend, log_noise, bend, floor, span, a, B, parts.rough)


def _packed(s: Hyperparameters, spread: float) -> Array:
    """A start for the fit. What has died out has no gradient, so it is revived."""
    deviations = (np.array(s.log_scales) - s.level) / spread
    nudge = np.random.default_rng(0).normal(0, 0.05, len(deviations) * _RANK)
    return np.concatenate(
        [
            deviations,
            s.bends or 0 * deviations,
            np.add(s.oblique or 0, nudge),
            [s.level, max(s.log_trend, -7), max(s.log_noise, -14), s.bend],
        ]
    )


class Posterior:
    """The process with the given settings, conditioned on the points."""

    def __init__(self, X: Array, y: Array, settings: Hyperparameters) -> None:
        self._origin, self._stretch = X.mean(axis=0), np.sqrt(5) * np.exp(-np.array(settings.log_scales))
        self._floor, self._knee = min(settings.floor, y.min()), settings.span * np.exp(-settings.bend)
        self._bends = np.array(settings.bends or np.zeros(X.shape[1]))
        self._oblique, self._rough = np.reshape(settings.oblique or [], (X.shape[1], -1)), settings.rough
        self._shift = bent(self._origin, self._bends)[0]
        self._E = self._embedded(X)
        self._trend_std = np.exp(settings.log_trend / 2)
        self._terms = self._trend_std * _trend(X - self._origin)
        R = correlation(distances.squared(self._E, self._E), self._rough) + self._terms @ self._terms.T
        self._whitener = whitener(R, np.exp(settings.log_noise))
        self._t = np.log1p((y - self._floor) / self._knee)
        self._mean, self._variance, self._weights = _solve(self._whitener, self._t)
        self.noise = self._knee * np.sqrt(self._variance * np.exp(settings.log_noise))

    def _embedded(self, X: Array) -> Array:
        Z = (bent(X, self._bends)[0] - self._shift) * self._stretch
        return np.hstack([Z, Z @ self._oblique])

    def left_out(self) -> Array:
        """The median at each of its own points, as if that were unknown."""
        t = self._t - self._weights / np.einsum("ij,ij->j", self._whitener, self._whitener)
        return self._floor + self._knee * np.expm1(np.minimum(t, 50))

    def predict(self, X: Array, with_std: bool) -> tuple[Array, Array]:
        """The medians at `X`, and the deviations below them: improvements lie on that side."""
        terms = self._trend_std * _trend(X - self._origin)
        t, unexplained = terms @ (self._weights @ self._terms), np.zeros(len(X))
        for rows, squares in distances.squared_in_chunks(self._embedded(X), self._E):
            R = correlation(squares, self._rough)
            t[rows] += R @ self._weights
            if with_std:
                R += terms[rows] @ self._terms.T
                white = blas.dtrmm(1.0, self._whitener, R.T, lower=True, overwrite_b=True)
                unexplained[rows] = 1 + (terms[rows] ** 2).sum(axis=1) - np.einsum("ij,ij->j", white, white)
        above = self._knee * np.expm1(np.minimum(self._mean + t, 50))
        std = np.sqrt(self._variance * np.maximum(unexplained, 0))
        return self._floor + above, -(self._knee + above) * np.expm1(-std)
