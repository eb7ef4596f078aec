"""Holding a stored run against the problem as it is posed now."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from ..problem.appraiser import Appraiser, Labels, Score
from ..storage.archive import Archive
from ..storage.events import Amended
from ..storage.journal import JournalError
from .options import Options

_SCORED = ("number of objectives", "n_constraints", "maximize", "objective names", "constraint names")
_AMENDABLE = ("bounds", "levels", "maximize")


def amendment(stored: Archive, given: Archive, options: Options, where: str) -> Amended | None:
    """What to record so that the `stored` run becomes one of the `given` problem, if anything.

    What `given` leaves open is filled in from `stored`. Raises JournalError if results would lose their
    meaning.
    """
    allowed = {*(_SCORED if _can_be_scored(stored) else ()), *(_AMENDABLE if options.amend else ())}
    allowed |= set(_SCORED) if callable(options.amend) else set()
    changed = differences(stored, given)
    for name, (before, now) in changed.items():
        if name not in allowed:
            cure = "; to go on with these, give amend=True" if name in _AMENDABLE else ""
            raise JournalError(
                f"{where} is of a run with other {name}: {_short(before)}, not {_short(now)}{cure}"
            )
    scores, other_values = (
        _new_scores(stored, given, options.objectives, where),
        changed.keys() & set(_SCORED),
    )
    if (
        scores is None
        and callable(options.amend)
        and other_values - {"maximize"}
        and not _can_be_scored(stored)
    ):
        old = {p.id: p.outcome for p in stored.points if p.outcome and not stored.cause(p)}
        scores = [
            [id, np.ravel(options.amend(np.array(o.values))).tolist(), None, o.extras]
            for id, o in old.items()
        ]
    if scores is None and not other_values - {"maximize"}:
        _complete(given, stored, where)
    given.goals.noisy = stored.goals.noisy if given.goals.noisy is None else given.goals.noisy
    given.goals.observed = stored.goals.observed if given.goals.observed is None else given.goals.observed
    if given.knowledge.x0 is None and given.space.dim == stored.space.dim:
        given.knowledge = replace(given.knowledge, x0=stored.knowledge.x0)
    new = replace(_described(given), scores=scores or None)
    return None if new == _described(stored) else new


def _described(archive: Archive) -> Amended:
    space, goals, names = archive.space.describe(), archive.goals.describe(), archive.names.describe()
    return Amended(space, goals, names, knowledge=archive.knowledge.describe())


def differences(stored: Archive, given: Archive) -> dict[str, tuple[Any, Any]]:
    """What gives the stored evaluations their meaning and has changed, as it was and as it is."""
    before, now = _identity(stored), _identity(given)
    return {
        name: (before[name], now[name])
        for name in before
        if None not in (before[name], now[name]) and before[name] != now[name]
    }


def _short(value: Any) -> str:
    return textwrap.shorten(str(value), 300)


def _can_be_scored(stored: Archive) -> bool:
    """Whether the run has outputs, and every one of its values has come from those."""
    outcomes = [point.outcome for point in stored.points if point.outcome]
    has_outputs = any(outcome.outputs is not None for outcome in outcomes)
    return has_outputs and all(outcome.outputs is not None for outcome in outcomes if outcome.values)


def _new_scores(stored: Archive, given: Archive, score: Score | None, where: str) -> list[list[Any]] | None:
    """The values of all stored outputs under `score`, if any differs from what is stored."""
    old = {p: p.outcome for p in stored.points if p.outcome and p.outcome.outputs is not None}
    if not old:
        return None
    if score is None:
        raise JournalError(
            f"{where} is of a run with outputs; give objectives, the function that scores them"
        )
    for labels in (replace(stored.labels), Labels()):  # a new score may have other labels
        appraiser = Appraiser(given.goals, given.names, labels, score)
        new = {point: appraiser.scored(point.x, outcome) for point, outcome in old.items()}
        if any(outcome.values for outcome in new.values()):
            break
    if all((new[p].values, new[p].extras) == (old[p].values, old[p].extras) for p in old):
        return None
    if not any(outcome.values for outcome in new.values()):
        raise JournalError(f"{where}: none of its outputs can be scored: {next(iter(new.values())).cause}")
    if not _can_be_scored(stored):
        raise JournalError(f"{where} has results without outputs, which other objectives cannot score anew")
    given.labels = labels
    count = given.goals.n_objectives
    widths = {len(outcome.values) - given.goals.n_constraints for outcome in new.values() if outcome.values}
    if count not in (None, *widths):
        raise JournalError(
            f"{where}: objectives gives {min(widths)} objectives for its outputs, expected {count}"
        )
    return [[point.id, outcome.values, outcome.cause, outcome.extras] for point, outcome in new.items()]


def _complete(given: Archive, stored: Archive, where: str) -> None:
    if stored.goals.n_objectives is not None:
        given.goals.expect("the journal", stored.goals.n_objectives)
    elif len(stored.table().ids) and given.width not in (None, stored.width):
        raise JournalError(f"{where} is of a run that returned {stored.width} values, expected {given.width}")
    kept = {group: names for group, names in vars(stored.names).items() if not getattr(given.names, group)}
    given.names = replace(given.names, **kept)


def _identity(archive: Archive) -> dict[str, Any]:
    """What must stay the same for stored evaluations to keep their meaning; None where it is not known."""
    goals, names = archive.goals, archive.names
    maximize = (
        goals.maximize.tolist()
        if goals.maximize.any() != goals.maximize.all()
        else bool(goals.maximize.any())
    )
    space = archive.space
    return (
        {"levels": []}
        | space.describe()
        | {
            "number of variables": space.dim,
            "choices' numbers": [(space.lb[j], space.ub[j]) for j in space.cat_var],
            "output names": names.outputs or None,
            "number of objectives": goals.n_objectives,
            "n_constraints": goals.n_constraints,
            "maximize": maximize,
            "variable names": names.variables or None,
            "objective names": names.objectives or None,
            "constraint names": names.constraints or None,
            "choices": names.choices or None,
        }
    )
