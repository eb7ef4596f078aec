"""``mopls check``: one trial evaluation, and where each of its values comes from."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from ..algorithm.model_changes import fingerprint_of, model_news
from ..algorithm.options import Options
from ..ask_tell import AskTell
from ..calibration.pair_samples import first_and_last_pairs
from ..results.result import Result
from ..simulators.command import STDOUT
from ..simulators.outputs.lines import Found
from . import messages, opening, spreadsheets
from .simulator import PlainCommand, command_of
from .study import Study

_VARIABLES_SHOWN = 12
_FIRST_OUTPUTS = 6
_LAST_OUTPUTS = 3


def check(path: Path) -> None:
    """Make one trial evaluation, at the first guess or else near the middle of the bounds."""
    study = Study(path)
    command = command_of(study)
    earlier = spreadsheets.earlier_runs(study)
    opening.refuse_change(study)
    if change := study.change():
        messages.note(change.text)
    _refuse_another_model(study, command)
    options: dict[str, Any] = study.search_options() | earlier | {"journal": None}
    known = AskTell(command, **options).result()
    x = _trial_point(study, known)

    start = time.monotonic()
    outputs = command.labelled(command.trial(x))
    seconds = time.monotonic() - start

    _print_variables(study, known.cells(x))
    if study.calibration:
        _print_outputs(outputs, len(study.calibration.plain) + _FIRST_OUTPUTS)
        _print_scores(study, x, outputs)
    else:
        _print_outputs(outputs, len(outputs))
    usable = f" {len(known.X)} earlier runs are usable." if earlier else ""
    print(f"The study works. The trial took {seconds:.2g} s.{usable}")


def _refuse_another_model(study: Study, command: PlainCommand) -> None:
    """As a run would."""
    if study.stored is not None:
        given = study.archive()
        given.fingerprint = fingerprint_of(command, study.journal)
        model_news(
            study.stored, given, Options(**study.search_options()), f"the journal {study.journal.name}"
        )


def _trial_point(study: Study, known: Result) -> Array:
    space = study.space
    X = space.from_unit(np.full((1, space.n_free), 0.5)) if study.x0 is None else study.x0[None]
    return X[0] if space.allows(X)[0] else known.pending_X[0]


def _print_variables(study: Study, cells: list[Any]) -> None:
    for name, value in zip(study.names.variables[:_VARIABLES_SHOWN], cells):
        print(f"  {study.names.label(name)} = {value}")
    if len(cells) > _VARIABLES_SHOWN:
        print(f"  ... {len(cells):,} variables in all")


def _print_outputs(outputs: dict[str, Found], first: int) -> None:
    """The `first` ones, and the last few."""
    for place, (label, (value, line)) in enumerate(outputs.items()):
        if first <= place < len(outputs) - _LAST_OUTPUTS:
            if place == first:
                print(f"  ... {len(outputs):,} outputs in all")
        elif line is None:
            print(f"  {label} = {value}")
        else:
            source = "standard output" if line.path.name == STDOUT else line.path.name
            print(f"  {label} = {value}    from {source}, line {line.number}")


def _print_scores(study: Study, x: Array, outputs: dict[str, Found]) -> None:
    assert study.calibration and study.score
    labels = study.calibration.labels or list(outputs)
    values = np.array([outputs[label].value if label in outputs else np.nan for label in labels])
    scorecard = study.score.for_outputs(labels)
    for line in study.calibration.account(labels):
        print(f"  {line}")
    if observed := study.calibration.observed:
        for line in first_and_last_pairs(observed, labels, values, study.calibration.unit_of):
            print(f"  {line}")
    for name, measure in scorecard.measures.items():
        with np.errstate(all="ignore"):
            value = measure(x, values)
        print(f"  {study.names.label(name)} = {value}")
        if not np.isfinite(value) and name in scorecard.searched:
            raise ValueError(
                f"{name} has no value for the trial; is the simulation too low for its transform?"
            )
