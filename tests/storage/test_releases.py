"""What the releases have stored opens whole, and goes on. They made the files in tests/data themselves."""

import csv
import json
import os
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, OBSERVED, decay, misfits
from poap.controller import SerialController
from pySOT.controller import CheckpointController

from pysot_mopls import ExternalCommand, Names, Observations, load, minimize, run_scenario, sample_posterior
from pysot_mopls.calibration.misfits import ObservationsAndPrior
from pysot_mopls.cli import main
from pysot_mopls.optimization_problems import ZDT1
from pysot_mopls.problem.failures import FailureKind
from pysot_mopls.storage import journal
from pysot_mopls.storage.archive import Archive
from pysot_mopls.storage.entries import decode, encode

SQUARE = [(0, 1)] * 2


def by_year(x):
    return pd.Series([x[0], x[1], x[0] * x[1]], [1990, 1991, 1992])


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def cell(text):
    try:
        return pytest.approx(float(text), rel=1e-12)
    except ValueError:
        return text


@pytest.mark.parametrize(
    ("cause", "kind"),
    [
        ("ValueError: returned NaN", FailureKind.ERROR),
        ("timeout: killed after 1 s", FailureKind.TIMEOUT),
        ("the worker process died with exit code 7", FailureKind.LOST),
        ("cancelled by its worker, which kept the cause to itself", FailureKind.LOST),
        ("returned None, expected a vector of numbers", FailureKind.UNUSABLE),
        ("returned infinity: [inf, 1.0]", FailureKind.NOT_FINITE),
        ("returned a wrong number of outputs: 3, expected 4", FailureKind.WRONG_NUMBER),
        ("objectives raised KeyError: 'flow'", FailureKind.SCORE),
        ("told as failed", FailureKind.TOLD),
        ("withdrawn", FailureKind.WITHDRAWN),
    ],
)
def test_an_old_cause_gets_its_kind_when_it_is_read(cause, kind):
    assert decode({"event": "result", "id": 0, "cause": cause}).outcome.failure == kind
    amended = {"event": "amend", "space": {}, "goals": {}, "names": {}, "scores": [[0, None, cause, None]]}
    assert decode(amended).scores[0].failure == kind
    new = {"event": "result", "id": 0, "cause": cause, "failure": "error"}
    assert decode(new).outcome.failure == FailureKind.ERROR


def test_an_old_journal_is_converted_only_when_it_gets_new_events(tmp_path):
    path = shutil.copy(DATA / "journal-v2-two-levels.jsonl", tmp_path / "run.jsonl")
    old_events = list(map(encode, journal.read(path)))

    def fun(x):
        index = pd.MultiIndex.from_product([["flow", "head"], [1, 2]])
        return pd.Series([x[0], x[1], x[0] * x[1], 1 - x[0]], index)[::-1]

    options = {"objectives": lambda x, y: [y[0] + y[1], y[3]], "journal": path, "preset": "paper"}
    minimize(fun, SQUARE, max_evals=4, **options)
    assert path.read_bytes() == (DATA / "journal-v2-two-levels.jsonl").read_bytes()

    result = minimize(fun, SQUARE, max_evals=6, **options)
    np.testing.assert_array_equal(result.outputs, [[a, b, a * b, 1 - a] for a, b in result.X])
    assert len(result.X) == 6
    assert json.loads(path.read_text().splitlines()[0])["version"] == 4  # which the releases refuse
    assert list(map(encode, journal.read(path)))[: len(old_events)] == old_events


def test_outputs_that_a_release_could_not_score_are_not_simulated_again(tmp_path):
    path = shutil.copy(DATA / "journal-v2-unscored.jsonl", tmp_path)
    assert len(load(path).failures) == 10
    calls = []
    result = minimize(
        lambda x: calls.append(x) or by_year(x),
        SQUARE,
        objectives=lambda x, y: y[:2],
        max_evals=14,
        journal=path,
        preset="paper",
    )
    np.testing.assert_array_equal(result.fX, result.X)
    assert (len(result.X), len(calls)) == (14, 4)


def test_a_checkpoint_with_outputs_resumes(tmp_path):
    calls = []
    controller = SerialController(lambda x: calls.append(x) or decay(x))
    CheckpointController(controller, shutil.copy(DATA / "checkpoint-v2-outputs.pysot", tmp_path)).resume()
    result = controller.strategy.result()
    assert (len(result.X), len(calls)) == (16, 3)
    np.testing.assert_allclose(result.fX, [misfits(x, decay(x)) for x in result.X])
    np.testing.assert_allclose(result.observed, OBSERVED)


@pytest.mark.skipif(not shutil.which("awk"), reason="the studies' models need awk")
@pytest.mark.parametrize(("name", "count"), [("study-v2", 8), ("study-v2-pest", 7)])
def test_a_study_of_the_second_release_exports_the_same_and_goes_on(name, count, tmp_path):
    folder = shutil.copytree(DATA / name, tmp_path / name)
    study = folder / "study.toml"
    old = rows(folder / "export.csv")
    for budget in (count, count + 1):
        study.write_text(study.read_text().replace(f"max_evals = {count}", f"max_evals = {budget}"))
        assert main(["run", str(study)]) == 0
        assert main(["export", str(study), str(folder / f"{budget}.csv")]) == 0
        new = rows(folder / f"{budget}.csv")
        assert len(new) == budget
        for before, now in zip(old, new):
            for column in before.keys() - {"status"}:
                assert cell(before[column]) == (float(now[column]) if before[column] else now[column])
    stored = Archive.read(folder / "study.jsonl")
    assert not stored.failed() and stored.fingerprint.parts


def test_a_journal_of_format_3_opens_whole_and_resumes(tmp_path):
    path = shutil.copy(DATA / "journal-v3.jsonl", tmp_path)
    stored = Archive.read(path)
    assert {stored.failure(point) for point in stored.failed()} == {FailureKind.UNUSABLE}
    assert stored.fingerprint.parts == {"the file rain.txt": "0123456789abcdef"}
    np.testing.assert_array_equal(stored.observed, [0.2, np.nan, 0.1])

    result = minimize(by_year, SQUARE, journal=path, max_evals=12, preset="paper")
    a, b = result.X.T
    misfit = ((a - 0.2) ** 2 + (a * b - 0.1) ** 2) / 0.5**2
    distance = ((a - 0.5) ** 2 + (b - 0.5) ** 2) / 0.25**2
    np.testing.assert_allclose(result.fX, np.column_stack([misfit, distance]))
    assert result.n_evals == 12


def resumed(name, fun, folder):
    """The result of a checkpoint that was saved after six of ten evaluations."""
    calls = []
    controller = SerialController(lambda x: calls.append(x) or (fun or controller.strategy.opt_prob.eval)(x))
    CheckpointController(controller, shutil.copy(DATA / name, folder)).resume()
    result = controller.strategy.result()
    assert (len(result.X), len(calls)) == (10, 4)
    return result


def test_a_checkpoint_with_dated_observations_and_a_covariance_resumes(tmp_path):
    days = pd.date_range("2001-01-01", "2001-03-31")
    result = resumed(
        "checkpoint-v3-dated.pysot", lambda x: pd.Series(x[0] + x[1] * np.arange(90) / 90, days), tmp_path
    )
    a, b = result.X.T
    january, february = a + b * 15 / 90, a + b * 44.5 / 90  # March is withheld
    misfit = ((january - 0.3) ** 2 + (february - 0.5) ** 2) / 0.1**2
    offsets = result.X - 0.5
    distance = (offsets @ np.linalg.inv([[0.04, 0.01], [0.01, 0.09]]) * offsets).sum(axis=1)
    np.testing.assert_allclose(result.fX, np.column_stack([misfit, distance]), atol=1e-12)


def test_a_checkpoint_with_groups_of_observations_and_of_variables_resumes(tmp_path):
    result = resumed("checkpoint-v3-groups.pysot", lambda x: [x[0], x[1], x[0] * x[1]], tmp_path)
    a, b = result.X.T
    offsets = (result.X - 0.5) / 0.25
    distance = (offsets @ np.linalg.inv([[1, 0.5], [0.5, 1]]) * offsets).sum(axis=1)
    expected = [(a - 0.2) ** 2 / 0.25, (np.sqrt(a * b) - np.sqrt(0.1)) ** 2 / 0.25, distance]
    np.testing.assert_allclose(result.fX.T, expected, atol=1e-12)


@pytest.mark.skipif(not os.path.exists("/usr/bin/awk"), reason="the checkpoint holds this path")
def test_a_checkpoint_with_a_pest_command_resumes(tmp_path, monkeypatch):
    shutil.copytree(DATA / "study-v2-pest/model", tmp_path / "model")
    monkeypatch.chdir(tmp_path)
    result = resumed("checkpoint-v3-pest.pysot", None, tmp_path)
    cond, share, pump = result.X.T
    residuals = np.array([pump / cond - 1.2, share * pump / cond - 0.3, cond * share - 1.5]) / 0.5
    np.testing.assert_allclose(result.fX[:, 0], (residuals**2).sum(axis=0), rtol=1e-6)


def test_converted_numbers_do_not_join_unconverted_ones_in_silence(tmp_path):
    path = shutil.copy(DATA / "journal-v3-unconverted.jsonl", tmp_path)
    names = Names(objectives=["delay"], units={"delay": "s"})
    program = ExternalCommand(["sh", "-c", "echo delay = {{x0}} ms"], [(100, 900)], names=names)
    with pytest.warns(UserWarning, match="older results hold delay as it was printed"):
        minimize(program, max_evals=5, journal=path)


def test_the_draws_of_format_3_open_whole_and_sampling_goes_on(tmp_path):
    path = shutil.copy(DATA / "journal-v3-draws.jsonl", tmp_path)
    draws = load(path).draws
    assert draws.X.shape == (1000, 2) and not draws.reliable and "Only 12 draws" in draws.reason
    np.testing.assert_allclose(draws.X.mean(axis=0), [0.95074059, 1.00014575])
    np.testing.assert_allclose(draws.band(0.9, noise=False)[:, -1], [3.71223003, 4.20417163])

    calls = []
    data = Observations([0.9, 2.1, 2.9, np.nan], sigma=0.1)
    options = {"observed": data, "error_correlation": 0.3, "batch_size": 8, "journal": path}
    more = sample_posterior(
        lambda x: calls.append(x) or x[0] + x[1] * np.arange(4), [(0, 2)] * 2, max_evals=40, **options
    )
    assert (more.n_evals, len(calls)) == (40, 8)


def test_a_scenarios_journal_of_format_3_goes_on(tmp_path):
    draws = load(DATA / "journal-v3-draws.jsonl").draws
    calls = []
    found = run_scenario(
        lambda x: calls.append(x) or {"wet": 2 * x[0], "dry": x[1] / 2},
        draws,
        count=5,
        journal=shutil.copy(DATA / "journal-v3-scenario.jsonl", tmp_path),
    )
    np.testing.assert_array_equal(calls, draws.X[[4]])
    assert (found.numbers, list(found.failures), found.labels) == ([0, 2, 3, 4], [1], ("wet", "dry"))
    np.testing.assert_array_equal(found.outputs, draws.X[[0, 2, 3, 4]] * [2, 0.5])


def test_a_journal_of_format_4_opens_with_its_front_and_its_draws_and_resumes(tmp_path):
    path = shutil.copy(DATA / "journal-v4.jsonl", tmp_path)
    stored = load(path)
    x = stored.X[:, 0]
    np.testing.assert_array_equal(stored.outputs.T, [x, 2 * x])
    np.testing.assert_array_equal(stored.fX[:8].T, [x[:8], 1 - 2 * x[:8]])
    assert stored.fX.shape == (12, 2) and np.isnan(stored.fX[8:]).all()
    assert (stored.draws.X.mean(), stored.draws.X.std()) == pytest.approx((0.44521694, 0.04861628))

    draws = sample_posterior(lambda x: [x[0], 2 * x[0]], [(0, 1)], max_evals=16, batch_size=4, journal=path)
    assert (draws.n_evals, draws.errors.groups["misfit"].correlation) == (16, 0.25)


def test_a_class_that_was_renamed_is_found_under_its_old_name():
    assert pickle.loads(b"cpysot_mopls.calibration.knowledge\nKnowledge\n.") is ObservationsAndPrior


def test_a_checkpoint_of_format_4_resumes(tmp_path):
    result = resumed("checkpoint-v4.pysot", None, tmp_path)
    np.testing.assert_array_equal(result.fX, [ZDT1(2).eval(x) for x in result.X])
