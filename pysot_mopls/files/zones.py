"""Time zones: by name, by offset or by code, and the hours at which clocks change."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from datetime import datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from .._typing import Array
from .cells import CellError
from .keys import MOMENT, Keys, Resolution

_OFFSET = "timedelta64[us]"
_WRITTEN_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?::00)?")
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
    size = timedelta(hours=int(written[2]), minutes=int(written[3] or 0))
    if size > _LARGEST_OFFSET:
        return None
    return -size if written[1] == "-" else size


def placed(keys: Keys, codes: Sequence[str], zone: tzinfo | None, *, from_usgs: bool = False) -> Keys:
    """Keys on a file's clock, in UTC. They stay without a zone if nothing names one.

    `codes` holds what each row says of its zone, if anything. `zone` serves the rows that say nothing, and
    settles codes of several meanings.
    """
    rows_of: dict[str, list[int]] = {}
    for row, code in enumerate(codes):
        rows_of.setdefault(code, []).append(row)
    if not any(rows_of):
        if zone is None:
            return keys
        offsets = offsets_at(keys.values, zone, are_periods=keys.resolution is not Resolution.TIME)
        return Keys(keys.values - offsets, keys.resolution, zone, offsets)
    offsets = np.zeros(len(keys), dtype=_OFFSET)
    all_codes = {code.upper() for code in rows_of}
    for code, rows in rows_of.items():
        try:
            offsets[rows] = _offsets_of_code(code, keys.values[rows], zone, all_codes, from_usgs)
        except CellError as error:
            raise CellError(rows[error.row], error.problem) from None
    return Keys(keys.values - offsets, keys.resolution, zone or timezone(offsets.min().item()), offsets)


def _offsets_of_code(
    written: str, clock: Array, zone: tzinfo | None, all_codes: Collection[str], from_usgs: bool
) -> Array | timedelta:
    code = written.upper()
    if not code:
        if zone is None:
            raise CellError(0, "has no time zone, unlike other rows; add it, or set zone")
        return offsets_at(clock, zone)
    if zone is not None and (offset := _offset_called(code, zone, clock[0].item())) is not None:
        return offset
    if (offset := _fixed_offset(code)) is not None:
        return offset
    if "/" in code:
        try:
            named = zone_named(written)
        except ValueError:
            raise CellError(0, f"has the time zone {written!r}, which is not known") from None
        return offsets_at(clock, named)
    if zone is not None and len(all_codes) == 1 and code not in _AMBIGUOUS:  # such as LST, for local time
        return offsets_at(clock, zone)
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


def offsets_at(clock: Array, zone: tzinfo, *, are_periods: bool = False) -> Array:
    """How far the clocks of `zone` are ahead of UTC when they show each of the times in `clock`.

    A time that the clocks skip is refused with a `CellError`. So is one that they show twice, unless the
    order of the rows tells which is meant. If the times `are_periods`, each is its period's first moment.
    """
    clock = clock.astype(MOMENT)
    if isinstance(zone, timezone):
        return np.full(len(clock), zone.utcoffset(None), dtype=_OFFSET)
    days, day_of_row = np.unique(clock.astype("datetime64[D]"), return_inverse=True)
    at_start = [zone.utcoffset(datetime.combine(day, time.min)) for day in days.tolist()]
    at_end = [zone.utcoffset(datetime.combine(day, time.max).replace(fold=1)) for day in days.tolist()]
    offsets = np.array(at_start, dtype=_OFFSET)[day_of_row]
    if are_periods:
        return offsets
    for day in np.flatnonzero([start != end for start, end in zip(at_start, at_end)]):
        rows = np.flatnonzero(day_of_row == day)
        offsets[rows] = _offsets_around_change(clock, rows, zone)
    return offsets


def _offsets_around_change(clock: Array, rows: Array, zone: tzinfo) -> Array:
    """The offsets of the `rows` that lie on the day of a change."""
    moments = clock[rows].tolist()
    before = np.array([zone.utcoffset(moment) for moment in moments], dtype=_OFFSET)
    after = np.array([zone.utcoffset(moment.replace(fold=1)) for moment in moments], dtype=_OFFSET)
    advice = "if the file keeps standard time all year, set zone to its offset"
    if (skipped := rows[before < after]).size:
        raise CellError(skipped[0], f"is a time that the clocks of the zone {zone} skip; {advice}")
    twice = np.flatnonzero(before > after)
    if not twice.size:
        return before
    newest_first = clock[0] > clock[-1]
    in_order = twice[::-1] if newest_first else twice
    steps_back = np.flatnonzero(np.diff(clock[rows[in_order]]) <= np.timedelta64(0))
    if len(steps_back) != 1:
        problem = f"is a time that the clocks of the zone {zone} show twice; write its offset, or {advice}"
        raise CellError(rows[twice[0]], problem)
    second_pass = in_order[steps_back[0] + 1 :]
    before[second_pass] = after[second_pass]
    return before
