"""A pandas Series or DataFrame of observations as entries, column after column."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Array
from ..files import units
from ..files.frames import has_own_keys, series_first, with_dated_index
from ..problem import output_labels
from .key_texts import spelled_keys
from .lining_up import TimeBasis
from .pandas_keys import is_pandas, keys_of


def as_floats(table: Any) -> Array:
    """The values of a Series or DataFrame, with NaN for every kind of gap."""
    return np.asarray(table.astype(object).where(table.notna(), np.nan) if _has_na(table) else table, float)


def has_series(values: Any) -> bool:
    """Whether `values` is a pandas object, or a dict of Series."""
    if isinstance(values, Mapping):
        return bool(values) and all(is_pandas(one) and one.ndim == 1 for one in values.values())
    return is_pandas(values)


def _has_na(table: Any) -> bool:
    """Whether it may hold pandas' own mark of a gap, which is no float."""
    dtypes = table.dtypes if table.ndim == 2 else [table.dtype]
    return any(not isinstance(dtype, np.dtype) or dtype.kind == "O" for dtype in dtypes)


class PandasEntries:
    """The entries of a `table`. Its columns, or the first level of its index, name the series.

    A dict of Series is taken as well. Each of those keeps its own kind of index.
    """

    def __init__(self, table: Any) -> None:
        parts = {}
        if isinstance(table, Mapping):
            parts = {str(name): with_dated_index(one) for name, one in table.items()}
            table = _stacked(parts)
        self._table = table = _normalized(table)
        #: Each series' name, the places of its entries, and their index.
        self._series: list[tuple[str, Array, Any]] = []
        rows = np.arange(len(table))
        if parts:
            names = table.index.get_level_values(0)
            self._series = [(name, rows[names == name], one.index) for name, one in parts.items()]
        elif table.ndim == 2:
            for j, column in enumerate(table.columns):
                self._series.append((str(column), j * len(table) + rows, table.index))
        elif table.index.nlevels == 2:
            names = table.index.get_level_values(0)
            for name in names.unique():
                self._series.append((str(name), rows[names == name], table.index[names == name].droplevel(0)))
        else:
            named = isinstance(table.name, str) and not _are_whole_labels(table.index)
            self._series.append((table.name if named else "", rows, table.index))

    @property
    def values(self) -> Array:
        """With NaN for gaps."""
        try:
            return as_floats(self._table).ravel(order="F")
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"values must be numbers, with NaN for gaps; leave out columns of text ({error})"
            ) from None

    @property
    def key_units(self) -> dict[str, str | None]:
        """What the numbers in each series' index count, such as "days"."""
        return {name: units.of_index(index) for name, _, index in self._series}

    @property
    def groups(self) -> Array | None:
        """The series of each entry, if the table has several dimensions to name them."""
        if self._table.ndim == 1 and self._table.index.nlevels != 2:
            return None
        return self.each("group", {name: name for name, _, _ in self._series})

    def each(self, argument: str, given: Any) -> Any:
        """An argument of `Observations` for each entry, if it is `given` by series or by label."""
        table = self._table
        given = _normalized(given) if is_pandas(given) else given
        if is_pandas(given) and table.ndim == 2 and given.ndim == 1:
            given = (
                given.to_dict() if set(given.index) >= set(table.columns) else self._by_rows(argument, given)
            )
        if isinstance(given, Mapping):
            return self._by_series(argument, {str(name): value for name, value in given.items()})
        if is_pandas(given):
            given = self._by_rows(argument, given[list(table.columns)] if given.ndim == 2 else given)
        if table.ndim == 2 and np.ndim(given) > 0 and np.shape(given) != (table.size,):
            if np.shape(given) not in (table.shape, (len(table), 1), table.shape[1:]):
                raise ValueError(f"{argument} must be one value, or one for each column or each cell")
            return np.broadcast_to(given, table.shape).ravel(order="F")
        return given

    def _by_rows(self, argument: str, given: Any) -> Array:
        index = self._table.index
        has_every_row = index.dtype.kind in "iu" and index.isin(given.index).all()
        if (has_own_keys(given.index) or has_every_row) and not given.index.equals(index):
            if len(absent := index.difference(given.index)):
                raise ValueError(f"{argument} lacks {len(absent)} labels of the values: {list(absent[:3])}")
            given = given.loc[index]
        rows = np.asarray(given.astype(object).where(given.notna(), None).to_numpy().tolist())
        return rows[:, None] if given.ndim < self._table.ndim else rows

    def _by_series(self, argument: str, given: Mapping[str, Any]) -> Array:
        if unknown := given.keys() - {name for name, _, _ in self._series}:
            raise ValueError(f"{argument} names {sorted(unknown)}, which are no series of the values")
        entries = np.empty(self._table.size, dtype=object)
        for name, places, _ in self._series:
            entries[places] = given.get(name)
        return np.array(entries.tolist())

    def labels(
        self, timings: Mapping[str, TimeBasis]
    ) -> tuple[list[str] | None, dict[str, TimeBasis], dict[str, Any]]:
        """The entries' labels, unless the index only counts rows; and each series' timing and zone."""
        if len(self._series) == 1 and not has_own_keys(self._series[0][2]):
            return None, {}, {}
        labels = np.empty(self._table.size, dtype=object)
        completed = {}
        zones = {}
        for name, places, index in self._series:
            keys, timing = keys_of(index, timings[name])
            completed[name] = timing
            zones[name] = getattr(keys.zone, "key", None)
            texts = spelled_keys(keys) if keys.resolution.is_dated else map(str, index)
            labels[places] = [output_labels.join(name, text) for text in texts]
        return labels.tolist(), completed, zones

    @property
    def names(self) -> list[str]:
        """Of the series."""
        return [name for name, _, _ in self._series]


def _normalized(table: Any) -> Any:
    table = with_dated_index(table)
    return table.set_axis(series_first(table.index)) if table.index.nlevels == 2 else table


def _stacked(parts: Mapping[str, Any]) -> Any:
    """One Series whose first level names the `parts`."""
    import pandas as pd  # whoever has a Series has it

    flat = {name: one.set_axis(one.index.to_flat_index().astype(object)) for name, one in parts.items()}
    return pd.concat(flat)


def _are_whole_labels(index: Any) -> bool:
    return len(index) > 0 and isinstance(index[0], str) and bool(output_labels.split(index[0]).group)
