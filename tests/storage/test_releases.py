"""What the releases have stored opens whole, and goes on. They made the files in tests/data themselves."""

import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, OBSERVED, decay, misfits
from poap.controller import SerialController
from pySOT.controller import CheckpointController

from pysot_mopls import load, minimize
from pysot_mopls.cli import main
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
    assert json.loads(path.read_text().splitlines()[0])["version"] == 3  # which the releases refuse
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
