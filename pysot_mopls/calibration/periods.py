"""The interval that each key stands for: the period of an observed mean or sum, or a step of a simulation.

The functions take different keys in rising order. An interval's ends are *positions*: seconds since 1970 in
UTC for dates and times, seconds for elapsed times, and the numbers themselves otherwise.
"""

from __future__ import annotations

import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ..files import zones
from ..files.keys import (
    CALENDARS,
    MOMENT,
    are_dated,
    are_dates,
    are_numbers,
    are_periods,
    are_times,
    listed,
    moments,
    starts,
)

MINUTE = 60
DAY = 86_400
SHORTEST_MONTH = 28 * DAY
#: A key may be off by this share of a step, because its last digits were rounded or summed up.
SLACK = 0.01
#: The `period` of observations that each last until the next one.
UNTIL_NEXT = "next"
#: The lengths of the units of time that have one, in seconds.
SECONDS = {"second": 1, "minute": MINUTE, "hour": 3600, "day": DAY, "week": 7 * DAY}

_MONTHS = {"month": 1, "year": 12}
_PERIOD_TEXT = re.compile(rf"([1-9]\d{{0,3}})?\s*({'|'.join(SECONDS | _MONTHS)})s?")
_FREQUENCY = re.compile(r"(\d*)([MQY])[SE]\b")
_MEAN_MONTH = 365.25 / 12 * DAY
_MIDDLE_DAYS = (14, 15, 16, 17)  # on which files date a month by its middle
_ONE_DAY = pd.Timedelta(days=1).as_unit("us")


class Periods(NamedTuple):
    """The position at which each period starts, and the one at which the next could start."""

    start: Array
    end: Array


class Length(NamedTuple):
    """A period's length, in calendar months or else in positions."""

    months: int = 0
    span: float = 0.0


class UnclearPeriod(ValueError):
    """The keys do not show how long their periods are."""


def length_of(period: str | float) -> Length:
    """The length of a period such as "month" or "8 days", or of one that is a number."""
    if isinstance(period, str) and (found := _PERIOD_TEXT.fullmatch(period.strip().lower())):
        count, unit = int(found[1] or 1), found[2]
        return Length(months=count * _MONTHS[unit]) if unit in _MONTHS else Length(span=count * SECONDS[unit])
    if isinstance(period, int | float) and not isinstance(period, bool) and 0 < period < np.inf:
        return Length(span=float(period))
    raise ValueError(
        f'period must be like "day", "month" or "6 hours", or "{UNTIL_NEXT}", or for keys that are numbers '
        f"a number above zero; got {period!r}"
    )


def positions(keys: pd.Index) -> Array:
    """The position of each key, or of the start of its period."""
    keys = starts(keys)
    if isinstance(keys, pd.TimedeltaIndex):  # those of a circuit may be nanoseconds
        return keys.to_numpy() / np.timedelta64(1, "s")
    return keys.to_numpy() if are_numbers(keys) else keys.as_unit("us").asi8 / 1e6


def _times(at: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(at * 1e6).astype(np.int64).astype(MOMENT))


def _on_clock(keys: pd.Index) -> Array:
    """Positions as the keys' own clock shows them."""
    return positions(keys.tz_localize(None) if isinstance(keys, pd.DatetimeIndex) else keys)


def _between(start: pd.DatetimeIndex, end: pd.DatetimeIndex, keys: pd.DatetimeIndex) -> Periods:
    """The periods between two readings of the clock of `keys`. A day may have 23 or 25 hours."""
    return Periods(*(positions(zones.first_shown(edge, keys.tz)) for edge in (start, end)))


def own_periods(keys: pd.Index) -> Periods:
    """Those of pandas' periods or intervals. An interval that is closed on both dates has its last day."""
    if isinstance(keys, pd.PeriodIndex):
        return Periods(positions(keys), positions(keys + 1))
    has_last_day = keys.closed == "both" and are_dates(starts(keys))
    ends = keys.right + pd.DateOffset(days=1) if has_last_day else keys.right
    return Periods(positions(keys), positions(ends.astype(float) if ends.dtype.kind in "iuf" else ends))


def is_daily(keys: pd.Index) -> bool:
    """Whether the keys are dates, or times of which the clock shows the same each day."""
    return are_dates(keys) or are_times(keys) and np.ptp(_on_clock(keys) % DAY) == 0


def could_be_dates(keys: pd.Index) -> bool:
    """Whether the keys are dates, or times at midnight and noon, which files write for dates."""
    return are_dates(keys) or are_times(keys) and not (_on_clock(keys) % (DAY / 2)).any()


def _are_last_days(keys: pd.DatetimeIndex) -> bool:
    return bool((keys.day == keys.days_in_month).all())


def _month_steps(keys: pd.DatetimeIndex) -> Array:
    return np.diff(12 * keys.year + keys.month)


def months_apart(keys: pd.Index) -> int:
    """How many months each key could stand for, or 0 if they do not look like months or years.

    Files date a month by its first day, its last day or its middle.
    """
    if not are_dated(keys):
        return 0
    if are_periods(keys):
        start, end = own_periods(keys[:1])
        return round((end[0] - start[0]) / _MEAN_MONTH) if end[0] - start[0] >= 0.99 * SHORTEST_MONTH else 0
    if len(keys) < 2:
        frequency = _FREQUENCY.match(keys.name or "")
        return {"M": 1, "Q": 3, "Y": 12}[frequency[2]] if frequency else 0
    at_an_end = is_daily(keys) and ((keys.day == 1).all() or _are_last_days(keys))
    if _month_steps(keys).min() < 1 or not (at_an_end or keys.day.isin(_MIDDLE_DAYS).all()):
        return 0
    return int(np.gcd.reduce(_month_steps(keys)))


def _cut_short(keys: pd.Index) -> Periods | None:
    """Months, quarters or years that are dated by their last days, of which the last one ends early."""
    if not are_dates(keys) or len(keys) < 3 or not _are_last_days(keys[:-1]):
        return None
    months = months_apart(keys[:-1])
    if months not in (1, 3, 12):
        return None
    whole = _calendar_periods(keys[:-1], months, None)
    after = keys[-2:].tz_localize(None) + _ONE_DAY
    if after[1] >= after[0] + pd.DateOffset(months=months):
        return None
    return Periods(*map(np.append, whole, _between(after[:1], after[1:], keys)))


def _calendar_periods(
    keys: pd.DatetimeIndex, months: int, stamp: str | None, is_set: bool = False
) -> Periods:
    """Periods of so many `months`, a length that the user `is_set`, or that the keys show."""
    clock = keys.tz_localize(None)
    length = pd.DateOffset(months=months)
    first_day = clock.normalize() - (clock.day.to_numpy() - 1) * _ONE_DAY.to_numpy()
    is_middle = clock.day.isin(_MIDDLE_DAYS).all()
    # A time such as 9:00 is that of a reading, but files write midnight, noon and 23:59 for a whole day.
    is_reading = stamp is not None and not could_be_dates(keys) and clock.hour.max() < 23 and is_daily(keys)
    if _are_last_days(clock) and not (is_reading and stamp == "end"):
        end = clock.normalize() + _ONE_DAY
        return _between(end - length, end, keys)
    if (clock.day == 1).all():
        edge = clock if is_reading else first_day
        is_end = stamp == "end" and are_times(keys)  # a first day names the period that it is in
        return _between(edge - length, edge, keys) if is_end else _between(edge, edge + length, keys)
    is_one_day = np.ptp(clock.day) == 0
    if stamp == "end" and (is_reading or is_set and (is_one_day or not is_middle)):
        last = _ONE_DAY if are_dates(keys) else 0 * _ONE_DAY  # a date is the last day of its period
        return _between(clock - length + last, clock + last, keys)
    if is_one_day and (is_reading or not is_middle):
        return _between(clock, clock + length, keys)
    month = first_day.to_numpy().astype("datetime64[M]")
    is_centred = is_middle and months % 2  # mid-January dates a winter of three months
    first = month - (months // 2 if is_centred else month.astype(int) % months)
    start = pd.DatetimeIndex(first.astype(MOMENT))
    return _between(start, start + length, keys)


def _fixed_periods(keys: pd.Index, span: float, stamp: str | None) -> Periods:
    if stamp == "end":
        before = span - DAY if are_dates(keys) and span >= DAY else span  # a date is its period's last day
    else:
        is_at_noon = are_times(keys) and span == DAY and (_on_clock(keys) % DAY == DAY / 2).all()
        before = span / 2 if is_at_noon else 0.0  # files date a daily mean by its middle
    if are_dated(keys) and span % DAY == 0:
        start = _on_clock(keys) - before
        return _between(_times(start), _times(start + span), keys)
    return Periods(positions(keys) - before, positions(keys) - before + span)


def _name_last_days(keys: pd.Index) -> bool:
    """Whether dates end their months, but perhaps for one that is cut short; or are pandas' last workdays."""
    if not are_dates(keys):
        return False
    return _are_last_days(keys[:-1] if len(keys) > 2 else keys) or bool(re.match(r"\d*B.E", keys.name or ""))


def _until_next(keys: pd.Index, stamp: str | None) -> Periods:
    """The one period that no other key closes is as long as its neighbour."""
    if len(keys) < 2:
        raise UnclearPeriod
    is_end = stamp == "end" if stamp else _name_last_days(keys)
    at = _fixed_periods(keys, DAY, None).end if is_end and are_dates(keys) else positions(keys)
    if (
        are_dates(keys)
        and months_apart(keys)
        and _are_last_days(keys) == is_end
        and keys.day[0] not in _MIDDLE_DAYS
    ):
        outer = _calendar_periods(keys, int(_month_steps(keys)[0 if is_end else -1]), None)
        before, after = outer.start[0], outer.end[-1]
    else:
        from_zero = not are_dated(keys) and 0 < at[0] <= 2 * (
            at[1] - at[0]
        )  # a model's own time starts there
        before, after = 0.0 if from_zero else 2 * at[0] - at[1], 2 * at[-1] - at[-2]
    return Periods(np.append(before, at[:-1]), at) if is_end else Periods(at, np.append(at[1:], after))


def _steps(keys: pd.Index) -> Array:
    return np.diff(_on_clock(keys) if is_daily(keys) else positions(keys))


def _even_step(keys: pd.Index) -> float | None:
    """The step of keys that lie on an even grid, in which some may be absent."""
    steps = _steps(keys)
    if len(steps) == 0:
        return None
    step = float(np.median(steps[steps < steps.min() * (1 + 4 * SLACK)]))
    return step if np.abs(steps / step - np.round(steps / step)).max() <= 2 * SLACK else None


def _usual_step(keys: pd.Index) -> float | None:
    """Where most steps are the shortest, the longer ones are rows that are absent. Otherwise steps vary."""
    step = _even_step(keys)
    return step if step and np.mean(_steps(keys) < 1.5 * step) > 0.5 else None


def _stamp_of_weeks(keys: pd.Index, stamp: str | None) -> str | None:
    """pandas names a week by its last day, unless it is told otherwise. Its index does not show which."""
    if stamp is not None or not are_dates(keys) or (keys.day_of_week != keys.day_of_week[0]).any():
        return stamp
    is_end = "W-" in (keys.name or "")
    warnings.warn(
        f"the dates {listed(keys)} are taken as the {'last' if is_end else 'first'} days of their weeks; "
        'set stamp to "start", or to "end" for the weeks of pandas, which names each by its last day',
        stacklevel=1,
    )
    return "end" if is_end else None


def observed_periods(keys: pd.Index, period: str | float | None, stamp: str | None) -> Periods:
    """The period of each observed mean or sum. `stamp` says which end of its period a key marks."""
    if are_periods(keys):
        return own_periods(keys) if period is None else observed_periods(starts(keys), period, "start")
    if period == UNTIL_NEXT:
        is_weekly = _even_step(keys) == SECONDS["week"] or "W-" in (keys.name or "")
        return _until_next(keys, _stamp_of_weeks(keys, stamp) if is_weekly else stamp)
    length = None if period is None else _set_length(keys, period)
    if (short := _cut_short(keys)) and length in (None, Length(months=months_apart(keys[:-1]))):
        return short
    length = length or _evident_length(keys)
    if length.months:
        return _calendar_periods(keys, length.months, stamp, is_set=period is not None)
    is_weekly = length.span % SECONDS["week"] == 0
    return _fixed_periods(keys, length.span, _stamp_of_weeks(keys, stamp) if is_weekly else stamp)


def _set_length(keys: pd.Index, period: str | float) -> Length:
    length = length_of(period)
    if isinstance(period, str) == are_numbers(keys) or length.months and not are_dated(keys):
        wanted = "a number" if are_numbers(keys) else 'a length of time, such as "7 days"'
        raise ValueError(f"period must be {wanted} for keys like {listed(keys[:1])}, got {period!r}")
    return length


def _evident_length(keys: pd.Index) -> Length:
    if months := months_apart(keys):
        if not _are_whole(keys, months):
            raise UnclearPeriod
        return Length(months=months)
    step = _even_step(keys)
    if are_dates(keys) and not (keys.name or "").startswith("W-"):
        # Dates a week apart may be weekly means, or the means of one day in each week.
        step = DAY if len(keys) == 1 or step == DAY else None
    if step is None:
        raise UnclearPeriod
    return Length(span=step)


def _are_whole(keys: pd.DatetimeIndex, months: int) -> bool:
    """Whether keys that lie multiples of `months` apart stand for all those months.

    They may also be single months or seasons, with others absent between them.
    """
    frequency = _FREQUENCY.match(keys.name or "")
    if frequency and (not frequency[1] or months != 3):
        return not frequency[1]  # every fourth quarter has the frequency 4QS
    if months == 12:
        is_winter = keys[0].month == (2 if _are_last_days(keys) else 12)
        return keys[0].month in (6, 7) if keys[0].day in _MIDDLE_DAYS else not is_winter
    return months == 1 or months == 3 and _month_steps(keys).tolist().count(months) >= 2


def simulated_steps(keys: pd.Index, stamp: str | None) -> Periods:
    """The period for which each simulated value holds."""
    if are_periods(keys):
        return own_periods(keys)
    keys = _without_jitter(keys)
    if short := _cut_short(keys):
        return short
    if months := months_apart(keys):
        frequency = _FREQUENCY.match(keys.name or "")
        if frequency and frequency[1] and months != 3:  # some of its quarters or months, or sums of several
            months = months_apart(keys[:1])
        return _calendar_periods(keys, months, stamp)
    step = DAY if are_dates(keys) and len(keys) == 1 else _usual_step(keys)
    if step is None:
        return _until_next(keys, stamp)
    steps = _fixed_periods(keys, step, _stamp_of_weeks(keys, stamp) if step == SECONDS["week"] else stamp)
    touching = np.abs(steps.start[1:] - steps.end[:-1]) <= 2 * SLACK * step
    return Periods(steps.start, np.append(np.where(touching, steps.start[1:], steps.end[:-1]), steps.end[-1]))


def periods_like(keys: pd.Index, other: pd.Index) -> Periods:
    """What `keys` stand for if they name periods like the `other` ones, which are pandas' own."""
    months = months_apart(other)
    if are_periods(keys) or _cut_short(keys):
        return simulated_steps(keys, None)
    if months and (len(keys) == 1 or months_apart(keys)):
        return _calendar_periods(keys, months, None)
    start, end = own_periods(other[:1])
    span = float(end[0] - start[0])
    return _fixed_periods(keys, span, _stamp_of_weeks(keys, None) if span == SECONDS["week"] else None)


def rhythm(keys: pd.Index) -> Length | None:
    """The step of keys that mostly follow each other at one distance; None if they do not."""
    if months := months_apart(keys):
        return Length(months=months)
    step = _usual_step(keys)
    return Length(span=float(f"{step:.3g}")) if step else None


def look_like_ends(keys: pd.Index) -> bool:
    """Whether times begin one step after a start, as 1:00 to 24:00 do."""
    if len(keys) < 2 or not (are_times(keys) or isinstance(keys, pd.TimedeltaIndex)):
        return False
    clock = _on_clock(_without_jitter(keys))
    step = clock[1] - clock[0]
    if not are_times(keys):
        return bool(np.isclose(clock[0], step, rtol=SLACK))
    if step == DAY:  # from the second day of a month to the first of another
        return bool(clock[0] % DAY == 0 and keys[0].day == 2 and keys[-1].day == 1)
    return bool(step < DAY and clock[0] % DAY == step and clock[-1] % DAY == 0)


def slack(keys: pd.Index) -> Array:
    """How far each simulated key may lie from the observed key that it is meant to be."""
    at = positions(keys)
    steps = np.diff(at)
    if len(steps) == 0:
        return np.array([1.0 if are_dated(keys) else 1e-6 * abs(at[0])])
    step = np.minimum(np.append(steps[0], steps), np.append(steps, steps[-1]))
    if not are_dated(keys):
        fifth_digit = 1e-4 * np.abs(at)
        return np.minimum(SLACK * step, np.maximum(fifth_digit, SLACK * step / 10))
    if np.ptp(at % MINUTE) == 0 and at[0] % 1 == 0:  # such as 23:59:59 on each day, which is no accident
        return np.where(at % MINUTE == 0, np.minimum(SLACK * step, 1), 0)
    return np.minimum(SLACK * step, MINUTE / 2)


def _without_jitter(keys: pd.Index) -> pd.Index:
    """Times that are all about a whole minute, as that minute."""
    if not are_times(keys):
        return keys
    at = positions(keys)
    jitter = at - np.round(at / MINUTE) * MINUTE
    is_jitter = (np.abs(jitter) <= slack(keys)).all()
    return (keys - np.round(jitter * 1e6).astype("timedelta64[us]")).rename(keys.name) if is_jitter else keys


def spelled(periods: Periods, row: int, keys: pd.Index) -> str:
    """The period of one of the `keys` for a message, on their clock."""
    edges = np.array([periods.start[row], periods.end[row]])
    keys = starts(keys)
    if are_numbers(keys):
        return f"{edges[0]:.12g} to {edges[1]:.12g}"
    if not are_dated(keys):
        return " to ".join(map(str, pd.to_timedelta(edges, "s")))
    clock = _times(edges).tz_localize("UTC").tz_convert(keys.tz).tz_localize(None)
    return " to ".join(np.datetime_as_string(clock.to_numpy(), "m")).replace("T", " ")


def _fields(keys: pd.Index) -> tuple[Array, Array, Array]:
    """Of a model's dates: the months since 1970, the day of the month, and the seconds of the day."""
    months = np.array([key[:7] for key in keys], dtype="datetime64[M]").astype(int)
    days = np.array([int(key[8:10]) for key in keys])
    return months, days, pd.to_timedelta([key[11:] for key in keys]).total_seconds().to_numpy()


def real_dates(keys: pd.Index) -> pd.DatetimeIndex:
    """A model's dates in the usual calendar, with NaT for a day that it lacks. A month stays that month."""
    months, days, seconds = _fields(keys)
    first_days = pd.DatetimeIndex(months.astype("datetime64[M]").astype(MOMENT))
    are_months = len(np.unique(months)) == len(keys)
    if are_months and (days == np.array(CALENDARS[keys.name])[months % 12]).all():
        days = first_days.days_in_month.to_numpy()
    dates = moments(_times(positions(first_days) + (days - 1) * DAY + seconds))
    return dates.where(days <= first_days.days_in_month)


def on_model_line(keys: pd.Index) -> pd.DatetimeIndex:
    """A model's dates without a gap between them, as if each of its days since 1970 were a real one."""
    return moments(_times(_model_positions(*_fields(keys), keys.name)))


def in_calendar(periods: Periods, calendar: str) -> Periods:
    """Real `periods` as positions of `on_model_line`. A day that the `calendar` lacks has no length."""
    edges = [
        (times.to_numpy().astype("datetime64[M]").astype(int), times.day, at % DAY)
        for at in periods
        for times in [_times(at)]
    ]
    return Periods(*(_model_positions(*edge, calendar) for edge in edges))


def _model_positions(months: Array, days: Array, seconds: Array, calendar: str) -> Array:
    lengths = np.array(CALENDARS[calendar])
    years, month = np.divmod(months, 12)
    days_before = years * lengths.sum() + (lengths.cumsum() - lengths)[month]
    return days_before * DAY + np.minimum((np.asarray(days) - 1) * DAY + seconds, lengths[month] * DAY)
