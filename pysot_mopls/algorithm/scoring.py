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
from ..problem.outcome import Outcome
from ..problem.outputs import KEY_CELL, RunOutputs, labelled_by_layout, outputs_of, row_labels
from ..problem.returned import OpenOutputs, Returned, Tabular, plain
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
            self._warn_of_other_keys(_by_name(returned) if isinstance(returned, Tabular) else returned)
            return self._reader().valued(outcome, returned)
        try:
            outputs = self._in_order(returned)
        except Unusable as error:
            return outcome.failed(error.kind, str(error))
        is_first = outputs.labels and not self._output_labels
        if is_first and not self._objection(outputs.labels, len(outputs.values)):
            self.labels.outputs = list(outputs.labels)
            self.labels.key_unit = outputs.key_unit
        return self.scored(x, replace(outcome, outputs=outputs.values))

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

    @property
    def _may_go_by_rows(self) -> bool:
        return not self._archive.calibration.misfits and not self._archive.names.outputs

    def _reader(self) -> ValueReader:
        return ValueReader(self._archive.goals, self._archive.names, self.labels, self._objectives.score)

    @property
    def _output_labels(self) -> Sequence[str]:
        return self._archive.names.outputs or self.labels.outputs or ()

    def _objection(self, output_labels: Sequence[str], count: int) -> Unusable | None:
        """What is wrong with `count` outputs, by the arguments that have an entry for each."""
        for entries in (output_labels or None, self._archive.goals.observed):
            if entries is not None and len(entries) != count:
                return wrong_number("outputs", count, len(entries))
        observations = self._archive.calibration.observations
        if observations is not None and not output_labels and not observations.go_by_place_with(count):
            return wrong_number("outputs", count, len(observations))
        return None

    def _in_order(self, returned: Returned) -> RunOutputs:
        """The outputs in the run's order. They have no labels if they go by their places."""
        known = self._output_labels
        calibration = self._archive.calibration
        if isinstance(returned, layouts.LaidOut) and returned.layout:
            self._take_layout(returned.layout)
            keys_may_vary = not known or any(label.startswith(KEY_CELL) for label in known)
            if not (keys_may_vary and calibration.pairs_by_label):
                return RunOutputs(np.asarray(returned))
            outputs = labelled_by_layout(np.asarray(returned), returned.layout)
        else:
            has_own_score = self._objectives.score is not None and not calibration.misfits
            outputs = outputs_of(returned, known, has_own_score)
        calibration.check_outputs(outputs, returned.table if isinstance(returned, Tabular) else None)
        if not outputs.labels:
            return outputs
        self._check_key_unit(outputs)
        if known and (outputs.labels == known or outputs.labels == list(known)):
            return outputs
        if outputs.count_from_zero:
            numbers = row_labels(len(outputs.labels))
            outputs = outputs._replace(values=outputs.in_order(numbers), labels=numbers)
        if not known:
            return outputs if calibration.uses_labels(outputs) else RunOutputs(outputs.values)
        if outputs.hold_their_keys and set(outputs.labels) != set(known) and self._may_go_by_rows:
            warnings.warn(
                "the outputs' times differ between runs, so the score gets the rows in the order in which "
                "they come; their labels are the first run's times, so do not line them up by those",
                stacklevel=1,
            )
            return RunOutputs(outputs.values)
        if outputs.are_numbered and set(outputs.labels) != set(known):
            self._check_numbers(outputs)
            return RunOutputs(outputs.values)
        if self._archive.names.outputs and len(set(outputs.labels)) < len(outputs.labels):
            return RunOutputs(outputs.values)
        return outputs._replace(values=outputs.in_order(known), labels=known)

    def _check_key_unit(self, outputs: RunOutputs) -> None:
        """The same numbers are other times if they count hours in one run, and days in the next."""
        for name, unit in outputs.key_unit.items() if isinstance(outputs.key_unit, dict) else ():
            first = labels.unit_of_series(self.labels.key_unit, name)
            if first and unit and first != unit:
                raise Unusable(f"returned outputs whose keys count {unit}, where the run has had {first}")

    def _check_numbers(self, outputs: RunOutputs) -> None:
        """Whole numbers that label the outputs may change only if they are no keys, but those of rows."""
        known = self._output_labels
        if len(outputs.labels) != len(known):
            raise wrong_number("outputs", len(outputs.labels), len(known))
        were_numbers = all(label.lstrip("-").isdigit() for label in known)
        if self._archive.names.outputs and (outputs.count_from_zero or not were_numbers):
            return
        if outputs.count_from_zero and not outputs.has_named_index and not were_numbers:
            return
        calibration = self._archive.calibration
        are_observed = calibration.pairs_by_label and calibration.measured(
            known, len(known), self.labels.key_unit
        )
        are_keys = self._resumes_with_labels or are_observed
        if (are_keys or outputs.has_named_index or not were_numbers) and not self.labels.row_numbers:
            raise Unusable(
                f"returned outputs with the index {labels.listed(outputs.labels)}, where the run has had "
                f"{labels.listed(known)}; if those are only row numbers, return an array"
            )
        self.labels.row_numbers = True
        warnings.warn(
            "the numbers in the outputs' index differ between runs, so the outputs are taken in the "
            "order in which they come; if those are only row numbers, return an array",
            stacklevel=1,
        )

    def _take_layout(self, layout: str) -> None:
        """The layout may change until a result has succeeded: the first may be the faulty one."""
        if self.labels.layout is None or self._archive.n_outputs is None:
            self.labels.layout = layout
            return
        try:
            layouts.check_alike(layout, self.labels.layout)
        except ValueError as error:
            raise Unusable(str(error)) from None

    def _holds_values(self, x: Array, row: Returned | None) -> bool:
        """Whether a row has the objectives by name. Outputs may bear those names too, and come first."""
        names = self._archive.names
        if isinstance(row, Tabular) and names.objectives:
            row = _by_name(row)
        if not isinstance(row, dict) or isinstance(row, OpenOutputs):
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
            outputs, found, *_ = outputs_of(row, ())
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


def _by_name(table: Tabular) -> Returned:
    """A Series or a table of one row as a dictionary. Any other table stays."""
    with suppress(Unusable):
        return plain(table)
    return table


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
