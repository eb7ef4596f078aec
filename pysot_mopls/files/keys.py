"""The keys of a series: a pandas index that says to which time, number or name each value belongs.

==================  ======================  =========================================================
Keys                Index                   Its name
==================  ======================  =========================================================
Dates               DatetimeIndex           None, or the frequency that pandas gave it, such as "YE-SEP"
Times of day        DatetimeIndex           `TIMES`, even if all are at midnight
Periods             Period-, IntervalIndex  None
Elapsed times       TimedeltaIndex          None
Numbers             Index of floats         What they count, such as "days" or `ROWS`, if known
Names               Index of texts          None, or which `LEVEL` of several they are
A model's dates     Index of texts          The calendar, one of `CALENDARS`
==================  ======================  =========================================================

A journal holds keys as text, beside their `unit_of`. `parsed` makes the same index of those again.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import tzinfo

import numpy as np
import pandas as pd

from .._typing import Array
from . import units, zones

TIMES = "times of day"
#: What an index 0, 1, 2, ... without a name counts.
ROWS = "rows"
#: What numbers count under a name such as "water_year".
WATER_YEARS = "water years"
#: These make the name of keys that are one level of several, as in "the level depth for each well".
LEVEL, FOR_EACH = "the level ", " for each "
#: The type of dates and times. Microseconds reach from long before the year 1 to long after 9999.
MOMENT = "datetime64[us]"
#: The calendars of the CF conventions in which all years are alike, and the days of their months.
CALENDARS = {
    "noleap": (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "all_leap": (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "360_day": (30,) * 12,
}

_YEARS = (1000, 9999)  # whole numbers between these are years, where dates are wanted
_ID = re.compile(r"0\d+|\d{16,}|.*_.*")  # a float keeps no leading zero, and only 15 digits for certain
_MOMENT = re.compile(
    r"(\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)?)\d{0,3}(Z|[+-]\d\d:\d\d(?::\d\d)?)?"
)
_ELAPSED = re.compile(r"(-?\d+ days?,? \+?)?\d+:\d\d:\d\d(\.\d+)?|\d+ days?")
_WATER_YEAR = re.compile(r"wy|(water|hydro(logic(al)?)?)[ _.-]?(year|yr)s?", re.I)
_WEEK_OR_QUARTER = re.compile(r"\d{4}Q[1-4]|\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")
_INTERVAL = re.compile(r"[(\[](.+), (.+)[)\]]")
#: Frequencies that a few dates show as well as pandas does.
_EVIDENT = ("MS", "ME", "QS-JAN", "QE-DEC", "YS-JAN", "YE-DEC")
_FEW = 3


def are_periods(keys: pd.Index) -> bool:
    """Whether each key has its own start and end."""
    return isinstance(keys, pd.PeriodIndex | pd.IntervalIndex)


def are_dated(keys: pd.Index) -> bool:
    """Whether the keys lie on the calendar."""
    return isinstance(starts(keys), pd.DatetimeIndex)


def are_dates(keys: pd.Index) -> bool:
    """Whether the keys are days, without a time of day."""
    return isinstance(keys, pd.DatetimeIndex) and keys.name != TIMES


def are_times(keys: pd.Index) -> bool:
    """Whether the keys are dates with a time of day."""
    return isinstance(keys, pd.DatetimeIndex) and keys.name == TIMES


def are_numbers(keys: pd.Index) -> bool:
    """Whether the keys are plain numbers."""
    return keys.dtype == float


def are_names(keys: pd.Index) -> bool:
    """Whether the keys are texts, which have no order and no distance."""
    return keys.dtype == object


def names(texts: Sequence[str], name: str | None = None) -> pd.Index:
    """Keys that are these `texts`."""
    return pd.Index(texts, dtype=object, name=name)


def moments(values: Array | pd.Index, *, are_times: bool = False) -> pd.DatetimeIndex:
    """Keys that are dates if all `values` are at midnight, unless they are known to be times."""
    keys = pd.DatetimeIndex(values).as_unit("us")
    return keys.rename(TIMES if are_times or not is_at_midnight(keys) else None)


def is_at_midnight(keys: pd.Index) -> bool:
    """Whether the keys are dates, or times that are all midnight on their own clock."""
    return isinstance(keys, pd.DatetimeIndex) and keys.tz_localize(None).is_normalized


def starts(keys: pd.Index) -> pd.Index:
    """The first moment of each period. Other keys stay."""
    if isinstance(keys, pd.PeriodIndex):  # by way of seconds, since `start_time` knows only 1677 to 2262
        return moments(keys.asfreq("s", how="start").asi8.astype("datetime64[s]"))
    return typed(keys.left) if isinstance(keys, pd.IntervalIndex) else keys


def on_axis(keys: pd.Index) -> Array | None:
    """Where to plot each key: NumPy's dates or floats, and None for names. Elapsed times are in hours."""
    keys = starts(keys)
    if isinstance(keys, pd.DatetimeIndex) and keys.tz is not None:
        utc = keys.tz_convert(None)  # with one offset for all, time never runs back at the end of summer
        return (utc + (keys.tz_localize(None) - utc).min()).to_numpy()
    if isinstance(keys, pd.TimedeltaIndex):
        return np.asarray(keys / pd.Timedelta(hours=1))
    return None if are_names(keys) else keys.to_numpy()


def as_years(keys: pd.Index) -> pd.Index:
    """Numbers that could all be years, as years. Other keys stay."""
    if not are_numbers(keys) or (keys % 1).any() or keys.min() < _YEARS[0] or keys.max() > _YEARS[1]:
        return keys
    if keys.name == WATER_YEARS:
        warnings.warn(
            "water years are taken to end on 30 September of the year that names them; "
            "for other ones, give the first or the last day of each as its key",
            stacklevel=1,
        )
    frequency = "Y-SEP" if keys.name == WATER_YEARS else "Y"
    return pd.PeriodIndex.from_ordinals(keys.to_numpy().astype(int) - 1970, freq=frequency)


def typed(index: pd.Index) -> pd.Index:
    """The keys that a user's `index` of one level stands for."""
    if index.hasnans:
        raise ValueError("the index has a gap; drop the rows that have no key")
    if are_periods(index) or isinstance(index, pd.TimedeltaIndex):
        return index.rename(None)
    if isinstance(index, pd.DatetimeIndex):
        keys = moments(index, are_times=index.name == TIMES)
        return keys if are_times(keys) else keys.rename(_frequency(index))
    if calendar := _calendar(index):
        return names(list(map(str, index)), calendar)
    keys = index.astype(float) if index.dtype == float else parsed(list(map(str, index)))
    is_level = are_names(keys) and levels(index)
    return keys.rename(counted(index)) if are_numbers(keys) or is_level else keys


def has_own_keys(index: pd.Index) -> bool:
    """Whether an index says more than the order of the rows. One with a name, such as "time", does."""
    if index.name not in (None, "index"):
        return True
    return index.dtype.kind not in "iu" or not np.array_equal(index, range(len(index)))


def levels(keys: pd.Index) -> list[str]:
    """The name of the level that the keys are, if any; and that of the other one, if there are two."""
    return keys.name.removeprefix(LEVEL).split(FOR_EACH) if str(keys.name).startswith(LEVEL) else []


def counted(index: pd.Index) -> str | None:
    """What the numbers of a user's `index` count."""
    if not has_own_keys(index):
        return ROWS
    name = str(index.name)
    if " since " in name:  # as in a netCDF file whose times are not decoded
        return units.split(name)[1] or name
    return name if levels(index) else unit_of_time(name)


def unit_of_time(name: str) -> str | None:
    """What the numbers of a column or an index of this `name` count."""
    return WATER_YEARS if _WATER_YEAR.fullmatch(name) else units.of_time(name)


def _frequency(index: pd.DatetimeIndex) -> str | None:
    """Of several days or longer periods, where it says more than the dates do."""
    if index.freq is None:
        return index.name if index.name in _EVIDENT else None
    frequency = index.freqstr.removeprefix("-1" if index.freq.n == -1 else "-")  # newest first
    if re.fullmatch(r"\d+D", frequency):  # pandas gives one to any two days that are picked from a series
        return frequency if len(index) >= _FEW else None
    is_long = re.fullmatch(r"\d*(W-|[BS]?M[SE]|B?[QY][SE]-).*", frequency)
    return frequency if is_long and (frequency not in _EVIDENT or len(index) < _FEW) else None


def _calendar(index: pd.Index) -> str | None:
    """That of cftime's dates, unless it is the usual one."""
    calendar = getattr(index[0], "calendar", None) if len(index) else None
    return calendar if calendar in CALENDARS else None


def zone_name(keys: pd.Index) -> str | None:
    """That of the keys' time zone, if it is one whose clocks may change."""
    zone = getattr(keys, "tz", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None)  # the latter in pytz's zones


def unit_of(keys: pd.Index) -> str | None:
    """What the texts of the keys do not show. pandas prints a water year just like a calendar year."""
    if isinstance(keys, pd.PeriodIndex):
        return None if keys.freqstr in ("Y-DEC", "M") else str(keys.dtype)
    return None if keys.name == TIMES else keys.name


def spelled(keys: pd.Index) -> list[str]:
    """A text for each key, on its own clock: "1998", "1998-10", "1998-10-31" or "1998-10-31T06:00:00".

    A time with a zone ends in its offset. A day with a zone is "1998-10-31 00:00:00-07:00", as in pandas.
    """
    if are_numbers(keys):
        return [f"{key + 0.0:.0f}" if key.is_integer() else f"{key:.14g}" for key in keys.tolist()]
    if not isinstance(keys, pd.DatetimeIndex):
        return list(map(str, keys))
    clock = keys.tz_localize(None).to_numpy()
    if are_dates(keys) and keys.tz is None:
        return np.datetime_as_string(clock, "D").tolist()
    texts = [text.removesuffix(".000000") for text in np.datetime_as_string(clock).tolist()]
    if keys.tz is None:
        return texts
    _, first, kinds = np.unique(clock - keys.tz_convert(None).to_numpy(), True, True)
    offsets = [keys[row].isoformat(timespec="seconds")[len("1998-10-31T06:00:00") :] for row in first]
    texts = [text + offsets[kind] for text, kind in zip(texts, kinds.tolist())]
    return texts if are_times(keys) else [text.replace("T", " ") for text in texts]


def listed(keys: pd.Index) -> str:
    """The first and the last few keys, for a message."""
    if len(keys) <= 6:
        return ", ".join(spelled(keys))
    return ", ".join([*spelled(keys[:3]), "...", *spelled(keys[-2:])])


def parsed(texts: Sequence[str], unit: str | None = None, zone: tzinfo | None = None) -> pd.Index:
    """The keys that `spelled` or pandas has spelled as `texts`. They are names unless all are of one kind.

    Offsets do not say when a clock will next change, so times get the `zone` if they have its offsets.

    >>> parsed(["1998-10", "1998-11"]).dtype, parsed(["7", "007"]).dtype
    (period[M], dtype('O'))
    """
    texts = list(texts)
    if unit in CALENDARS or not texts:
        return names(texts, unit)
    with suppress(ValueError):
        if unit and unit.startswith("period["):
            return pd.PeriodIndex(texts, dtype=unit)
        if _MOMENT.fullmatch(texts[0]):
            keys = _moments(texts, zone)
            return keys.rename(unit) if are_dates(keys) else keys
        if all(map(_ELAPSED.fullmatch, texts)):
            return pd.to_timedelta(texts)
        if all(map(is_week_or_quarter, texts)):
            last_days = [text.rpartition("/")[2] for text in texts]
            frequency = "Q" if "Q" in texts[0] else f"W-{pd.Timestamp(last_days[0]).day_name()[:3].upper()}"
            if spelled(keys := pd.PeriodIndex(last_days, freq=frequency)) == texts:
                return keys
        if all(map(_INTERVAL.fullmatch, texts)):
            return _intervals(texts, zone)
        if not are_ids(texts) and np.isfinite(numbers := np.array(texts, dtype=float)).all():
            if len(np.unique(numbers)) == len(set(texts)):  # the sections 1.1 and 1.10 are two
                return pd.Index(numbers, name=unit)
    return names(texts, unit if unit and unit.startswith(LEVEL) else None)


def is_week_or_quarter(text: str) -> bool:
    """Whether pandas writes such a period like this."""
    return _WEEK_OR_QUARTER.fullmatch(text) is not None


def are_ids(texts: Sequence[str]) -> bool:
    """Whether some of the `texts` would not stay what they are as numbers."""
    return any(map(_ID.fullmatch, texts))


def _moments(texts: Sequence[str], zone: tzinfo | None) -> pd.Index:
    found = [match.groups("") for match in map(_MOMENT.fullmatch, texts) if match]
    clocks, offsets = zip(*found)
    if len(found) < len(texts) or any(offsets) != all(offsets):
        raise ValueError("only some are dates, or only some have a zone")
    keys = moments(np.array(clocks, dtype=MOMENT), are_times=any("T" in clock for clock in clocks))
    if max(map(len, clocks)) == len("1998-10"):
        return keys.to_period("M").rename(None)
    return zones.placed(keys, offsets, zone) if any(offsets) else keys


def _intervals(texts: Sequence[str], zone: tzinfo | None) -> pd.IntervalIndex:
    edges = parsed([edge for text in texts for edge in _INTERVAL.findall(text)[0]], zone=zone)
    if are_names(edges):
        raise ValueError("names make no intervals")
    closed = {"[)": "left", "(]": "right", "[]": "both", "()": "neither"}[texts[0][0] + texts[0][-1]]
    return pd.IntervalIndex.from_arrays(edges[::2], edges[1::2], closed)
