"""Tables in the layouts of agencies and models, and what stands between their rows."""

import re

import numpy as np
import pytest
from series_files import assert_moments, kind_of, series_in

from pysot_mopls.files import tables

DAYS = ["2001-01-30", "2001-01-31", "2001-02-01"]
FLOWS = [125.0, 130.5, 210.0]
CLEAN = "date,flow\n2001-01-30,125\n2001-01-31,130.5\n2001-02-01,210\n"
ALIGNED = CLEAN.replace(",", "   ")


def usgs(site, series, flows=FLOWS):
    names = f"agency_cd\tsite_no\tdatetime\t{series}\t{series}_cd\n5s\t15s\t20d\t14n\t10s\n"
    rows = [f"USGS\t{site}\t{day}\t{flow}\tA\n" for day, flow in zip(DAYS, flows)]
    return (
        f'# The "datetime of {series}\n' * (3000 if series == "7_00060_00003" else 2) + names + "".join(rows)
    )


def swat_plus(dates, tail=""):
    head = " creek   SWAT+ 2024\n  jday   mon   day    yr  unit  name   null   flow   null\n"
    head += "                                          m^3/s\n"
    rows = [
        f"  1  {date}  {unit}  cha{unit}  0.0  {flow * unit / 2:.4E}  0.0 {tail}\n"
        for date, flow in zip(dates, FLOWS)
        for unit in (1, 2)
    ]
    return head + "".join(rows)


GRDC = "# Unit: m³/s\n# YYYY-MM-DD - Date\n# Value - original data\n# DATA\nYYYY-MM-DD;hh:mm; Value\n"
GRDC += "2001-01-30;--:--;    125.000\n2001-01-31;--:--;    130.500\n2001-02-01;--:--;    210.000\n"
CAMELS = "09999901 2001 01 30   125.00 A:e\n09999901 2001 01 31   130.50 A\n09999901 2001 02 01   210.00 A\n"
FORCING = " 44.1\n 130.0\n 58000\nYear Mnth Day Hr\tSWE(mm)\tPRCP(mm/day)\n"
FORCING += "2001 01 30 12\t0\t125\n2001 01 31 12\t0\t130.5\n2001 02 01 12\t0\t210\n"
SERIALS = {"30": "36921", "31": "36922", "01": "36923"}
SWAT_DAYS = ["1 30 2001", "1 31 2001", "2 1 2001"]
FILES = {
    "usgs": (usgs("01", "7_00060_00003"), {"column": "7_00060_00003"}),
    "usgs, two sites": (usgs("01", "7_00060", [1, 2, 3]) + usgs("02", "8_00060"), {"column": "8_00060"}),
    "usgs, one name": (usgs("01", "flow", [1, 2, 3]) + usgs("02", "flow"), {"where": {"site_no": "02"}}),
    "usgs, other columns": (
        usgs("01", "flow", [1, 2, 3]).replace("flow_cd", "cd") + usgs("02", "flow"),
        {"where": {"site_no": 2}},
    ),
    "grdc": (GRDC.encode("cp1252"), {"column": "Value"}),
    "camels": (CAMELS, {}),
    "camels forcing": (FORCING, {"column": "prcp", "unit": "mm/d"}),
    "swat+": (swat_plus(SWAT_DAYS), {"where": {"unit": 2}}),
    "swat+ scenario": (swat_plus(SWAT_DAYS, "Original Simulation 0.0"), {"where": {"name": "cha2"}}),
    "modflow": (
        "time,FLOW\n1.000000000,0.125E+003\n2.000000000,0.1305E+003\n2.999999999,0.21E+003\n",
        {"format": "days since 2001-01-29"},
    ),
    "no header": ("Gauge 7\n" + CLEAN.partition("\n")[2], {"header": ["date", "flow"]}),
    "units row": (CLEAN.replace("flow\n", "flow\nyyyy-mm-dd,m³/s\n"), {"unit": "m3 s-1"}),
    "unknown unit": (CLEAN.replace("flow\n", "flow\n,furlongs\n"), {"unit": ""}),
    "unit in name": (
        CLEAN.replace("flow", "flow (cfs),Flow [m^3/s]").replace(",1", ",0,1").replace(",2", ",0,2"),
        {"unit": "m3/s"},
    ),
    "amount of a day": (CLEAN.replace("flow", "flow (mm)"), {"unit": "mm/d"}),
    "unit after name": (CLEAN.replace("flow", "flow_m3s"), {"unit": "m3/s"}),
    "wrapped name": (CLEAN.replace("flow", '"flow\n(m3/s)"'), {}),
    "comments": (
        CLEAN.replace("130.5\n", '130.5 # ice\n#2001-02-05,3\n# a 5" pipe, 2\n// 1,2\n"# a, b",\n'),
        {},
    ),
    "names in a comment": ("# date,flow\n# date, time, flow\n" + CLEAN, {}),
    "names in a title": ("Daily flow by date\nStation 12\n" + ALIGNED, {}),
    "commented names": ("# flow by date\n# " + ALIGNED.replace("5\n", "5\n# 2001-02-05  3\n"), {}),
    "listing": (ALIGNED.replace("flow\n", "flow\n  m3/s\n---- ----\n") + "Run finished\nTook 1.2s\n", {}),
    "flags left off": (ALIGNED.replace("flow", "flow flag").replace("130.5", "130.5 e"), {}),
    "units among spaces": (ALIGNED.replace("date   flow", "date\u00a0flow (m3 s-1)"), {"unit": "cms"}),
    "grdc, serial dates": (re.sub("2001-0.-(..)", lambda day: SERIALS[day[1]], GRDC), {"column": "Value"}),
    "pages": (CLEAN.replace("130.5\n", "130.5\ndate,flow\n,m3\n"), {}),
}


@pytest.mark.parametrize("kind", FILES)
def test_files_as_they_come(tmp_path, kind):
    content, settings = FILES[kind]
    series = series_in(tmp_path, content, **settings)
    assert_moments(series.keys, DAYS)
    assert kind_of(series.keys) == ("time" if kind == "modflow" else "day")
    assert series.values.tolist() == FLOWS


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (GRDC.replace("130.500", "-999.000"), {"column": "Value"}),
        (CAMELS.replace("130.50 A", "-999.00 M"), {}),
        (usgs("01", "flow", [125, "Ice", 210]), {"missing": ["ice", -999]}),
        (CLEAN.replace("130.5", "9.969209968386869e36"), {"missing": 9.96921e36}),
        (ALIGNED.replace("130.5", ""), {}),
        (usgs("01", "flow").replace("\t130.5\tA", ""), {}),
    ],
    ids=["grdc", "camels", "word", "single precision", "blank", "no tabs"],
)
def test_gaps(tmp_path, content, settings):
    np.testing.assert_array_equal(series_in(tmp_path, content, **settings).values, [125, np.nan, 210])


@pytest.mark.parametrize(
    ("dates", "resolution", "expected"),
    [
        (["1 31 2001", "2 28 2001"], "month", ["2001-01", "2001-02"]),
        (["12 31 2001", "12 31 2002"], "year", ["2001", "2002"]),
    ],
)
def test_swat_plus_writes_a_period_as_its_last_day(tmp_path, dates, resolution, expected):
    keys = series_in(tmp_path, swat_plus(dates), where={"unit": 2}).keys
    assert_moments(keys, expected)
    assert kind_of(keys) == resolution


@pytest.mark.parametrize("header", ["date flow", "date time flow"])
def test_a_time_in_aligned_columns(tmp_path, header):
    series = series_in(tmp_path, f"{header}\n2001-01-30 06:00  1.5\n2001-01-30 18:00  2.5\n")
    assert_moments(series.keys, ["2001-01-30T06", "2001-01-30T18"])
    assert series.values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (ALIGNED.replace("130.5", "130.5e"), {}, "row 3.*not a number"),
        (ALIGNED.replace("125", "Ice"), {}, "row 2.*'Ice'.*add it to missing"),
        (ALIGNED.replace("130.5", "130.5e 4x"), {}, "row 3: 3 cells"),
        (ALIGNED.replace("2001-01-31   130.5", "****** *****"), {}, "row 3"),
        (CLEAN.replace("2001-01-30,125", "2001-O1-30,l25"), {}, "row 2"),
        (CLEAN.replace("2001-01-30,125", ",125"), {}, "row 2.*empty"),
        (CLEAN.replace("130.5", "#DIV/0!"), {}, "row 3"),
        (CLEAN.replace("2001-01-31", "#REF!"), {}, "row 3"),
        ("date,flow\nJan 2001,#DIV/0!\nFeb 2001,2\n", {}, "row 2"),
        ("well,flow\nnorth,T\nsouth,2\n", {"key": "well"}, "row 2.*'T'"),
        ("well flow\nnorth dry\nsouth 2\n", {"key": "well"}, "row 2.*'dry'"),
        ("well flow\nnorth 1\nsouth dry\n", {"key": "well"}, "row 3.*'dry'"),
        ("date flow stage flag\n2001-01-30 1 2 A\n2001-01-31 2 A\n", {}, "row 3: 3 cells"),
        ("date,flow,flag\n2001-01-30,125,A\n2001-01-31,13", {}, "row 3: 2 cells"),
        ('date,flow,note\n2001-01-30,1,"a\n2001-01-31,2,b\n2001-02-01,3,"c" d\n', {}, "row 2: a quotation"),
        ('date,flow,note\n2001-01-30,1,"a\n2001-01-31,2,b\n', {}, "row 2: a quotation"),
        ("2001-01-29\t1\t5\n2001-01-30\t1\n", {"header": ["date", "flow"]}, "row 1: 3 cells"),
        (CLEAN.replace("flow", "flow (mm)"), {"unit": "m3/s"}, "mm cannot be converted to m3/s"),
        (swat_plus(SWAT_DAYS), {}, "row 5.*also in row 4.*where"),
        (swat_plus(SWAT_DAYS), {"where": {"unit": 3}}, "no row with unit = 3; that column has '1', '2'"),
        (GRDC, {}, "no column 'flow'.*'Value'"),
        (CLEAN.partition("\n")[2], {}, "set header"),
    ],
)
def test_a_row_that_cannot_be_read_is_never_dropped(tmp_path, content, settings, message):
    with pytest.raises(ValueError, match=message):
        series_in(tmp_path, content, **settings)


@pytest.mark.parametrize(
    ("kind", "unit"),
    [("usgs", "ft3/s"), ("camels", "ft3/s"), ("grdc", "m3/s"), ("wrapped name", "m3/s"), ("comments", None)],
)
def test_the_file_s_own_unit_is_reported(tmp_path, kind, unit):
    content, settings = FILES[kind]
    assert series_in(tmp_path, content, **settings).unit == unit


def test_labels_that_start_like_comments_are_data(tmp_path):
    (tmp_path / "runs.csv").write_text("run,x\n#1,1\nbest,2\n#3,3\n#N/A,4\n#old,5\n")
    assert tables.read(tmp_path / "runs.csv", {"x": ["x"]}).numbers("x").tolist() == [1, 2, 3, 4]


def test_twenty_thousand_columns(tmp_path):
    names = [f"k{i}" for i in range(20_000)]
    rows = [names, range(20_000), range(1, 20_001)]
    (tmp_path / "wide.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    table = tables.read(tmp_path / "wide.csv", {name: [name] for name in names[::-1]}, optional=names[1:])
    assert [table.numbers(name)[1] for name in names] == list(rows[2])
