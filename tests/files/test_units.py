"""Units are converted where that is certain, and are never dropped."""

import numpy as np
import pytest
from scipy import constants

from pysot_mopls.files import headers, pages, published, tables, units

CFS = constants.foot**3


@pytest.mark.parametrize(
    ("stated", "wanted", "expected"),
    [
        ("cfs", "m³/s", CFS),
        ("FT3/S", "M3/S", CFS),
        ("cubic feet per second", "m3 s-1", CFS),
        ("acre-ft/day", "cumecs", constants.acre * constants.foot / constants.day),
        ("ML/d", "l/s", 1e6 / constants.day),
        ("in/hr", "mm/d", 24 * 25.4),
        ("psi", "kPa", constants.psi / 1000),
        ("kWh", "MJ", 3.6),
        ("lb/acre", "kgha", constants.lb / constants.acre * constants.hectare),
        ("MG/L", "µg/l", 1000),
        ("t/yr", "kg/a", 1000),
        ("ppm", "%", 1e-4),
        ("F", "deg C", constants.convert_temperature(1, "F", "C")),
        ("degrees Celsius", "K", 274.15),
        ("kOhm", "Ω", 1000),
        ("NTU", "ntu", 1),
    ],
)
def test_conversions_agree_with_scipy(stated, wanted, expected):
    assert units.convert(1.0, stated, wanted) == pytest.approx(expected, rel=1e-12)


def test_a_difference_of_temperatures_has_no_zero():
    assert units.convert(9.0, "°F", "°C", differences=True) == 5


@pytest.mark.parametrize(
    "pair",
    [
        "mm,mm/d",
        "tons/day,kg/d",
        "1000 m3,m3",
        "mgd,m3/s",
        "MV,V",
        "k€,€",
        "gal/min,l/s",
        "mm/yr,mm/d",
        "$,€",
    ],
)
def test_what_is_uncertain_is_refused_with_both_units(pair):
    with pytest.raises(units.UnitError) as error:
        units.convert(1.0, *pair.split(","))
    assert all(unit in str(error.value) for unit in pair.split(","))


@pytest.mark.parametrize(
    "pair", ["tons/day,t/d", "ML/d,ml/d", "ppm,mg/L", "kg/ha,kg N/ha", "masl,m", "m3/sek,m3/s", "MG/ML,g/l"]
)
def test_what_may_be_one_unit_is_left_with_a_warning_that_names_both(pair):
    stated, wanted = pair.split(",")
    with pytest.warns(UserWarning, match=f"{stated}.*{wanted}"):
        assert units.convert(2.0, stated, wanted) == 2


def header_of(tmp_path, content, name):
    (tmp_path / "t.txt").write_text(content, "utf-8")

    def fit(header):
        return headers.Suitability(name in header.row.cells, len(header.row.cells))

    return headers.find(pages.load(tmp_path / "t.txt", None), fit)


def column(tmp_path, content, name="q", wanted="m3/s"):
    header = header_of(tmp_path, content, name)
    table = tables.below(header, {"key": 0, name: header.row.cells.index(name)}, ["key"], None, [0])
    values, unit = table.in_one_unit(name, table.numbers(name), wanted)
    return values.tolist(), unit


SWAT_PLUS = "jday mon day yr unit gis_id name area null q sed\n{}\n1 1 1 2001 1 1 cha1 5 0 2 7\n"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("day,q (cfs)\n1,2\n", "q (cfs)"),
        ("day,q （cfs）\n1,2\n", "q （cfs）"),
        ("day,q_cfs\n1,2\n", "q_cfs"),
        ("day,q,h\n,cfs\n1,2,3\n", "q"),
        ("day  h  q\nm cfs\n1  3  2\n", "q"),
        ("day   count       q       h\n                cfs       m\n1 5 2 3\n", "q"),
        ("day,q,unit_of_measure\n1,2,ft^3/s\n", "q"),
        ("day,h,unit,q,unit\n1,3,m,2,cfs\n", "q"),
        ("day,q_unit,q,unit\n1,cfs,2,m\n", "q"),
        (SWAT_PLUS.format("ha ft^3/s tons"), "q"),
        (SWAT_PLUS.format("ha degc ft^3/s tons"), "q"),
        (SWAT_PLUS.format("ha   ft^3/s   kg C/ha"), "q"),
        (SWAT_PLUS.replace(" ", ",").format(",,,,,,,ha,,ft^3/s,tons"), "q"),
    ],
)
def test_a_table_states_a_unit_in_many_ways(tmp_path, content, name):
    assert column(tmp_path, content, name) == ([pytest.approx(2 * CFS)], "m3/s")


def test_rows_in_different_units_come_on_one_scale(tmp_path):
    content = "day,q,unit\n1,2,l/s\n2,,kg\n3,4,m3/s\n"
    values, unit = column(tmp_path, content, wanted=None)
    np.testing.assert_array_equal(values, [2, np.nan, 4000])
    assert unit == "l/s"
    with pytest.raises(ValueError, match="row 4.*mm cannot be converted to l/s"):
        column(tmp_path, content.replace("m3/s", "mm"), wanted=None)
    with pytest.raises(ValueError, match="row 5.*no unit"):
        column(tmp_path, f"{content}4,5,\n")


@pytest.mark.parametrize("content", ["day,q,unit\n1,2,7\n", "day,q,unit\n1,2,A\n", "day,q\n-,---\n1,2\n"])
def test_what_is_no_unit_changes_nothing(tmp_path, content):
    assert column(tmp_path, content) == ([2], "m3/s")


def test_an_empty_unit_takes_the_numbers_as_they_are(tmp_path):
    assert column(tmp_path, "day,q\n,mm\n1,2\n", wanted="") == ([2], None)


def test_a_table_of_runs_is_read_in_the_units_of_its_study(tmp_path):
    (tmp_path / "t.csv").write_text("width,cost\ncm,EUR\n2,3\n")
    columns = {"width": ["width"], "cost": ["cost"]}
    table = tables.read(tmp_path / "t.csv", columns, units={"width": "mm", "cost": "$"})
    assert table.numbers("width").tolist() == [20]
    with pytest.raises(ValueError, match=r"EUR cannot be converted to \$"):
        table.numbers("cost")


def test_a_usgs_download_gives_units_in_its_comments(tmp_path):
    comment = "#  7  62614  00003  Lake elevation above NGVD 1929, feet (Mean)\n"
    header = header_of(tmp_path, f"{comment}datetime\t7_62614_00003\n2001-01-01\t3\n", "7_62614_00003")
    assert published.documented_unit(header, "7_62614_00003") == "feet"


def test_an_unknown_symbol_in_brackets_is_a_unit_but_a_remark_is_none(tmp_path):
    assert column(tmp_path, "day,q (obs)\n1,2\n", "q (obs)") == ([2], "m3/s")
    with pytest.warns(UserWarning, match="tcmd are not converted"):
        column(tmp_path, "day,q (tcmd)\n1,2\n", "q (tcmd)")
