"""A study's CSV files: earlier runs, points asked for, results told, and exports."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..files import tables
from ..results.result import Result
from .study import Study

_FAILED = ("failed", "nan")


class Sheet(NamedTuple):
    """Points, their outputs with NaN where there is none, and the rows that say that they failed."""

    table: tables.Table
    X: Array
    outputs: Array
    failed: Array


def _read(study: Study, path: Path) -> Sheet:
    names = study.names
    table = tables.read(
        path,
        {name: [name, names.label(name)] for name in names.columns},
        textual=list(names.choices),
        decimal=study.settings.get("decimal"),
        encoding=study.settings.get("encoding"),
    )
    failed = np.zeros(len(table.lines), dtype=bool)
    for name in study.outputs:
        marked = np.array([cell.casefold() in _FAILED for cell in table.cells[name]], dtype=bool)
        table.cells[name] = ["" if mark else cell for mark, cell in zip(marked, table.cells[name])]
        failed |= marked
    X = [
        table.choices(n, names.choices[n]) if n in names.choices else table.numbers(n)
        for n in names.variables
    ]
    return Sheet(table, np.column_stack(X), np.column_stack(list(map(table.numbers, study.outputs))), failed)


def earlier_runs(study: Study) -> dict[str, Any]:
    """The study's earlier runs as arguments of the search. Those marked as failed are left out."""
    if "earlier_runs" not in study.settings:
        return {}
    sheet = _read(study, study.folder / study.settings["earlier_runs"])
    return {"extra_points": sheet.X[~sheet.failed], "extra_vals": study.values(sheet.outputs[~sheet.failed])}


def told(study: Study, path: Path) -> tuple[Array, list[Any], list[str], int]:
    """The rows with results: points, values (None for a failure) and labels; and the count of the others."""
    table, X, outputs, failed = _read(study, path)
    rows = np.flatnonzero(failed | ~np.isnan(outputs).all(axis=1))
    for i in rows.tolist():
        for name, value in zip(study.names.columns, np.append(X[i], [] if failed[i] else outputs[i])):
            if np.isnan(value):
                raise table.error(i, name, "is missing; fill the whole row, or write 'failed' as a result")
    values = [None if failed[i] else row for i, row in zip(rows, study.values(outputs[rows]))]
    return X[rows], values, [f"{path}, row {table.lines[i]}" for i in rows], len(X) - len(rows)


def write_asked(study: Study, result: Result, X: Array, path: Path) -> None:
    """Write points with empty cells for their results."""
    tables.write(path, study.names.columns, [result.cells(x) + [None] * len(study.outputs) for x in X])


def export(study: Study | None, result: Result, path: Path, front: bool) -> None:
    """Write a result. With its `study`, constraints are the simulator's own values again."""
    header, rows = result.table(front=front)
    for limit in study.limits if study else []:
        if limit.name not in header:
            raise ValueError(f"the journal is of a run with other constraints: it has no {limit.name!r}")
        j, repeated = header.index(limit.name), limit.output in header
        header[j : j + 1] = [] if repeated else [limit.output]
        for row in rows:
            value = None if row[j] is None else float(f"{limit.bound + limit.sign * row[j]:.15g}")
            row[j : j + 1] = [] if repeated else [value]
    tables.write(path, header, rows)
