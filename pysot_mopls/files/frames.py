"""pandas tables whose dates stand in columns, or in several levels of the index, as they do in files."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import key_columns
from .headers import TableHeader
from .key_reader import KeyReader
from .keys import Keys, Resolution
from .pages import Row, WorkbookPage
from .tables import Table

_NAME = "the pandas table"
_FREQUENCIES = {Resolution.YEAR: "Y", Resolution.MONTH: "M"}


def has_own_keys(index: Any) -> bool:
    """Whether an index says more than the order of the rows. One with a name, such as "time", does."""
    if index.name not in (None, "index"):
        return True
    return getattr(index.dtype, "kind", "") not in ("i", "u") or not np.array_equal(index, range(len(index)))


def series_first(index: Any) -> Any:
    """Two levels as those of a series' name and its key. ``DataFrame.stack`` puts the dates first."""
    first_is_dated, second_is_dated = (hasattr(level, "strftime") for level in index.levels)
    return index.swaplevel() if first_is_dated and not second_is_dated else index


def with_dated_index(table: Any) -> Any:
    """A Series or DataFrame with the dates as its index that columns or levels of the usual names make.

    Any other table is returned as it is. Raises ValueError for a row whose cells make no date.
    """
    if table.index.nlevels > 1:
        index = _dates_of_levels(table.index)
        return table if index is None else table.set_axis(index)
    if table.ndim == 1 or table.index.dtype.kind not in "iu":
        return table
    index, used = _dates_in(table)
    others = [place for place in range(table.shape[1]) if place not in used]
    return table.iloc[:, others].set_axis(index) if used and others else table


def _dates_of_levels(index: Any) -> Any:
    """An index of the dates that all levels make together; None if they make none."""
    levels = index.to_frame(index=False, allow_duplicates=True)
    if len(set(index.names)) == 1 and _are_years_and_months(levels):
        levels.columns = ["year", "month"]
    try:
        dates, used = _dates_in(levels)
    except ValueError:
        return None
    return dates if len(used) == index.nlevels else None


def _are_years_and_months(levels: Any) -> bool:
    """``groupby([dates.year, dates.month])`` gives both levels one name. Quarters would end at 4."""
    if [dtype.kind for dtype in levels.dtypes] != ["i", "i"]:
        return False
    return bool(levels.iloc[:, 0].between(1000, 9999).all() and 4 < levels.iloc[:, 1].max() <= 12)


def _dates_in(frame: Any) -> tuple[Any, list[int]]:
    """An index of the dates in some columns, and the places of those. There are none without such dates."""
    header = TableHeader(WorkbookPage(_NAME, []), Row(",", 0, 0, [str(name) for name in frame.columns]))
    if frame.empty or not all(header.row.cells) or not key_columns.are_there(header, None, ()):
        return None, []
    columns = key_columns.find(header, None, None, ())
    assert columns is not None
    places = list(columns.places.values())
    if len(places) == 1 and frame.dtypes.iloc[places[0]].kind == "M":
        return frame.iloc[:, places[0]].array, places
    cells = {columns.label(place): list(map(_text, frame.iloc[:, place])) for place in places}
    table = Table(_NAME, ",", cells, lines=list(range(len(frame))), numeric=[])
    keys, _ = KeyReader(table, columns, format=None, zone=None).read()
    return (_index_of(keys), places) if keys.resolution.is_dated else (None, [])


def _text(cell: Any) -> str:
    """As a file would hold it. pandas makes floats of whole numbers that stand beside floats."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _index_of(keys: Keys) -> Any:
    import pandas as pd  # whoever has such a table has it

    index = pd.DatetimeIndex(keys.values)
    if keys.zone is not None:
        return index.tz_localize("UTC").tz_convert(keys.zone)
    return index.to_period(_FREQUENCIES[keys.resolution]) if keys.resolution in _FREQUENCIES else index
