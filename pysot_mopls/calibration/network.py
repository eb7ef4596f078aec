"""The gauges of a study together: their `Observations`, and what a run stores of their simulations."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..files import dates, frames, keys, zones
from ..files.frames import Subseries
from ..files.keys import listed
from ..problem import checks, output_labels
from . import periods
from .criteria import Criterion
from .gauges import Gauge
from .lining_up import Lining, Mismatch, TimeBasis, UnsaidTiming, line_up, unsaid_stamp
from .matching import Match
from .observations import LinedObservations, Observations
from .pairs import Pairs
from .scorecards import Measure

_AT_MOMENTS = TimeBasis("instant")


@dataclass(frozen=True)
class Kept:
    """What is stored of one run's series.

    `rows` holds the row of the simulated series that each value is, or -1 if it is interpolated. `needed` is
    the mask of the values that some observation is held against.
    """

    key_texts: Sequence[str]
    values: Array
    rows: Array
    needed: Array

    @classmethod
    def whole(cls, index: pd.Index, values: Array) -> Kept:
        """A series as it is, of which nothing is known to be needed."""
        return cls(keys.spelled(index), values, np.arange(len(index)), np.zeros(len(index), dtype=bool))

    def only_needed(self) -> Kept:
        """Without the values that no observation is held against."""
        texts = [text for text, needed in zip(self.key_texts, self.needed) if needed]
        return Kept(texts, self.values[self.needed], self.rows[self.needed], self.needed[self.needed])


class Network:
    """The `gauges` of a study and its `criteria`, for runs that store each simulated series whole.

    `stored_labels` are those of the outputs in the study's journal, if it has any.
    """

    def __init__(
        self, gauges: Sequence[Gauge], criteria: Mapping[str, Criterion], stored_labels: Sequence[str]
    ) -> None:
        self.gauges = list(gauges)
        self._criteria = criteria
        self._stored = {name: list(places) for name, places in output_labels.by_group(stored_labels).items()}
        #: For each gauge, masks of the observations in the period of some criterion, and of those in use.
        self._in_period = {gauge.name: np.zeros(len(gauge.keys), dtype=bool) for gauge in gauges}
        self._used = {gauge.name: gauge.withheld.copy() for gauge in gauges}
        for selection in (selection for criterion in criteria.values() for selection in criterion.selections):
            self._in_period[selection.gauge.name] |= selection.period
            self._used[selection.gauge.name] |= selection.fitted

    @cached_property
    def _rows(self) -> dict[str, Array]:
        """For each gauge, its rows that are entries of the `observations`."""
        rows = {gauge.name: self._rows_of(gauge) for gauge in self.gauges if not gauge.is_forecast}
        if sum(map(len, rows.values())) > checks.MAX_OUTPUTS:  # gaps show the step, but not at that price
            for gauge in (gauge for gauge in self.gauges if gauge.name in rows):
                rows[gauge.name] = rows[gauge.name][~np.isnan(self._values(gauge)[rows[gauge.name]])]
        if (count := sum(map(len, rows.values()))) > checks.MAX_OUTPUTS:
            raise ValueError(f"there may be {checks.MAX_OUTPUTS:,} observations, got {count:,}")
        return {name: own for name, own in rows.items() if len(own)}

    def _rows_of(self, gauge: Gauge) -> Array:
        return np.arange(len(gauge.keys))

    def _keys_of(self, gauge: Gauge) -> pd.Index:
        return gauge.keys[self._rows[gauge.name]]

    def _timing(self, gauge: Gauge) -> TimeBasis:
        return gauge.timing

    def _withheld(self, gauge: Gauge) -> Array:
        return gauge.withheld if self._in_period[gauge.name].any() else gauge.measured

    def _values(self, gauge: Gauge) -> Array:
        return np.where(self._in_period[gauge.name] | self._withheld(gauge), gauge.values, np.nan)

    @cached_property
    def observations(self) -> Observations | None:
        """All observations. A gauge that no criterion fits is withheld, and a warm-up is left out."""
        gauges = [(gauge, self._rows[gauge.name]) for gauge in self.gauges if gauge.name in self._rows]
        if not gauges:
            return None
        of_series = {
            gauge.name: vars(self._timing(gauge)) | {"transform": gauge.transform} for gauge, _ in gauges
        }
        by_name: dict[str, Any] = {
            key: {name: own[key] for name, own in of_series.items()}
            for key in [*vars(TimeBasis()), "transform"]
        }
        with warnings.catch_warnings(action="ignore"):  # the files' marks of gaps are settled
            return Observations(
                {
                    gauge.name: pd.Series(self._values(gauge)[rows], self._keys_of(gauge))
                    for gauge, rows in gauges
                },
                sigma=np.concatenate([gauge.sigma[rows] for gauge, rows in gauges]),
                withheld=np.concatenate([self._withheld(gauge)[rows] for gauge, rows in gauges]),
                forecast=False,
                **by_name,
            )

    def _entries(self, gauge: Gauge, mask: Array) -> Array:
        """Those of the `observations` that are in a `mask` of the rows of a `gauge`."""
        names = list(self._rows)
        if gauge.name not in names:
            return np.zeros(0, dtype=int)
        before = sum(len(self._rows[name]) for name in names[: names.index(gauge.name)])
        return before + np.flatnonzero(mask[self._rows[gauge.name]])

    def _check(self, gauge: Gauge, simulated: Subseries | None) -> None:
        """Refuse outputs that cannot serve a `gauge`, for a reason that only the study knows."""
        if simulated is None:
            if self._used[gauge.name].any():
                raise Mismatch(f"the journal's outputs have no series {gauge.name!r}; give a new journal")
            warnings.warn(
                f"the series {gauge.name} is not stored, since the journal was begun without it", stacklevel=1
            )
        elif _needs_stamp(gauge, simulated.index):
            raise unsaid_stamp(gauge.name, simulated.index, gauge.timing)

    def measures(self, labels: Sequence[str]) -> dict[str, Measure]:
        """Each criterion as a function of outputs with these `labels`, and then each one's validation."""
        simulated = frames.series_of(labels)
        for gauge in self.gauges:
            self._check(gauge, simulated.get(gauge.name))
        if not self._criteria:
            return {}
        if self.observations is None:
            raise Mismatch("the journal's outputs meet no observation; give a new journal")
        lined = LinedObservations(self.observations, labels, None)
        used = np.concatenate([self._entries(gauge, self._used[gauge.name]) for gauge in self.gauges])
        lined.check_coverage(np.isin(range(len(self.observations)), used))

        def pairs_of(gauge: Gauge, mask: Array) -> Pairs:
            places = lined.places_of(self._entries(gauge, mask))
            return lined.pairs(places[places >= 0])

        measures: dict[str, Measure] = {name: own.fit(pairs_of) for name, own in self._criteria.items()}
        for name, criterion in self._criteria.items():
            if validation := criterion.validation(pairs_of):
                measures[f"{name} (validation)"] = validation
        return measures

    def _stored_keys(self, gauge: Gauge) -> pd.Index:
        return keys.parsed(self._stored[gauge.name], zone=getattr(gauge.keys, "tz", None))

    def _needed(self, gauge: Gauge) -> Array:
        """Mask of the observations that each run must cover: those in use that the earlier runs cover."""
        if gauge.name not in self._stored:
            return self._used[gauge.name]
        stored = line_up(gauge.name, gauge.keys, self._stored_keys(gauge), gauge.timing, gauge.measured)
        return self._used[gauge.name] & stored.matched

    def _checked_lining(self, gauge: Gauge, index: pd.Index, values: Array) -> Lining:
        """Of the observations with one run's series, which must have a value for each that is needed."""
        lining = line_up(gauge.name, gauge.keys, index, gauge.timing, gauge.measured)
        needed = self._needed(gauge)
        file = gauge.simulated.file
        if len(absent := np.flatnonzero(needed & ~lining.matched)):
            if _needs_stamp(gauge, index):
                raise unsaid_stamp(gauge.name, index, gauge.timing)
            cure = "" if lining.inside[absent].any() else "; narrow the period with 'from' and 'to'"
            match = Match(
                Subseries(gauge.name, absent, gauge.keys), Subseries(gauge.name, absent, index), lining
            )
            raise Mismatch(f"{file} {match.lacking(absent)}{cure}")
        if len(gaps := np.flatnonzero(needed & ~np.isfinite(lining.simulated(values)))):
            raise Mismatch(
                f"{file} lacks {len(gaps):,} observed keys of {gauge.name}: "
                f"{listed(gauge.keys[gaps])}; they are gaps"
            )
        return lining

    def kept(self, simulations: Sequence[tuple[pd.Index, Array]], n_others: int) -> list[Kept]:
        """What to store of each gauge's simulation in one run, beside so many other outputs.

        That is all of it, within the limit on outputs. Raises Mismatch if the run is of no use.
        """
        kept = [
            self._as_stored(gauge, self._kept(gauge, index, np.where(np.isfinite(values), values, np.nan)))
            for gauge, (index, values) in zip(self.gauges, simulations, strict=True)
        ]
        observed = [i for i, gauge in enumerate(self.gauges) if not gauge.is_forecast]
        longest_last = sorted(observed, key=lambda i: len(kept[i].values))
        while (count := n_others + sum(len(part.values) for part in kept)) > checks.MAX_OUTPUTS:
            if not longest_last:
                raise Mismatch(
                    f"a run may store {checks.MAX_OUTPUTS:,} outputs, and the observations and the forecasts "
                    f"need {count:,}"
                )
            longest = longest_last.pop()
            if not kept[longest].needed.any():  # if its timing is unsaid, this says so
                self._checked_lining(self.gauges[longest], *simulations[longest])
            kept[longest] = kept[longest].only_needed()
        return kept

    def _kept(self, gauge: Gauge, index: pd.Index, values: Array) -> Kept:
        whole = Kept.whole(index, values)
        if gauge.is_forecast:
            return whole
        try:
            lining = self._checked_lining(gauge, index, values)
        except UnsaidTiming:  # the score will say so, and then the run need not be repeated
            return whole
        needed = np.isin(whole.rows, lining.weights[gauge.measured].indices)
        has_last_digits = keys.are_numbers(index) or keys.are_times(index) or index.dtype.kind == "m"
        if gauge.timing.spans_periods or not has_last_digits or index.dtype.kind != gauge.keys.dtype.kind:
            return replace(whole, needed=needed)
        return _at_observed_keys(gauge, index, values, lining, needed)

    def _as_stored(self, gauge: Gauge, kept: Kept) -> Kept:
        """With the journal's texts for keys that it spells otherwise, as an earlier release may have."""
        stored = self._stored.get(gauge.name)
        if not stored or set(stored) <= set(kept.key_texts) or not kept.key_texts:
            return kept
        texts = list(kept.key_texts)
        with suppress(Mismatch):
            places = line_up(gauge.name, self._stored_keys(gauge), keys.parsed(texts), _AT_MOMENTS).places
            for row in np.flatnonzero(places >= 0):
                texts[places[row]] = stored[row]
        return replace(kept, key_texts=texts)

    def account(self, labels: Sequence[str]) -> list[str]:
        """How many observations of each gauge meet outputs with these `labels`, when, and how."""
        simulated = frames.series_of(labels)
        lines = []
        for gauge in (gauge for gauge in self.gauges if gauge.name in simulated):
            index = simulated[gauge.name].index
            if gauge.is_forecast:
                span = f"{listed(index[:1])} to {listed(index[-1:])}"
                lines.append(f"{gauge.name}: a forecast of {len(index):,} values, {span}.")
            else:
                lines += self._account_of(gauge, self._lining_with(gauge, index))
        return lines

    def _lining_with(self, gauge: Gauge, outputs: pd.Index) -> Lining:
        return line_up(gauge.name, gauge.keys, outputs, gauge.timing, gauge.measured)

    def _account_of(self, gauge: Gauge, lining: Lining) -> list[str]:
        rows = np.flatnonzero(gauge.measured & lining.matched)
        count = f"{len(rows):,} of {np.count_nonzero(gauge.measured):,} observations matched"
        if not len(rows):
            return [f"{gauge.name}: {count}."]
        if not keys.are_names(gauge.keys):
            count += f", {listed(gauge.keys[rows[:1]])} to {listed(gauge.keys[rows[-1:]])}"
        lines = [f"{gauge.name}: {count}, each with {lining.how(rows)}."]
        if getattr(gauge.keys, "tz", None):
            lines.append("  Times are compared as instants, and days are those of the observed clock.")
        withheld = np.count_nonzero(gauge.withheld[rows])
        fitted = np.count_nonzero(self._used[gauge.name][rows]) - withheld
        lines.append(
            f"  Fitted: {fitted:,}. For validation: {withheld:,}. Unused: {len(rows) - fitted - withheld:,}. "
            f"Gaps in the observed file: {np.count_nonzero(~gauge.measured):,}."
        )
        return lines


def _needs_stamp(gauge: Gauge, simulated: pd.Index) -> bool:
    """Whether observed periods meet elapsed times that begin one step after their zero, as MODFLOW's do."""
    timing = gauge.timing
    if timing.stamp or not (timing.spans_periods or keys.are_periods(gauge.keys) and not timing.stands_for):
        return False
    origin = dates.origin(gauge.simulated.format)
    if origin is None or len(simulated) < 2 or not isinstance(simulated, pd.DatetimeIndex):
        return False
    clock = simulated.tz_localize(None).sort_values()
    longest_step = (clock[1:] - clock[:-1]).max()
    return origin.keys[0] < clock[0] <= origin.keys[0] + 1.2 * longest_step  # months differ by a tenth


def _at_observed_keys(gauge: Gauge, index: pd.Index, values: Array, lining: Lining, needed: Array) -> Kept:
    """The series with keys that are the same in each run, as far as observations are held against them.

    The last digits of a model's times may differ from run to run. So may all digits, if a solver chooses
    the steps. Then the values at the observed moments are stored as well.
    """
    observed = gauge.keys.tz_convert(index.tz) if getattr(index, "tz", None) else gauge.keys
    places = lining.places
    between = lining.matched & (places < 0) & (periods.rhythm(index) is None)
    both = index.append(observed).rename(index.name)
    chosen = np.append(np.arange(len(index)), len(index) + np.flatnonzero(between))
    chosen[places[places >= 0]] = len(index) + np.flatnonzero(places >= 0)
    rows = np.append(np.arange(len(index)), np.full(between.sum(), -1))
    values = np.append(values, lining.simulated(values)[between])
    needed = np.append(needed, gauge.measured[between])
    order = both[chosen].argsort(kind="stable")
    return Kept(keys.spelled(both[chosen[order]]), values[order], rows[order], needed[order])


class ObservedKeysNetwork(Network):
    """For a journal that holds each simulation only at the keys that were observed when it was begun.

    Its labels show times in UTC, without saying so. The observations take those labels.
    """

    def _stored_keys(self, gauge: Gauge) -> pd.Index:
        stored = keys.parsed(self._stored[gauge.name])
        zone = getattr(gauge.keys, "tz", None)
        if zone is None or not isinstance(stored, pd.DatetimeIndex):
            return stored
        # A zone that came from a setting or a column of codes was unknown then: such labels are on its clock.
        in_utc, on_clock = (
            stored.isin(own).sum() for own in (gauge.keys.tz_convert(None), gauge.keys.tz_localize(None))
        )
        times = (
            stored.tz_localize("UTC").tz_convert(zone)
            if in_utc >= on_clock
            else zones.first_shown(stored, zone)
        )
        return keys.moments(times, are_times=keys.are_times(gauge.keys))

    def _places(self, gauge: Gauge) -> Array:
        """For each observation, the stored key that it has; or -1."""
        with suppress(Mismatch, KeyError):  # the score will say so
            return line_up(gauge.name, gauge.keys, self._stored_keys(gauge), _AT_MOMENTS).places
        return np.full(len(gauge.keys), -1)

    def _rows_of(self, gauge: Gauge) -> Array:
        return np.flatnonzero(self._places(gauge) >= 0)

    def _keys_of(self, gauge: Gauge) -> pd.Index:
        return keys.parsed(self._stored[gauge.name])[self._places(gauge)[self._rows[gauge.name]]]

    def _timing(self, gauge: Gauge) -> TimeBasis:
        """Some of the stored days could look like months."""
        is_whole = len(self._rows[gauge.name]) == len(self._stored[gauge.name])
        return TimeBasis() if is_whole else _AT_MOMENTS

    def _check(self, gauge: Gauge, simulated: Subseries | None) -> None:
        if gauge.timing.spans_periods:
            raise Mismatch(
                f"the journal holds {gauge.name} only at the observed keys, which gives no "
                f"{gauge.timing.stands_for} over their periods; give a new journal"
            )
        if simulated is None:
            super()._check(gauge, None)
        elif len(beyond := np.flatnonzero(self._used[gauge.name] & (self._places(gauge) < 0))):
            warnings.warn(
                f"{len(beyond):,} observations of {gauge.name} are left out, since the journal's runs do "
                f"not cover them: {listed(gauge.keys[beyond])}",
                stacklevel=1,
            )

    def _needed(self, gauge: Gauge) -> Array:
        return self._used[gauge.name] & (self._places(gauge) >= 0)

    def _lining_with(self, gauge: Gauge, outputs: pd.Index) -> Lining:
        return line_up(gauge.name, gauge.keys, self._stored_keys(gauge), _AT_MOMENTS)

    def _kept(self, gauge: Gauge, index: pd.Index, values: Array) -> Kept:
        texts = self._stored.get(gauge.name)
        if not texts:
            return Kept([], np.empty(0), np.empty(0, dtype=int), np.empty(0, dtype=bool))
        if not gauge.is_forecast:
            self._checked_lining(gauge, index, values)
        stored = self._stored_keys(gauge)
        if keys.are_periods(gauge.keys) and keys.are_dated(
            keys.as_years(stored)
        ):  # months were stored as days
            stored = keys.starts(keys.as_years(stored)).to_period(gauge.keys.freq)
        lining = line_up(gauge.name, stored, index, gauge.timing)
        return Kept(texts, lining.simulated(values), lining.places, np.ones(len(texts), dtype=bool))
