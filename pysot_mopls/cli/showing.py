"""The subcommands that show a run and evaluate nothing: status, choose, report, export and plot."""

from __future__ import annotations

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._typing import Array
from ..calibration.lining_up import Mismatch
from ..files import writing
from ..results.result import Result
from ..storage.atomic import replacing
from . import advice, messages, spreadsheets
from .arguments import OF_DRAWS
from .opening import results_of
from .simulator import command_of
from .study import Study
from .uncertainty import sampling_budget


def _to_show(path: Path) -> tuple[Study | None, Result]:
    """The same as `results_of`, with the study's observations if the journal is too old to have them.

    Such a journal holds only values, and does not say which have no weight or serve for validation.
    """
    study, result = results_of(path)
    observed = study.calibration.observed if study and study.calibration else None
    if observed is not None and result.observations is None and result.n_outputs:
        with suppress(Mismatch):
            result.measurements = observed.lined_up(result.names.outputs, result.n_outputs)
    return study, result


def status(path: Path) -> None:
    """Show how far a run has come."""
    study, result = results_of(path)
    print(result)
    budget = f" of {_budget(study, result)}" if study else ""
    print(f"Finished: {result.n_evals}{budget}. Proposed and not finished: {len(result.pending_X)}.")
    if ends := [timing.end for timing in result.timeline if timing.end]:
        print(f"Last result: {time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(max(ends)))}")
    for line in advice.outlook(study, result) + advice.offers(study, result):
        print(line)


def _budget(study: Study, result: Result) -> int:
    """That of ``mopls run``, until ``mopls sample`` has gone beyond it."""
    usual = study.settings["max_evals"]
    return usual if result.n_evals <= usual else sampling_budget(study)


def choose(path: Path, weights: list[Any], limits: list[Any], id: int | None, write: Path | None) -> None:
    """Name a point, and write its input folder."""
    study, result = results_of(path)
    if id is not None and (weights or limits):
        raise ValueError("--id cannot stand beside --weights or --limits")
    if write and id in result.pending_ids:
        x = result.pending_X[list(result.pending_ids).index(id)]
        outputs = None
    else:
        if id is None:
            point = result.choose(dict(weights) or None, dict(limits))
        else:
            point = result.solution(result.row_of(id))
        print(*advice.in_full(study, result, point), sep="\n")
        x = point.x
        outputs = result.outputs_of(point.row)
    if write:
        _write_folder(study, result, x, outputs, write)
        print(f"Wrote {write}")


def _write_folder(study: Study | None, result: Result, x: Array, outputs: Array | None, folder: Path) -> None:
    if study is None or not study.has_template:
        raise ValueError("--write needs a study file whose [command] has a template")
    if (change := study.change()) and list(result.names.variables) != list(study.names.variables):
        raise ValueError(change.text)
    if folder.exists() and any(folder.iterdir()):
        raise ValueError(f"{folder} is not empty; give another folder")
    command = command_of(study)
    folder.mkdir(parents=True, exist_ok=True)
    command.write_inputs(x, folder)
    if study.calibration:
        study.calibration.write_results(x, outputs, result.names.outputs, folder)


def report(path: Path, page: Path | None) -> None:
    """Write the report."""
    page = page or path.with_name(f"{path.stem}-report.html")
    if page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{page}: a report's name must end in .html")
    study, result = _to_show(path)
    result.to_html(page, title=_name_of(path, study))
    print(f"Wrote {page}")


def _name_of(path: Path, study: Study | None) -> str:
    """What a study is called. ``mopls init`` names every file "study", so its folder or case says more."""
    names = [path.stem, path.resolve().parent.name]
    if study and "pest" in study.settings:
        names.append(Path(study.settings["pest"]).stem)
    return next((name for name in names if name != "study"), "study")


def export(path: Path, csv: Path, front: bool, kind: str, id: int | None) -> None:
    """Write the evaluations as a table, or one point's series, fit or variables."""
    study, result = _to_show(path)
    inputs = [path, *(study.input_files() if study else [])]
    is_input = csv.exists() and any(file.is_file() and csv.samefile(file) for file in inputs)
    if is_input or csv.suffix in (".jsonl", ".toml"):
        raise ValueError(f"{csv} is one of a study's own files; give another name")
    spreadsheets.check_overwriting(study, result, csv)
    if kind == "evaluations" and id is None:
        writing.write(csv, *spreadsheets.table_of(study, result, front))
    elif kind in OF_DRAWS:
        _export_draws(result, csv, kind, of_points=front or id is not None)
    else:
        result.to_csv(csv, front=front, kind=kind, id=id)
    print(f"Wrote {csv}")


def _export_draws(result: Result, csv: Path, kind: str, of_points: bool) -> None:
    if of_points:
        raise ValueError(f"--front and --id do not go with --kind {kind}")
    if result.draws is None:
        raise ValueError("the run has no draws; mopls sample makes them")
    result.draws.to_csv(csv, kind=kind)
    if not result.draws.reliable:
        messages.note(result.draws.verdict())


def plot(path: Path, picture: Path | None, kind: str, id: int | None) -> None:
    """Draw the front, or another view of the run."""
    from ..report import plots  # matplotlib is optional

    if id is not None and kind != "series":
        raise ValueError("--id goes with --kind series")
    plots.draw_off_screen()
    picture = picture or path.with_name(f"{path.stem}-{kind}.png")
    picture = picture if picture.suffix else picture.with_suffix(".png")
    _, result = _to_show(path)
    options = {} if id is None else {"id": id}
    figure = getattr(plots, kind)(result, **options).figure
    with replacing(picture) as file:
        figure.savefig(file, format=picture.suffix[1:].lower(), dpi=150)
    print(f"Wrote {picture}")
