"""A study's tables: earlier runs, points asked for, results told, and exports."""

from __future__ import annotations

import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..algorithm.options import Options
from ..algorithm.warm_start import LeftOut, warm_start
from ..files import tables, writing
from ..problem.limits import Limit
from ..problem.names import Names
from ..results.result import Result
from ..simulators.command import CommandError
from ..simulators.outputs.lines import Found, Style
from . import sheets
from .sheets import OwnColumns, Sheet
from .simulator import PlainCommand, command_of
from .study import Study

_SAME = 1e-9  # the relative difference that a spreadsheet's digits can explain
_TYPED_DIGITS = 16  # nobody types a longer number, so it was exported


class _Results:
    """The results in the rows of a `sheet`, as the search of a `study` takes them."""

    def __init__(self, study: Study, sheet: Sheet) -> None:
        self._study = study
        self._sheet = sheet

    @cached_property
    def _command(self) -> PlainCommand:
        return command_of(self._study)

    def of(self, row: int) -> Any:
        """A row's values, or a calibration's outputs from the folder that the row names."""
        study = self._study
        sheet = self._sheet
        values = study.values(sheet.outputs[[row]])[0]
        if study.calibration is None:
            return values
        folder = sheet.table.cells[sheet.own.folder][row]
        if not folder:
            names = [*study.names.objectives, *(limit.name for limit in study.limits)]
            return dict(zip(names, values.tolist()))
        try:
            return self._in_folder(Path(sheet.table.path).parent / folder, row)
        except (ValueError, CommandError) as error:
            raise sheet.table.error(row, sheet.own.folder, f"cannot be read: {error}") from None

    def _in_folder(self, folder: Path, row: int) -> Any:
        if "command" in self._study.settings:
            return self._command.returned(self._command.collect(folder))
        calibration = self._study.calibration
        assert calibration
        typed = dict(zip(self._study.outputs, self._sheet.outputs[row]))
        plain = [Found(typed[name], None) for name in calibration.plain]
        return calibration.returned(calibration.outputs(plain, folder, Style()))


def earlier_runs(study: Study) -> dict[str, Any]:
    """The study's usable earlier runs as arguments of the search. The others get a warning, by their rows."""
    if "earlier_runs" not in study.settings:
        return {}
    sheet = sheets.read(study.folder / study.settings["earlier_runs"], study.names, study, study.space.lb)
    rows = np.flatnonzero(~sheet.failed)
    values = list(map(_Results(study, sheet).of, rows))
    earlier: dict[str, Any] = {"extra_points": sheet.X[rows], "extra_vals": values}
    with warnings.catch_warnings(record=True, action="always", category=LeftOut) as caught:
        warm_start(study.archive(), Options(**study.search_options(), **earlier))
    for warning in caught or []:
        if isinstance(warning.message, LeftOut):
            warnings.warn(
                warning.message.worded("row", [sheet.table.lines[row] for row in rows]), stacklevel=1
            )
    warnings.simplefilter("ignore", LeftOut)  # the search would say it again, and not by rows
    return earlier if len(rows) else {}


def told(study: Study, path: Path) -> tuple[dict[str, Any], int]:
    """The rows with results, as arguments of `AskTell.tell`; and the count of the others."""
    sheet = sheets.read(path, study.names, study, study.space.lb)
    in_folders = sheet.filled(sheet.own.folder) & (study.calibration is not None)
    needs_no_values = sheet.failed | in_folders
    rows = np.flatnonzero(needs_no_values | sheet.has_values).tolist()
    for row in rows:
        numbers = sheet.X[row] if needs_no_values[row] else np.append(sheet.X[row], sheet.outputs[row])
        if np.isnan(numbers).any():
            column = study.names.columns[np.isnan(numbers).argmax()]
            raise sheet.table.error(
                row, column, "is missing; fill the whole row, or write 'failed' as a result"
            )
    results = _Results(study, sheet)
    ids = sheet.ids()
    arguments = {
        "X": sheet.X[rows],
        "values": [None if sheet.failed[row] else results.of(row) for row in rows],
        "ids": [ids[row] for row in rows],
        "labels": [f"{path}, row {sheet.table.lines[row]}" for row in rows],
    }
    return arguments, len(sheet.X) - len(rows)


def write_asked(study: Study, result: Result, ids: list[int], path: Path) -> None:
    """Write points with empty cells for their results, or for a calibration's folder."""
    own = OwnColumns.beside(study.names)
    blank = [*study.calibration.plain, own.folder] if study.calibration else study.outputs
    points = dict(zip(result.pending_ids.tolist(), result.pending_X))
    rows = [[*result.cells(points[id]), *[None] * len(blank), id] for id in ids]
    writing.write(path, [*study.names.variables, *blank, own.id], rows)


def table_of(study: Study | None, result: Result, front: bool) -> tuple[list[str], list[list[Any]]]:
    """A result's table. With its `study`, constraints are the simulator's own values again."""
    header, rows = result.table(front=front)
    outputs = study.names.constraints if study else []
    for name in result.names.constraints:
        for limit in filter(None, (Limit.named(name, output) for output in outputs)):
            _restore(limit, header.index(name), header, rows)
    return header, rows


def _restore(limit: Limit, column: int, header: list[str], rows: list[list[Any]]) -> None:
    """Turn the excesses in a `column` into values, or drop it if another limit has given those."""
    if limit.output in header:
        for row in (header, *rows):
            del row[column]
        return
    header[column] = limit.output
    for row in rows:
        row[column] = None if row[column] is None else limit.value(row[column])


def check_overwriting(study: Study | None, result: Result, path: Path) -> None:
    """Refuse to replace a file with results that the journal lacks, unless it is an untouched export."""
    if path.is_file() and path.stat().st_size and _may_hold_untold(study, result, path):
        raise ValueError(f"{path} may hold results that were never told; give another name")


def _may_hold_untold(study: Study | None, result: Result, path: Path) -> bool:
    names = study.names if study else result.names
    try:
        sheet = sheets.read(path, names, study, result.space.lb)
    except tables.MissingColumn:
        return _may_hold_points(path, names)
    except ValueError:
        return True
    with_results = sheet.failed | sheet.has_values | sheet.filled(sheet.own.folder)
    typed = np.flatnonzero(with_results & ~sheet.filled(sheet.own.status))
    return not all(_is_known(sheet, row, names, result) for row in typed)


def _may_hold_points(path: Path, names: Names) -> bool:
    try:
        tables.read(path, {name: [name, names.label(name)] for name in names.variables})
    except tables.MissingColumn:
        return False
    except ValueError:
        return True
    return True


def _is_known(sheet: Sheet, row: int, names: Names, result: Result) -> bool:
    """Whether the results in a row are in the journal, or have been exported from one."""
    if np.isclose(result.pending_X, sheet.X[row], rtol=_SAME, atol=0).all(axis=1).any():
        return False
    objectives = sheet.outputs[row, : len(names.objectives)]
    comparable = result.fX.shape[1] == len(objectives)
    if comparable and np.isclose(result.fX, objectives, rtol=_SAME, atol=0).all(axis=1).any():
        return True
    cells = [sheet.table.cells[name][row] for name in names.objectives]
    return cells == list(map(repr, objectives.tolist())) and max(map(len, cells)) > _TYPED_DIGITS
