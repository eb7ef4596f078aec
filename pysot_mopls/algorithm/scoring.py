"""From what a function has returned, or a user has told, to the outcome that the run records."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Array
from ..problem import labels, layouts
from ..problem.failures import FailureKind, Unusable, wrong_number
from ..problem.ordering import labels_of_layout, ordered_outputs, other_numbers, row_labels
from ..problem.outcome import Outcome
from ..problem.returned import Columns, Counted, OpenOutputs, Returned
from ..problem.values import ValueReader, numeric_keys
from ..storage.archive import Archive
from ..storage.events import Labelled
from .objectives import Objectives

_EXPORTED = ("id", "status")  # columns that an export has beside the variables and the values
_DIGITS_KEPT = 1e-9  # relative; a spreadsheet drops some digits


class Scoring:
    """Gives outcomes their outputs and values. It learns `labels`, and leaves the `archive` as it is.

    Attributes
    ----------
    mismatch : Exception or None
        Why the observations or the score cannot be fitted to the outputs, once that has happened. It is
        no fault of one point, so the caller should raise it, after keeping what it can.
    """

    def __init__(self, archive: Archive, objectives: Objectives) -> None:
        self._archive = archive
        self._objectives = objectives
        self.labels = replace(archive.labels)
        self.mismatch: Exception | None = None
        self._stored_keys = archive.labels.values
        self._keys_checked = False
        self._resumes_with_labels = bool(archive.labels.outputs) and len(archive.succeeded()) > 1

    def news(self) -> list[Labelled]:
        """The event that brings the archive the labels that were learned, if any were."""
        return [] if self.labels == self._archive.labels else [Labelled(**vars(self.labels))]

    def of_run(self, x: Array, outcome: Outcome) -> Outcome:
        """`outcome` with what the function has returned: outputs in a run with a score, and else values."""
        returned = outcome.returned
        outcome = replace(outcome, returned=None)
        if returned is None:
            return outcome
        if not self._takes_outputs:
            self._warn_of_other_keys(returned)
            return self._reader().valued(outcome, returned)
        try:
            outputs, found = ordered_outputs(returned, self._output_labels)
            self._take_layout(returned)
            self._check_numbers(returned)
        except Unusable as error:
            return outcome.failed(error.kind, str(error))
        found = found or self._implied_labels(returned)
        if found and not self._output_labels and not self._objection(found, len(outputs)):
            self.labels.outputs = list(found)
            self.labels.key_unit = getattr(returned, "key_unit", None)
        return self.scored(x, replace(outcome, outputs=outputs))

    def of_row(self, x: Array, row: Outcome) -> Outcome:
        """The same for a told or an earlier result, which may have the values by name and no outputs."""
        if not self._takes_outputs or not self._holds_values(x, row.returned):
            return self.of_run(x, row)
        assert row.returned is not None
        return self._reader().valued(replace(row, returned=None), row.returned)

    def scored(self, x: Array, outcome: Outcome) -> Outcome:
        """`outcome` with the values of its outputs. It keeps those whatever happens."""
        assert outcome.outputs is not None
        count = len(outcome.outputs)
        if objection := self._objection(self._output_labels, count):
            return outcome.failed(objection.kind, str(objection))
        if self._archive.goals.n_objectives == 0:
            if np.isfinite(outcome.outputs).any():
                return outcome.succeeded([], None)
            return outcome.failed(FailureKind.NOT_FINITE, "returned NaN for every output")
        try:
            self._objectives.for_outputs(self._output_labels, count, self.labels.key_unit)
        except Exception as error:
            self.mismatch = error
            return outcome.failed(FailureKind.SCORE, f"the outputs cannot be scored: {error}")
        return self._reader().scored(x, outcome)

    @property
    def _takes_outputs(self) -> bool:
        """A run of given points has no objectives, and only keeps the outputs."""
        return self._objectives.score is not None or self._archive.goals.n_objectives == 0

    def _reader(self) -> ValueReader:
        return ValueReader(self._archive.goals, self._archive.names, self.labels, self._objectives.score)

    @property
    def _output_labels(self) -> Sequence[str]:
        return self._archive.names.outputs or self.labels.outputs or ()

    def _objection(self, output_labels: Sequence[str], count: int) -> Unusable | None:
        """What is wrong with `count` outputs, by the arguments that have an entry for each."""
        by_place: list[Any] = [output_labels or None, self._archive.goals.observed]
        observations = self._archive.calibration.observations
        if observations is not None and not output_labels:
            by_place.append(observations)
        for entries in by_place:
            if entries is not None and len(entries) != count:
                return wrong_number("outputs", count, len(entries))
        return None

    @property
    def _observed_keys(self) -> frozenset[str]:
        observations = self._archive.calibration.observations
        return frozenset() if observations is None else observations.keys

    def _implied_labels(self, returned: Returned) -> list[str]:
        """The labels of outputs that come as a vector, where the observations are to be lined up by those.

        An index from 0 on may only count rows, unless the observations are numbered in a way that suits it.
        """
        observations = self._archive.calibration.observations
        if observations is None or not observations.labels:
            return []
        if isinstance(returned, layouts.LaidOut) and returned.layout:
            return labels_of_layout(returned.layout, len(returned))
        if not isinstance(returned, Counted) or not observations.is_numbered:
            return []
        numbers = row_labels(len(returned))
        could_go_by_place = len(observations) == len(numbers) and not observations.keys.issubset(numbers)
        return numbers if returned.are_keys or not could_go_by_place else []

    def _check_numbers(self, returned: Returned) -> None:
        """Whole numbers that label the outputs may change only if they are no keys, but those of rows."""
        learned = self.labels.outputs or ()
        numbers = other_numbers(returned, learned if isinstance(returned, Counted) else self._output_labels)
        if numbers is None:
            return
        are_keys = self._resumes_with_labels or self.labels.key_unit or self._observed_keys & set(learned)
        if are_keys and not self.labels.row_numbers:
            raise Unusable(
                f"returned outputs with the index {labels.listed(numbers)}, where the run has had "
                f"{labels.listed(self._output_labels)}; if those are only row numbers, return an array"
            )
        self.labels.row_numbers = True
        warnings.warn(
            "the numbers in the outputs' index differ between runs, so the outputs are taken in the "
            "order in which they come; if those are only row numbers, return an array",
            stacklevel=1,
        )

    def _take_layout(self, returned: Returned) -> None:
        """The layout may change until a result has succeeded: the first may be the faulty one."""
        if not isinstance(returned, layouts.LaidOut) or returned.layout is None:
            return
        if self.labels.layout is None or self._archive.n_outputs is None:
            self.labels.layout = returned.layout
            return
        try:
            layouts.check_alike(returned.layout, self.labels.layout)
        except ValueError as error:
            raise Unusable(str(error)) from None

    def _holds_values(self, x: Array, row: Returned | None) -> bool:
        """Whether a row has the objectives by name. Outputs may bear those names too, and come first."""
        names = self._archive.names
        if not isinstance(row, dict) or isinstance(row, OpenOutputs | Columns):
            return False
        if not names.objectives or not row.keys() >= set(names.objectives):
            return False
        if self._output_labels:
            return not row.keys() >= set(self._output_labels)
        if self._archive.n_outputs is not None:
            return True  # this run's outputs have no labels
        complete = names.completed(variables=len(x), constraints=self._archive.goals.n_constraints)
        if row.keys() & {*complete.variables, *_EXPORTED}:
            return True
        own_values = self._values_as_outputs(x, row)
        if own_values is None:
            return True
        value_names = [*complete.objectives, *complete.constraints]
        if set(numeric_keys(row, names)) - set(value_names):
            return False
        if own_values != [row.get(name) for name in value_names]:
            warnings.warn(
                f"a result with just {labels.listed(list(row))} is taken as the objectives' values; "
                "if these are outputs for objectives to score, say so with Names(outputs=...)",
                stacklevel=1,
            )
        return True

    def _values_as_outputs(self, x: Array, row: dict[str, Any]) -> list[float] | None:
        """What the score makes of a row, if it can take that as outputs. Nothing is learned from this."""
        reader = replace(self._reader(), labels=replace(self.labels))
        with suppress(Unusable), warnings.catch_warnings(action="ignore"):
            outputs, found = ordered_outputs(row, ())
            if not self._objection(found, len(outputs)):
                values = reader.scored(x, Outcome(outputs=outputs)).values
                return values if values and len(values) == self._archive.width else None
        return None

    def _warn_of_other_keys(self, returned: Returned) -> None:
        """A resumed run keeps its objectives, where a fresh one would take the new keys as they come."""
        stored = self._stored_keys
        if (
            self._keys_checked
            or not stored
            or not isinstance(returned, dict)
            or self._archive.names.objectives
        ):
            return
        self._keys_checked = True
        keys = numeric_keys(returned, self._archive.names)
        order_matters = keys != stored and self._archive.goals.go_by_place
        if set(keys) > set(stored) or (set(keys) == set(stored) and order_matters):
            warnings.warn(
                f"the function now returns {labels.listed(keys)}; the run goes on with "
                f"{labels.listed(stored)}, and maximize and ref_point refer to those, in that order",
                stacklevel=1,
            )


def same_result(old: Outcome | None, new: Outcome) -> bool:
    """Whether `new` says nothing that `old` does not, but for the digits that a spreadsheet drops."""
    if old is None or old.failure == FailureKind.WITHDRAWN:
        return False
    if new.outputs is not None:
        return old.outputs is not None and _close(old.outputs, new.outputs)
    if old.values is None or new.values is None:
        return old.values == new.values
    return _close(old.values, new.values)


def _close(a: Array | list[float], b: Array | list[float]) -> bool:
    return len(a) == len(b) and np.allclose(a, b, rtol=_DIGITS_KEPT, atol=0, equal_nan=True)
