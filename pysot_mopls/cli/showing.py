"""The subcommands that show a run and evaluate nothing: status, choose, report, export and plot."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from .._typing import Array
from ..files import writing
from ..files.atomic import replacing
from ..results.result import Result, Solution, load
from . import advice, messages, spreadsheets
from .simulator import StudyCommand
from .study import Study


def results_of(path: Path) -> tuple[Study | None, Result]:
    """From a journal, or from a study file, which may no longer fit its journal."""
    if path.suffix == ".jsonl":
        return None, load(path)
    study = Study(path)
    if study.stored is None:
        raise ValueError(f"{study.path} has no results yet: its journal {study.journal} does not exist")
    if misfit := study.misfit():
        messages.note(f"{misfit[0]}. What follows is of the run as it was.")
    return study, Result(study.stored)


def status(path: Path) -> None:
    """Show how far a run has come."""
    study, result = results_of(path)
    print(result)
    budget = f" of {study.settings['max_evals']}" if study else ""
    print(f"Finished: {result.n_evals}{budget}. Proposed and not finished: {len(result.pending_X)}.")
    if ends := [timing.end for timing in result.timeline if timing.end]:
        print(f"Last result: {time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(max(ends)))}")
    for line in advice.outlook(study, result) + advice.offers(study, result):
        print(line)


def choose(path: Path, weights: list[Any], limits: list[Any], id: int | None, write: Path | None) -> None:
    """Name a point, and write its input folder."""
    study, result = results_of(path)
    if id is not None and (weights or limits):
        raise ValueError("--id cannot stand beside --weights or --limits")
    if write and id in result.pending_ids:
        x = result.pending_X[list(result.pending_ids).index(id)]
    else:
        point = result.choose(dict(weights) or None, dict(limits)) if id is None else _with_id(result, id)
        values, variables = advice.described(study, result, point, exact=True)
        print(f"Point {point.id}", *values, *variables, sep="\n  ")
        x = point.x
    if write:
        _write_inputs(study, result, x, write)
        print(f"Wrote {write}")


def _with_id(result: Result, id: int) -> Solution:
    if id not in result.ids:
        raise ValueError(f"there is no successful point with the id {id}")
    return result.solution(list(result.ids).index(id))


def _write_inputs(study: Study | None, result: Result, x: Array, folder: Path) -> None:
    if study is None or "template" not in study.settings.get("command", {}) and not study.case:
        raise ValueError("--write needs a study file whose [command] has a template")
    if (misfit := study.misfit()) and list(result.names.variables) != list(study.names.variables):
        raise ValueError(misfit[0])
    if folder.exists() and any(folder.iterdir()):
        raise ValueError(f"{folder} is not empty; give another folder")
    command = StudyCommand(study)
    folder.mkdir(parents=True, exist_ok=True)
    command.write_inputs(x, folder)


def report(path: Path, page: Path | None) -> None:
    """Write the report."""
    page = page or path.with_name(f"{path.stem}-report.html")
    if page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{page}: a report's name must end in .html")
    _, result = results_of(path)
    result.to_html(page)
    print(f"Wrote {page}")


def export(path: Path, csv: Path, front: bool) -> None:
    """Write the evaluations as a table."""
    study, result = results_of(path)
    _refuse_own_files(path, study, csv)
    spreadsheets.check_overwriting(study, result, csv)
    writing.write(csv, *spreadsheets.table_of(study, result, front))
    print(f"Wrote {csv}")


def _refuse_own_files(path: Path, study: Study | None, target: Path) -> None:
    inputs = [path]
    if study:
        inputs += [study.journal, study.folder / study.settings.get("earlier_runs", "")]
    if study and study.calibration:
        inputs += [gauge.observations for gauge in study.calibration.gauges.values()]
    is_input = target.exists() and any(file.is_file() and target.samefile(file) for file in inputs)
    if is_input or target.suffix in (".jsonl", ".toml"):
        raise ValueError(f"{target} is one of a study's own files; give another name")


def plot(path: Path, picture: Path | None, kind: str, id: int | None) -> None:
    """Draw the front, or another view of the run."""
    from ..results import plots  # matplotlib is optional

    if id is not None and kind != "series":
        raise ValueError("--id goes with --kind series")
    plots.plt.switch_backend("agg")
    picture = picture or path.with_name(f"{path.stem}-{kind}.png")
    picture = picture if picture.suffix else picture.with_suffix(".png")
    _, result = results_of(path)
    options = {} if id is None else {"id": id}
    figure = getattr(plots, kind)(result, **options).figure
    with replacing(picture) as file:
        figure.savefig(file, format=picture.suffix[1:].lower(), dpi=150)
    print(f"Wrote {picture}")
