"""The verdict on a run. Most runs here are laid out by hand, so what could still be gained is known."""

import warnings

import numpy as np
import pytest
from example_runs import evaluated, told
from scipy.optimize import LinearConstraint, NonlinearConstraint, least_squares

from pysot_mopls import Observations, load, minimize, sample_posterior
from pysot_mopls.cli import main
from pysot_mopls.optimization_problems import ZDT1
from pysot_mopls.report.cautions import cautions

TIMES = np.arange(1.0, 13)
LOOSE = (-1e10, 1e10)


def cloud(center, radius, count=40):
    """The `center`, and points around it."""
    offsets = np.random.default_rng(0).uniform(-1, 1, (count, len(center)))
    offsets[0] = 0
    return center + radius * offsets


def judged(fun, X, bounds=None, **options):
    values = [np.atleast_1d(fun(x)) for x in X]
    return told(X, values, bounds or [LOOSE] * X.shape[1], **{"x0": X[0]} | options)


def valley(x):
    """Its floor runs along x[0] = x[1], and falls gently to 1 at (2, 2)."""
    return 1 + 1e6 * (x[0] - x[1]) ** 2 + np.log1p((x[0] + x[1] - 4) ** 2)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] * np.exp(-x[3] * TIMES)


MEASURED = decay([3, 0.2, 2, 0.7]) + 1e-4 * np.cos(3 * TIMES)


def best_fit(rate=None):
    """With a given second `rate`, a point on the floor of the valley that leads to the best fit."""
    if rate is None:
        return least_squares(lambda x: decay(x) - MEASURED, [3, 0.2, 2, 0.7], gtol=1e-15).x
    return np.append(least_squares(lambda x: decay([*x, rate]) - MEASURED, [3, 0.2, 2], gtol=1e-15).x, rate)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-12, 0), (1e12, 0), (1, 1e9)])
@pytest.mark.parametrize(("level", "has_converged"), [(2, True), (1, False)])
def test_the_floor_of_a_valley_is_not_its_end(level, has_converged, unit, offset):
    X = cloud([level, level], 1e-3)
    assert judged(lambda x: offset + unit * valley(x), X).converged is has_converged


@pytest.mark.parametrize(("level", "has_converged"), [(2, True), (1, False)])
def test_huge_early_values_change_nothing(level, has_converged):
    X = np.vstack([cloud([level, level], 1e9, 9), cloud([level, level], 1e-3)[1:]])
    assert judged(valley, X).converged is has_converged


@pytest.mark.parametrize("sigma", [1e-4, None])
@pytest.mark.parametrize(("rate", "has_converged"), [(None, True), (0.75, False)])
def test_a_fit_has_settled_only_where_gauss_newton_ends(rate, has_converged, sigma):
    result = judged(decay, cloud(best_fit(rate), 1e-3, 20), observed=Observations(MEASURED, sigma=sigma))
    assert result.misfit.argmin() == 0 and result.converged is has_converged


@pytest.mark.parametrize(
    ("frequency", "sigma", "bounds", "has_converged"),
    [(0.5, 0.01, LOOSE, False), (3, 0.01, LOOSE, True), (0.5, 1, LOOSE, True), (0.5, 0.01, (0, 9), True)],
)
def test_a_pattern_far_above_the_errors_may_be_a_local_optimum_if_the_search_was_local(
    frequency, sigma, bounds, has_converged
):
    values = 3 + np.cos(frequency * TIMES)
    X = cloud([values.mean()], 0.1, 10)
    result = judged(lambda x: np.full(12, x[0]), X, [bounds], observed=Observations(values, sigma=sigma))
    assert result.converged is has_converged and ("local optimum" in result.convergence) != has_converged


def test_as_many_variables_as_observations_do_not_make_any_misfit_a_fit():
    X = cloud([1.0, 1.0], 0.01)
    assert not judged(lambda x: x, X, observed=Observations([1.5, 1.5])).converged


def test_a_noisy_function_settles_once_no_gain_would_show():
    noise = iter(np.random.default_rng(0).normal(0, 0.05, 200))
    for center, has_converged in ((1.0, True), (2.0, False)):
        X = np.tile(cloud([center, center], 0.7, 25), (4, 1))
        result = judged(lambda x: ((x - 1) ** 2).sum() + next(noise), X, [(-3, 3)] * 2, noisy=True)
        assert result.converged is has_converged


@pytest.mark.parametrize("seed", range(6))
def test_a_slope_that_drowns_in_rounding_errors_is_not_taken_for_none(seed):
    """The runs lie so close together that only the valley's walls show."""
    rng = np.random.default_rng(seed)
    X = cloud([1.0, 1.0], 1e-3)
    assert not judged(lambda x: valley(x) + 3e-3 * rng.normal(), X).converged

    def outputs(x):
        return np.append([1e4 * (x[0] - x[1]), x[0] + x[1]], 0.05 * rng.normal(size=30))

    assert not judged(outputs, X, observed=Observations([0, 6] + [0] * 30, sigma=1)).converged


@pytest.mark.parametrize("count", range(16, 24))
def test_too_few_runs_for_mixed_terms_do_not_turn_a_valley_into_a_bowl(count):
    X = cloud([1.0] * 4, 1e-5, count)
    assert not judged(lambda x: valley(x) + 1e6 * ((x[2:] - 1) ** 2).sum(), X).converged


def test_a_bowl_does_not_hide_a_groove_that_the_nearest_runs_show():
    def grooved(x):
        u, v = x - 1
        return 1 + 100 * (u**2 + v**2 + u**4) + 10 * u * np.exp(-((v / 1e-4) ** 2))

    X = np.vstack([cloud([1.0, 1.0], 1e-7, 16), cloud([1.0, 1.0], 0.1)[1:]])
    assert not judged(grooved, X).converged


def test_runs_that_leave_a_direction_out_prove_nothing():
    X = cloud([1.0, 1.0], [0.1, 0])
    assert not judged(lambda x: 1 + (x[0] - 1) ** 2 + x[1], X).converged


def test_runs_that_all_lie_far_away_prove_nothing():
    """From afar, the bowl seems to have its bottom at the first guess."""
    result = judged(lambda x: 1 + ((x - 1.5) ** 2).sum() / (1 + (x @ x) ** 0.5), cloud([1.0, 1.0], 1e9))
    assert not result.converged


def test_runs_heaped_upon_the_best_point_do_not_hide_those_around_it():
    X = np.vstack([cloud([2.0, 2.0], 1e-3), cloud([2.0, 2.0], 1e-13, 200)[1:]])
    assert judged(valley, X).converged


def test_a_plateau_within_loose_bounds_is_no_optimum():
    def peak(x):
        return 2 + (x[0] - 1) ** 2 - np.exp(-((x[1] - 20) ** 2))

    X = cloud([1.0, 1.0], 0.1)
    assert not judged(peak, X).converged and judged(peak, X, [(0, 2), (0, 2)]).converged


@pytest.mark.parametrize("limit", ["bound", "constraint", "known", None])
def test_a_slope_promises_nothing_beyond_a_limit(limit):
    X = cloud([1.0, 1.0], 0.1)
    X[:, 0] = 1 + np.abs(X[:, 0] - 1)
    options = {
        "bound": {"bounds": [(1, 2), (0, 2)]},
        "constraint": {"n_constraints": 1},
        "known": {"input_constraints": LinearConstraint([[1, 0]], lb=1)},
        None: {},
    }[limit]
    count = 2 if limit == "constraint" else 1
    result = judged(lambda x: [x[0] + (x[1] - 1) ** 2, 1 - x[0]][:count], X, **options)
    assert result.converged is (limit is not None)


def test_whole_numbers_move_in_whole_steps_and_every_choice_must_be_tried():
    X = cloud([1.0, 1.0], [0.1, 2])
    X[:, 1] = X[:, 1].round()
    box = [(0, 2), (-1, 3)]
    assert judged(lambda x: 1 + ((x - [1, 1.4]) ** 2).sum(), X, box, int_var=[1]).converged
    for choices, has_converged in (([1] * 40, False), ([1] * 38 + [0, 2], True)):
        X[:, 1] = choices
        result = judged(lambda x: 1 + ((x - 1) ** 2).sum(), X, [(0, 2)] * 2, cat_var=[1])
        assert result.converged is has_converged


@pytest.mark.parametrize(("height", "end", "has_converged"), [(0, 1, True), (0.4, 1, False), (0, 0.5, False)])
def test_a_front_must_lie_right_and_reach_its_ends(height, end, has_converged):
    """The best points run from (0, 0) to (1, 0). All runs lie at that `height` or above."""
    line = np.column_stack([np.linspace(0, end, 40), np.full(40, height)])
    X = np.vstack([line, line + np.abs(cloud([0, 0], [0, 0.1]))[::-1] + [0, 0.01]])
    result = evaluated(lambda x: (x @ x, (x[0] - 1) ** 2 + x[1] ** 2), X, [(-2, 2)] * 2)
    assert result.converged is has_converged


def test_a_front_whose_gaps_are_still_being_filled_has_not_settled():
    line = np.column_stack([np.linspace(0, 1, 11), np.zeros(11)])
    X = np.vstack([line[::2], cloud([0.5, 0.6], 0.5), line[1::2]])
    result = evaluated(lambda x: (x @ x, (x[0] - 1) ** 2 + x[1] ** 2), X, [(-2, 2)] * 2)
    assert "The front is still improving" in result.convergence


def test_a_front_on_the_bounds_of_many_variables_can_settle():
    problem = ZDT1(30)
    X = np.vstack([np.outer(np.linspace(0, 1, 40), np.eye(30)[0]), cloud([0.5] * 30, 0.5, 15)])
    assert evaluated(problem.eval, X, [(0, 1)] * 30).converged


def test_a_search_that_cannot_follow_a_valley_is_stuck():
    X = cloud([1.0, 1.0], 1e-3)
    earlier = {"extra_points": X, "extra_vals": [[valley(x)] for x in X]}
    with pytest.warns(UserWarning, match="is stuck.*promises more.*narrow valley"):
        minimize(valley, [(0, 3)] * 2, preset="paper", max_evals=12, batch_size=4, seed=0, **earlier)


def test_a_first_guess_that_no_model_can_vouch_for_raises_no_alarm_if_other_runs_come_close():
    X = np.vstack([cloud([0.0] * 8, 1, 18), cloud([0.0] * 8, 1e-3, 12)[1:]])
    earlier = {"extra_points": X, "extra_vals": np.abs(X).sum(axis=1, keepdims=True), "x0": X[0]}
    options = {"preset": "paper", "max_evals": 12, "batch_size": 4, "seed": 0}
    with warnings.catch_warnings(action="error"):
        result = minimize(lambda x: np.abs(x).sum(), [(-1, 1)] * 8, **earlier, **options)
    assert not result.converged and "may be the best point" in result.convergence


def test_a_run_that_improves_says_how_fast():
    result = evaluated(lambda x: 40 - x[0], np.arange(20.0)[:, None], [(-1, 90)])
    assert not result.converged and result.convergence in cautions(result)
    assert "still improving: the last 10 evaluations took f0 from 31 to 21." in str(result)


def test_a_stuck_search_warns_and_its_journal_says_why(tmp_path, capsys):
    """The paper's search takes any bounds at their word."""
    journal = tmp_path / "run.jsonl"
    options = {"x0": [1, 1], "preset": "paper", "max_evals": 16, "seed": 0, "journal": journal}
    with pytest.warns(UserWarning, match="never beat the first guess.*very wide range of x0, x1"):
        result = minimize(valley, [LOOSE] * 2, **options)
    assert not result.converged and load(journal).convergence == result.convergence
    assert main(["status", str(journal)]) == 0 and result.convergence in capsys.readouterr().out


def test_a_function_that_never_varies_has_not_converged():
    with pytest.warns(UserWarning, match="Every run gave the same values"):
        assert not minimize(lambda x: 1.0, [(0, 1)], max_evals=12, batch_size=4, seed=0).converged


def test_a_first_guess_that_is_the_optimum_raises_no_alarm():
    with warnings.catch_warnings(action="error"):
        result = minimize(lambda x: x @ x, [(-1, 2)] * 2, x0=[0, 0], max_evals=24, batch_size=4, seed=0)
    assert result.converged and "has settled" in result.convergence


def test_a_search_that_has_hardly_begun_raises_no_alarm():
    with warnings.catch_warnings(action="error"):
        result = minimize(lambda x: x @ x, [LOOSE] * 4, x0=[0] * 4, max_evals=12, batch_size=4, seed=0)
    assert not result.converged and "may be the best point" in result.convergence


@pytest.mark.parametrize(("floor", "is_stuck"), [(0, False), (1, True)])
def test_a_penalty_that_has_fallen_to_zero_is_not_stuck_on_its_plateau(floor, is_stuck):
    options = {"x0": [3, 3], "max_evals": 60, "batch_size": 4, "seed": 0}
    with warnings.catch_warnings(action="ignore"):
        result = minimize(lambda x: max(x @ x - 1, floor), [LOOSE] * 2, **options)
    assert result.fX.min() == floor and ("lies on a plateau" in result.convergence) is is_stuck


def searched(fun, X, constraint, **options):
    """One round of the paper's search after the runs `X`, which gains nothing."""
    options |= {"extra_points": X, "extra_vals": [[fun(x)] for x in X], "input_constraints": constraint}
    return minimize(fun, [(-5, 5)] * X.shape[1], preset="paper", max_evals=12, seed=0, **options)


@pytest.mark.parametrize(("level", "has_converged"), [(2, True), (1, False)])
def test_under_an_equality_only_the_directions_along_it_count(level, has_converged, tmp_path):
    X = cloud([level, level], 1e-3)
    X = np.column_stack([X, -X.sum(axis=1)])
    journal = tmp_path / "run.jsonl"
    with warnings.catch_warnings(action="ignore"):
        result = searched(valley, X, LinearConstraint([1, 1, 1], 0, 0), journal=journal)
    for run in (result, load(journal)):
        assert run.converged is has_converged and ("is stuck" in run.convergence) != has_converged


def against_a_wall():
    """Runs with x + y ≥ 2, around the nearest of those points to the origin."""
    X = cloud([1.0, 1.0], 0.1, 80)
    return X[X.sum(axis=1) >= 2]


def test_a_journal_does_not_call_a_run_stuck_that_has_settled_against_a_known_constraint(tmp_path):
    journal = tmp_path / "run.jsonl"
    result = searched(lambda x: x @ x, against_a_wall(), LinearConstraint([1, 1], lb=2), journal=journal)
    assert result.converged and "It is not known" in load(journal).convergence


def test_the_status_of_a_study_heeds_its_known_constraints(tmp_path, capsys):
    X = against_a_wall()
    table = np.column_stack([X, (X**2).sum(axis=1)])
    np.savetxt(tmp_path / "earlier.csv", table, delimiter=",", header="x,y,f", comments="")
    study = tmp_path / "study.toml"
    study.write_text(
        'max_evals = 1\nearlier_runs = "earlier.csv"\ninput_constraints = ["x + y >= 2"]\n'
        "[variables]\nx = { low = 0, high = 2 }\ny = { low = 0, high = 2 }\n[objectives]\nf = {}\n"
    )
    assert main(["ask", str(study), str(tmp_path / "points.csv")]) == 0
    for path, has_settled in ((study, True), (study.with_suffix(".jsonl"), False)):
        capsys.readouterr()
        assert main(["status", str(path)]) == 0
        assert ("The best value has settled:" in capsys.readouterr().out) is has_settled


def test_an_error_in_the_verdict_costs_neither_the_result_nor_its_summary():
    finished = []

    def radius(x):
        if finished:
            raise OSError("the mesh is gone")
        return x @ x

    def note_the_end(result):
        finished.extend([True] * (result.n_evals == 12))

    inside = NonlinearConstraint(radius, 0, 40)
    result = searched(valley, cloud([2.0, 2.0], 1e-3), inside, callback=note_the_end)
    assert result.n_evals == 12 and not result.converged and "the mesh is gone" in str(result)


def test_runs_for_draws_do_not_make_a_short_search_long_enough_to_judge(tmp_path):
    options = {"observed": Observations([1.0], sigma=0.1), "journal": tmp_path / "run.jsonl", "seed": 0}
    minimize(lambda x: x, [(0, 2)], objectives=lambda x, y: (y[0], -y[0]), max_evals=8, **options)
    sample_posterior(lambda x: x, [(0, 2)], max_evals=12, batch_size=4, **options)
    assert "too early" in load(options["journal"]).convergence


def test_a_noisy_run_without_a_free_variable_has_a_result():
    result = minimize(lambda x: 1.0, [(1, 1)], noisy=True, max_evals=3)
    assert result.pareto_fX.tolist() == [[1]] and "Points on the front" in str(result)


def test_a_space_whose_every_point_has_been_run_has_converged():
    grid = np.arange(4.0)[:, None]
    assert told(grid, grid % 2, [(0, 3)], int_var=[0]).converged
    assert not told(grid, grid % 2, [(0, 4)], int_var=[0]).converged


def test_among_many_variables_a_misfit_within_the_errors_is_evidence():
    options = {"x0": np.zeros(70), "max_evals": 40, "batch_size": 10, "seed": 0, "preset": "paper"}
    for value, has_converged in ((0.1, True), (50, False)):
        with warnings.catch_warnings(action="ignore"):
            data = Observations([value, 1.5, -1.5], sigma=[1, 2, 2])
            result = minimize(lambda x: [x[0], 0, 0], [(-1, 1)] * 70, observed=data, **options)
        assert result.converged is has_converged
