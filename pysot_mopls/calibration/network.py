"""The gauges of a study together: their observations, and how they meet the outputs that a run stores."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Array
from ..files.keys import Keys, Resolution
from ..problem import checks, output_labels
from . import periods
from .criteria import Criterion
from .gauges import Gauge
from .key_texts import listed, spelled_keys, typed_keys
from .lining_up import (
    Lining,
    Mismatch,
    TimeBasis,
    UnsaidTiming,
    as_years,
    lacking,
    line_up,
    periods_of,
    telling_rows,
)
from .observations import Observations
from .scorecards import Measure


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
    def whole(cls, keys: Keys, values: Array) -> Kept:
        """A series as it is, of which nothing is known to be needed."""
        return cls(spelled_keys(keys), values, np.arange(len(keys)), np.zeros(len(keys), dtype=bool))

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
        self._stored = output_labels.by_group(stored_labels)
        #: For each gauge, masks of the observations in the period of some criterion, and of those in use.
        self._in_period = {gauge.name: np.zeros(len(gauge.keys), dtype=bool) for gauge in gauges}
        self._used = {gauge.name: gauge.withheld.copy() for gauge in gauges}
        for selection in (selection for criterion in criteria.values() for selection in criterion.selections):
            self._in_period[selection.gauge.name] |= selection.period
            self._used[selection.gauge.name] |= selection.fitted

    def observations(self) -> Observations | None:
        """All observations. A gauge that no criterion fits is withheld, and a warm-up is left out."""
        gauges = [gauge for gauge in self.gauges if not gauge.is_forecast]
        if not gauges:
            return None
        parts = [self._entries(gauge) for gauge in gauges]
        entries = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if len(entries["values"]) > checks.MAX_OUTPUTS:  # gaps show the step, but not at that price
            measured = ~np.isnan(entries["values"])
            entries = {name: each[measured] for name, each in entries.items()}
        if len(entries["values"]) > checks.MAX_OUTPUTS:
            raise ValueError(
                f"there may be {checks.MAX_OUTPUTS:,} observations, got {len(entries['values']):,}"
            )
        if len(entries["values"]) == 0:
            return None
        timings = {gauge.name: self._timing(gauge) for gauge in gauges}
        return Observations(
            **entries | {"labels": entries["labels"].tolist()},
            forecast=False,
            stands_for={name: timing.stands_for for name, timing in timings.items()},
            period={name: timing.period for name, timing in timings.items()},
            stamp={name: timing.stamp for name, timing in timings.items()},
            zone={gauge.name: getattr(gauge.keys.zone, "key", None) for gauge in gauges},
        )

    def _timing(self, gauge: Gauge) -> TimeBasis:
        """With the period of months and years spelled out, since labels with a zone show only days."""
        named = gauge.keys.resolution in (Resolution.MONTH, Resolution.YEAR)
        if named and gauge.timing.spans_periods and gauge.timing.period is None:
            return replace(gauge.timing, period=gauge.keys.resolution.value)
        return gauge.timing

    def _entries(self, gauge: Gauge) -> dict[str, Any]:
        in_period = self._in_period[gauge.name]
        withheld = gauge.withheld if in_period.any() else gauge.measured
        count = len(gauge.keys)
        return {
            "values": np.where(in_period | withheld, gauge.values, np.nan),
            "sigma": gauge.sigma,
            "group": np.full(count, gauge.name),
            "transform": np.full(count, gauge.transform or ""),
            "labels": np.array([output_labels.join(gauge.name, text) for text in spelled_keys(gauge.keys)]),
            "withheld": withheld,
        }

    def _output_keys(self, gauge: Gauge, texts: Sequence[str]) -> Keys:
        if gauge.keys.resolution is Resolution.NAME:
            return Keys(np.array(texts, dtype=object), Resolution.NAME)
        return typed_keys(texts, gauge.keys.zone)

    def _lining(self, gauge: Gauge, keys: Keys) -> Lining:
        """Of the observations with the outputs that have these `keys`."""
        lining = line_up(gauge.name, gauge.keys, keys, gauge.timing, gauge.measured)
        absent = np.flatnonzero(self._used[gauge.name] & lining.inside & ~lining.matched)
        if len(absent):
            raise Mismatch(f"the stored simulation {lacking(gauge.name, gauge.keys, keys, lining, absent)}")
        return lining

    def linings(self, labels: Sequence[str]) -> dict[str, Lining]:
        """For each gauge with observations, its lining with all outputs, which have these `labels`."""
        groups = output_labels.by_group(labels)
        linings = {}
        for gauge in self.gauges:
            if gauge.name not in groups:
                if self._used[gauge.name].any():
                    raise Mismatch(f"the journal's outputs have no series {gauge.name!r}; give a new journal")
            elif not gauge.is_forecast:
                lining = self._lining(gauge, self._output_keys(gauge, list(groups[gauge.name])))
                weights = lining.weights
                columns = np.array(list(groups[gauge.name].values()))[weights.indices]
                shape = (len(gauge.keys), len(labels))
                linings[gauge.name] = lining._replace(
                    weights=sparse.csr_array((weights.data, columns, weights.indptr), shape)
                )
        return linings

    def measures(self, labels: Sequence[str]) -> dict[str, Measure]:
        """Each criterion as a function of outputs with these `labels`, and then each one's validation."""
        linings = self.linings(labels)
        for gauge in (gauge for gauge in self.gauges if gauge.name in linings):
            if len(beyond := np.flatnonzero(self._used[gauge.name] & ~linings[gauge.name].matched)):
                warnings.warn(
                    f"{len(beyond):,} observations of {gauge.name} are left out, since the journal's runs do "
                    f"not cover them: {listed(gauge.keys.take(beyond))}",
                    stacklevel=1,
                )
        for name in {gauge.name for gauge in self.gauges} - output_labels.by_group(labels).keys():
            warnings.warn(
                f"the series {name} is not stored, since the journal was begun without it", stacklevel=1
            )
        measures: dict[str, Measure] = {name: c.fit(linings) for name, c in self._criteria.items()}
        for name, criterion in self._criteria.items():
            if validation := criterion.validation(linings):
                measures[f"{name} (validation)"] = validation
        return measures

    def _needed(self, gauge: Gauge) -> Array:
        """Mask of the observations that each run must cover: those in use that the earlier runs cover."""
        if gauge.name not in self._stored:
            return self._used[gauge.name]
        stored = self._output_keys(gauge, list(self._stored[gauge.name]))
        return self._used[gauge.name] & self._lining(gauge, stored).matched

    def _checked_lining(self, gauge: Gauge, keys: Keys, values: Array) -> Lining:
        """Of the observations with one run's series, which must have a value for each that is needed."""
        lining = line_up(gauge.name, gauge.keys, keys, gauge.timing, gauge.measured)
        needed = self._needed(gauge)
        file = gauge.simulated.file
        if len(absent := np.flatnonzero(needed & ~lining.matched)):
            cure = "" if lining.inside[absent].any() else "; narrow the period with 'from' and 'to'"
            raise Mismatch(f"{file} {lacking(gauge.name, gauge.keys, keys, lining, absent)}{cure}")
        if len(gaps := np.flatnonzero(needed & ~np.isfinite(lining.simulated(values)))):
            raise Mismatch(
                f"{file} lacks {len(gaps):,} observed keys of {gauge.name}: "
                f"{listed(gauge.keys.take(gaps))}; they are gaps"
            )
        return lining

    def kept(self, simulations: Sequence[tuple[Keys, Array]], n_others: int) -> list[Kept]:
        """What to store of each gauge's simulation in one run, beside so many other outputs.

        That is all of it, within the limit on outputs. Raises Mismatch if the run is of no use.
        """
        kept = [
            self._kept(gauge, keys, np.where(np.isfinite(values), values, np.nan))
            for gauge, (keys, values) in zip(self.gauges, simulations, strict=True)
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

    def _kept(self, gauge: Gauge, keys: Keys, values: Array) -> Kept:
        whole = Kept.whole(keys, values)
        if gauge.is_forecast:
            return whole
        try:
            lining = self._checked_lining(gauge, keys, values)
        except UnsaidTiming:  # the score will say so, and then the run need not be repeated
            return whole
        needed = np.isin(whole.rows, lining.weights[gauge.measured].indices)
        if gauge.timing.spans_periods or keys.resolution not in (Resolution.NUMBER, Resolution.TIME):
            return replace(whole, needed=needed)
        return _at_observed_keys(gauge, keys, values, lining, needed)

    def account(self, labels: Sequence[str]) -> list[str]:
        """How many observations of each gauge meet outputs with these `labels`, when, and how."""
        linings = self.linings(labels)
        groups = output_labels.by_group(labels)
        lines = []
        for gauge in self.gauges:
            if gauge.name in linings:
                lines += self._account_of(gauge, linings[gauge.name])
            elif texts := list(groups.get(gauge.name, ())):
                lines.append(f"{gauge.name}: a forecast of {len(texts):,} values, {texts[0]} to {texts[-1]}.")
        return lines

    def _account_of(self, gauge: Gauge, lining: Lining) -> list[str]:
        rows = np.flatnonzero(gauge.measured & lining.matched)
        count = f"{len(rows):,} of {np.count_nonzero(gauge.measured):,} observations matched"
        if not len(rows):
            return [f"{gauge.name}: {count}."]
        first = gauge.keys.spelled(rows[0])
        if gauge.keys.resolution is not Resolution.NAME:
            count += f", {first} to {gauge.keys.spelled(rows[-1])}"
        lines = [f"{gauge.name}: {count}, each with {lining.how(rows)}."]
        if gauge.timing.spans_periods:
            telling = telling_rows(gauge.name, gauge.keys, gauge.timing, gauge.measured)
            keys = gauge.keys.take(telling)
            row = int(np.searchsorted(telling, rows[0]))
            period = periods.spelled(periods_of(gauge.name, keys, gauge.timing), row, keys)
            lines.append(f"  The observation of {first} stands for {period}.")
        if gauge.keys.zone:
            lines.append(f"  Times are compared as instants; the observed clock is {gauge.keys.zone}.")
        withheld = np.count_nonzero(gauge.withheld[rows])
        fitted = np.count_nonzero(self._used[gauge.name][rows]) - withheld
        lines.append(
            f"  Fitted: {fitted:,}. For validation: {withheld:,}. Unused: {len(rows) - fitted - withheld:,}. "
            f"Gaps in the observed file: {np.count_nonzero(~gauge.measured):,}."
        )
        return lines


def _at_observed_keys(gauge: Gauge, keys: Keys, values: Array, lining: Lining, needed: Array) -> Kept:
    """The series with keys that are the same in each run, as far as observations are held against them.

    The last digits of a model's times may differ from run to run. So may all digits, if a solver chooses
    the steps. Then the values at the observed moments are stored as well.
    """
    rows = np.arange(len(keys))
    if gauge.keys.resolution.is_dated != keys.resolution.is_dated:  # years as numbers
        return Kept(spelled_keys(keys), values, rows, needed)
    places = lining.places
    moments = keys.values.copy()
    moments[places[places >= 0]] = gauge.keys.values[places >= 0]
    between = lining.matched & (places < 0) & periods.steps_vary(keys)
    moments = np.append(moments, gauge.keys.values[between])
    rows = np.append(rows, np.full(between.sum(), -1))
    values = np.append(values, lining.simulated(values)[between])
    needed = np.append(needed, gauge.measured[between])
    order = np.argsort(moments, kind="stable")
    offsets = None if keys.offsets is None else keys.offsets[np.maximum.accumulate(rows[order])]
    texts = spelled_keys(replace(keys, values=moments[order], offsets=offsets))
    return Kept(texts, values[order], rows[order], needed[order])


class ObservedKeysNetwork(Network):
    """For a journal that holds each simulation only at the keys that were observed when it was begun.

    Its labels show times in UTC, without saying so.
    """

    def _timing(self, gauge: Gauge) -> TimeBasis:
        return TimeBasis()

    def _output_keys(self, gauge: Gauge, texts: Sequence[str]) -> Keys:
        keys = super()._output_keys(gauge, texts)
        if gauge.keys.resolution.is_dated:
            keys = as_years(keys)
        if not keys.resolution.is_dated or not gauge.keys.resolution.is_dated:
            return keys
        if gauge.keys.resolution in (Resolution.YEAR, Resolution.MONTH) and periods.months_apart(keys):
            keys = replace(keys, resolution=gauge.keys.resolution)
        if gauge.keys.offsets is None:
            return keys
        # A zone that came from a setting or a column of codes was unknown then: such labels are on its clock.
        in_utc = np.isin(keys.values, gauge.keys.values).sum() >= np.isin(keys.values, gauge.keys.clock).sum()
        own = gauge.keys.values if in_utc else gauge.keys.clock
        offsets = gauge.keys.offsets[np.searchsorted(own, keys.values).clip(max=len(own) - 1)]
        moments = keys.values if in_utc else keys.values - offsets
        return Keys(moments, keys.resolution, gauge.keys.zone, offsets)

    def _lining(self, gauge: Gauge, keys: Keys) -> Lining:
        if gauge.timing.spans_periods:
            raise Mismatch(
                f"the journal holds {gauge.name} only at the observed keys, which gives no "
                f"{gauge.timing.stands_for} over their periods; give a new journal"
            )
        return line_up(gauge.name, gauge.keys, keys, gauge.timing, gauge.measured).without_interpolation()

    def _entries(self, gauge: Gauge) -> dict[str, Any]:
        """Under the journal's labels."""
        entries = super()._entries(gauge)
        texts = list(self._stored.get(gauge.name, ()))
        places = np.full(len(gauge.keys), -1)
        if texts:
            with suppress(Mismatch):  # the score will say so
                places = self._lining(gauge, self._output_keys(gauge, texts)).places
        labels = [output_labels.join(gauge.name, texts[place]) for place in places[places >= 0]]
        return {name: each[places >= 0] for name, each in entries.items()} | {"labels": np.array(labels, str)}

    def _kept(self, gauge: Gauge, keys: Keys, values: Array) -> Kept:
        texts = list(self._stored.get(gauge.name, ()))
        if not texts:
            return Kept([], np.empty(0), np.empty(0, dtype=int), np.empty(0, dtype=bool))
        if not gauge.is_forecast:
            self._checked_lining(gauge, keys, values)
        lining = line_up(gauge.name, self._output_keys(gauge, texts), keys, gauge.timing)
        return Kept(texts, lining.simulated(values), lining.places, np.ones(len(texts), dtype=bool))
