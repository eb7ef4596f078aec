"""The commands that show a run."""

import re

import pandas
import pytest
from example_runs import evaluated, told

from pysot_mopls import Observations
from pysot_mopls.cli import main


@pytest.fixture
def journal(tmp_path):
    """Point 1 fits exactly. Point 2 fits as well as the noise allows, and is nearer to the first guess."""
    X = [[0, 0], [2, 3], [1, 2.5]]
    options = {"observed": Observations([2.0, 3.0], sigma=1), "x0": X[0], "journal": tmp_path / "run.jsonl"}
    evaluated(lambda x: x, X, [(-9, 9)] * 2, **options)
    return str(tmp_path / "run.jsonl")


def test_status_and_choose_name_the_recommended_point_and_say_why(journal, capsys):
    for command, naming in (("status", "The recommended point is point 2"), ("choose", "Point 2\n")):
        assert main([command, journal]) == 0
        shown = capsys.readouterr().out
        assert naming in shown and "nearest to the first guess. Its misfit is 1.25" in shown


@pytest.mark.parametrize(("flags", "residuals"), [([], [-1, -0.5]), (["--id", "0"], [-2, -3])])
def test_export_writes_a_points_series(journal, tmp_path, flags, residuals):
    for _ in range(2):  # it may replace its own file
        assert main(["export", journal, str(tmp_path / "series.csv"), "--kind", "series", *flags]) == 0
    assert pandas.read_csv(tmp_path / "series.csv")["residual"].tolist() == residuals


def test_export_refuses_an_id_beside_all_evaluations(journal, tmp_path, capsys):
    assert main(["export", journal, str(tmp_path / "all.csv"), "--id", "0"]) == 1
    assert "an id goes with" in capsys.readouterr().err and not (tmp_path / "all.csv").exists()


@pytest.mark.parametrize("command", ["status", "choose"])
def test_of_thousands_of_variables_a_summary_names_the_command_that_writes_them(command, tmp_path, capsys):
    journal = str(tmp_path / "run.jsonl")
    told(
        [[0.25] * 2000, [0.75] * 2000],
        [[2.0], [1.0]],
        [(0, 1)] * 2000,
        journal=journal,
        objectives=lambda x, y: y,
    )
    assert main([command, journal]) == 0
    shown = capsys.readouterr().out
    advised = re.search("mopls (.*)", shown)[1].split()
    files = {"STUDY": journal, "FILE.csv": str(tmp_path / "point.csv")}
    assert len(shown) < 500 and main([files.get(word, word) for word in advised]) == 0
    assert pandas.read_csv(files["FILE.csv"])["value"].tolist() == [0.75] * 2000


def test_many_constraints_are_counted_in_a_summary_and_listed_for_a_chosen_point(tmp_path, capsys):
    journal = str(tmp_path / "run.jsonl")
    told([[0.5]], [[7.0] + [-1.0] * 70], [(0, 1)], n_constraints=70, journal=journal)
    assert main(["status", journal]) == main(["choose", journal]) == 0
    shown = capsys.readouterr().out
    assert "f0 = 7, and 70 more values\n" in shown and shown.count("g69 = -1") == 1


def test_a_front_of_one_point_has_no_knee(tmp_path, capsys):
    told([[0.5], [0.7]], [[1, 1], [2, 2]], [(0, 1)], journal=tmp_path / "run.jsonl")
    assert main(["status", str(tmp_path / "run.jsonl")]) == 0
    shown = capsys.readouterr().out
    assert shown.endswith("No other point is better in any objective.\n") and "knee" not in shown


@pytest.mark.parametrize(("file", "title"), [("fulda/study.jsonl", "fulda"), ("study/wet.jsonl", "wet")])
def test_a_report_is_named_after_its_study(file, title, tmp_path):
    path = tmp_path / file
    path.parent.mkdir()
    told([[0.5]], [[1.0]], [(0, 1)], journal=path)
    assert main(["report", str(path), str(tmp_path / "page.html")]) == 0
    assert f'"answer":{{"title":"{title}"' in (tmp_path / "page.html").read_text("utf-8")
