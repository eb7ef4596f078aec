"""The tables ``[series.NAME]`` of a study file, and the objectives and constraints that are metrics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..calibration.criteria import COMBINATIONS, METRICS, MISFIT, Criterion, Selection
from ..calibration.gauges import Gauge
from ..calibration.lining_up import Mismatch, TimeBasis
from ..calibration.network import Kept, Network, ObservedKeysNetwork
from ..calibration.pairs import TRANSFORMS
from ..calibration.scorecards import Measure, OutputAt
from ..files import tables, text, units
from ..files.keys import are_times, is_at_midnight, listed
from ..files.sources import KeyedSeries, SeriesSource, per_step, read_series
from ..files.text import within
from ..problem import checks, output_labels
from ..problem.returned import OpenOutputs
from ..simulators import digests, folders
from ..simulators.command import STDOUT
from ..simulators.outputs.lines import Found, Line, Style
from .calibration import Declared, Entry, StudyCalibration
from .toml_tables import checked

_PLAIN = "value"  # the group of the outputs that are objectives or constraints as they are
_WITH_LINES = 10  # so many values at each end of a series know their lines; `mopls check` shows fewer
_AS_THEY_ARE = 'to take the numbers as they are, set unit = ""'
_RATES = ("m/s", "m3/s", "kg/s", "kg/m2/s")
_BOUND = (date, float)
_COLUMNS = (str, list)
_TIMING = {"stands_for": str, "period": (str, float), "stamp": str}
_SERIES: dict[str, Any] = _TIMING | {
    "observed": (str, dict),
    "simulated": (str, dict),
    "key": _COLUMNS,
    "unit": str,
    "validation": (list[date], list[float]),
    "sigma": (float, str),
    "transform": str,
    "correlation": float,
}
_SOURCE = {
    "file": str,
    "column": str,
    "key": _COLUMNS,
    "format": str,
    "where": dict,
    "missing": (float, str, list[float | str]),
    "zone": str,
    "valid": list[float],
    "header": list,
}
#: Those fields of a source that say which values it stands for. The others only help to read them.
_DECISIVE = ("file", "column", "key", "where", "format", "zone", "header")
#: The keys of an objective or a constraint that is a metric.
ENTRY_KEYS = {
    "metric": str,
    "series": (str, list),
    "combine": str,
    "transform": str,
    "from": _BOUND,
    "to": _BOUND,
    "above": float,
    "below": float,
}


def is_maximized(keys: dict[str, Any]) -> bool:
    """Whether an objective is maximized: as it says, or else as its metric is."""
    metric = METRICS.get(keys.get("metric", "").lower())
    return keys.get("maximize", metric is not None and metric.maximized)


def misfit_objectives(series: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The objectives of a study that names none: the misfit of each series with observations."""
    observed = [name for name, keys in series.items() if isinstance(keys, dict) and "observed" in keys]
    if len(observed) >= checks.MAX_OBJECTIVES:
        return {MISFIT: {"metric": MISFIT, "series": observed}}
    return {name: {"metric": MISFIT, "series": name} for name in observed}


class SeriesCalibration(StudyCalibration):
    """A study whose outputs are its series, and the values that its program reports itself."""

    def __init__(self, declared: Declared) -> None:
        super().__init__(declared)
        series = declared.settings.get("series", {})
        gauges = {name: _gauge(name, keys, declared) for name, keys in series.items()}
        self.plain = [name for name, entry in declared.entries.items() if "metric" not in entry.keys]
        if _PLAIN in gauges and self.plain:
            raise ValueError(f"series.{_PLAIN} needs another name beside the entry {self.plain[0]!r}")
        criteria = {
            name: _criterion(entry, gauges)
            for name, entry in declared.entries.items()
            if name not in self.plain
        }
        kind = ObservedKeysNetwork if declared.labels_were_declared else Network
        self.labels = declared.stored_labels
        self._stored_parts = declared.stored_fingerprint
        self._stored_units = declared.stored_units
        self._network = kind(list(gauges.values()), criteria, self.labels)
        self.observed = self._network.observations
        self.data_files = [
            declared.folder / _source(name, keys, "observed").file
            for name, keys in series.items()
            if "observed" in keys
        ]
        self.output_files = [_output_file(gauge) for gauge in gauges.values()]

    def measures(self, labels: Sequence[str]) -> dict[str, Measure]:
        places = output_labels.by_group(labels).get(_PLAIN, {})
        for name in self.plain:
            if name not in places:
                raise Mismatch(f"{name} is not among the journal's outputs; give a new journal")
        for gauge in self._network.gauges:
            stored = self._stored_units.get(_unit_key(gauge))
            if stored and gauge.unit and _surely_differ(stored, gauge.unit):
                raise Mismatch(
                    f"the journal holds {gauge.name} in {stored}, and it is now observed in {gauge.unit}; "
                    f'set series.{gauge.name}.unit to "{stored}"'
                )
        return {name: OutputAt(places[name]) for name in self.plain} | self._network.measures(labels)

    def outputs(self, first: list[Found], folder: Path, style: Style) -> dict[str, Found]:
        read = [(gauge, self._simulated(gauge, folder, style)) for gauge in self._network.gauges]
        kept = self._network.kept([(series.keys, series.values) for _, series in read], len(first))
        outputs = self._plain_outputs(first)
        for (gauge, series), part in zip(read, kept):
            outputs |= _labelled(gauge, series, part)
        return outputs

    def unmatched_outputs(self, first: list[Found], folder: Path, style: Style) -> dict[str, Found]:
        outputs = self._plain_outputs(first)
        for gauge in self._network.gauges:
            series = self._simulated(gauge, folder, style)
            outputs |= _labelled(gauge, series, Kept.whole(series.keys, series.values))
        return outputs

    def _simulated(self, gauge: Gauge, folder: Path, style: Style) -> KeyedSeries:
        """In the unit of the observations, or else in that of the first run."""
        series = _simulated(gauge, folder, style)
        stated = series.stated_unit
        if stated is None or _needs_no_conversion(gauge, series):
            return series
        wanted = style.first_unit(_unit_key(gauge), gauge.unit or series.unit or stated)
        _check_sums(gauge.name, gauge.timing, stated, wanted)
        is_stored = any(label.startswith(output_labels.join(gauge.name, "")) for label in self.labels)
        if is_stored and _unit_key(gauge) not in self._stored_units and _surely_differ(stated, wanted):
            raise ValueError(
                f"{gauge.name} is observed in {wanted}, but the journal holds its simulation in {stated}; "
                f'set series.{gauge.name}.unit to "{stated}"'
            )
        try:
            return replace(series, values=units.convert(series.values, series.unit, wanted), unit=wanted)
        except units.UnitError as error:
            raise ValueError(f"{gauge.name} is simulated in another unit: {error}; {_AS_THEY_ARE}") from None

    def unit_of(self, series: str) -> str | None:
        return next((gauge.unit for gauge in self._network.gauges if gauge.name == series), None)

    def _plain_outputs(self, first: list[Found]) -> dict[str, Found]:
        return {
            output_labels.join(_PLAIN, name): found for name, found in zip(self.plain, first, strict=True)
        }

    def returned(self, outputs: dict[str, Found]) -> Any:
        return OpenOutputs({label: found.value for label, found in outputs.items()})

    def fingerprint_parts(self) -> dict[str, str]:
        """A series that the study no longer reads changes no output, so its part stays as it was."""
        parts = {name: digest for name, digest in self._stored_parts.items() if name.startswith("series.")}
        for gauge in self._network.gauges:
            source = {
                name: value for name, value in asdict(gauge.simulated).items() if name in _DECISIVE and value
            }
            parts[f"series.{gauge.name}.simulated"] = digests.digest(source)
        return parts

    def account(self, labels: Sequence[str]) -> list[str]:
        return self._network.account(labels)


def _source(name: str, keys: dict[str, Any], side: str) -> SeriesSource:
    where = f"series.{name}.{side}"
    given = keys[side] if isinstance(keys[side], dict) else {"file": keys[side]}
    checked(where, given, _SOURCE, ["file"])
    defaults: dict[str, Any] = {"column": name, "key": keys.get("key"), "unit": keys.get("unit")}
    with within(where):
        return SeriesSource(**defaults | given)


def _output_file(gauge: Gauge) -> PurePath:
    file = gauge.simulated.file
    return folders.inside(f"series.{gauge.name}.simulated", STDOUT if file == "-" else file)


def _gauge(name: str, keys: Any, declared: Declared) -> Gauge:
    where = f"series.{name}"
    checked(where, keys, _SERIES, ["simulated"])
    if not name or output_labels.SEPARATOR in name:
        raise ValueError(f"{where}: a name must not be empty, nor hold a colon and a space")
    forecast = Gauge(name, _source(name, keys, "simulated"))
    if "observed" not in keys:
        for key in keys.keys() - {"simulated", "key", "unit"}:
            raise ValueError(f"{where}.{key} needs {where}.observed")
        return forecast
    if not 0 <= keys.get("correlation", 0) < 1:
        raise ValueError(f"{where}.correlation must be from 0 to below 1, got {keys['correlation']}")
    with within(where):
        timing = TimeBasis(**{key: keys[key] for key in _TIMING if key in keys})
    source = _source(name, keys, "observed")
    observed = _observed(source, declared)
    _check_sums(name, timing, observed.stated_unit, observed.unit)
    gauge = replace(
        forecast,
        keys=_days_if_at_midnight(observed, timing),
        unit=observed.unit,
        values=observed.values,
        sigma=_sigma(where, keys.get("sigma", np.nan), source, observed, declared),
        withheld=np.zeros(len(observed.keys), dtype=bool),
        transform=_transform(where, keys.get("transform"), observed),
        timing=timing,
    )
    return _validated(f"{where}.validation", gauge, keys["validation"]) if "validation" in keys else gauge


def _days_if_at_midnight(series: KeyedSeries, timing: TimeBasis) -> pd.Index:
    """A row a day, with 0:00 or 24:00 in a column of times, belongs to the date written beside it."""
    if series.days is not None and timing.stands_for != "instant" and is_at_midnight(series.keys):
        return series.days
    return series.keys


def _observed(source: SeriesSource, declared: Declared, errors_of: KeyedSeries | None = None) -> KeyedSeries:
    reading = {key: declared.settings.get(key) for key in ("decimal", "encoding")}
    return read_series(source, declared.folder / source.file, errors_of=errors_of, **reading)


def _sigma(
    where: str, given: float | str, source: SeriesSource, observed: KeyedSeries, declared: Declared
) -> Array:
    """One number for all observations, or the column of that name beside them."""
    if not isinstance(given, str):
        if given <= 0:
            raise ValueError(f"{where}.sigma must be above zero, got {given}")
        return np.full(len(observed.keys), float(given))
    errors = _observed(
        replace(source, column=given, valid=(0, np.inf), unit=observed.unit or ""), declared, observed
    )
    if len(wrong := np.flatnonzero(~np.isnan(observed.values) & ~(errors.values > 0))):
        raise errors.error(wrong[0], f"is no {given}: each observation needs one above zero")
    return errors.values


def _transform(where: str, name: str | None, observed: KeyedSeries) -> str | None:
    if name is None:
        return None
    checks.choice(f"{where}.transform", name, TRANSFORMS)
    if len(low := np.flatnonzero(observed.values <= 0 if name == "log" else observed.values < 0)):
        raise observed.error(low[0], f"is too low for {where}.transform, which is {name!r}")
    return name


def _validated(where: str, gauge: Gauge, period: list[Any]) -> Gauge:
    if len(period) != 2:
        raise ValueError(f"{where} must be the first and the last key of the period")
    with within(where):
        gauge = gauge.withholding(*period)
    if gauge.withheld.sum() < 2:
        raise ValueError(f"{where} holds under two observations; they are {listed(gauge.keys)}")
    return gauge


def _criterion(entry: Entry, gauges: dict[str, Gauge]) -> Criterion:
    where, keys = entry
    name = checks.choice(f"{where}.metric", keys["metric"].lower(), METRICS)
    transform = checks.optional(checks.choice, f"{where}.transform", keys.get("transform"), TRANSFORMS)
    if name == MISFIT and transform:
        raise ValueError(
            f"{where}.transform: a misfit takes the transform of its series, which sigma refers to"
        )
    combination = checks.choice(
        f"{where}.combine", keys.get("combine", METRICS[name].combination), COMBINATIONS
    )
    selections = []
    for gauge in _chosen(where, keys.get("series"), gauges):
        with within(where):
            period = gauge.between(keys.get("from"), keys.get("to"))
        in_range = (gauge.values > keys.get("above", -np.inf)) & (gauge.values <= keys.get("below", np.inf))
        selections.append(Selection(gauge, period, in_range))
    return Criterion(where, name, selections, transform, combination)


def _chosen(where: str, names: str | list[str] | None, gauges: dict[str, Gauge]) -> list[Gauge]:
    """The gauges that an entry names. It need not name the only one that has observations."""
    if not gauges:
        raise ValueError(f"{where}.metric needs a table [series.NAME]")
    observed = [gauge for gauge in gauges.values() if not gauge.is_forecast]
    if names is None and len(observed) <= 1:
        return observed or list(gauges.values())
    if not names:
        raise ValueError(f"{where}.series must name one or more of {', '.join(gauges)}")
    listed_names = [names] if isinstance(names, str) else dict.fromkeys(names)
    return [gauges[checks.choice(f"{where}.series", name, gauges)] for name in listed_names]


def _simulated(gauge: Gauge, folder: Path, style: Style) -> KeyedSeries:
    path = folder / _output_file(gauge)
    series = read_series(gauge.simulated, path, decimal=style.decimal, observed=gauge.values[gauge.measured])
    if not tables.is_whole(path):
        last = Line(text.read(path).rpartition("\n")[2], path, int(series.lines.max()), ended=False)
        style.check_end(last, series.last_cells[-1], series.last_cells[:-1])
    if are_times(gauge.keys):
        return series
    return replace(series, keys=_days_if_at_midnight(series, gauge.timing))


def _unit_key(gauge: Gauge) -> str:
    """Under which the journal keeps the series' unit. An objective may have the series' own name."""
    return f"series.{gauge.name}"


def _needs_no_conversion(gauge: Gauge, simulated: KeyedSeries) -> bool:
    """Whether the units differ only as an amount in a step does from a rate: a day's mm are its mm/d."""
    if not gauge.unit or not simulated.unit or units.same(gauge.unit, simulated.unit):
        return False
    observed_step = gauge.keys if gauge.timing.stands_for == "sum" else simulated.keys
    return units.same(per_step(gauge.unit, observed_step), per_step(simulated.unit, simulated.keys))


def _surely_differ(first: str, second: str) -> bool:
    return not units.same(first, second) and not units.may_be_same(first, second)


def _check_sums(name: str, timing: TimeBasis, stated: str | None, wanted: str | None) -> None:
    """The sum of a day's mm/h is its mm/d already, so a rate that is summed is not converted."""
    if timing.stands_for == "sum" and stated and wanted and _surely_differ(stated, wanted):
        if any(units.can_convert(stated, rate) for rate in _RATES):
            raise ValueError(f"{name} is a sum, so {stated} cannot be converted to {wanted}; {_AS_THEY_ARE}")


def _labelled(gauge: Gauge, series: KeyedSeries, kept: Kept) -> dict[str, Found]:
    found = [Found(value, None) for value in kept.values.tolist()]
    places = range(len(found))
    for place in {*places[:_WITH_LINES], *places[-_WITH_LINES:]}:
        if (row := kept.rows[place]) >= 0:
            found[place] = Found(found[place].value, Line("", Path(series.path), int(series.lines[row])))
    return {output_labels.join(gauge.name, key): value for key, value in zip(kept.key_texts, found)}
