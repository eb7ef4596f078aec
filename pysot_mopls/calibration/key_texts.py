"""Keys as the text of labels, and back."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo

import numpy as np

from .._typing import Array
from ..files.keys import MOMENT, Keys, Resolution

_MOMENT_TEXT = re.compile(
    r"(?P<clock>\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)?)?)"
    r"(?P<offset>Z|[+-]\d\d:\d\d(?::\d\d)?)?"
)
_UNITS = {Resolution.YEAR: "Y", Resolution.MONTH: "M", Resolution.DAY: "D"}
_SECOND = np.timedelta64(1, "s")


def spelled_keys(keys: Keys) -> list[str]:
    """A text for each key, on its own clock: "1998", "1998-10", "1998-10-31" or "1998-10-31T06:00:00".

    A time with a zone ends in its offset. A day with a zone is "1998-10-31 00:00:00-07:00", as in pandas.
    """
    if keys.resolution is Resolution.NAME:
        return [str(name) for name in keys.values]
    if keys.resolution is Resolution.NUMBER:
        return [f"{number + 0.0:.14g}" for number in keys.values.tolist()]
    if keys.resolution in _UNITS and keys.offsets is None:
        return np.datetime_as_string(keys.values.astype(f"datetime64[{_UNITS[keys.resolution]}]")).tolist()
    texts = [text.removesuffix(".000000") for text in np.datetime_as_string(keys.clock).tolist()]
    if keys.resolution is not Resolution.TIME:
        texts = [text.replace("T", " ") for text in texts]
    if keys.offsets is None:
        return texts
    seconds = (keys.offsets // _SECOND).tolist()
    spelled = {offset: _spelled_offset(offset) for offset in set(seconds)}
    return [text + spelled[offset] for text, offset in zip(texts, seconds)]


def _spelled_offset(seconds: int) -> str:
    minutes, rest = divmod(abs(seconds), 60)
    text = f"{'-' if seconds < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{rest:02}" if rest else text


def _offset_in_seconds(text: str) -> int:
    if text == "Z":
        return 0
    size = sum(int(part) * unit for part, unit in zip(text[1:].split(":"), (3600, 60, 1)))
    return -size if text.startswith("-") else size


def typed_keys(texts: Sequence[str], zone: tzinfo | None = None) -> Keys:
    """The keys that `spelled_keys` or pandas has spelled as `texts`, in their order.

    They are names unless all are numbers, or all are dates. Offsets do not say when a clock will next change,
    so keys whose offsets are those of `zone` get that zone.

    >>> typed_keys(["1998-10", "1998-11"]).resolution
    <Resolution.MONTH: 'month'>
    """
    with suppress(ValueError):
        numbers = np.array([float(text) for text in texts if "_" not in text])
        if len(numbers) == len(texts) and np.isfinite(numbers).all():
            return Keys(numbers, Resolution.NUMBER)
    with suppress(ValueError):
        return _dated_keys(texts, zone)
    return Keys(np.array(texts, dtype=object), Resolution.NAME)


def _dated_keys(texts: Sequence[str], zone: tzinfo | None) -> Keys:
    clocks = []
    offsets = []
    for text in texts:
        found = _MOMENT_TEXT.fullmatch(text)
        if found is None:
            raise ValueError(f"{text!r} is no date")
        clocks.append(found["clock"][: len("1998-10-31T06:00:00.000000")])
        offsets.append(found["offset"])
    clock = np.array(clocks, dtype=MOMENT)
    resolution = _resolution(clocks, clock)
    if not any(offsets):
        return Keys(clock, resolution)
    if not all(offsets):
        raise ValueError("only some times have a zone")
    seconds = {text: _offset_in_seconds(text) for text in set(offsets)}
    ahead = np.array([seconds[text] for text in offsets]) * _SECOND
    moments = clock - ahead
    ends = [moments.argmin(), moments.argmax()]
    if zone is None or not np.array_equal(offsets_in(zone, moments[ends]), ahead[ends]):
        zone = timezone(timedelta(seconds=min(seconds.values())))
    return Keys(moments, resolution, zone, ahead)


def _resolution(texts: list[str], clock: Array) -> Resolution:
    if max(map(len, texts)) == len("1998-10"):
        return Resolution.MONTH
    at_midnight = (clock == clock.astype("datetime64[D]")).all()
    return Resolution.DAY if at_midnight and not any("T" in text for text in texts) else Resolution.TIME


def offsets_in(zone: tzinfo, moments: Array) -> Array:
    """How far the clocks of `zone` are ahead at some `moments`, which are in UTC."""
    local = [zone.fromutc(moment.replace(tzinfo=zone)) for moment in moments.astype(MOMENT).tolist()]
    return np.array([moment.utcoffset() for moment in local], dtype="timedelta64[us]")


def listed(keys: Keys) -> str:
    """The first and the last few keys, for a message."""
    if len(keys) <= 6:
        return ", ".join(map(keys.spelled, range(len(keys))))
    return ", ".join([*map(keys.spelled, (0, 1, 2)), "...", *map(keys.spelled, (-2, -1))])
