"""Scoring a run's stored outputs anew, so that another ``objectives`` costs no simulation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ..problem import checks
from ..problem.failures import FailureKind
from ..problem.outcome import Outcome
from ..storage.archive import Archive, Point
from ..storage.events import Rescored
from ..storage.journal import JournalError
from .objectives import Objectives
from .scoring import Scoring

_ROUNDING = 1e-9  # relative: what another release or machine may change in a sum of small residuals


def with_outputs(stored: Archive) -> dict[Point, Outcome]:
    """The points that can be scored anew, failed ones included."""
    return {
        point: point.outcome
        for point in stored.points
        if point.outcome
        and point.outcome.outputs is not None
        and stored.n_outputs in (None, len(point.outcome.outputs))
    }


def without_outputs(stored: Archive) -> list[Point]:
    """The points that have only values."""
    return [p for p in stored.points if p.outcome and p.outcome.values and p.outcome.outputs is None]


def can_be_scored(stored: Archive) -> bool:
    """Whether the run has outputs, and every one of its values has come from those."""
    return bool(with_outputs(stored)) and not without_outputs(stored)


def new_scores(stored: Archive, given: Archive, objectives: Objectives, where: str) -> list[Rescored] | None:
    """What the `objectives` make of the stored outputs, unless that is what is stored.

    The `given` archive gets the labels of the new values. Raises JournalError if there are none.
    """
    old = with_outputs(stored)
    if not old:
        return None
    if objectives.score is None and given.goals.n_objectives != 0:
        raise JournalError(
            f"{where} is of a run with outputs; give objectives, the function that scores them"
        )
    new, keys = _scored(old, given, objectives, None, where)
    if stored.labels.values and _keeps_its_keys(stored, given, keys):
        new, keys = _scored(old, given, objectives, stored.labels.values, where)
    old_keys = [*stored.names.objectives] or stored.labels.values
    renamed = keys and old_keys and keys[: len(old_keys)] != old_keys
    if not renamed and all(_is_same_score(new[point], old[point]) for point in old):
        return None
    _check_widths(list(new.values()), given, where)
    given.labels = replace(given.labels, values=keys)
    return [Rescored(point.id, o.values, o.cause, o.extras, o.failure) for point, o in new.items()]


def _is_same_score(new: Outcome, old: Outcome) -> bool:
    after, before = (dict(enumerate(each.values or [])) | (each.extras or {}) for each in (new, old))
    return after.keys() == before.keys() and all(_is_close(after[key], before[key]) for key in after)


def _is_close(a: Any, b: Any) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=_ROUNDING)
    return bool(a == b)


def set_aside(points: list[Point]) -> list[Rescored]:
    """Points whose values are those of the old score alone become failures."""
    cause = "it has no outputs for the new objectives to score"
    return [Rescored(point.id, None, cause, None, FailureKind.SCORE) for point in points]


def _scored(
    old: dict[Point, Outcome], given: Archive, objectives: Objectives, keys: list[str] | None, where: str
) -> tuple[dict[Point, Outcome], list[str] | None]:
    """The new outcomes, and the keys of their values: these `keys`, or else those that the score gives."""
    scoring = Scoring(given, objectives)
    scoring.labels.values = keys
    new = {}
    for point, outcome in old.items():
        new[point] = scoring.scored(point.x, outcome)
        if scoring.mismatch:
            never_scored = not any(outcome.values for outcome in old.values())
            cure = ". If you have mended the simulation, start a new journal" if never_scored else ""
            raise JournalError(
                f"{where}: its outputs cannot be scored: {scoring.mismatch}{cure}"
            ) from scoring.mismatch
    return new, scoring.labels.values


def _keeps_its_keys(stored: Archive, given: Archive, keys: list[str] | None) -> bool:
    """Whether the stored keys still say which value is which, though the score now gives these `keys`.

    They do while the settings that go by place are those that were written for them.
    """
    before, now = stored.goals.describe(), given.goals.describe()
    unchanged = all(before[name] == now[name] for name in ("maximize", "ref_point", "n_constraints"))
    if not unchanged or not given.goals.go_by_place or given.names.objectives:
        return False
    return keys is None or (keys != stored.labels.values and set(keys) == set(stored.labels.values or ()))


def _check_widths(new: list[Outcome], given: Archive, where: str) -> None:
    if given.goals.n_objectives == 0:
        return
    counts = {len(outcome.values) - given.goals.n_constraints for outcome in new if outcome.values}
    if not counts:
        raise JournalError(f"{where}: none of its outputs can be scored: {new[0].cause}")
    expected = given.goals.n_objectives
    if expected not in (None, *counts) or not any(1 <= count <= checks.MAX_OBJECTIVES for count in counts):
        raise JournalError(
            f"{where}: objectives gives {min(counts)} objectives for its outputs, "
            f"expected {expected or f'1 to {checks.MAX_OBJECTIVES}'}"
        )
