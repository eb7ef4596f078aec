"""Which columns of a table make its keys."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

from . import headers, text, units, zones
from .headers import TableHeader


class KeyPart(Enum):
    """What a column adds to a key. The parts of a date are called as `dates.from_parts` calls them."""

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
    KeyPart.WHOLE: "date, datetime, date time, date/time, date-time, timestamp, time stamp, dates, "
    "yyyy-mm-dd, yyyy mm dd, yyyymmdd, datum, fecha, sample dt, lev dt, measurement dt, peak dt",
    KeyPart.YEAR: "year, yr, yyyy, jahr, année, año",
    KeyPart.SHORT_YEAR: "yy",
    KeyPart.MONTH: "month, mon, mnth, mo, mm, monat, mois, mes",
    KeyPart.DAY: "day, dy, dd, da, day of month, tag, jour, día, dia",
    KeyPart.DAY_OF_YEAR: "doy, jday, yday, day of year, dayofyear, julian day, julianday, julian, jdy",
    KeyPart.TIME: "time, hh:mm, hh mm, hh:mm:ss, hhmm, time of day, zeit, uhrzeit, heure, hora, "
    "sample tm, lev tm, peak tm",
    KeyPart.HOUR: "hour, hr, hh, stunde",
    KeyPart.MINUTE: "minute, min, mi, mn, mm, minutes",
    KeyPart.SECOND: "second, sec, ss, seconds",
    KeyPart.ZONE: "tz cd, tz, timezone, time zone, time-zone, utc offset, tz code, tz name, tzone, zeitzone, "
    "lev tz cd, sample start time datum cd, zone",
}
USUAL_NAMES = {part: names.split(", ") for part, names in _NAMES.items()}
_NAMES_A_ZONE = re.compile(r"\btz\b|time ?zone|(utc|gmt) ?offset")
#: Names of a column that is the key by itself, where a table has no date.
LONE_NAMES = ["time", "totim", "year", "yr", "month", "day"]
CLOCK_PARTS = (KeyPart.TIME, KeyPart.HOUR, KeyPart.MINUTE, KeyPart.SECOND)
_DATE_ORDER = (KeyPart.YEAR, KeyPart.MONTH, KeyPart.DAY, KeyPart.HOUR, KeyPart.MINUTE, KeyPart.SECOND)
#: A key of this name is looked for under all the usual names.
DEFAULT_KEY = "date"


@dataclass(frozen=True)
class KeyColumns:
    """The column of each part of a key. If the user gave a list, `listed` has its columns in order."""

    header: TableHeader
    places: Mapping[KeyPart, int]
    listed: Sequence[int] = ()

    def label(self, place: int) -> str:
        """A column as the file calls it, and with its number if the file has that name twice."""
        names = self.header.row.cells
        return names[place] if names.index(names[place]) == place else f"{names[place]} ({place + 1})"

    def name(self, part: KeyPart) -> str:
        """The label of a part's column."""
        return self.label(self.places[part])

    @property
    def first(self) -> str:
        """The column at which messages about a key point."""
        return self.name(next(iter(self.places)))


class _Finder:
    """Finds columns by their names, whatever follows in brackets, and with or without a zone's code."""

    def __init__(self, header: TableHeader, values_at: Sequence[int]) -> None:
        self.header = header
        self._by_bare_name: dict[str, list[int]] = {}
        for name, columns in header.columns.items():
            if free := [column for column in columns if column not in values_at]:
                self._by_bare_name.setdefault(split_zone(name)[0], []).extend(free)

    def named(self, name: str) -> list[int]:
        plain = headers.plain(name)
        return self.header.named([plain]) or sorted(set(self._by_bare_name.get(plain, ())))

    def usual(self, names: Sequence[str]) -> list[int]:
        """The columns of the first of `names` that is there."""
        return next((self.named(name) for name in names if name in self._by_bare_name), [])

    def zone(self) -> list[int]:
        """The columns of time zones. Agencies have many names for those, such as ``TimeZoneCode``."""
        others = [name for name in self._by_bare_name if _NAMES_A_ZONE.search(name)]
        return self.usual([*USUAL_NAMES[KeyPart.ZONE], *others])

    def date(self) -> dict[KeyPart, int]:
        """The columns that make a date, by their usual names."""
        if whole := self.usual(USUAL_NAMES[KeyPart.WHOLE]):
            return {KeyPart.WHOLE: self.header.only(DEFAULT_KEY, whole)}
        parts = (KeyPart.YEAR, KeyPart.SHORT_YEAR, KeyPart.MONTH, KeyPart.DAY, KeyPart.DAY_OF_YEAR)
        found = {part: columns[0] for part in parts if (columns := self.usual(USUAL_NAMES[part]))}
        if date := _date_parts(found):
            return date
        if lone := self.usual(LONE_NAMES):
            return {KeyPart.WHOLE: self.header.only(self.header.row.cells[lone[0]], lone)}
        has_unnamed_index = len(self.header.row.cells) > 1 and not self.header.row.cells[0]
        return {KeyPart.WHOLE: 0} if has_unnamed_index else {}

    def clock(self, taken: Sequence[int]) -> dict[KeyPart, int]:
        """The columns of the time of day."""
        if hours := [column for column in self.usual(USUAL_NAMES[KeyPart.HOUR]) if column not in taken]:
            return self._finer_than_hour(hours[0])
        times = [column for column in self.usual(USUAL_NAMES[KeyPart.TIME]) if column not in taken]
        return {KeyPart.TIME: times[0]} if times else {}

    def _finer_than_hour(self, hour: int) -> dict[KeyPart, int]:
        """Minutes and seconds must follow the hour, since ``mm`` may be rain and ``min`` a minimum."""
        misleading = {"mm": "hh" not in self._by_bare_name, "min": "max" in self._by_bare_name}
        found = {KeyPart.HOUR: hour}
        for column, part in enumerate((KeyPart.MINUTE, KeyPart.SECOND), hour + 1):
            names = [name for name in USUAL_NAMES[part] if not misleading.get(name)]
            if not any(column in self._by_bare_name.get(name, ()) for name in names):
                break
            found[part] = column
        return found


def split_zone(name: str) -> tuple[str, str]:
    """A name without what follows it in brackets or names a zone; and the zone's code, if any."""
    name = headers.plain(name)
    bare, bracketed = units.split(name)
    if bracketed is not None:
        return bare, bracketed if zones.is_code(bracketed) else ""
    start, _, last = name.rpartition(" ")
    return (start, last) if start and len(last) > 2 and zones.is_code(last) else (name, "")


def _date_parts(found: Mapping[KeyPart, int]) -> dict[KeyPart, int]:
    """The parts that make a date together, of those that were `found`; none if they make none."""
    year = KeyPart.YEAR if KeyPart.YEAR in found else KeyPart.SHORT_YEAR
    for parts in ((KeyPart.MONTH, KeyPart.DAY), (KeyPart.DAY_OF_YEAR,), (KeyPart.MONTH,)):
        if all(part in found for part in (year, *parts)):
            return {part: found[part] for part in (year, *parts)}
    if year in found and KeyPart.DAY in found:
        return {year: found[year], KeyPart.DAY_OF_YEAR: found[KeyPart.DAY]}
    return {}


def find(
    header: TableHeader, key: str | Sequence[str] | None, zone: str | None, values_at: Sequence[int]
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
    if not listed and places.keys() & {KeyPart.WHOLE, KeyPart.DAY, KeyPart.DAY_OF_YEAR}:
        places |= finder.clock(list(places.values()))
    if codes := (finder.named(zone) if zone else []) or finder.zone():
        places.setdefault(KeyPart.ZONE, codes[0])
    return KeyColumns(header, places, list(dict.fromkeys(listed)))


def are_there(header: TableHeader, key: str | Sequence[str] | None, values_at: Sequence[int]) -> bool:
    """Whether a header has the columns of `key`, if only more than once."""
    try:
        found = find(header, key, None, values_at)
    except ValueError:
        return True
    return found is not None and (bool(found.first) or bool(values_at))


def absent(header: TableHeader, key: str | Sequence[str] | None) -> list[str]:
    """The names of `key` that a header lacks."""
    names = [key or DEFAULT_KEY] if key is None or isinstance(key, str) else key
    return [name for name in names if not _Finder(header, ()).named(name)] or list(names)


def _parts_of_list(
    names: Sequence[str], found: Sequence[list[int]], header: TableHeader
) -> dict[KeyPart, int]:
    """Each column is the part that its name says. If some name says nothing, their order decides."""
    if len(names) == 1:
        return {KeyPart.WHOLE: header.only(names[0], found[0])}
    by_name: dict[KeyPart, int] = {}
    for name, columns in zip(names, found):
        bare = split_zone(name)[0]
        free = [column for column in columns if column not in by_name.values()]
        if part := next(
            (part for part in KeyPart if bare in USUAL_NAMES[part] and part not in by_name), None
        ):
            by_name[part] = (free or columns)[0]
    date = {KeyPart.WHOLE: by_name[KeyPart.WHOLE]} if KeyPart.WHOLE in by_name else _date_parts(by_name)
    if len(by_name) == len(names) and date:
        return date | {part: by_name[part] for part in (*CLOCK_PARTS, KeyPart.ZONE) if part in by_name}
    order = (KeyPart.WHOLE, KeyPart.TIME) if len(names) == 2 else _DATE_ORDER
    if len(names) > len(order):
        raise ValueError(f"key may list {len(order)} columns, from the year to the second; got {list(names)}")
    return {part: header.only(name, columns) for part, name, columns in zip(order, names, found)}
