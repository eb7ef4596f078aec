"""The keys of a study file that belong to its PEST case."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

from ..calibration.scorecards import Measure
from ..pest.control import Case
from ..pest.prior import Searched
from ..pest.study import CaseStudy
from ..problem.calibration import PRIOR_INFORMATION
from . import variables
from .calibration import Declared, Entry, StudyCalibration
from .toml_tables import checked

TOP_KEYS = {"pest": str}
#: An objective or a constraint of a PEST study has one of these.
ENTRY_KEYS = {"groups": list, "observation": str, "parameter": str}


class PestCalibration(CaseStudy, StudyCalibration):
    """A study that has the key ``pest``."""

    def __init__(self, declared: Declared) -> None:
        StudyCalibration.__init__(self, declared)
        if "series" in declared.settings:
            raise ValueError("pest cannot stand beside [series]: the case has its own observations")
        case = Case(declared.folder / declared.settings["pest"])
        searched = [_searched(name, entry, case) for name, entry in self.variables.items()]
        CaseStudy.__init__(self, case, searched, declared.stored_labels)
        self._entries = declared.entries
        # `mopls init` refuses these. A study that exists may hold results, and must still open.
        for error in self.unheeded:
            warnings.warn(f"{error}; the study goes on without that", stacklevel=1)
        self.first_guess = dict(zip(self.variables, self.x0.tolist()))
        for name in [name for name, entry in self.variables.items() if "choices" in entry]:
            del self.first_guess[name]
            self.prior = None  # choices have no distance from a first guess

    def measures(self, labels: Sequence[str]) -> dict[str, Measure]:
        measures = {name: self._measure(entry, labels) for name, entry in self._entries.items()}
        if self.observed is not None and (information := self.prior_information()):
            measures[PRIOR_INFORMATION] = information
        return measures

    def _measure(self, entry: Entry, labels: Sequence[str]) -> Measure:
        given = [key for key in [*ENTRY_KEYS, "metric"] if key in entry.keys]
        if len(given) != 1 or given == ["metric"]:
            raise ValueError(f"{entry.where} needs 'groups', 'observation' or 'parameter', and only one")
        where = f"{entry.where}.{given[0]}"
        if "groups" in entry.keys:
            return self.phi(where, entry.keys["groups"], labels)
        if "observation" in entry.keys:
            return self.simulated_value(where, entry.keys["observation"], labels)
        return self.parameter_value(where, entry.keys["parameter"])

    def account(self, labels: Sequence[str]) -> list[str]:
        if self.observed is None:
            return []
        weighted = f"{self.observed.fitted.sum():,} of {len(labels):,} observations have a weight"
        return [f"{self.case.path.name}: {weighted}."]

    def not_in_posterior(self) -> list[str]:
        count = sum(bool(equation.weight) for equation in self.case.equations)
        note = f"the draws heed the case's prior, and not its {count:,} equations of prior information"
        return [note] if count else []


def _searched(name: str, entry: Any, case: Case) -> Searched:
    where = f"variables.{name}"
    parameter = case.parameters.get(name.lower())
    if parameter is None or not parameter.is_adjustable:
        raise ValueError(f"{where} is not an adjustable parameter of {case.path.name}")
    low, high = variables.bounds(where, checked(where, entry, variables.KEYS))
    return Searched(parameter, low, high, entry.get("log", False))
