"""What gives a run's stored evaluations their meaning, and the error for a change of it."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Collection
from enum import StrEnum
from typing import Any, NamedTuple

from ..storage.archive import Archive
from ..storage.journal import JournalError
from . import rescoring

_SHOWN_WHOLE = 12  # entries of a list that a message shows
_SHOWN_LENGTH = 300  # characters


class Aspect(StrEnum):
    """One thing that must stay the same, in the words of a message."""

    LEVELS = "levels"
    BOUNDS = "bounds"
    INT_VAR = "int_var"
    LOG_VAR = "log_var"
    CAT_VAR = "cat_var"
    N_VARIABLES = "number of variables"
    CHOICE_NUMBERS = "choices' numbers"
    OUTPUT_NAMES = "output names"
    N_OBJECTIVES = "number of objectives"
    N_CONSTRAINTS = "n_constraints"
    MAXIMIZE = "maximize"
    VARIABLE_NAMES = "variable names"
    OBJECTIVE_NAMES = "objective names"
    CONSTRAINT_NAMES = "constraint names"
    CHOICES = "choices"
    SCORE = "objectives"
    MODEL = "model"
    CASES = "cases"


#: With other ones of these, a result needs other values.
OF_VALUES = frozenset(
    {Aspect.N_OBJECTIVES, Aspect.N_CONSTRAINTS, Aspect.OBJECTIVE_NAMES, Aspect.CONSTRAINT_NAMES}
)
#: These may change with ``amend=True``.
AMENDABLE = frozenset({Aspect.BOUNDS, Aspect.LEVELS, Aspect.MAXIMIZE, Aspect.SCORE, Aspect.MODEL})


class Changed(JournalError):
    """A stored run cannot go on, because these `aspects` of its problem have changed."""

    def __init__(self, message: str, aspects: Collection[Aspect] = ()) -> None:
        super().__init__(message)
        self.aspects = frozenset(aspects)

    @property
    def amendable(self) -> bool:
        """Whether ``amend=True`` lets it go on."""
        return self.aspects <= AMENDABLE


class Difference(NamedTuple):
    """An aspect as it was, and as it is."""

    before: Any
    now: Any

    def __str__(self) -> str:
        before, now = self
        if isinstance(before, list | tuple) and max(len(before), len(now)) > _SHOWN_WHOLE:
            place = next((i for i, (a, b) in enumerate(zip(before, now)) if a != b), None)
            if place is None:
                return f"{len(before):,} of them, not {len(now):,}"
            return f"{_short(before[place])} at index {place}, not {_short(now[place])}"
        return f"{_short(before)}, not {_short(now)}"


def _short(value: Any) -> str:
    return textwrap.shorten(str(value), _SHOWN_LENGTH)


def differences(stored: Archive, given: Archive) -> dict[Aspect, Difference]:
    """The aspects of the problem that both archives state, and state differently."""
    before, now = _aspects(stored), _aspects(given)
    if not _has_labelled_outputs(stored):
        del before[Aspect.OUTPUT_NAMES]
    return {
        aspect: Difference(before[aspect], now[aspect])
        for aspect in before
        if None not in (before[aspect], now[aspect]) and before[aspect] != now[aspect]
    }


def refused_changes(stored: Archive, given: Archive, amend: bool | Callable[..., Any]) -> list[Aspect]:
    """The aspects that have changed, and may not."""
    allowed = set(AMENDABLE) if amend else set()
    only_outputs = given.goals.n_objectives == 0
    if (
        only_outputs
        or rescoring.can_be_scored(stored)
        or callable(amend)
        or (amend and rescoring.with_outputs(stored))
    ):
        allowed |= OF_VALUES | {Aspect.MAXIMIZE}
    return [aspect for aspect in differences(stored, given) if aspect not in allowed]


def _has_labelled_outputs(archive: Archive) -> bool:
    outputs = (point.outcome.outputs for point in archive.points if point.outcome)
    return any(row is not None and len(row) == len(archive.output_labels) for row in outputs)


def _aspects(archive: Archive) -> dict[Aspect, Any]:
    """Each aspect's value; None where it is left open."""
    space, goals, names = archive.space, archive.goals, archive.names
    described = space.describe()
    mixed = goals.maximize.any() and not goals.maximize.all()
    return {
        Aspect.LEVELS: described.get("levels", []),
        Aspect.BOUNDS: described["bounds"],
        Aspect.INT_VAR: described["int_var"],
        Aspect.LOG_VAR: described["log_var"],
        Aspect.CAT_VAR: described["cat_var"],
        Aspect.N_VARIABLES: space.dim,
        Aspect.CHOICE_NUMBERS: [(space.lb[j], space.ub[j]) for j in space.cat_var],
        Aspect.OUTPUT_NAMES: tuple(archive.output_labels) or None,
        Aspect.N_OBJECTIVES: goals.n_objectives,
        Aspect.N_CONSTRAINTS: goals.n_constraints,
        Aspect.MAXIMIZE: goals.maximize.tolist() if mixed else bool(goals.maximize.any()),
        Aspect.VARIABLE_NAMES: names.variables or None,
        Aspect.OBJECTIVE_NAMES: names.objectives or None,
        Aspect.CONSTRAINT_NAMES: names.constraints or None,
        Aspect.CHOICES: names.choices or None,
        Aspect.CASES: archive.cases or [],
    }
