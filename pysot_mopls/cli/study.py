"""A study file as arguments for `minimize` and `AskTell`. docs/command_line.rst lists its keys."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..algorithm.options import PRESETS
from ..files import text
from ..problem import checks
from ..problem.names import Names
from ..simulators.command import ExternalCommand
from . import toml_tables
from .toml_tables import checked

_RUN = {"workers": int, "asynchronous": bool, "max_time": float}
_SEARCH = {"max_evals": int, "batch_size": int, "seed": int, "preset": str}
_FILES = {"journal": str, "earlier_runs": str, "decimal": str, "encoding": str}
_TOP = _RUN | _SEARCH | _FILES | dict.fromkeys(["command", "variables", "objectives", "constraints"], dict)
_COMMAND = {"run": list, "inputs": list, "timeout": float, "keep": bool}
_COMMAND |= dict.fromkeys(["template", "output", "parse", "pattern", "workdir"], str)
_VARIABLE = {"low": float, "high": float, "integer": bool, "log": bool, "choices": list, "unit": str}
_OBJECTIVE = {"maximize": bool, "worst": float, "unit": str}
_CONSTRAINT = {"min": float, "max": float, "unit": str}


class Limit(NamedTuple):
    """One side of a constraint. The search sees ``sign * (output - bound)``, feasible at or below zero."""

    output: str
    sign: int
    bound: float

    @property
    def name(self) -> str:
        """What the journal calls it. A run cannot be resumed with another bound, as the name would differ."""
        return f"{self.output} - {self.bound}" if self.sign > 0 else f"{self.bound} - {self.output}"


class Study:
    """A checked study file. Its paths count from its own folder."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.absolute().parent
        document = toml_tables.load(path)
        try:
            self.settings = checked("", document, _TOP, ["max_evals", "variables", "objectives"])
            self._check_settings()
            self._variables = self._section("variables", _VARIABLE)
            self._objectives = self._section("objectives", _OBJECTIVE)
            constraints = self._section("constraints", _CONSTRAINT)
            self.bounds = [_bounds(f"variables.{name}", entry) for name, entry in self._variables.items()]
            self.limits = [limit for name, entry in constraints.items() for limit in _limits(name, entry)]
            #: The names of the user's files, in which a constraint is the simulator's own value.
            self.names = _names(self._variables, self._objectives, constraints)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}: {error}") from None
        self.journal = self.folder / self.settings.get("journal", f"{path.stem}.jsonl")
        self.outputs = [*self.names.objectives, *self.names.constraints]

    def _check_settings(self) -> None:
        for key, low in (("max_evals", 1), ("workers", 1), ("batch_size", 1), ("seed", 0)):
            checks.integer(key, self.settings.get(key, low), low)
        checks.positive("max_time", self.settings.get("max_time", 1))
        checks.choice("preset", self.settings.get("preset", "tuned"), PRESETS)
        checks.choice("decimal", self.settings.get("decimal", "."), (".", ","))
        if "command" in self.settings:
            checked("command", self.settings["command"], _COMMAND, ["run"])

    def _section(self, section: str, kinds: dict[str, type]) -> dict[str, dict[str, Any]]:
        entries = self.settings.get(section, {})
        if not entries and section != "constraints":
            raise ValueError(f"{section} must have at least one entry")
        for name in entries.keys() & _RUN.keys() | entries.keys() & (_SEARCH | _FILES).keys():
            if not isinstance(entries[name], dict):
                raise ValueError(f"{section}.{name}: the key {name!r} belongs above the first [table]")
        return {name: checked(f"{section}.{name}", entry, kinds) for name, entry in entries.items()}

    def _kinds(self) -> dict[str, list[int]]:
        keys = {"int_var": "integer", "log_var": "log", "cat_var": "choices"}
        entries = list(self._variables.values())
        return {kind: [j for j, entry in enumerate(entries) if entry.get(key)] for kind, key in keys.items()}

    def search_options(self) -> dict[str, Any]:
        """The arguments that `minimize` and `AskTell` share."""
        units = {limit.name: self.names.units.get(limit.output, "") for limit in self.limits}
        names = replace(self.names, constraints=list(units), units={**self.names.units, **units})
        return {
            "batch_size": self.settings.get("workers", 1),
            "journal": self.journal,
            "names": names,
            "n_constraints": len(self.limits),
            "maximize": [entry.get("maximize", False) for entry in self._objectives.values()],
            "ref_point": [entry.get("worst") for entry in self._objectives.values()],
            **self._kinds(),
            **{key: self.settings[key] for key in _SEARCH if key in self.settings},
        }

    def run_options(self) -> dict[str, Any]:
        """The arguments that only `minimize` takes."""
        return {key: self.settings[key] for key in _RUN if key in self.settings}

    def values(self, outputs: Array) -> Array:
        """Rows of the simulator's outputs as the search takes them."""
        excess = [
            limit.sign * (outputs[:, self.outputs.index(limit.output)] - limit.bound) for limit in self.limits
        ]
        return np.column_stack([outputs[:, : len(self._objectives)], *excess])

    def command(self) -> StudyCommand:
        """The simulator."""
        if "command" not in self.settings:
            raise ValueError(f"{self.path}: the table [command] is missing; without it, use ask and tell")
        options = {"workdir": f"{self.path.stem}-runs"} | self.settings["command"]
        options |= {key: self.folder / options[key] for key in ("template", "workdir") if key in options}
        run = options.pop("run")
        own_copy = "template" in options and run and (options["template"] / run[0]).is_file()
        if run and not own_copy and (self.folder / run[0]).is_file():
            run = [self.folder / run[0], *run[1:]]
        try:
            return StudyCommand(self, run, self.bounds, names=self.names, **self._kinds(), **options)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{self.path}, [command]: {error}") from None


class StudyCommand(ExternalCommand):
    """Turns the constrained outputs into their excess over the study's limits."""

    def __init__(self, study: Study, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._study = study

    def outputs(self, x: Array) -> Array:
        """What the simulator gives."""
        return super().eval(x)

    def eval(self, x: Any) -> Array:
        return self._study.values(self.outputs(x)[None])[0]


def _bounds(where: str, entry: dict[str, Any]) -> tuple[float, float]:
    if "choices" in entry:
        for key in entry.keys() - {"choices", "unit"}:
            raise ValueError(f"{where}.{key} cannot stand beside {where}.choices")
        if not entry["choices"]:
            raise ValueError(f"{where}.choices must not be empty")
        _check_distinct(f"{where}.choices", entry["choices"])
        return 0, len(entry["choices"]) - 1
    checked(where, entry, _VARIABLE, ["low", "high"])
    low, high = entry["low"], entry["high"]
    if low > high:
        raise ValueError(f"{where}.low must not be above {where}.high, got {low} and {high}")
    if entry.get("log") and low <= 0:
        raise ValueError(f"{where}.low must be above zero with log = true, got {low}")
    if entry.get("integer") and np.ceil(low) > high:
        raise ValueError(f"{where} must have an integer from low to high, got {low} and {high}")
    return low, high


def _limits(name: str, entry: dict[str, Any]) -> list[Limit]:
    if not entry.keys() & {"min", "max"}:
        raise ValueError(f"constraints.{name} needs the key 'min' or 'max'")
    if entry.get("min", -np.inf) >= entry.get("max", np.inf):
        raise ValueError(f"constraints.{name}.min must be below constraints.{name}.max")
    return [Limit(name, sign, float(entry[key])) for key, sign in (("min", -1), ("max", 1)) if key in entry]


def _names(*sections: dict[str, dict[str, Any]]) -> Names:
    variables, objectives, constraints = sections
    _check_distinct("the names of variables, objectives and constraints", [n for s in sections for n in s])
    entries = variables | objectives | constraints
    return Names(
        variables=list(variables),
        objectives=list(objectives),
        constraints=list(constraints),
        units={name: entry["unit"] for name, entry in entries.items() if "unit" in entry},
        choices={name: entry["choices"] for name, entry in variables.items() if "choices" in entry},
    )


def _check_distinct(what: str, names: list[str]) -> None:
    """CSV files are matched without regard to letter case and spacing."""
    seen: dict[str, str] = {}
    for name in names:
        if text.fold(name) in seen:
            raise ValueError(
                f"{what} must differ in more than case or spacing: {seen[text.fold(name)]!r}, {name!r}"
            )
        seen[text.fold(name)] = name
