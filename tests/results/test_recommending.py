"""The recommended point, and what the summaries say beside it."""

import pickle

import numpy as np
import pytest
from example_runs import evaluated, known, sampled_line, told
from scipy.stats import norm

from pysot_mopls import Names, Observations, Prior, minimize
from pysot_mopls.report.cautions import cautions

BOX = [(-10, 10)] * 4
#: The outputs are the variables, and all four were observed as 2 ± 1. So these leave 16, 0, 3.25, 3.25 and 9.
X = np.array([[0, 0, 0, 0], [2, 2, 2, 2], [0.5, 1, 2, 2], [2, 2, 1, 0.5], [0.5, 0.5, 0.5, 0.5]])


def calibrated(points=X, x0=X[0], observed=None, **options):
    return told(points, points, BOX, observed=observed or Observations([2.0] * 4, sigma=1), x0=x0, **options)


@pytest.mark.parametrize(("std", "id"), [([1, 1, 9, 9], 2), ([9, 9, 1, 1], 3), (9, 1), (0.3, 0)])
def test_with_a_prior_the_most_probable_point_is_recommended(std, id):
    result = calibrated(prior=Prior(std=std))
    assert result.recommended().id == result.choose().id == id
    assert id == (((X - 2) ** 2).sum(axis=1) + ((X / std) ** 2).sum(axis=1)).argmin()
    assert "most probable" in result.recommended().reason
    assert result.choose(limits={"misfit": 1}).id == 1


def test_an_objective_that_is_only_called_prior_does_not_replace_the_density():
    def score(x, y):
        return {"error": np.abs(y - 2).sum(), "prior": np.abs(x).max() / 1000}

    assert calibrated(prior=Prior(std=[1, 1, 9, 9]), objectives=score).recommended().id == 2


@pytest.mark.parametrize("sigma", [None, [0.3] * 6 + [np.nan] * 6])
def test_errors_of_unknown_size_are_integrated_out_for_each_group(sigma):
    """Two gauges in unlike units disagree on a level. The density comes from a sum over each one's sigma."""
    units = np.repeat([1, 1000], 6)
    values = (np.repeat([2.0, 3.0], 6) + np.repeat([0.5, 0.6], 6) * np.cos(2 * np.arange(12))) * units
    levels = np.linspace(0, 4, 81)[:, None]
    data = Observations(values, sigma=sigma, group=np.repeat(["a", "b"], 6))
    result = told(levels, levels * units, [(0, 4)], observed=data, x0=[0], prior=Prior(std=0.8))

    def likelihood(gauge, sigmas):
        residuals = (levels * units - values)[:, gauge, None]
        return norm.pdf(residuals, scale=sigmas).prod(axis=1).sum(axis=1)

    any_size = np.geomspace(1e-3, 1e6, 500)
    first = likelihood(slice(6), any_size if sigma is None else 0.3)
    density = first * likelihood(slice(6, 12), any_size) * norm.pdf(levels[:, 0], scale=0.8)
    assert result.recommended().row == density.argmax() != result.knee().row


@pytest.mark.parametrize("prior", [None, Prior(std=1)])
@pytest.mark.parametrize("n_variables", [1, 30])
def test_weights_that_are_not_one_over_sigma_do_not_keep_the_first_guess(prior, n_variables):
    levels = np.array([[0.0], [0.5], [0.99], [2.0]])
    data = Observations(1e-3 * (1 + 0.01 * np.cos(np.arange(12))), sigma=1)
    points = np.pad(levels, ((0, 0), (0, n_variables - 1)))
    options = {"observed": data, "x0": points[0], "prior": prior}
    point = told(points, np.tile(1e-3 * levels, 12), [(-3, 3)] * n_variables, **options).recommended()
    assert point.id == 2 and "not one over sigma" in point.reason


def test_with_a_target_the_most_plausible_point_that_reaches_it_is_recommended():
    result = calibrated(
        observed=Observations([2.0] * 4, sigma=1, target=4), prior=Prior(std=[0.1, 0.1, 9, 9])
    )
    assert result.recommended().id == 2 and "most plausible" in result.recommended().reason


def test_without_a_prior_it_is_the_nearest_to_the_first_guess_and_without_that_the_best_fit():
    assert calibrated(x0=[2, 2, 0, 0]).recommended().id == 3
    assert calibrated(x0=None).recommended().id == 1


def test_a_target_replaces_the_noise():
    assert calibrated(observed=Observations([2.0] * 4, sigma=1, target=10)).recommended().id == 4


def test_if_no_point_fits_the_best_fit_comes_with_a_caution():
    result = calibrated(X[[0, 4]], observed=Observations([2.0] * 4, sigma=0.1))
    assert result.recommended().id == 1 and "best fit" in result.recommended().reason
    assert "No point fits" in cautions(result)[0]
    assert not [line for line in cautions(calibrated()) if "fits" in line]


def test_a_point_that_many_observations_reject_is_not_recommended():
    """The mean of 400 values of ±0.9 is known to 0.05. At 0.3, the misfit is still below 400."""
    means = np.array([[0.3], [0.05], [0.0]])
    data = Observations(np.tile([0.9, -0.9], 200), sigma=1)
    result = told(means, np.tile(means, 400), [(-1, 1)], observed=data, x0=[0.3])
    assert result.misfit[0] < 400 and result.recommended().id == 1


def test_an_infeasible_point_is_not_recommended():
    options = {"objectives": lambda x, y: (np.sum((y - 2) ** 2), 1 - x[0]), "n_constraints": 1}
    assert calibrated(x0=[0, 0, 2, 2], **options).recommended().id == 1


def test_with_unknown_errors_and_no_prior_it_is_the_knee():
    result = calibrated(X[2:], observed=Observations([2.0] * 4, group=list("aabb")))
    assert result.recommended().id == result.knee().id and "knee" in result.recommended().reason


def test_the_summary_shows_how_far_the_run_has_come():
    assert "to the recommended point 2:\n  misfit: from 16 to 3.25\n" in str(
        calibrated(prior=Prior(std=[1, 1, 9, 9]))
    )
    assert "first guess (point 1) is still the recommended" in str(calibrated(x0=X[1]))
    assert "first guess" not in str(calibrated(x0=None))
    failing = evaluated(lambda x: x[:2] if x[0] else None, X, BOX, x0=X[0])
    assert "The first guess failed" in str(failing) and failing.failures[0].kind == "unusable"


def test_the_summary_of_one_objective_has_the_variables_of_the_best_point():
    names = Names(variables=["rate", "depth"], units={"depth": "m"})
    result = told([[310, 7300.5], [200, 5000]], [[1], [2]], [(0, 9000)] * 2, names=names)
    assert "The best point 0 has rate = 310, depth [m] = 7300.5\n" in str(result)


def test_the_summary_names_the_model_where_there_is_a_choice():
    options = {"x0": [0] * 20, "max_evals": 24, "batch_size": 8, "seed": 0}
    result = minimize(lambda x: x[:3], [(-9, 9)] * 20, observed=Observations([1.0, 2, 3]), **options)
    assert str(result).endswith(f"Model of the search: {result.search_model}")
    assert result.search_model.endswith("of the outputs")
    assert "Model" not in str(minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], max_evals=8, seed=0))


def test_the_summary_shows_the_constraints_that_the_first_guess_breaks():
    result = known([[0, 3, 1, -1], [5, 0.5, -2, 0]], n_constraints=3, x0=[0])
    assert "constraints not met: from 2 to 1\n  sum of their excesses: from 4 to 0.5\n" in str(result)


def test_a_variable_on_a_bound_gets_a_caution_but_a_switch_or_a_choice_does_not():
    names = Names(variables=["low", "inside", "count", "switch", "choice", "fixed"])
    bounds = [(0, 1), (0, 1), (1, 3), (0, 1), (0, 5), (7, 7)]
    result = told([[0, 0.5, 3, 1, 0, 7]], [[1.0]], bounds, names=names, int_var=[2, 3], cat_var=[4])
    assert "2 of 5 variables on a bound: low (lower), count (upper)." in cautions(result)[0]
    assert cautions(known([[1, 1], [0, 0], [2, 2]])) == []


@pytest.mark.parametrize(("last", "is_improving"), [(0.0, True), (30.0, False)])
def test_a_run_that_still_improves_gets_a_caution(last, is_improving):
    values = [*range(10, 29), last]
    result = evaluated(lambda x: [values[int(x[0])]], np.arange(20.0)[:, None], [(-1, 20)])
    assert any("still improving" in line for line in cautions(result)) == is_improving


def test_draws_that_are_not_reliable_are_the_first_caution_and_stand_in_the_summary(tmp_path):
    result = sampled_line(tmp_path / "run.jsonl", max_evals=8)
    assert "NOT RELIABLE" in cautions(result)[0] and "NOT RELIABLE" in str(result)


def test_runs_for_draws_do_not_make_a_search_count_as_stuck(tmp_path):
    result = sampled_line(tmp_path / "run.jsonl", max_evals=16)
    assert "stuck" not in result.convergence and result.convergence in str(result)


def test_a_result_and_its_recommendation_can_be_pickled():
    result = calibrated(objectives=lambda x, y: [np.sum((y - 2) ** 2)])
    copy, point = pickle.loads(pickle.dumps((result, result.recommended())))
    assert (copy.recommended().id, copy.recommended().reason) == (point.id, point.reason)
