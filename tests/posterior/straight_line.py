"""A straight line through noisy points, whose posterior is a known normal distribution."""

import numpy as np
from scipy.stats import norm

from pysot_mopls import Observations, sample_posterior

TIMES = np.append(np.linspace(0, 1, 11), 2)  # the last is a forecast
DESIGN = np.column_stack([np.ones(12), TIMES])
SIGMA = 0.05
MEASURED = np.append((DESIGN @ [0.4, 0.6] + np.random.default_rng(0).normal(0, SIGMA, 12))[:11], np.nan)
DATA = Observations(MEASURED, sigma=SIGMA)
COVARIANCE = SIGMA**2 * np.linalg.inv(DESIGN[:11].T @ DESIGN[:11])
MEAN = np.linalg.lstsq(DESIGN[:11], MEASURED[:11])[0]
LEVELS = np.linspace(0.05, 0.95, 19)


def line(x):
    return DESIGN @ x


def sample(fun=line, bounds=((0, 1), (0, 1)), **options):
    usual = {"observed": DATA, "max_evals": 48, "batch_size": 8, "seed": 0}
    return sample_posterior(fun, bounds, **usual | options)


def true_draws(count=100_000):
    return np.random.default_rng(1).multivariate_normal(MEAN, COVARIANCE, count)


def error(draws, truth):
    """The largest, over the columns, of the quantiles' mean distance in true standard deviations."""
    gaps = np.quantile(draws, LEVELS, axis=0) - np.quantile(truth, LEVELS, axis=0)
    return (np.abs(gaps).mean(axis=0) / truth.std(axis=0)).max()


def normal_error(draws, mean, covariance):
    """The same against a normal distribution, as a mean over the columns."""
    std = np.sqrt(np.diag(covariance))
    return (np.abs(np.quantile(draws, LEVELS, axis=0) - norm.ppf(LEVELS[:, None], mean, std)) / std).mean()
