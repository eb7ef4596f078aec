"""Whole runs with more variables than a design could cover. The best fits are known from linear algebra."""

import numpy as np
import pytest
from helpers import WithoutEndGame, all_tried, assert_sound
from scipy.optimize import LinearConstraint, lsq_linear

from pysot_mopls import AskTell, Observations, Prior, load, minimize

D = 100
BOX, GUESS = [(0, 1)] * D, np.full(D, 0.5)
PLACES = np.linspace(0, 1, D)
#: Eight wells, each of which feels the cells near it.
WELLS = np.exp(-(((np.linspace(0, 1, 8)[:, None] - PLACES) / 0.15) ** 2)) / 20
TRUTH = 0.5 + 0.25 * np.sin(5 * PLACES)
DATA = Observations(WELLS @ TRUTH, sigma=0.01, group=list("aaaabbbb"))
RUN = {"observed": DATA, "x0": GUESS, "max_evals": 64, "batch_size": 8, "seed": 0}


def heads(x):
    return WELLS @ x


def misfits(x, y):
    return np.sum(((y - DATA.values) / 0.01).reshape(2, 4) ** 2, axis=1)


def least(result):
    return result.fX[result.feasible, :2].sum(axis=1).min()


AT_FIRST = misfits(GUESS, heads(GUESS)).sum()


@pytest.fixture(scope="module")
def plain():
    return minimize(heads, BOX, **RUN)


def test_it_fits_with_fewer_runs_than_variables(plain):
    assert_sound(plain, 64)
    np.testing.assert_array_equal(plain.X[0], GUESS)
    assert least(plain) < AT_FIRST / 1000
    assert "local linear model" in str(minimize(heads, BOX, **RUN | {"max_evals": 24}))


@pytest.mark.parametrize("guess", [None, np.zeros(D)], ids=["none", "in a corner"])
def test_it_needs_no_good_first_guess(guess):
    result = minimize(heads, BOX, **RUN | {"x0": guess, "max_evals": 96})
    assert least(result) < AT_FIRST / 100


def test_units_and_unscored_outputs_do_not_matter():
    def run(unit):
        def fun(x):
            return np.r_[heads(x)[:4], unit * heads(x)[4:], unit * np.sin(30 * x)]

        def score(x, y):
            return misfits(x, np.r_[y[:4], y[4:8] / unit])

        return minimize(fun, BOX, **RUN | {"observed": None, "objectives": score, "max_evals": 40})

    small, large = run(1.0), run(2.0**14)
    np.testing.assert_allclose(small.X, large.X, atol=1e-6)
    assert least(small) < AT_FIRST / 20


def test_it_slides_along_the_bounds():
    low, high = 0.4, 0.6
    best = 2 * lsq_linear(WELLS / 0.01, DATA.values / 0.01, (low, high)).cost
    result = minimize(heads, [(low, high)] * D, **RUN | {"max_evals": 96})
    assert least(result) - best < (AT_FIRST - best) / 10


def best_fit_with(row, value):
    """The least misfit among the points with ``row @ x == value``."""
    stiff = 1e4
    A, b = np.vstack([WELLS / 0.01, stiff * row]), np.append(DATA.values / 0.01, stiff * value)
    return 2 * lsq_linear(A, b, (0, 1)).cost


LIMIT = WELLS[2] @ (GUESS + TRUTH) / 2  # the third well may rise only half as far as observed


def test_it_slides_along_a_constraint():
    def score(x, y):
        return *misfits(x, y), y[2] - LIMIT

    options = {"observed": None, "objectives": score, "n_constraints": 1, "max_evals": 96}
    result = minimize(heads, BOX, **RUN | options)
    assert least(result) < 2 * best_fit_with(WELLS[2], LIMIT) < AT_FIRST / 4


def test_it_keeps_out_of_a_region_that_fails():
    def fun(x):
        if x[30] > 0.6 or x[90] < 0.35:  # the truth lies beyond both, but other cells can make up for these
            raise ValueError("the solver diverges")
        return heads(x)

    results = [minimize(fun, BOX, **RUN | {"max_evals": 48, "seed": seed}) for seed in range(4)]
    assert 0 < np.mean([len(result.failures) for result in results]) < 22  # 26 if nothing steers


def test_it_leaves_a_first_guess_around_which_all_runs_fail():
    def fun(x):
        return heads(x) * (np.nan if np.std(x) < 0.15 else 1)

    result = minimize(fun, BOX, **RUN | {"max_evals": 96})
    assert len(result.X) > 30


def test_known_constraints_and_the_kinds_of_variables_hold():
    def fun(x):
        return heads(x[:D]) + 0.1 * (x[D] != 2) + 0.02 * abs(x[D + 1] - 3) + 0.1 * np.log10(x[D + 2])

    options = {"cat_var": [D], "int_var": [D + 1], "log_var": [D + 2], "x0": [*GUESS, 0, 1, 10]}
    options["input_constraints"] = LinearConstraint(np.arange(D + 3) < 2, ub=1.01)
    result = minimize(fun, [*BOX, (0, 3), (0, 5), (0.01, 100)], **RUN | options)
    X = all_tried(result)
    assert (X[:, 0] + X[:, 1] <= 1.01 + 1e-9).all() and not (X[:, D : D + 2] % 1).any()
    assert len(set(X[:, D])) > 2 and len(set(X[:, D + 1])) > 2
    assert least(result) < result.fX[0].sum() / 100


def test_an_objective_that_needs_no_outputs_is_descended_too():
    def score(x, y):
        return misfits(x, y).sum(), np.sum((x[::2] - x[1::2] - 0.2) ** 2)

    result = minimize(heads, BOX, **RUN | {"observed": None, "objectives": score, "max_evals": 96})
    assert result.fX[:, 1].min() < result.fX[0, 1] / 2


def test_the_front_with_a_prior_nears_that_of_ridge_regression():
    covariance = 0.2**2 * np.exp(-np.abs(PLACES[:, None] - PLACES) / 0.2)
    result = minimize(heads, BOX, **RUN | {"prior": Prior(covariance=covariance), "max_evals": 96})
    residuals = DATA.values - heads(GUESS)
    exact = residuals @ np.linalg.solve(WELLS @ covariance @ WELLS.T + 0.01**2 * np.eye(8), residuals)
    assert exact <= result.fX.sum(axis=1).min() < 3 * exact


def test_groups_lead_the_way_among_thousands_of_variables():
    group = np.random.default_rng(0).integers(5, size=3000)
    means = (group == np.arange(5)[:, None]) / np.bincount(group)[:, None]
    data = Observations([0.3, 0.4, 0.6, 0.7, 0.35], sigma=0.01)
    prior = Prior(std=0.25, group=group, correlation=0)
    options = {"observed": data, "x0": np.full(3000, 0.5), "prior": prior, "max_evals": 40}
    result = minimize(lambda x: means @ x, [(0, 1)] * 3000, **RUN | options)
    assert result.fX[:, 0].min() < result.fX[0, 0] / 20


def test_resuming_and_other_fronts_give_the_same_points(plain, tmp_path):
    options = RUN | {"journal": tmp_path / "run.jsonl"}
    minimize(heads, BOX, **options | {"max_evals": 32})
    minimize(heads, BOX, workers=3, **options)
    np.testing.assert_array_equal(load(options["journal"]).X, plain.X)
    study = AskTell(BOX, **RUN)
    while len(X := study.ask()):
        study.tell(X[::-1], [heads(x) for x in X[::-1]])
    np.testing.assert_array_equal(study.result().X, plain.X)


def test_asynchronous_workers_descend_too():
    result = minimize(heads, BOX, workers=4, asynchronous=True, **RUN | {"batch_size": None})
    assert least(result) < AT_FIRST / 100


def test_a_design_that_eats_the_budget_is_warned_of():
    with pytest.warns(UserWarning, match="design would take 201 evaluations of a budget of 64"):
        minimize(heads, BOX, preset="paper", **RUN)


def test_a_prior_does_not_hold_the_gaussian_process_at_the_first_guess():
    slopes = np.random.default_rng(0).normal(size=(20, 6))
    data = Observations(slopes @ np.full(6, 0.4), sigma=0.01)
    study = {"observed": data, "x0": np.zeros(6), "prior": Prior(std=0.2), "n_init": 5}
    result = minimize(
        lambda x: slopes @ x, [(-2, 2)] * 6, search=WithoutEndGame(), **RUN | study | {"max_evals": 46}
    )
    assert "Gaussian process" in str(result)
    assert result.fX[:, 0].min() < result.fX[0, 0] / 100
