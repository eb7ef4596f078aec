"""The subcommands of ``mopls``. Each returns its exit code, or None for success."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np

from ..ask_tell import AskTell
from ..files import writing
from ..files.atomic import replacing
from ..optimize import minimize
from ..problem import checks
from ..simulators.command import STDOUT
from . import advice, cluster, messages, opening, pest, spreadsheets, starter
from .simulator import StudyCommand
from .study import Study

_EXIT_CODES = {"interrupted": messages.INTERRUPTED, "journal_error": 1, "backend_error": 1, "outage": 1}


def init(folder: Path, case: Path | None) -> None:
    """Write a starter study, or one of a PEST case."""
    study = pest.write_study(folder, case) if case else starter.write(folder)
    print(f"Wrote {study}{', and a copy of the case beside it' * bool(case)}.")
    print("Next: mopls check, mopls run and mopls report, each with that file.")


def check(path: Path) -> None:
    """Make one trial evaluation, at a PEST case's initial values or else near the middle of the bounds."""
    study = Study(path)
    command, earlier, space = StudyCommand(study), spreadsheets.earlier_runs(study), study.space
    if change := study.change():
        if not change.can_go_on:
            raise ValueError(change.text)
        messages.note(change.text)
    options: dict[str, Any] = study.search_options() | earlier | {"journal": None}
    known, X = AskTell(study.bounds, **options).result(), space.from_unit(np.full((1, space.n_free), 0.5))
    if study.case:
        X = space.nearest(
            np.array([[study.case.parameters[name.lower()].value for name in study.names.variables]])
        )
    x = X[0] if space.allows(X)[0] else known.pending_X[0]
    start, found = time.monotonic(), command.trial(x)
    for name, value in zip(study.names.variables, known.cells(x)):
        print(f"  {study.names.label(name)} = {value}")
    labels = study.calibration.labels if study.calibration else list(map(study.names.label, study.outputs))
    read = [
        (label, value, line) for label, (value, line) in zip(labels, found) if line or not study.calibration
    ]
    for i, (label, value, line) in enumerate(read):
        if not study.calibration or i < 6 + len(study.calibration.plain) or i >= len(read) - 3:
            source = line and ("standard output" if line.path.name == STDOUT else line.path.name)
            print(f"  {label} = {value}" + (f"    from {source}, line {line.number}" if line else ""))
        elif i == len(read) - 4:
            print(f"  ... {len(read)} outputs in all")
    if study.calibration:
        score, y = study.calibration.score, np.array([value for value, _ in found])
        for name, measure in (score.measures | score.reported).items():
            print(f"  {study.names.label(name)} = {(value := measure(x, y))}")
            if not np.isfinite(value) and name in score.measures:
                raise ValueError(
                    f"{name} has no value for the trial; is the simulation too low for its transform?"
                )
    usable = f" {len(known.X)} earlier runs are usable." if earlier else ""
    print(f"The study works. The trial took {time.monotonic() - start:.2g} s.{usable}")


def run(path: Path, amend: bool, retry_failed: bool) -> int | None:
    """Run a study, or resume it."""
    study = Study(path)
    command, options = (
        StudyCommand(study),
        opening.resuming_options(study, amend, retry_failed) | study.run_options(),
    )
    with cluster.backend(
        study.settings.get("cluster", {}), options.get("workers", 1), study.journal
    ) as backend:
        result = minimize(command, backend=backend, **options)
    print(result, *advice.offers(study, result), sep="\n")
    if result.stop_reason == "journal_error":  # the newest results are nowhere else
        print(writing.as_text(*result.table()))
    return _EXIT_CODES.get(result.stop_reason or "")


def status(path: Path) -> None:
    """Show how far a run has come."""
    study, result = opening.results_of(path)
    print(result)
    budget = f" of {study.settings['max_evals']}" if study else ""
    print(f"Finished: {result.n_evals}{budget}. Proposed and not finished: {len(result.pending_X)}.")
    if ends := [timing.end for timing in result.timeline if timing.end]:
        print(f"Last result: {time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(max(ends)))}")
    for line in advice.outlook(study, result) + advice.offers(study, result):
        print(line)


def choose(path: Path, weights: list[Any], limits: list[Any], id: int | None, write: Path | None) -> None:
    """Name a point, and write its input folder."""
    study, result = opening.results_of(path)
    if id is not None and (weights or limits):
        raise ValueError("--id cannot stand beside --weights or --limits")
    if write and id in result.pending_ids:
        x = result.pending_X[list(result.pending_ids).index(id)]
    elif id is not None and id not in result.ids:
        raise ValueError(f"there is no successful point with the id {id}")
    else:
        point = (
            result.choose(dict(weights) or None, dict(limits))
            if id is None
            else result.solution(list(result.ids).index(id))
        )
        values, variables = advice.described(study, result, point, exact=True)
        print(f"Point {point.id}", *values, *variables, sep="\n  ")
        x = point.x
    if write:
        if study is None or "template" not in study.settings.get("command", {}) and not study.case:
            raise ValueError("--write needs a study file whose [command] has a template")
        if (change := study.change()) and list(result.names.variables) != list(study.names.variables):
            raise ValueError(change.text)
        if write.exists() and any(write.iterdir()):
            raise ValueError(f"{write} is not empty; give another folder")
        command = StudyCommand(study)
        write.mkdir(parents=True, exist_ok=True)
        command.write_inputs(x, write)
        print(f"Wrote {write}")


def report(path: Path, page: Path | None) -> None:
    """Write the report."""
    page = page or path.with_name(f"{path.stem}-report.html")
    if page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{page}: a report's name must end in .html")
    opening.results_of(path)[1].to_html(page)
    print(f"Wrote {page}")


def export(path: Path, csv: Path, front: bool) -> None:
    """Write the evaluations as a table."""
    study, result = opening.results_of(path)
    inputs = [
        path,
        *([study.journal, study.folder / study.settings.get("earlier_runs", "")] if study else []),
    ]
    inputs += (
        [gauge.observations for gauge in study.calibration.gauges.values()]
        if study and study.calibration
        else []
    )
    if (
        csv.exists()
        and any(file.is_file() and csv.samefile(file) for file in inputs)
        or csv.suffix in (".jsonl", ".toml")
    ):
        raise ValueError(f"{csv} is one of a study's own files; give another name")
    spreadsheets.check_overwriting(study, result, csv)
    writing.write(csv, *spreadsheets.table_of(study, result, front))
    print(f"Wrote {csv}")


def plot(path: Path, picture: Path | None, kind: str, id: int | None) -> None:
    """Draw the front, or another view of the run."""
    from ..results import plots

    if id is not None and kind != "series":
        raise ValueError("--id goes with --kind series")
    plots.plt.switch_backend("agg")
    picture = picture or path.with_name(f"{path.stem}-{kind}.png")
    picture = picture if picture.suffix else picture.with_suffix(".png")
    figure = getattr(plots, kind)(opening.results_of(path)[1], **({} if id is None else {"id": id})).figure
    with replacing(picture) as file:
        figure.savefig(file, format=picture.suffix[1:].lower(), dpi=150)
    print(f"Wrote {picture}")


def ask(path: Path, csv: Path, count: int | None, pending: bool, amend: bool, retry_failed: bool) -> None:
    """Write points to evaluate elsewhere to a new file."""
    study = Study(path)
    checks.optional(checks.integer, "-n", count, 1, checks.MAX_BATCH)
    if csv.exists():
        raise ValueError(f"{csv} exists, and may hold results; give another name")
    writing.write(csv, [], [])  # points must not be handed out unless they can be written
    csv.unlink()
    search = AskTell(study.bounds, **opening.resuming_options(study, amend, retry_failed))
    before = set() if pending else set(search.pending_ids())
    if not pending:
        search.ask(count)
    if ids := [id for id in search.pending_ids() if id not in before]:
        spreadsheets.write_asked(study, search.result(), ids, csv)
        print(f"Wrote {len(ids)} points to {csv}. Fill in their results, then: mopls tell")
    else:
        print(f"There is no point to hand out; {len(before)} are waiting for results.")


def tell(path: Path, csv: Path, exact: bool, correct: bool) -> None:
    """Take in results from a file."""
    study, search = _search(path)
    arguments, n_open = spreadsheets.told(study, csv)
    search.tell(**arguments, exact=exact, correct=correct)
    print(f"New results: {search.n_new}. Rows without results: {n_open}.\n{search.result()}")


def withdraw(path: Path, ids: list[int]) -> None:
    """Take results back."""
    search = _search(path)[1]
    search.withdraw(ids)
    print(search.result())


def _search(path: Path) -> tuple[Study, AskTell]:
    if path.suffix == ".jsonl":
        raise ValueError("this command needs the study file, not its journal")
    study = opening.study_with_results(path)
    opening.refuse_change(study)
    return study, AskTell(study.bounds, **study.search_options())
