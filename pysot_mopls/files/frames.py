"""pandas and xarray objects as named series with keys. Observations and outputs both come this way."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ..problem import output_labels
from ..problem.labels import KeyUnit, unit_of_series
from ..problem.outputs import RunOutputs
from ..problem.returned import is_xarray
from . import key_columns, keys, units
from .headers import TableHeader
from .key_reader import KeyReader
from .keys import has_own_keys
from .pages import Row, WorkbookPage
from .tables import Table

#: Joins a variable and a place into the name of a series, such as "head at east".
AT = " at "

_NAME = "the pandas table"
#: "Time (h)" and "time in s" name times, but "time to peak" is a result, and "T" may be a temperature.
_PLAINLY_TIME = re.compile(r"time(( in)? \w+)?(\W[^\w].*|[(\[/].*)?|elapsed\b.*", re.I)
_OTHER_TIME = re.compile(r"t|(?i:date|water year|seconds|minutes|hours|days)")
_SITE_NAME = re.compile(
    r"(site|station|gauge|gage|well|reach)([ _]?(no|id))?|id|layer|lat(itude)?|lon(gitude)?", re.I
)
#: The `key_unit` of outputs that are a table's column of times. They make no series.
_OWN_KEYS = "the keys of the others"

#: The last table that a function has returned, and its outputs. The next run's has the same axes.
_last: tuple[Entries, Sequence[str], RunOutputs] | None = None


class Subseries(NamedTuple):
    """One series of a table: the `places` of its cells, their `index`, and the `group` that it is in.

    `site` is where xarray has selected it, which its name does not say.
    """

    name: str
    places: Array
    index: pd.Index
    group: str = ""
    site: str = ""


class Entries:
    """The cells of a Series, a DataFrame, a DataArray, a Dataset or a dict of those, column after column.

    Without `find_keys`, no column or level is taken for a date or a time. With `keep_numbers`, columns of
    numbers that hold the keys stay among the cells, as the `key_columns`.
    """

    def __init__(self, table: Any, find_keys: bool = True, keep_numbers: bool = False) -> None:
        self._table = table
        self._find_keys = find_keys
        self._has_columns = isinstance(table, Mapping | pd.DataFrame)
        self.key_columns: list[str] = []
        self._key_names: list[str] = []
        if isinstance(table, pd.DataFrame) and find_keys:
            keyed = _with_key_columns_as_index(table)
            if keyed is not table and _has_only_numbers(keyed.index):
                self._key_names = list(map(str, keyed.index.names))
                self.key_columns = self._key_names if keep_numbers else []
            table = table.set_axis(keyed.index) if self.key_columns else keyed
            if table.index.nlevels == 1 and table.columns.name is not None and not _is_time(table.index):
                table = table.set_axis(_as_level(table.index, [table.columns]))
        if is_xarray(table) and self._has_columns:  # such as the bounds of its times
            table = table.drop_vars([name for name, own in table.items() if own.dtype.kind not in "biuf"])
        items = table.items() if self._has_columns else [(table.name, table)]
        self._columns = [(self._column_name(name), self._as_series(column)) for name, column in items]
        if len(dict(self._columns)) < len(self._columns):
            raise ValueError("two of its columns have the same name")

    def _column_name(self, name: Hashable) -> str:
        if isinstance(name, tuple) and self._find_keys:
            return AT.join(map(str, name))
        return str(name) if self._has_columns or isinstance(name, str) else ""

    def _as_series(self, column: Any) -> pd.Series:
        if isinstance(column, Real):
            return pd.Series([column])
        series = of_xarray(column) if is_xarray(column) else column
        index = _dated(series.index) if self._find_keys else series.index
        return series if index is series.index else series.set_axis(index)

    def __len__(self) -> int:
        return sum(len(column) for _, column in self._columns)

    @property
    def numbers(self) -> Array:
        """All cells, with NaN for every kind of gap."""
        for name, column in self._columns:
            if column.dtype.kind in "Mmc":
                raise ValueError(f"{name or 'it'} holds {column.dtype}")
        columns = [column.to_numpy(dtype=float, na_value=np.nan) for _, column in self._columns]
        return np.concatenate([np.zeros(0), *columns])

    @property
    def units(self) -> dict[str, str]:
        """Those that xarray's attributes state, by variable."""
        table = self._table
        variables = table.items() if isinstance(table, Mapping) else [("", table)]
        stated = {str(name): getattr(own, "attrs", {}).get("units") for name, own in variables}
        return {name: str(unit) for name, unit in stated.items() if unit}

    @property
    def key_cells(self) -> list[float | None]:
        """All cells of a table with columns of numeric keys: each key, and None for each value."""
        columns = self._table.items() if self._key_names else ()
        return [
            float(cell) if str(name) in self._key_names else None for name, own in columns for cell in own
        ]

    @cached_property
    def site(self) -> str:
        """Where ``.sel`` has selected it, spelled as in the name of that series before the selection."""
        scalars = (
            [own for own in self._table.coords.values() if not own.ndim] if is_xarray(self._table) else []
        )
        levels = [pd.Index(own.to_numpy().ravel(), name=own.name) for own in scalars]
        levels = [level for level in levels if names_sites(level.name)] or levels
        levels = [level for level in levels if level.inferred_type == "string"] or levels
        return "".join(_texts(levels[0]) if len(levels) == 1 else _coordinates(levels))

    @cached_property
    def parts(self) -> list[Subseries]:
        """The series. One that stands alone has a name only if the user gave it one."""
        parts = []
        start = 0
        for variable, column in self._columns:
            for place, rows, index in self._split(column.index):
                if isinstance(self._table, pd.Series) and place is not None:
                    parts.append(Subseries(place, rows, index, place))
                else:
                    name = AT.join(filter(None, [variable, place]))
                    group = variable if self._has_columns else ""
                    parts.append(Subseries(name, start + rows, index, group, self.site))
            start += len(column)
        return parts

    def _split(self, index: pd.Index) -> Iterator[tuple[str | None, Array, pd.Index]]:
        """For each place, such as a site or a cell of a grid: its name, its rows, and their keys."""
        if index.nlevels == 1 or (self._has_columns and not self._find_keys):
            yield None, np.arange(len(index)), index.to_flat_index()
            return
        levels = [index.get_level_values(i) for i in range(index.nlevels)]
        times = [level for level in levels if _is_time(level)]
        in_order = levels if len(levels) == 2 else sorted(levels, key=lambda level: str(level.name))
        key = (times or in_order)[-1]
        others = [level for level in levels if level is not key]
        whole = next(own for own, level in zip(index.levels, levels) if level is key)
        key = key if times else _as_level(key, others)
        kinds, names = pd.factorize(np.array(_coordinates(others) if len(others) > 1 else _texts(others[0])))
        rows = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
        for name, own in zip(names, rows):  # only the whole level knows its frequency
            yield str(name), own, whole if times and whole.equals(key[own]) else key[own]

    @property
    def has_keys(self) -> bool:
        """Whether it has more than one series whose index only counts its rows."""
        return len(self.parts) > 1 or has_own_keys(self.parts[0].index)

    def labels(self, texts: Sequence[Sequence[str]], names: Sequence[str]) -> list[str]:
        """The label of each cell, from the `texts` of each part's keys and the parts' `names`."""
        labels = np.empty(len(self), dtype=object)
        for part, name, own in zip(self.parts, names, texts):
            labels[part.places] = [output_labels.join(name, text) for text in own]
        return labels.tolist()

    def has_axes_of(self, other: Entries) -> bool:
        """Whether the two differ at most in their cells."""
        return (type(self._table), len(self._columns)) == (type(other._table), len(other._columns)) and all(
            name == other_name and own.index.identical(theirs.index) and _types(own) == _types(theirs)
            for (name, own), (other_name, theirs) in zip(self._columns, other._columns)
        )

    def each(self, argument: str, given: Any) -> Any:
        """An argument of `Observations` for each cell, if it is `given` by series or by label."""
        table = self._table
        if is_xarray(given) and is_xarray(table) and not isinstance(table, Mapping):
            return self._like_the_array(argument, given)
        if isinstance(given, pd.Series) and self.names >= set(map(str, given.index)) and len(self.parts) > 1:
            given = given.to_dict()
        elif is_xarray(given) or isinstance(given, pd.Series | pd.DataFrame):
            given = self._by_part(Entries(given))
        if isinstance(given, Mapping):
            return self._spread(argument, given)
        if np.ndim(given) == 0 or np.shape(given) == (len(self),):
            return given
        if isinstance(table, pd.DataFrame):
            shape = (len(table), len(self._columns))
            if self._key_names and np.shape(given) in (table.shape, table.shape[1:], (table.size,)):
                of_values = [str(name) not in self._key_names for name in table.columns]
                given = np.reshape(given, (-1, table.shape[1]), order="F")[:, of_values]
                return np.broadcast_to(given, shape).ravel(order="F")
            if np.shape(given) not in (shape, (len(table), 1), shape[1:]):
                raise ValueError(f"{argument} must be one value, or one for each column or each cell")
            return np.broadcast_to(given, shape).ravel(order="F")
        return np.ravel(given) if np.shape(given) == getattr(table, "shape", None) else given

    @property
    def names(self) -> set[str]:
        """By which an argument may be given: those of the series, of their groups, and of columns of keys."""
        return {name for part in self.parts for name in _names_of(part)} | set(self._key_names)

    def _like_the_array(self, argument: str, given: Any) -> Array:
        try:
            chosen = given.sel({dim: self._table[dim] for dim in given.indexes})
        except KeyError as error:
            raise ValueError(f"{argument} lacks coordinates of the values: {error}") from None
        return chosen.broadcast_like(self._table).transpose(*self._table.dims).to_numpy().ravel()

    def _by_part(self, given: Entries) -> Any:
        """A Series for each series, or else the cells in their order. A single series serves all."""
        cells = np.concatenate([column.to_numpy(dtype=object, na_value=None) for _, column in given._columns])
        series = {part.name: pd.Series(cells[part.places], part.index) for part in given.parts}
        if len(series) > 1:
            return {name: own for name, own in series.items() if name in self.names}
        if not given.has_keys and len(self.parts) > 1 and len(given) == len(self):
            return np.array(cells.tolist())
        return dict.fromkeys([part.name for part in self.parts], *series.values())

    def by_series(self, argument: str, given: Any) -> dict[str, Any]:
        """The value for each series of an argument that is `given` for all, or in a dict by `names`."""
        if not isinstance(given, Mapping):
            return {part.name: given for part in self.parts}
        given = {str(name): value for name, value in given.items() if value is not None}
        if unknown := given.keys() - self.names:
            raise ValueError(f"{argument} names {sorted(unknown)}, which are no series of the values")
        return {
            part.name: next((given[name] for name in _names_of(part) if name in given), None)
            for part in self.parts
        }

    def _spread(self, argument: str, given: Mapping[str, Any]) -> Array:
        cells = np.empty(len(self), dtype=object)
        for part, own in zip(self.parts, self.by_series(argument, given).values()):
            own = of_xarray(own) if is_xarray(own) else own
            cells[part.places] = _by_rows(argument, own, part.index) if isinstance(own, pd.Series) else own
        return np.array(cells.tolist())


def _names_of(part: Subseries) -> tuple[str, ...]:
    """Its own, that of its place, and that of its group."""
    return part.name, part.name.rpartition(AT)[2], part.group


def _by_rows(argument: str, given: pd.Series, index: pd.Index) -> Array:
    has_every_row = index.dtype.kind in "iu" and index.isin(given.index).all()
    if (has_own_keys(given.index) or has_every_row) and not given.index.equals(index):
        rows = keys.typed(given.index).get_indexer(keys.typed(index))
        if len(absent := index[rows < 0]):
            raise ValueError(f"{argument} lacks {len(absent)} labels of the values: {list(absent[:3])}")
        given = given.iloc[rows]
    if len(given) != len(index):
        raise ValueError(f"{argument} has {len(given)} rows, and the values have {len(index)}")
    return given.to_numpy(dtype=object, na_value=None)


def _types(series: pd.Series) -> list[Any]:
    """Equal times in another zone have other labels."""
    return [level.dtype for level in getattr(series.index, "levels", [series.index])]


def _as_level(level: pd.Index, others: Sequence[pd.Index]) -> pd.Index:
    """It keeps its name, so that the two axes of a grid cannot be taken for each other."""
    names = [level.name, others[0].name] if len(others) == 1 else [level.name]
    return level if level.name is None else level.rename(keys.LEVEL + keys.FOR_EACH.join(map(str, names)))


def _is_time(level: pd.Index) -> bool:
    is_typed = isinstance(level, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    return bool(is_typed or names_times(str(level.name)) or (len(level) and hasattr(level[0], "strftime")))


def names_times(name: str) -> bool:
    """Whether a column or a level of this `name` holds times."""
    words = name.replace("_", " ")
    is_time = _PLAINLY_TIME.fullmatch(words) or _OTHER_TIME.fullmatch(words)
    return bool(is_time) or name.casefold() in key_columns.LONE_NAMES


def _texts(index: pd.Index) -> list[str]:
    """As `str` spells each key. NumPy spells whole seconds many times faster."""
    if isinstance(index, pd.DatetimeIndex) and index.tz is None and (index == index.floor("s")).all():
        return [text.replace("T", " ") for text in np.datetime_as_string(index.to_numpy(), "s").tolist()]
    return list(map(str, index))


def _coordinates(levels: list[pd.Index]) -> list[str]:
    """Texts such as "lat=47 lon=8.5", which the order of the levels does not change."""
    columns = []
    for level in sorted(levels, key=lambda level: str(level.name)):
        prefix = "" if level.name is None else f"{level.name}="
        columns.append([prefix + text.removesuffix(".0") for text in _texts(level)])
    return list(map(" ".join, zip(*columns)))


def _labels_of(coordinates: Sequence[Any]) -> pd.Index:
    levels = [pd.Index(own.to_numpy(), name=own.name) for own in coordinates]
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def _axis(array: Any, dim: Hashable) -> pd.Index:
    """The labels along a dimension. Without an index, those beside it serve: a station's name or position."""
    axis = array.get_index(dim)
    if dim not in array.indexes:
        beside = [own for own in array.coords.values() if own.dims == (dim,)]
        plain = [own for own in beside if own.dtype.kind in "OSUM"]
        if len(beside) > 1 and plain and _labels_of(plain).is_unique:
            beside = plain
        axis = _labels_of(beside) if beside else axis
    if axis.inferred_type == "bytes":  # as netCDF's classic format holds names
        return axis.str.decode("utf-8")
    unit = array[axis.name].attrs.get("units") if axis.dtype.kind in "iuf" and _is_time(axis) else None
    return axis.rename(f"time ({unit})") if unit else axis


def of_xarray(array: Any) -> pd.Series:
    """The cells in their own order, with levels in an order that is the same for any order of dimensions."""
    axes = [_axis(array, dim) for dim in array.dims]
    grid = np.indices(array.shape).reshape(array.ndim, array.size)
    levels = [axis.get_level_values(i)[rows] for axis, rows in zip(axes, grid) for i in range(axis.nlevels)]
    if len(levels) > 1:
        levels.sort(key=lambda level: (level.dtype.kind in "iuf", str(level.name)))
        index = pd.MultiIndex.from_arrays(levels)
        for axis in (axis for axis in axes if getattr(axis, "freq", None) and axis.is_monotonic_increasing):
            index = index.set_levels(axis, level=axis.name)  # which has its frequency
        return pd.Series(array.to_numpy().ravel(), index)
    return pd.Series(
        array.to_numpy().ravel(), axes[0] if any(c.ndim for c in array.coords.values()) else None
    )


def _with_key_columns_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """If its index only numbers the rows, and columns of the usual names hold dates or times."""
    if frame.index.dtype.kind not in "iu" or frame.shape[1] < 2:
        return frame
    index, used = _dates_in(frame)
    if index is None:
        used = [j for j in range(frame.shape[1]) if _is_time(pd.Index(frame.iloc[:, j]))]
        used = [j for j in used if _PLAINLY_TIME.fullmatch(str(frame.columns[j]).replace("_", " "))] or used
        if len(used) != 1 or _is_time(frame.index):
            return frame
        index = pd.Index(frame.iloc[:, used[0]])
    others = [place for place in range(frame.shape[1]) if place not in used]
    sites = [place for place in others if _holds_sites(frame.iloc[:, place])]
    if sites and index.has_duplicates:  # a long table, with a row for each site and time
        index = pd.MultiIndex.from_arrays([*(frame.iloc[:, place] for place in sites), index])
        others = [place for place in others if place not in sites]
    return frame.iloc[:, others].set_axis(index) if others else frame


def _has_only_numbers(index: pd.Index) -> bool:
    return all(index.get_level_values(i).dtype.kind in "iuf" for i in range(index.nlevels))


def _holds_sites(column: pd.Series) -> bool:
    is_text = pd.api.types.infer_dtype(column) in ("string", "categorical")
    return is_text or names_sites(column.name)


def names_sites(name: Hashable) -> bool:
    """Whether a column or a coordinate of this `name` tells sites apart."""
    return _SITE_NAME.fullmatch(str(name)) is not None


def only_numbers_rows(table: Any) -> bool:
    """Whether it is a DataFrame whose rows have no other keys than their numbers."""
    is_numbered = isinstance(table, pd.DataFrame) and table.index.dtype.kind in "iu"
    return is_numbered and table.index.name is None and _with_key_columns_as_index(table) is table


def value_columns(frame: pd.DataFrame) -> pd.Index:
    """Those that hold no keys."""
    return (frame if _is_one_row(frame) else _with_key_columns_as_index(frame)).columns


def _is_one_row(table: Any) -> bool:
    """Whether it only holds values by name."""
    return isinstance(table, pd.DataFrame) and len(table) == 1 and not _is_time(table.index)


def _dated(index: pd.Index) -> pd.Index:
    """The dates that all levels make together; or else the `index` as it is."""
    if index.nlevels == 1 and index.inferred_type != "string" or index.names == [None]:
        return index
    levels = index.to_frame(index=False, name=list(range(index.nlevels)) if index.nlevels > 1 else 0)
    levels.columns = [str(name) for name in index.names]
    if len(set(index.names)) == 1 and _are_years_and_months(levels):
        levels.columns = ["year", "month"]
    try:
        dates, used = _dates_in(levels)
    except ValueError:
        return index
    return dates if dates is not None and len(used) == index.nlevels else index


def _are_years_and_months(levels: pd.DataFrame) -> bool:
    """``groupby([dates.year, dates.month])`` gives both levels one name. Quarters would end at 4."""
    if [dtype.kind for dtype in levels.dtypes] != ["i", "i"]:
        return False
    return bool(levels.iloc[:, 0].between(1000, 9999).all() and 4 < levels.iloc[:, 1].max() <= 12)


def _dates_in(frame: pd.DataFrame) -> tuple[pd.Index | None, list[int]]:
    """The dates in some columns, which are read as those of a file are; and the places of those columns."""
    header = TableHeader(WorkbookPage(_NAME, []), Row(",", 0, 0, [str(name) for name in frame.columns]))
    if frame.empty or not all(header.row.cells) or not key_columns.are_there(header, None, ()):
        return None, []
    columns = key_columns.find(header, None, None, ())
    assert columns is not None
    places = list(columns.places.values())
    first = pd.Index(frame.iloc[:, places[0]])
    if len(places) == 1 and first.inferred_type != "string" and hasattr(first[0], "strftime"):
        return first, places
    if len(places) == 1 and first.dtype.kind in "iuf" and first.name == "time":  # no need to read it as text
        return None, []
    cells = {columns.label(place): list(map(_cell, frame.iloc[:, place])) for place in places}
    table = Table(_NAME, ",", cells, lines=list(range(len(frame))), numeric=[])
    found, _ = KeyReader(table, columns, format=None, zone=None).read()
    return (found, places) if keys.are_dated(found) else (None, [])


def _cell(cell: Any) -> str:
    """As a file would hold it. pandas makes floats of whole numbers that stand beside floats."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def outputs_of(table: Any, known: Sequence[str], for_own_score: bool = False) -> RunOutputs:
    """What a function has returned as a `table`, in a run whose outputs have the `known` labels so far.

    A user's score may find a column by its place, so `for_own_score` keeps one of numeric times among them.
    A journal may hold labels that an earlier release has spelled otherwise. Those are then kept.
    """
    global _last
    if _is_one_row(table):
        table = table.iloc[0]
    entries = Entries(table, keep_numbers=for_own_score and not known)
    if known and len(known) > len(entries):
        entries = Entries(table, keep_numbers=True)
    last = _last
    if last and last[1] == known and entries.has_axes_of(last[0]):
        return last[2]._replace(values=entries.numbers, units=entries.units)
    outputs = _outputs(entries)
    if known and not is_xarray(table) and set(outputs.labels) != set(known):
        for spelled in map(_outputs, _earlier_forms(table)):
            if set(spelled.labels) == set(known):
                return spelled
    _last = entries, known, outputs
    return outputs


def _earlier_forms(table: Any) -> Iterator[Entries]:
    yield Entries(table, find_keys=False)
    if isinstance(table, pd.DataFrame) and 1 in table.shape:
        table = table.iloc[0] if len(table) == 1 else table.iloc[:, 0]
    if isinstance(table, pd.Series):
        yield Entries(table.set_axis(table.index.to_flat_index()), find_keys=False)


def _outputs(entries: Entries) -> RunOutputs:
    parts = entries.parts
    if isinstance(entries._table, Mapping) or len(entries._columns) > 1:
        names = [part.name for part in parts]
    else:  # the name of a single variable says nothing
        variable = entries._columns[0][0]
        names = ["" if part.name == variable else part.name.removeprefix(variable + AT) for part in parts]
    labels = entries.labels([_texts(part.index) for part in parts], names)
    key_unit = {
        name: _OWN_KEYS if part.group in entries.key_columns else _key_unit(part.index)
        for name, part in zip(names, parts)
    }
    if len(parts) == 1 and keys.ROWS in key_unit.values():  # those may yet be keys, if the observations' suit
        key_unit = {}
    is_needed = any(key_unit.values()) or any(output_labels.SEPARATOR in name for name in names)
    outputs = RunOutputs(entries.numbers, labels, key_unit if is_needed else None, units=entries.units)
    if entries.key_columns:
        return outputs._replace(hold_their_keys=True)
    if names == [""] and parts[0].index.dtype.kind in "iu":
        return outputs._replace(are_numbered=True, has_named_index=parts[0].index.name not in (None, "index"))
    return outputs


def _key_unit(index: pd.Index) -> str | None:
    if index.dtype.kind in "iuf":
        return keys.counted(index)
    return None if index.hasnans else keys.unit_of(keys.typed(index if index.dtype != object else index[:1]))


def series_of(
    labels: Sequence[str], key_unit: KeyUnit = None, names: Sequence[str] = (), zones: Any = None
) -> dict[str, Subseries]:
    """The series that `labels` name, with their keys. A label may repeat, as for two samples of a day.

    `names` are those of series that may be among them, and `zones` may hold the time zone of each.
    """
    places: dict[str, list[int]] = {}
    texts: dict[str, list[str]] = {}
    names = [*names, *(key_unit if isinstance(key_unit, dict) else ())]
    odd_names = [name for name in names if output_labels.SEPARATOR in name]
    for place, label in enumerate(labels):
        name, key = output_labels.split(label, odd_names)
        places.setdefault(name, []).append(place)
        texts.setdefault(name, []).append(key)
    parsed: dict[Any, pd.Index] = {}  # the series of a grid have the same keys
    series = {}
    for name, own in texts.items():
        arguments = tuple(own), unit_of_series(key_unit, name), (zones or {}).get(name)
        if arguments[1] == _OWN_KEYS:
            continue
        if arguments not in parsed:
            parsed[arguments] = keys.parsed(*arguments)
        series[name] = Subseries(name, np.array(places[name]), parsed[arguments])
    return series


def check_units(observed: Mapping[str, str], simulated: Mapping[str, str]) -> None:
    """An attribute outlasts arithmetic that changes the unit, so it is not certain enough to convert by."""
    if len(observed) == len(simulated) == 1 and "" in {*observed, *simulated}:  # one variable needs no name
        simulated = dict(zip(observed, simulated.values()))
    for name in observed.keys() & simulated.keys():
        own, other = observed[name], simulated[name]
        if not units.same(other, own) and not units.may_be_same(other, own):
            raise units.UnitError(
                f"the attributes say that {name or 'the series'} is observed in {own}, but simulated in "
                f'{other}; convert one of them, and give both the same attrs["units"]'
            )
        units.convert(1.0, other, own)  # which warns if they only may be the same


def as_series(values: Array, part: Subseries) -> pd.Series:
    """The `values` of a `part` as a user knows them."""
    index = part.index if keys.are_numbers(part.index) else part.index.rename(None)
    return pd.Series(values[part.places], index, name=part.name or None)
