import csv
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import DATA

from pysot_mopls import __version__, load
from pysot_mopls.cli import main


@pytest.fixture
def mopls(tmp_path, monkeypatch, capsys):
    """Runs the command beside a starter study, whose folder is not the current one."""
    monkeypatch.chdir(tmp_path)

    def call(command, *arguments, code=0):
        capsys.readouterr()
        assert main([command, "é tude/study.toml", *arguments]) == code
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    assert main(["init", "é tude"]) == 0
    change("max_evals = 60", "max_evals = 12")
    return call


def change(old, new, encoding="utf-8"):
    path = Path("é tude/study.toml")
    source = path.read_text("utf-8")
    assert old in source
    path.write_bytes(source.replace(old, new).encode(encoding))


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def test_the_installed_command():
    program = shutil.which("mopls", path=Path(sys.executable).parent)
    assert subprocess.check_output([program, "--version"], text=True).split() == ["mopls", __version__]


def test_from_init_to_plot(mopls):
    assert "stress [MPa] = 45.07" in mopls("check")
    assert "no results yet" in mopls("status", code=1)
    assert "12 evaluations, 0 failed" in mopls("run")
    change("max_evals = 12", "max_evals = 14")
    assert "Finished: 12 of 14" in mopls("status")
    assert "14 evaluations" in mopls("run")
    mopls("export", "all.csv")
    for row in rows("all.csv"):
        assert float(row["stress"]) == pytest.approx(3e7 / float(row["width"]) / float(row["height"]) ** 2)
        assert (row["status"] == "infeasible") == (float(row["stress"]) > 150)
    mopls("plot")
    assert Path("é tude/study-front.png").read_bytes().startswith(b"\x89PNG")
    assert "own files" in mopls("export", "é tude/study.jsonl", code=1)
    assert main(["init", "é tude"]) == 1
    change("max = 150", "max = 100")
    assert "other constraint names" in mopls("run", code=1)


def test_an_export_serves_as_earlier_runs_also_with_two_limits(mopls):
    change("max = 150", "min = 20, max = 150")
    mopls("run")
    mopls("export", "é tude/earlier.csv")
    change("# earlier_runs", 'journal = "second.jsonl"\nearlier_runs')
    assert "12 earlier runs are usable" in mopls("check")
    assert "12 earlier points" in mopls("run")
    first, second = load("é tude/study.jsonl"), load("é tude/second.jsonl")
    np.testing.assert_array_equal(second.X[:12], first.X)
    np.testing.assert_allclose(second.gX[:12], first.gX)
    np.testing.assert_allclose(first.gX.sum(axis=1), -130)


def test_ask_and_tell_through_a_german_spreadsheet(mopls):
    mopls("ask", "points.csv")
    assert "may hold results" in mopls("ask", "points.csv", code=1)
    points = [
        f"{float(r['width']):.3f};{float(r['height']):.3f};{r['material'].upper()}"
        for r in rows("points.csv")
    ]
    results = [";1.5;2.5;100", ";failed;;", ";;;", ";3;1;151"]
    lines = [
        "Versuch",
        "Width [mm];Height;Material;Mass;Deflection;Stress",
        *map(str.__add__, points, results),
    ]
    Path("told.csv").write_text("\r\n".join(lines).replace(".", ","), "utf-16")
    assert "New results: 3. Rows without results: 1" in mopls("tell", "told.csv")
    assert "New results: 0" in mopls("tell", "told.csv")
    result = load("é tude/study.jsonl")
    assert (result.fX.tolist(), result.gX.tolist()) == ([[1.5, 2.5], [3, 1]], [[-50], [1]])
    Path("told.csv").write_text(f"{lines[1]}\n{points[2]};1.5;;2")
    assert "row 2, column 'deflection'" in mopls("tell", "told.csv", code=1)
    mopls("ask", "open.csv", "--pending")
    assert len(rows("open.csv")) == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows(mopls, encoding):
    change('"kg"', '"µg"')
    change("\n", "\r\n", encoding)
    assert "mass [µg]" in mopls("check")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("workers", "wokers", "'wokers'; the nearest valid one is 'workers'"),
        ("[objectives]", "[objective]", "nearest valid one is 'objectives'"),
        ("low = 10", "lo = 10", "'variables.width.lo'; the nearest valid one is 'variables.width.low'"),
        ("timeout", "time_out", "'command.timeout'"),
        ("max_evals = 12", "", "'max_evals' is missing"),
        ("workers = 4", 'workers = "4"', "workers must be a whole number"),
        ("workers = 4", "workers = 0", "workers must be"),
        ("low = 10", "low = 200", "variables.width.low must not be above"),
        ("low = 10", "low = 0, log = true", "variables.width.low must be above zero"),
        ("max = 150,", "", "constraints.stress needs"),
        ("mass =", "Width =", "'width', 'Width'"),
        ("[constraints]", "[constraints]\nseed = 1", "belongs above"),
        ('"template"', '"C:\\Users\\model"', "single quotes"),
        ('"template"', '"models\\test"', "single quotes"),
        ('"template"', "“template”", "straight quotation marks"),
        ('"template"', '""', "command.template must not be empty"),
        ("timeout = 60", "timeout = 1,5", "decimals with a point"),
        ('"numbers"', '"number"', "parse must be one of"),
        ("height =", "heigth =", "nearest is 'heigth'"),
        ("# earlier_runs", "earlier_runs", "earlier.csv: No such file"),
    ],
)
def test_a_mistake_gets_one_line(mopls, old, new, message):
    change(old, new)
    (line,) = mopls("run", code=1).splitlines()
    assert message in line
    assert not Path("é tude/study.jsonl").exists()


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_broken_simulator_shows_its_own_words(mopls, command):
    Path("é tude/template/beam.py").write_text("raise SystemExit('no licence')")
    message = mopls(command, code=1)
    assert "no licence" in message and "Traceback" not in message


def test_help_does_not_load_the_numerical_stack():
    imported = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pysot_mopls", "--help"], capture_output=True, text=True
    )
    assert "choose" in imported.stdout and "numpy" not in imported.stderr


def test_choosing_and_writing_the_input_folder(mopls):
    printed, result = mopls("run"), load("é tude/study.jsonl")
    assert re.search(rf"(?i)knee.*\b{result.knee().id}\b", printed)
    first = result.names.objectives[0]
    best = np.flatnonzero(result.is_pareto)[result.pareto_fX[:, 0].argmin()]
    assert f"Point {result.ids[best]}\n" in mopls("choose", "--weights", f"{first}=1", "--write", "chosen")
    written = "".join(path.read_text() for path in Path("chosen").iterdir())
    assert "{{" not in written and f"{result.X[best, 0]:.10f}"[:4] in written
    assert "within these limits" in mopls("choose", "--limits", f"{first}=-1", code=1)


def test_a_changed_limit_goes_on_in_one_step(mopls):
    mopls("run")
    change("max = 150", "max = 40")
    assert "--amend" in mopls("run", code=1)
    mopls("run", "--amend")
    mopls("export", "all.csv")
    assert all((row["status"] == "infeasible") == (float(row["stress"]) > 40) for row in rows("all.csv"))


def test_formulas_and_steps(mopls):
    change("max_evals = 12", 'max_evals = 12\ninput_constraints = ["height >= 2 * width"]')
    change("width = {", "width = { step = 5,")
    mopls("run")
    width, height = load("é tude/study.jsonl").X[:, :2].T
    assert len(width) == 12 and (height >= 2 * width).all() and not (width % 5).any()


def test_a_workbook_from_ask_to_tell_with_rounded_points(mopls):
    mopls("ask", "points.xlsx", "-n", "3")
    book = openpyxl.load_workbook("points.xlsx")
    for row in list(book.active.rows)[1:]:
        for cell in row:
            cell.value = round(cell.value) if isinstance(cell.value, float) else cell.value
            cell.value = 10 * cell.row if cell.value is None else cell.value
    book.save("points.xlsx")
    assert "points.xlsx" in mopls("export", "points.xlsx", code=1)
    assert "New results: 3" in mopls("tell", "points.xlsx")
    mopls("withdraw", "1")
    result = load("é tude/study.jsonl")
    assert result.ids.tolist() == [0, 2] and result.fX[:, 0].tolist() == [20, 40]
    assert (result.X[:, 0] % 1).all()


@pytest.mark.parametrize(
    ("new", "message"),
    [("x = " + "[" * 5000, "20"), ("#" * 2**24, "16,777,216"), ("batch_size = 1000000000", "10,000")],
    ids=["deep", "huge", "batch"],
)
def test_a_study_past_a_limit_is_refused(mopls, new, message):
    change("max_evals = 12", f"max_evals = 12\n{new}")
    assert message in mopls("run", code=1).replace("10000", "10,000")


def test_a_study_journal_and_export_of_the_first_release(mopls):
    shutil.copytree(DATA / "study-v1", "é tude", dirs_exist_ok=True)
    mopls("export", "all.csv")
    old = rows("é tude/export.csv")
    assert [{name: row[name] for name in old[0]} for row in rows("all.csv")] == old
    change("max_evals = 10", "max_evals = 11")
    assert "11 evaluations, 0 failed" in mopls("run")
    change('# earlier_runs = "earlier.csv"', 'earlier_runs = "export.csv"\njournal = "new.jsonl"')
    assert "10 earlier runs are usable" in mopls("check")
