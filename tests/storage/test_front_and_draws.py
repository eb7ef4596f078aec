"""One journal holds a calibration's front and a posterior's draws, and neither costs the other."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

from pysot_mopls import Names, Observations, Prior, load, minimize, sample_posterior

TIMES = np.arange(6.0)
MEASURED = 0.4 + 0.2 * TIMES + 0.05 * np.sin(3 * TIMES)
DATA = Observations(MEASURED, sigma=0.05)
HALVES = Observations(MEASURED, group=["early"] * 3 + ["late"] * 3)


def line(x):
    return pd.Series(x[0] + x[1] * TIMES, 2001 + np.arange(6))


def never(x):
    raise SystemExit("it was run")


def score(x, y):
    squares = (np.asarray(y) - MEASURED) ** 2
    return {"early": squares[:3].sum(), "late": squares[3:].sum()}


def true_values(X):
    return [list(score(x, line(x)).values()) for x in X]


#: Ways to pose the same two objectives.
CALIBRATIONS = {
    "array": {"objectives": score, "observed": MEASURED, "names": Names(objectives=["early", "late"])},
    "series": {"objectives": score, "observed": pd.Series(MEASURED, 2001 + np.arange(6))},
    "groups": {"observed": HALVES},
}


def calibrate(journal, fun=line, **options):
    options = {"max_evals": 8, "preset": "paper", "seed": 0} | options
    return minimize(fun, [(0, 1)] * 2, journal=journal, **options)


def sample(journal, fun=line, **options):
    options = {"max_evals": 24, "batch_size": 8, "observed": DATA} | options
    return sample_posterior(fun, [(0, 1)] * 2, journal=journal, **options)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    path = tmp_path_factory.mktemp("both") / "run.jsonl"
    calibrate(path, **CALIBRATIONS["array"])
    sample(path, error_correlation=0.5)
    return path


@pytest.fixture
def journal(both, tmp_path):
    return shutil.copy(both, tmp_path)


@pytest.mark.parametrize("way", CALIBRATIONS)
def test_a_script_that_does_both_can_be_run_again_and_loaded_at_any_point(way, tmp_path):
    path = tmp_path / "run.jsonl"
    with_prior = {"x0": [0.5, 0.5], "prior": Prior(std=1)}
    before = calibrate(path, **CALIBRATIONS[way])
    draws = sample(path, **with_prior)

    stored = load(path)
    assert list(stored.names.objectives) == ["early", "late"] and stored.stop_reason == "max_evals"
    np.testing.assert_array_equal(stored.pareto_fX, before.pareto_fX)
    np.testing.assert_array_equal(stored.outputs, [line(x) for x in stored.X])
    assert len(stored.X) == 24 and np.isnan(stored.fX[8:]).all() and "16 runs" in str(stored)
    assert str(stored.draws) == str(draws)

    again = calibrate(path, never, **CALIBRATIONS[way])
    for result in (again, load(path)):
        np.testing.assert_allclose(result.fX, true_values(stored.X))
        np.testing.assert_array_equal(result.draws.band(), draws.band())
        assert result.prior is None
    np.testing.assert_array_equal(sample(path, never, observed=None).X, draws.X)
    np.testing.assert_allclose(load(path).fX, true_values(stored.X))


def test_sampling_that_is_stopped_keeps_the_front(tmp_path):
    path = tmp_path / "run.jsonl"
    before = calibrate(path, **CALIBRATIONS["array"])
    with pytest.raises(ZeroDivisionError):
        sample(path, callback=lambda result: 1 / 0)
    np.testing.assert_array_equal(load(path).pareto_fX, before.pareto_fX)


def test_a_calibration_after_sampling_keeps_the_draws(tmp_path):
    path = tmp_path / "run.jsonl"
    draws = sample(path, seed=0)
    result = calibrate(path, never, **CALIBRATIONS["array"])
    np.testing.assert_array_equal(result.draws.band(), draws.band())


def test_a_score_that_sampling_is_given_replaces_the_old_one(journal):
    sample(journal, never, objectives=lambda x, y: y[0])
    stored = load(journal)
    np.testing.assert_array_equal(stored.fX[:, 0], stored.X[:, 0])


@pytest.mark.parametrize(
    "change",
    [
        {"observed": MEASURED + 1},
        {"observed": Observations(MEASURED, sigma=0.5)},
        {"input_constraints": LinearConstraint([[1, 0]], 0, 0.5)},
    ],
)
def test_a_change_of_what_the_draws_rest_on_ends_them_with_a_warning(change, journal):
    with pytest.warns(UserWarning, match="posterior draws no longer count"):
        calibrate(journal, never, **CALIBRATIONS["array"] | change)
    assert load(journal).draws is None


def test_the_correlation_of_the_errors_is_kept_until_it_is_taken_back(journal):
    def correlation(**options):
        return sample(journal, never, **options).errors.groups["misfit"].correlation

    calibrate(journal, never, **CALIBRATIONS["array"])
    found = [correlation(), correlation(error_correlation={"misfit": 0.2}), correlation()]
    assert found == [0.5, 0.2, 0.2]
    assert [correlation(error_correlation={}), correlation()] == [0, 0]
