"""Dates and times out of text, however they are written, a whole column at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .cells import CellError
from .keys import MOMENT, Keys, Resolution

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, 9)
}
#: As in `strptime`, a year of two digits below this one lies after 2000.
_FIRST_SHORT_YEAR = 69
_SECONDS = {"second": 1, "minute": 60, "hour": 3_600, "day": 86_400}
_MICROSECONDS = 1_000_000
#: A spreadsheet counts days from here. Numbers in this range are taken for its dates: 1927 to 2173.
_SERIAL_ZERO = np.datetime64("1899-12-30", "us")
_SERIAL_RANGE = (10_000, 100_000)
#: Elapsed times beyond this, some 8,000 years, are no dates.
_MOST_SECONDS = 2.5e11

_ZONE = r"(?P<zone>(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[a-z]+(?:/[\w+-]+)+|[a-z]{1,5})"
#: What each directive of a format matches. The groups are the fields that `assemble` takes.
_DIRECTIVES = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<short_year>\d\d)",
    "m": r"(?P<month>1[0-2]|0?[1-9])",
    "b": rf"(?P<month>{'|'.join(_MONTHS)})\.?",
    "d": r" ?(?P<day>3[01]|[12]\d|0?[1-9])",
    "j": r"(?P<day_of_year>\d{1,3})",
    "H": r"(?P<hour>2[0-4]|[01]?\d)",
    "I": r"(?P<hour>1[0-2]|0?[1-9])",
    "M": r"(?P<minute>[0-5]?\d)",
    "S": r"(?P<second>[0-5]?\d)",
    "f": r"(?P<fraction>\d{1,9})",
    "p": r"(?P<half>[ap])\.?m\.?(?![a-z])",
    "z": _ZONE,
    "a": r"[a-z]{2,9}",
    "%": "%",
}
_SHORTHANDS = {"%B": "%b", "%A": "%a", "%Z": "%z", "%e": "%d", "%F": "%Y-%m-%d", "%R": "%H:%M"}
_SHORTHANDS |= {"%T": "%H:%M:%S", "%X": "%H:%M:%S", "%D": "%m/%d/%y", "%x": "%m/%d/%y"}
_SHORTHANDS |= {"%c": "%a %b %d %H:%M:%S %Y"}
_WEEK_DIRECTIVE = re.compile(r"%[UWVGuw]")

_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:h]?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    rf"\s*(?:{_DIRECTIVES['p']})?\s*{_ZONE}?"
)
_THEN_CLOCK = rf"(?:(?:[\s,_]+|[T:]){_CLOCK})?"
#: The layouts of a day that need no format. Each ``-`` is any separator, and each ``~`` one or none.
_DAYS = ["%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%Y-%b-%d"]
_DAYS += ["%d~%b~%Y", "%d~%b~%y", "%b-%d-%Y"]
_WHOLE_MONTHS = ["%Y-%m", "%m-%Y", "%Y-%b", "%b~%Y", "%b-%y"]
_COMPACT_DAY = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_COMPACT = [
    _COMPACT_DAY + _THEN_CLOCK,
    _COMPACT_DAY + r"(?P<hour>\d\d)(?:(?P<minute>\d\d)(?P<second>\d\d)?)?",
    r"(?P<year>(?:1[89]|2[01])\d\d)-?(?P<day_of_year>\d{3})",
    r"(?P<year>\d{4})",
]
_PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_DECIMAL_HOUR = re.compile(r"\d\d?(?:[.,]\d*)?")
_POINT_FOR_COLON = re.compile(r"\d\d?[.,][0-5]\d")
_ELAPSED = re.compile(r"\s*(second|minute|hour|day)s? since (.+)", re.I)


class Written(NamedTuple):
    """Keys on a file's clock, and what each row says of its zone. `codes` may be empty."""

    keys: Keys
    codes: Sequence[str] = ()


def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.I)


def _layout(layout: str) -> str:
    pattern = layout.replace("-", "[-./, \u00a0]+").replace("~", "[-./, \u00a0]*")
    return re.sub(r"%(.)", lambda directive: _DIRECTIVES[directive[1]], pattern)


_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_USUAL = [_compiled(_WEEKDAY + _layout(day) + _THEN_CLOCK) for day in _DAYS]
_USUAL += [_compiled(pattern) for pattern in [*map(_layout, _WHOLE_MONTHS), *_COMPACT]]
_CLOCK_ALONE = _compiled(_CLOCK)


def _pattern_of(format: str) -> re.Pattern[str]:
    """`strptime` knows no hour 24, and is ten times slower than a regular expression."""

    def translated(part: re.Match[str]) -> str:
        if part[0].isspace():
            return r"\s+"
        return _DIRECTIVES[part[0][-1]] if part[0].startswith("%") else re.escape(part[0])

    refusal = ValueError(f'the format {format!r} is not one such as "%d/%m/%Y" or "days since 2001-01-01"')
    if "%" not in format:
        raise refusal
    spelled_out = re.sub(r"%.", lambda directive: _SHORTHANDS.get(directive[0], directive[0]), format.strip())
    try:
        return _compiled(re.sub(r"%-?.|\s+|.", translated, spelled_out))
    except (KeyError, re.error):
        raise refusal from None


def check_format(format: str) -> None:
    """Refuse a format under which no date can be read."""
    if counts_elapsed_time(format):
        from_elapsed(np.zeros(1), format)
    elif not _WEEK_DIRECTIVE.search(format):
        _pattern_of(format)


def looks_dated(cell: str, format: str | None = None) -> bool:
    """Whether a cell has the shape of a date, or that of `format`."""
    if format and _WEEK_DIRECTIVE.search(format):
        return True
    return any(pattern.fullmatch(cell) for pattern in ([_pattern_of(format)] if format else _USUAL))


def read(cells: Sequence[str], format: str | None = None) -> Written:
    """A column under `format`, or else under the one usual layout that fits all of it."""
    if not format and (keys := _plain_iso(cells)):
        return Written(keys)
    if format and _WEEK_DIRECTIVE.search(format):
        return read(_weeks_as_days(cells, format))
    if format:
        return _under(_pattern_of(format), cells, f"is not a date of the format {format}")
    readings = []
    errors = [CellError(0, "is not a date such as 1998-10-31; give its format")]
    for pattern in _USUAL:
        if pattern.fullmatch(cells[0]):
            try:
                readings.append(_under(pattern, cells, "is not a date like those above it"))
            except CellError as error:
                errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.row)
    for other in readings[1:]:
        if (differs := other.keys.values != readings[0].keys.values).any():
            raise CellError(differs.argmax(), 'can be read in two ways; give its format, such as "%d/%m/%Y"')
    return readings[0]


def _plain_iso(cells: Sequence[str]) -> Keys | None:
    """The commonest layout, which NumPy reads several times faster. None for any other, or for an error."""
    if not all(map(_PLAIN_ISO.fullmatch, cells)):
        return None
    try:
        values = np.array(cells, dtype=MOMENT)
    except ValueError:
        return None
    return Keys(values, Resolution.TIME if any(":" in cell for cell in cells) else Resolution.DAY)


def _weeks_as_days(cells: Sequence[str], format: str) -> list[str]:
    days = []
    for row, cell in enumerate(cells):
        try:
            days.append(datetime.strptime(cell, format).isoformat().removesuffix("T00:00:00"))
        except (ValueError, re.error):
            raise CellError(row, f"is not a date of the format {format}") from None
    return days


def _fields(pattern: re.Pattern[str], cells: Sequence[str], problem: str) -> dict[str, Sequence[str]]:
    """The text of each of the pattern's groups, in each cell."""
    texts: list[str] = []
    for row, match in enumerate(map(pattern.fullmatch, cells)):
        if match is None:
            raise CellError(row, problem)
        texts += match.groups("")
    columns = {name: texts[group - 1 :: pattern.groups] for name, group in pattern.groupindex.items()}
    return {name: column for name, column in columns.items() if any(column)}


def _under(pattern: re.Pattern[str], cells: Sequence[str], problem: str) -> Written:
    fields = _fields(pattern, cells, problem)
    return Written(assemble(fields, len(cells), problem), fields.get("zone", ()))


def at_times(days: Keys, cells: Sequence[str], finer: Mapping[str, Sequence[str]]) -> Written:
    """Days, each with the time in a cell such as ``6:30 pm``, ``1830`` or ``18``.

    `finer` holds the minutes and the seconds, if those have columns of their own.
    """
    problem = "is not a time such as 18:30"
    fields = _fields(_CLOCK_ALONE, _as_clock_times(cells), problem) | dict(finer)
    keys = Keys(days.values + _time_of_day(fields, len(cells), problem), Resolution.TIME)
    return Written(keys, fields.get("zone", ()))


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
    seconds = {cell: round(hour * _SECONDS["hour"]) for cell, hour in hours.items()}
    clock = {cell: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for cell, s in seconds.items()}
    return [clock[cell] for cell in cells]


def _converted(cells: Sequence[str], convert: Callable[[str], float]) -> Array:
    """A field has few different texts, so each is converted once. NaN marks those that cannot be."""
    values = {}
    for cell in set(cells):
        try:
            values[cell] = convert(cell)
        except (ValueError, KeyError):
            values[cell] = np.nan
    return np.fromiter(map(values.__getitem__, cells), float, len(cells))


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _month(cell: str) -> float:
    return _MONTHS[cell.casefold()] if cell.isalpha() else _number(cell)


def _year(cell: str) -> float:
    """A spreadsheet may have given it a thousands separator."""
    return _number(re.sub(r"^(\d)\W(\d{3})$", r"\1\2", cell))


def _full_year(cell: str) -> float:
    year = _number(cell)
    if year >= 100:
        return year
    return year + (2000 if year < _FIRST_SHORT_YEAR else 1900)


def _is_whole(values: Array, low: int, high: int) -> Array:
    return (values >= low) & (values <= high) & (values == np.floor(values))


def _require(is_right: Array, problem: str) -> None:
    if not is_right.all():
        raise CellError(is_right.argmin(), problem)


def assemble(fields: Mapping[str, Sequence[str]], count: int, problem: str) -> Keys:
    """Keys from the text of their fields, such as ``year``, ``month`` and ``day``, in `count` rows."""
    if "short_year" in fields:
        year = _converted(fields["short_year"], _full_year)
    else:
        year = _converted(fields.get("year", ["1900"] * count), _year)  # the year that strptime assumes
    by_day_of_year = "day_of_year" in fields and not {"month", "day"} <= fields.keys()
    ones = ["1"] * count
    month = _converted(ones if by_day_of_year else fields.get("month", ones), _month)
    day = _converted(fields["day_of_year"] if by_day_of_year else fields.get("day", ones), _number)
    _require(_is_whole(year, 1, 9999) & _is_whole(month, 1, 12) & _is_whole(day, 1, 366), problem)

    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype(np.int64)
    period = "datetime64[Y]" if by_day_of_year else "datetime64[M]"
    _require(days.astype(period) == months.astype(period), problem)

    if "hour" in fields:
        return Keys(days + _time_of_day(fields, count, problem), Resolution.TIME)
    if by_day_of_year or "day" in fields:
        return Keys(days.astype(MOMENT), Resolution.DAY)
    return Keys(days.astype(MOMENT), Resolution.MONTH if "month" in fields else Resolution.YEAR)


def _time_of_day(fields: Mapping[str, Sequence[str]], count: int, problem: str) -> Array:
    """The time since midnight, which 24:00 makes a whole day."""

    def field(name: str, convert: Callable[[str], float] = _number) -> Array:
        if name not in fields:
            return np.zeros(count)
        return _converted(fields[name], lambda cell: convert(cell) if cell else 0)

    hour = field("hour")
    minute = field("minute")
    second = field("second") + field("fraction", lambda digits: float(f"0.{digits}"))
    is_morning = field("half", lambda half: half in "aA") > 0
    is_afternoon = field("half", lambda half: half in "pP") > 0
    hour[is_morning & (hour == 12)] = 0
    hour[is_afternoon & (hour < 12)] += 12
    seconds = hour * _SECONDS["hour"] + minute * _SECONDS["minute"] + second
    in_range = (np.minimum(hour, np.minimum(minute, second)) >= 0) & (minute < 60) & (second < 60)
    _require(in_range & (seconds <= _SECONDS["day"]), problem)
    return np.round(seconds * _MICROSECONDS).astype(np.int64).astype("timedelta64[us]")


def are_serial(numbers: Array) -> bool:
    """Whether numbers may be dates as a spreadsheet counts them."""
    return bool(((numbers >= _SERIAL_RANGE[0]) & (numbers < _SERIAL_RANGE[1])).all())


def from_serial(numbers: Array) -> Written:
    """A spreadsheet's dates."""
    return Written(_after(_SERIAL_ZERO, numbers * _SECONDS["day"]))


def counts_elapsed_time(format: str) -> bool:
    """Whether a format is one such as ``days since 2001-01-01``."""
    return _ELAPSED.fullmatch(format) is not None


def from_elapsed(numbers: Array, format: str) -> Written:
    """The moments that numbers stand for under a format such as ``days since 2001-01-01``."""
    unit, start = _ELAPSED.findall(format)[0]
    try:
        origin = read([start.strip()])
    except CellError:
        raise ValueError(f"the format {format!r} must end with a date such as 1998-10-31") from None
    seconds = numbers * _SECONDS[unit.lower()]
    _require(np.abs(seconds) < _MOST_SECONDS, f"is not a number of {format}")
    keys = _after(origin.keys.values[0], seconds)
    if origin.codes or unit.lower() != "day":
        keys = Keys(keys.values, Resolution.TIME)
    return Written(keys, list(origin.codes) * len(numbers))


def _after(origin: np.datetime64, seconds: Array) -> Keys:
    """To the nearest second, since fractions of a day are seldom exact."""
    moments = origin + np.round(seconds).astype(np.int64).astype("timedelta64[s]")
    are_days = (moments.astype("datetime64[D]") == moments).all()
    return Keys(moments, Resolution.DAY if are_days else Resolution.TIME)
