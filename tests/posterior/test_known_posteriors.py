"""The draws against posteriors that are known from a formula or from a grid."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from scipy.stats import multivariate_t, norm
from straight_line import (
    COVARIANCE,
    DESIGN,
    MEAN,
    MEASURED,
    SIGMA,
    error,
    line,
    normal_error,
    sample,
    true_draws,
)

from pysot_mopls import Observations, Prior, minimize
from pysot_mopls.posterior.chains import descend

CLOSE = 0.12  # a thousand true draws score about 0.04


def from_grid(log_density, *axes):
    X = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    weights = np.exp(log_density(X) - log_density(X).max())
    return X[np.random.default_rng(0).choice(len(X), 50_000, p=weights / weights.sum())]


def log_likelihood(X):
    return -(((X @ DESIGN[:11].T - MEASURED[:11]) / SIGMA) ** 2).sum(axis=1) / 2


def test_a_line_its_forecast_and_its_band():
    draws = sample()
    assert draws.reliable and "Markov chains" in draws.sampler and len(np.unique(draws.X[:, 0])) > 900
    assert error(draws.X, true_draws()) < CLOSE
    np.testing.assert_allclose(draws.outputs, draws.X @ DESIGN.T, atol=1e-4)
    variances = np.diag(DESIGN @ COVARIANCE @ DESIGN.T)
    for noise, std in ((False, np.sqrt(variances)), (True, np.sqrt(variances + SIGMA**2))):
        expected = norm.ppf([[0.1], [0.9]], DESIGN @ MEAN, std)
        assert np.abs((draws.band(0.8, noise=noise) - expected) / std).max() < 0.2


def test_errors_of_unknown_size_give_students_distribution():
    draws = sample(observed=MEASURED)
    variance = ((DESIGN @ MEAN - MEASURED)[:11] ** 2).sum() / 9
    truth = multivariate_t(MEAN, COVARIANCE * variance / SIGMA**2, df=9, seed=0).rvs(50_000)
    assert draws.reliable and error(draws.X, truth) < CLOSE


def test_correlated_errors_with_a_gap_give_generalized_least_squares():
    kept = np.array([0, 1, 2, 3, 7, 8, 9, 10])
    values = np.where(np.isin(np.arange(12), kept), MEASURED, np.nan)
    draws = sample(observed=Observations(values, sigma=SIGMA), error_correlation=0.6)
    weights = np.linalg.inv(SIGMA**2 * 0.6 ** np.abs(kept[:, None] - kept))
    covariance = np.linalg.inv(DESIGN[kept].T @ weights @ DESIGN[kept])
    assert normal_error(draws.X, covariance @ DESIGN[kept].T @ weights @ values[kept], covariance) < CLOSE


def test_a_prior_on_logarithms_and_errors_on_roots():
    x0, data = np.array([0.5, 0.4]), Observations(MEASURED, sigma=0.1, transform="sqrt")
    draws = sample(bounds=[(0.01, 10)] * 2, log_var=[0, 1], observed=data, x0=x0, prior=Prior(std=0.1))

    def log_density(L):
        residuals = (np.sqrt(10**L @ DESIGN[:11].T) - np.sqrt(MEASURED[:11])) / 0.1
        return -(residuals**2).sum(axis=1) / 2 - (((L - np.log10(x0)) / 0.1) ** 2).sum(axis=1) / 2

    axis = np.linspace(-1, 0.2, 300)
    assert draws.reliable and error(np.log10(draws.X), from_grid(log_density, axis, axis)) < CLOSE


def test_an_upper_limit_binds_on_one_side_only():
    values = np.append(MEASURED[:11], 1.5)
    draws = sample(observed=Observations(values, sigma=SIGMA, side=[0] * 11 + [1]))

    def log_density(X):
        return log_likelihood(X) - (np.maximum(X @ DESIGN[11] - 1.5, 0) / SIGMA) ** 2 / 2

    axis = np.linspace(0.2, 0.9, 300)
    assert error(draws.X, from_grid(log_density, axis, axis)) < CLOSE


def test_an_integer_variable_gets_the_right_shares():
    draws = sample(lambda x: line(x / [20, 1]), [(0, 20), (0, 1)], int_var=[0])
    truth = from_grid(lambda X: log_likelihood(X / [20, 1]), np.arange(21), np.linspace(0, 1, 500))
    shares = [np.bincount(X[:, 0].astype(int), minlength=21) / len(X) for X in (draws.X, truth)]
    assert draws.reliable and (draws.X[:, 0] % 1 == 0).all()
    assert shares[0] == pytest.approx(shares[1], abs=0.05)


def test_known_constraints_hold_in_every_run_and_draw():
    calls = []
    draws = sample(lambda x: calls.append(x) or line(x), input_constraints=LinearConstraint([1, 1], ub=0.98))
    truth = true_draws()
    assert np.vstack([calls, draws.X]).sum(axis=1).max() <= 0.98 + 1e-9
    assert error(draws.X, truth[truth.sum(axis=1) <= 0.98]) < CLOSE


def test_a_region_where_the_simulator_fails_gets_no_draws():
    def fragile(x):
        return line(x) if x[0] < 0.42 else 1 / 0

    draws = sample(fragile, max_evals=80)
    truth = true_draws()
    assert draws.n_failed > 5 and np.mean(draws.X[:, 0] >= 0.42) < 0.02
    assert error(draws.X, truth[truth[:, 0] < 0.42]) < 0.25


def test_two_distant_modes_keep_their_shares():
    draws = sample(lambda x: line([x[0] ** 2, x[1]]), [(-1, 1), (0, 1)], max_evals=64)
    assert draws.reliable and np.mean(draws.X[:, 0] > 0) == pytest.approx(0.5, abs=0.1)
    assert np.abs(draws.X[:, 0]).min() > 0.5


def two_bumps(x):
    """The bumps may swap their places, so the posterior has two narrow modes of equal weight."""
    return x[2:] @ np.exp(-(((np.linspace(0, 1, 40) - x[:2, None]) / 0.1) ** 2))


BUMPS = np.array([0.25, 0.7, 1, 0.6])
BUMPS_BOX = [(0, 1)] * 2 + [(0.2, 2)] * 2
BUMPS_DATA = Observations(two_bumps(BUMPS) + np.random.default_rng(1).normal(0, 0.02, 40), sigma=0.02)


def test_a_second_mode_is_found_after_a_calibration_that_has_seen_one(tmp_path):
    study = {"bounds": BUMPS_BOX, "observed": BUMPS_DATA, "journal": tmp_path / "run.jsonl"}
    near = BUMPS + np.random.default_rng(0).normal(0, 0.02, (40, 4))
    minimize(two_bumps, max_evals=40, extra_points=near, seed=0, preset="paper", **study)
    draws = sample(two_bumps, max_evals=180, **study)
    assert draws.reliable and np.mean(draws.X[:, 0] > draws.X[:, 1]) == pytest.approx(0.5, abs=0.12)


def test_descents_end_at_the_bottom_of_their_own_basin_or_on_a_face():
    def residuals(U):
        return np.column_stack([np.sin(2 * np.pi * (U[:, 0] - 0.2)), U[:, 1] - 1.5])

    found = descend(residuals, np.array([[0.1, 0.5], [0.3, 0.1], [0.6, 0.9]]), np.array([[0, 0], [1, 1]]))
    np.testing.assert_allclose(found, [[0.2, 1], [0.2, 1], [0.7, 1]], atol=1e-3)


def test_a_forecast_that_some_poor_runs_lack_is_still_given():
    draws = sample(lambda x: np.append(line(x)[:11], np.nan if x[0] > 0.8 else line(x)[11]))
    np.testing.assert_allclose(draws.outputs[:, 11], draws.X @ DESIGN[11], atol=1e-3)


def test_two_hundred_parameters_of_a_linear_model():
    rng = np.random.default_rng(0)
    places = np.linspace(0, 1, 200)
    prior = np.exp(-np.abs(places[:, None] - places) / 0.1)
    matrix = rng.normal(size=(45, 200)) / 14
    seen, unseen = matrix[:40], matrix[40:]
    values = seen @ rng.multivariate_normal(np.zeros(200), prior) + rng.normal(0, 0.1, 40)
    draws = sample(
        lambda x: matrix @ x,
        [(-6, 6)] * 200,
        observed=Observations(np.append(values, [np.nan] * 5), sigma=0.1),
        x0=np.zeros(200),
        prior=Prior(covariance=prior),
        max_evals=300,
        batch_size=50,
    )
    gain = prior @ seen.T @ np.linalg.inv(seen @ prior @ seen.T + 0.01 * np.eye(40))
    mean, covariance = gain @ values, prior - gain @ seen @ prior
    assert draws.reliable and "randomized maximum likelihood" in draws.sampler
    assert normal_error(draws.X, mean, covariance) < 0.06
    assert normal_error(draws.outputs[:, 40:], unseen @ mean, unseen @ covariance @ unseen.T) < 0.06
