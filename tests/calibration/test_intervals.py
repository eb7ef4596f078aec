"""Each way to name a period gives its own interval. The simulation rises by one a day, so a shift shows."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import Observations, load, metrics, minimize
from pysot_mopls.calibration.lining_up import Mismatch
from pysot_mopls.files.sources import SeriesSource, read_series

DAYS = pd.date_range("2010-01-01", "2015-12-31")
COUNT = pd.Series(np.arange(float(len(DAYS))), DAYS)


def means(*edges):
    """Of the days from each edge to the day before the next."""
    return [COUNT[(start <= DAYS) & (end > DAYS)].mean() for start, end in zip(edges, edges[1:])]


def counterparts(simulated, index, stands_for="mean", **timing):
    return metrics.pairs(simulated, pd.Series(1.0, index), stands_for=stands_for, **timing)[0]


def dates(text):
    return pd.to_datetime(text.split())


@pytest.mark.parametrize(
    ("index", "timing", "edges"),
    [
        (
            dates("2011-03-09 2011-04-09"),
            {"period": "month", "stamp": "end"},
            "2011-02-10 2011-03-10 2011-04-10",
        ),
        (
            dates("2011-03-15 2011-04-15"),
            {"period": "month", "stamp": "end"},
            "2011-02-16 2011-03-16 2011-04-16",
        ),
        (dates("2011-03-09 2011-04-09"), {"period": "month"}, "2011-03-09 2011-04-09 2011-05-09"),
        (dates("2011-02-15 2011-03-16"), {"period": "month"}, "2011-02-01 2011-03-01 2011-04-01"),
        (dates("2011-02-28 2011-03-31"), {"period": "next"}, "2011-02-01 2011-03-01 2011-04-01"),
        (dates("2011-01-01 2011-02-01"), {"period": "next"}, "2011-01-01 2011-02-01 2011-03-01"),
        (dates("2011-04-16 2011-07-16"), {"period": "3 months"}, "2011-03-01 2011-06-01 2011-09-01"),
        (dates("2011-12-31 2012-12-31 2013-07-31"), {}, "2011-01-01 2012-01-01 2013-01-01 2013-08-01"),
        (dates("2011-01-31 2011-02-28 2011-03-10"), {}, "2011-01-01 2011-02-01 2011-03-01 2011-03-11"),
        (
            dates("2011-03-31 2011-06-30 2011-09-30 2011-10-10"),
            {},
            "2011-01-01 2011-04-01 2011-07-01 2011-10-01 2011-10-11",
        ),
        (pd.date_range("2011", periods=1, freq="YE-JUN"), {}, "2010-07-01 2011-07-01"),
        (pd.date_range("2011", periods=2, freq="QE-NOV"), {}, "2010-12-01 2011-03-01 2011-06-01"),
        (pd.date_range("2011", periods=2, freq="YS-DEC"), {}, "2011-12-01 2012-12-01 2013-12-01"),
        (
            pd.date_range("2011", periods=2, freq="W-WED"),
            {"stamp": "start"},
            "2011-01-05 2011-01-12 2011-01-19",
        ),
        (pd.period_range("2012", periods=2, freq="Y-MAR"), {}, "2011-04-01 2012-04-01 2013-04-01"),
        (
            pd.period_range("2011-01-05", periods=2, freq="W"),
            {"stamp": "end"},
            "2011-01-03 2011-01-10 2011-01-17",
        ),
        (pd.IntervalIndex.from_breaks(dates("2011-01-05 2011-02-11"), "left"), {}, "2011-01-05 2011-02-11"),
        (pd.IntervalIndex.from_breaks(dates("2011-01-05 2011-02-11"), "both"), {}, "2011-01-05 2011-02-12"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*changes nothing")
def test_the_interval_of_an_observation(index, timing, edges):
    expected = means(*edges.split())
    assert counterparts(COUNT, index, **timing) == pytest.approx(expected)
    stored = Observations(**Observations(pd.Series(0.0, index), stands_for="mean", **timing).describe())
    assert stored.lined_up(list(map(str, DAYS)), len(DAYS)).residuals(COUNT) == pytest.approx(expected)


def test_pandas_names_a_week_by_its_last_day_on_either_side():
    weeks = COUNT["2011-01-03":"2011-03-06"].resample("W").mean()
    with pytest.warns(UserWarning, match="last days of their weeks"):
        assert counterparts(COUNT, weeks.index) == pytest.approx(weeks)
    with pytest.warns(UserWarning, match="last days of their weeks"):
        assert counterparts(weeks, weeks.index.to_period()) == pytest.approx(weeks)
    with pytest.warns(UserWarning, match="first days of their weeks"):  # a file has lost the frequency
        counterparts(COUNT, pd.DatetimeIndex(weeks.index.to_numpy()).shift(3, "D"), period="7 days")
    with pytest.warns(UserWarning, match="last days of their weeks"):
        assert counterparts(COUNT, weeks.index[::-1]) == pytest.approx(weeks[::-1])


def test_the_first_of_a_month_may_end_the_one_before():
    simulated = pd.Series([1.0, 2, 3], dates("2011-02-01 2011-03-01 2011-04-01"))
    with pytest.warns(UserWarning, match="ends the step before"):
        found = counterparts(simulated, pd.period_range("2011-01", "2011-02", freq="M"), stamp="end")
    assert found.tolist() == [1, 2]


@pytest.mark.parametrize("frequency", ["W", "2W-WED", "BME", "7D", "10D", "SMS"])
def test_resampled_values_are_not_taken_for_single_days_in_silence(frequency):
    with pytest.warns(UserWarning, match="set stands_for"):
        metrics.bias(COUNT, COUNT.resample(frequency).mean()[:-1])


@pytest.mark.parametrize("frequency", ["QE", "2QE", "YE-SEP"])
def test_simulated_periods_still_end_at_their_dates_if_the_last_is_cut_short(frequency):
    whole = COUNT[:"2014-08-17"].resample(frequency).mean()
    simulated = whole.set_axis(whole.index[:-1].append(dates("2014-08-17")))
    index = pd.IntervalIndex.from_breaks(whole.index[:-1] + pd.Timedelta(days=1), "left")
    assert counterparts(simulated, index) == pytest.approx(whole[1:-1])


def test_a_month_ends_at_the_hour_of_its_reading():
    hours = pd.Series(np.arange(2400.0), pd.date_range("2011-01-01 01:00", periods=2400, freq="h"))
    found = counterparts(hours, pd.DatetimeIndex(["2011-03-01 09:00"]), period="month", stamp="end")
    assert found == pytest.approx([hours["2011-02-01 10:00":"2011-03-01 09:00"].mean()])


@pytest.mark.parametrize(
    "index",
    [
        dates("2011-12-01 2012-12-01"),
        dates("2011-02-28 2012-02-29"),
        dates("2011-01-15 2012-01-15"),
        pd.date_range("2011-06-01", periods=9, freq="QS-JUN")[::4],
    ],
)
def test_one_season_of_each_year_is_no_year(index):
    with pytest.raises(Mismatch, match="set period"):
        counterparts(COUNT, index)


def test_a_last_year_that_is_cut_short_leaves_the_others_whole():
    simulated = pd.Series([1.0, 2, 3], dates("2011-12-31 2012-12-31 2013-03-31"))
    for stands_for in ("mean", "sum", None):
        assert counterparts(simulated, [2011, 2012], stands_for).tolist() == [1, 2]
        with pytest.raises(Mismatch, match="lacks 1 .*2013"):
            counterparts(simulated, [2012, 2013], stands_for)


@pytest.mark.parametrize("observed", [[2012, 2013], pd.period_range("2012", "2013", freq="Y")])
def test_years_that_print_alike_are_not_the_same(tmp_path, observed):
    years = pd.Series([1.0, 2], pd.period_range("2012", "2013", freq="Y-SEP"))
    with pytest.raises(Mismatch, match="2011-10-01 00:00 to 2012-10-01"):
        minimize(lambda x: years, [(0, 1)], observed=Observations(years.set_axis(observed)), max_evals=1)
    journal = tmp_path / "run.jsonl"
    minimize(lambda x: years + 3, [(0, 1)], observed=Observations(years), max_evals=1, journal=journal)
    assert load(journal).misfit.tolist() == [18]


@pytest.mark.parametrize("name", ["water_year", "Water Year", "WY"])
def test_years_that_are_named_water_years_begin_in_october(tmp_path, name):
    (tmp_path / "q.csv").write_text(f"{name},q\n2012,1\n2013,1\n")
    in_file = read_series(SeriesSource("q.csv", "q", key=name), tmp_path / "q.csv").keys
    for index in (in_file, pd.Index([2012, 2013], name=name)):
        with pytest.warns(UserWarning, match="30 September"):
            assert counterparts(COUNT, index) == pytest.approx(
                means("2011-10-01", "2012-10-01", "2013-10-01")
            )
        years = pd.Series([3.0, 4], pd.Index([2013, 2012], name="year"))
        assert counterparts(years, index, None).tolist() == [4, 3]


@pytest.mark.parametrize("frequency", ["Q", "W", "W-WED"])
def test_a_file_may_hold_periods_as_pandas_writes_them(tmp_path, frequency):
    written = COUNT.groupby(DAYS.to_period(frequency)).mean().iloc[1:4]
    written.rename("q").rename_axis("date").to_csv(tmp_path / "q.csv")
    index = read_series(SeriesSource("q.csv", "q"), tmp_path / "q.csv").keys
    assert counterparts(COUNT, index) == pytest.approx(written)


def test_a_stamp_that_changes_nothing_is_questioned():
    with pytest.warns(UserWarning, match="changes nothing"):
        counterparts(COUNT, pd.period_range("2011-01", "2011-02", freq="M"), stamp="end")
    with warnings.catch_warnings(action="error"):
        counterparts(COUNT, dates("2011-01-31 2011-02-28"), stamp="end")


@pytest.mark.parametrize("calendar", ["noleap", "all_leap", "360_day"])
@pytest.mark.parametrize("hour", ["00:00", "12:00"])
def test_a_model_s_months_have_its_own_days(calendar, hour):
    pytest.importorskip("cftime")
    xr = pytest.importorskip("xarray")
    days = xr.date_range(f"2011-12-01 {hour}", periods=480, calendar=calendar, use_cftime=True)
    flow = xr.DataArray(np.arange(480.0), {"time": days})
    sums = flow.resample(time="MS").sum()[:15]
    months = pd.period_range("2011-12", periods=15, freq="M")
    assert counterparts(flow, months, "sum") == pytest.approx(sums)
    assert counterparts(flow.resample(time="ME").sum(), months, None) == pytest.approx(sums)
    data = Observations(sums + 1, stands_for="sum")
    assert minimize(lambda x: flow, [(0, 1)], observed=data, max_evals=1).fX.tolist() == [[15]]
    with pytest.raises(Mismatch, match=f"lacks 1 .*in the calendar {calendar}"):
        counterparts(flow, dates("2012-03-01 2014-03-01"), period="day")


@pytest.mark.parametrize("calendar", ["noleap", "all_leap", "360_day"])
def test_two_series_of_one_calendar_count_its_days(calendar):
    pytest.importorskip("cftime")
    xr = pytest.importorskip("xarray")
    days = xr.date_range("2011-01-01", periods=500, calendar=calendar, use_cftime=True)
    flow = xr.DataArray(np.arange(500.0), {"time": days})
    pentads = flow.resample(time="5D").mean()
    assert metrics.sse(flow, pentads, stands_for="mean", period="5 days") == pytest.approx(0)
    assert metrics.sse(flow[::3], flow[:-3], stands_for="instant") == pytest.approx(0)


def test_elapsed_times_may_be_nanoseconds():
    volts = pd.Series([1.0, 2, 4], pd.to_timedelta([1, 2, 3], "ns"))
    assert metrics.pairs(volts, volts[:0:-1])[0].tolist() == [4, 2]


def test_a_day_that_the_model_s_calendar_lacks_is_left_out():
    pytest.importorskip("cftime")
    days = pytest.importorskip("xarray").date_range(
        "2012-02-27", periods=4, calendar="noleap", use_cftime=True
    )
    data = Observations(pd.Series([1.0, 2, 99, 3, 5], pd.date_range("2012-02-27", periods=5)))
    with pytest.warns(UserWarning, match="1 of 5 observations are left out.*02-29"):
        result = minimize(lambda x: pd.Series([1.0, 2, 3, 4], days), [(0, 1)], observed=data, max_evals=1)
    assert result.fX.tolist() == [[1]]


def test_elapsed_times_meet_numbers_whose_unit_is_named():
    simulated = pd.Series(np.arange(48.0), pd.to_timedelta(np.arange(48), "h"))
    assert counterparts(simulated, pd.Index([0.5, 1.5], name="days"), None).tolist() == [12, 36]
    assert counterparts(simulated, pd.to_timedelta([90], "min"), "instant").tolist() == [1.5]
    assert counterparts(simulated, pd.to_timedelta([24], "h"), period="6 hours") == pytest.approx([26.5])
    with pytest.raises(Mismatch, match="name the numbers"):
        counterparts(simulated, pd.Index([0.5, 1.5]), None)
    with pytest.raises(Mismatch, match="set stamp"):
        counterparts(simulated[1:], pd.to_timedelta([6, 12], "h"))


def test_years_long_before_pandas_nanoseconds():
    months = pd.Series(np.arange(24.0), pd.period_range("1200-01", periods=24, freq="M"))
    assert counterparts(months, [1200, 1201], "sum").tolist() == [66, 210]


def test_a_step_that_two_periods_share_gives_each_its_part_of_a_sum():
    weeks = pd.Series(70.0, pd.period_range("2011-01-01", "2011-03-10", freq="W"))
    months = pd.period_range("2011-01", "2011-02", freq="M")
    assert counterparts(weeks, months, "sum") == pytest.approx([310, 280])


def test_simulated_midnights_may_end_their_days():
    ends = COUNT["2011-01":"2011-03"].shift(1, "D")
    for months in (pd.period_range("2011-01", "2011-02", freq="M"), dates("2011-01-01 2011-02-01")):
        with pytest.warns(UserWarning, match="ends the day before"):
            found = counterparts(ends, months, stamp="end")
        assert found == pytest.approx(means("2011-01-01", "2011-02-01", "2011-03-01"))


def test_observed_midnights_that_are_stamped_as_ends_are_questioned():
    hours = pd.Series(np.repeat([1.0, 2, 3], 24), pd.date_range("2010-01-01 01:00", periods=72, freq="h"))
    with pytest.warns(UserWarning, match="observed midnight"):
        counterparts(hours, DAYS[1:3], stamp="end")
    with pytest.warns(UserWarning, match="observed midnight"):
        Observations(COUNT[1:3], stands_for="mean", stamp="end")
    with warnings.catch_warnings(action="error"):
        assert counterparts(hours, DAYS[:2].to_period("D"), stamp="end") == pytest.approx([1, 2])
