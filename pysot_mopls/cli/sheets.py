"""Reading a table of a study's points with their results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..files import tables
from ..problem.limits import Limit
from ..problem.names import Names
from ..results.exports import free_name
from .study import Study

_FAILED = ("failed", "nan")  # in the place of a result


class OwnColumns(NamedTuple):
    """The names of the columns that ``mopls`` adds, which differ from all of the user's."""

    id: str
    status: str
    folder: str

    @classmethod
    def beside(cls, names: Names) -> OwnColumns:
        """Those of a table with these `names`."""
        return cls(*(free_name(name, names.columns) for name in cls._fields))


@dataclass(frozen=True)
class Sheet:
    """Points, their objectives and constraints (NaN: none), and the rows that are marked as failed."""

    table: tables.Table
    own: OwnColumns
    X: Array
    outputs: Array
    failed: Array

    def filled(self, column: str) -> Array:
        """Mask of the rows that have something in a column, which the file may lack."""
        return np.array([bool(cell) for cell in _cells(self.table, column)], dtype=bool)

    @property
    def has_values(self) -> Array:
        """Mask of the rows with some objective or constraint."""
        return np.asarray(~np.isnan(self.outputs).all(axis=1))

    def ids(self) -> list[int | None]:
        """Each row's id. A column of that name may also be the user's own, with the names of samples."""
        none: list[int | None] = [None] * len(self.X)
        try:
            numbers = self.table.numbers(self.own.id) if self.own.id in self.table.cells else None
        except ValueError:
            return none
        if numbers is None or np.nan_to_num(numbers % 1).any():
            return none
        return [None if np.isnan(number) else int(number) for number in numbers]


def _cells(table: tables.Table, column: str) -> list[str]:
    return table.cells.get(column, [""] * len(table.lines))


def read(path: Path, names: Names, study: Study | None, low: Array) -> Sheet:
    """The table in a file. `low` holds the variables' lower bounds, from which their choices count."""
    own = OwnColumns.beside(names)
    outputs = [*names.objectives, *names.constraints]
    table, limits = _table(path, names, own, study)
    failed = _take_out_failures(table, [*outputs, own.folder], own.status)
    X = [
        table.choices(name, names.choices[name]) + low[j] if name in names.choices else table.numbers(name)
        for j, name in enumerate(names.variables)
    ]
    values = np.empty((len(failed), len(outputs)))
    for j, name in enumerate(outputs):
        numbers = table.numbers(name)
        values[:, j] = list(map(limits[name].value, numbers)) if name in limits else numbers
    return Sheet(table, own, np.column_stack(X), values, failed)


def _table(
    path: Path, names: Names, own: OwnColumns, study: Study | None
) -> tuple[tables.Table, dict[str, Limit]]:
    """The table, and the limit of each constraint that it holds as an excess, as a journal's export does."""
    outputs = [*names.objectives, *names.constraints]
    columns = {name: [name, names.label(name)] for name in [*names.columns, *own]}
    options: dict[str, Any] = {"textual": [*names.choices, *own], "units": names.units}
    if study:
        options |= {key: study.settings.get(key) for key in ("decimal", "encoding")}
    table = tables.read(path, columns, optional=[*outputs, *own], **options)
    absent = [name for name in outputs if name not in table.cells]
    if not absent:
        return table, {}

    limits: dict[str, Limit] = {}
    for cell in (cell for cell in table.header if " - " in cell):
        for name in absent:
            if name not in limits and (limit := Limit.named(cell, name)):
                columns[name] = [cell]
                limits[name] = limit
    come_from_folders = study and study.calibration and own.folder in table.cells
    optional = [*own, *absent] if come_from_folders else list(own)
    return tables.read(path, columns, optional=optional, **options), limits


def _take_out_failures(table: tables.Table, results: Sequence[str], status: str) -> Array:
    """Empty the cells of `results` that mark a failure, and return the mask of the failed rows."""
    failed = np.array([cell.casefold().startswith("failed") for cell in _cells(table, status)], dtype=bool)
    for column in results:
        cells = _cells(table, column)
        marked = np.array([cell.casefold() in _FAILED for cell in cells], dtype=bool)
        table.cells[column] = ["" if mark else cell for mark, cell in zip(marked, cells)]
        failed |= marked
    return failed
