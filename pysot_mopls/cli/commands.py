"""The subcommands of ``mopls``. Each returns its exit code, or None for success."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np

from ..ask_tell import AskTell
from ..files import writing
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
