"""A study's tables: earlier runs, points asked for, results told, and exports."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..algorithm.options import Options
from ..algorithm.warm_start import LeftOut, warm_start
from ..files import tables, writing
from ..problem.limits import Limit
from ..problem.names import Names
from ..results.result import Result
from ..results.summary import free_name
from ..simulators.command import CommandError
from ..simulators.outputs.lines import Found, Style
from .simulator import command_of
from .study import Study

_FAILED = ("failed", "nan")


class Sheet(NamedTuple):
    """Points, their values with NaN where there is none, and the rows marked as failed."""

    table: tables.Table
    X: Array
    outputs: Array
    failed: Array

    def cells(self, name: str, names: Names) -> list[str]:
        """One of the further columns; empty cells if the file has none."""
        return self.table.cells.get(free_name(name, names.columns), [""] * len(self.X))


def _read(path: Path, names: Names, study: Study | None, low: Array) -> Sheet:
    """An export of a journal has a constraint's excess over its limit, under the limit's name."""
    settings, outputs = study.settings if study else {}, [*names.objectives, *names.constraints]
    id_, status, folder = (free_name(name, names.columns) for name in ("id", "status", "folder"))
    columns = {name: [name, names.label(name)] for name in [*names.columns, id_, status, folder]}
    options: dict[str, Any] = {
        "textual": [*names.choices, status, folder, id_],
        **{k: settings.get(k) for k in ("decimal", "encoding")},
    }
    table = tables.read(path, columns, optional=[*outputs, id_, status, folder], **options)
    absent, limits = [name for name in outputs if name not in table.cells], {}
    if absent:
        for name in absent:
            found = [(cell, limit) for cell in table.header if (limit := Limit.named(cell, name))]
            if found:
                columns[name], limits[name] = [found[0][0]], found[0][1]
        from_folder = study and study.calibration and folder in table.cells
        table = tables.read(
            path, columns, optional=[id_, status, folder, *(absent if from_folder else [])], **options
        )
    failed = np.array(
        [cell.casefold().startswith("failed") for cell in table.cells.get(status, [""] * len(table.lines))],
        dtype=bool,
    )
    for name in [*outputs, folder]:
        cells = table.cells.setdefault(name, [""] * len(table.lines))
        marked = np.array([cell.casefold() in _FAILED for cell in cells], dtype=bool)
        table.cells[name] = ["" if mark else cell for mark, cell in zip(marked, cells)]
        failed |= marked
    X = [
        table.choices(n, names.choices[n]) + low[j] if n in names.choices else table.numbers(n)
        for j, n in enumerate(names.variables)
    ]
    values: list[Any] = [
        [limits[n].value(v) for v in table.numbers(n)] if n in limits else table.numbers(n) for n in outputs
    ]
    return Sheet(table, np.column_stack(X), np.reshape(values, (len(outputs), len(failed))).T, failed)


def _row_values(study: Study, sheet: Sheet, row: int) -> Any:
    """A row's values, or a calibration's outputs from the folder that the row names."""
    calibration, folder = study.calibration, sheet.cells("folder", study.names)[row]
    values = study.values(sheet.outputs[[row]])[0]
    if calibration is None:
        return values
    if not folder:
        return dict(zip([*study.names.objectives, *(limit.name for limit in study.limits)], values.tolist()))
    path = Path(sheet.table.path).parent / folder
    try:
        if "command" in study.settings:
            command = command_of(study)
            return command.returned(command.collect(path))
        plain = [Found(sheet.outputs[row, study.outputs.index(name)], None) for name in calibration.plain]
        return calibration.returned(calibration.outputs(plain, path, Style()))
    except (ValueError, CommandError) as error:
        raise sheet.table.error(
            row, free_name("folder", study.names.columns), f"cannot be read: {error}"
        ) from None


def earlier_runs(study: Study) -> dict[str, Any]:
    """The study's usable earlier runs as arguments of the search. The others get a warning, by their rows."""
    if "earlier_runs" not in study.settings:
        return {}
    sheet = _read(study.folder / study.settings["earlier_runs"], study.names, study, study.space.lb)
    rows = np.flatnonzero(~sheet.failed)
    X, values = sheet.X[rows], [_row_values(study, sheet, row) for row in rows]
    with warnings.catch_warnings(record=True, action="always", category=LeftOut) as caught:
        warm_start(study.archive(), Options(**study.search_options(), extra_points=X, extra_vals=values))
    for warning in (w.message for w in caught or [] if isinstance(w.message, LeftOut)):
        warnings.warn(warning.worded("row", [sheet.table.lines[row] for row in rows]), stacklevel=1)
    warnings.simplefilter("ignore", LeftOut)
    return {"extra_points": X, "extra_vals": values} if len(rows) else {}


def told(study: Study, path: Path) -> tuple[dict[str, Any], int]:
    """The rows with results, as arguments of `AskTell.tell`; and the count of the others."""
    table, X, outputs, failed = sheet = _read(path, study.names, study, study.space.lb)
    foldered = np.array(
        [bool(cell and study.calibration) for cell in sheet.cells("folder", study.names)], dtype=bool
    )
    rows, id_ = (
        np.flatnonzero(failed | foldered | ~np.isnan(outputs).all(axis=1)).tolist(),
        free_name("id", study.names.columns),
    )
    for i in rows:
        for name, value in zip(
            study.names.columns, np.append(X[i], [] if failed[i] or foldered[i] else outputs[i])
        ):
            if np.isnan(value):
                raise table.error(i, name, "is missing; fill the whole row, or write 'failed' as a result")
    ids = table.numbers(id_) if id_ in table.cells and _are_ids(table, id_) else np.full(len(X), np.nan)
    arguments = {
        "X": X[rows],
        "values": [None if failed[i] else _row_values(study, sheet, i) for i in rows],
        "ids": [None if np.isnan(ids[i]) else int(ids[i]) for i in rows],
        "labels": [f"{path}, row {table.lines[i]}" for i in rows],
    }
    return arguments, len(X) - len(rows)


def _are_ids(table: tables.Table, name: str) -> bool:
    """A column of that name may also be the user's own, with names of samples."""
    try:
        return not np.nan_to_num(table.numbers(name) % 1).any()
    except ValueError:
        return False


def write_asked(study: Study, result: Result, ids: list[int], path: Path) -> None:
    """Write points with empty cells for their results, or for a calibration's folder."""
    names, calibration = study.names, study.calibration
    blank = [*calibration.plain, free_name("folder", names.columns)] if calibration else study.outputs
    points = dict(zip(result.pending_ids.tolist(), result.pending_X))
    rows = [[*result.cells(points[id]), *[None] * len(blank), id] for id in ids]
    writing.write(path, [*names.variables, *blank, free_name("id", names.columns)], rows)


def table_of(study: Study | None, result: Result, front: bool) -> tuple[list[str], list[list[Any]]]:
    """A result's table. With its `study`, constraints are the simulator's own values again."""
    header, rows = result.table(front=front)
    outputs = study.names.constraints if study else []
    for name in result.names.constraints:
        for limit in filter(None, (Limit.named(name, output) for output in outputs)):
            j, repeated = header.index(name), limit.output in header
            header[j : j + 1] = [] if repeated else [limit.output]
            for row in rows:
                row[j : j + 1] = [] if repeated else [None if row[j] is None else limit.value(row[j])]
    return header, rows


def check_overwriting(study: Study | None, result: Result, path: Path) -> None:
    """Refuse to replace a file with results that the journal lacks, unless it is an untouched export."""
    if not path.is_file() or path.stat().st_size == 0:
        return
    names, refusal = (
        study.names if study else result.names,
        f"{path} may hold results that were never told; give another name",
    )
    try:
        try:
            sheet = _read(path, names, study, result.space.lb)
        except tables.MissingColumn:
            tables.read(path, {name: [name, names.label(name)] for name in names.variables})
            raise ValueError(refusal) from None
    except tables.MissingColumn:
        return  # it is no table of these variables
    except ValueError:
        raise ValueError(refusal) from None
    k, exported = len(names.objectives), np.array(list(map(bool, sheet.cells("status", names))), dtype=bool)
    typed = (
        sheet.failed
        | ~np.isnan(sheet.outputs).all(axis=1)
        | np.array(list(map(bool, sheet.cells("folder", names))), dtype=bool)
    )
    for row in np.flatnonzero(typed & ~exported):
        stored = (
            result.fX.shape[1] == k
            and np.isclose(result.fX, sheet.outputs[row, :k], rtol=1e-9, atol=0).all(axis=1).any()
        )
        waiting = np.isclose(result.pending_X, sheet.X[row], rtol=1e-9, atol=0).all(axis=1).any()
        cells = [sheet.table.cells[name][row] for name in names.objectives]
        as_written = cells == list(map(repr, sheet.outputs[row, :k].tolist())) and max(map(len, cells)) > 16
        if waiting or not (stored or as_written):
            raise ValueError(refusal)
