import datetime
import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from pysot_mopls.problem import layouts

DAYS = pd.date_range("2021-03-27", periods=3, name="day")
INDEXES = [
    DAYS,
    DAYS[[2, 0, 1]],
    DAYS.tz_localize("Europe/Zurich"),
    DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=-3.5))),
    DAYS.tz_localize("UTC"),
    DAYS - DAYS[0],
    pd.Index(DAYS.date),
    pd.period_range("2001-01", periods=3, freq="M"),
    pd.MultiIndex.from_arrays([["a", "a", "b"], DAYS], names=["well", "day"]),
    pd.Index([1990, 1992, 1991]),
    pd.Index([0.5, 1.0, 2.0]),
]


def there_and_back(simulation):
    outputs = pickle.loads(pickle.dumps(layouts.flattened(simulation)))
    return layouts.restored(outputs, outputs.layout)


@pytest.mark.parametrize("index", INDEXES)
def test_pandas_objects_keep_their_labels(index):
    series = pd.Series([1.5, np.nan, 3], index, name="flow")
    pd.testing.assert_series_equal(there_and_back(series), series, check_freq=index is DAYS)
    frame = pd.DataFrame({"q": series, "gauge": ["x", "y", "z"], 7: series * 2, "date": DAYS})
    pd.testing.assert_frame_equal(there_and_back(frame), frame, check_freq=False)


@pytest.mark.parametrize(
    "simulation",
    [
        [1.0, 2.0],
        ([1.0], np.array([[2.0, 3.0]]), 4.0),
        {"upper": [1.0, 2.0], (1, "a"): {2: (3.0,)}},
        [[datetime.date(2001, 1, 1), "well", 2.5]],
        [np.array(["2001-01-01"], dtype="datetime64[D]"), np.ma.masked_invalid([1.0, np.nan])],
        namedtuple("record", "flow peak")([1.0], 2.0),
    ],
)
def test_containers_keep_their_form(simulation):
    assert repr(there_and_back(simulation)) == repr(simulation)


def test_outputs_that_mean_something_else_are_refused():
    def check(first, second):
        layouts.check_alike(layouts.flattened(second).layout, layouts.flattened(first).layout)

    check([[1, 2], [3]], (np.ones(2), (3,)))
    series = pd.Series([1, 2, 3], DAYS)
    for first, second in [([[1, 2], [3]], [[1], [2, 3]]), (series, series[::-1]), (series, [1, 2, 3])]:
        with pytest.raises(ValueError, match="other labels"):
            check(first, second)


def test_what_is_computed_from_outputs_is_plain():
    outputs = layouts.flattened([1, 2])
    assert type(outputs - 1) is np.ndarray and type(np.mean(outputs)) is np.float64
