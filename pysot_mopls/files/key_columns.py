"""Which columns of a table make its keys, and the keys that they make."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from enum import Enum

import numpy as np

from .._typing import Array
from . import cells, headers, moments, published, text, units, zones
from .cells import CellError
from .headers import Header
from .keys import Keys, Resolution
from .moments import Written
from .tables import Table


class Part(Enum):
    """What a column adds to a key. The parts of a date are called as `moments.assemble` calls them."""

    WHOLE = "whole"  # a date with or without its time, a number, or a name
    YEAR = "year"
    SHORT_YEAR = "short_year"
    MONTH = "month"
    DAY = "day"
    DAY_OF_YEAR = "day_of_year"
    TIME = "time"  # of the day, such as 18:30
    HOUR = "hour"
    MINUTE = "minute"
    SECOND = "second"
    ZONE = "zone"


#: The usual names of each part, the likeliest first.
_NAMES = {
    Part.WHOLE: "date, datetime, date time, date/time, date-time, timestamp, time stamp, dates, yyyy-mm-dd, "
    "yyyy mm dd, yyyymmdd, datum, fecha, sample dt, lev dt, measurement dt, peak dt",
    Part.YEAR: "year, yr, yyyy, jahr, année, año",
    Part.SHORT_YEAR: "yy",
    Part.MONTH: "month, mon, mnth, mo, mm, monat, mois, mes",
    Part.DAY: "day, dy, dd, da, day of month, tag, jour, día, dia",
    Part.DAY_OF_YEAR: "doy, jday, yday, day of year, dayofyear, julian day, julianday, julian, jdy",
    Part.TIME: "time, hh:mm, hh mm, hh:mm:ss, hhmm, time of day, zeit, uhrzeit, heure, hora, "
    "sample tm, lev tm, peak tm",
    Part.HOUR: "hour, hr, hh, hours, stunde",
    Part.MINUTE: "minute, min, mi, mn, mm, minutes",
    Part.SECOND: "second, sec, ss, seconds",
    Part.ZONE: "tz cd, tz, timezone, time zone, time-zone, utc offset, lev tz cd, sample start time datum cd",
}
_USUAL = {part: names.split(", ") for part, names in _NAMES.items()}
#: Names of a column that is the key by itself, where a table has no date.
_LONE_NAMES = ["time", "totim", "year", "yr", "month", "day"]
_CLOCK_PARTS = (Part.TIME, Part.HOUR, Part.MINUTE, Part.SECOND)
_DATE_ORDER = (Part.YEAR, Part.MONTH, Part.DAY, Part.HOUR, Part.MINUTE, Part.SECOND)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d|[0-2]\d[0-5]\d$")
_FOUR_DIGIT_YEARS = (1_000, 9_999)
#: A key of this name is looked for under all the usual names.
DEFAULT_KEY = "date"


@dataclass(frozen=True)
class KeyColumns:
    """The column of each part of a key. If the user gave a list, `listed` has its columns in order."""

    header: Header
    places: Mapping[Part, int]
    listed: Sequence[int] = ()

    def label(self, place: int) -> str:
        """A column as the file calls it, and with its number if the file has that name twice."""
        names = self.header.row.cells
        return names[place] if names.index(names[place]) == place else f"{names[place]} ({place + 1})"

    def name(self, part: Part) -> str:
        """The label of a part's column."""
        return self.label(self.places[part])

    @property
    def first(self) -> str:
        """The column at which messages about a key point."""
        return self.name(next(iter(self.places)))


class _Finder:
    """Finds columns by their names, whatever follows in brackets, and with or without a zone's code."""

    def __init__(self, header: Header, values_at: Sequence[int]) -> None:
        self.header = header
        self._by_bare_name: dict[str, list[int]] = {}
        for name, columns in header.columns.items():
            if free := [column for column in columns if column not in values_at]:
                self._by_bare_name.setdefault(_split_zone(name)[0], []).extend(free)

    def named(self, name: str) -> list[int]:
        plain = headers.plain(name)
        return self.header.named([plain]) or sorted(set(self._by_bare_name.get(plain, ())))

    def usual(self, names: Sequence[str]) -> list[int]:
        """The columns of the first of `names` that is there."""
        return next((self.named(name) for name in names if name in self._by_bare_name), [])

    def date(self) -> dict[Part, int]:
        """The columns that make a date, by their usual names."""
        if whole := self.usual(_USUAL[Part.WHOLE]):
            return {Part.WHOLE: self.header.only(DEFAULT_KEY, whole)}
        parts = (Part.YEAR, Part.SHORT_YEAR, Part.MONTH, Part.DAY, Part.DAY_OF_YEAR)
        found = {part: columns[0] for part in parts if (columns := self.usual(_USUAL[part]))}
        if date := _date_parts(found):
            return date
        if lone := self.usual(_LONE_NAMES):
            return {Part.WHOLE: self.header.only(self.header.row.cells[lone[0]], lone)}
        has_unnamed_index = len(self.header.row.cells) > 1 and not self.header.row.cells[0]
        return {Part.WHOLE: 0} if has_unnamed_index else {}

    def clock(self, taken: Sequence[int]) -> dict[Part, int]:
        """The columns of the time of day."""
        if hours := [column for column in self.usual(_USUAL[Part.HOUR]) if column not in taken]:
            return self._finer_than_hour(hours[0])
        times = [column for column in self.usual(_USUAL[Part.TIME]) if column not in taken]
        return {Part.TIME: times[0]} if times else {}

    def _finer_than_hour(self, hour: int) -> dict[Part, int]:
        """Minutes and seconds must follow the hour, since ``mm`` may be rain and ``min`` a minimum."""
        misleading = {"mm": "hh" not in self._by_bare_name, "min": "max" in self._by_bare_name}
        found = {Part.HOUR: hour}
        for column, part in enumerate((Part.MINUTE, Part.SECOND), hour + 1):
            names = [name for name in _USUAL[part] if not misleading.get(name)]
            if not any(column in self._by_bare_name.get(name, ()) for name in names):
                break
            found[part] = column
        return found


def _split_zone(name: str) -> tuple[str, str]:
    """A plain name without what follows it in brackets or names a zone; and the zone's code, if any."""
    bare, bracketed = units.split(name)
    if bracketed is not None:
        return bare, bracketed if zones.is_code(bracketed) else ""
    start, _, last = name.rpartition(" ")
    return (start, last) if start and len(last) > 2 and zones.is_code(last) else (name, "")


def _date_parts(found: Mapping[Part, int]) -> dict[Part, int]:
    """The parts that make a date together, of those that were `found`; none if they make none."""
    year = Part.YEAR if Part.YEAR in found else Part.SHORT_YEAR
    for parts in ((Part.MONTH, Part.DAY), (Part.DAY_OF_YEAR,), (Part.MONTH,)):
        if all(part in found for part in (year, *parts)):
            return {part: found[part] for part in (year, *parts)}
    if year in found and Part.DAY in found:
        return {year: found[year], Part.DAY_OF_YEAR: found[Part.DAY]}
    return {}


def find(
    header: Header, key: str | Sequence[str] | None, zone: str | None, values_at: Sequence[int]
) -> KeyColumns | None:
    """The columns of `key` in a header, or those of the usual names; None if they are not there.

    `zone` may name a column of codes. The columns at `values_at` hold the values, and so no key.
    """
    finder = _Finder(header, values_at)
    listed: list[int] = []
    if key is None or isinstance(key, str) and text.fold(key) == DEFAULT_KEY:
        places = finder.date()
    else:
        names = [key] if isinstance(key, str) else key
        found = [finder.named(name) for name in names]
        if not all(found):
            return None
        places = _parts_of_list(names, found, header)
        if not isinstance(key, str):
            listed = [place for columns in found for place in columns if place in places.values()]
    if not places:
        return None
    if not listed and places.keys() & {Part.WHOLE, Part.DAY, Part.DAY_OF_YEAR}:
        places |= finder.clock(list(places.values()))
    if codes := (finder.named(zone) if zone else []) or finder.usual(_USUAL[Part.ZONE]):
        places.setdefault(Part.ZONE, codes[0])
    return KeyColumns(header, places, list(dict.fromkeys(listed)))


def are_there(header: Header, key: str | Sequence[str] | None, values_at: Sequence[int]) -> bool:
    """Whether a header has the columns of `key`, if only more than once."""
    try:
        found = find(header, key, None, values_at)
    except ValueError:
        return True
    return found is not None and (bool(found.first) or bool(values_at))


def absent(header: Header, key: str | Sequence[str] | None) -> list[str]:
    """The names of `key` that a header lacks."""
    names = [key or DEFAULT_KEY] if key is None or isinstance(key, str) else key
    return [name for name in names if not _Finder(header, ()).named(name)] or list(names)


def _parts_of_list(names: Sequence[str], found: Sequence[list[int]], header: Header) -> dict[Part, int]:
    """Each column is the part that its name says. If some name says nothing, their order decides."""
    if len(names) == 1:
        return {Part.WHOLE: header.only(names[0], found[0])}
    by_name: dict[Part, int] = {}
    for name, columns in zip(names, found):
        bare = _split_zone(headers.plain(name))[0]
        free = [column for column in columns if column not in by_name.values()]
        if part := next((part for part in Part if bare in _USUAL[part] and part not in by_name), None):
            by_name[part] = (free or columns)[0]
    date = {Part.WHOLE: by_name[Part.WHOLE]} if Part.WHOLE in by_name else _date_parts(by_name)
    if len(by_name) == len(names) and date:
        return date | {part: by_name[part] for part in (*_CLOCK_PARTS, Part.ZONE) if part in by_name}
    order = (Part.WHOLE, Part.TIME) if len(names) == 2 else _DATE_ORDER
    if len(names) > len(order):
        raise ValueError(f"key may list {len(order)} columns, from the year to the second; got {list(names)}")
    return {part: header.only(name, columns) for part, name, columns in zip(order, names, found)}


@dataclass(frozen=True)
class KeyReader:
    """Reads the keys of a `table` that holds the `columns` under the file's own names."""

    table: Table
    columns: KeyColumns
    format: str | None
    zone: tzinfo | None

    def read(self) -> tuple[Keys, Keys | None]:
        """The keys; and the days alone, if those all differ and a column of times was found unasked."""
        places = self.columns.places
        if self._needs_joining():
            return self._placed(self._joined()), None
        dates = self._whole() if Part.WHOLE in places else self._from_parts()
        has_clock = Part.TIME in places or Part.HOUR in places
        if not has_clock or self._clock_is_idle(dates.keys):
            keys = (
                dates.keys if self.columns.listed else published.as_periods(self.columns.header, dates.keys)
            )
            return self._placed(dates._replace(keys=keys)), None
        if dates.keys.resolution is not Resolution.DAY:
            problem = (
                "is no day, so the columns of the key make no date; give a format, or pick rows with 'where'"
            )
            raise self.table.error(0, self.columns.first, problem)
        if self.columns.listed or len(np.unique(dates.keys.values)) < len(dates.keys):
            return self._placed(self._with_clock(dates.keys)), None
        if timed := self._with_optional_clock(dates.keys):
            return self._placed(timed), self._placed(dates)
        return self._placed(dates), None

    def _cells(self, part: Part) -> list[str]:
        return self.table.cells[self.columns.name(part)]

    @contextmanager
    def _pointing_at(self, name: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.table.error(error.row, name, error.problem) from None

    def _text_parts(self) -> list[Part]:
        return [part for part in self.columns.places if part is not Part.ZONE]

    def _needs_joining(self) -> bool:
        """Whether the format describes several columns together."""
        parts = self._text_parts()
        if not self.format or len(parts) == 1 or moments.counts_elapsed_time(self.format):
            return False
        return Part.WHOLE not in parts or not moments.looks_dated(self._cells(Part.WHOLE)[0], self.format)

    def _joined(self) -> Written:
        """The columns with a space between them, in the order of the list or else of the file."""
        in_file = sorted(self.columns.places[part] for part in self._text_parts())
        columns = [self.table.cells[self.columns.label(place)] for place in self.columns.listed or in_file]
        with self._pointing_at(self.columns.first):
            return moments.read(list(map(" ".join, zip(*columns))), self.format)

    def _whole(self) -> Written:
        """One column of dates, numbers or names. Numbers are dates only where a name or a format says so."""
        name = self.columns.name(Part.WHOLE)
        column = [cell.removeprefix("'") for cell in self._cells(Part.WHOLE)]
        if "" in column:
            raise self.table.error(column.index(""), name, "is empty")
        bare = _split_zone(headers.plain(name))[0]
        must_be_dates = "date" in bare or bare.startswith("yyyy") or bare in ("", "datum", "fecha")
        with self._pointing_at(name):
            if self.format and moments.counts_elapsed_time(self.format):
                return moments.from_elapsed(self._numbers(name), self.format)
            if self.format:
                return moments.read(column, self.format)
            if must_be_dates:
                return self._dates_or_serials(column)
            if not cells.is_number(column[0]) and moments.looks_dated(column[0]):
                return moments.read(column)
            return self._numbers_or_names(name, column, bare)

    def _numbers(self, name: str) -> Array:
        numbers = replace(self.table, numeric=[*self.table.numeric, name]).numbers(name)
        if not np.isfinite(numbers).all():
            raise CellError(np.isfinite(numbers).argmin(), "is not a finite number")
        return numbers

    def _dates_or_serials(self, column: Sequence[str]) -> Written:
        with suppress(ValueError):
            numbers = np.array([float(cell.replace(",", ".")) for cell in column])
            if moments.are_serial(numbers):
                return moments.from_serial(numbers)
        return moments.read(column)

    def _numbers_or_names(self, name: str, column: Sequence[str], bare: str) -> Written:
        """Names may be numbers in part, as the wells 12 and 12b are. One slip among times makes no names."""
        is_plain = cells.PLAIN["."].fullmatch
        are_numbers = (is_plain(cell) or cells.is_number(cell) for cell in column)
        if not (any(are_numbers) if bare in _LONE_NAMES else all(are_numbers)):
            return Written(Keys(np.array(list(map(text.fold, column))), Resolution.NAME))
        numbers = self._numbers(name)
        low, high = _FOUR_DIGIT_YEARS
        if bare in _USUAL[Part.YEAR] and ((numbers >= low) & (numbers <= high) & (numbers % 1 == 0)).all():
            return Written(moments.assemble({Part.YEAR.value: column}, len(column), "is not a year"))
        return Written(Keys(numbers, Resolution.NUMBER))

    def _from_parts(self) -> Written:
        parts = [part for part in self._text_parts() if part not in _CLOCK_PARTS]
        return Written(self._assembled(parts))

    def _assembled(self, parts: Sequence[Part]) -> Keys:
        fields = {part.value: self._cells(part) for part in parts}
        try:
            return moments.assemble(fields, len(self.table.lines), "")
        except CellError as error:
            found = ", ".join(f"{self.columns.name(part)} {self._cells(part)[error.row]!r}" for part in parts)
            raise ValueError(
                f"{self.table.path}, row {self.table.lines[error.row]}: {found} make no date"
            ) from None

    def _clock_is_idle(self, dates: Keys) -> bool:
        """Whether a column of times that was found unasked adds nothing to the keys."""
        if self.columns.listed:
            return False
        if dates.resolution is not Resolution.DAY:
            return True
        written = set(self._cells(Part.HOUR if Part.HOUR in self.columns.places else Part.TIME))
        is_nominal = published.has_nominal_hour(self.columns.header) and written == {"12"}
        return is_nominal or written <= {"--:--", *cells.BLANKS}

    def _with_clock(self, days: Keys) -> Written:
        places = self.columns.places
        part = Part.HOUR if Part.HOUR in places else Part.TIME
        fields = {other.value: self._cells(other) for other in (Part.MINUTE, Part.SECOND) if other in places}
        with self._pointing_at(self.columns.name(part)):
            return moments.at_times(days, self._cells(part), fields)

    def _with_optional_clock(self, days: Keys) -> Written | None:
        """One row for each day needs no time, so that column may be incomplete, or hold something else."""
        if Part.TIME in self.columns.places and not all(map(_TIME_OF_DAY.match, self._cells(Part.TIME))):
            return None
        try:
            return self._with_clock(days)
        except ValueError:
            return None

    def _placed(self, written: Written) -> Keys:
        """The keys in their zone, which the cells, a column, a column's name or the setting may give."""
        keys, codes = written
        if not keys.resolution.is_dated:
            if self.zone is not None:
                raise self.table.error(0, self.columns.first, "is not a date, so it can have no zone")
            return keys
        from_usgs = False
        if keys.resolution is Resolution.TIME and not any(codes):
            codes = self._codes_beside()
            from_usgs = Part.ZONE in self.columns.places and self.columns.name(Part.ZONE).lower().endswith(
                "_cd"
            )
        with self._pointing_at(self.columns.first):
            return zones.placed(keys, codes, self.zone, from_usgs=from_usgs)

    def _codes_beside(self) -> Sequence[str]:
        if Part.ZONE in self.columns.places:
            return ["" if cell.casefold() in cells.BLANKS else cell for cell in self._cells(Part.ZONE)]
        for part in self.columns.places:
            name = self.columns.name(part)
            below = self.table.units.get(name, "").strip("()[]")
            if code := _split_zone(headers.plain(name))[1] or (below if zones.is_code(below) else ""):
                return [code] * len(self.table.lines)
        return ()
