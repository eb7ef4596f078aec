"""Studies that compare a simulated series with observations."""

import sys
from pathlib import Path

import hydroeval
import numpy as np
import pytest

from pysot_mopls import load
from pysot_mopls.cli import main

STUDY = f"""max_evals = 8
seed = 0
[command]
run = ['{sys.executable}', "-S", "sim.py", "{{{{a}}}}", "{{{{b}}}}"]
template = "model"
[variables]
a = {{ low = 0.5, high = 2 }}
b = {{ low = 0, high = 3 }}
[series.flow]
observed = "gauge.csv"
simulated = "out.csv"
validation = [2020-01-17, 2020-01-20]
[objectives]
fit = {{ metric = "nse", from = 2020-01-13 }}
low = {{ metric = "rmse", transform = "sqrt", below = 15 }}
"""
SIMULATOR = """import sys
a, b = map(float, sys.argv[1:])
open("out.csv", "w").write("date,flow\\n" + "".join(f"2020-01-{d:02},{a * d + b}\\n" for d in range(1, 25)))
"""
GAUGE = {20: 22.0, 11: 12.5, 12: 13.0, 13: 14.5, 15: 18.0, 16: 17.0, 17: 19.5, 18: 20.0}


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model").mkdir()
    Path("model/sim.py").write_text(SIMULATOR)
    Path("study.toml").write_text(STUDY)
    write_gauge("date,flow\n", "2020-01-{},{}\n")


def write_gauge(header, row, mark="."):
    rows = [row.format(day, str(flow).replace(".", mark)) for day, flow in (GAUGE | {14: ""}).items()]
    Path("gauge.csv").write_text(header + "".join(rows), "utf-8-sig")


def pair(x, days):
    return x[0] * np.array(days) + x[1], np.array([GAUGE[day] for day in days])


@pytest.mark.parametrize(
    "layout",
    [
        ("date,flow\n", "2020-01-{},{}\n"),
        ("Gauge 7\r\n\r\nDate;Flow\r\n", "{}.01.2020;{}\r\n", ","),
        ("flow\tdate\n", "{1}\t1/{0}/2020\n"),
    ],
)
def test_days_are_matched_by_date_and_the_validation_is_held_back(layout):
    write_gauge(*layout)
    assert main(["run", "study.toml"]) == 0
    result = load("study.jsonl")
    assert len(result.X) == 8 and result.maximize.tolist() == [True, False]
    for x, f, extras in zip(result.X, result.fX, result.extras):
        low = hydroeval.rmse(*np.sqrt(pair(x, [11, 12, 13])))
        assert f == pytest.approx([hydroeval.nse(*pair(x, [13, 15, 16])), low])
        assert extras["fit (validation)"] == pytest.approx(hydroeval.nse(*pair(x, [17, 18, 20])))


def check_with_units(observed, simulated):
    write_gauge(f"date,flow ({observed})\n", "2020-01-{},{}\n")
    Path("model/sim.py").write_text(SIMULATOR.replace("flow", f"flow ({simulated})"))
    return main(["check", "study.toml"])


def test_the_simulation_is_converted_to_the_observed_unit(capsys):
    assert check_with_units("l/s", "m3/s") == 0
    assert "2020-01-11: observed 12.5 l/s, simulated 15250 l/s at 2020-01-11" in capsys.readouterr().out


def test_units_that_cannot_be_converted_are_both_named(capsys):
    assert check_with_units("mm", "m3/s") == 1
    assert "m3/s cannot be converted to mm" in capsys.readouterr().err


def test_a_day_s_amount_is_its_rate(capsys):
    assert check_with_units("mm", "mm/d") == 0
    assert "observed 12.5 mm, simulated 15.25 mm" in capsys.readouterr().out


def test_another_metric_runs_nothing():
    main(["run", "study.toml"])
    Path("model/sim.py").write_text("raise SystemExit(1)")
    Path("study.toml").write_text(STUDY.replace('"nse"', '"mae"'))
    assert main(["run", "study.toml"]) == 0
    result = load("study.jsonl")
    errors = [np.abs(np.subtract(*pair(x, [13, 15, 16]))).mean() for x in result.X]
    assert len(errors) == 8 and result.fX[:, 0] == pytest.approx(errors) and not result.maximize.any()
    assert main(["plot", "study.toml", "--kind", "series"]) == main(["report", "study.toml"]) == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("model/sim.py", "range(1, 25)", "range(1, 16)", "2020-01-16"),
        ("gauge.csv", "17.0", "-999", "missing"),
        ("gauge.csv", "01-12", "01-11", "also in row"),
        ("study.toml", '"nse"', '"nash"', "objectives.fit.metric"),
    ],
)
def test_check_names_what_does_not_fit(capsys, file, old, new, message):
    Path(file).write_text(Path(file).read_text("utf-8").replace(old, new), "utf-8")
    assert main(["check", "study.toml"]) == 1
    assert message in capsys.readouterr().err
