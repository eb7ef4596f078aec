"""Lining up one observed series with its simulation: which simulated values does each observation stand for?

The answer is a sparse matrix of weights. Its product with the simulation is the simulated counterpart of each
observation: the value with the same key, an interpolation, or the mean or sum over a period.
"""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from ..files import keys
from ..files.keys import CALENDARS, listed
from ..problem import checks
from ..problem.names import fold
from . import periods
from .periods import DAY, Periods

STANDS_FOR = ("mean", "sum", "instant")

CURE = 'say what an observation is: set stands_for to "mean", "sum" or "instant"'
BY_PLACE = "; to compare them place by place, give one of them as a plain array"
_MAY_BE_RESAMPLED = re.compile(r"\d*(D|W-|SM|B)")  # pandas' frequencies that its dates alone do not show
_COARSER = 1.5  # a step this many times as long as a period tells nothing about it; 25 hours are still a day
_FINER = 0.9  # and one below this share of it is a finer step; 23 hours are still a day


class Mismatch(ValueError):
    """Observations and outputs cannot be lined up as they are."""


class UnrelatedKeys(Mismatch):
    """The keys of the observations are of another kind than those of the outputs."""


class UnsaidTiming(Mismatch):
    """The series can be lined up once the user has said what the observations stand for."""


@dataclass(frozen=True)
class TimeBasis:
    """What the observations of a series stand for in time.

    Attributes
    ----------
    stands_for
        "mean" or "sum" over a period, or "instant". If nothing is said, equal keys are matched.
    period
        The length of the periods, where the keys do not show it.
    stamp
        Whether a time marks the "start" or the "end" of its period, in both series. By default its start.
    """

    stands_for: str | None = None
    period: str | float | None = None
    stamp: str | None = None

    def __post_init__(self) -> None:
        checks.optional(checks.choice, "stands_for", self.stands_for, STANDS_FOR)
        checks.optional(checks.choice, "stamp", self.stamp, ("start", "end"))
        if self.period not in (None, periods.UNTIL_NEXT):
            periods.length_of(self.period)
        if not self.spans_periods and (self.period is not None or self.stamp is not None):
            raise ValueError('period and stamp need stands_for to be "mean" or "sum"')

    @property
    def spans_periods(self) -> bool:
        """Whether an observation belongs to a period, not to a moment."""
        return self.stands_for in ("mean", "sum")


class Way(Enum):
    """What an observation is held against."""

    SAME_KEY = "the simulated value of the same key"
    SAME_DAY = "the simulated value of the same day"
    SAME_PERIOD = "the simulated value of the same period"
    INSTANT = "the simulation at that moment, interpolated where it has no such key"
    MEAN = "the mean of {} simulated values"
    SUM = "the sum of {} simulated values"


class Lining(NamedTuple):
    """The `weights` have a row for each observation, and a column for each simulated value.

    The row of an observation that the simulation does not cover is empty.
    """

    weights: Any
    #: Mask of the observations between the simulation's first and last key.
    inside: Array
    way: Way = Way.SAME_KEY
    #: Those of the observations, if they are means or sums.
    periods: Periods | None = None

    @property
    def matched(self) -> Array:
        """Mask of the observations that the simulation covers."""
        return np.diff(self.weights.indptr) > 0

    @property
    def places(self) -> Array:
        """For each observation, the simulated value that is its counterpart as it stands; -1 if none is."""
        first = self.weights.indptr[:-1]
        single = np.flatnonzero(np.diff(self.weights.indptr) == 1)
        single = single[self.weights.data[first[single]] == 1]
        places = np.full(len(first), -1)
        places[single] = self.weights.indices[first[single]]
        return places

    def simulated(self, values: Array) -> Array:
        """The counterpart of each observation among the simulated `values`; NaN where there is none."""
        return np.where(self.matched, self.weights @ values, np.nan)

    def how(self, rows: Array) -> str:
        """In words, what the observations in some matched `rows` are held against."""
        counts = np.diff(self.weights.indptr)[rows]
        return self.way.value.format(
            counts.min() if np.ptp(counts) == 0 else f"{counts.min()} to {counts.max()}"
        )


def place_by_place(count: int) -> Lining:
    return Lining(sparse.eye_array(count, format="csr"), np.zeros(count, dtype=bool))


def _as_number(name: str) -> str:
    """pandas reads the id 007 as 7, or as 7.0."""
    return re.sub(r"^0*(\d+)(\.0*)?$", r"\1", name)


KEY_FORMS = (str, fold, _as_number)


def partners_of(wanted: Sequence[str], names: Sequence[str], forms: Sequence[Callable[[str], str]]) -> Array:
    """The place of each `wanted` name among `names`, or -1.

    The `forms` are tried in turn. One counts only where it tells a name from all others, on both sides.
    """
    found = dict.fromkeys(wanted, -1)
    for form in forms:
        if min(found.values()) >= 0:
            break
        own, theirs = list(map(form, found)), list(map(form, names))
        counts = Counter([*own, *theirs])
        places = {text: place for place, text in enumerate(theirs) if counts[text] == 2}
        found = {name: places.get(text, -1) if at < 0 else at for (name, at), text in zip(found.items(), own)}
    return np.array([found[name] for name in wanted], dtype=int)


def line_up(
    name: str, observed: pd.Index, simulated: pd.Index, timing: TimeBasis, measured: Array | None = None
) -> Lining:
    """Line up the series `name`. The keys may be in any order, and observed ones may repeat.

    `measured` is the mask of the observed keys that are no gaps; by default all.
    """
    shape = len(observed), len(simulated)
    if len({*keys.levels(observed)[:1], *keys.levels(simulated)[:1]}) > 1:
        raise Mismatch(
            f"the observed keys are {observed.name}, and the simulated ones {simulated.name}; "
            "give the levels the same names on both sides"
        )
    if simulated.has_duplicates:
        if timing.stands_for or not simulated.equals(observed):
            raise Mismatch(
                f"{name}: the simulation has the key {listed(simulated[simulated.duplicated()][:1])} twice"
            )
        return place_by_place(len(observed))
    if any(keys.are_names(own) and own.name not in CALENDARS for own in (observed, simulated)):
        if timing.spans_periods:
            named = observed if keys.are_names(observed) else simulated
            raise Mismatch(f"{name}: a {timing.stands_for} needs dates or numbers, not {listed(named)}")
        return _by_name(observed, simulated)

    if observed.name in CALENDARS and observed.name == simulated.name and _counts_days(observed, timing):
        own, other = map(periods.on_model_line, (observed, simulated))
        lining = line_up(name, own, other, timing, measured)
        return lining._replace(periods=None)  # their edges are no real dates

    own, other, calendar = _comparable(name, observed, simulated, timing)
    rows = _telling_rows(name, own, timing, measured)
    _, first, rank = np.unique(periods.positions(own[rows]), return_index=True, return_inverse=True)
    columns = np.flatnonzero(other.notna())
    columns = columns[np.argsort(periods.positions(other[columns]), kind="stable")]
    lining = _in_order(name, own[rows[first]], other[columns], timing, calendar)
    if lining.way is Way.SAME_KEY and simulated.name in CALENDARS and simulated.name == observed.name:
        return _by_name(observed, simulated)

    found = lining.weights[rank].tocoo()
    inside = np.zeros(len(observed), dtype=bool)
    inside[rows] = lining.inside[rank] & (simulated.name not in CALENDARS)  # which lacks some days
    edges = np.full((2, len(observed)), np.nan)
    if lining.periods:
        edges[:, rows] = np.array(lining.periods)[:, rank]
    weights = sparse_matrix(rows[found.row], columns[found.col], found.data, shape)
    return Lining(weights, inside, lining.way, lining.periods and Periods(*edges))


def _counts_days(observed: pd.Index, timing: TimeBasis) -> bool:
    """Whether a model's dates are instants, or periods whose length is no number of months."""
    if timing.period not in (None, periods.UNTIL_NEXT):
        return not periods.length_of(timing.period).months
    real = periods.real_dates(observed).dropna().sort_values()
    return timing.stands_for == "instant" or timing.spans_periods and not periods.months_apart(real)


def sparse_matrix(rows: Array, columns: Array, weights: Any, shape: tuple[int, int]) -> Any:
    return sparse.csr_array(
        (np.broadcast_to(weights, rows.shape).astype(float), (rows, columns)), shape=shape
    )


def _by_name(observed: pd.Index, simulated: pd.Index) -> Lining:
    found = partners_of(keys.spelled(observed), keys.spelled(simulated), KEY_FORMS)
    rows = np.flatnonzero(found >= 0)
    weights = sparse_matrix(rows, found[rows], 1, (len(observed), len(simulated)))
    return Lining(weights, np.zeros(len(observed), dtype=bool))


def _comparable(
    name: str, observed: pd.Index, simulated: pd.Index, timing: TimeBasis
) -> tuple[pd.Index, pd.Index, str | None]:
    """Both as keys of one kind; and the model's calendar, if the simulated ones count its days."""
    calendar = None
    if observed.name in CALENDARS:
        observed = periods.real_dates(observed)
    if simulated.name in CALENDARS:
        real = periods.real_dates(simulated)
        if timing.spans_periods and not periods.months_apart(real.dropna().sort_values()):
            calendar, real = simulated.name, periods.on_model_line(simulated)
        simulated = real
    observed, simulated = _like(observed, simulated), _like(simulated, observed)
    own, other = keys.starts(observed), keys.starts(simulated)
    if own.dtype.kind != other.dtype.kind:
        elapsed = keys.are_dated(own) or keys.are_dated(other)
        cure = 'in a study, elapsed times take a format such as "days since 2001-01-01"'
        cure = cure if elapsed else 'name the numbers after their unit, such as "hours"'
        raise UnrelatedKeys(
            f"{name}: the observations have keys like {listed(observed[:1])}, "
            f"but the simulation has keys like {listed(simulated[:1])}; {cure}{BY_PLACE}"
        )
    counted = {index.name for index in (own, other) if not keys.levels(index)}
    counted = {"years" if unit == keys.WATER_YEARS else unit for unit in counted}  # a model's may be such
    if keys.are_numbers(own) and len(counted - {None, keys.ROWS}) > 1:
        raise Mismatch(
            f"{name}: the observed keys count {own.name}, and the simulated ones {other.name}; "
            'give both one unit, or make dates of them: in a study, by a format like "days since 2001-01-01"'
        )
    if keys.are_dated(own) and (own.tz is None) != (other.tz is None):
        has, lacks = ("observed", "simulated") if own.tz else ("simulated", "observed")
        raise Mismatch(
            f"{name}: the {has} times have a time zone, and the {lacks} ones have none; "
            f"set the zone of the {lacks} file, or use tz_localize in pandas"
        )
    return observed, simulated, calendar


def _like(own: pd.Index, other: pd.Index) -> pd.Index:
    """Numbers as years beside dates, and as elapsed times beside those."""
    if keys.are_dated(other):
        return keys.as_years(own)
    seconds = periods.SECONDS.get(str(own.name).removesuffix("s")) if keys.are_numbers(own) else None
    if seconds and isinstance(other, pd.TimedeltaIndex):
        return pd.to_timedelta(own.to_numpy() * seconds, "s")
    return own


def _telling_rows(name: str, observed: pd.Index, timing: TimeBasis, measured: Array | None) -> Array:
    """The observed rows whose keys show the series' step.

    The keys of gaps help with that. But where a monthly series shares a table with a daily one, they mislead.
    """
    rows = np.flatnonzero(observed.notna())
    if measured is None or measured.all() or timing.period == periods.UNTIL_NEXT:
        return rows
    filled = rows[measured[rows]]
    if len(filled) < 2 or keys.are_periods(observed):
        return rows
    own, of_all = (periods.rhythm(observed[some].unique().sort_values()) for some in (filled, rows))
    if own is None or own == of_all:
        return rows
    if of_all is not None and timing.spans_periods and timing.period is None:
        raise _unclear_period(name, observed[filled], timing)
    return filled


def _in_order(
    name: str, observed: pd.Index, simulated: pd.Index, timing: TimeBasis, calendar: str | None
) -> Lining:
    """For different keys in rising order, as are those of the functions below."""
    shape = len(observed), len(simulated)
    at = periods.positions(observed)
    if timing.spans_periods:
        own, steps = _periods_and_steps(name, observed, simulated, timing)
        overlaps = _overlaps(periods.in_calendar(own, calendar) if calendar else own, steps, timing)
        weights = sparse_matrix(*overlaps, shape)
        # A period at an end of the simulation may reach beyond it, so the covered ones set the limits.
        way = Way.MEAN if timing.stands_for == "mean" else Way.SUM
        return Lining(weights, _within(at, at[overlaps[0]]), way, own)

    inside = _within(at, periods.positions(simulated))
    if timing.stands_for:
        for index in (observed, simulated):  # a month or a year may be written for its first moment
            if isinstance(index, pd.IntervalIndex) or keys.are_periods(index) and index.freqstr[0] in "WQ":
                raise Mismatch(f"{name}: {listed(index)} are periods, and no instants")
        return Lining(
            sparse_matrix(*_interpolated(*map(keys.starts, (observed, simulated))), shape),
            inside,
            Way.INSTANT,
        )
    observed, simulated = map(_days_as_dates, (observed, simulated))
    _refuse_possible_periods(name, observed, simulated)
    if keys.are_periods(observed) or keys.are_periods(simulated):
        rows, columns, own = _equal_periods(name, observed, simulated)
        return Lining(sparse_matrix(rows, columns, 1, shape), _within(at, at[rows]), Way.SAME_PERIOD, own)
    if _meet_by_day(observed, simulated):
        return Lining(sparse_matrix(*_equal_days(observed, simulated), 1, shape), inside, Way.SAME_DAY)
    return Lining(sparse_matrix(*_equal_keys(observed, simulated), 1, shape), inside)


def _within(at: Array, limits: Array) -> Array:
    return (limits.min(initial=np.inf) <= at) & (at <= limits.max(initial=-np.inf))


def _days_as_dates(own: pd.Index) -> pd.Index:
    return keys.starts(own) if isinstance(own, pd.PeriodIndex) and own.freqstr == "D" else own


def _refuse_possible_periods(name: str, observed: pd.Index, simulated: pd.Index) -> None:
    """A month's or a day's value must not be held against the first moment of a finer simulation."""
    if len(simulated) < 2 or not (keys.are_dated(observed) or keys.are_periods(observed)):
        return
    # Readings with a time of day are instants, unless it is midnight or noon, as files write for a date.
    may_be_months = keys.are_periods(observed) or periods.could_be_dates(observed)
    months = periods.months_apart(observed) if may_be_months else 0
    if months:
        what, length = "years" if months % 12 == 0 else "months", months * periods.SHORTEST_MONTH
    elif keys.are_periods(observed):
        what, length = "periods", np.ptp(periods.own_periods(observed[:1]))
    elif _MAY_BE_RESAMPLED.match(observed.name or "") and DAY in np.diff(periods.positions(simulated)):
        warnings.warn(
            f"{name}: the observed dates have the frequency {observed.name}, and each is compared with the "
            f"simulation on that day alone; if pandas has resampled them, {CURE}",
            stacklevel=1,
        )
        return
    elif (
        keys.are_dates(observed)
        or keys.is_at_midnight(observed)
        and DAY in np.diff(periods.positions(observed))
    ):
        what, length = "days", DAY  # spreadsheets write a day as its midnight
    else:
        return
    steps = np.diff(periods.positions(simulated))
    if steps[: max(1, len(steps) - 1)].min() < _FINER * length:  # the last step may be cut short
        raise UnsaidTiming(
            f"{name}: the observed keys ({listed(observed)}) could stand for whole {what}, and the "
            f"simulation has a finer step ({listed(simulated)}); {CURE}"
        )


def _equal_periods(name: str, observed: pd.Index, simulated: pd.Index) -> tuple[Array, Array, Periods]:
    """The rows of the observed periods that the simulation has, its rows, and all observed periods."""
    named = observed if keys.are_periods(observed) else simulated
    own = periods.periods_like(observed, named)
    is_coarser = periods.months_apart(simulated) > periods.months_apart(named)
    steps = periods.simulated_steps(simulated, None) if is_coarser else periods.periods_like(simulated, named)
    nearest = np.searchsorted((steps.start[1:] + steps.start[:-1]) / 2, own.start)
    off = np.abs(np.array(steps)[:, nearest] - own).max(axis=0)
    rows = np.flatnonzero(off <= periods.SLACK / 10 * (own.end - own.start))
    overlap = own.start[0] < steps.end[-1] and steps.start[0] < own.end[-1]
    is_finer = np.any(np.diff(own.start) < _FINER * (own.end - own.start)[:-1])
    if is_finer or overlap and not len(rows):
        first = "" if is_finer else f", the first for {periods.spelled(own, 0, observed)},"
        raise UnsaidTiming(
            f"{name}: the observed keys ({listed(observed)}){first} stand for other periods than the "
            f"simulated ones, such as {periods.spelled(steps, nearest[0], simulated)}; {CURE}"
        )
    return rows, nearest[rows], own


def _meet_by_day(observed: pd.Index, simulated: pd.Index) -> bool:
    """Whether one series has dates, and the other has one value a day at most, with its time of day."""
    if not keys.are_dated(observed) or keys.are_dates(observed) == keys.are_dates(simulated):
        return False
    timed = observed if keys.are_times(observed) else simulated
    clock = timed.tz_localize(None)
    is_jitter = (abs(clock - clock.round("D")) < pd.Timedelta(minutes=1)).all() and not periods.is_daily(
        timed
    )
    return clock.normalize().is_unique and not is_jitter and not keys.is_at_midnight(timed)


def _equal_days(observed: pd.Index, simulated: pd.Index) -> tuple[Array, Array]:
    """The rows of the observations whose day the simulation has, and its rows. The dates' clock counts."""
    dated, timed = (observed, simulated) if keys.are_dates(observed) else (simulated, observed)
    clock = timed if dated.tz is None else timed.tz_convert(dated.tz)
    days = dated.tz_localize(None).normalize().get_indexer(clock.tz_localize(None).normalize())
    days, times = np.unique(days, return_index=True)
    days, times = days[days >= 0], times[days >= 0]
    return (days, times) if dated is observed else (times, days)


def _equal_keys(observed: pd.Index, simulated: pd.Index) -> tuple[Array, Array]:
    """The rows of the observed keys that the simulation has, but for their last digits, and its rows."""
    wanted = periods.positions(observed)
    at = periods.positions(simulated)
    nearest = np.searchsorted((at[1:] + at[:-1]) / 2, wanted)
    distance = np.abs(at[nearest] - wanted)
    equal = distance <= periods.slack(simulated)[nearest]
    if keys.are_numbers(observed):  # whole numbers, such as those of wells, have no last digits
        equal &= (distance == 0) | (wanted % 1 != 0) | (at[nearest] % 1 != 0)
    return np.flatnonzero(equal), nearest[equal]


def _interpolated(observed: pd.Index, simulated: pd.Index) -> tuple[Array, Array, Array]:
    """The rows, the columns and the weights."""
    wanted = periods.positions(observed)
    at = periods.positions(simulated)
    equal, same = _equal_keys(observed, simulated)
    between = np.setdiff1d(np.flatnonzero((at[0] < wanted) & (wanted < at[-1])), equal)
    after = np.searchsorted(at, wanted[between])
    share = (wanted[between] - at[after - 1]) / (at[after] - at[after - 1])
    rows = np.concatenate([equal, between, between])
    columns = np.concatenate([same, after - 1, after])
    return rows, columns, np.concatenate([np.ones(len(equal)), 1 - share, share])


def _unclear_period(name: str, observed: pd.Index, timing: TimeBasis) -> UnsaidTiming:
    example = "a number" if keys.are_numbers(observed) else '"day", "7 days", "3 months", "year"'
    return UnsaidTiming(
        f"{name}: the keys {listed(observed)} do not show how long the period of a {timing.stands_for} is; "
        f'set period to {example}, or to "{periods.UNTIL_NEXT}" if each lasts until the next'
    )


def unsaid_stamp(name: str, simulated: pd.Index, timing: TimeBasis) -> UnsaidTiming:
    """The error for a simulation whose times may mark either end of their steps."""
    first = "" if timing.spans_periods else 'set stands_for to "mean" or "sum", and '
    return UnsaidTiming(
        f"{name}: the simulated times ({listed(simulated)}) seem to mark the ends of their steps; "
        f'{first}set stamp to "end" if they do, or else to "start"'
    )


def _are_first_days(own: pd.Index) -> bool:
    """Climate models date a month by the midnight at which it is over, and pandas makes a date of that."""
    return keys.are_dates(own) and len(own) > 1 and bool((own.day == 1).all())


def question_midnights(observed: pd.Index, timing: TimeBasis) -> None:
    """A file shows whether it holds dates or midnights, but an index of pandas does not."""
    if (
        timing.stamp == "end"
        and keys.are_dates(observed)
        and DAY in np.abs(np.diff(periods.positions(observed)))
    ):
        warnings.warn(
            'each observed midnight is taken as the date of the day that it begins, even with stamp="end"; '
            'if it ends its day, move the index back by one day; to_period("D") then settles it',
            stacklevel=1,
        )


def _periods_and_steps(
    name: str, observed: pd.Index, simulated: pd.Index, timing: TimeBasis
) -> tuple[Periods, Periods]:
    try:
        own = periods.observed_periods(observed, timing.period, timing.stamp)
    except periods.UnclearPeriod:
        raise _unclear_period(name, observed, timing) from None
    except ValueError as error:
        raise Mismatch(f"{name}: {error}") from None
    if timing.stamp is None and periods.look_like_ends(simulated):
        raise unsaid_stamp(name, simulated, timing)
    if timing.stamp == "end" and keys.are_periods(observed) and _are_first_days(simulated):
        warnings.warn(
            f'{name}: with stamp="end", each first of a month ends the step before it', stacklevel=1
        )
        simulated = keys.moments(simulated, are_times=True)
    elif timing.stamp == "end" and keys.are_dates(simulated):
        midnights = keys.moments(simulated, are_times=True)
        if periods.look_like_ends(midnights) and (
            keys.are_periods(observed) or periods.months_apart(observed)
        ):
            warnings.warn(
                f'{name}: with stamp="end", each simulated midnight ends the day before it', stacklevel=1
            )
            simulated = midnights
    try:
        steps = periods.simulated_steps(simulated, timing.stamp)
    except periods.UnclearPeriod:
        raise Mismatch(f"{name}: a simulation of one value has no {timing.stands_for}") from None
    begin_at_keys = [
        np.array_equal(p.start, periods.positions(k)) for p, k in ((own, observed), (steps, simulated))
    ]
    if timing.stamp == "end" and all(begin_at_keys) and keys.are_dates(simulated):
        warnings.warn(
            f'{name}: stamp="end" changes nothing, since a date names its own day; if the simulated dates '
            f"({listed(simulated)}) are the midnights at which their steps end, move them back by one step",
            stacklevel=1,
        )
    return own, steps


def _overlaps(own: Periods, steps: Periods, timing: TimeBasis) -> tuple[Array, Array, Array]:
    """The rows, the columns and the weights. Each step counts by the time that it shares with a period.

    A period that the steps do not cover has no weights.
    """
    start, end = own
    step_lengths = steps.end - steps.start
    first = np.searchsorted(steps.end, start, side="right")
    counts = np.maximum(np.searchsorted(steps.start, end) - first, 0)
    rows = np.repeat(np.arange(len(start)), counts)
    columns = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first, counts)

    shared = np.minimum(end[rows], steps.end[columns]) - np.maximum(start[rows], steps.start[columns])
    length = (end - start)[rows]
    slack = periods.SLACK * np.minimum(step_lengths[columns], length)
    counted = (shared > slack) & (step_lengths[columns] < _COARSER * length)
    rows, columns, shared, slack = (part[counted] for part in (rows, columns, shared, slack))

    covered_time = np.bincount(rows, shared, len(start))
    allowance = np.zeros(len(start))
    np.maximum.at(allowance, rows, 2 * slack)  # at both ends
    covered = (end - start - covered_time <= allowance)[rows]
    if timing.stands_for == "mean":
        weights = shared / covered_time[rows]
    else:
        weights = np.where(step_lengths[columns] - shared <= slack, 1, shared / step_lengths[columns])
    return rows[covered], columns[covered], weights[covered]
