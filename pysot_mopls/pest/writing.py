"""Results in the files that PEST and pyemu read: control, parameter and residual files."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .._typing import Array
from ..files import text
from .control import Case, Observation
from .parameters import Parameter

_NUMBER_WIDTH = 24  # holds every double


def write_control(
    case: Case, values: Mapping[str, float], observations: Sequence[Observation], folder: Path
) -> None:
    """Write the control file into `folder`, with these initial `values` and the weights of `observations`.

    External tables are written too, if they change. All other lines stay as they are.
    """
    edits = [(own.entry, _new_cells(own, values[key])) for key, own in case.parameters.items()]
    for own, was in zip(observations, case.observations, strict=True):
        if own.weight != was.weight:
            edits.append((own.entry, {"weight": repr(own.weight)}))
    changed: dict[Path, dict[int, str]] = defaultdict(dict, {case.path: {}})
    for entry, cells in edits:
        if cells:
            changed[entry.path][entry.line] = entry.with_cells(cells)
    for path, new_lines in changed.items():
        name = Path(os.path.relpath(path, case.path.parent))
        if ".." in name.parts:
            raise ValueError(f"{path} lies outside the control file's folder, and cannot be written anew")
        lines = enumerate(text.read(path).rstrip("\n").split("\n"), 1)
        _write(folder, name, (new_lines.get(number, line) for number, line in lines))


def _new_cells(parameter: Parameter, value: float) -> dict[str, str]:
    """A bound that the `value` has passed moves with it, since PEST++ checks even tied parameters."""
    columns = ["parval1"] if value != parameter.value else []
    if parameter.kind != "fixed" and value < parameter.low:
        columns.append("parlbnd")
    if parameter.kind != "fixed" and value > parameter.high:
        columns.append("parubnd")
    return dict.fromkeys(columns, repr(value))


def write_parameters(case: Case, values: Mapping[str, float], folder: Path) -> None:
    """Write the parameter value file, ``case.par``."""
    rows = [(own.name, values[key], own.scale, own.offset) for key, own in case.parameters.items()]
    _write(folder, Path(f"{case.path.stem}.par"), ["double point", *_aligned(rows)])


def write_residuals(
    case: Case, observations: Sequence[Observation], simulated: Array, residuals: Array, folder: Path
) -> None:
    """Write the residual file, ``case.rei``. PEST's residual is the measured value less the modelled one."""
    header = ("Name", "Group", "Measured", "Modelled", "Residual", "Weight")
    rows = [
        (own.name, own.group, own.value, modelled, residual, own.weight)
        for own, modelled, residual in zip(observations, simulated.tolist(), residuals.tolist())
    ]
    title = [" MODEL OUTPUTS FOR THE CHOSEN PARAMETERS:-", "", ""]
    _write(folder, Path(f"{case.path.stem}.rei"), [*title, *_aligned([header, *rows])])


def _aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    widths = [max(_NUMBER_WIDTH, *(len(str(cell)) for cell in column)) for column in zip(*rows)]
    return [" ".join(str(cell).ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows]


def _write(folder: Path, name: Path, lines: Iterable[str]) -> None:
    """The `folder` may hold links to the case's own files, which must not be written through."""
    path = folder / name
    if not path.parent.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"{path.parent} is a link to the case's own folder, so {name} cannot be written")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
