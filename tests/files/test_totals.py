"""Rows that sum a table up are never read as data."""

import openpyxl
import pytest
from series_files import series_in

from pysot_mopls.files import tables

RUNS = [["run", "a", "cost"], ["p", 1, 10], ["q", 2, 30], ["r", 4, 20], ["s", 5, 60]]


def costs(folder, rows, suffix):
    path = folder / f"runs{suffix}"
    if suffix == ".csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    return tables.read(path, {"a": ["a"], "cost": ["cost"]}).numbers("cost").tolist()


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "last",
    [
        [["Total", 12, 120]],
        [["Grand total:", "", 90]],
        [["", 12, 120]],
        [["Average", 3, 30], ["Max", 5, 60]],
        [["Minimum", 1, 10]],
    ],
)
def test_a_summary_is_refused_by_its_row(tmp_path, last, suffix):
    with pytest.raises(ValueError, match="row 6 seems to sum up"):
        costs(tmp_path, RUNS + last, suffix)


@pytest.mark.parametrize("last", [["mean", 3, 41], ["max", 9, 60], ["t", 12, 119], ["totality", 1, 2]])
def test_a_run_may_look_like_one(tmp_path, last):
    assert costs(tmp_path, [*RUNS, last], ".csv") == [10, 30, 20, 60, last[2]]


def test_a_series_may_be_of_totals_or_have_a_key_of_that_name(tmp_path):
    assert len(series_in(tmp_path, "time,kind,flow\n1,total,2\n2,total,3\n3,total,5\n").values) == 3
    assert len(series_in(tmp_path, "term,flow\nwells,2\nriver,3\ntotal,5\n", key="term").values) == 3
    with pytest.raises(ValueError, match="row 4 seems to sum up"):
        series_in(tmp_path, "site,time,flow\nA,1,2\nA,2,3\nTotal,3,5\n")


def test_a_choice_may_be_called_sum(tmp_path):
    (path := tmp_path / "runs.csv").write_text("rule,cost\nmean,1\nsum,2\n")
    table = tables.read(path, {"rule": ["rule"], "cost": ["cost"]}, textual=["rule"])
    assert table.choices("rule", ["sum", "mean"]).tolist() == [1, 0]
