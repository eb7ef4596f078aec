"""Studies whose observations have other steps, zones and dates than their simulations, and change."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import load
from pysot_mopls.cli import main
from pysot_mopls.files import keys
from pysot_mopls.problem import checks

DAYS = pd.date_range("2019-01-01", "2019-06-30", name="date")
FLOW = pd.Series(1.0 + DAYS.month + 0.5 * DAYS.day, DAYS, name="flow")
HOURS = pd.date_range("2019-03-08", periods=144, freq="h", tz="UTC", name="date")
TIDE = pd.Series(5 + np.sin(np.arange(144.0)), HOURS, name="flow")
#: It multiplies the values of a prepared table by its variable, and counts its runs.
SIMULATOR = """import sys
head, *rows = open("table.csv").read().splitlines()
rows = [f"{key},{float(value) * float(sys.argv[1])}" for key, value in (row.split(",") for row in rows)]
print(head, *rows, sep="\\n", file=open("out.csv", "w"))
print(end="x", file=open(sys.argv[2], "a"))
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(observed, simulated, series="", source="", objectives='fit = { metric = "rmse" }'):
    Path("model").mkdir(exist_ok=True)
    Path("model/sim.py").write_text(SIMULATOR)
    simulated.to_csv("model/table.csv")
    observed.to_csv("gauge.csv")
    Path("study.toml").write_text(f"""max_evals = 3
seed = 0
[command]
run = ['{sys.executable}', "-S", "sim.py", "{{{{a}}}}", '{Path("runs").resolve()}']
template = "model"
[variables]
a = {{ low = 0.5, high = 2 }}
[series.flow]
observed = {{ file = "gauge.csv"{source} }}
simulated = "out.csv"
{series}
[objectives]
{objectives}
""")


def change(old, new):
    text = Path("study.toml").read_text()
    assert old in text
    Path("study.toml").write_text(text.replace(old, new))


def assert_scored_on(values):
    """At a = 1 the model gives the observed `values`."""
    assert main(["run", "study.toml"]) == 0
    result = load("study.jsonl")
    assert len(result.X) >= 3 and not result.failures
    expected = np.abs(result.X[:, 0] - 1) * np.sqrt(np.mean(np.square(values)))
    assert result.fX[:, 0] == pytest.approx(expected, abs=1e-9)
    return result


def runs():
    return len(Path("runs").read_text())


def test_months_are_refused_until_their_meaning_is_said_and_no_run_is_lost(capsys):
    means = FLOW.resample("MS").mean()
    write(means, FLOW)
    assert main(["run", "study.toml"]) == 1
    assert "stands_for" in capsys.readouterr().err
    change("[objectives]", 'stands_for = "mean"\n[objectives]')
    result = assert_scored_on(means)
    assert runs() == 3 and result.outputs.shape == (3, len(FLOW))
    assert result.observations.misfits(result.outputs)[:, 0] == pytest.approx(6 * result.fX[:, 0] ** 2)


def test_check_says_how_many_observations_meet_the_simulation_when_and_how(capsys):
    sums = FLOW.resample("MS").sum().to_period("M")
    sums.iloc[2] = np.nan
    write(sums, FLOW, 'stands_for = "sum"\n[series.later]\nsimulated = { file = "out.csv", column = "flow" }')
    assert main(["check", "study.toml"]) == 0
    said = capsys.readouterr().out
    assert "flow: 5 of 5 observations matched, 2019-01 to 2019-06, each with the sum of 28 to 31" in said
    assert "2019-01-01 00:00 to 2019-02-01 00:00" in said and "Gaps in the observed file: 1" in said
    assert "later: a forecast of 181 values, 2019-01-01 to 2019-06-30" in said


def test_check_shows_the_first_and_the_last_pairs(capsys):
    write(FLOW.resample("MS").mean().to_period("M"), FLOW, 'stands_for = "mean"\nunit = "m3/s"')
    assert main(["check", "study.toml"]) == 0
    pairs = [line.strip() for line in capsys.readouterr().out.splitlines() if ": observed " in line]
    assert [pair[:7] for pair in pairs] == ["2019-01", "2019-02", "2019-05", "2019-06"]
    assert pairs[0] == (
        "2019-01 (2019-01-01 00:00 to 2019-02-01 00:00): observed 10 m3/s, simulated 12.5 m3/s, "
        "the mean of 31 values from 2019-01-01 to 2019-01-31"
    )


@pytest.mark.parametrize("step", ["D", "MS"])
def test_elapsed_times_that_begin_after_a_step_need_their_stamp(capsys, step):
    flows = FLOW[:-9].resample(step).mean()
    ends = pd.Index((flows.index.shift(1) - DAYS[0]).days, name="time")
    means = FLOW.resample("MS").mean()[:5]
    write(means, flows.set_axis(ends), 'stands_for = "mean"')
    change('"out.csv"', '{ file = "out.csv", format = "days since 2019-01-01" }')
    assert main(["run", "study.toml"]) == 1
    assert "set stamp" in capsys.readouterr().err
    change("[objectives]", 'stamp = "end"\n[objectives]')
    assert_scored_on(means)
    assert runs() == 3


def with_unit(series, unit):
    return series.rename(f"flow ({unit})")


def test_a_journal_stays_in_the_unit_that_it_was_begun_in(capsys):
    write(with_unit(1000 * FLOW[:9], "l/s"), with_unit(FLOW, "m3/s"))
    assert_scored_on(1000 * FLOW[:9])
    with_unit(FLOW[:20], "m3/s").to_csv("gauge.csv")
    assert main(["run", "study.toml"]) == 1
    assert "holds flow in l/s, and it is now observed in m3/s" in capsys.readouterr().err
    change("[objectives]", 'unit = "l/s"\n[objectives]')
    change("max_evals = 3", "max_evals = 4")
    assert len(assert_scored_on(1000 * FLOW[:20]).X) == 4


def test_a_journal_without_units_goes_on_only_if_the_two_may_be_one(capsys):
    write(FLOW[:9], FLOW)
    assert_scored_on(FLOW[:9])
    change("max_evals = 3", "max_evals = 4")
    with_unit(FLOW, "m3/s").to_csv("model/table.csv")
    with_unit(FLOW[:9], "l/s").to_csv("gauge.csv")
    main(["run", "study.toml", "--amend"])
    assert "the journal holds its simulation in m3/s" in load("study.jsonl").failures[0].cause
    with_unit(FLOW[:9], "m3/sek").to_csv("gauge.csv")
    assert main(["run", "study.toml", "--retry-failed"]) == 0
    assert len(load("study.jsonl").X) == 4 and "m3/sek" in capsys.readouterr().err


def test_errors_are_converted_with_their_values():
    table = pd.DataFrame({"flow (degF)": 32 + 1.8 * FLOW[:4], "error": 0.9})
    write(table, FLOW, 'unit = "degC"\nsigma = "error"', objectives='fit = { metric = "misfit" }')
    assert main(["run", "study.toml"]) == 0
    result = load("study.jsonl")
    assert result.fX[:, 0] == pytest.approx((result.X[:, 0] - 1) ** 2 * np.sum((FLOW[:4] / 0.5) ** 2))


@pytest.mark.parametrize(("observed", "works"), [("mm", True), ("mm/month", True), ("mm/h", False)])
def test_a_rate_that_is_summed_is_not_converted(capsys, observed, works):
    sums = FLOW.resample("MS").sum()
    write(with_unit(sums, observed), with_unit(FLOW, "mm/d"), 'stands_for = "sum"')
    if works:
        assert_scored_on(sums)
    else:
        assert main(["check", "study.toml"]) == 1
        assert "mm/d cannot be converted to mm/h" in capsys.readouterr().err


def test_a_journal_keeps_its_own_spelling_of_the_keys(monkeypatch):
    wells = pd.Series([1.0, 2, 4], pd.Index([7, 12, 30], name="well"), name="flow")
    write(wells, wells, 'key = "well"')
    with monkeypatch.context() as earlier:
        earlier.setattr(keys, "spelled", lambda index: list(map(str, index)))
        assert assert_scored_on(wells).names.outputs[0] == "flow: 7.0"
    change("max_evals = 3", "max_evals = 4")
    assert len(assert_scored_on(wells).X) == 4


def test_a_study_takes_the_root_of_a_negative_number_as_python_does():
    write(FLOW[:3].where(DAYS[:3] != DAYS[1], 0), FLOW.where(DAYS[1] != DAYS, -0.04), 'transform = "sqrt"')
    change('"rmse" }', '"misfit" }\nroots = { metric = "sse", transform = "sqrt" }')
    assert main(["run", "study.toml"]) == 0
    result = load("study.jsonl")
    a = result.X[:, 0]
    expected = (np.sqrt(a) - 1) ** 2 * (FLOW.iloc[0] + FLOW.iloc[2]) + 0.04 * a
    assert result.fX == pytest.approx(np.column_stack([expected, expected]))


def test_local_days_against_hours_in_utc(capsys):
    means = TIDE.tz_convert("America/Denver").resample("D").mean()[1:-1]  # one of them has 23 hours
    write(means.tz_localize(None), TIDE, 'stands_for = "mean"')
    assert main(["check", "study.toml"]) == 1
    assert "zone" in capsys.readouterr().err
    change('"gauge.csv"', '"gauge.csv", zone = "America/Denver"')
    result = assert_scored_on(means)
    assert result.observations.misfits(TIDE.to_numpy()) == pytest.approx(0)


def test_a_solver_that_chooses_other_steps_in_each_run():
    times = pd.Index([0.5, 2.25, 3.0], name="time")
    write(pd.Series(times, times, name="flow"), FLOW, 'stands_for = "instant"\nkey = "time"')
    Path("model/sim.py").write_text(
        "import sys\na = float(sys.argv[1])\nrows = [f'{a * i**1.5},{a * a * i**1.5}' for i in range(9)]\n"
        "print('time,flow', *rows, sep='\\n', file=open('out.csv', 'w'))"
    )
    assert_scored_on(times)


def test_other_observations_cost_no_run_and_lock_nothing(capsys):
    write(FLOW[10:20], FLOW)
    assert_scored_on(FLOW[10:20])
    pd.concat(
        [FLOW[15:90], pd.Series([7.0], pd.DatetimeIndex(["2019-08-01"], name="date"), name="flow")]
    ).to_csv("gauge.csv")
    assert main(["status", "study.toml"]) == main(["export", "study.toml", "all.csv"]) == 0
    assert_scored_on(FLOW[15:90])
    assert runs() == 3 and "1 of 76 observations are left out" in capsys.readouterr().err
    change("max_evals = 3", "max_evals = 4")
    assert len(assert_scored_on(FLOW[15:90]).X) == 4


def test_a_forecast_can_get_observations_and_a_series_can_go():
    forecast = '[series.later]\nsimulated = { file = "out.csv", column = "flow" }'
    write(FLOW[10:20], FLOW, forecast)
    assert assert_scored_on(FLOW[10:20]).observations.forecast.tolist() == [False] * 181 + [True] * 181
    change('[series.flow]\nobserved = { file = "gauge.csv" }\nsimulated = "out.csv"\n', "")
    change("[objectives]", 'observed = "later.csv"\n[objectives]')
    change("max_evals = 3", "max_evals = 4")
    FLOW[150:].rename("later").to_csv("later.csv")
    assert len(assert_scored_on(FLOW[150:]).X) == runs() == 4


def test_beyond_the_limit_on_outputs_only_what_is_observed_is_stored(monkeypatch):
    monkeypatch.setattr(checks, "MAX_OUTPUTS", 100)
    means = FLOW.resample("MS").mean()[1:3]
    write(means, FLOW, 'stands_for = "mean"')
    assert assert_scored_on(means).outputs.shape == (3, 28 + 31)


@pytest.mark.parametrize(
    ("combine", "combined"),
    [("mean", np.mean), ("worst", np.max), ("pooled", lambda each: np.average(each, weights=[10, 4]))],
)
def test_one_objective_over_several_series(combine, combined, capsys):
    upper = '[series.upper]\nobserved = "upper.csv"\nsimulated = { file = "out.csv", column = "flow" }'
    fit = f'fit = {{ metric = "mae", series = ["flow", "upper"], combine = "{combine}" }}'
    write(FLOW[:10], FLOW, upper, objectives=fit)
    FLOW[100:104].rename("upper").to_csv("upper.csv")
    assert checked_value(capsys) == pytest.approx(
        combined([0.25 * FLOW[:10].mean(), 0.25 * FLOW[100:104].mean()])
    )


def test_errors_a_first_guess_and_a_prior_make_the_objectives():
    table = pd.DataFrame({"flow": FLOW[:6], "error": [0.1, 0.2, 0.1, 0.4, 0.1, 0.2]})
    write(table, FLOW, 'sigma = "error"\ntransform = "log"', objectives="")
    change("[objectives]", "")
    change("high = 2", "high = 2, log = true, x0 = 1.5, std = 0.1")
    assert main(["run", "study.toml"]) == 0
    result = load("study.jsonl")
    a = result.X[:, 0]
    assert a[0] == pytest.approx(1.5) and list(result.names.objectives) == ["flow", "prior"]
    assert result.fX[:, 0] == pytest.approx(np.log(a) ** 2 * (table.error**-2).sum())
    assert result.fX[:, 1] == pytest.approx((np.log10(a / 1.5) / 0.1) ** 2)
    assert result.observations.misfits(result.outputs)[:, 0] == pytest.approx(result.fX[:, 0])


def test_a_journal_that_holds_only_the_observed_days_goes_on(capsys):
    shutil.copytree(Path(__file__).parent / "series-study-v2", ".", dirs_exist_ok=True)
    before = load("study.jsonl")
    change("max_evals = 3", "max_evals = 5")
    with Path("gauge.csv").open("a") as gauge:
        gauge.write("2020-01-04T01:00:00-05:00,9\n")
    result = assert_scored_on([2, 3, 5])
    assert len(result.X) == 5 and result.outputs[:3].tolist() == before.outputs.tolist()
    assert result.observed.tolist() == [2, 3, 5]
    change("[objectives]", 'stands_for = "mean"\n[objectives]')
    capsys.readouterr()
    assert main(["status", "study.toml"]) == 0 and main(["run", "study.toml"]) == 1
    assert "new journal" in capsys.readouterr().err


def checked_value(capsys):
    """The objective ``fit`` of the trial, in which the model gives 1.25 times its table."""
    assert main(["check", "study.toml"]) == 0
    return float(capsys.readouterr().out.partition("fit = ")[2].split()[0])


def test_the_worst_of_several_efficiencies_is_the_lowest(capsys):
    upper = '[series.upper]\nobserved = "upper.csv"\nsimulated = { file = "out.csv", column = "flow" }'
    fit = 'fit = { metric = "nse", series = ["flow", "upper"], combine = "worst" }'
    write(1.25 * FLOW[:10], FLOW, upper, objectives=fit)
    FLOW[:10].rename("upper").to_csv("upper.csv")
    assert checked_value(capsys) == pytest.approx(1 - np.mean((0.25 * FLOW[:10]) ** 2) / np.var(FLOW[:10]))


def test_the_offset_of_a_logarithm_comes_from_the_fitted_values_alone(capsys):
    write(FLOW, FLOW, objectives='fit = { metric = "sse", transform = "log", to = 2019-01-05 }')
    offset = FLOW[:5].mean() / 100
    assert checked_value(capsys) == pytest.approx(
        np.sum(np.log((1.25 * FLOW[:5] + offset) / (FLOW[:5] + offset)) ** 2)
    )


@pytest.mark.parametrize(("last", "hours"), [("2019-03-09", 48), ("2019", 144), ("2019-03-08T05:00:00Z", 6)])
def test_the_last_day_or_year_of_a_period_counts_whole(capsys, last, hours):
    write(TIDE, TIDE, objectives=f'fit = {{ metric = "mae", to = {last} }}')
    assert checked_value(capsys) == pytest.approx(0.25 * TIDE[:hours].mean())
