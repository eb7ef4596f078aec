"""Dates and times out of a column of text, however they are written. pandas reads them, format by format."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from .cells import CellError
from .keys import MOMENT, moments, starts

#: A spreadsheet counts days from here. Numbers in this range are taken for its dates: 1927 to 2173.
SERIAL_FORMAT = "days since 1899-12-30"
SERIAL_RANGE = (10_000, 100_000)

_MOST_SECONDS = 2.5e11  # elapsed times beyond this, some 8,000 years, are no dates
_ELAPSED = re.compile(r"\s*(second|minute|hour|day)s? since (.+)", re.I)

_SEPARATOR = "[-./, \u00a0]"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}"
_LONG_NAME = re.compile(rf"(?<![a-z])(?:{_MONTH}|{_WEEKDAY})", re.I)
_ZONE = r"(?P<zone>(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[a-z]+(?:/[\w+-]+)+|[a-z]{1,5})"
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:h]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    rf"\s*(?:(?P<half>[ap])\.?m\.?(?![a-z]))?\s*{_ZONE}?"
)
#: Three fields, or eight digits, and then perhaps a time.
_DAY_AND_CLOCK = re.compile(
    rf"(?:{_WEEKDAY},? )?(?P<day>\d{{8}}"
    rf"|(?:\d{{1,4}}|{_MONTH}){_SEPARATOR}+\d\d?{_SEPARATOR}+\d{{1,4}}"
    rf"|\d{{1,4}}{_SEPARATOR}*{_MONTH}{_SEPARATOR}*\d{{1,4}})"
    rf"(?:(?:[\s,_]+|[T:]|(?<=^\d{{8}})(?=\d\d)){_CLOCK})?",
    re.I,
)
_NO_WHOLE_DAY = re.compile(
    rf"(?P<day>(?:\d{{1,4}}|{_MONTH}){_SEPARATOR}+(?:\d{{1,4}}|{_MONTH})|{_MONTH}\d{{4}}|\d{{4}}(?:\d{{3}})?)",
    re.I,
)
#: The layouts that need no format, with a space for any separator.
_LAYOUTS = {
    _DAY_AND_CLOCK: ["%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y%m%d"]
    + ["%Y %b %d", "%d %b %Y", "%d %b %y", "%b %d %Y"],
    _NO_WHOLE_DAY: ["%Y %m", "%m %Y", "%Y %b", "%b %Y", "%b %y", "%Y", "%Y %j", "%Y%j"],
}
_ORDINAL_DAY = re.compile(r"(?:1[89]|2[01])\d\d ?\d{3}")
_FIELD = re.compile(r"\d+|[a-z]+", re.I)
_PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_DECIMAL_HOUR = re.compile(r"\d\d?(?:[.,]\d*)?")
_POINT_FOR_COLON = re.compile(r"\d\d?[.,][0-5]\d")

#: Directives of C's `strftime` that Python does not read, or reads by the locale.
_SHORTHANDS = {"%B": "%b", "%A": "%a", "%Z": "%z", "%e": "%d", "%F": "%Y-%m-%d", "%R": "%H:%M"}
_SHORTHANDS |= {"%T": "%H:%M:%S", "%X": "%H:%M:%S", "%D": "%m/%d/%y", "%x": "%m/%d/%y"}
_SHORTHANDS |= {"%c": "%a %b %d %H:%M:%S %Y"}
#: The directive of each column that may hold a part of a date.
_PARTS = {"year": "%Y", "short_year": "%Y", "month": "%m", "day": "%d", "day_of_year": "%j"}


class Written(NamedTuple):
    """Keys on a file's clock, and what each row says of its zone. `codes` may be empty."""

    keys: pd.Index
    codes: Sequence[str] = ()


def check_format(format: str) -> None:
    """Refuse a format under which no date can be read."""
    if origin(format) is not None:
        return
    with suppress(ValueError, re.error):
        sample = datetime(2001, 2, 3).strftime(plain := _spelled_out(format).replace("%z", ""))
        if "%" in format and datetime.strptime(sample, plain):
            return
    raise ValueError(f'the format {format!r} is not one such as "%d/%m/%Y" or "days since 2001-01-01"')


def _spelled_out(format: str) -> str:
    return re.sub(r"%-?(.)", lambda part: _SHORTHANDS.get(f"%{part[1]}", f"%{part[1]}"), format.strip())


def looks_dated(cell: str, format: str | None = None) -> bool:
    """Whether a cell has the shape of a date, or that of `format`."""
    if not format and _DAY_AND_CLOCK.fullmatch(cell):
        return True
    with suppress(CellError):
        return bool(read([cell], format))
    return False


def read(cells: Sequence[str], format: str | None = None) -> Written:
    """A column under `format`, or else under the one usual layout that fits all of it."""
    if format:
        plain, cells, codes = _without_zone(_spelled_out(format), cells)
        if "%a" in plain or "%b" in plain:
            cells = [_LONG_NAME.sub(lambda name: name[0][:3], cell) for cell in cells]
        if "%p" in plain:
            cells = [re.sub(r"(?i)([ap])\.m\.?", r"\1m", cell) for cell in cells]
        return Written(_under(plain, cells, f"is not a date of the format {format}"), codes)
    if all(map(_PLAIN_ISO.fullmatch, cells)):  # the commonest layout, which NumPy reads several times faster
        with suppress(ValueError):
            return Written(moments(np.array(cells, MOMENT), are_times=any(":" in cell for cell in cells)))
    problem = "is not a date like those above it"
    for shape, layouts in _LAYOUTS.items():
        if shape.fullmatch(cells[0]):
            fields = _fields(shape, cells, problem)
            days = _under_one_of(layouts, fields["day"], problem)
            return _at_clock(days, fields, problem) if "hour" in fields else Written(days)
    raise _no_date()


def _no_date() -> CellError:
    return CellError(0, "is not a date such as 1998-10-31; give its format")


def _without_zone(format: str, cells: Sequence[str]) -> tuple[str, Sequence[str], Sequence[str]]:
    """The format and the cells without their zones, and those. pandas knows no codes such as EDT."""
    before, directive, after = format.partition("%z")
    if not directive:
        return format, cells, ()
    rest = r"\s+\S+" * len(after.split()) if after[:1].isspace() else re.escape(after)
    start = r"(?P<start>.*?(?:\d|[ap]m\b)[\s(\[]*)" if "%p" not in before else r"(?P<start>.*?[ap]m[\s(\[]*)"
    fields = _fields(re.compile(rf"{start}{_ZONE}(?P<rest>{rest})", re.I), cells, "has no time zone")
    ends = fields.get("rest", [""] * len(cells))
    return (before + after).strip(), [(a + b).strip() for a, b in zip(fields["start"], ends)], fields["zone"]


def _fields(pattern: re.Pattern[str], cells: Sequence[str], problem: str) -> dict[str, Sequence[str]]:
    """The text of each of the pattern's groups, in each cell. Groups that are always empty are left out."""
    texts: list[str] = []
    for row, match in enumerate(map(pattern.fullmatch, cells)):
        if match is None:
            raise CellError(row, problem)
        texts += match.groups("")
    columns = {name: texts[group - 1 :: pattern.groups] for name, group in pattern.groupindex.items()}
    return {name: column for name, column in columns.items() if any(column)}


def _under_one_of(layouts: Sequence[str], cells: Sequence[str], problem: str) -> pd.Index:
    plain = {cell: " ".join(_FIELD.findall(_LONG_NAME.sub(lambda m: m[0][:3], cell))) for cell in set(cells)}
    cells = [plain[cell] for cell in cells]
    readings = []
    errors = [_no_date()]
    for layout in layouts:
        if "%j" not in layout or _ORDINAL_DAY.fullmatch(cells[0]):
            try:
                _under(layout, cells[:1], problem)  # most layouts fail at once
                readings.append(_under(layout, cells, problem))
            except CellError as error:
                errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.row)
    for other in readings[1:]:
        if (differs := other != readings[0]).any():
            raise CellError(differs.argmax(), 'can be read in two ways; give its format, such as "%d/%m/%Y"')
    return readings[0]


def _under(format: str, cells: Sequence[str], problem: str) -> pd.Index:
    """Times, dates, months or years, as fine as the `format` is."""
    rows, texts = pd.factorize(np.array(cells, dtype=object))
    values = pd.to_datetime(texts, format=format, errors="coerce").to_numpy().astype(MOMENT)
    for place in np.flatnonzero(np.isnat(values) | [not any(map(str.isdigit, text)) for text in texts]):
        try:  # pandas reads "now" under any format; and it may know only the years 1677 to 2262
            values[place] = _one_moment(texts[place], format)
        except ValueError:
            raise CellError(np.argmax(rows == place), problem) from None
    keys = moments(values[rows], are_times=bool(re.search("%[HI]", format)))
    if "%j" in format:  # the day 366 of a common year is read as the next New Year's Day
        for row in np.flatnonzero(keys.day_of_year == 1):
            if "366" in cells[row]:
                raise CellError(row, problem)
    if re.search("%[HIdjuwa]", format):
        return keys
    return keys.to_period("M" if re.search("%[mb]", format) else "Y")


def _one_moment(text: str, format: str) -> datetime:
    """24:00 is the next day's midnight."""
    with suppress(ValueError):
        return datetime.strptime(text, format)
    day = datetime.strptime(text, format.replace("%H", "24"))
    if day.minute or day.second:
        raise ValueError("a day has 24 hours")
    return day + timedelta(days=1)


def _converted(cells: Sequence[str], convert: Callable[[str], Any]) -> list[Any]:
    """A field has few different texts, so each is converted once."""
    values = {cell: convert(cell) for cell in set(cells)}
    return [values[cell] for cell in cells]


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".") or 0)
    except ValueError:
        return np.nan


def from_parts(parts: Mapping[str, Sequence[str]], problem: str) -> pd.Index:
    """Keys from columns of the ``year`` or the ``short_year``, and of ``month``, ``day``, ``day_of_year``."""
    columns = [_converted(cells, partial(_part, name)) for name, cells in parts.items()]
    return _under(" ".join(_PARTS[name] for name in parts), list(map(" ".join, zip(*columns))), problem)


def _part(name: str, cell: str) -> str:
    """As its directive takes it. A spreadsheet may have given a year a thousands separator."""
    with suppress(ValueError):
        if name == "month" and _LONG_NAME.fullmatch(cell):
            return str(datetime.strptime(cell[:3], "%b").month)
        if name == "short_year" and _number(cell) < 100:
            return str(datetime.strptime(f"{_number(cell):02g}", "%y").year)
    if _PARTS[name] == "%Y":
        return format(_number(re.sub(r"^(\d)\W(\d{3})$", r"\1\2", cell)), "04g")
    return format(_number(cell), "g")


def at_times(days: pd.Index, cells: Sequence[str], finer: Mapping[str, Sequence[str]]) -> Written:
    """Days, each with the time in a cell such as ``6:30 pm``, ``1830`` or ``18``.

    `finer` holds the ``minute`` and the ``second``, if those have columns of their own.
    """
    problem = "is not a time such as 18:30"
    fields = _fields(re.compile(_CLOCK, re.I), _as_clock_times(cells), problem)
    return _at_clock(days, {**fields, **finer}, problem)


def _as_clock_times(cells: Sequence[str]) -> Sequence[str]:
    """Plain numbers are hours, such as 18.5. Among ones like 1830, though, 30 has lost its zeros."""
    different = set(cells)
    if all(cell.isdecimal() for cell in different):
        return [cell.zfill(len("0030")) for cell in cells] if max(map(len, different)) > 2 else cells
    if not all(map(_DECIMAL_HOUR.fullmatch, different)):
        return cells
    hours = {cell: _number(cell) for cell in different}
    if max(hours.values()) <= 1 or all(_POINT_FOR_COLON.fullmatch(cell) for cell in different):
        if fractional := [row for row, cell in enumerate(cells) if hours[cell] % 1]:
            raise CellError(fractional[0], "can be read in two ways; write times such as 18:30")
    seconds = {cell: round(hour * 3600) for cell, hour in hours.items()}
    clock = {cell: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for cell, s in seconds.items()}
    return [clock[cell] for cell in cells]


def _at_clock(days: pd.Index, fields: Mapping[str, Sequence[str]], problem: str) -> Written:
    """The `days` at the times in the `fields` of `_CLOCK`."""
    empty = [""] * len(days)
    hour, minute, second = (
        np.array(_converted(fields.get(name, empty), _number)) for name in ("hour", "minute", "second")
    )
    half = np.char.lower(fields.get("half", empty))
    hour[(half == "a") & (hour == 12)] = 0
    hour[(half == "p") & (hour < 12)] += 12
    seconds = hour * 3600 + minute * 60 + second
    _require((np.minimum(minute, second) >= 0) & (np.maximum(minute, second) < 60), problem)
    _require(seconds <= 24 * 3600, problem)
    times = days.to_numpy() + np.round(seconds * 1e6).astype("timedelta64[us]")
    return Written(moments(times, are_times=True), fields.get("zone", ()))


def _require(is_right: Array, problem: str) -> None:
    if not is_right.all():
        raise CellError(is_right.argmin(), problem)


def origin(format: str | None) -> Written | None:
    """The moment from which a format such as ``days since 2001-01-01`` counts; None for any other format."""
    found = _ELAPSED.fullmatch(format or "")
    if found is None:
        return None
    try:
        start, codes = read([found[2].strip()])
    except CellError:
        raise ValueError(f"the format {format!r} must end with a date such as 1998-10-31") from None
    return Written(starts(start), codes)


def from_elapsed(numbers: Array, format: str) -> Written:
    """The moments that numbers stand for, to the nearest second: fractions of a day are seldom exact."""
    start = origin(format)
    assert start is not None
    unit = _ELAPSED.findall(format)[0][0].lower()
    seconds = numbers * pd.Timedelta(1, unit).total_seconds()
    _require(np.abs(seconds) < _MOST_SECONDS, f"is not a number of {format}")
    values = start.keys.to_numpy()[0] + np.round(seconds).astype("timedelta64[s]")
    keys = moments(values, are_times=format != SERIAL_FORMAT)
    return Written(keys, list(start.codes) * len(numbers))
