"""Lining up one observed series with its simulation: which simulated values does each observation stand for?

The answer is a sparse matrix of weights. Its product with the simulation is the simulated counterpart of each
observation: the value with the same key, an interpolation, or the mean or sum over a period.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._typing import Array
from ..files.keys import MOMENT, Keys, Resolution
from ..files.text import fold
from ..problem import checks
from . import periods
from .key_texts import listed

STANDS_FOR = ("mean", "sum", "instant")
_CURE = 'say what an observation is: set stands_for to "mean", "sum" or "instant"'
_YEARS = (1000, 9999)  # whole numbers between these are years, where the other series has dates
_COARSER = 1.5  # a step this many times as long as a period tells nothing about it; 25 hours are still a day
_HALF_A_DAY = np.timedelta64(12, "h")
_MINUTE = np.timedelta64(1, "m")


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
    SAME_PERIOD = "the simulated value of the same month or year"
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

    def without_interpolation(self) -> Lining:
        """Only the observations that have a simulated value of their own stay matched."""
        weights = sparse.csr_array(self.weights * (self.places >= 0)[:, None])
        weights.eliminate_zeros()
        return self._replace(weights=weights, inside=np.zeros_like(self.inside))

    def how(self, rows: Array) -> str:
        """In words, what the observations in some matched `rows` are held against."""
        counts = np.diff(self.weights.indptr)[rows]
        return self.way.value.format(
            counts.min() if np.ptp(counts) == 0 else f"{counts.min()} to {counts.max()}"
        )


def line_up(
    name: str, observed: Keys, simulated: Keys, timing: TimeBasis, measured: Array | None = None
) -> Lining:
    """Line up the series `name`. The keys may be in any order, and observed ones may repeat.

    `measured` is the mask of the observed keys that are no gaps; by default all.
    """
    observed, simulated = _comparable(name, observed, simulated)
    inside = np.zeros(len(observed), dtype=bool)
    if observed.resolution is Resolution.NAME:
        if timing.spans_periods:
            raise Mismatch(f"{name}: a {timing.stands_for} needs dates or numbers, not {listed(observed)}")
        return Lining(_by_name(observed, simulated), inside, Way.SAME_KEY)

    rows = telling_rows(name, observed, timing, measured)
    _, first, rank = np.unique(observed.values[rows], return_index=True, return_inverse=True)
    _, columns = np.unique(simulated.values, return_index=True)
    in_order = observed.take(rows[first]), simulated.take(columns)
    way = _way(name, *in_order, timing)
    found = _weights(name, *in_order, timing, way)[rank].tocoo()
    weights = _matrix(rows[found.row], columns[found.col], found.data, observed, simulated)
    return Lining(weights, _inside(weights, observed, simulated, timing), way)


def whole_lining(observed: Keys, simulated: Keys, timing: TimeBasis, measured: Array) -> Lining:
    """As `line_up`, for a series without a name, of which the simulation must cover every observation."""
    name = "the series"
    lining = line_up(name, observed, simulated, timing, measured)
    if len(absent := np.flatnonzero(measured & ~lining.matched)):
        raise Mismatch(f"simulated {lacking(name, observed, simulated, lining, absent)}")
    return lining


def telling_rows(name: str, observed: Keys, timing: TimeBasis, measured: Array | None) -> Array:
    """The observed rows whose keys show the series' step.

    The keys of gaps help with that. But where a monthly series shares a table with a daily one, they mislead.
    """
    rows = np.arange(len(observed))
    if measured is None or measured.all() or timing.period == periods.UNTIL_NEXT:
        return rows
    if np.count_nonzero(measured) < 2:
        return rows
    own, of_all = (periods.rhythm(_in_order(observed.take(some))) for some in (rows[measured], rows))
    if own is None or own == of_all:
        return rows
    if of_all is not None and timing.spans_periods and timing.period is None:
        raise _unclear_period(name, observed.take(rows[measured]), timing)
    return rows[measured]


def _in_order(keys: Keys) -> Keys:
    return keys.take(np.unique(keys.values, return_index=True)[1])


def _inside(weights: Any, observed: Keys, simulated: Keys, timing: TimeBasis) -> Array:
    """A period at an end of the simulation may reach beyond it, so there the matched ones set the limits."""
    limits = observed.values[np.diff(weights.indptr) > 0] if timing.spans_periods else simulated.values
    if len(limits) == 0:
        return np.zeros(len(observed), dtype=bool)
    return (limits.min() <= observed.values) & (observed.values <= limits.max())


def lacking(name: str, observed: Keys, simulated: Keys, lining: Lining, rows: Array) -> str:
    """What to say when the simulation does not cover the observations in some `rows`."""
    over_periods = lining.way in (Way.MEAN, Way.SUM)
    text = (
        f"lacks {len(rows):,} observed {'periods' if over_periods else 'keys'} of {name}: "
        f"{listed(observed.take(rows))}; it has {listed(simulated)}"
    )
    if lining.way is Way.SAME_KEY and lining.inside[rows].any():
        return f"{text}; if the steps differ, {_CURE}"
    if over_periods and not lining.matched.any():
        return f"{text}; its steps must cover each period, and be no longer than one"
    if over_periods and simulated.resolution in (Resolution.TIME, Resolution.NUMBER):
        return f"{text}; stamp says whether these mark the starts or the ends of their steps"
    return text


def _comparable(name: str, observed: Keys, simulated: Keys) -> tuple[Keys, Keys]:
    if simulated.resolution.is_dated:
        observed = as_years(observed)
    if observed.resolution.is_dated:
        simulated = as_years(simulated)
    kinds = {"dated" if keys.resolution.is_dated else keys.resolution for keys in (observed, simulated)}
    if len(kinds) > 1:
        elapsed = kinds == {"dated", Resolution.NUMBER}
        cure = '; in a study, elapsed times take a format such as "days since 2001-01-01"' if elapsed else ""
        raise UnrelatedKeys(
            f"{name}: the observations have keys like {observed.spelled(0)}, "
            f"but the simulation has keys like {simulated.spelled(0)}{cure}"
        )
    if observed.unit and simulated.unit and observed.unit != simulated.unit:
        raise Mismatch(
            f"{name}: the observed keys count {observed.unit}, and the simulated ones {simulated.unit}; "
            'give both one unit, or make dates of them: in a study, by a format like "days since 2001-01-01"'
        )
    if (observed.zone is None) != (simulated.zone is None):
        has, lacks = ("observed", "simulated") if observed.zone else ("simulated", "observed")
        raise Mismatch(
            f"{name}: the {has} times have a time zone, and the {lacks} ones have none; "
            f"set the zone of the {lacks} file, or use tz_localize in pandas"
        )
    return observed, simulated


def as_years(keys: Keys) -> Keys:
    """Numbers that could all be years, as years. Other keys stay."""
    if keys.resolution is not Resolution.NUMBER:
        return keys
    if (keys.values % 1).any() or keys.values.min() < _YEARS[0] or keys.values.max() > _YEARS[1]:
        return keys
    years = (keys.values.astype(int) - 1970).astype("datetime64[Y]")
    return replace(keys, values=years.astype(MOMENT), resolution=Resolution.YEAR)


def _matrix(rows: Array, columns: Array, weights: Any, observed: Keys, simulated: Keys) -> Any:
    weights = np.broadcast_to(weights, rows.shape).astype(float)
    return sparse.csr_array((weights, (rows, columns)), shape=(len(observed), len(simulated)))


def _by_name(observed: Keys, simulated: Keys) -> Any:
    """Letter case and spacing count only where they tell two names apart."""
    places = {fold(name): place for place, name in enumerate(simulated.values)}
    exact = {name: place for place, name in enumerate(simulated.values)}
    found = np.array([exact.get(name, places.get(fold(name), -1)) for name in observed.values], dtype=int)
    rows = np.flatnonzero(found >= 0)
    return _matrix(rows, found[rows], 1, observed, simulated)


def _way(name: str, observed: Keys, simulated: Keys, timing: TimeBasis) -> Way:
    """For keys in rising order, as are those of the functions below."""
    if timing.stands_for:
        return {"mean": Way.MEAN, "sum": Way.SUM, "instant": Way.INSTANT}[timing.stands_for]
    _refuse_possible_periods(name, observed, simulated)
    if _are_the_same_periods(observed, simulated):
        return Way.SAME_PERIOD
    return Way.SAME_DAY if _meet_by_day(observed, simulated) else Way.SAME_KEY


def _weights(name: str, observed: Keys, simulated: Keys, timing: TimeBasis, way: Way) -> Any:
    match way:
        case Way.MEAN | Way.SUM:
            return _over_periods(name, observed, simulated, timing)
        case Way.SAME_PERIOD:
            return _over_periods(name, observed, simulated, TimeBasis("mean"))
        case Way.INSTANT:
            return _interpolated(observed, simulated)
        case Way.SAME_DAY:
            return _matrix(*_equal_days(observed, simulated), 1, observed, simulated)
        case Way.SAME_KEY:
            return _matrix(*_equal_keys(observed, simulated), 1, observed, simulated)


def _meet_by_day(observed: Keys, simulated: Keys) -> bool:
    """Whether one series has dates, and the other has one value a day at most, with its time of day."""
    if {observed.resolution, simulated.resolution} != {Resolution.DAY, Resolution.TIME}:
        return False
    timed = observed if observed.resolution is Resolution.TIME else simulated
    days = timed.clock.astype("datetime64[D]")
    at_midnight = np.abs(timed.clock - (timed.clock + _HALF_A_DAY).astype(days.dtype)) < _MINUTE
    is_jitter = at_midnight.all() and not periods.is_daily(timed)
    return len(np.unique(days)) == len(days) and not is_jitter and not periods.is_at_midnight(timed)


def _equal_days(observed: Keys, simulated: Keys) -> tuple[Array, Array]:
    """The rows of the observations whose day the simulation has, and its rows. The dates' clock counts."""
    dated, timed = (observed, simulated) if observed.resolution is Resolution.DAY else (simulated, observed)
    start, end = periods.observed_periods(dated, "day", "start")
    at = periods.positions(timed)
    days = np.searchsorted(start, at, side="right") - 1
    times = np.flatnonzero((days >= 0) & (at < end[days]))
    days, first = np.unique(days[times], return_index=True)
    return (days, times[first]) if dated is observed else (times[first], days)


def _are_the_same_periods(observed: Keys, simulated: Keys) -> bool:
    """Whether one series names months or years, and the other dates them, as by their last days."""
    named = {observed.resolution, simulated.resolution} & {Resolution.MONTH, Resolution.YEAR}
    return bool(named) and periods.months_apart(observed) == periods.months_apart(simulated)


def _refuse_possible_periods(name: str, observed: Keys, simulated: Keys) -> None:
    """A month's or a day's value must not be held against the first moment of a finer simulation."""
    if not observed.resolution.is_dated or len(simulated) < 2:
        return
    step = np.diff(periods.positions(simulated)).min()
    shortest_month = 28 * periods.DAY
    # Readings with a time of day are instants, unless it is midnight or noon, as files write for a date.
    months = periods.months_apart(observed) if periods.could_be_dates(observed) else 0
    if months and step < 0.9 * months * shortest_month:
        what = "years" if months % 12 == 0 else "months"
    elif _could_be_days(observed) and step < 0.9 * periods.DAY:
        what = "days"
    else:
        return
    raise UnsaidTiming(
        f"{name}: the observed keys ({listed(observed)}) could stand for whole {what}, and the simulation "
        f"has a finer step ({listed(simulated)}); {_CURE}"
    )


def _could_be_days(observed: Keys) -> bool:
    """Spreadsheets write a day as its midnight, but a reading at midnight now and then is no day."""
    if observed.resolution is not Resolution.TIME:
        return True
    successive = (np.diff(observed.clock) == np.timedelta64(1, "D")).any()
    return successive and periods.is_at_midnight(observed)


def _equal_keys(observed: Keys, simulated: Keys) -> tuple[Array, Array]:
    """The rows of the observed keys that the simulation has, but for their last digits, and its rows."""
    wanted = periods.positions(observed)
    at = periods.positions(simulated)
    nearest = np.searchsorted((at[1:] + at[:-1]) / 2, wanted)
    distance = np.abs(at[nearest] - wanted)
    equal = distance <= periods.slack(simulated)[nearest]
    if observed.resolution is Resolution.NUMBER:  # whole numbers, such as those of wells, have no last digits
        equal &= (distance == 0) | (wanted % 1 != 0) | (at[nearest] % 1 != 0)
    return np.flatnonzero(equal), nearest[equal]


def _interpolated(observed: Keys, simulated: Keys) -> Any:
    wanted = periods.positions(observed)
    at = periods.positions(simulated)
    equal, same = _equal_keys(observed, simulated)
    between = np.setdiff1d(np.flatnonzero((at[0] < wanted) & (wanted < at[-1])), equal)
    after = np.searchsorted(at, wanted[between])
    share = (wanted[between] - at[after - 1]) / (at[after] - at[after - 1])
    rows = np.concatenate([equal, between, between])
    columns = np.concatenate([same, after - 1, after])
    return _matrix(
        rows, columns, np.concatenate([np.ones(len(equal)), 1 - share, share]), observed, simulated
    )


def periods_of(name: str, observed: Keys, timing: TimeBasis) -> periods.Periods:
    """The periods of observed means or sums, whose keys are in rising order."""
    try:
        return periods.observed_periods(observed, timing.period, timing.stamp)
    except periods.UnclearPeriod:
        raise _unclear_period(name, observed, timing) from None
    except ValueError as error:
        raise Mismatch(f"{name}: {error}") from None


def _unclear_period(name: str, observed: Keys, timing: TimeBasis) -> UnsaidTiming:
    example = '"day", "7 days", "month"' if observed.resolution.is_dated else "a number"
    return UnsaidTiming(
        f"{name}: the keys {listed(observed)} do not show how long the period of a {timing.stands_for} is; "
        f'set period to {example}, or to "{periods.UNTIL_NEXT}" if each lasts until the next'
    )


def _over_periods(name: str, observed: Keys, simulated: Keys, timing: TimeBasis) -> Any:
    """Each step of the simulation counts by the time that it shares with a period, which must be covered."""
    start, end = periods_of(name, observed, timing)
    if timing.stamp is None and periods.look_like_ends(simulated):
        raise UnsaidTiming(
            f"{name}: the simulated times ({listed(simulated)}) seem to mark the ends of their steps; "
            'set stamp to "end" if they do, or else to "start"'
        )
    try:
        steps = periods.simulated_steps(simulated, timing.stamp)
    except periods.UnclearPeriod:
        raise Mismatch(f"{name}: a simulation of one value has no {timing.stands_for}") from None
    step_lengths = steps.end - steps.start

    first = np.searchsorted(steps.end, start, side="right")
    counts = np.maximum(np.searchsorted(steps.start, end) - first, 0)
    rows = np.repeat(np.arange(len(observed)), counts)
    columns = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first, counts)
    shared = np.minimum(end[rows], steps.end[columns]) - np.maximum(start[rows], steps.start[columns])
    length = (end - start)[rows]
    slack = periods.SLACK * np.minimum(step_lengths[columns], length)
    counted = (shared > slack) & (step_lengths[columns] < _COARSER * length)
    rows, columns, shared, slack = (part[counted] for part in (rows, columns, shared, slack))

    covered_time = np.bincount(rows, shared, len(observed))
    allowance = np.zeros(len(observed))
    np.maximum.at(allowance, rows, 2 * slack)  # at both ends
    covered = (end - start - covered_time <= allowance)[rows]
    if timing.stands_for == "mean":
        weights = shared / covered_time[rows]
    else:
        weights = np.where(step_lengths[columns] - shared <= slack, 1, shared / step_lengths[columns])
    return _matrix(rows[covered], columns[covered], weights[covered], observed, simulated)
