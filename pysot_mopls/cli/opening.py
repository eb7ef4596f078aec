"""Opening a study for a subcommand: to show its results, or to go on with it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..calibration.scorecards import Scorecard
from ..results.result import Result, load
from . import messages, spreadsheets
from .study import Study


def study_with_results(path: Path) -> Study:
    """The study in a file. It must have a journal."""
    study = Study(path)
    if study.stored is None:
        raise ValueError(f"{study.path} has no results yet: its journal {study.journal} does not exist")
    return study


def results_of(path: Path) -> tuple[Study | None, Result]:
    """The results in a journal, or those of a study file, which may no longer fit its journal."""
    if path.suffix == ".jsonl":
        return None, load(path)
    study = study_with_results(path)
    assert study.stored
    if change := study.change():
        messages.note(f"{change.text}. What follows is of the run as it was.")
    elif "input_constraints" in study.settings:  # no journal holds them, but the verdict should heed them
        study.stored.space.region = study.archive().space.region
    return study, Result(study.stored, None if change else _score_of(study, study.stored.output_labels))


def _score_of(study: Study, labels: Sequence[str]) -> Scorecard | None:
    return study.score.for_outputs(labels) if study.score and labels else None


def refuse_change(study: Study) -> None:
    """Raise if the study cannot go on from its journal as it is."""
    change = study.change()
    if change and not change.can_go_on:
        raise ValueError(change.text)


def resuming_options(study: Study, amend: bool, retry_failed: bool) -> dict[str, Any]:
    """The arguments with which `minimize` or `AskTell` start a study, or go on with it."""
    if not amend:
        refuse_change(study)
    return study.search_options(amend, retry_failed) | spreadsheets.earlier_runs(study)
