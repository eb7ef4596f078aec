"""The periods that keys stand for: those of observed means and sums, and the steps of a simulation.

The functions take keys in rising order. They work on *positions*: seconds since 1970 in UTC for dates and
times, and the numbers themselves otherwise.
"""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import timezone
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..files.keys import MOMENT, Keys, Resolution

MINUTE = 60
DAY = 86_400
#: A key may be off by this share of a step, because its last digits were rounded or summed up.
SLACK = 0.01
#: The `period` of observations that each last until the next one.
UNTIL_NEXT = "next"

_SECONDS = {"second": 1, "minute": MINUTE, "hour": 3600, "day": DAY, "week": 7 * DAY}
_MONTHS = {"month": 1, "year": 12}
_PERIOD_TEXT = re.compile(rf"([1-9]\d{{0,3}})?\s*({'|'.join(_SECONDS | _MONTHS)})s?")
_MIDDLE_DAYS = (14, 15, 16, 17)  # on which files date a month by its middle
_EPOCH = np.datetime64(0, "us")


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
        count = int(found[1] or 1)
        unit = found[2]
        return (
            Length(months=count * _MONTHS[unit]) if unit in _MONTHS else Length(span=count * _SECONDS[unit])
        )
    if isinstance(period, int | float) and not isinstance(period, bool) and 0 < period < np.inf:
        return Length(span=float(period))
    raise ValueError(
        f'period must be like "day", "month" or "6 hours", or "{UNTIL_NEXT}", or for keys that are numbers '
        f"a number above zero; got {period!r}"
    )


def positions(keys: Keys) -> Array:
    """The position of each key."""
    return _seconds(keys.values) if keys.resolution.is_dated else keys.values


def _seconds(moments: Array) -> Array:
    return (moments.astype(MOMENT) - _EPOCH) / np.timedelta64(1, "s")


def _moments(seconds: Array) -> Array:
    return _EPOCH + np.round(seconds * 1e6).astype("timedelta64[us]")


def _on_clock(keys: Keys) -> Array:
    """Positions as the keys' own clock shows them."""
    return _seconds(keys.clock) if keys.resolution.is_dated else keys.values


def _off_clock(clock: Array, keys: Keys) -> Array:
    """The positions at which the clock of `keys` shows `clock`."""
    if keys.zone is None or keys.offsets is None:
        return clock
    if isinstance(keys.zone, timezone):  # only the offsets are known: that of the nearest key holds
        own = _on_clock(keys)
        nearest = np.searchsorted((own[1:] + own[:-1]) / 2, clock)
        return clock - keys.offsets[nearest] / np.timedelta64(1, "s")
    return np.array([moment.replace(tzinfo=keys.zone).timestamp() for moment in _moments(clock).tolist()])


def is_daily(keys: Keys) -> bool:
    """Whether the keys are dates, or times of which the clock shows the same each day."""
    return keys.resolution.is_dated and np.ptp(_on_clock(keys) % DAY) == 0


def is_at_midnight(keys: Keys) -> bool:
    """Whether the keys are dates, or times that are all midnight."""
    return keys.resolution.is_dated and not (_on_clock(keys) % DAY).any()


def could_be_dates(keys: Keys) -> bool:
    """Whether the keys are dates, or times at midnight and noon, which files write for dates."""
    return keys.resolution.is_dated and not (_on_clock(keys) % (DAY / 2)).any()


def _days_of_month(clock: Array) -> Array:
    return (clock.astype("datetime64[D]") - clock.astype("datetime64[M]")).astype(int) + 1


def _are_last_days(keys: Keys) -> bool:
    return bool((_days_of_month(keys.clock + np.timedelta64(1, "D")) == 1).all())


def months_apart(keys: Keys) -> int:
    """How many months each key could stand for, or 0 if they do not look like months or years.

    Files date a month by its first day, its last day or its middle.
    """
    if keys.resolution in (Resolution.YEAR, Resolution.MONTH):
        return 12 if keys.resolution is Resolution.YEAR else 1
    if not keys.resolution.is_dated or len(keys) < 2:
        return 0
    steps = np.diff(keys.clock.astype("datetime64[M]").astype(int))
    days = _days_of_month(keys.clock)
    at_an_end = is_daily(keys) and ((days == 1).all() or _are_last_days(keys))
    if steps.min() < 1 or not (at_an_end or np.isin(days, _MIDDLE_DAYS).all()):
        return 0
    return int(np.gcd.reduce(steps))


def _calendar_periods(keys: Keys, months: int, marks_end: bool) -> Periods:
    month = keys.clock.astype("datetime64[M]")
    days = _days_of_month(keys.clock)
    into_month = keys.clock - month
    if marks_end and (days == 1).all():
        first = month - months
    elif _are_last_days(keys):
        first = month + 1 - months
        into_month = np.timedelta64(0, "s")
    elif np.ptp(days) > 0 or np.isin(days, _MIDDLE_DAYS).all():  # somewhere within their periods
        first = month - month.astype(int) % months
        into_month = np.timedelta64(0, "s")
    else:
        first = month
        into_month = into_month if days[0] > 1 else np.timedelta64(0, "s")
    edges = (_seconds(edge.astype(MOMENT) + into_month) for edge in (first, first + months))
    return Periods(*(_off_clock(edge, keys) for edge in edges))


def _fixed_periods(keys: Keys, span: float, stamp: str | None) -> Periods:
    clock = _on_clock(keys)
    if stamp == "end":
        # A date names a whole day, which is then the last of its period.
        before = span - DAY if keys.resolution is Resolution.DAY and span >= DAY else span
    else:
        before = span / 2 if _are_midpoints(keys, span) else 0.0
    if keys.resolution.is_dated and span % DAY == 0:  # a day is 23 or 25 hours long when the clocks change
        return Periods(_off_clock(clock - before, keys), _off_clock(clock - before + span, keys))
    return Periods(positions(keys) - before, positions(keys) - before + span)


def _are_midpoints(keys: Keys, span: float) -> bool:
    """Whether times lie at noon of each day, as in files that date a daily mean by its middle."""
    return (
        keys.resolution is Resolution.TIME and span == DAY and bool((_on_clock(keys) % DAY == DAY / 2).all())
    )


def _until_next(keys: Keys, stamp: str | None) -> Periods:
    """The one period that no other key closes is as long as its neighbour."""
    if len(keys) < 2:
        raise UnclearPeriod
    at = positions(keys)
    if stamp != "end":
        return Periods(at, np.append(at[1:], 2 * at[-1] - at[-2]))
    if keys.resolution is Resolution.DAY:
        at = _off_clock(_on_clock(keys) + DAY, keys)
    from_zero = keys.resolution is Resolution.NUMBER and 0 < at[0] <= 2 * (at[1] - at[0])
    first = 0.0 if from_zero else 2 * at[0] - at[1]  # a model's own time starts at zero
    return Periods(np.append(first, at[:-1]), at)


def _steps(keys: Keys) -> Array:
    return np.diff(_on_clock(keys) if is_daily(keys) else positions(keys))


def _even_step(keys: Keys) -> float | None:
    """The step of keys that lie on an even grid, in which some may be absent."""
    steps = _steps(keys)
    if len(steps) == 0:
        return None
    step = float(np.median(steps[steps < steps.min() * (1 + 4 * SLACK)]))
    return step if np.abs(steps / step - np.round(steps / step)).max() <= 2 * SLACK else None


def observed_periods(keys: Keys, period: str | float | None, stamp: str | None) -> Periods:
    """The period of each observed mean or sum. `stamp` says which end of its period a time marks."""
    marks_end = stamp == "end" and keys.resolution is Resolution.TIME
    if period == UNTIL_NEXT:
        return _until_next(keys, stamp)
    length = _evident_length(keys) if period is None else length_of(period)
    if period is not None and isinstance(period, str) != keys.resolution.is_dated:
        wanted = 'a length of time, such as "7 days"' if keys.resolution.is_dated else "a number"
        raise ValueError(f"period must be {wanted} for keys like {keys.spelled(0)}, got {period!r}")
    if length.months:
        return _calendar_periods(keys, length.months, marks_end)
    return _fixed_periods(keys, length.span, stamp)


def _evident_length(keys: Keys) -> Length:
    if months := months_apart(keys):
        if months not in (1, 12) and not _are_quarters(keys, months):
            raise UnclearPeriod  # they may be single months, with others absent between them
        return Length(months=months)
    step = _even_step(keys)
    if keys.resolution is Resolution.DAY:
        # Dates a week apart may be weekly means, or the means of one day in each week.
        step = DAY if len(keys) == 1 or step == DAY else None
    if step is None:
        raise UnclearPeriod
    return Length(span=step)


def _are_quarters(keys: Keys, months: int) -> bool:
    """Whether keys that lie multiples of `months` apart are successive quarters, three of them at least."""
    steps = np.diff(keys.clock.astype("datetime64[M]").astype(int))
    return months == 3 and bool(np.count_nonzero(steps == months) >= 2)


def simulated_steps(keys: Keys, stamp: str | None) -> Periods:
    """The period for which each simulated value holds."""
    keys = _without_jitter(keys)
    if months := months_apart(keys):
        return _calendar_periods(keys, months, stamp == "end" and keys.resolution is Resolution.TIME)
    if keys.resolution is Resolution.DAY and len(keys) == 1:
        return _fixed_periods(keys, DAY, stamp)
    step = _usual_step(keys)
    if step is None:
        return _until_next(keys, stamp)
    steps = _fixed_periods(keys, step, stamp)
    touching = np.abs(steps.start[1:] - steps.end[:-1]) <= 2 * SLACK * step
    steps.end[:-1][touching] = steps.start[1:][touching]
    return steps


def _usual_step(keys: Keys) -> float | None:
    """Where most steps are the shortest, the longer ones are rows that are absent. Otherwise steps vary."""
    step = _even_step(keys)
    return step if step and np.mean(_steps(keys) < 1.5 * step) > 0.5 else None


def rhythm(keys: Keys) -> Length | None:
    """The step of keys that mostly follow each other at one distance; None if they do not."""
    if months := months_apart(keys):
        return Length(months=months)
    step = _usual_step(keys)
    return Length(span=float(f"{step:.3g}")) if step else None


def look_like_ends(keys: Keys) -> bool:
    """Whether times run from one step after a midnight to another midnight, as 1:00 to 24:00 do."""
    if keys.resolution is not Resolution.TIME or len(keys) < 2:
        return False
    clock = _on_clock(_without_jitter(keys))
    step = clock[1] - clock[0]
    return step < DAY and clock[0] % DAY == step and clock[-1] % DAY == 0


def steps_vary(keys: Keys) -> bool:
    """Whether a simulation has steps of no fixed length, as a solver chooses them."""
    return keys.resolution is not Resolution.NAME and rhythm(keys) is None


def slack(keys: Keys) -> Array:
    """How far each simulated key may lie from the observed key that it is meant to be."""
    at = positions(keys)
    steps = np.diff(at)
    if len(steps) == 0:
        return np.array([1.0 if keys.resolution.is_dated else 1e-6 * abs(at[0])])
    step = np.minimum(np.append(steps[0], steps), np.append(steps, steps[-1]))
    if not keys.resolution.is_dated:
        fifth_digit = 1e-4 * np.abs(at)
        return np.minimum(SLACK * step, np.maximum(fifth_digit, SLACK * step / 10))
    if np.ptp(at % MINUTE) == 0 and at[0] % 1 == 0:  # such as 23:59:59 on each day, which is no accident
        return np.where(at % MINUTE == 0, np.minimum(SLACK * step, 1), 0)
    return np.minimum(SLACK * step, MINUTE / 2)


def _without_jitter(keys: Keys) -> Keys:
    """Times that are all about a whole minute, as that minute."""
    if keys.resolution is not Resolution.TIME:
        return keys
    at = positions(keys)
    whole = np.round(at / MINUTE) * MINUTE
    return replace(keys, values=_moments(whole)) if (np.abs(whole - at) <= slack(keys)).all() else keys


def spelled(periods: Periods, row: int, keys: Keys) -> str:
    """The period of one of the `keys` for a message, on their clock."""
    edges = np.array([periods.start[row], periods.end[row]])
    if not keys.resolution.is_dated:
        return f"{edges[0]:.12g} to {edges[1]:.12g}"
    ahead = _on_clock(keys)[row] - positions(keys)[row]
    start, end = (str(edge).replace("T", " ") for edge in _moments(edges + ahead).astype("datetime64[m]"))
    return f"{start} to {end}"
