import csv
import re

import daily_data
import numpy as np
import pytest

from pysot_mopls.files import tables, writing

CLEAN = "débit,cost\n1.5,1200\n-0.25,3e-3\n"


def read(tmp_path, content, **options):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = tables.read(tmp_path / "t.csv", {"débit": ["débit"], "cost": ["cost", "cost [€]"]}, **options)
    return [table.numbers(name).tolist() for name in ("débit", "cost")]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,,\n")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("cost\n", "cost\n-,-\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Runs of March, by cost\n\n" + CLEAN,
        ' COST (€) , note, De\u0301bit \n1200, a , 1.5\n0.003,"b,\nc",−0.25',
        'débit,cost\n"1,5","1.200"\n"-0,25","0,003"',
        'débit,cost\n1.5,"1,200"\n-0.25,0.003',
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == [[1.5, -0.25], [1200, 0.003]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("débit;cost\n1;1,200\n", "row 2, column 'cost'.*decimal mark or a thousands"),
        ("débit;cost\n1,5;2\n2.5;3\n", "row 3.*decimal mark"),
        ("débit,cost\n1,5,2\n", "row 2.*decimal comma"),
        ("débit,cost\n1,2\n3\n", "row 3"),
        ("débit,cost\n1,12 kg\n", "row 2.*not a number"),
        ("débit,cost [$]\n1,2\n", "no column 'cost'"),
        ("débit,cost,Cost\n1,2,3\n", "columns 2 and 3"),
        (CLEAN.encode() + b"1,2\xeb", "line 4: not valid utf-8"),
        (b"PK\x03\x04", "workbook"),
        ("", "no column"),
    ],
)
def test_what_is_ambiguous_is_refused_by_row_and_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_the_decimal_mark_can_be_given(tmp_path):
    assert read(tmp_path, "débit;cost\n1;1,200\n", decimal=",") == [[1], [1.2]]


def test_names_cannot_become_formulas_and_are_found_again(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", " =d", "e;=f"]
    writing.write(tmp_path / "t.csv", names, [[-1.5] * 6])
    header, row = csv.reader((tmp_path / "t.csv").read_text().splitlines())
    assert not any(re.search(r"(^|;)\s*[=+@-]", cell) for cell in header) and row == ["-1.5"] * 6
    table = tables.read(tmp_path / "t.csv", {name: [name] for name in names})
    assert [table.numbers(name)[0] for name in names] == [-1.5] * 6


def days(tmp_path, dates):
    (tmp_path / "d.csv").write_text("Date;Flow\n" + "".join(f"{date};1,5\n" for date in dates))
    return daily_data.read(tmp_path / "d.csv", ["flow"])[0]


@pytest.mark.parametrize(
    "dates",
    [
        ["1999-02-01", "1999-02-02", "1999-02-03"],
        ["01.02.1999", "02.02.1999", "03.02.1999"],
        ["2/1/99", "2/2/99", "2/3/99"],
        ["1999-02-03 00:00:00", "1999-02-02 00:00:00", "1999-02-01 00:00:00"],
        ["1-Feb-99", "2-Feb-99", "3-Feb-99"],
        ["36192", "36193", "36194"],
    ],
)
def test_dates(tmp_path, dates):
    np.testing.assert_array_equal(
        days(tmp_path, dates), np.arange("1999-02-01", "1999-02-04", dtype="datetime64[D]")
    )


def test_a_missing_day_is_refused(tmp_path):
    with pytest.raises(ValueError, match="row 4.*1999-02-04"):
        days(tmp_path, ["1999-02-01", "1999-02-02", "1999-02-04"])


def test_a_column_in_another_unit_is_converted_or_both_are_named(tmp_path):
    def depths(content):
        (tmp_path / "points.csv").write_text(content)
        table = tables.read(tmp_path / "points.csv", {"depth": ["depth", "depth [m]"]}, units={"depth": "m"})
        return table.numbers("depth").tolist()

    assert depths("Depth [cm],cost\n150,1\n") == depths("depth [cm],depth [m]\n7,1.5\n") == [1.5]
    with pytest.raises(ValueError, match=r"\bkg\b.*\bm\b"):
        depths("depth [kg],cost\n150,1\n")
