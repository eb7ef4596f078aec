"""Estimating errors from residuals whose true errors are known."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from straight_line import sample

from pysot_mopls import Observations
from pysot_mopls.calibration.errors import Residuals

DAYS = np.arange("2001-01-01", "2007-01-01", dtype="datetime64[D]")
FLOW = np.exp(np.sin(np.arange(len(DAYS)) / 58) + np.sin(np.arange(len(DAYS)) / 7))


def correlated(innovations, correlation):
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], innovations / innovations.std())


def estimated(values, **options):
    return Residuals(Observations(values, **options), None).estimate(FLOW[None]).groups["misfit"]


@pytest.mark.parametrize("growth, correlation", [(0, 0), (0.8, 0), (0.5, 0.7)])
def test_size_growth_and_correlation_are_found_despite_gaps(growth, correlation):
    rng = np.random.default_rng(0)
    deviations = 0.2 * (1 - growth + growth * FLOW / FLOW.mean())
    values = FLOW + deviations * correlated(rng.normal(size=len(DAYS)), correlation)
    found = estimated(np.where(rng.random(len(DAYS)) < 0.3, np.nan, values))
    assert (found.growth, found.correlation) == pytest.approx((growth, correlation), abs=0.08)
    assert found.size == pytest.approx(0.2, rel=0.1) and not found.irregular


def test_errors_with_outliers_lose_weight_by_their_memory():
    errors = correlated(np.random.default_rng(0).standard_t(3, len(DAYS)), 0.7)
    residuals = Residuals(Observations(FLOW + 0.2 * errors), None)
    model = residuals.estimate(FLOW[None])
    found = model.groups["misfit"]
    assert found.irregular and found.memory == pytest.approx(1.7 / 0.3, rel=0.25)
    # A shift of the whole series by the standard error of its mean costs a half in log likelihood.
    shifts = 0.2 * (errors.mean() + np.array([[0], [np.sqrt(1.7 / 0.3 / len(DAYS))]]))
    best, shifted = residuals.log_likelihood(residuals.white(FLOW + shifts, model, FLOW), model)
    assert best - shifted == pytest.approx(0.5, rel=0.25)


def test_irregular_errors_grow_less_in_the_fit_than_in_the_band():
    errors = 0.2 * FLOW * correlated(np.random.default_rng(0).standard_t(3, len(DAYS)), 0.7)
    residuals = Residuals(Observations(FLOW + errors), None)
    assert residuals.best_fit(FLOW[None])[1].groups["misfit"].growth == pytest.approx(0.5)
    assert residuals.of_band(FLOW[None]).groups["misfit"].growth > 0.8


def test_the_likelihood_of_two_shuffled_series_with_gaps_is_the_normal_one():
    rng = np.random.default_rng(0)
    days = np.tile([0, 1, 2, 3, 4, 9, 10, 30], 2)
    series = np.repeat(["a", "b"], 8)
    order = rng.permutation(16)
    labels = [f"{name}: {DAYS[day]}" for name, day in zip(series[order], days[order])]
    residuals = Residuals(Observations(np.zeros(16), sigma=0.3, labels=labels), 0.8)
    simulated = rng.normal(size=(3, 16))
    _, model = residuals.best_fit(simulated[:, order])
    found = residuals.log_likelihood(residuals.white(simulated[:, order], model, simulated[0]), model)
    covariance = 0.09 * 0.8 ** np.abs(days[:, None] - days) * (series[:, None] == series)
    np.testing.assert_allclose(np.diff(found), np.diff(multivariate_normal(cov=covariance).logpdf(simulated)))


def test_the_band_holds_withheld_days_of_skewed_errors_and_no_negative_flow():
    rng = np.random.default_rng(0)
    flow = FLOW[:1200]
    values = flow * np.exp(0.5 * correlated(rng.normal(size=1200), 0.6))
    data = Observations(values, withheld=np.arange(1200) >= 700)
    draws = sample(lambda x: x[0] * flow, [(0.2, 3)], observed=data)
    calibration, validation = draws.coverage(0.9)
    low, high = draws.band(0.9)
    assert (calibration.period, calibration.n, validation.n) == ("calibration", 700, 500)
    assert validation.inside == np.mean(((low <= values) & (values <= high))[700:])
    assert validation.inside == pytest.approx(0.9, abs=0.05)
    assert validation.width == pytest.approx((high - low)[700:].mean() / values[700:].std())
    assert draws.band(0.9999).min() >= 0
