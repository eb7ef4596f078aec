"""The recommended point, and what the summaries say beside it."""

import pickle

import numpy as np
import pytest
from example_runs import evaluated, known, sampled_line, told

from pysot_mopls import Names, Observations, Prior, minimize
from pysot_mopls.results import progress
from pysot_mopls.results.cautions import cautions

BOX = [(-10, 10)] * 4
#: The outputs are the variables, and all four were observed as 2 ± 1. So these leave 16, 0, 3.25, 3.25 and 9.
X = np.array([[0, 0, 0, 0], [2, 2, 2, 2], [0.5, 1, 2, 2], [2, 2, 1, 0.5], [0.5, 0.5, 0.5, 0.5]])


def calibrated(points=X, x0=X[0], observed=None, **options):
    return told(points, points, BOX, observed=observed or Observations([2.0] * 4, sigma=1), x0=x0, **options)


@pytest.mark.parametrize(("std", "id"), [([1, 1, 9, 9], 2), ([9, 9, 1, 1], 3)])
def test_of_the_points_that_fit_the_most_plausible_is_recommended(std, id):
    result = calibrated(prior=Prior(std=std))
    assert result.recommended().id == result.choose().id == id
    assert "most plausible" in result.recommended().reason and "3.25" in result.recommended().reason
    assert result.choose(limits={"misfit": 1}).id == 1


def test_without_a_prior_it_is_the_nearest_to_the_first_guess_and_without_that_the_best_fit():
    assert calibrated(x0=[2, 2, 0, 0]).recommended().id == 3
    assert calibrated(x0=None).recommended().id == 1


def test_a_target_replaces_the_noise():
    assert calibrated(observed=Observations([2.0] * 4, sigma=1, target=10)).recommended().id == 4


def test_if_no_point_fits_the_best_fit_comes_with_a_caution():
    result = calibrated(X[[0, 4]], observed=Observations([2.0] * 4, sigma=0.1), prior=Prior(std=1))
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


def test_with_unknown_errors_it_is_the_knee():
    result = calibrated(observed=Observations([2.0] * 4), prior=Prior(std=1))
    assert result.recommended().id == result.knee().id == 4 and "knee" in result.recommended().reason


def test_the_summary_shows_how_far_the_run_has_come():
    assert "to the recommended point 2:\n  misfit: from 16 to 3.25\n" in str(
        calibrated(prior=Prior(std=[1, 1, 9, 9]))
    )
    assert "first guess (point 1) is still the recommended" in str(calibrated(x0=X[1]))
    assert "first guess" not in str(calibrated(x0=None))
    failing = evaluated(lambda x: x[:2] if x[0] else None, X, BOX, x0=X[0])
    assert "The first guess failed" in str(failing) and failing.failures[0].kind == "unusable"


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


def test_runs_for_draws_do_not_make_a_front_count_as_stalled(tmp_path):
    assert progress.trend(sampled_line(tmp_path / "run.jsonl"), evaluations=4, gain=1) is None
    searched = minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], max_evals=8, seed=0)
    assert "has stalled" in progress.trend(searched, evaluations=4, gain=1).text


def test_draws_that_are_not_reliable_are_the_first_caution_and_stand_in_the_summary(tmp_path):
    result = sampled_line(tmp_path / "run.jsonl", max_evals=8)
    assert "NOT RELIABLE" in cautions(result)[0] and "NOT RELIABLE" in str(result)


def test_a_result_and_its_recommendation_can_be_pickled():
    result = calibrated(objectives=lambda x, y: [np.sum((y - 2) ** 2)])
    copy, point = pickle.loads(pickle.dumps((result, result.recommended())))
    assert (copy.recommended().id, copy.recommended().reason) == (point.id, point.reason)
