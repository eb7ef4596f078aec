"""Lining up observed and simulated series, against pandas and against examples worked by hand."""

import json

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import Observations, metrics
from pysot_mopls.calibration.lining_up import Mismatch

ZONES = ["UTC", "America/Denver", "Europe/Berlin", "Australia/Sydney", "Etc/GMT+5"]
STARTS = ["2019-03-08", "2019-03-29", "2019-10-04", "2019-10-25", "2020-02-27"]
#: The step of a simulation, that of the observations, and the days that are simulated.
STEPS = [
    ("15min", "h", 4),
    ("h", "D", 40),
    ("30min", "D", 20),
    ("D", "MS", 500),
    ("D", "ME", 500),
    ("h", "MS", 130),
    ("D", "YS", 1500),
    ("D", "QS", 900),
    ("D", "YS-OCT", 1500),
    ("D", "7D", 100),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def counterparts(data, simulated):
    """The simulated value of each observation, by way of the journal's text and of the outputs' labels."""
    data = Observations(**json.loads(json.dumps(data.describe())))
    lined = data.lined_up([str(key) for key in simulated.index], len(simulated))
    order = np.argsort(lined.values[lined.fitted])
    return lined.simulated(simulated.to_numpy())[lined.fitted][order]


def random_simulation(rng, step, days):
    """It often spans a change of the clocks."""
    zone = pick(rng, [None, *ZONES])
    start = pd.Timestamp(pick(rng, STARTS))
    index = pd.date_range(start, start + pd.Timedelta(days=days), freq=step, tz=zone)
    return pd.Series(rng.lognormal(size=len(index)), index), zone


def with_gaps(rng, expected):
    """Observations that rise in time, so that they can be told apart. Some are NaN, and rows are shuffled."""
    observed = pd.Series(np.arange(len(expected), dtype=float), expected.index)
    observed[2:] = observed[2:].where(rng.random(len(observed) - 2) > 0.2)
    keep = np.append([True, True], rng.random(len(observed) - 2) > 0.2)
    return observed[keep].sample(frac=1, random_state=rng.integers(99))


def assert_agree(observed, simulated, expected, **timing):
    wanted = expected[observed.dropna().sort_index().index].to_numpy()
    assert counterparts(Observations(observed, **timing), simulated) == pytest.approx(wanted, rel=1e-9)
    assert metrics.pairs(simulated, observed.sort_index(), **timing)[0] == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.filterwarnings("ignore:.*first days of their weeks")
def test_means_and_sums_agree_with_pandas(seed):
    rng = np.random.default_rng(seed)
    step, period, days = STEPS[seed % len(STEPS)]
    simulated, zone = random_simulation(rng, step, days)
    how = pick(rng, ["mean", "sum"])
    if step == "D" and how == "mean" and zone:  # pandas counts a day of 23 hours as much as any other
        how = "sum"
    local = simulated.tz_convert(pick(rng, ZONES)) if zone and step != "D" else simulated
    expected = local.resample(period).agg(how).iloc[1:-1]
    timing = {"stands_for": how} | ({"period": "7 days"} if period == "7D" else {})
    assert_agree(with_gaps(rng, expected), simulated.sample(frac=1, random_state=0), expected, **timing)


@pytest.mark.parametrize("seed", range(30))
def test_instants_agree_with_pandas(seed):
    rng = np.random.default_rng(seed)
    simulated, zone = random_simulation(rng, pick(rng, ["h", "6h", "D"]), 30)
    simulated = simulated[np.append([True], rng.random(len(simulated) - 1) > 0.1)]
    minutes = (simulated.index[-1] - simulated.index[0]) // pd.Timedelta(minutes=1)
    moments = simulated.index[0] + pd.to_timedelta(np.unique(rng.integers(minutes, size=40)), "min")
    moments = moments.union(simulated.index[::7])
    expected = simulated.reindex(simulated.index.union(moments)).interpolate("time")[moments]
    expected = expected.tz_convert(pick(rng, ZONES)) if zone else expected
    assert_agree(with_gaps(rng, expected), simulated, expected, stands_for="instant")


@pytest.mark.parametrize(("step", "period"), [("15min", "h"), ("h", "D"), ("h", "6h")])
def test_times_that_mark_the_end_of_their_step(step, period):
    rng = np.random.default_rng(0)
    simulated = pd.Series(rng.random(300), pd.date_range("2020-01-01", periods=300, freq=step))
    label = "left" if period == "D" else "right"  # a date names its own day
    expected = simulated.resample(period, closed="right", label=label).sum().iloc[1:-1]
    assert_agree(with_gaps(rng, expected), simulated, expected, stands_for="sum", stamp="end")


DAYS = pd.date_range("2019-01-01", "2020-12-31")
DAILY = pd.Series(np.arange(len(DAYS), dtype=float), DAYS)
MONTHLY = DAILY.resample("MS").mean()
HOURLY = pd.Series(np.arange(240.0), pd.date_range("2019-01-01", periods=240, freq="h"))


@pytest.mark.parametrize(
    ("observed", "simulated"),
    [
        (MONTHLY, DAILY),
        (MONTHLY.to_period("M"), DAILY),
        (DAILY.resample("ME").mean(), DAILY),
        (MONTHLY.shift(14, "D"), DAILY),
        (DAILY.groupby(DAYS.year).mean(), DAILY),
        (DAILY.resample("QS").mean().to_period("Q"), DAILY),
        (HOURLY.resample("D").mean(), HOURLY),
        (HOURLY.resample("D").mean().shift(12, "h").tz_localize("UTC"), HOURLY.tz_localize("UTC")),
    ],
)
def test_each_way_to_date_a_period(observed, simulated):
    assert metrics.rmse(simulated, observed, stands_for="mean") == pytest.approx(0, abs=1e-9)
    assert Observations(observed, stands_for="mean").lined_up(
        list(map(str, simulated.index)), len(simulated)
    ).misfits(simulated.to_numpy()) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("observed", "simulated", "timing", "message"),
    [
        (MONTHLY, DAILY, {}, "whole months.*stands_for"),
        (DAILY.resample("ME").mean(), DAILY, {}, "whole months"),
        (DAILY.groupby(DAYS.year).mean(), MONTHLY, {}, "whole years"),
        (HOURLY.resample("D").mean(), HOURLY, {}, "whole days"),
        (HOURLY.tz_localize("UTC")[1:], HOURLY, {}, "zone"),
        (HOURLY.shift(30, "min")[:9], HOURLY, {}, "lacks 9.*stands_for"),
        (MONTHLY.reindex(DAYS), DAILY, {}, "whole months"),
        (MONTHLY.reindex(DAYS), DAILY, {"stands_for": "mean"}, "set period"),
        (DAILY[1:5], HOURLY.shift(1, "h"), {"stands_for": "mean"}, "set stamp"),
        (DAILY[:70:7], DAILY, {"stands_for": "mean"}, "set period"),
        (MONTHLY, DAILY[:-1], {"stands_for": "sum"}, "lacks 1 observed periods.*2020-12-01"),
        (MONTHLY, DAILY.drop(DAYS[40]), {"stands_for": "mean"}, "lacks 1 observed periods.*2019-02-01"),
        (DAILY, MONTHLY, {"stands_for": "mean"}, "no longer than"),
        (HOURLY.shift(1, "h"), HOURLY, {"stands_for": "instant"}, "lacks 1 "),
        (pd.Series([1.0], [100_001]), pd.Series([1.0, 2], [100_000, 200_000]), {}, "lacks 1 "),
        (HOURLY[1:9], HOURLY.shift(3599, "s"), {}, "lacks 8 "),
        (HOURLY[:30], DAILY, {}, "lacks 28.*stands_for"),
    ],
)
def test_what_cannot_be_lined_up_is_refused(observed, simulated, timing, message):
    with pytest.raises(Mismatch, match=message):
        metrics.rmse(simulated, observed, **timing)


def test_sparse_readings_and_months_by_another_name_need_no_setting():
    assert metrics.sse(DAILY, DAILY[3::14]) == metrics.sse(HOURLY, HOURLY[5::7]) == 0
    assert metrics.sse(DAILY.resample("ME").mean(), MONTHLY.to_period("M")) == 0


def test_a_monthly_column_in_a_table_of_days():
    assert metrics.mae(DAILY, MONTHLY.reindex(DAYS), stands_for="mean", period="month") < 1e-9
    table = pd.DataFrame({"level": DAILY[::14], "flow": MONTHLY})
    labels = [f"{name}: {day}" for name in table for day in DAYS]
    lined = Observations(table, stands_for={"flow": "mean"}).lined_up(labels, len(labels))
    assert lined.misfits(np.tile(DAILY, 2)) == pytest.approx([0, 0]) and lined.fitted.sum() == 53 + 24


def test_one_reading_a_day_meets_the_value_of_its_day():
    samples = DAILY[3:60:14]
    assert metrics.sse(DAILY, samples.set_axis(samples.index + pd.to_timedelta([9, 0, 23, 11, 14], "h"))) == 0
    assert metrics.sse(DAILY.shift(86_399, "s"), samples) == metrics.sse(DAILY.shift(12, "h"), samples) == 0


def test_last_digits_do_not_matter():
    rng = np.random.default_rng(0)
    jittered = HOURLY.set_axis(HOURLY.index + pd.to_timedelta(rng.integers(-400, 400, 240), "ms"))
    assert metrics.sse(jittered, HOURLY[1:]) == 0
    assert metrics.sse(jittered, HOURLY.resample("D").sum(), stands_for="sum") == 0
    tenths = pd.Series(np.arange(50.0), np.cumsum(np.full(50, 0.1, dtype=np.float32)).astype(float))
    assert metrics.sse(tenths, pd.Series([9.0, 49.0], [1, 5])) == 0


def test_steps_count_by_their_length():
    year = pd.Series([DAILY["2019"].mean()], [2019])
    assert metrics.mae(MONTHLY, year, stands_for="mean") == pytest.approx(0, abs=1e-9)
    growing = pd.Series([8.0, 4, 2, 1], [1, 3, 6, 10])  # each time ends a step
    timing = {"stands_for": "mean", "stamp": "end"}
    assert metrics.pairs(growing, pd.Series([0.0, 0], [5, 10]), **timing)[0] == pytest.approx([4, 1.2])


def test_a_table_of_series_with_their_own_steps_and_errors():
    table = pd.DataFrame({"head": DAILY[:60:9] + 1, "flow": DAILY[:60:9] + 3})
    data = Observations(table, sigma={"head": 0.5, "flow": 1}, transform={"flow": None})
    labels = [f"{name}: {day}" for name in ("flow", "stage", "head") for day in DAYS[:70]]
    lined = data.lined_up(labels, 210)
    assert lined.groups == ("head", "flow")
    assert lined.misfits(np.tile(DAILY[:70], 3)).tolist() == [7 * 4, 7 * 9]
    assert lined.forecast.tolist() == [False] * 70 + [True] * 70 + [False] * 70
    assert (lined.sigma[:70] == 1).all() and (lined.sigma[140:] == 0.5).all()


def test_two_samples_of_one_day_both_count():
    samples = pd.Series([3.0, 7.0, 5.0], DAYS[[4, 4, 9]])
    lined = Observations(samples, sigma=pd.Series([2.0, 1], DAYS[[9, 4]])).lined_up(list(map(str, DAYS)), 731)
    assert lined.misfits(DAILY.to_numpy()).tolist() == [1 + 9 + 4]


def test_what_is_left_out_or_in_another_order_is_said():
    labels = list(map(str, DAYS[:20]))
    with pytest.warns(UserWarning, match="10 of 30 observations are left out"):
        Observations(DAILY[:30]).lined_up(labels, 20).warn_of_lining(labels, own_score=False)
    with pytest.warns(UserWarning, match="another order"):
        Observations(DAILY[:20][::-1]).lined_up(labels, 20).warn_of_lining(labels, own_score=True)
    with pytest.raises(Mismatch, match="stands_for"):
        Observations(HOURLY).lined_up(labels, 20).warn_of_lining(labels, own_score=False)
    with pytest.raises(Mismatch, match="lacks"):
        Observations(DAILY[40:60]).lined_up(labels, 20)
