"""What was measured of a simulator's outputs, and how well."""

from __future__ import annotations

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

from .._typing import Array
from ..files import gaps
from ..files.keys import Resolution
from ..problem import checks, output_labels
from . import labelled
from .key_texts import typed_keys
from .lined_entries import Arrangement
from .lining_up import Lining, Mismatch, TimeBasis, UnrelatedKeys
from .pandas_entries import PandasEntries, has_series

TRANSFORMS = ("sqrt", "log")
#: The name of the only group, where the user has named none.
ONE_GROUP = "misfit"
#: The values of `Observations.side`: the simulation should equal, not exceed, or not fall below the value.
EQUAL, AT_MOST, AT_LEAST = 0, 1, -1


class Observations:
    """The measurements that a simulator's outputs are held against, an entry for each output.

    The arguments up to `forecast` are one value for all entries, or a value for each.

    A pandas Series or DataFrame brings its own labels. It is then lined up with the outputs by those, and may
    have other dates or another step than they have. Each column is a series and a group, and an argument may
    be a dict with a value for each column. A dict of Series counts as their columns, and one of numbers as
    values with labels. Beside `group`, `sigma` and `transform` may be dicts with a value for each group.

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
        What numbers in the `labels` count, such as "days". A pandas index tells it by its name.

    Examples
    --------
    >>> data = Observations([1.0, 2.0, 5.0, np.nan], sigma=0.5, group=["head", "head", "flow", "flow"])
    >>> data.groups, data.misfits([2.0, 2.0, 4.5, 9.0]).tolist()
    (('head', 'flow'), [4.0, 1.0])
    """

    def __init__(
        self,
        values: ArrayLike,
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
    ) -> None:
        entries = {"sigma": sigma, "group": group, "transform": transform}
        entries |= {"withheld": withheld, "side": side, "forecast": forecast}
        timing = {"stands_for": stands_for, "period": period, "stamp": stamp}
        table = PandasEntries(values) if has_series(values) else None
        if isinstance(values, Mapping) and not table:
            labels, values = list(map(str, values)), list(values.values())
        self.values = _checked_values(table.values if table else values)
        if table:
            entries["group"] = table.groups if group is None else table.each("group", group)
        for name in entries.keys() - {"group"}:
            entries[name] = self._spread(name, entries[name], entries["group"], table)
        if table and labels is None:
            labels, timings, zone = table.labels(_timings(table.names, timing))
            timing = _described_timings(timings) if labels else timing
            key_unit = table.key_units
        self._set_labels(labels, timing, zone, key_unit)
        self._set_entries(**entries)
        self.target = checks.optional(checks.positive, "target", target)
        self._check_entries()
        if table or labels is None:
            self._warn_of_gap_marks(are_series=table is not None)

    def _spread(self, name: str, given: Any, group: Any, table: PandasEntries | None) -> Any:
        """An argument for each entry, if it is `given` by group, by series or by label."""
        if not isinstance(given, Mapping) or (table and set(map(str, given)) <= set(table.names)):
            return table.each(name, given) if table else given
        groups = self._each("group", group, ONE_GROUP).tolist()
        if unknown := [key for key in given if key not in groups]:
            raise ValueError(f"{name} names {unknown}, which are no series or groups of the values")
        return [given.get(own) for own in groups]

    def _set_labels(
        self, labels: Sequence[str] | None, timing: dict[str, Any], zone: Any, key_unit: Any
    ) -> None:
        self.labels = None if labels is None else tuple(self._each("labels", labels, "").astype(str).tolist())
        names = list(dict.fromkeys(output_labels.split(label).group for label in self.labels or ()))
        if self.labels is None and timing["stands_for"] is not None:
            raise ValueError("stands_for needs values with dates or numbers as labels, as in a pandas Series")
        #: What the observations of each series stand for, and the name of its time zone.
        self.timings = _timings(names, timing)
        self._zones = _for_each_series("zone", zone, names)
        self._key_units = _for_each_series("key_unit", key_unit, names)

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

    @cached_property
    def keys(self) -> frozenset[str]:
        """Those of the labels, in any series."""
        return frozenset(output_labels.split(label).key for label in self.labels or ())

    @property
    def is_numbered(self) -> bool:
        """Whether it has labels whose keys are numbers, rather than dates or names."""
        return bool(self.keys) and typed_keys(list(self.keys)).resolution is Resolution.NUMBER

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
        outputs = np.asarray(outputs, dtype=float)
        if outputs.shape[-1:] != (self.n_outputs,):
            raise ValueError(f"expected {self.n_outputs} outputs, got shape {outputs.shape}")
        return outputs

    def lined_up(self, labels: Sequence[str], count: int) -> Observations:
        """These observations for `count` outputs that have these `labels`, or that have none.

        The result has an entry for each output, and then one for each observation that is a mean, a sum or an
        interpolation of outputs. Observations beyond the simulation are left out.

        Examples
        --------
        >>> data = Observations([9.0], labels=["flow: 2001-02"], stands_for="mean")
        >>> days = np.arange("2001-01-30", "2001-03-02", dtype="datetime64[D]")
        >>> lined = data.lined_up([f"flow: {day}" for day in days], len(days))
        >>> lined.residuals(np.arange(len(days))).round(9)
        array([6.5])
        """
        found = self._matches(labels, count)
        if found is None:
            return self
        lined = LinedObservations(self, labels, labelled.joint_lining(found, len(self), count))
        for name in set(self.groups) - set(lined.group[lined.fitted].tolist()):
            example = self.labels and self.labels[np.argmax(self.group == name)]
            raise Mismatch(f"the outputs cover no observation of the group {name!r}, such as {example!r}")
        return lined

    def _matches(self, labels: Sequence[str], count: int) -> list[labelled.Match] | None:
        """Each series with its outputs; None if entries and outputs go together by their places."""
        timed = any(timing.stands_for for timing in self.timings.values())
        if self.labels and len(labels):
            if self.labels == tuple(labels) and not timed:
                return None
            zones = {name: zone and ZoneInfo(zone) for name, zone in self._zones.items()}
            series = labelled.series_of(self.labels, self.measured, self.timings, zones)
            try:
                return labelled.related_matches(series, labels)
            except UnrelatedKeys:
                if timed or len(self) != count:
                    raise
        elif timed:
            raise Mismatch(
                "stands_for needs outputs with labels: return a pandas Series, or give Names(outputs)"
            )
        if len(self) != count:
            raise Mismatch(f"there are {count} outputs, but {len(self)} observations, and no labels to match")
        return None

    def check_key_unit(self, simulated: str | None) -> None:
        """Raise Mismatch if the outputs' keys count the unit of time `simulated`, and these another."""
        for name, unit in self._key_units.items():
            if simulated and unit not in (None, simulated):
                raise Mismatch(
                    f"the keys of {name or 'observed'} count {unit}, and those of the outputs {simulated}; "
                    "give both one unit, or make dates of them"
                )

    def warn_of_lining(self, labels: Sequence[str], own_score: bool) -> None:
        """Say what does not meet outputs with these `labels`. `own_score` tells that the user scores them.

        Raises Mismatch for fitted observations that fall between the outputs.
        """
        if not self.labels:
            return
        if not len(labels):
            self._warn_of_disorder()
            return
        found = self._matches(labels, len(labels))
        if found is None and self.labels == tuple(labels):
            return
        if found is None:
            warnings.warn(
                f"the observations have labels like {self.labels[0]!r}, and the outputs like {labels[0]!r}; "
                "they are matched by their places",
                stacklevel=1,
            )
            return
        for match in [] if own_score else found:
            between = self.fitted[match.observed.entries] & match.lining.inside & ~match.lining.matched
            if between.any():
                raise Mismatch(f"the simulation {match.lacking(np.flatnonzero(between))}")
        lining = labelled.joint_lining(found, len(self), len(labels))
        if own_score and len(self) == len(labels) and (lining.places != np.arange(len(self))).any():
            warnings.warn(
                "objectives gets the outputs as an array in their own order, and observed has other labels "
                "or another order; line the two up before comparing them place by place",
                stacklevel=1,
            )
        elif not own_score and len(beyond := np.flatnonzero(self.fitted & ~lining.matched)):
            warnings.warn(
                f"{len(beyond):,} of {self.fitted.sum():,} observations are left out, since no output covers "
                f"them: the first is {self.labels[beyond[0]]!r}, the last {self.labels[beyond[-1]]!r}",
                stacklevel=1,
            )

    def _warn_of_disorder(self) -> None:
        """Outputs without labels go with the entries by place, and a model runs forward in time."""
        for name, places in output_labels.by_group(self.labels or ()).items():
            keys = typed_keys(list(places))
            if keys.resolution.is_dated and (keys.values[1:] < keys.values[:-1]).any():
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
            are_series = (
                typed_keys([output_labels.split(self.labels[0]).key]).resolution is not Resolution.NAME
            )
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
        """`values`, a column for each entry, on the scale of the errors.

        A root keeps the sign of a negative value. The logarithm of one is NaN.
        """
        rooted, logged = self._transformed_entries
        if not len(rooted) + len(logged):
            return values
        values = values.copy()
        values[..., rooted] = np.copysign(np.sqrt(np.abs(values[..., rooted])), values[..., rooted])
        with np.errstate(invalid="ignore", divide="ignore"):
            values[..., logged] = np.log(values[..., logged])
        return values

    def residuals(self, outputs: ArrayLike) -> Array:
        """Simulated less observed for the `fitted` entries, in units of `sigma` where that is known.

        A limit that is kept has a residual of zero.
        """
        places, observed, weights = self._fitted_entries
        residuals = (self.transformed(self.simulated(outputs))[..., places] - observed) * weights
        if self._has_limits:
            residuals[residuals * self.side[places] < 0] = 0
        return residuals

    def misfits(self, outputs: ArrayLike) -> Array:
        """The sum of squared `residuals` of each of the `groups`."""
        return self.residuals(outputs) ** 2 @ self._membership

    def why_not_finite(self, outputs: Array) -> str | None:
        """Which simulated value leaves the `outputs` without a misfit, if one does."""
        for entry in np.flatnonzero(self.fitted)[~np.isfinite(self.residuals(outputs))]:
            value = self.simulated(outputs)[entry]
            name = repr(self.labels[entry]) if self.labels else f"entry {entry}"
            remark = ", which has no logarithm" if np.isfinite(value) else ""
            return f"the simulation has {value:.6g} for {name}{remark}"
        return None

    @cached_property
    def _transformed_entries(self) -> tuple[Array, Array]:
        return np.flatnonzero(self.transform == "sqrt"), np.flatnonzero(self.transform == "log")

    @cached_property
    def _fitted_entries(self) -> tuple[Array, Array, Array]:
        """Their places, their transformed values and their weights."""
        places = np.flatnonzero(self.fitted)
        return places, self.transformed(self.values)[places], 1 / np.nan_to_num(self.sigma[places], nan=1)

    @cached_property
    def _has_limits(self) -> bool:
        return bool(self.side.any())

    @cached_property
    def _membership(self) -> Array:
        return (self.group[self.fitted, None] == np.array(self.groups, dtype=str)).astype(float)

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
        return described


class LinedObservations(Observations):
    """`Observations` with an entry for each output, and further ones that are weighted sums of outputs.

    Attributes
    ----------
    weights : sparse array
        A row for each further entry, and a column for each output.
    """

    def __init__(self, given: Observations, labels: Sequence[str], lining: Lining) -> None:
        assert given.labels is not None
        new = Arrangement(given.labels, labels, lining, given.measured, given.measured | given.forecast)
        self._given = given
        self.weights = new.weights
        self.values = new.arranged(given.values, np.nan)
        self.labels = new.labels
        self.timings = given.timings
        self._key_units = given._key_units
        self.target = given.target

        measured = ~np.isnan(self.values)
        # An output without an observation has the errors of its series; but those of a month are not a day's.
        of_periods = [given.timings[output_labels.split(label).group].spans_periods for label in given.labels]
        is_further = np.arange(len(self)) >= len(labels)
        like_an_output = measured & ~(is_further & new.arranged(np.array(of_periods), False))
        self._set_entries(
            sigma=new.shared(given.sigma, np.nan, like_an_output),
            group=new.shared(given.group, np.where(new.series == "", ONE_GROUP, new.series), measured),
            transform=new.shared(given.transform, "", like_an_output),
            withheld=new.arranged(given.withheld, False),
            side=new.arranged(given.side, EQUAL),
            forecast=new.arranged(given.forecast, ~np.isin(new.series, new.series[measured])),
        )

    @property
    def groups(self) -> tuple[str, ...]:  # type: ignore[override]
        """In the order that they had before they were lined up."""
        return self._given.groups

    @property
    def n_outputs(self) -> int:
        return int(self.weights.shape[1])

    def simulated(self, outputs: ArrayLike) -> Array:
        outputs = super().simulated(outputs)
        if len(self) == self.n_outputs:
            return outputs
        further = (self.weights @ outputs.reshape(-1, self.n_outputs).T).T
        return np.concatenate([outputs, further.reshape(*outputs.shape[:-1], -1)], axis=-1)

    def lined_up(self, labels: Sequence[str], count: int) -> Observations:
        return self._given.lined_up(labels, count)

    def warn_of_lining(self, labels: Sequence[str], own_score: bool) -> None:
        self._given.warn_of_lining(labels, own_score)

    def describe(self) -> dict[str, Any]:
        """The arguments that make the observations as they were before they were lined up."""
        return self._given.describe()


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
