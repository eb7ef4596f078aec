"""Observations, a first guess and a prior that come with labels go by those, not by their places."""

import pickle

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import EvaluationError, JournalError, Names, Observations, Prior, load, minimize
from pysot_mopls.calibration.lining_up import Mismatch
from pysot_mopls.problem.outputs import outputs_of
from pysot_mopls.problem.returned import copied

BOUNDS = [(1, 9), (0, 1)]
GUESS = [4, 0.5]
NAMES = Names(variables=["a", "k"])
DAYS = pd.date_range("2001-01-01", periods=4)


def line(x):
    """At the first guess: 4, 4.5, 5 and 5.5."""
    return x[0] + x[1] * np.arange(4)


def misfits_of_guess(simulate, data, **options):
    return minimize(simulate, BOUNDS, observed=data, x0=GUESS, max_evals=1, **options).fX[0].tolist()


@pytest.mark.parametrize("rows", [[3, 0, 2, 1], [3, 1]])
def test_numbered_observations_meet_a_series_that_counts_from_zero(rows):
    data = Observations(pd.Series(line(GUESS) + 1).iloc[rows], sigma=pd.Series([1, 1, 1, 0.5]))
    assert misfits_of_guess(lambda x: pd.Series(line(x)), data) == [len(rows) + 3]


def test_row_numbers_beyond_such_a_series_go_by_place():
    data = Observations(pd.Series(line(GUESS) + 1, index=[2, 3, 4, 5]))
    assert misfits_of_guess(lambda x: pd.Series(line(x)), data) == [4]


def test_a_series_that_counts_from_zero_stays_one_between_processes():
    counted = pickle.loads(pickle.dumps(copied(pd.Series([1.0, 2.0]).rename_axis("day"))))
    outputs = outputs_of(counted, ())
    assert outputs.count_from_zero
    assert (outputs.values.tolist(), outputs.key_unit) == ([1, 2], {"": "days"})


@pytest.mark.parametrize("first_day", [0, 1, 0.5])
@pytest.mark.parametrize("wrap", [lambda series: series, lambda series: {"a": series, "b": series}])
def test_numbers_of_months_do_not_meet_numbers_of_days(tmp_path, first_day, wrap):
    def simulate(x):
        return wrap(pd.Series(line(x), pd.Index(first_day + np.arange(4), name="day")))

    def observed(unit):
        return Observations(wrap(pd.Series([5.0, 5.5], pd.Index(first_day + np.arange(2), name=unit))))

    study = {"x0": GUESS, "max_evals": 1, "journal": tmp_path / "run.jsonl"}
    with pytest.raises(Mismatch, match="count months, and the simulated ones days"):
        minimize(simulate, BOUNDS, observed=observed("month"), **study)
    with pytest.raises(JournalError, match="count months"):
        minimize(simulate, BOUNDS, **study)
    assert minimize(lambda x: 1 / 0, BOUNDS, observed=observed("day"), **study).fX[0, 0] == 2


def test_a_dict_of_series_may_have_a_step_for_each(tmp_path):
    february = pd.date_range("2001-02-01", "2001-02-28")
    data = Observations(
        {
            "flow": pd.Series([6.0], pd.PeriodIndex(["2001-02"], freq="M")),
            "head": pd.Series([3.5], february[5:6]),
        },
        sigma={"flow": 2, "head": 1},
        stands_for={"flow": "mean"},
    )

    def simulate(x):
        return pd.DataFrame({"head": x[1], "flow": x[0]}, february)

    assert misfits_of_guess(simulate, data, journal=tmp_path / "run.jsonl") == pytest.approx([1, 9])
    assert load(tmp_path / "run.jsonl").misfit == pytest.approx([10])


def test_a_dict_of_numbers_has_labels():
    data = Observations({"top": 5, "slope": 2.5})
    assert misfits_of_guess(lambda x: {"slope": x[1], "top": x[0]}, data) == [5]


@pytest.mark.parametrize("wrap", [list, pd.Series])
def test_sigma_and_transform_may_be_given_by_group(wrap):
    data = Observations(wrap([1, 1, 1]), {"a": 2, 7: 0.5}, np.array(["a", 7, 7], object), {"a": "sqrt"})
    assert data.misfits([25, 2, 2]).tolist() == [4, 8]
    with pytest.raises(ValueError, match=r"sigma names \['c'\]"):
        Observations(wrap([1, 1]), {"c": 2}, ["a", "b"])


@pytest.mark.parametrize(
    "group",
    [[10, None, 2], [10, np.nan, 2], ["a", "", "b"], [10, pd.NA, 2], np.ma.masked_equal([10, 0, 2], 0)],
)
def test_only_an_output_without_an_observation_may_lack_a_group(group):
    with pytest.raises(ValueError, match="entry 1 has none"):
        Observations([1, 2, 3], group=group)
    data = Observations([1, pd.NA, 3], group=group)
    assert len(data.groups) == 2
    assert Observations(**data.describe()).groups == data.groups


def test_a_column_of_values_is_a_vector():
    assert Observations([[1], [2]], sigma=[[1], [0.5]]).misfits([2, 3]).tolist() == [5]


def test_a_common_mark_of_a_gap_in_an_array_is_questioned():
    with pytest.warns(UserWarning, match="-9999, which may mark a gap"):
        Observations([1, -9999, 3])


@pytest.mark.parametrize("start", [1991, 0])
def test_years_that_shift_after_resuming_stop_the_run(tmp_path, start):
    def from_year(first):
        return lambda x: pd.Series(line(x), range(first, first + 4))

    study = {"observed": Observations(line(GUESS)), "journal": tmp_path / "run.jsonl"}
    minimize(from_year(1990), BOUNDS, max_evals=2, **study)
    with pytest.raises(EvaluationError, match=f"index '{start}'.*has had '1990'"):
        minimize(from_year(start), BOUNDS, max_evals=30, **study)
    assert load(study["journal"]).n_evals == 2


def test_row_numbers_that_have_always_differed_may_go_on_to(tmp_path):
    starts = iter(range(10, 100, 10))
    study = {"observed": Observations(line(GUESS)), "journal": tmp_path / "run.jsonl"}
    for budget in (2, 4):
        with pytest.warns(UserWarning, match="row numbers"):
            result = minimize(
                lambda x: pd.Series(line(x), np.arange(4) + next(starts)), BOUNDS, max_evals=budget, **study
            )
    assert len(result.X) == 4


class TableSetup:
    """A spotpy setup, whose table becomes outputs row by row."""

    def parameters(self):
        from spotpy import parameter

        return parameter.generate([parameter.Uniform("a", 1, 9), parameter.Uniform("k", 0, 1)])

    def simulation(self, x):
        return pd.DataFrame({"low": line(list(x)), "high": 10 * line(list(x))}, DAYS)

    def evaluation(self):
        return []

    def objectivefunction(self, simulation, evaluation):
        return 0


def test_observations_give_a_spotpy_setup_its_misfits():
    pytest.importorskip("spotpy")
    data = Observations(TableSetup().simulation(GUESS) + [1, 2])
    result = minimize(TableSetup(), observed=data, x0=GUESS, max_evals=1)
    assert result.fX[0].tolist() == [4, 16]


def test_a_spotpy_setup_s_column_of_times_holds_its_keys():
    pytest.importorskip("spotpy")
    times = iter([[0.5, 1, 2, 4], [0.5, 1, 2, 5]])

    class Setup(TableSetup):
        def simulation(self, x):
            return pd.DataFrame({"time": next(times), "level": line(list(x))})

    data = Observations(pd.DataFrame({"time": [4, 0.5], "level": [7.5, 5]}))
    result = minimize(Setup(), observed=data, x0=GUESS, max_evals=2)
    assert result.fX.tolist() == [[4 + 1]] and "but '5.0'" in result.failures[0].cause


@pytest.mark.parametrize(
    "x0", [{"k": 0.5, "a": 4}, pd.Series({"K": 0.5, "a": 4}), pd.Series([2, 0.5, 4], [2, 1, 0])]
)
def test_a_first_guess_by_name_needs_no_fixed_variable(x0):
    result = minimize(sum, [*BOUNDS, (2, 2)], x0=x0, names=Names(variables=["a", "k", "c"]), max_evals=1)
    assert result.X.tolist() == [[4, 0.5, 2]]


@pytest.mark.parametrize("x0", [[4, np.nan], np.ma.array(GUESS, mask=[0, 1])])
def test_a_gap_in_the_first_guess_is_named(x0):
    with pytest.raises(ValueError, match="it has none for 'k'"):
        minimize(sum, BOUNDS, x0=x0, names=NAMES, max_evals=1)


def distances(prior, bounds=BOUNDS, **options):
    """The first points of a run, and their objective ``prior``."""
    options = {"x0": GUESS, "observed": Observations(line(GUESS)), "max_evals": 4, "seed": 0} | options
    result = minimize(line, bounds, prior=prior, **options)
    return result.X, result.fX[:, -1]


COVARIANCE = pd.DataFrame([[4, 0.1, 0.5], [0.1, 0.01, 0], [0.5, 0, 1]], *[["a", "k", "unused"]] * 2)


@pytest.mark.parametrize(
    "prior, covariance",
    [
        (Prior(std={"k": 0.1, "a": 2}), [[4, 0], [0, 0.01]]),
        (Prior(std=pd.Series({"k": 0.1, "a": 2}), group={"a": 1, "k": 1}), [[4, 0.18], [0.18, 0.01]]),
        (Prior(covariance=COVARIANCE.iloc[[0, 2, 1], [2, 1, 0]]), [[4, 0.1], [0.1, 0.01]]),
    ],
)
def test_a_prior_goes_by_its_names(tmp_path, prior, covariance):
    X, found = distances(prior, names=NAMES, journal=tmp_path / "run.jsonl")
    expected = np.sum((X - GUESS) @ np.linalg.inv(covariance) * (X - GUESS), axis=1)
    np.testing.assert_allclose(found, expected)
    np.testing.assert_allclose(load(tmp_path / "run.jsonl").prior.std, [2, 0.1])


def test_without_names_a_prior_takes_the_order_of_the_first_guess():
    X, found = distances(Prior(std={"k": 0.1, "a": 2}), x0={"a": 4, "k": 0.5})
    np.testing.assert_allclose(found, (((X - GUESS) / [2, 0.1]) ** 2).sum(axis=1))


def test_a_prior_that_lacks_a_variable_is_refused():
    with pytest.raises(ValueError, match="prior has no 'k', but 'c'"):
        distances(Prior(std={"a": 2, "c": 1}), names=NAMES)


@pytest.mark.parametrize("log_var, scale", [([], np.asarray), ([0], np.log10)])
def test_the_distance_between_levels_is_that_of_their_values(log_var, scale):
    X, found = distances(Prior(std=2), [(1, 9), (0.5, 0.5)], levels={0: [1, 4, 4.5, 9]}, log_var=log_var)
    np.testing.assert_allclose(found, ((scale(X[:, 0]) - scale(4)) / 2) ** 2, atol=1e-12)
    assert len(X) == 4


def test_plain_observations_without_a_score_are_said_to_be_unused():
    with pytest.warns(UserWarning, match=r"give observed=Observations"):
        minimize(line, BOUNDS, observed=line(GUESS), max_evals=1)


@pytest.mark.parametrize(
    "observed, name, stands_for",
    [
        (pd.Series([5.5], [1.0]), None, None),
        (pd.Series([5.75], [1.5]), None, "instant"),
        (pd.Series([5.0]).rename_axis("time"), None, None),
        (pd.Series([5.5, 5, 5.5, np.nan], [1, 2, 3, 4]), "time", None),
    ],
)
def test_times_from_zero_on_are_keys(observed, name, stands_for):
    data = Observations(observed, stands_for=stands_for)
    assert misfits_of_guess(lambda x: pd.Series(line(x)).rename_axis(name), data) == [1]


@pytest.mark.parametrize("stacked", ["observed", "simulated"])
def test_a_stacked_table_meets_its_columns(stacked):
    table = TableSetup().simulation(GUESS)
    tables = {"observed": table + np.array([1, 2]), "simulated": table}
    tables[stacked] = tables[stacked].stack()
    assert misfits_of_guess(lambda x: tables["simulated"], Observations(tables["observed"])) == [4, 16]


@pytest.mark.parametrize(
    "value, cause", [(-1, "-1 for entry 1, which has no logarithm"), (np.nan, "nan for entry 1")]
)
def test_a_failure_names_the_output_that_has_no_misfit(value, cause):
    with pytest.raises(EvaluationError, match=cause):
        misfits_of_guess(lambda x: [-5, value, 1], Observations([np.nan, 1, 1], transform="log"))


def test_quarters_against_days_are_refused_by_the_setting():
    data = Observations(pd.Series([1.0], pd.PeriodIndex(["2001Q1"], freq="Q")))
    with pytest.raises(Mismatch, match="stands_for"):
        misfits_of_guess(lambda x: pd.Series(line(x), DAYS), data)
