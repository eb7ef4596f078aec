"""One series out of a table: a column of values, and the keys that they belong to."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from .._typing import Array
from . import dates, tables, text
from .keys import MOMENT, Keys, Resolution


@dataclass(frozen=True)
class Source:
    """Where in a file a series stands, and what the file does not say itself.

    Attributes
    ----------
    file
        The file's name as the user gave it. `read_series` takes the path that it stands for.
    column
        The name of the column of values.
    key
        The column of keys, or several that make a date together. By default they are found by their names.
    where
        The cells that a row must have, by column.
    format
        The format of the dates, as `datetime.strptime` takes it.
    missing
        The numbers and words that mark a gap.
    zone
        The time zone of the keys: a name such as ``America/Denver``, or an offset such as ``-07:00``.
    unit
        The unit of the values, which the header may give beside the column's name.
    valid
        The lowest and the highest value that the series can have. Values between them are not questioned.
    """

    file: str
    column: str
    key: str | Sequence[str] | None = None
    where: Mapping[str, str | float] = field(default_factory=dict)
    format: str | None = None
    missing: float | str | Sequence[float | str] | None = None
    zone: str | None = None
    unit: str | None = None
    valid: Sequence[float] | None = None


@dataclass(frozen=True)
class KeyedSeries:
    """A series in the order of its keys, which all differ.

    Attributes
    ----------
    values
        NaN where there is a gap.
    lines
        The line of the file that each value stands on.
    last_cells
        The text of the last five values in the file's own order, which shows whether it was cut off.
    """

    path: str
    keys: Keys
    values: Array
    lines: Array
    last_cells: Sequence[str]

    def error(self, row: int, problem: str) -> ValueError:
        """An error that points at one value."""
        return ValueError(f"{self.path}, row {self.lines[row]}: {self.values[row]:.12g} {problem}")


def read_series(
    source: Source,
    path: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    observed: Array | None = None,
) -> KeyedSeries:
    """The series that `source` describes, from the file at `path`.

    For a simulation, `observed` holds the values that it will be compared with, if there are any.
    """
    key = source.key if isinstance(source.key, str) else "date"
    columns = {name: [name] for name in (key, source.column, *source.where)}
    table = tables.read(path, columns, textual=[key, *source.where], decimal=decimal, encoding=encoding)
    kept = [
        row
        for row in range(len(table.lines))
        if all(_same(table.cells[name][row], wanted) for name, wanted in source.where.items())
    ]
    table.lines = [table.lines[row] for row in kept]
    table.cells = {name: [cells[row] for row in kept] for name, cells in table.cells.items()}
    if not kept:
        raise ValueError(f"{path}: there is no row with {source.where}")
    found = dates.keys(table, key, source.format, dated="date" in text.fold(key))
    if isinstance(found[0], datetime):
        timed = ":" in table.cells[key][0]
        fine = Resolution.MONTH if len(table.cells[key][0]) == len("1998-10") else Resolution.DAY
        keys = Keys(np.array(found, dtype=MOMENT), Resolution.TIME if timed else fine)
    else:
        keys = Keys(np.array(found), Resolution.NAME if isinstance(found[0], str) else Resolution.NUMBER)
    order = np.argsort(keys.values, kind="stable")
    if (repeated := np.flatnonzero(keys.values[order][1:] == keys.values[order][:-1])).size:
        first, second = order[repeated[0] : repeated[0] + 2]
        raise table.error(second, key, f"is also in row {table.lines[first]}; pick one gauge with 'where'")
    values = table.numbers(source.column)
    if source.missing is None and (marked := np.isin(values, (-99, -999, -9999))).any():
        raise table.error(int(marked.argmax()), source.column, "may mark a gap; set missing to it")
    values[np.isin(values, [] if source.missing is None else source.missing)] = np.nan
    lines = np.array(table.lines)
    return KeyedSeries(
        str(path), keys.take(order), values[order], lines[order], table.cells[source.column][-5:]
    )


def _same(cell: str, wanted: str | float) -> bool:
    return text.fold(cell) == text.fold(wanted) if isinstance(wanted, str) else text.number(cell) == wanted
