"""Bounds that only mean "no limit". The best fits come from SciPy, and the fronts from geometry."""

import warnings

import numpy as np
import pytest
from helpers import assert_sound
from scipy.optimize import LinearConstraint, least_squares

from pysot_mopls import AskTell, Observations, Prior, load, minimize
from pysot_mopls.auxiliary_problems import TunedSearch
from pysot_mopls.measures import hypervolume
from pysot_mopls.optimization_problems.adapters import FunctionProblem
from pysot_mopls.problem import windows
from pysot_mopls.problem.space import Space

HOURS = np.arange(1.0, 13)
GUESS = [25.0, 2.0, 1.0]
BOXES = {"generous": (0, 4000), "huge": (-1e10, 1e10), "PEST": (1e-10, 1e10), "infinite": (None, np.inf)}
NO_LIMIT = (-np.inf, np.inf)


def uptake(x):
    return x[0] * HOURS / (x[1] + HOURS) + x[2]


MEASURED = uptake([40, 4, 3]) + 0.2 * np.sin(7 * HOURS)
LEAST = 2 * least_squares(lambda x: (uptake(x) - MEASURED) / 0.2, GUESS).cost
FIT = {"observed": Observations(MEASURED, sigma=0.2), "x0": GUESS, "batch_size": 4, "seed": 0}


def misfit(x):
    return np.sum(((uptake(x) - MEASURED) / 0.2) ** 2)


@pytest.mark.parametrize("box", BOXES)
def test_the_fit_does_not_depend_on_how_wide_the_bounds_are(box):
    result = minimize(uptake, [BOXES[box]] * 3, max_evals=32, **FIT)
    assert_sound(result, 32)
    assert result.misfit.min() == pytest.approx(LEAST, abs=1e-3)


def test_it_needs_only_the_objective():
    result = minimize(misfit, [NO_LIMIT] * 3, max_evals=120, x0=GUESS, batch_size=4, seed=0)
    assert result.fX.min() == pytest.approx(LEAST, abs=0.1)


@pytest.mark.parametrize("std", [[10, 1, 1], 5e9], ids=["narrow", "as wide as the bounds"])
def test_a_prior_gives_the_scale_unless_it_is_as_loose_as_the_bounds(std):
    result = minimize(uptake, [BOXES["huge"]] * 3, prior=Prior(std), max_evals=48, **FIT)
    best = least_squares(lambda x: np.append((uptake(x) - MEASURED) / 0.2, (x - GUESS) / std), GUESS)
    assert result.fX.sum(axis=1).min() == pytest.approx(2 * best.cost, abs=0.01)


@pytest.mark.parametrize(
    "sizes, guess",
    [([1, 1, 1], 1), ([1e-6, 1, 1e5], 1), ([1e-6, 1, 1e5], 0), ([1, 1, 1], 0.01), ([1, 1, 1], 100)],
    ids=["plain", "unlike sizes", "guesses of 0", "guess too small", "guess too large"],
)
def test_a_front_is_found_at_any_scale(sizes, guess):
    ends = np.array([[1.0, 2, 3], [3, 1, 2]])

    def distances(x):
        return np.sum((x / sizes - ends) ** 2, axis=1)

    share = np.linspace(0, 1, 200)
    best = 6 * np.column_stack([share**2, (1 - share) ** 2])
    x0 = guess * np.array(sizes, dtype=float)
    result = minimize(distances, [BOXES["huge"]] * 3, x0=x0, max_evals=72, batch_size=4, seed=0)
    assert hypervolume(result.fX, [6.6, 6.6]) > 0.96 * hypervolume(best, [6.6, 6.6])


@pytest.mark.parametrize("last", [0, 1e-10, 1e-6])
@pytest.mark.parametrize("digits", [16, 5])
def test_a_guess_that_only_stands_for_zero_is_measured(last, digits):
    problem = FunctionProblem(uptake, [NO_LIMIT] * 3)
    problem.as_written = np.vectorize(lambda value: float(f"{value:.{digits}g}"))
    result = minimize(problem, max_evals=40, **FIT | {"x0": [25.123456, 2, last]})
    assert result.misfit.min() < LEAST + 1


def test_such_guesses_are_measured_among_many_variables_too():
    data = Observations(np.append(np.ones(22), 1e4), sigma=0.1)
    options = {"x0": np.append(np.ones(22), 0), "max_evals": 48, "batch_size": 8, "seed": 0}
    assert minimize(np.array, [NO_LIMIT] * 23, observed=data, **options).pareto_X[0, -1] > 1e3


def test_runs_look_farther_where_all_fail_around_the_guess():
    def fun(x):
        return misfit(x) if x[0] > 60 else np.nan

    result = minimize(fun, [(0, 1000), (0, 100), (0, 100)], x0=GUESS, max_evals=20, batch_size=4, seed=0)
    assert len(result.X) > 4


def test_whole_numbers_do_not_run_out():
    result = minimize(lambda x: (x[0] - 3) ** 2, [NO_LIMIT], int_var=[0], x0=[0], max_evals=32, seed=0)
    assert_sound(result, 32)


def test_no_point_is_infinite(tmp_path):
    options = {"log_var": [0], "x0": [1e290], "max_evals": 32, "seed": 0, "journal": tmp_path / "run.jsonl"}
    result = minimize(lambda x: -np.log(x[0]), [(1e-10, None)], **options)
    assert 1e299 < result.X.max() < np.inf


def test_a_resumed_run_tries_its_new_first_guess(tmp_path):
    options = {"batch_size": 4, "seed": 0, "journal": tmp_path / "run.jsonl"}
    minimize(uptake, [NO_LIMIT] * 3, observed=FIT["observed"], x0=[1e6, 3e5, 20], max_evals=24, **options)
    result = minimize(uptake, [NO_LIMIT] * 3, observed=FIT["observed"], x0=GUESS, max_evals=56, **options)
    assert result.misfit[24:].min() < LEAST + 1


def test_amended_bounds_may_leave_the_guess_outside(tmp_path):
    options = {"batch_size": 4, "seed": 0, "journal": tmp_path / "run.jsonl"}
    minimize(misfit, [(0, 1e10)] * 3, x0=GUESS, max_evals=12, **options)
    result = minimize(misfit, [(0, 1e10), (5, 1e10), (0, 1e10)], amend=True, max_evals=32, **options)
    assert result.n_evals == 32
    assert (result.X[12:, 1] >= 5).all()


def test_the_window_shrinks_around_the_good_points():
    widths = []

    class Watched(TunedSearch):
        def steps(self, data, count, rng):
            widths.append(data.frame.space.widths[0])
            return super().steps(data, count, rng)

    minimize(
        lambda x: ((x[0] - 1) ** 2, (x[0] - 2) ** 2),
        [NO_LIMIT],
        x0=[100],
        search=Watched(),
        max_evals=80,
        seed=0,
    )
    assert widths[0] == 200
    assert widths[-1] < 30


def test_a_variable_without_effect_does_not_drift_away():
    def fun(x):
        return (x[0] - 3) ** 2, (x[0] + 1) ** 2

    result = minimize(fun, [NO_LIMIT] * 2, x0=[1, 1], max_evals=120, batch_size=4, seed=0)
    assert np.abs(result.X[:, 1]).max() < 100


def test_bounds_that_may_be_meant_are_scouted():
    """Nothing near the first guess hints at the wide, deep basin."""

    def fun(x):
        return min((x[0] - 0.012) ** 2, 10 * (x[0] - 0.7) ** 2 - 1)

    result = minimize(fun, [(0, 1)], x0=[0.01], max_evals=60, batch_size=4, seed=0)
    assert result.fX.min() == pytest.approx(-1, abs=1e-4)


def test_kinds_of_variables_and_known_constraints_hold():
    def fun(x):
        return (x[0] - 300) ** 2 + (np.log10(x[1]) - 4) ** 2 + (x[2] - 5) ** 2 + (x[3] - 5) ** 2

    result = minimize(
        fun,
        [(0, None), (1e-10, None), NO_LIMIT, NO_LIMIT],
        int_var=[0],
        log_var=[1],
        input_constraints=LinearConstraint([0, 0, 1, 1], 6, 6),
        x0=[200, 10, 1, 5],
        max_evals=120,
        batch_size=4,
        seed=0,
    )
    np.testing.assert_allclose(result.X[:, 2:].sum(axis=1), 6)
    np.testing.assert_allclose(result.pareto_X[0], [300, 1e4, 3, 3], rtol=0.02)


def test_a_resumed_run_has_the_points_of_an_unbroken_one(tmp_path):
    def run(evals, **options):
        loop = AskTell([NO_LIMIT] * 3, x0=GUESS, max_evals=60, batch_size=4, seed=0, **options)
        while loop.result().n_evals < evals:
            X = loop.ask()
            loop.tell(X, [misfit(x) for x in X])
        return loop.result()

    run(28, journal=tmp_path / "run.jsonl")
    run(60, journal=tmp_path / "run.jsonl")
    np.testing.assert_array_equal(load(tmp_path / "run.jsonl").X, run(60).X)


def test_runs_from_all_over_the_box_do_not_blur_the_scale():
    X = np.random.default_rng(0).uniform(1, 1e10, (30, 3))
    earlier = {"extra_points": X, "extra_vals": [uptake(x) for x in X]}
    result = minimize(uptake, [BOXES["PEST"]] * 3, max_evals=32, **earlier, **FIT)
    assert result.misfit.min() < LEAST + 1


def test_the_paper_keeps_finite_bounds_and_takes_infinite_ones():
    options = {"x0": [1, 1], "preset": "paper", "max_evals": 12, "seed": 0}
    result = minimize(lambda x: (x[0], x[1] ** 2), [(0, 1e10), NO_LIMIT], **options)
    assert result.X[:, 0].max() > 1e9
    assert np.abs(result.X[:, 1]).max() < 100


@pytest.mark.parametrize(
    "bounds, guess, kinds, window",
    [
        ((0, 1), 0.05, {}, (0, 1)),
        ((0, 1e3), 2, {}, (0, 4)),
        ((-1e3, 1e3), 0, {}, (-1e3, 1e3)),
        ((-1e10, 1e10), 0, {}, (-1, 1)),
        ((1e-3, 1e3), 1, {"log_var": [0]}, (1e-3, 1e3)),
        ((1e-10, 1e10), 5, {"log_var": [0]}, (0.5, 50)),
        ((0, None), 3, {"int_var": [0]}, (0, 13)),
    ],
)
def test_the_first_window(bounds, guess, kinds, window):
    space = windows.around(Space([bounds], **kinds), np.array([guess], dtype=float))
    np.testing.assert_allclose(space.window[:, 0], window)


def test_points_keep_their_digits_and_stop_at_the_bounds_alone():
    space = windows.around(Space([(-1e10, 1e10)]), np.array([1e-3]))
    X = np.array([[1e-3 + 1e-15], [-7.0], [1e10]])
    np.testing.assert_allclose(space.from_unit(space.to_unit(X)), X, rtol=1e-14)
    assert space.from_unit(np.array([[1e20]])) == 1e10


def test_without_a_guess_many_decades_get_a_hint_before_the_first_run():
    def fun(x):
        raise AssertionError("the hint comes first")

    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="'x1'.*decades.*log_var"):
        minimize(fun, [(0, 1), (1e-6, 1)], max_evals=8)
    with pytest.raises(ValueError, match="'x0' must be two finite numbers.*first guess"):
        minimize(fun, [NO_LIMIT], max_evals=8)
    with warnings.catch_warnings(action="error"):
        AskTell([(0, 1e3), (1e-6, 1)], log_var=[1], max_evals=8)
