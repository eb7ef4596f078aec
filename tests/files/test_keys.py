"""Dates, times and time zones, in one column or in several."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from series_files import assert_moments, kind_of, series_in, table_of

from pysot_mopls.files.sources import SeriesSource, read_series

DAYS = ["2000-02-29", "2000-03-01"]
TIMES = ["2000-02-29T18:30", "2000-03-01T00:00"]


@pytest.mark.parametrize(
    "written",
    [
        "2000-02-29|2000-03-01",
        "2000/2/29|2000/3/1",
        "29.02.2000|01.03.2000",
        "2/29/00|3/1/00",
        "29-Feb-00|1-Mar-00",
        "29FEB2000|01MAR2000",
        '"February 29, 2000"|"Wed, Mar 1, 2000"',
        "20000229|20000301",
        "2000060|2000061",
        "36585|36586",
        "'2000-02-29|'2000-03-01",
    ],
)
def test_days(tmp_path, written):
    keys = series_in(tmp_path, table_of(written.split("|"))).keys
    assert_moments(keys, DAYS)
    assert kind_of(keys) == "day" and keys.tz is None


@pytest.mark.parametrize(
    ("written", "format"),
    [
        ("2000-02-29 18:30|2000-02-29 24:00", None),
        ("2000-02-29T18:30:00.000|2000-03-01", None),
        ("2/29/2000 6:30 PM|3/1/2000 12:00 AM", None),
        ("29Feb2000 1830|29Feb2000 2400", None),
        ("200002291830|200002292400", None),
        ("36585.7708333|36586", None),
        ("29FEB2000 18:30:00|29FEB2000 24:00:00", "%d%b%Y %H:%M:%S"),
        ("1830 060/00|2400 060/00", "%H%M %j/%y"),
        ("18.30 29.02.2000|24.00 29.02.2000", "%H.%M %d.%m.%Y"),
        ("2000-02-29 18:30:00|2000-02-29 24:00:00", "%F %T"),
        ("2000-09-2 18:30|2000-09-3 00:00", "%G-%V-%u %H:%M"),
        ("0.770833333|0.99999999999", "days since 2000-02-29"),
        ("6.5|12", "hours since 2000-02-29 12:00"),
    ],
)
def test_times(tmp_path, written, format):
    keys = series_in(tmp_path, table_of(written.split("|")), format=format).keys
    assert_moments(keys, TIMES)
    assert kind_of(keys) == "time"


@pytest.mark.parametrize(
    ("header", "written", "resolution", "expected"),
    [
        ("date", "2000-12|2001-01", "month", ["2000-12", "2001-01"]),
        ("month", "Dec-00|Jan-01", "month", ["2000-12", "2001-01"]),
        ("year,month", "2000,Dec|2001,Jan", "month", ["2000-12", "2001-01"]),
        ("Year", "2000|2001", "year", ["2000", "2001"]),
        ("day,month,year", "29,2,2000|1,3,2000", "day", DAYS),
        ("year,doy", '"2,000",60|"2,000",61', "day", DAYS),
        ("yr,jday", "2000,60|2000,61", "day", DAYS),
        ("YEAR,DAY", "2000,60|2000,61", "day", DAYS),
        ("", "2000-02-29|2000-03-01", "day", DAYS),
        ("date,time", "2000-02-29,0.5|2000-03-01,1.5", "day", DAYS),
        ("date,time", "2000-02-29,09:00|2000-03-01,", "day", DAYS),
        ("date,time", "2000-02-29,18:30|2000-02-29,24:00", "time", TIMES),
        ("date,time", "2000-02-29,1830|2000-03-01,0000", "time", TIMES),
        ("date,hhmm", "2000-02-29,30|2000-02-29,130", "time", ["2000-02-29T00:30", "2000-02-29T01:30"]),
        ("date,time", "2/29/2000 0:00,18:30|3/1/2000 0:00,0:00", "time", TIMES),
        ("date,zone", "2000-02-29 18:30,3|2000-03-01 00:00,3", "time", TIMES),
        ("date,hour", "2000-02-29,18.5|2000-02-29,24", "time", TIMES),
        ("YYYY,MM,DD,hh,mm", "2000,02,29,18,30|2000,03,01,00,00", "time", TIMES),
        (
            "date,hour,min,max",
            "2000-02-29,5,3,9|2000-02-29,6,4,9",
            "time",
            ["2000-02-29T05", "2000-02-29T06"],
        ),
    ],
)
@pytest.mark.parametrize("key", [None, "date"])
def test_keys_are_found_by_their_usual_names(tmp_path, header, written, resolution, expected, key):
    keys = series_in(tmp_path, table_of(written.split("|"), f"{header},flow"), key=key).keys
    assert_moments(keys, expected)
    assert kind_of(keys) == resolution


@pytest.mark.parametrize(
    ("header", "written", "settings", "expected"),
    [
        ("day,month,year", "29,2,2000|1,3,2000", {"key": ["day", "year", "month"]}, DAYS),
        ("c,b,a", "29,2,2000|1,3,2000", {"key": ["a", "b", "c"]}, DAYS),
        ("a,b", "2000,60|2000,61", {"key": ["b", "a"], "format": "%j %Y"}, DAYS),
        ("a,b", "29.2.2000,18:30|1.3.2000,0:00", {"key": ["a", "b"]}, TIMES),
        ("date,time", "29/02/00,18:30|01/03/00,00:00", {"format": "%d/%m/%y"}, TIMES),
        ("date,time", "29/02/00,18.30|01/03/00,00.00", {"format": "%d/%m/%y %H.%M"}, TIMES),
        ("date,time", "2000-02-29,18:30|2000-03-01,06:00", {"key": ["date"]}, DAYS),
    ],
)
def test_keys_from_a_list_or_a_format(tmp_path, header, written, settings, expected):
    assert_moments(
        series_in(tmp_path, table_of(written.split("|"), f"{header},flow"), **settings).keys, expected
    )


def test_one_sample_a_day_has_its_day_too(tmp_path):
    series = series_in(tmp_path, table_of(["2000-03-01,00:00", "2000-02-29,18:30"], "date,time,flow"))
    assert_moments(series.keys, TIMES)
    assert_moments(series.days, DAYS)
    assert series.values.tolist() == [2, 1] and series.lines.tolist() == [3, 2]


def test_numbers_and_names(tmp_path):
    times = series_in(tmp_path, "time;flow\n1,5;1\n10000;2\n").keys
    assert kind_of(times) == "number" and times.values.tolist() == [1.5, 10000]
    wells = series_in(tmp_path, table_of(["12", "12B"], "well,flow"), key="well").keys
    assert kind_of(wells) == "name" and wells.values.tolist() == ["12", "12b"]
    wells = series_in(tmp_path, table_of(["Well-12", "obs2001"], "well,flow"), key="well").keys
    assert wells.values.tolist() == ["obs2001", "well-12"]


def test_a_workbook_s_dates_are_days(tmp_path):
    book = openpyxl.Workbook()
    for row in (["date", "flow"], [datetime.date(2000, 2, 29), 1.234], [datetime.date(2000, 3, 1), 2]):
        book.active.append(row)
    book.save(tmp_path / "gauge.xlsx")
    series = read_series(SeriesSource("gauge.xlsx", "flow"), tmp_path / "gauge.xlsx")
    assert_moments(series.keys, DAYS)
    assert kind_of(series.keys) == "day" and series.values.tolist() == [1.234, 2]


@pytest.mark.parametrize(
    ("header", "written", "zone"),
    [
        ("date", "2000-02-29T12:30-06:00|2000-03-01T00:00Z", None),
        ("date", "2000-03-01 00:00+0530|2000-02-29 19:00 EST", None),
        ("date,tz_cd", "2000-02-29 12:30,CST|2000-02-29 18:00,CST", None),
        ("date,tz", "2000-02-29 12:30,CST|2000-02-29 19:00,CDT", None),
        ("date,tz", "2000-03-01 02:30,CST|2000-03-01 08:00,CST", "Asia/Shanghai"),
        ("date,tz", "2000-03-01 02:30,CST|2000-03-01 08:00,CST", "+08:00"),
        ("date,clock", "2000-02-29 19:30,Europe/Paris|2000-03-01 02:00,UTC+2", "clock"),
        ("date,zone", "2000-02-29 19:30,CET|2000-03-01 02:00,CEST", None),
        ("date (MST)", "2000-02-29 11:30|2000-02-29 17:00", None),
        ("time_utc", "2000-02-29 18:30|2000-02-29 24:00", None),
        ("date", "2000-02-29 11:30|2000-02-29 17:00", "America/Denver"),
        ("date", "2000-02-29 11:30|2000-03-01 00:00 UTC", "UTC-7"),
    ],
)
def test_zones(tmp_path, header, written, zone):
    keys = series_in(tmp_path, table_of(written.split("|"), f"{header},flow"), zone=zone).keys
    assert_moments(keys, TIMES)
    assert keys.tz is not None


@pytest.mark.parametrize(
    "zone", ["America/Denver", "Europe/Dublin", "Australia/Lord_Howe", "America/Sao_Paulo"]
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_year_on_a_local_clock_agrees_with_pandas(tmp_path, zone, direction):
    utc = pd.date_range("2015-01-01", "2016-01-01", freq="30min", tz="UTC")
    clock = utc.tz_convert(zone).tz_localize(None)
    keys = series_in(tmp_path, table_of(clock.astype(str)[::direction]), zone=zone).keys
    assert_moments(keys, utc.tz_localize(None))
    np.testing.assert_array_equal(keys.tz_localize(None), clock)


def test_a_day_starts_in_its_zone_even_if_the_clocks_skip_midnight(tmp_path):
    keys = series_in(tmp_path, table_of(["2015-10-18", "2015-10-19"]), zone="America/Sao_Paulo").keys
    assert_moments(keys, ["2015-10-18T03:00", "2015-10-19T02:00"])


@pytest.mark.parametrize(
    ("header", "written", "settings", "message"),
    [
        ("date", "01/02/2000|01/03/2000", {}, "row 2.*two ways"),
        ("date", "2001-02-28|2001-02-29", {}, "row 3.*not a date"),
        ("date", "2001-02-28 24:30", {}, "row 2.*not a date"),
        ("date", "2001-02-28|", {}, "row 3.*empty"),
        ("date", "2001-02-28|Total", {}, "row 3.*not a date"),
        ("date", "28/02/2001", {"format": "%Y-%m-%d"}, "row 2.*format %Y"),
        ("date", "28/02/2001", {"format": "%d/%Q"}, "format '%d/%Q' is not"),
        ("time", "#REF!|2|3", {}, "row 2.*not a number"),
        ("time", "1|2x|3", {}, "row 3.*not a number"),
        ("year,doy", "2001,365|2001,366", {}, "row 3: year '2001', doy '366' make no date"),
        ("date,time", "2001-02-28,0.25|2001-02-28,0.5", {}, "row 2.*two ways"),
        ("a,b", "1,1|1,2", {"key": ["a", "b"]}, "makes no date"),
        ("date,time", "2001-02-27,09:00|2001-02-28,9:7", {}, "row 3.*not a time"),
        ("a,b", "1,1", {"key": ["a", "c"]}, "no column 'c'"),
        ("date", "2021-11-07 01:00|2021-11-07 01:00", {}, "row 3.*also in row 2.*set zone"),
        ("date", "2021-03-14 01:30|2021-03-14 02:30", {"zone": "America/Denver"}, "row 3.*skip"),
        ("date", "2021-11-07 00:30|2021-11-07 01:30", {"zone": "America/Denver"}, "row 3.*twice"),
        ("date,tz", "2021-01-07 00:30,IST", {}, r"row 2.*'IST'.*UTC\+05:30 or UTC\+01:00"),
        ("date,tz", "2021-01-07 00:30,CST", {"zone": "Europe/Paris"}, "'CST', which may be"),
        ("date,tz", "2021-01-07 00:30,XYZ", {}, "'XYZ', which is not known"),
        ("date", "2021-01-07 00:30Z|2021-01-07 01:30", {}, "row 3.*no time zone"),
        ("date", "2021-01-07 00:30", {"zone": "CET"}, "summer time"),
        ("date", "2021-01-07 00:30", {"zone": "BST"}, "several meanings"),
        ("date", "2021-01-07 00:30", {"zone": "America"}, "not known"),
        ("time", "1|2", {"zone": "UTC"}, "can have no zone"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(tmp_path, header, written, settings, message):
    with pytest.raises(ValueError, match=message):
        series_in(tmp_path, table_of(written.split("|"), f"{header},flow"), **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"format": "dd/mm/yyyy"},
        {"format": "days since Easter"},
        {"zone": "America/Atlantis"},
        {"where": {"reach": [1, 2]}},
        {"valid": [5, 1]},
        {"header": []},
        {"key": []},
    ],
)
def test_a_wrong_setting_is_refused_before_a_simulation_is_run(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        SeriesSource("out.csv", "flow", **settings)


@pytest.mark.parametrize("name", ["ActivityStartTime/TimeZoneCode", "tz_abbr", "GMT offset"])
def test_a_column_of_zones_under_an_agencys_name(tmp_path, name):
    series = series_in(tmp_path, f"date,{name},flow\n2001-01-01 06:00,-05:00,1\n")
    assert_moments(series.keys, ["2001-01-01T11:00"])


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("month,flow", "months"),
        ("time (h),flow", "hours"),
        ("time,flow\nd,m3/s", "days"),
        ("time,flow", None),
    ],
)
def test_numbers_know_what_they_count(tmp_path, header, unit):
    assert series_in(tmp_path, table_of([1, 2], header)).keys.name == unit
