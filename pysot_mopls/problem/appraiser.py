"""From what the function returned to the values of the objectives and constraints."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Array
from . import checks, labels
from .goals import Goals
from .names import Names
from .outcome import Outcome
from .returned import Returned, plain

#: Takes a point and its outputs, real or predicted, and returns the objectives and constraints.
Score = Callable[[Array, Array], Any]

_EXTRA_LENGTH = 1000  # characters kept of a further value of a dictionary


class TooManyOutputs(ValueError):
    """The function returns more outputs than a run takes."""


@dataclass
class Labels:
    """The labels of the first labelled values and outputs.

    Where there are no names, later ones must match.
    """

    values: list[str] | None = None
    outputs: list[str] | None = None


@dataclass(frozen=True)
class Appraiser:
    """With a `score`, what the function returns are outputs. `labels` learn from the first that come."""

    goals: Goals
    names: Names
    labels: Labels
    score: Score | None = None

    def __call__(self, x: Array, outcome: Outcome) -> Outcome:
        """`outcome` with what it `returned` made into values, or into the cause of their absence."""
        returned, outcome = outcome.returned, replace(outcome, returned=None)
        if returned is None:
            return outcome
        try:
            if self.score and not self._has_values(returned):
                return self.scored(x, replace(outcome, outputs=self._outputs(returned)))
            values, extras = self._values(returned)
            return replace(outcome, values=values, extras=extras)
        except TooManyOutputs:
            raise
        except ValueError as error:
            return replace(outcome, cause=str(error))

    def _has_values(self, returned: Returned) -> bool:
        """Told or exported results may have the objectives by name, and no outputs."""
        return (
            isinstance(returned, dict)
            and bool(self.names.objectives)
            and returned.keys() >= set(self.names.objectives)
        )

    def scored(self, x: Array, outcome: Outcome) -> Outcome:
        """`outcome` with the values of its outputs."""
        assert self.score and outcome.outputs is not None
        blank = replace(outcome, values=None, cause=None, traceback=None, extras=None)
        try:
            returned = self.score(x.copy(), outcome.outputs.copy())
        except Exception as error:
            failure = Outcome.of_error(error)
            return replace(blank, cause=f"objectives raised {failure.cause}", traceback=failure.traceback)
        try:
            values, extras = self._values(plain(returned))
        except ValueError as error:
            return replace(blank, cause=f"objectives {error}")
        return replace(blank, values=values, extras=extras)

    def predicted(self, X: Array, outputs: Array, width: int) -> Array:
        """The `width` values of each row of predicted `outputs`; NaN where `score` has none."""
        score: Any = getattr(self.score, "for_search", self.score)  # it may leave out what is only reported
        values = np.full((len(X), width), np.nan)
        with np.errstate(all="ignore"):
            for i in range(len(X)):
                try:
                    found = score(X[i], outputs[i])
                    simple = type(found) in (tuple, list, np.ndarray) and len(found) == width
                    simple = simple and isinstance(found[0], float) and isinstance(found[-1], float)
                    values[i] = found if simple else np.reshape(self._values(plain(found))[0], width)
                except Exception:
                    continue
        return values

    def _outputs(self, returned: Returned) -> Array:
        if isinstance(returned, dict):
            wanted = list(self.names.outputs or self.labels.outputs or returned)
            if len(wanted) != len(returned):
                raise ValueError(
                    f"returned a wrong number of outputs: {len(returned)}, expected {len(wanted)}"
                )
            returned = _numbers(returned, wanted, None)[0]
            self.labels.outputs = None if self.names.outputs else wanted
        if isinstance(returned, tuple) or len(returned) == 0:
            raise ValueError(f"returned {reprlib.repr(returned)}, expected one vector of outputs")
        if len(returned) > checks.MAX_OUTPUTS:
            raise TooManyOutputs(
                f"fun may return at most {checks.MAX_OUTPUTS:,} outputs, got {len(returned):,}"
            )
        for known in (self.names.outputs or None, self.goals.observed):
            if known is not None and len(known) != len(returned):
                raise ValueError(
                    f"returned a wrong number of outputs: {len(returned)}, expected {len(known)}"
                )
        return returned

    def _values(self, returned: Returned) -> tuple[list[float], dict[str, Any] | None]:
        extras = None
        if isinstance(returned, dict):
            returned, extras = self._named(returned)
        elif isinstance(returned, tuple):
            if len(returned[1]) != self.goals.n_constraints:
                raise ValueError(
                    f"returned a pair of objectives and {len(returned[1])} constraints, "
                    f"but n_constraints is {self.goals.n_constraints}"
                )
            returned = np.append(*returned)
        if len(returned) == 0:
            raise ValueError("returned nothing, expected a vector of numbers")
        if not np.isfinite(returned).all():
            kind = "NaN" if np.isnan(returned).any() else "infinity"
            raise ValueError(f"returned {kind}: {reprlib.repr(returned.tolist())}")
        return returned.tolist(), extras

    def _named(self, returned: dict[str, Any]) -> tuple[Array, dict[str, Any] | None]:
        """Without names, the first dictionary's numbers are the objectives and then the constraints."""
        names, count = self.names, self.goals.n_constraints
        if names.objectives:
            wanted = [*names.objectives, *names.completed(constraints=count).constraints]
        elif self.labels.values:
            wanted = self.labels.values
        else:
            numbers = [key for key, value in returned.items() if type(value) in (int, float)]
            wanted = [key for key in numbers if key not in names.constraints] + list(names.constraints)
            if len(wanted) <= count or self.goals.n_objectives not in (None, len(wanted) - count):
                raise ValueError(
                    f"returned {reprlib.repr(returned)}; say in names which keys are the objectives"
                )
        values, extras = _numbers(returned, wanted, names)
        if not names.objectives and np.isfinite(values).all():
            self.labels.values = wanted
        return values, {key: _storable(value) for key, value in extras.items()} or None


def _numbers(
    returned: dict[str, Any], wanted: Sequence[str], names: Names | None
) -> tuple[Array, dict[str, Any]]:
    """The `wanted` values in order, and the others."""
    keys = list(returned)
    try:
        chosen = [keys[i] for i in labels.places(keys, wanted, names)]
    except ValueError as error:
        raise ValueError(f"returned {error}") from None
    for key in chosen:
        if isinstance(returned[key], str | list):
            raise ValueError(f"returned {reprlib.repr(returned[key])} for {key!r}, expected a number")
    others = returned.keys() - set(chosen)
    values = np.array([returned[key] for key in chosen], dtype=float)
    return values, {key: returned[key] for key in keys if key in others}


def _storable(value: Any) -> Any:
    """As a cell of a table, which JSON can hold."""
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)[:_EXTRA_LENGTH]
