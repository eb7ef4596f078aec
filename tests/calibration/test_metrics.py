import hydroeval
import numpy as np
import pandas as pd
import pytest

from pysot_mopls import metrics

SIMULATED, OBSERVED = np.random.default_rng(0).lognormal(size=(2, 50))
OBSERVED[[3, 20]] = np.nan


@pytest.mark.parametrize("name", ["nse", "kge", "rmse"])
def test_against_hydroeval(name):
    expected = hydroeval.evaluator(getattr(hydroeval, name), SIMULATED, OBSERVED).ravel()
    assert getattr(metrics, name)(SIMULATED, OBSERVED) == pytest.approx(expected[0])
    assert name != "kge" or metrics.kge_parts(SIMULATED, OBSERVED) == pytest.approx(expected[1:])


def test_a_worked_example():
    pair = [1, 5, 2, 9], [2, 2, 2, np.nan]
    assert [f(*pair) for f in (metrics.sse, metrics.mae, metrics.bias)] == pytest.approx([10, 4 / 3, 2 / 3])
    assert np.isnan(metrics.sse([1, np.nan], [1, 2]))


def test_series_are_matched_by_label_and_arrays_by_length():
    assert metrics.sse(pd.Series({"b": 2, "a": 1, "c": 9}), pd.Series({"a": 1, "b": 4})) == 4
    with pytest.raises(ValueError, match="lacks 1 observed keys.*: b"):
        metrics.sse(pd.Series({"a": 1}), pd.Series({"a": 1, "b": 4}))
    with pytest.raises(ValueError, match="one length"):
        metrics.nse([1], [1, 2])


def test_percent_bias_and_the_kge_of_2012_against_hydroeval():
    assert metrics.pbias(SIMULATED, OBSERVED) == pytest.approx(
        -hydroeval.evaluator(hydroeval.pbias, SIMULATED, OBSERVED)[0]
    )
    expected = hydroeval.evaluator(hydroeval.kgeprime, SIMULATED, OBSERVED).ravel()[0]
    assert metrics.kge_2012(SIMULATED, OBSERVED) == pytest.approx(expected)


def test_masked_values_and_those_of_nullable_columns_are_gaps():
    masked = np.ma.masked_equal([2, -9999, 4], -9999)
    assert (
        metrics.sse([1, 1, 1], masked) == metrics.sse([1, 1, 1], pd.Series([2, None, 4], dtype="Int64")) == 10
    )
    assert np.isnan(metrics.sse(masked, [1, 1, 1]))


def test_an_array_against_dates_that_fall_is_questioned():
    with pytest.warns(UserWarning, match="do not rise"):
        metrics.sse([1, 2], pd.Series([2, 1], pd.to_datetime(["2020-01-02", "2020-01-01"])))
