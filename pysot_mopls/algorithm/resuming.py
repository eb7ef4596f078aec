"""Holding a stored run against the problem as it is posed now."""

from __future__ import annotations

import reprlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..problem.failures import brief
from ..problem.names import Names
from ..storage.archive import Archive
from ..storage.events import Amended, Rescored
from ..storage.journal import JournalError
from . import rescoring
from .aspects import AMENDABLE, OF_VALUES, Aspect, Changed, differences, refused_changes
from .objectives import Objectives
from .options import Options

_OF_OLD_SCENARIOS = "outputs with a value"  # the objective that marks a scenario's journal of format 3


def amendment(
    stored: Archive, given: Archive, options: Options, where: str, objectives: Objectives | None = None
) -> Amended | None:
    """What to record so that the `stored` run becomes one of the `given` problem, if anything.

    What `given` leaves open is filled in from `stored`. Raises JournalError if results would lose their
    meaning. `objectives` are those of the `options`, if the caller has made them already.
    """
    changed = differences(stored, given)
    if refused := refused_changes(stored, given, options.amend):
        cure = "; to go on with these, give amend=True" if set(refused) <= AMENDABLE else ""
        raise Changed(f"{where} is of a run with other {refused[0]}: {changed[refused[0]]}{cure}", refused)
    given.names = _with_lasting_names(given.names, stored.names)
    given.labels = replace(stored.labels)
    scores = rescoring.new_scores(stored, given, objectives or Objectives(options, given.calibration), where)
    other_values = bool(changed.keys() & OF_VALUES)
    if scores is not None:
        scores += _unscorable(stored, bool(options.amend), where)
    elif other_values and callable(options.amend) and not rescoring.can_be_scored(stored):
        scores = _converted(stored, given, options.amend, where)
        given.labels.values = None
    elif not other_values:
        _complete(given, stored, where)
    if given.goals.noisy is None:
        given.goals.noisy = stored.goals.noisy
    if given.goals.observed is None and given.calibration.observations is None:
        given.goals.observed = stored.goals.observed
    new = replace(given.described(), scores=scores or None)
    return None if new == stored.described() else new


def check_same_kind(stored: Archive, given: Archive, where: str) -> None:
    """The outputs of a calibration and those of a scenario are of different inputs."""
    was_scenario = stored.goals.n_objectives == 0 or list(stored.names.objectives) == [_OF_OLD_SCENARIOS]
    if was_scenario != (given.goals.n_objectives == 0):
        raise JournalError(
            f"{where} is {'' if was_scenario else 'not '}a scenario's; give each scenario its own"
        )


def _with_lasting_names(given: Names, stored: Names) -> Names:
    """Other objectives do not change what the variables and the outputs are called."""
    names = replace(given, outputs=given.outputs or stored.outputs)
    if names.variables or set(stored.variables) & set(names.columns):
        return names
    units = {name: unit for name, unit in stored.units.items() if name in stored.variables}
    return replace(
        names,
        variables=stored.variables,
        units=units | dict(names.units),
        choices=names.choices or stored.choices,
    )


def _unscorable(stored: Archive, amend: bool, where: str) -> list[Rescored]:
    points = rescoring.without_outputs(stored)
    text = f"{where} has results without outputs, which other objectives cannot score anew"
    if points and not amend:
        raise Changed(f"{text}; to go on without those {len(points)}, give amend=True", [Aspect.SCORE])
    if points:
        warnings.warn(f"{text}; those {len(points)} now count as failed", stacklevel=1)
    return rescoring.set_aside(points)


def _converted(stored: Archive, given: Archive, convert: Callable[..., Any], where: str) -> list[Rescored]:
    """The stored values as the user's function turns them into the new ones. It must suit every row."""
    rows = []
    width = given.width
    for id in stored.succeeded():
        outcome = stored.points[id].outcome
        assert outcome is not None and outcome.values is not None
        failure = f"amend cannot convert the values {brief(outcome.values)} of point {id} in {where}"
        try:
            returned = convert(np.array(outcome.values))
            values = np.ravel(np.array(returned, dtype=float))
        except Exception as error:
            raise JournalError(f"{failure}: {type(error).__name__}: {error}") from error
        width = width or max(len(values), given.goals.n_constraints + 1)
        if len(values) != width or not np.isfinite(values).all():
            raise JournalError(
                f"{failure}: it returns {reprlib.repr(returned)}, expected {width} finite numbers"
            )
        rows.append(Rescored(id, values.tolist(), None, outcome.extras, None))
    return rows


def _complete(given: Archive, stored: Archive, where: str) -> None:
    """The values stay as they are, so their number and their names do."""
    if stored.goals.n_objectives:
        given.goals.expect("the journal", stored.goals.n_objectives)
    elif stored.succeeded() and given.width not in (None, stored.width):
        raise JournalError(f"{where} is of a run that returned {stored.width} values, expected {given.width}")
    kept = {group: names for group, names in vars(stored.names).items() if not getattr(given.names, group)}
    given.names = replace(given.names, **kept)
