"""What was measured of a simulator's outputs, and how well."""

from __future__ import annotations

import copy
import math
import reprlib
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._typing import Array
from ..files import frames, gaps, keys
from ..files.frames import Entries, Subseries
from ..problem import checks, output_labels
from ..problem.labels import KeyUnit, unit_of_series
from ..problem.outputs import KEY_CELL
from ..problem.returned import is_tabular
from .lining_up import Mismatch, TimeBasis, UnrelatedKeys, question_midnights
from .matching import Match, joint_lining, matches, may_go_by_place
from .pairs import TRANSFORMS, Pairs, on_scale, product

#: The name of the only group, where the user has named none.
ONE_GROUP = "misfit"
#: The values of `Observations.side`: the simulation should equal, not exceed, or not fall below the value.
EQUAL, AT_MOST, AT_LEAST = 0, 1, -1


class Observations:
    """The measurements that a simulator's outputs are held against, an entry for each output.

    The arguments up to `forecast` are one value for all entries, or a value for each.

    A pandas or xarray object brings its own labels. It is then lined up with the outputs by those, and may
    have other dates or another step than they have. Each column or variable is a series and a group, and an
    argument may be a dict with a value for each. A dict of Series counts as their columns, and one of numbers
    as values with labels. Beside `group`, `sigma` and `transform` may be dicts with a value for each group.

    Parameters
    ----------
    values : array_like
        NaN or a mask marks an output without an observation, such as a forecast.
    sigma : float or array_like, optional
        The standard deviation of the errors, after any `transform`. None or NaN means that it is unknown.
    group : array_like, optional
        The group of each entry, such as its well. Named groups keep the order in which they first appear,
        and numbered ones are sorted.
    transform : "sqrt" or "log", optional
        Compare the roots or the natural logarithms of the values.
    labels : list of str, optional
        What the outputs are called. "flow: 2001-05" is the key "2001-05" of the series "flow".
    withheld : array_like of bool, optional
        The observations that are kept for validation. They are reported on, and never fitted.
    side : array_like of int, optional
        1 where the value is only an upper limit, -1 where it is only a lower one, and 0 elsewhere.
    forecast : array_like of bool, optional
        The outputs that summaries report as forecasts; by default those without an observation.
    target : float, optional
        The sum of all misfits that counts as a fit; by default what errors of size `sigma` would leave.
    stands_for : "mean", "sum" or "instant", optional
        What an observation is, where the simulation has another step. The simulation is then averaged or
        summed over the observation's period, or interpolated to its moment.
    period : str or float, optional
        The length of those periods, such as "7 days", where the keys do not show it.
    stamp : "start" or "end", optional
        Which end of its period a time of day or a number marks, in both series. By default its start.
    zone : str, optional
        The name of the time zone whose offsets the `labels` hold. A pandas index tells it itself.
    key_unit : str, optional
        What the keys in the `labels` count, such as "days". A pandas index tells it by its name or its type.
    origin : dict, optional
        What `describe` keeps of a table beside its labels. A pandas or xarray object tells it itself.

    Examples
    --------
    >>> data = Observations([1.0, 2.0, 5.0, np.nan], sigma=0.5, group=["head", "head", "flow", "flow"])
    >>> data.groups, data.misfits([2.0, 2.0, 4.5, 9.0]).tolist()
    (('head', 'flow'), [4.0, 1.0])
    """

    #: The unit of each variable whose xarray attributes state one.
    stated_units: Mapping[str, str] = {}
    #: The pandas or xarray object that gave the values. A journal does not keep it.
    table: Any = None
    _origin: Mapping[str, Any] = {}

    def __init__(
        self,
        values: ArrayLike | Mapping[Any, Any],
        sigma: ArrayLike | None = None,
        group: ArrayLike | None = None,
        transform: str | Sequence[str | None] | None = None,
        *,
        labels: Sequence[str] | None = None,
        withheld: ArrayLike | None = None,
        side: ArrayLike | None = None,
        forecast: ArrayLike | None = None,
        target: float | None = None,
        stands_for: str | Mapping[str, str | None] | None = None,
        period: str | float | Mapping[str, str | float | None] | None = None,
        stamp: str | Mapping[str, str | None] | None = None,
        zone: str | Mapping[str, str | None] | None = None,
        key_unit: str | Mapping[str, str | None] | None = None,
        origin: Mapping[str, Any] | None = None,
    ) -> None:
        entries = {"sigma": sigma, "group": group, "transform": transform}
        entries |= {"withheld": withheld, "side": side, "forecast": forecast}
        timing = {"stands_for": stands_for, "period": period, "stamp": stamp}
        table = Entries(values) if is_tabular(values) else None
        if isinstance(values, Mapping) and table is None:
            labels, values = list(map(str, values)), list(values.values())
        self.values = _checked_values(values if table is None else _numbers(table))
        if table:
            self.stated_units = table.units
            self.table = copy.copy(values)
            origin = {"site": table.site, "key_cells": table.key_cells}
            entries["group"] = _groups(table) if group is None else table.each("group", group)
        self._origin = {name: part for name, part in (origin or {}).items() if part}
        for name in entries.keys() - {"group"}:
            entries[name] = self._spread(name, entries[name], entries["group"], table)
        if table and labels is None and table.has_keys:
            self._set_series(table, timing)
        else:
            self._set_labels(labels, timing, zone, key_unit)
        self._set_entries(**entries)
        self.target = checks.optional(checks.positive, "target", target)
        self._check_entries()
        if table or labels is None:
            self._warn_of_gap_marks(are_series=table is not None)

    def _spread(self, name: str, given: Any, group: Any, table: Entries | None) -> Any:
        """An argument for each entry, if it is `given` by group, by series or by label."""
        if not isinstance(given, Mapping) or (table and set(map(str, given)) <= table.names):
            return table.each(name, given) if table else given
        groups = self._each("group", group, ONE_GROUP).tolist()
        if unknown := [key for key in given if key not in groups]:
            raise ValueError(f"{name} names {unknown}, which are no series or groups of the values")
        return [given.get(own) for own in groups]

    def _set_series(self, table: Entries, timing: dict[str, Any]) -> None:
        """The keys stay as they are typed. Their texts are for the journal, and for messages."""
        if whole_labels := _whole_labels(table):
            self._set_labels(whole_labels, timing, None, None)
            return
        indexes = {id(part.index): part.index for part in table.parts}  # columns share theirs
        typed = {identity: keys.typed(index) for identity, index in indexes.items()}
        self.series = [part._replace(index=typed[id(part.index)]) for part in table.parts]
        names = [part.name for part in self.series]
        self.labels: tuple[str, ...] | None = tuple(
            table.labels([keys.spelled(part.index) for part in self.series], names)
        )
        self.timings = _timings(names, {key: table.by_series(key, given) for key, given in timing.items()})
        for part in self.series:
            question_midnights(part.index, self.timings[part.name])
        self._zones = {part.name: keys.zone_name(part.index) for part in self.series}
        self._key_units = {part.name: keys.unit_of(part.index) for part in self.series}

    def _set_labels(
        self, labels: Sequence[str] | None, timing: dict[str, Any], zone: Any, key_unit: Any
    ) -> None:
        if labels is None and timing["stands_for"] is not None:
            raise ValueError("stands_for needs values with dates or numbers as labels, as in a pandas Series")
        self.labels = None if labels is None else tuple(self._each("labels", labels, "").astype(str).tolist())
        named = (
            [name for name in key_unit if output_labels.SEPARATOR in name]
            if isinstance(key_unit, Mapping)
            else []
        )
        names = list(dict.fromkeys(output_labels.split(label, named).group for label in self.labels or ()))
        #: What the observations of each series stand for.
        self.timings = _timings(names, timing)
        self._zones = _for_each_series("zone", zone, names)
        self._key_units = _for_each_series("key_unit", key_unit, names)

    @cached_property
    def series(self) -> list[Subseries]:
        """The name, the entries and the keys of each series. There is none without labels."""
        zones = {name: ZoneInfo(zone) for name, zone in self._zones.items() if zone}
        parts = frames.series_of(self.labels or (), self._key_units, zones=zones).values()
        return [part._replace(site=self._origin.get("site", "")) for part in parts]

    @cached_property
    def key_cells(self) -> Array:
        """The cells of a table with columns of numeric keys, column after column, with NaN for its values."""
        return np.array(self._origin.get("key_cells", []), dtype=float)

    def go_by_place_with(self, count: int) -> bool:
        """Whether `count` outputs are one for each entry, or one for each cell of the table with its keys."""
        return count == len(self) or count == len(self.key_cells) > 0

    def _set_entries(self, **given: Any) -> None:
        #: Mask of the entries that have an observation.
        self.measured = ~np.isnan(self.values)
        self.sigma = _with_gaps("sigma", self._each("sigma", given["sigma"], np.nan))
        self._set_groups(self._each("group", given["group"], ONE_GROUP))
        transforms = self._each("transform", given["transform"], "")
        self.transform = np.array([name or "" for name in transforms], dtype=str)
        self.withheld = self._mask("withheld", given["withheld"], False) & self.measured
        self.side = self._each("side", given["side"], EQUAL)
        self.forecast = self._mask("forecast", given["forecast"], ~self.measured)
        #: Mask of the entries that count in the misfits.
        self.fitted = self.measured & ~self.withheld

    def _set_groups(self, given: Array) -> None:
        """An output without an observation needs no group."""
        entries = given.tolist()  # what is masked becomes None
        lacking = np.array([_is_gap(entry) for entry in entries])
        for entry in np.flatnonzero(lacking & self.measured):
            raise ValueError(f"group must be given for every observation; entry {entry} has none")
        given = np.asarray(given)
        if given.dtype == object and all(isinstance(entry, Real) for entry in given[~lacking]):
            given = np.array([math.nan if gap else entry for entry, gap in zip(entries, lacking)])
        self._group_as_given = given
        self.group = given.astype(str)

    def _each(self, name: str, given: Any, default: Any) -> Array:
        entries = np.asanyarray(default if given is None else given)
        if entries.shape == (len(self), 1):
            entries = entries[:, 0]
        if entries.ndim == 0:
            return np.full(len(self), entries)
        if entries.shape != self.values.shape:
            raise ValueError(
                f"{name} must be one value, or one for each of the {len(self)} values; "
                f"got shape {entries.shape}"
            )
        return entries.copy()

    def _mask(self, name: str, given: Any, default: Any) -> Array:
        mask = self._each(name, given, default)
        if mask.dtype != bool:
            raise TypeError(f"{name} must be True or False for each value, got {reprlib.repr(given)}")
        return mask

    def _check_entries(self) -> None:
        for name in set(self.transform.tolist()) - {""}:
            checks.choice("transform", name, TRANSFORMS)
        faults = {
            "values must be finite, or NaN for a gap": np.isinf(self.values),
            "sigma must be above zero and finite, or NaN if it is unknown": self.measured
            & ((self.sigma <= 0) | np.isinf(self.sigma)),
            "side must be -1, 0 or 1": ~np.isin(self.side, (EQUAL, AT_MOST, AT_LEAST)),
            "values must be above zero for a logarithm": (self.transform == "log") & (self.values <= 0),
            "values must not be negative for a root": (self.transform == "sqrt") & (self.values < 0),
        }
        for rule, broken in faults.items():
            if broken.any():
                entry = repr(self.labels[broken.argmax()]) if self.labels else broken.argmax()
                raise ValueError(f"{rule}; entry {entry} is not")

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Observations: {self.fitted.sum()} fitted of {len(self)}, in {len(self.groups)} groups>"

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The groups that have a fitted observation."""
        given = self._group_as_given[self.fitted]
        if given.dtype.kind in "biuf":
            given = np.unique(given)
        return tuple(dict.fromkeys(given.astype(str).tolist()))

    @property
    def errors_known(self) -> bool:
        """Whether every fitted observation has a `sigma`."""
        return bool(self.fitted.any() and not np.isnan(self.sigma[self.fitted]).any())

    @property
    def n_outputs(self) -> int:
        """How many of the entries are outputs. Once they are `lined_up`, further entries may follow those."""
        return len(self)

    def simulated(self, outputs: ArrayLike) -> Array:
        """What each entry is held against, for one run's `outputs` or for a row of them per run."""
        return self._checked(outputs)

    def _checked(self, outputs: ArrayLike) -> Array:
        outputs = np.asarray(outputs, dtype=float)
        if outputs.shape[-1:] != (self.n_outputs,):
            raise ValueError(f"expected {self.n_outputs} outputs, got shape {outputs.shape}")
        return outputs

    def lined_up(self, labels: Sequence[str], count: int, key_unit: KeyUnit = None) -> Observations:
        """These observations for `count` outputs that have these `labels`, or that have none.

        The result has an entry for each output, and then one for each observation that is a mean, a sum or an
        interpolation of outputs. Observations beyond the simulation are left out. `key_unit` is as for the
        observations, but of the outputs.

        Examples
        --------
        >>> data = Observations([9.0], labels=["flow: 2001-02"], stands_for="mean")
        >>> days = np.arange("2001-01-30", "2001-03-02", dtype="datetime64[D]")
        >>> lined = data.lined_up([f"flow: {day}" for day in days], len(days))
        >>> lined.residuals(np.arange(len(days))).round(9)
        array([6.5])
        """
        is_timed = any(timing.stands_for for timing in self.timings.values())
        if self.labels and len(labels):
            count_alike = all(
                unit == unit_of_series(key_unit, name) for name, unit in self._key_units.items()
            )
            if self.labels == tuple(labels) and count_alike and not is_timed:
                return self
            try:
                return LinedObservations(self, labels, key_unit)
            except UnrelatedKeys as error:
                simulated = list(frames.series_of(labels, key_unit).values())
                if (
                    is_timed
                    or not self.go_by_place_with(count)
                    or not may_go_by_place(self.series, simulated)
                ):
                    raise
                cause = str(error).partition(";")[0]
                warnings.warn(f"{cause}; they are matched by their places", stacklevel=1)
        if is_timed:
            raise Mismatch(
                "stands_for needs outputs with labels: return a pandas Series, or give Names(outputs)"
            )
        if not self.go_by_place_with(count):
            raise Mismatch(f"there are {count} outputs, but {len(self)} observations, and no labels to match")
        if len(self) == count:
            return self
        of_cells = np.array([f"{KEY_CELL}{place}" for place in range(count)], dtype=object)
        of_cells[np.isnan(self.key_cells)] = self.labels
        return LinedObservations(self, of_cells.tolist(), self._key_units)

    def matches(self, labels: Sequence[str], key_unit: KeyUnit = None) -> list[Match]:
        """Each series with the outputs that simulate it. Raises Mismatch if there are none."""
        names = [part.name for part in self.series]
        zones = {part.name: getattr(part.index, "tz", None) for part in self.series}
        if len(names) == 1:
            zones[""] = zones[names[0]]
        simulated = frames.series_of(labels, key_unit, names, zones)
        return matches(self.series, list(simulated.values()), self.timings, self.measured)

    def places_of(self, entries: Array) -> Array:
        """Where `entries` of the observations as they were given stand now; -1 for those left out."""
        return entries

    def check_coverage(self, needed: Array | None = None) -> None:
        """Refuse outputs between which a `needed` observation falls, and warn of those beyond them.

        `needed` is a mask of the observations as they were given; by default the fitted ones.
        """

    def warn_of_lining(self, labels: Sequence[str], own_score: bool) -> None:
        """Say what does not meet the outputs with these `labels`, with which this is lined up.

        `own_score` tells that the user scores them. Raises Mismatch as `check_coverage` does.
        """
        for name, _, index, *_ in [] if len(labels) else self.series:  # a model runs forward in time
            if keys.are_dated(index) and not index.is_monotonic_increasing:
                warnings.warn(
                    f"the dates of {name or 'observed'} do not rise, and the outputs have none, so the "
                    "two are compared place by place; sort the observations, or return a pandas Series",
                    stacklevel=1,
                )

    def _warn_of_gap_marks(self, are_series: bool) -> None:
        """``read_csv`` and ``loadtxt`` leave the marks of a file in place, unless they are told of them.

        Named values, and those of a plain array, may be of any size. So only the commonest marks count there.
        """
        if self.labels:
            are_series = not keys.are_names(self.series[0].index)
        if are_series:
            groups = [self.values[self.group == name] for name in self.groups]
            marks = [mark for values in groups for mark in gaps.doubtful_observations(values)[:1]]
        else:
            marks = [mark for mark in gaps.COMMONEST_MARKS if mark in self.values]
        for mark in marks:
            warnings.warn(
                f"observed has the value {mark:.12g}, which may mark a gap; if so, replace it by NaN",
                stacklevel=3,
            )

    def transformed(self, values: Array) -> Array:
        """`values`, a column for each entry, on the scale of the errors."""
        return on_scale(values, self._transformed_entries)

    @cached_property
    def _transformed_entries(self) -> tuple[Array, Array]:
        return np.flatnonzero(self.transform == "sqrt"), np.flatnonzero(self.transform == "log")

    def pairs(self, entries: Array) -> Pairs:
        """Some measured `entries`, as a mask or by their places, with the way to their counterparts."""
        rows = np.arange(len(self))[entries]
        return Pairs(
            self.values[rows],
            self.sigma[rows],
            self.transform[rows],
            self.side[rows],
            self._counterparts(rows),
        )

    def _counterparts(self, entries: Array) -> Any:
        """What picks or computes the counterparts of `entries` from outputs: places, or a sparse matrix."""
        return entries

    @cached_property
    def _fitted_pairs(self) -> Pairs:
        return self.pairs(self.fitted)

    def residuals(self, outputs: ArrayLike) -> Array:
        """Simulated less observed for the `fitted` entries, in units of `sigma` where that is known.

        A limit that is kept has a residual of zero.
        """
        return self._fitted_pairs.residuals(self._checked(outputs))

    def misfits(self, outputs: ArrayLike) -> Array:
        """The sum of squared `residuals` of each of the `groups`."""
        return self.residuals(outputs) ** 2 @ self._membership

    @cached_property
    def _membership(self) -> Array:
        return (self.group[self.fitted, None] == np.array(self.groups, dtype=str)).astype(float)

    def why_not_finite(self, outputs: Array) -> str | None:
        """Which simulated value leaves the `outputs` without a misfit, if one does."""
        for entry in np.flatnonzero(self.fitted)[~np.isfinite(self.residuals(outputs))]:
            value = self.simulated(outputs)[entry]
            name = repr(self.labels[entry]) if self.labels else f"entry {entry}"
            remark = ", which has no logarithm" if np.isfinite(value) else ""
            return f"the simulation has {value:.6g} for {name}{remark}"
        return None

    def describe(self) -> dict[str, Any]:
        """The arguments that make these observations, as JSON takes them."""
        return {
            "values": _listed(self.values),
            "sigma": _shortened(_listed(self.sigma)),
            "group": _shortened(_listed(self._group_as_given)),
            "transform": _shortened([name or None for name in self.transform.tolist()]),
            "labels": self.labels and list(self.labels),
            "withheld": _shortened(self.withheld.tolist()),
            "side": _shortened(self.side.tolist()),
            "forecast": None if (self.forecast != self.measured).all() else self.forecast.tolist(),
            "target": self.target,
        } | self._described_series()

    def _described_series(self) -> dict[str, Any]:
        """Only what is not the default."""
        timings = {name: timing for name, timing in self.timings.items() if timing != TimeBasis()}
        described = _described_timings(timings) if timings else {}
        for argument, of_series in (("zone", self._zones), ("key_unit", self._key_units)):
            if any(of_series.values()):
                described[argument] = {name: value for name, value in of_series.items() if value}
        for name in (name for name in self.timings if output_labels.SEPARATOR in name):
            described.setdefault("key_unit", {}).setdefault(
                name, None
            )  # the labels do not show where it ends
        return described | ({"origin": dict(self._origin)} if self._origin else {})


class LinedObservations(Observations):
    """`Observations` with an entry for each output, and further ones that are weighted sums of outputs.

    An output gets the first observation that is its own. A second one of it is a further entry, as is each
    mean, sum and interpolation.

    Attributes
    ----------
    weights : sparse array
        A row for each further entry, and a column for each output.
    """

    def __init__(self, given: Observations, labels: Sequence[str], key_unit: KeyUnit) -> None:
        self._given = given
        self._matches = given.matches(labels, key_unit)
        lining = joint_lining(self._matches, len(given), len(labels))
        places = lining.places
        own = np.flatnonzero(places >= 0)
        measured_first = own[np.argsort(~given.measured[own], kind="stable")]
        own = measured_first[np.unique(places[measured_first], return_index=True)[1]]
        further = np.setdiff1d(np.flatnonzero(lining.matched & (given.measured | given.forecast)), own)
        #: The given entry that each one is, or -1.
        self._sources = np.append(np.full(len(labels), -1), further)
        self._sources[places[own]] = own
        self.weights = lining.weights[further]
        self.values = self._arranged(given.values, np.nan)
        self.target = given.target
        self._take_entries(labels, further)
        self._zones = {}
        self._key_units = {name: unit_of_series(key_unit, name) for name in self.timings}
        for name in set(given.groups) - set(self.group[self.fitted].tolist()):
            example = given.labels and given.labels[np.argmax(given.group == name)]
            raise Mismatch(f"the outputs cover no observation of the group {name!r}, such as {example!r}")

    def _take_entries(self, labels: Sequence[str], further: Array) -> None:
        """A further entry has its own key, in the series of its outputs."""
        given = self._given
        assert given.labels is not None
        self.timings = {match.simulated.name: given.timings[match.observed.name] for match in self._matches}
        odd_names = [name for name in [*given.timings, *self.timings] if output_labels.SEPARATOR in name]
        of_outputs = np.array([output_labels.split(label, odd_names).group for label in labels])
        of_further = of_outputs[self.weights.indices[self.weights.indptr[:-1]]]
        texts = [output_labels.split(given.labels[entry], odd_names).key for entry in further]
        self.labels = (*labels, *map(output_labels.join, of_further.tolist(), texts))

        names, series = np.unique(np.append(of_outputs, of_further), return_inverse=True)
        measured = ~np.isnan(self.values)
        # An output without an observation has the errors of its series; but those of a month are not a day's.
        of_periods = np.array([self.timings.get(name, TimeBasis()).spans_periods for name in names])
        like_an_output = measured & ~(of_periods[series] & (np.arange(len(self)) >= len(labels)))
        self._set_entries(
            sigma=self._shared(given.sigma, np.nan, series, like_an_output),
            group=self._shared(
                given.group, np.where(names == "", ONE_GROUP, names)[series], series, measured
            ),
            transform=self._shared(given.transform, "", series, like_an_output),
            withheld=self._arranged(given.withheld, False),
            side=self._arranged(given.side, EQUAL),
            forecast=self._arranged(given.forecast, ~np.isin(series, series[measured])),
        )

    def _arranged(self, entries: Array, default: Any) -> Array:
        """The given `entries` in their new places, and the `default` for the outputs that have none."""
        return np.where(self._sources >= 0, entries[self._sources], default)

    def _shared(self, entries: Array, default: Any, series: Array, telling: Array) -> Array:
        """As `_arranged`; but an output without an entry is like the `telling` ones of its `series`.

        That holds only where those all agree.
        """
        arranged = self._arranged(entries, default)
        lacking = self._sources < 0
        for name in np.intersect1d(series[telling], series[lacking]):
            told = arranged[(series == name) & telling]
            if (told == told[0]).all():
                arranged[(series == name) & lacking] = told[0]
        return arranged

    @property
    def groups(self) -> tuple[str, ...]:  # type: ignore[override]
        """In the order that they had before they were lined up."""
        return self._given.groups

    @property
    def n_outputs(self) -> int:
        return int(self.weights.shape[1])

    def simulated(self, outputs: ArrayLike) -> Array:
        outputs = self._checked(outputs)
        if len(self) == self.n_outputs:
            return outputs
        return np.concatenate([outputs, product(self.weights, outputs)], axis=-1)

    def _counterparts(self, entries: Array) -> Any:
        if (entries < self.n_outputs).all():
            return entries
        return sparse.vstack([sparse.eye_array(self.n_outputs), self.weights], format="csr")[entries]

    def places_of(self, entries: Array) -> Array:
        places = np.full(len(self._given), -1)
        places[self._sources[self._sources >= 0]] = np.flatnonzero(self._sources >= 0)
        return places[entries]

    def lined_up(self, labels: Sequence[str], count: int, key_unit: KeyUnit = None) -> Observations:
        return self._given.lined_up(labels, count, key_unit)

    def check_coverage(self, needed: Array | None = None) -> None:
        given = self._given
        needed = given.fitted if needed is None else needed
        for match in self._matches:
            between = needed[match.observed.places] & match.lining.inside & ~match.lining.matched
            if between.any():
                raise Mismatch(f"the simulation {match.lacking(np.flatnonzero(between))}")
        beyond = np.flatnonzero(needed & (self.places_of(np.arange(len(given))) < 0))
        if len(beyond) and given.labels:
            warnings.warn(
                f"{len(beyond):,} of {needed.sum():,} observations are left out, since no output covers "
                f"them: the first is {given.labels[beyond[0]]!r}, the last {given.labels[beyond[-1]]!r}",
                stacklevel=1,
            )

    def warn_of_lining(self, labels: Sequence[str], own_score: bool) -> None:
        if not own_score:
            self.check_coverage()
        elif (
            len(self._given) == len(labels) and (self._sources[: len(labels)] != np.arange(len(labels))).any()
        ):
            warnings.warn(
                "objectives gets the outputs as an array in their own order, and observed has other labels "
                "or another order; line the two up before comparing them place by place",
                stacklevel=1,
            )

    def describe(self) -> dict[str, Any]:
        """The arguments that make the observations as they were before they were lined up."""
        return self._given.describe()


def _numbers(table: Entries) -> Array:
    try:
        return table.numbers
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"values must be numbers, with NaN for gaps; leave out columns of text ({error})"
        ) from None


def _groups(table: Entries) -> Array | None:
    """The group of each entry, if the table has several dimensions to name them."""
    if not any(part.group for part in table.parts):
        return None
    return table.each("group", {part.name: part.group for part in table.parts})


def _whole_labels(table: Entries) -> list[str]:
    """The keys of a single Series, if they are labels such as "flow: 2001-05" that name their series."""
    (_, _, index, group, _), *others = table.parts
    if others or group or index.inferred_type != "string":
        return []
    return list(index) if any(output_labels.SEPARATOR in key for key in index) else []


def _for_each_series(argument: str, given: Any, names: Sequence[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, given)
    by_name = {str(name): value for name, value in given.items()}
    if unknown := [name for name in by_name.keys() - set(names) if by_name[name] is not None]:
        raise ValueError(f"{argument} names {sorted(unknown)}, which are no series of the values")
    return {name: by_name.get(name) for name in names}


def _timings(names: Sequence[str], given: Mapping[str, Any]) -> dict[str, TimeBasis]:
    """The timing of each series, from the arguments of `Observations` that are the fields of one."""
    fields = {key: _for_each_series(key, given[key], names) for key in vars(TimeBasis())}
    return {name: TimeBasis(**{key: each[name] for key, each in fields.items()}) for name in names}


def _described_timings(timings: Mapping[str, TimeBasis]) -> dict[str, Any]:
    return {
        key: {name: getattr(timing, key) for name, timing in timings.items()} for key in vars(TimeBasis())
    }


def _with_gaps(name: str, given: Any) -> Array:
    """A float array, in which what is masked is NaN."""
    if np.ma.isMaskedArray(given):
        given = given.astype(float).filled(np.nan)
    elif isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        given = [math.nan if _is_gap(entry) else entry for entry in given]
    return checks.array(name, given, "numbers")


def _is_gap(entry: Any) -> bool:
    """Whether it is None, NaN, empty, masked, or one of pandas' marks."""
    if isinstance(entry, str):
        return not entry
    if isinstance(entry, Real):
        return math.isnan(entry)
    return entry is None or entry is np.ma.masked or type(entry).__name__ in ("NAType", "NaTType")


def _checked_values(given: Any) -> Array:
    values = _with_gaps("values", given)
    if values.ndim == 0 or values.shape[1:] == (1,):  # a single number, or a column
        values = values.reshape(-1)
    if values.ndim != 1 or not 1 <= len(values) <= checks.MAX_OUTPUTS:
        raise ValueError(
            f"values must be a number for each of 1 to {checks.MAX_OUTPUTS:,} outputs, "
            f"got shape {values.shape}"
        )
    return values


def _listed(entries: Array) -> list[Any]:
    if entries.dtype.kind not in "biuf":
        return entries.astype(str).tolist()
    return [entry if math.isfinite(entry) else None for entry in entries.tolist()]


def _shortened(entries: list[Any]) -> Any:
    """The one value that all `entries` have, or else all of them."""
    return entries[0] if entries.count(entries[0]) == len(entries) else entries
