"""A study file as arguments for `minimize` and `AskTell`. docs/command_line.rst lists its keys."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..algorithm.options import Options, RunOptions
from ..algorithm.resuming import amendment
from ..algorithm.startup import empty_archive
from ..optimization_problems.adapters import FunctionProblem
from ..optimize import MAX_WORKERS
from ..problem import checks
from ..problem.names import Names
from ..simulators.pest.control import Case
from ..storage import journal
from ..storage.archive import Archive
from . import cluster, series, toml_tables, variables
from .limits import Limit, limits_of
from .series_calibration import Calibration, Score
from .toml_tables import checked

_RUN = {"workers": int, "asynchronous": bool, "max_time": float, "retries": int}
_SEARCH = {"max_evals": int, "batch_size": int, "seed": int, "preset": str, "noisy": bool}
_FILES = dict.fromkeys(["journal", "earlier_runs", "decimal", "encoding", "pest"], str)
_TABLES = dict.fromkeys(
    ["command", "variables", "objectives", "constraints", "series", "cluster", "stall"], dict
)
_TOP = _RUN | _SEARCH | _FILES | _TABLES | {"input_constraints": list}
_COMMAND: dict[str, Any] = {
    "output": (str, list),
    "timeout": float,
    "trailing": int,
    "exit_codes": list[int],
    "env": dict,
}
_COMMAND |= dict.fromkeys(["run", "inputs", "link"], list) | dict.fromkeys(["keep", "whole_lines"], bool)
_COMMAND |= dict.fromkeys(
    ["template", "stdin", "parse", "pattern", "fail_pattern", "decimal", "workdir"], str
)
_MEASURED = series.METRIC_KEYS | {"groups": list, "unit": str}
_OBJECTIVE = _MEASURED | {"maximize": bool, "worst": float}
_CONSTRAINT = _MEASURED | {"min": float, "max": float}


class Change(NamedTuple):
    """How a study differs from its journal, and whether a run can go on as it is."""

    text: str
    can_go_on: bool


class Study:
    """A checked study file. Its paths count from its own folder."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.absolute().parent
        document = toml_tables.load(path)
        try:
            self.settings = checked("", document, _TOP, ["max_evals", "variables", "objectives"])
            self.journal = self.folder / self.settings.get("journal", f"{path.stem}.jsonl")
            self._check_settings()
            self._variables = self._section("variables", variables.KEYS)
            self._objectives = self._section("objectives", _OBJECTIVE)
            self._constraints = self._section("constraints", _CONSTRAINT)
            self.bounds = [
                variables.bounds(f"variables.{name}", entry) for name, entry in self._variables.items()
            ]
            self.limits = [
                limit for name, entry in self._constraints.items() for limit in limits_of(name, entry)
            ]
            #: The names of the user's files, in which a constraint is the simulator's own value.
            self.names = _names(self._variables, self._objectives, self._constraints)
            self.outputs = [*self.names.objectives, *self.names.constraints]
            self.case = Case(self.folder / self.settings["pest"]) if "pest" in self.settings else None
            self.calibration = self._calibration()
            self._options = self._search_options()
            self.space = self.archive().space
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}: {error}") from None

    def _check_settings(self) -> None:
        checks.integer("workers", self.settings.get("workers", 1), 1, MAX_WORKERS)
        checks.choice("decimal", self.settings.get("decimal", "."), (".", ","))
        if "command" in self.settings:
            checked("command", self.settings["command"], _COMMAND, ["run"])
        if "stall" in self.settings:
            checked(
                "stall", self.settings["stall"], {"evaluations": int, "gain": float}, ["evaluations", "gain"]
            )
        if "cluster" in self.settings:
            cluster.check(self.settings["cluster"])
        RunOptions(**{k: v for k, v in (self._given(_SEARCH) | self.run_options()).items() if k != "workers"})

    def _given(self, keys: Any) -> dict[str, Any]:
        return {key: self.settings[key] for key in keys if key in self.settings}

    def _section(self, section: str, kinds: dict[str, Any]) -> dict[str, dict[str, Any]]:
        entries = self.settings.get(section, {})
        if not entries and section != "constraints":
            raise ValueError(f"{section} must have at least one entry")
        for name in entries.keys() & _TOP.keys():
            if not isinstance(entries[name], dict):
                raise ValueError(f"{section}.{name}: the key {name!r} belongs above the first [table]")
        return {name: checked(f"{section}.{name}", entry, kinds) for name, entry in entries.items()}

    def _calibration(self) -> Calibration | None:
        sections = {"objectives": self._objectives, "constraints": self._constraints}
        entries = {
            name: (f"{section}.{name}", entry)
            for section, own in sections.items()
            for name, entry in own.items()
        }
        for where, entry in entries.values():
            for key in entry.keys() & series.METRIC_KEYS.keys() if "metric" not in entry else []:
                raise ValueError(f"{where}.{key} needs {where}.metric")
        if (
            not self.case
            and "series" not in self.settings
            and not any(e.keys() & {"metric", "groups"} for _, e in entries.values())
        ):
            return None
        if self.case:
            if "series" in self.settings:
                raise ValueError("pest cannot stand beside [series]: the case has its own observations")
            adjustable = {parameter.name.lower() for parameter in self.case.adjustable}
            for name in [name for name in self._variables if name.lower() not in adjustable]:
                raise ValueError(f"variables.{name} is not an adjustable parameter of {self.case.path.name}")
        reading = self.folder, self.settings.get("decimal"), self.settings.get("encoding")
        gauges = {
            name: series.Gauge(name, entry, *reading)
            for name, entry in self.settings.get("series", {}).items()
        }
        stored = journal.header(self.journal) if self.journal.is_file() else None
        labels = stored.names.get("outputs", ()) if stored else ()
        return Calibration(
            entries,
            Score(self.names.objectives, self.limits),
            gauges,
            self.case,
            list(self._variables),
            labels,
        )

    def kinds(self) -> dict[str, Any]:
        """The indices of the variables of each kind."""
        keys = {"int_var": "integer", "log_var": "log", "cat_var": "choices"}
        entries = list(self._variables.values())
        return {kind: [j for j, entry in enumerate(entries) if entry.get(key)] for kind, key in keys.items()}

    def _search_options(self) -> dict[str, Any]:
        units = {limit.name: self.names.units.get(limit.output, "") for limit in self.limits}
        of_series = {
            name: entry["unit"] for name, entry in self.settings.get("series", {}).items() if "unit" in entry
        }
        names = replace(self.names, constraints=list(units), units=of_series | {**self.names.units, **units})
        levels = {
            name: variables.levels(f"variables.{name}", entry) for name, entry in self._variables.items()
        }
        options = {
            "batch_size": self.settings.get("workers", 1),
            "journal": self.journal,
            "names": names,
            "n_constraints": len(self.limits),
            "maximize": [
                e.get("maximize", e.get("metric", "").lower() in series.MAXIMIZED)
                for e in self._objectives.values()
            ],
            "ref_point": [entry.get("worst") for entry in self._objectives.values()],
            "levels": {name: values for name, values in levels.items() if values},
            "input_constraints": variables.input_constraints(
                self.settings.get("input_constraints", []), self._variables
            ),
            "noisy": False,
        }
        if calibration := self.calibration:
            options |= {"objectives": calibration.score, "observed": calibration.observed}
            options["names"] = replace(names, outputs=calibration.labels)
        return options | self.kinds() | self._given(_SEARCH)

    def search_options(self, amend: bool = False, retry_failed: bool = False) -> dict[str, Any]:
        """The arguments that `minimize` and `AskTell` share."""
        return self._options | {"amend": amend and self._amender(), "retry_failed": retry_failed}

    def run_options(self) -> dict[str, Any]:
        """The arguments that only `minimize` takes."""
        stall = self.settings.get("stall")
        return self._given(_RUN) | ({"stall": (stall["evaluations"], stall["gain"])} if stall else {})

    def archive(self) -> Archive:
        """An empty archive for the problem as the study poses it now."""
        return empty_archive(FunctionProblem(None, self.bounds), Options(**self._options))

    def values(self, outputs: Array) -> Array:
        """Rows of the simulator's objectives and constraints as the search takes them."""
        excess = [limit.excess(outputs[:, self.outputs.index(limit.output)]) for limit in self.limits]
        return np.column_stack([outputs[:, : len(self._objectives)], *excess])

    @cached_property
    def stored(self) -> Archive | None:
        """What the journal holds, if there is one."""
        return Archive.read(self.journal) if self.journal.is_file() and journal.header(self.journal) else None

    def _amender(self) -> bool | Callable[[Array], Array]:
        """What turns the journal's values into those under the study's limits, if anything can."""
        if self.stored is None:
            return True
        old = self.stored.names
        found = {name: (i, None) for i, name in enumerate(old.objectives)}
        for i, name in enumerate(old.constraints, len(old.objectives)):
            found |= {out: (i, limit) for out in self.outputs if (limit := Limit.named(name, out))}  # type: ignore[misc]
        if not found.keys() >= set(self.outputs):
            return True

        def amended(values: Array) -> Array:
            outputs = [
                limit.value(values[i]) if limit else values[i]
                for i, limit in map(found.__getitem__, self.outputs)
            ]
            return self.values(np.array([outputs]))[0]

        return amended

    def change(self) -> Change | None:
        """How the study differs from its journal, if it does."""
        if self.stored is None:
            return None
        try:
            change = amendment(
                self.stored, self.archive(), Options(**self._options), f"the journal {self.journal.name}"
            )
        except journal.JournalError as error:
            limits = "constraint names" in str(error) and callable(self._amender())
            return Change(
                f"the study has changed: {error}{'; to go on with these, give amend=True' * limits}", False
            )
        if change and (change.scores or change.goals["maximize"] != self.stored.goals.maximize.tolist()):
            return Change(
                "the study's objectives have changed; the next run scores the stored outputs anew", True
            )
        return None

    misfit = change

    def input_files(self) -> list[Path]:
        """The files that the study reads."""
        files = [self.path, self.journal]
        if "earlier_runs" in self.settings:
            files.append(self.folder / self.settings["earlier_runs"])
        if self.calibration:
            files += [gauge.observations for gauge in self.calibration.gauges.values()]
        return files


def _names(*sections: dict[str, dict[str, Any]]) -> Names:
    own, objectives, constraints = sections
    variables.check_distinct(
        "the names of variables, objectives and constraints", [n for s in sections for n in s]
    )
    entries = own | objectives | constraints
    return Names(
        variables=list(own),
        objectives=list(objectives),
        constraints=list(constraints),
        units={name: entry["unit"] for name, entry in entries.items() if "unit" in entry},
        choices={name: entry["choices"] for name, entry in own.items() if "choices" in entry},
    )
