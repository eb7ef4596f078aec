"""A Gaussian process for one output, and the fit of its settings.

With n points ``X`` (n, d) of the unit cube and values ``y`` (n,):

    t = log(1 + (y - floor) / knee)           the warp: linear for a large knee, logarithmic for a small one
    t ~ N(μ, σ² (R + g I))
    R_ij = m(|z_i - z_j|) + w q(x_i)·q(x_j)   z = √5 x / ℓ,  m(r) = (1 + r + r²/3) exp(-r)

m is Matérn's 5/2 kernel, and q are the terms of a quadratic trend. μ and σ² have closed forms. The length
scales ℓ, the trend's weight w, the noise g and the knee maximize the posterior density.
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
# insist, and then one may differ by any factor.
_SPREAD = 0.8
_LEVEL_STD = 1.5  # around log √d
_LEVEL = (-3.0, 5.0)
_LOG_TREND = (-12.0, 8.0)
_LOG_NOISE = (-20.0, 1.0)
_LEAST_BEND = -4.0
_BEND_COST = 0.05
_NO_TREND = -60.0
_STEPS = 25  # evaluations of the density in one fit


class Parts(NamedTuple):
    """Which parts of the model are in use."""

    length_scales: bool
    trend: bool
    warp: bool


class Settings(NamedTuple):
    """What a fit finds. `bend` is log(range of the values / knee)."""

    log_scales: list[float]
    level: float
    log_trend: float
    log_noise: float
    bend: float
    floor: float
    span: float


def _correlation(squares: Array) -> Array:
    """Matérn 5/2 of squared distances, which it overwrites."""
    r = np.sqrt(squares)
    squares *= 1 / 3
    squares += r
    squares += 1
    np.exp(np.negative(r, out=r), out=r)
    return np.multiply(squares, r, out=squares)


def _trend(X: Array) -> Array:
    """The terms of a quadratic without interactions, and one for the curvature that its variables share."""
    return np.column_stack([X, X**2, (X**2).sum(axis=1)])


def _whitener(R: Array, noise: float) -> Array:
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


def _loss(theta: Array, X: Array, trend: Array, y: Array) -> tuple[float, Array]:
    """Minus the log posterior density, and its gradient, for `y` scaled to [0, 1]."""
    (n, d), (level, log_trend, log_noise, bend) = X.shape, theta[-4:]
    deviation = theta[:d] * _SPREAD
    Z = X * (np.sqrt(5) * np.exp(-level - deviation))
    squares = distances.squared(Z, Z)
    r = np.sqrt(squares)
    slope = (1 + r) * np.exp(-r) / 3  # -m'(r) / r
    whitener = _whitener(_correlation(squares) + np.exp(log_trend) * trend, np.exp(log_noise))
    bent = y * np.exp(bend)
    t, t_by_bend = np.log1p(bent), bent / (1 + bent)
    _, variance, weights = _solve(whitener, t)

    loss = n / 2 * np.log(variance) - np.log(whitener.diagonal()).sum() + t.sum() - n * bend
    twice_by_R = whitener.T @ whitener - np.outer(weights / variance, weights)
    by_trend = np.exp(log_trend) * np.vdot(twice_by_R, trend) / 2
    by_noise = np.exp(log_noise) * np.trace(twice_by_R) / 2
    by_bend = weights @ t_by_bend / variance + t_by_bend.sum() - n
    twice_by_R *= slope
    by_scale = twice_by_R.sum(axis=1) @ Z**2 - np.einsum("ij,ij->j", Z, twice_by_R @ Z)

    off_level, over = (level - np.log(d) / 2) / _LEVEL_STD, bend - _LEAST_BEND
    loss += np.log1p(theta[:d] ** 2).sum() + off_level**2 / 2 + _BEND_COST * over**2
    by_deviation = by_scale * _SPREAD + 2 * theta[:d] / (1 + theta[:d] ** 2)
    by_level = by_scale.sum() + off_level / _LEVEL_STD
    return loss, np.append(by_deviation, [by_level, by_trend, by_noise, by_bend + 2 * _BEND_COST * over])


def fit_settings(X: Array, y: Array, floor: float, start: Settings | None, parts: Parts) -> Settings:
    """Improve on the settings `start`, or on a neutral guess. No value is below `floor`."""
    d, span = X.shape[1], float(y.max() - floor)
    guess = Settings([math.log(d) / 2] * d, math.log(d) / 2, -3.0, -8.0, -1.0, floor, span or 1.0)
    if np.ptp(y) <= 1e-11 * span:
        return guess
    X, y = X - X.mean(axis=0), (y - floor) / span
    problem = X, _trend(X) @ _trend(X).T, y
    # The knee stays above the median: ties at the floor would otherwise pull it down without end.
    most_bend = -np.log(np.median(np.unique(y.round(12))[1:]))
    bounds = np.array(
        [(-4 / _SPREAD, 6 / _SPREAD) if parts.length_scales else (0, 0)] * d
        + [_LEVEL, _LOG_TREND if parts.trend else (_NO_TREND, _NO_TREND), _LOG_NOISE]
        + [(_LEAST_BEND, most_bend if parts.warp else _LEAST_BEND)]
    )
    starts = [np.clip(_packed(settings), *bounds.T) for settings in (guess, start) if settings]
    theta = min(starts, key=lambda theta: _loss(theta, *problem)[0]) if start else starts[0]
    options = {"maxfun": _STEPS if start else 2 * _STEPS, "ftol": 1e-5}
    theta = minimize(_loss, theta, problem, "L-BFGS-B", jac=True, bounds=bounds, options=options).x
    level, log_trend, log_noise, bend = theta[d:].tolist()
    return Settings((level + theta[:d] * _SPREAD).tolist(), level, log_trend, log_noise, bend, floor, span)


def _packed(s: Settings) -> Array:
    """A start for the fit. A trend or noise that has died out has no gradient, so it is revived."""
    deviations = (np.array(s.log_scales) - s.level) / _SPREAD
    return np.append(deviations, [s.level, max(s.log_trend, -7), max(s.log_noise, -14), s.bend])


class Posterior:
    """The process with the given settings, conditioned on the points."""

    def __init__(self, X: Array, y: Array, settings: Settings) -> None:
        self._origin, self._stretch = X.mean(axis=0), np.sqrt(5) * np.exp(-np.array(settings.log_scales))
        self._floor, self._knee = min(settings.floor, y.min()), settings.span * np.exp(-settings.bend)
        self._Z = (X - self._origin) * self._stretch
        self._trend_std = np.exp(settings.log_trend / 2)
        self._terms = self._trend_std * _trend(X - self._origin)
        R = _correlation(distances.squared(self._Z, self._Z)) + self._terms @ self._terms.T
        self._whitener = _whitener(R, np.exp(settings.log_noise))
        t = np.log1p((y - self._floor) / self._knee)
        self._mean, self._variance, self._weights = _solve(self._whitener, t)

    def predict(self, X: Array, with_std: bool) -> tuple[Array, Array]:
        """The medians at `X`, and the deviations below them: improvements lie on that side."""
        terms = self._trend_std * _trend(X - self._origin)
        t, unexplained = terms @ (self._weights @ self._terms), np.zeros(len(X))
        for rows, squares in distances.squared_in_chunks((X - self._origin) * self._stretch, self._Z):
            R = _correlation(squares)
            t[rows] += R @ self._weights
            if with_std:
                R += terms[rows] @ self._terms.T
                white = blas.dtrmm(1.0, self._whitener, R.T, lower=True, overwrite_b=True)
                unexplained[rows] = 1 + (terms[rows] ** 2).sum(axis=1) - np.einsum("ij,ij->j", white, white)
        above = self._knee * np.expm1(np.minimum(self._mean + t, 50))
        std = np.sqrt(self._variance * np.maximum(unexplained, 0))
        return self._floor + above, -(self._knee + above) * np.expm1(-std)
