"""ParEGO (Knowles, 2006) on scikit-learn's Gaussian process, for two objectives.

Each step draws one of 11 weight vectors, models the augmented Tchebycheff cost, and maximizes the
expected improvement with a genetic algorithm. The model sees at most `MODEL_POINTS` points, the better
half by cost and the rest at random. To save time, each weight vector keeps its length scales, and
they are refitted from their last values whenever the data have grown by half.
"""

import warnings

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr
from scipy.stats import qmc
from sklearn import config_context
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from .variation import offspring

MODEL_POINTS = 120
POPULATION, GENERATIONS = 100, 10


def _short_descent(loss, start, bounds):
    found = minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B", options={"maxfun": 20})
    return found.x, found.fun


def _best_improvement(model, X, cost, rng):
    def improvement(points):
        mean, std = model.predict(points, return_std=True)
        z = (cost.min() - mean) / np.maximum(std, 1e-12)
        return std * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))

    mutants = offspring(X[np.argsort(cost)[: POPULATION // 4]], 0, 1, rng)
    points = np.vstack([mutants, rng.random((POPULATION - len(mutants), X.shape[1]))])
    gains = improvement(points)
    for _ in range(GENERATIONS):
        best = np.argsort(-gains)[:POPULATION]
        children = offspring(points[best], 0, 1, rng)
        points, gains = np.vstack([points[best], children]), np.append(gains[best], improvement(children))
    fresh = (x for x in points[np.argsort(-gains)] if np.abs(X - x).max(axis=1).min() > 1e-6)
    return next(fresh, rng.random(X.shape[1]))


def parego(task, batch, evals, seed):
    rng, d = np.random.default_rng(seed), task.dim
    X = qmc.LatinHypercube(d, rng=rng).random(2 * d + 2)
    F = np.array([task(x) for x in X])
    first = ConstantKernel(1, (1e-2, 1e3)) * Matern(np.ones(d), (0.03, 100), nu=2.5)
    first += WhiteKernel(1e-3, (1e-8, 1))
    kernels, fitted_at = [first] * 11, [0] * 11
    while len(X) < evals:
        w = rng.integers(11)
        weighted = (F - F.min(axis=0)) / np.ptp(F, axis=0) * [w / 10, 1 - w / 10]
        cost = weighted.max(axis=1) + 0.05 * weighted.sum(axis=1)
        better, others = np.split(np.argsort(cost), [MODEL_POINTS // 2])
        subset = np.append(better, rng.permutation(others)[: MODEL_POINTS // 2])
        refit = len(X) >= 1.5 * fitted_at[w]
        model = GaussianProcessRegressor(
            kernels[w], optimizer=_short_descent if refit else None, normalize_y=True
        )
        with warnings.catch_warnings(action="ignore"), config_context(assume_finite=True):
            model.fit(X[subset], cost[subset])
            x = _best_improvement(model, X, cost, rng)
        if refit:
            kernels[w], fitted_at[w] = model.kernel_, len(X)
        X, F = np.vstack([X, x]), np.vstack([F, task(x)])
