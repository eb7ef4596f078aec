"""The keys of pandas objects. pandas itself is never imported: whoever has such an object has it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ..files import units
from ..files.keys import MOMENT, Keys, Resolution
from .key_texts import typed_keys
from .lining_up import TimeBasis

_WHOLE_PERIODS = {"Y-DEC": Resolution.YEAR, "A-DEC": Resolution.YEAR, "M": Resolution.MONTH}


def is_pandas(value: Any) -> bool:
    """Whether `value` is a Series or a DataFrame."""
    return hasattr(value, "iloc") and hasattr(value, "index")


def keys_of(index: Any, timing: TimeBasis) -> tuple[Keys, TimeBasis]:
    """The keys of an index; and `timing` with the length of the periods, if the index tells it."""
    if index.nlevels == 1 and index.hasnans:
        raise ValueError("the index has a gap; drop the rows that have no key")
    if hasattr(index, "to_timestamp"):
        return _keys_of_periods(index, timing)
    if hasattr(index, "tz_localize"):
        return _keys_of_times(index), timing
    keys = typed_keys([str(key) for key in index])
    if keys.resolution is Resolution.NUMBER:
        keys = replace(keys, unit=units.of_time(str(index.name)))
    return keys, timing


def _keys_of_times(index: Any) -> Keys:
    clock = index.tz_localize(None).to_numpy().astype(MOMENT)
    resolution = Resolution.DAY if (clock == clock.astype("datetime64[D]")).all() else Resolution.TIME
    if index.tz is None:
        return Keys(clock, resolution)
    moments = index.tz_convert(None).to_numpy().astype(MOMENT)
    return Keys(moments, resolution, _standard_zone(index.tz), clock - moments)


def _standard_zone(zone: tzinfo) -> tzinfo:
    """Older versions of pandas use pytz, whose zones do not work as the standard library's do."""
    with suppress(AttributeError, TypeError, ValueError, ZoneInfoNotFoundError):
        return ZoneInfo(zone.zone)  # type: ignore[attr-defined]
    return zone


def _keys_of_periods(index: Any, timing: TimeBasis) -> tuple[Keys, TimeBasis]:
    keys = _keys_of_times(index.to_timestamp())
    if index.freqstr in _WHOLE_PERIODS:
        return replace(keys, resolution=_WHOLE_PERIODS[index.freqstr]), timing
    days = ((index[0] + 1).start_time - index[0].start_time).days
    if days > 1 and not timing.spans_periods:  # weeks or quarters, which are not their first days
        return typed_keys([str(period) for period in index]), timing
    if timing.spans_periods and timing.period is None and days:
        months = round(days / 30.4)
        timing = replace(timing, period=f"{months} months" if days >= 28 else f"{days} days")
    return keys, timing
