"""Outputs keep their labels, whatever those are and however they come."""

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import AskTell, JournalError, Names, load, minimize
from pysot_mopls.problem.goals import Goals
from pysot_mopls.problem.labels import Labels
from pysot_mopls.problem.returned import OpenOutputs
from pysot_mopls.problem.values import ValueReader

RUN = {"bounds": [(0, 1)] * 2, "objectives": lambda x, y: y[:2], "seed": 0, "preset": "paper"}
DAYS = pd.date_range("2001-01-01", periods=4)
TWO_LEVELS = pd.MultiIndex.from_product([["flow", "head"], [1990, 1991]])
JOINED = ("flow: 1990", "flow: 1991", "head: 1990", "head: 1991")


def numbers(x):
    return [x[0], x[1], x[0] + 2, x[1] + 2]


@pytest.mark.parametrize(
    ("form", "labels"),
    [
        (lambda y: pd.Series(y, range(1990, 1994)), ("1990", "1991", "1992", "1993")),
        (lambda y: pd.Series(y, [0.5, 1.0, 1.5, 2.0]), ("0.5", "1.0", "1.5", "2.0")),
        (lambda y: pd.Series(y, DAYS).to_frame(), tuple(map(str, DAYS))),
        (lambda y: pd.Series(y, TWO_LEVELS), JOINED),
        (lambda y: pd.DataFrame({"flow": y[:2], "head": y[2:]}, [1990, 1991]), JOINED),
    ],
)
def test_outputs_in_another_order_after_resuming_or_when_told(tmp_path, form, labels):
    def backwards(x):
        return form(numbers(x)).iloc[::-1]

    options = RUN | {"journal": tmp_path / "run.jsonl"}
    minimize(lambda x: form(numbers(x)), max_evals=2, **options)
    earlier = {"extra_points": [[0.5, 0.25]], "extra_vals": [backwards([0.5, 0.25])]}
    minimize(backwards, max_evals=3, **options | earlier)
    study = AskTell(max_evals=4, **options)
    study.tell(x := study.ask()[0], backwards(x))
    result = load(options["journal"])
    np.testing.assert_array_equal(result.outputs, [numbers(x) for x in result.X])
    assert len(result.X) == 5 and result.names.outputs == labels


def test_row_numbers_that_vary_are_taken_by_place_with_a_warning():
    starts = iter(range(10, 100, 10))
    with pytest.warns(UserWarning, match="row numbers"):
        result = minimize(lambda x: pd.Series(numbers(x), np.arange(4) + next(starts)), max_evals=3, **RUN)
    np.testing.assert_array_equal(result.outputs, [numbers(x) for x in result.X])


def test_without_a_score_numbered_values_go_by_place_and_a_table_fails():
    options = RUN | {"objectives": None, "max_evals": 4}
    result = minimize(lambda x: pd.Series(x, [7, 3]) if x[0] < 0.5 else pd.DataFrame([x, x]), **options)
    np.testing.assert_array_equal(result.fX, result.X)
    assert len(result.X) and "a table" in result.failures[0].cause


def test_open_outputs_may_lack_labels_and_have_further_ones():
    returned = iter([OpenOutputs(a=1, b=2, c=3), OpenOutputs(d=9, b=5, a=4)])
    result = minimize(lambda x: next(returned), max_evals=2, **RUN)
    np.testing.assert_array_equal(result.outputs, [[1, 2, 3], [4, 5, np.nan]])


def test_names_for_stored_outputs_must_be_their_labels(tmp_path):
    options = RUN | {"journal": tmp_path / "run.jsonl", "max_evals": 2}
    minimize(lambda x: {"a": x[0], "b": x[1]}, **options)
    with pytest.raises(JournalError, match="other output names"):
        minimize(lambda x: x, names=Names(outputs=["b", "a"]), **options)


def test_output_names_outlast_a_new_score(tmp_path):
    options = RUN | {"journal": tmp_path / "run.jsonl", "max_evals": 2}
    minimize(lambda x: x, names=Names(outputs=["a", "b"]), **options)
    assert minimize(lambda x: x, **options | {"objectives": lambda x, y: -y}).names.outputs == ("a", "b")


def test_a_refused_call_of_tell_teaches_no_labels():
    study = AskTell(max_evals=4, **RUN)
    X = study.ask()
    with pytest.raises(ValueError, match="row 1"):
        study.tell(X[:2], [{"typo": 1, "b": 2}, {"a": 1, "b": 2}])
    study.tell(X[:2], [{"a": 1, "b": 2}] * 2)
    assert study.result().names.outputs == ("a", "b")


def test_dated_observations_are_shown_beside_their_days():
    gauge = pd.Series([4.0, 1.0], DAYS[[3, 0]])
    result = minimize(lambda x: pd.Series(numbers(x), DAYS), observed=gauge, max_evals=2, **RUN)
    np.testing.assert_array_equal(result.observed, [1, np.nan, np.nan, 4])


def test_a_masked_observation_is_a_gap():
    result = minimize(numbers, observed=np.ma.masked_equal([1, -999, 3, 4], -999), max_evals=2, **RUN)
    np.testing.assert_array_equal(result.observed, [1, np.nan, 3, 4])


@pytest.mark.parametrize(
    "score",
    [
        lambda x, y: (y[0], 1 / float(y[1])),
        lambda x, y: {"b": 1 / float(y[1]), "note": "fine", "a": y[0]},
        lambda x, y: pd.Series({"b": 1 / float(y[1]), "a": y[0]}),
    ],
)
def test_predicted_outputs_are_scored_by_name_and_are_nan_where_the_score_fails(score):
    reader = ValueReader(Goals(), Names(objectives=["a", "b"]), Labels(), score)
    values = reader.predicted(np.zeros((2, 1)), np.array([[3.0, 4.0], [5.0, 0.0]]), 2)
    np.testing.assert_array_equal(values, [[3, 0.25], [np.nan, np.nan]])
