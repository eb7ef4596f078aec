"""The part of a study file that belongs to its PEST case."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from ..pest.case_data import CaseData, Measure
from ..pest.control import Case
from ..pest.prior import Searched
from ..problem.calibration import PRIOR_INFORMATION
from ..simulators.outputs.lines import Found, Style
from . import variables
from .calibration import Declared, Entry, StudyCalibration
from .toml_tables import checked

TOP_KEYS = {"pest": str}
#: An objective or a constraint of a PEST study has one of these.
ENTRY_KEYS = {"groups": list, "observation": str, "parameter": str}


class PestCalibration(StudyCalibration):
    """A study that has the key ``pest``. `data` is its case."""

    def __init__(self, declared: Declared) -> None:
        super().__init__(declared)
        if "series" in declared.settings:
            raise ValueError("pest cannot stand beside [series]: the case has its own observations")
        case = Case(declared.folder / declared.settings["pest"])
        self._entries = declared.entries
        self.data = CaseData(case, [_searched(name, entry, case) for name, entry in self.variables.items()])
        # `mopls init` refuses these. A study that exists may hold results, and must still open.
        for error in self.data.unheeded:
            warnings.warn(f"{error}; the study goes on without that", stacklevel=1)
        self.labels = list(declared.stored_labels or self.data.labels)
        self.observed = self.data.observed(self.labels)
        self.first_guess = dict(zip(self.variables, self.data.x0.tolist()))
        self.prior = self.data.prior
        self.data_files = self.data.files
        for name in [name for name, entry in self.variables.items() if "choices" in entry]:
            del self.first_guess[name]
            self.prior = None  # choices have no distance from a first guess

    def measures(self, labels: Sequence[str]) -> dict[str, Measure]:
        measures = {name: self._measure(entry, labels) for name, entry in self._entries.items()}
        if self.observed is not None and (information := self.data.prior_information()):
            measures[PRIOR_INFORMATION] = information
        return measures

    def _measure(self, entry: Entry, labels: Sequence[str]) -> Measure:
        given = [key for key in [*ENTRY_KEYS, "metric"] if key in entry.keys]
        if len(given) != 1 or given == ["metric"]:
            raise ValueError(f"{entry.where} needs 'groups', 'observation' or 'parameter', and only one")
        where = f"{entry.where}.{given[0]}"
        if "groups" in entry.keys:
            return self.data.phi(where, entry.keys["groups"], labels)
        if "observation" in entry.keys:
            return self.data.simulated_value(where, entry.keys["observation"], labels)
        return self.data.parameter_value(where, entry.keys["parameter"])

    def outputs(self, first: list[Found], folder: Path, style: Style) -> dict[str, Found]:
        return dict(zip(self.labels, first, strict=True))

    def command_options(self) -> dict[str, Any]:
        return {"template": self.data.case.path.parent, "inputs": [], "pest": self.data.case.files}

    def command_labels(self) -> Sequence[str]:
        return self.labels

    def placeholders(self, values: dict[str, Any]) -> dict[str, Any]:
        return self.data.parameters.for_model(np.array(list(values.values()), dtype=float))

    def required_placeholders(self, sample: Mapping[str, Any]) -> Collection[str]:
        return self.data.parameters.without_children()

    def as_written(self, X: Array) -> Array:
        """The points `X` with the digits that the templates' spaces hold."""
        return self.data.rounding(X)

    def fingerprint_parts(self) -> dict[str, str]:
        return self.data.parameters.fingerprint()

    def account(self, labels: Sequence[str]) -> list[str]:
        if self.observed is None:
            return []
        weighted = f"{self.observed.fitted.sum():,} of {len(labels):,} observations have a weight"
        return [f"{self.data.case.path.name}: {weighted}."]

    def not_in_posterior(self) -> list[str]:
        count = sum(bool(equation.weight) for equation in self.data.case.equations)
        note = f"the draws heed the case's prior, and not its {count:,} equations of prior information"
        return [note] if count else []

    def write_ensembles(self, X: Array, outputs: Array, labels: Sequence[str], stem: Path) -> list[Path]:
        return self.data.write_ensembles(X, outputs, labels, stem)

    def write_results(self, x: Array, outputs: Array | None, labels: Sequence[str], folder: Path) -> None:
        self.data.write_point(x, outputs, labels, folder)


def _searched(name: str, entry: Any, case: Case) -> Searched:
    where = f"variables.{name}"
    parameter = case.parameters.get(name.lower())
    if parameter is None or not parameter.is_adjustable:
        raise ValueError(f"{where} is not an adjustable parameter of {case.path.name}")
    low, high = variables.bounds(where, checked(where, entry, variables.KEYS))
    return Searched(parameter, low, high, entry.get("log", False))
