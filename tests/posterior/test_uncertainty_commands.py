"""``mopls sample`` and ``mopls scenario``, with a real program."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyemu
import pytest
from pest_cases import edit, init, write_case
from straight_line import normal_error

from pysot_mopls import load
from pysot_mopls.cli import main

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the program is awk")

STUDY = """max_evals = 8
seed = 0
preset = "paper"
batch_size = 8
[command]
run = ["awk", "-F,", "-v", "share={{share}}", "-f", "model.awk", "weather/rain.csv"]
template = "model"
link = ["weather"]
[variables]
share = { low = 0, high = 1 }
[series.flow]
observed = "gauge.csv"
simulated = "-"
sigma = 0.5
correlation = 0.5
validation = [2020-01-07, 2020-01-08]
[sample]
max_evals = 48
"""
MODEL = 'BEGIN { print "date,flow" } { printf "%s,%.12g\\n", $1, share * $2 }\n'
RAIN = np.array([4.0, 9, 2, 7, 1, 6, 3, 8])
GAUGE = 0.4 * RAIN + [0.3, 0.2, -0.4, -0.1, 0.5, 0.1, -0.2, 0.3]


def write_series(path, year, values, header=""):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(header + "".join(f"{year}-01-{d:02},{v}\n" for d, v in enumerate(values, 1)))


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_series(folder / "model/weather/rain.csv", 2020, RAIN)
    write_series(folder / "gauge.csv", 2020, GAUGE, "date,flow\n")
    (folder / "model/model.awk").write_text(MODEL)
    (folder / "study.toml").write_text(STUDY)
    assert main(["run", str(folder / "study.toml")]) == 0
    assert main(["sample", str(folder / "study.toml")]) == 0
    return folder


@pytest.fixture
def study(sampled, tmp_path, monkeypatch):
    shutil.copytree(sampled, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    write_series("wet/weather/rain.csv", 2080, [10, 20, 30])


def test_sample_goes_on_from_run_with_the_studys_errors(study, capsys):
    days = np.arange(6)
    weights = np.linalg.inv(0.25 * 0.5 ** np.abs(days[:, None] - days))
    variance = 1 / (RAIN[:6] @ weights @ RAIN[:6])
    written = pd.read_csv("study-draws.csv")[["share"]].to_numpy()
    assert normal_error(written, variance * RAIN[:6] @ weights @ GAUGE[:6], [[variance]]) < 0.1
    assert pd.read_csv("study-band.csv")["period"].tolist() == ["calibration"] * 6 + ["validation"] * 2
    assert main(["status", "study.toml"]) == 0
    printed = capsys.readouterr().out
    assert "draws from 48 runs are reliable" in printed and "Finished: 48 of 48" in printed


@pytest.mark.parametrize("commands, n_evals", [(["run", "sample", "sample"], 16), (["sample", "sample"], 8)])
def test_the_default_budget_leaves_room_after_a_calibration(study, commands, n_evals, capsys):
    Path("short.toml").write_text(STUDY.partition("[sample]")[0])
    assert [main([command, "short.toml"]) for command in [*commands, "status"]] == [0] * (len(commands) + 1)
    printed = capsys.readouterr().out
    assert f"Finished: {n_evals} of {n_evals}" in printed and "NOT RELIABLE" in printed


def test_draws_are_exported_and_plotted_from_the_journal(study):
    assert main(["export", "study.jsonl", "all.csv", "--kind", "draws"]) == 0
    table = pd.read_csv("all.csv")
    np.testing.assert_allclose(table["flow: 2020-01-08"], 8 * table["share"], rtol=1e-4)
    assert main(["plot", "study.toml", "--kind", "band"]) == 0 and Path("study-band.png").exists()


def test_a_scenario_runs_draws_on_other_days_and_leaves_the_study_as_it_was(study):
    before = {path: path.read_bytes() for path in (Path("study.jsonl"), Path("model/weather/rain.csv"))}
    assert main(["scenario", "study.toml", "wet", "--draws", "3"]) == 0
    assert main(["scenario", "study.toml", "wet", "--draws", "5"]) == 0
    table = pd.read_csv("study-wet-draws.csv", index_col="key")
    assert table.index.tolist() == ["2080-01-01", "2080-01-02", "2080-01-03"]
    np.testing.assert_allclose(table.filter(like="draw").T, load("study.jsonl").draws.X[:5] * [10, 20, 30])
    assert load("study-wet.jsonl").n_evals == 5 and Path("study-wet-draws.png").exists()
    assert all(path.read_bytes() == content for path, content in before.items())
    assert not Path("study-runs").exists()


def test_without_a_folder_the_recommended_point_gets_the_usual_inputs(study):
    assert main(["scenario", "study.toml"]) == 0
    point = load("study.jsonl").recommended()
    np.testing.assert_allclose(pd.read_csv("study-baseline-points.csv")[f"point {point.id}"], point.x * RAIN)


def test_a_scenario_whose_files_have_changed_does_not_mix_its_runs(study, capsys):
    assert main(["scenario", "study.toml", "wet", "--id", "0"]) == 0
    write_series("wet/weather/rain.csv", 2080, [11, 20, 30])
    assert main(["scenario", "study.toml", "wet", "--id", "0"]) == 1
    assert "rain.csv has changed" in capsys.readouterr().err


def test_a_file_in_the_wrong_place_is_no_scenario(study, capsys):
    Path("wet/weather/rain.csv").rename("wet/rain.csv")
    assert main(["scenario", "study.toml", "wet"]) == 1
    assert "changes no file of the template" in capsys.readouterr().err
    assert not Path("study-wet.jsonl").exists() and not Path("study-runs").exists()


def test_a_study_without_observations_has_scenarios_of_its_own_values_and_no_draws(study, capsys):
    plain = STUDY.partition("[series")[0] + "[objectives]\nf = {}\n[constraints]\ng = { max = 9 }\n"
    Path("plain.toml").write_text(plain)
    Path("model/model.awk").write_text("END { print share * $2, 5 }\n")
    assert main(["run", "plain.toml"]) == 0 and main(["scenario", "plain.toml", "wet", "--id", "1"]) == 0
    expected = [30 * load("plain.jsonl").X[1, 0], 5]
    np.testing.assert_allclose(pd.read_csv("plain-wet-points.csv")["point 1"], expected, rtol=1e-5)
    assert main(["sample", "plain.toml"]) == main(["scenario", "plain.toml", "--draws", "5"]) == 1
    assert main(["export", "plain.toml", "draws.csv", "--kind", "band"]) == 1
    errors = capsys.readouterr().err
    assert "has no observations" in errors and errors.count("no draws") == 2


@pytest.mark.filterwarnings("ignore")
def test_a_pest_case_gives_ensembles_that_pyemu_reads(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    case = write_case(("o1 9 2", "o1 9 0"), ("o2 30 0.5", "o2 22 2"), more="++forecasts(o1)", in_txt="old\n")
    study = init()
    edit(study, "max_evals = 150", "max_evals = 64")
    assert main(["sample", str(study)]) == 0
    printed = capsys.readouterr()
    assert "are reliable" in printed.out and "equations of prior information" in printed.err
    pst = pyemu.Pst(str(case))
    parameters = pyemu.ParameterEnsemble.from_csv(pst, "study/study-draws.par.csv")._df
    outputs = pyemu.ObservationEnsemble.from_csv(pst, "study/study-draws.obs.csv")._df
    np.testing.assert_allclose(parameters.twin, 3 * parameters.k)
    np.testing.assert_allclose(outputs.o1, parameters.twin, rtol=0.01)
    assert (outputs.o2.mean(), outputs.o2.std()) == pytest.approx((22, 1 / 2), abs=0.1)
    assert [forecast.name for forecast in load("study/study.jsonl").draws.forecasts()] == ["heads: o1"]

    Path("other").mkdir()
    Path("other/in.txt").write_text("new\n")
    assert main(["scenario", str(study), "other"]) == 1
    assert "each run writes 'in.txt' anew" in capsys.readouterr().err
