"""From what a function or a score has returned to the values of the objectives and constraints."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from .._typing import Array
from . import checks
from .failures import FailureKind, Unusable
from .goals import Goals
from .labels import Labels, places
from .layouts import laid_out
from .names import Names
from .outcome import Outcome
from .outputs import LabelledArray, numbers_of
from .returned import Returned, Tabular, plain

#: Takes a point and its outputs, real or predicted, and returns the objectives and constraints.
Score = Callable[[Array, Array], Any]

_EXTRA_LENGTH = 1000  # characters kept of a further value of a dictionary


@runtime_checkable
class PendingScore(Protocol):
    """A score that is made only once the labels of the outputs are known."""

    def for_outputs(self, labels: Sequence[str]) -> Score:
        """The score of outputs with these `labels`."""


@runtime_checkable
class ReportingScore(Protocol):
    """A score that also returns values which are only reported."""

    def for_search(self, x: Array, outputs: Array) -> Any:
        """The objectives and constraints alone, which is quicker."""


@runtime_checkable
class ScoreOfRows(Protocol):
    """A score that can take many points at once."""

    def of_rows(self, X: Array, outputs: Array) -> Array:
        """The objectives and constraints, a row for each point."""


@dataclass(frozen=True)
class ValueReader:
    """Reads values by the run's `names`, or else by its `labels`, which learn from the first that come."""

    goals: Goals
    names: Names
    labels: Labels
    score: Score | None = None

    def valued(self, outcome: Outcome, returned: Returned) -> Outcome:
        """`outcome` with the values that were `returned`, or with the cause of their absence."""
        try:
            return outcome.succeeded(*self._values(returned))
        except Unusable as error:
            return outcome.failed(error.kind, str(error))

    def scored(self, x: Array, outcome: Outcome) -> Outcome:
        """`outcome` with the values of its outputs, or with the cause of their absence."""
        assert self.score is not None and outcome.outputs is not None
        try:
            returned = self.score(x.copy(), laid_out(outcome.outputs.copy(), self.labels.layout))
        except Unusable as error:
            return outcome.failed(FailureKind.SCORE, f"objectives {error}")
        except Exception as error:
            raised = Outcome.of_error(error)
            return outcome.failed(FailureKind.SCORE, f"objectives raised {raised.cause}", raised.traceback)
        try:
            return outcome.succeeded(*self._values(plain(returned)))
        except Unusable as error:
            return outcome.failed(FailureKind.SCORE, f"objectives {error}")

    def predicted(self, X: Array, outputs: Array, width: int) -> Array:
        """The `width` values of each row of predicted `outputs`; NaN where `score` has none."""
        score: Any = self.score.for_search if isinstance(self.score, ReportingScore) else self.score
        with np.errstate(all="ignore"):
            if isinstance(score, ScoreOfRows):
                return score.of_rows(X, outputs)
            values = np.full((len(X), width), np.nan)
            layout = self.labels.layout
            for i, (x, y) in enumerate(zip(X, outputs)):
                try:
                    values[i] = self._row(score(x, laid_out(y, layout)), width)
                except Exception:  # a prediction may be no possible simulation
                    continue
        return values

    def _row(self, returned: Any, width: int) -> Any:
        """As `_values`, with a short cut for the usual forms: a search calls this thousands of times."""
        kind = type(returned)
        if kind in (tuple, list, np.ndarray, LabelledArray) and len(returned) == width:
            if isinstance(returned[0], float) and isinstance(returned[-1], float):
                return returned
        elif kind is dict and len(keys := self._named_keys or self.labels.values or ()) == width:
            row = [returned.get(key) for key in keys]
            if all(isinstance(value, float) and math.isfinite(value) for value in row):
                return row
        return np.reshape(self._values(plain(returned))[0], width)

    @cached_property
    def _named_keys(self) -> list[str]:
        """The names of all values, if the user has named the objectives."""
        if not self.names.objectives:
            return []
        constraints = self.names.completed(constraints=self.goals.n_constraints).constraints
        return [*self.names.objectives, *constraints]

    def _values(self, returned: Returned) -> tuple[list[float], dict[str, Any] | None]:
        """The values, and any further entries of a dictionary. Raises Unusable."""
        extras = None
        if isinstance(returned, Tabular):
            returned = plain(returned)
        if isinstance(returned, dict):
            returned, extras = self._named(returned)
        elif isinstance(returned, tuple):
            if len(returned[1]) != self.goals.n_constraints:
                raise Unusable(
                    f"returned a pair of objectives and {len(returned[1])} constraints, "
                    f"but n_constraints is {self.goals.n_constraints}"
                )
            returned = np.append(*returned)
        if len(returned) == 0:
            raise Unusable("returned nothing, expected a vector of numbers")
        if not np.isfinite(returned).all():
            what = "NaN" if np.isnan(returned).any() else "infinity"
            raise Unusable(f"returned {what}: {reprlib.repr(returned.tolist())}", FailureKind.NOT_FINITE)
        return returned.tolist(), extras

    def _named(self, returned: dict[str, Any]) -> tuple[Array, dict[str, Any] | None]:
        wanted = self._named_keys or self.labels.values or self._first_keys(returned)
        keys = list(returned)
        try:
            chosen = [keys[i] for i in places(keys, wanted, self.names)]
        except ValueError as error:
            raise Unusable(f"returned {error}") from None
        values = numbers_of(returned, chosen)
        too_many = len(values) - self.goals.n_constraints > checks.MAX_OBJECTIVES
        if not self._named_keys and not too_many and np.isfinite(values).all():
            self.labels.values = wanted
        return values, {key: _storable(returned[key]) for key in keys if key not in chosen} or None

    def _first_keys(self, returned: dict[str, Any]) -> list[str]:
        keys = numeric_keys(returned, self.names)
        n_objectives = len(keys) - self.goals.n_constraints
        if n_objectives < 1 or self.goals.n_objectives not in (None, n_objectives):
            raise Unusable(f"returned {reprlib.repr(returned)}; say in names which keys are the objectives")
        return keys


def numeric_keys(returned: dict[str, Any], names: Names) -> list[str]:
    """The keys of a dictionary's numbers, named constraints last. Without names, these are the values."""
    numbers = [key for key, value in returned.items() if type(value) in (int, float)]
    return [key for key in numbers if key not in names.constraints] + list(names.constraints)


def _storable(value: Any) -> Any:
    """As a cell of a table, which JSON can hold."""
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)[:_EXTRA_LENGTH]
