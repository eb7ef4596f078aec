"""Time zones: by name, by offset or by code, and the hours at which clocks change."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
import pandas as pd

from .._typing import Array
from .cells import CellError

_WRITTEN_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?::([0-5]\d))?")
_LARGEST_OFFSET = timedelta(hours=15)
#: The codes that stand for so many hours ahead of UTC.
_CODES_BY_HOURS = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    -3.5: "NST",
    -3: "ADT BRT",
    -2.5: "NDT",
    0: "Z UT UTC GMT WET",
    1: "CET MEZ WEST WAT",
    2: "CEST MESZ EET SAST",
    3: "EEST EAT",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST CHST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_CODES = {code: hours for hours, codes in _CODES_BY_HOURS.items() for code in codes.split()}
#: Codes that several parts of the world use, with the hours of each.
_AMBIGUOUS = {
    "CST": (-6, 8, -5),
    "AST": (-4, 3),
    "BST": (1, 6),
    "IST": (5.5, 1, 2),
    "SST": (-11, 8),
    "GST": (10, 4),
}
#: The code of the other season, beside which an ambiguous one has its first meaning.
_OTHER_SEASON = {"CST": "CDT", "AST": "ADT", "BST": "GMT"}
#: The codes that have their first meaning in the files of the US Geological Survey.
_US_CODES = ("CST", "AST", "SST", "GST")
#: As the name of a zone these have summer time, and as a code they have none.
_NAMES_AND_CODES = ("CET", "MEZ", "MET", "EET", "WET")
_TELLING_CHANGES = 4  # so many changes of the offset are tried on a zone before all times are
_EXAMPLES = 'a name such as "America/Denver", or an offset such as "-07:00"'


def zone_named(name: str) -> tzinfo:
    """The zone of a name such as ``Europe/Berlin``, an offset such as ``+01:00``, or a code."""
    code = name.strip().upper()
    if code in _AMBIGUOUS:
        raise ValueError(f"the time zone {name!r} has several meanings; give {_EXAMPLES}")
    if code in _NAMES_AND_CODES:
        raise ValueError(f"the time zone {name!r} may be meant with summer time or without; give {_EXAMPLES}")
    if (offset := _fixed_offset(code)) is not None:
        return timezone(offset)
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"the time zone {name!r} is not known; give {_EXAMPLES}") from None


def is_code(word: str) -> bool:
    """Whether a word is an offset, or one of the known codes."""
    return word.upper() in _AMBIGUOUS or _fixed_offset(word.upper()) is not None


def _fixed_offset(code: str) -> timedelta | None:
    if code in _CODES:
        return timedelta(hours=_CODES[code])
    written = _WRITTEN_OFFSET.fullmatch(code.replace("−", "-"))
    if written is None:
        return None
    size = timedelta(hours=int(written[2]), minutes=int(written[3] or 0), seconds=int(written[4] or 0))
    if size > _LARGEST_OFFSET:
        return None
    return -size if written[1] == "-" else size


def placed(
    clock: pd.DatetimeIndex, codes: Sequence[str], zone: tzinfo | None, *, from_usgs: bool = False
) -> pd.DatetimeIndex:
    """The times that a file's `clock` shows, in their zone. They stay without one if nothing names one.

    `codes` holds what each row says of its zone, if anything. `zone` serves the rows that say nothing, and
    settles codes of several meanings.
    """
    if not any(codes):
        return clock if zone is None else localized(clock, zone)
    offsets = np.zeros(len(clock), dtype="timedelta64[us]")
    kinds, different = pd.factorize(np.array(codes, dtype=object))
    all_codes = {code.upper() for code in different}
    for kind, code in enumerate(different):
        rows = np.flatnonzero(kinds == kind)
        try:
            offsets[rows] = _offsets_of_code(code, clock[rows], zone, all_codes, from_usgs)
        except CellError as error:
            raise CellError(rows[error.row], error.problem) from None
    utc = (clock - offsets).tz_localize("UTC")
    if zone is None or not _has_offsets(zone, utc, offsets):
        zone = _zone_with(utc, offsets)
    return utc.tz_convert(zone).rename(clock.name)


def _offsets(times: pd.DatetimeIndex) -> Array:
    return (times.tz_localize(None) - times.tz_convert(None)).to_numpy()


def _has_offsets(zone: tzinfo, utc: pd.DatetimeIndex, offsets: Array) -> bool:
    first = utc[0].to_pydatetime().astimezone(zone).utcoffset()  # this rules out most zones quickly
    return first == offsets[0].item() and np.array_equal(_offsets(utc.tz_convert(zone)), offsets)


def _zone_with(utc: pd.DatetimeIndex, offsets: Array) -> tzinfo:
    """A zone whose clocks have these `offsets`, as of winter and summer; or else that of the lowest one."""
    changes = np.flatnonzero(offsets[1:] != offsets[:-1])
    telling = np.unique([*changes[:_TELLING_CHANGES], *changes[:_TELLING_CHANGES] + 1])
    for zone in _all_zones() if len(changes) else ():
        if _has_offsets(zone, utc[telling], offsets[telling]) and _has_offsets(zone, utc, offsets):
            return zone
    return timezone(offsets.min().item())


@cache
def _all_zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in sorted(available_timezones()) if "/" in name]


def _offsets_of_code(
    written: str, clock: pd.DatetimeIndex, zone: tzinfo | None, all_codes: Collection[str], from_usgs: bool
) -> Array | timedelta:
    code = written.upper()
    if not code:
        if zone is None:
            raise CellError(0, "has no time zone, unlike other rows; add it, or set zone")
        return _offsets(localized(clock, zone))
    if (
        zone is not None
        and code.isalpha()
        and (offset := _offset_called(code, zone, clock[0].to_pydatetime())) is not None
    ):
        return offset
    if (offset := _fixed_offset(code)) is not None:
        return offset
    if "/" in code:
        try:
            named = zone_named(written)
        except ValueError:
            raise CellError(0, f"has the time zone {written!r}, which is not known") from None
        return _offsets(localized(clock, named))
    if zone is not None and len(all_codes) == 1 and code not in _AMBIGUOUS:  # such as LST, for local time
        return _offsets(localized(clock, zone))
    if code not in _AMBIGUOUS:
        advice = f"write its offset, or set zone to {_EXAMPLES} if that is its zone"
        raise CellError(0, f"has the time zone {written!r}, which is not known; {advice}")
    meanings = [timedelta(hours=hours) for hours in _AMBIGUOUS[code]]
    if isinstance(zone, timezone) and zone.utcoffset(None) in meanings:
        return zone.utcoffset(None)
    if _OTHER_SEASON.get(code) in all_codes or from_usgs and code in _US_CODES:
        return meanings[0]
    choices = " or ".join(str(timezone(meaning)) for meaning in meanings)
    raise CellError(0, f"has the time zone {written!r}, which may be {choices}; set zone to the right one")


def _offset_called(code: str, zone: tzinfo, near: datetime) -> timedelta | None:
    """The offset that `zone` calls by `code`, in winter or in summer."""
    for moment in (near, near.replace(month=1, day=15), near.replace(month=7, day=15)):
        if (zone.tzname(moment) or "").upper() == code:
            return zone.utcoffset(moment)
    return None


def first_shown(clock: pd.DatetimeIndex, zone: tzinfo | None) -> pd.DatetimeIndex:
    """When the clocks of `zone` first show each time of `clock`, or first go beyond it."""
    return clock.tz_localize(zone, ambiguous=np.ones(len(clock), dtype=bool), nonexistent="shift_forward")


def localized(clock: pd.DatetimeIndex, zone: tzinfo) -> pd.DatetimeIndex:
    """The times at which the clocks of `zone` show `clock`.

    A time that the clocks skip is refused with a `CellError`. So is one that they show twice, unless the
    order of the rows tells which is meant.
    """
    advice = "if the file keeps standard time all year, set zone to its offset"
    times = clock.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if not times.hasnans:
        return times
    twice = clock.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()
    for row in np.flatnonzero(times.isna() & ~twice):
        raise CellError(row, f"is a time that the clocks of the zone {zone} skip; {advice}")
    step = -1 if clock[0] > clock[-1] else 1
    with suppress(Exception):  # pandas 2 raises one of pytz's own
        return clock[::step].tz_localize(zone, ambiguous="infer")[::step]
    problem = f"is a time that the clocks of the zone {zone} show twice; write its offset, or {advice}"
    raise CellError(twice.argmax(), problem)
