"""The same series give the same misfit in any spelling, order and container, in a study and in Python."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import Observations, load, metrics, minimize
from pysot_mopls.cli import main

SITES = ["east", "west"]
SIGMA = 0.25
#: The step of a simulation, how the observations come from it, and what they stand for.
KINDS = {
    "some days": ("D", None, None),
    "months": ("D", "MS", "mean"),
    "days": ("h", "D", "sum"),
    "water years": ("MS", "YS-OCT", "sum"),
    "moments": ("6h", "7h", "instant"),
}
LENGTHS = {"D": 200, "h": 240, "MS": 70, "6h": 80}


def pick(rng, options):
    return options[rng.integers(len(options))]


def problem(rng, kind):
    """A simulation, observations with gaps, and their misfit as pandas computes it."""
    step, period, stands_for = KINDS[kind]
    zone = pick(rng, [None, "America/Denver", "Europe/Berlin"]) if step.endswith("h") else None
    times = pd.date_range(pick(rng, ["2019-03-05", "2019-10-23"]), periods=LENGTHS[step], freq=step, tz=zone)
    simulated = pd.DataFrame(rng.uniform(1, 9, (len(times), 2)).round(2), times, SITES)
    if stands_for == "instant":
        wanted = pd.date_range(times[0], times[-1], freq=period)
        true = simulated.reindex(times.union(wanted)).interpolate("time").loc[wanted]
    else:
        true = simulated.resample(period).agg(stands_for)[1:-1] if period else simulated.iloc[3::11]
    observed = (true + rng.uniform(0.1, 1, true.shape)).round(2)
    observed.iloc[-1, 0] = np.nan
    return simulated, observed, (((true - observed) / SIGMA) ** 2).sum().sum()


def respelled(rng, table, period):
    """With another of the usual ways to name the same periods or times."""
    index = table.index
    if period in ("MS", "YS-OCT"):
        periods = index.to_period("M" if period == "MS" else "Y-SEP")
        middles = index + pd.Timedelta(days=14) if period == "MS" else index
        index = pick(rng, [index, middles, periods, periods.to_timestamp(how="end").normalize()])
    elif index.tz is not None and period != "D":
        index = index.tz_convert(pick(rng, ["UTC", "Asia/Kolkata", index.tz]))
    return table.set_axis(index).rename_axis("time").sample(frac=1, random_state=rng.integers(99))


def in_a_container(rng, table):
    xr = pytest.importorskip("xarray")
    table = table[SITES[:: pick(rng, [1, -1])]]
    stacked = table.rename_axis(columns="site").stack(future_stack=True)
    containers = [
        lambda: table,
        lambda: table.rename_axis("date").reset_index(),
        lambda: {site: table[site] for site in table},
        lambda: stacked,
        lambda: stacked.swaplevel(),
        lambda: stacked.rename("head").reset_index(),
        lambda: xr.Dataset.from_dataframe(table),
        lambda: xr.DataArray(table, dims=["time", "site"]),
        lambda: xr.DataArray(table, dims=["time", "site"]).T,
    ]
    return pick(rng, containers)()


def key_columns(rng, index):
    """The columns of a file that hold these keys, and the settings that they need."""
    if isinstance(index, pd.PeriodIndex):
        if index.freqstr == "M":
            return pick(
                rng, [{"month": index.strftime("%b %Y")}, {"year": index.year, "mon": index.month}]
            ), ""
        index = index.to_timestamp()
    if index.tz is not None:
        if str(index.tz) != "Asia/Kolkata" and rng.random() < 0.5:
            return {"datetime": index.strftime("%Y-%m-%d %H:%M"), "tz": index.strftime("%Z")}, ""
        return {"date": index.astype(str)}, ""
    day = "%d/%m/%Y" + ("" if index.is_normalized else " %H:%M")
    parts = {"yr": index.year, "jday": index.day_of_year} | (
        {} if index.is_normalized else {"hour": index.hour}
    )
    spellings = [
        ({"date": index.astype(str)}, ""),
        ({"Date": index.strftime(day.replace("%d/%m/", "%d-%b-"))}, ""),
        ({"date": index.strftime(day)}, f', format = "{day}"'),
        (parts, ""),
    ]
    return pick(rng, spellings)


def write(rng, table, path):
    """Returns the settings of each site's series."""
    columns, settings = key_columns(rng, table.index)
    unit, factor = pick(rng, [("m", 1), ("cm", 100), ("ft", 1 / 0.3048)])
    values = {f"{site} ({unit})": table[site].to_numpy() * factor for site in SITES}
    separator, decimal = pick(rng, [(",", "."), (";", ","), ("\t", ".")])
    pd.DataFrame(columns | values).to_csv(path, sep=separator, decimal=decimal, index=False)
    return settings


def misfit_of_study(rng, simulated, observed, stands_for):
    Path("model").mkdir()
    in_gauge, in_output = write(rng, observed, "gauge.csv"), write(rng, simulated, "model/prepared")
    timing = f'stands_for = "{stands_for}"' if stands_for else ""
    series = "".join(
        f'[series.{site}]\nobserved = {{ file = "gauge.csv"{in_gauge} }}\n'
        f'simulated = {{ file = "out.csv"{in_output} }}\nunit = "m"\nsigma = {SIGMA}\n{timing}\n'
        for site in SITES
    )
    Path("study.toml").write_text(f"""max_evals = 1
[command]
run = ['{sys.executable}', "-S", "-c", "import os; os.rename('prepared', 'out.csv')", "{{{{a}}}}"]
template = "model"
[variables]
a = {{ low = 0, high = 2 }}
{series}""")
    assert main(["run", "study.toml"]) == 0
    result = load("study.jsonl")
    assert result.observations.misfits(result.outputs[0]) == pytest.approx(result.fX[0])
    return result.fX[0].sum()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", range(25))
def test_one_misfit_by_every_way(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    step, period, stands_for = KINDS[kind]
    simulated, observed, expected = problem(rng, kind)
    simulated, observed = respelled(rng, simulated, step), respelled(rng, observed, period)
    returned, measured = in_a_container(rng, simulated), in_a_container(rng, observed)

    def score(x, y):
        return metrics.sse(y * 1.0, measured, stands_for=stands_for) / SIGMA**2

    run = {"bounds": [(0, 2)], "max_evals": 1}
    data = Observations(measured, SIGMA, stands_for=stands_for)
    found = {
        "misfits": minimize(lambda x: returned, observed=data, journal="run.jsonl", **run).fX.sum(),
        "journal": load("run.jsonl").misfit[0],
        "score": minimize(lambda x: returned, objectives=score, **run).fX.sum(),
        "metric": metrics.sse(returned, measured, stands_for=stands_for) / SIGMA**2,
        "study": misfit_of_study(rng, simulated, observed, stands_for),
    }
    assert found == pytest.approx(dict.fromkeys(found, expected))
