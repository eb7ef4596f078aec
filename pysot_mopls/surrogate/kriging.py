"""A Gaussian process for one output, and the fit of its settings.

With n points ``X`` (n, d) of the unit cube and values ``y`` (n,), in the notation of `process`:

    t = log(1 + (y - floor) / knee)           the warp: linear for a large knee, logarithmic for a small one
    t ~ N(μ, σ² (R + g I))
    R_ij = m(√5 |e_i - e_j|) + w q(x_i)·q(x_j)    q are the terms of a quadratic trend

μ and σ² have closed forms. The length scales ℓ, the bends a, the directions B, the trend's weight w, the
noise g and the knee maximize the posterior density.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._typing import Array
from . import distances
from .process import Embedding, Matern, correlation, features, loss_of_values, whitener

# The prior of log ℓ_j is a common level plus a Cauchy deviation: the scales stay alike unless the data
# insist, and then one may differ by any factor. Oblique directions explain part of what differs.
_SPREAD, _SPREAD_WITH_OBLIQUE = 0.8, 0.6
_LEVEL_STD = 1.5  # around log √d, which is how distances in the cube grow
_TREND_MEAN, _TREND_STD = -1.0, 2.0  # of log w: a few points should not be able to rule the trend out
_BEND_STD = 2.0  # of a: one end of a variable is then stretched e² times as much as the other
_OBLIQUE_STD = 0.4  # of B: the axes count for more, unless the data insist
_WARP_COST = 0.02  # per squared log(range / knee): enough to leave values alone that need no warp

# The limits of a fit. Beyond them a part has no more effect, or R loses its digits.
_LEVEL = (-3.0, 5.0)
_LOG_TREND = (-12.0, 8.0)
_LOG_NOISE = (-20.0, 1.0)
_BEND = (-5.0, 5.0)
_OBLIQUE = (-3.0, 3.0)
_LEAST_WARP = -4.0  # log(range / knee) at which t is all but linear
_LOWEST_KNEE = 0.4  # a quantile of the values: a lower knee magnifies the ripples among the best of them
_NO_TREND = -60.0  # log w that rounding swallows

_BOWL = 4.0  # weight of the curvature that all variables share, which far fewer than d points can show
_RANK = 2  # of B; each further direction is d more settings
_STEPS = 15  # evaluations of the density in one fit; the next fit goes on from where it ends
_LOG_ROOT_5 = math.log(5) / 2  # the usual length scale of Matérn's 5/2 kernel is √5 times that of m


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


def _trend(X: Array) -> Array:
    """The terms of a quadratic without interactions, and one for the curvature that its variables share."""
    return np.column_stack([X, X**2, _BOWL * (X**2).sum(axis=1)])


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
    embedding = Embedding(level + deviation * spread - _LOG_ROOT_5, a, B, X.mean(axis=0))
    matern = Matern(embedding.embed(X), rough)
    white = whitener(matern.matrix + np.exp(log_trend) * trend, np.exp(log_noise))
    over_knee = y * np.exp(bend)
    t, t_by_bend = np.log1p(over_knee), over_knee / (1 + over_knee)
    mean, variance, weights = _solve(white, t)

    loss, by_R = loss_of_values(white, (t - mean)[:, None] / np.sqrt(n), 1.0)
    loss += t.sum() - n * bend  # the warp changes the density
    by_trend = np.exp(log_trend) * np.vdot(by_R, trend)
    by_noise = np.exp(log_noise) * np.trace(by_R)
    by_bend = weights @ t_by_bend / variance + t_by_bend.sum() - n
    by_scale, by_a, by_B = embedding.gradients(X, matern.by_coordinates(by_R))

    loss += (a @ a / _BEND_STD**2 + np.vdot(B, B) / _OBLIQUE_STD**2) / 2
    by_a += a / _BEND_STD**2
    by_B += B / _OBLIQUE_STD**2
    off_level, over = (level - np.log(d) / 2) / _LEVEL_STD, bend - _LEAST_WARP
    loss += np.log1p(deviation**2).sum() + off_level**2 / 2 + _WARP_COST * over**2
    off_trend = (log_trend - _TREND_MEAN) / _TREND_STD
    loss += off_trend**2 / 2
    by_trend += off_trend / _TREND_STD
    by_deviation = by_scale * spread + 2 * deviation / (1 + deviation**2)
    by_level = by_scale.sum() + off_level / _LEVEL_STD
    by_bend += 2 * _WARP_COST * over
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
        + [_BEND if parts.bends else (0, 0)] * d
        + [_OBLIQUE if parts.oblique else (0, 0)] * (d * _RANK)
        + [_LEVEL, _LOG_TREND if parts.trend else (_NO_TREND, _NO_TREND), _LOG_NOISE]
        + [(_LEAST_WARP, most_bend if parts.warp else _LEAST_WARP)]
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
        d = X.shape[1]
        self._origin = X.mean(axis=0)
        self._floor, self._knee = min(settings.floor, y.min()), settings.span * np.exp(-settings.bend)
        self._rough = settings.rough
        self._embedding = Embedding(
            np.array(settings.log_scales) - _LOG_ROOT_5,
            np.array(settings.bends or np.zeros(d)),
            np.reshape(settings.oblique or [], (d, -1)),
            self._origin,
        )
        self._E = self._embedding.embed(X)
        self._trend_std = np.exp(settings.log_trend / 2)
        self._terms = self._trend_std * _trend(X - self._origin)
        R = correlation(distances.squared(self._E, self._E), self._rough) + self._terms @ self._terms.T
        self._whitener = whitener(R, np.exp(settings.log_noise))
        self._t = np.log1p((y - self._floor) / self._knee)
        self._mean, self._variance, self._weights = _solve(self._whitener, self._t)
        self.noise = self._knee * np.sqrt(self._variance * np.exp(settings.log_noise))

    def left_out(self) -> Array:
        """The median at each of its own points, as if that were unknown."""
        t = self._t - self._weights / np.einsum("ij,ij->j", self._whitener, self._whitener)
        return self._floor + self._knee * np.expm1(np.minimum(t, 50))

    def predict(self, X: Array, with_std: bool) -> tuple[Array, Array]:
        """The medians at `X`, and the deviations below them: improvements lie on that side."""
        terms = self._trend_std * _trend(X - self._origin)
        t, unexplained = terms @ (self._weights @ self._terms), np.zeros(len(X))
        for rows, squares in distances.squared_in_chunks(self._embedding.embed(X), self._E):
            R = correlation(squares, self._rough)
            t[rows] += R @ self._weights
            if with_std:
                R += terms[rows] @ self._terms.T
                unexplained[rows] = 1 + (terms[rows] ** 2).sum(axis=1) - features(self._whitener, R)[1]
        above = self._knee * np.expm1(np.minimum(self._mean + t, 50))
        std = np.sqrt(self._variance * np.maximum(unexplained, 0))
        return self._floor + above, -(self._knee + above) * np.expm1(-std)
