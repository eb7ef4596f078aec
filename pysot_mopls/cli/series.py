"""The series of a study file: observations and simulations in tables, matched by date or another key."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from .._typing import Array
from ..calibration import metrics
from ..files import dates, tables, text
from ..files.dates import Key
from ..problem import checks
from ..simulators import folders
from ..simulators.command import STDOUT
from ..simulators.outputs.lines import Found, Line, Style
from .toml_tables import checked

_KEY = (date, float)
KEYS = {"observed": (str, dict), "simulated": (str, dict), "key": str, "unit": str}
KEYS |= {"validation": (list[date], list[float])}  # type: ignore[dict-item]
METRIC_KEYS = {
    "metric": str,
    "series": str,
    "transform": str,
    "from": _KEY,
    "to": _KEY,
    "above": float,
    "below": float,
}
_SOURCE = {
    "file": str,
    "column": str,
    "key": str,
    "format": str,
    "where": dict,
    "missing": (float, list[float]),
}
_NO_DATA = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)


def _off(part: int, s: Array, o: Array) -> float:
    return abs(1 - metrics.kge_parts(s, o)[part])


def _correlation(s: Array, o: Array) -> float:
    return metrics.kge_parts(s, o)[0]


def _size_of_bias(s: Array, o: Array) -> float:
    return abs(metrics.bias(s, o))


METRICS: dict[str, Callable[[Array, Array], float]] = {
    name: getattr(metrics, name) for name in ("nse", "kge", "rmse", "mae", "sse")
}
METRICS |= {
    "kge_r": _correlation,
    "kge_alpha": partial(_off, 1),
    "kge_beta": partial(_off, 2),
    "bias": _size_of_bias,
}
MAXIMIZED = ("nse", "kge", "kge_r")


@dataclass(frozen=True)
class Source:
    """A column of a file, and the column of its keys. Only rows count that have the cells of `where`."""

    file: str
    column: str
    key: str
    where: dict[str, Any]
    format: str | None = None
    missing: Any = None

    def read(
        self, path: Path, decimal: str | None, encoding: str | None
    ) -> tuple[dict[Key, int], Array, tables.Table]:
        """Each key's row, the rows' values, and the table."""
        columns = {name: [name] for name in (self.key, self.column, *self.where)}
        table = tables.read(
            path, columns, textual=[self.key, *self.where], decimal=decimal, encoding=encoding
        )
        kept = [
            i
            for i in range(len(table.lines))
            if all(_same(table.cells[n][i], v) for n, v in self.where.items())
        ]
        table.lines = [table.lines[i] for i in kept]
        table.cells = {name: [cells[i] for i in kept] for name, cells in table.cells.items()}
        if not kept:
            raise ValueError(f"{path}: there is no row{f' with {self.where}' if self.where else ''}")
        rows: dict[Key, int] = {}
        for row, key in enumerate(
            dates.keys(table, self.key, self.format, dated="date" in text.fold(self.key))
        ):
            if rows.setdefault(key, row) != row:
                raise table.error(
                    row, self.key, f"is also in row {table.lines[rows[key]]}; pick one gauge with 'where'"
                )
        values = table.numbers(self.column)
        if self.missing is None and (marked := np.isin(values, _NO_DATA)).any():
            raise table.error(
                int(marked.argmax()), self.column, "may mark a gap; set missing to it, or to []"
            )
        values[np.isin(values, [] if self.missing is None else self.missing)] = np.nan
        return rows, values, table


def _same(cell: str, wanted: Any) -> bool:
    return text.fold(cell) == text.fold(wanted) if isinstance(wanted, str) else text.number(cell) == wanted


def _listed(keys: Sequence[Key]) -> str:
    spelled = list(map(dates.spelled, keys))
    return ", ".join(spelled if len(keys) <= 6 else [*spelled[:3], "...", *spelled[-2:]])


class Gauge:
    """One series of a study.

    `keys` and `observed` are the observations that are there, in order of their keys.
    """

    def __init__(
        self, name: str, entry: dict[str, Any], folder: Path, decimal: str | None, encoding: str | None
    ):
        checked(f"series.{name}", entry, KEYS, ["observed", "simulated"])
        if ": " in name:
            raise ValueError(f"series.{name}: a name must not hold a colon and a space")
        self.name, self._entry = name, entry
        source, self._simulated = self._source("observed"), self._source("simulated")
        self.observations = folder / source.file
        self.file: PurePath = folders.inside(
            f"series.{name}.simulated", STDOUT if self._simulated.file == "-" else self._simulated.file
        )
        rows, values, table = source.read(self.observations, decimal, encoding)
        if np.isinf(values).any():
            raise table.error(int(np.isinf(values).argmax()), source.column, "is not finite")
        self.keys: list[Any] = sorted(key for key, row in rows.items() if not np.isnan(values[row]))  # type: ignore[type-var]
        self.observed = values[[rows[key] for key in self.keys]]
        self.labels = [f"{name}: {dates.spelled(key)}" for key in self.keys]
        if len(held := entry.get("validation", [None, None])) != 2:
            raise ValueError(f"series.{name}.validation must be the first and the last key of the period")
        #: Masks of the keys of the validation period, and of those that some metric uses.
        self.held_back = self.between(f"series.{name}.validation", *held) & ("validation" in entry)
        self.needed = self.held_back.copy()
        if "validation" in entry and self.held_back.sum() < 2:
            raise ValueError(
                f"series.{name}.validation holds under two observations; they are {_listed(self.keys)}"
            )

    def _source(self, side: str) -> Source:
        given = self._entry[side] if isinstance(self._entry[side], dict) else {"file": self._entry[side]}
        checked(f"series.{self.name}.{side}", given, _SOURCE, ["file"])
        return Source(**{"column": self.name, "key": self._entry.get("key", "date"), "where": {}} | given)

    def between(self, where: str, first: Any, last: Any) -> Array:
        """Mask of the keys from `first` to `last`, either of which may be None. A last day counts whole."""
        mask = np.ones(len(self.keys), dtype=bool)
        for bound, sign in ((first, 1), (last, -1)):
            if bound is not None and self.keys:
                if not isinstance(self.keys[0], datetime if isinstance(bound, date) else float):
                    raise ValueError(f"{where}: {bound} is not a key like {dates.spelled(self.keys[0])}")
                limit = dates.as_key(bound) if isinstance(bound, date) else bound
                limit = (
                    datetime.combine(bound, datetime.max.time())
                    if type(bound) is date and sign < 0
                    else limit
                )
                mask &= [key >= limit if sign > 0 else key <= limit for key in self.keys]
        return mask

    def simulated(self, folder: Path, style: Style) -> list[Found]:
        """The simulation in a working `folder` at each key; NaN where it has none and none is needed."""
        path = folder / self.file
        rows, values, table = self._simulated.read(path, style.decimal, None)
        found = [values[rows[key]] if key in rows else np.nan for key in self.keys]
        if absent := [
            key for key, value, need in zip(self.keys, found, self.needed) if need and not np.isfinite(value)
        ]:
            has = (
                f"it has {_listed(list(rows))}; narrow the period with 'from' and 'to'"
                if absent[0] not in rows
                else "they are gaps"
            )
            raise ValueError(
                f"{self.file} lacks {len(absent)} observed keys of {self.name}: {_listed(absent)}; {has}"
            )
        cells = table.cells[self._simulated.column]
        if not tables.is_whole(path):
            last = text.read(path).rpartition("\n")[2]
            style.check_end(Line(last, path, table.lines[-1], ended=False), cells[-1], cells[-5:-1])
        return [
            Found(v, Line("", path, table.lines[rows[k]]) if k in rows else None)
            for k, v in zip(self.keys, found)
        ]


@dataclass(frozen=True)
class Metric:
    """A metric of the outputs at `places` against the `observed` values, which have been transformed."""

    name: str
    places: Array | slice
    observed: Array
    transform: str | None
    offset: float

    def __call__(self, x: Array, y: Array) -> float:
        return METRICS[self.name](_transformed(y[self.places], self.transform, self.offset), self.observed)


def _transformed(values: Array, transform: str | None, offset: float) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        return (
            values
            if transform is None
            else np.sqrt(values)
            if transform == "sqrt"
            else np.log(values + offset)
        )


def metric(
    where: str, entry: dict[str, Any], gauges: dict[str, Gauge], places: dict[str, int]
) -> Iterable[Metric]:
    """The metric that an entry asks for; then the same over the validation period, if there is one."""
    name = checks.choice(f"{where}.metric", entry["metric"].lower(), METRICS)
    transform = checks.optional(checks.choice, f"{where}.transform", entry.get("transform"), ("log", "sqrt"))
    if not gauges:
        raise ValueError(f"{where}.metric needs a table [series.NAME]")
    gauge = gauges[
        checks.choice(f"{where}.series", entry.get("series", next(iter(gauges)) * (len(gauges) == 1)), gauges)
    ]
    in_range = (gauge.observed > entry.get("above", -np.inf)) & (gauge.observed <= entry.get("below", np.inf))
    searched = gauge.between(where, entry.get("from"), entry.get("to")) & ~gauge.held_back & in_range
    gauge.needed |= searched
    if not searched.any() or name.startswith(("nse", "kge")) and np.ptp(gauge.observed[searched]) == 0:
        raise ValueError(f"{where} has no observations, or none that differ; they are {_listed(gauge.keys)}")
    offset = gauge.observed[searched].mean() / 100
    for mask in (searched, gauge.held_back & in_range):
        rows, observed = np.flatnonzero(mask), _transformed(gauge.observed[mask], transform, offset)
        if bad := [gauge.keys[i] for i in rows[~np.isfinite(observed)]]:
            raise ValueError(f"{where}: the observations are too low for a {transform} at {_listed(bad)}")
        if absent := [gauge.keys[i] for i in rows if gauge.labels[i] not in places]:
            raise ValueError(f"{where}: the journal's outputs have no {_listed(absent)}; give a new journal")
        if len(rows):
            at = np.array([places[gauge.labels[i]] for i in rows])
            yield Metric(
                name,
                slice(at[0], at[-1] + 1) if (np.diff(at) == 1).all() else at,
                observed,
                transform,
                offset,
            )
