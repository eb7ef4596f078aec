"""Posteriors that are a speck in their bounds, or that have none."""

import shutil
from functools import partial

import numpy as np
import pytest
from helpers import ROOT
from scipy.optimize import least_squares
from straight_line import COVARIANCE, DATA, MEAN, TIMES, error, line, normal_error, true_draws
from straight_line import sample as sample_by_eight

from pysot_mopls import Observations, Prior, load, minimize
from pysot_mopls.posterior import chains

ANY = (-np.inf, np.inf)
CLOSE = 0.12  # a thousand true draws score about 0.04
CUT = "reach the edge of the region that was explored"

sample = partial(sample_by_eight, batch_size=16)  # each round costs a fit and its chains, whatever its size


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    """With so few variables they mix quickly, and it is the windows that are tested here."""
    for name, moves in {"_STAGE_MOVES": 3, "_MIXING_MOVES": 30, "_FINAL_MOVES": 8}.items():
        monkeypatch.setattr(chains, name, moves)


def test_a_guess_of_zero_without_bounds_and_a_run_that_is_stopped_twice(tmp_path):
    study = {"bounds": [ANY] * 2, "x0": [0, 0], "max_evals": 64}
    whole = sample(**study)
    assert whole.reliable and error(whole.X, true_draws()) < CLOSE
    assert "modes far from it were not sought" in whole.reason
    assert np.isnan(whole.forecasts()[0].prior_low)

    journal = tmp_path / "run.jsonl"
    for stop in (11, 45):
        sample(journal=journal, callback=lambda result, stop=stop: result.n_evals >= stop, **study)
    np.testing.assert_array_equal(sample(journal=journal, **study).X, whole.X)
    assert minimize(line, observed=DATA, journal=journal, **study | {"max_evals": 72}).n_evals == 72
    assert len(load(journal).draws.X) == len(whole.X)


def test_the_fit_is_found_whatever_the_objectives_and_a_bound_that_is_meant_cuts_the_draws():
    draws = sample(
        bounds=[(0.42, 1e10), (-1e10, 1e10)], x0=[3, -2], objectives=lambda x, y: (-y[0], y[10]), max_evals=72
    )
    truth = true_draws()
    assert draws.reliable and error(draws.X, truth[truth[:, 0] > 0.42]) < CLOSE


def test_a_thin_curved_posterior_of_unlike_variables_from_another_solvers_runs():
    hours = np.linspace(0, 1.2, 20)
    sizes = np.array([1e6, 1e-5, 1e6, 1e-5])
    truth, sigma = np.array([1, 2, 1.5, 3.5]), 1e-5

    def decay(v):
        return v[::2] @ np.exp(-v[1::2, None] * hours)

    tried = []
    fit = least_squares(lambda v: tried.append(v * sizes) or (decay(v) - decay(truth)) / sigma, truth * 1.1)
    X = np.unique(tried, axis=0)
    draws = sample(
        lambda x: decay(x / sizes),
        [(0, 1e12)] * 4,
        x0=tried[0],
        observed=Observations(decay(truth), sigma=sigma),
        extra_points=X,
        extra_vals=[decay(x / sizes) for x in X],
        max_evals=56,
    )
    assert draws.reliable and normal_error(draws.X / sizes, truth, np.linalg.inv(fit.jac.T @ fit.jac)) < CLOSE
    misfits = [(((decay(x / sizes) - decay(truth)) / sigma) ** 2).sum() for x in draws.X]
    assert np.mean(misfits) == pytest.approx(4, rel=0.2)


def test_a_prior_far_from_the_data_is_cut_by_no_window():
    draws = sample(bounds=[ANY] * 2, x0=[0, 0], prior=Prior(std=0.1), max_evals=56)
    covariance = np.linalg.inv(np.linalg.inv(COVARIANCE) + 100 * np.eye(2))
    mean = covariance @ np.linalg.solve(COVARIANCE, MEAN)
    assert draws.reliable and normal_error(draws.X, mean, covariance) < CLOSE


def test_a_variable_whose_bounds_are_meant_keeps_both_of_its_modes():
    draws = sample(lambda x: line([x[0] ** 2, x[1]]), [(-1, 1), ANY], x0=[0.5, 1], max_evals=96)
    assert draws.reliable and np.mean(draws.X[:, 0] > 0) == pytest.approx(0.5, abs=0.1)


def test_a_free_variable_fills_its_finite_bounds():
    draws = sample(lambda x: line(x[:2]), [(0, 40)] * 3, x0=[1, 1, 1], max_evals=96)
    assert draws.reliable and error(draws.X[:, 2:], np.linspace(0, 40, 1000)[:, None]) < CLOSE


@pytest.mark.parametrize(
    "fun, bounds, named",
    [
        (lambda x: line([x[0] + x[2], x[1]]), [ANY] * 3, "'x0', 'x2'"),
        (lambda x: line(x[:2]), [(0, 1), (0, 1), (0, np.inf)], "'x2'"),
        (lambda x: line([x[0], 0.6 * np.tanh(x[1])]), [ANY] * 2, "'x1'"),
    ],
    ids=["a sum", "no effect", "a plateau"],
)
def test_an_improper_posterior_is_not_reliable(fun, bounds, named):
    draws = sample(fun, bounds, x0=np.ones(len(bounds)), max_evals=80)
    assert not draws.reliable and f"The draws of {named} {CUT}" in draws.reason


def test_many_variables_without_bounds_or_a_prior():
    matrix, truth = np.random.default_rng(0).normal(size=(60, 34)), np.linspace(-3, 8, 34)
    data = Observations(matrix @ truth, sigma=0.1)
    draws = sample(lambda x: matrix @ x, [ANY] * 34, x0=np.ones(34), observed=data, max_evals=120)
    assert draws.reliable and normal_error(draws.X, truth, np.linalg.inv(matrix.T @ matrix) / 100) < CLOSE


def test_a_run_of_the_third_release_goes_on_in_its_whole_box(tmp_path):
    journal = shutil.copy(ROOT / "tests/data/journal-v3-loose.jsonl", tmp_path)
    before = load(journal).X
    draws = sample(bounds=[(-50, 50)] * 2, x0=[1, 1], journal=journal, max_evals=56)
    assert draws.reliable and error(draws.X, true_draws()) < CLOSE and "not sought" not in draws.reason
    np.testing.assert_array_equal(load(journal).X[:36], before)


def test_observations_too_exact_for_the_whole_box_hand_over_to_a_window():
    truth, sigma = np.array([2, 1.3]), 1e-9
    decay = np.exp(-truth[1] * TIMES)
    data = Observations(truth[0] * decay, sigma=sigma)
    draws = sample_by_eight(
        lambda x: x[0] * np.exp(-x[1] * TIMES), [(0, 5)] * 2, observed=data, max_evals=128
    )
    J = np.column_stack([decay, -truth[0] * TIMES * decay]) / sigma
    assert draws.reliable and normal_error(draws.X, truth, np.linalg.inv(J.T @ J)) < CLOSE
