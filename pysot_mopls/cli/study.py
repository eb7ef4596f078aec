"""A study file as arguments for `minimize` and `AskTell`. docs/command_line.rst lists its keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..algorithm.aspects import AMENDABLE, Aspect, Changed
from ..algorithm.options import Options, RunOptions
from ..algorithm.resuming import amendment
from ..algorithm.startup import empty_archive
from ..calibration.misfits import ObservationsAndPrior
from ..calibration.scorecards import PendingScorecard, PriorDistance
from ..files.text import within
from ..optimization_problems.adapters import FunctionProblem
from ..optimize import MAX_WORKERS
from ..problem import checks, windows
from ..problem.calibration import PRIOR
from ..problem.limits import Limit
from ..problem.names import Names
from ..problem.space import Space
from ..problem.unit_prior import UnitPrior
from ..storage import journal
from ..storage.archive import Archive
from . import cluster, first_guess, pest_study, series_calibration, toml_tables, variables
from .calibration import Declared, Entry, StudyCalibration
from .toml_tables import checked

_RUN = {"workers": int, "asynchronous": bool, "max_time": float, "retries": int}
_SEARCH = {"max_evals": int, "batch_size": int, "seed": int, "preset": str, "noisy": bool}
_FILES = dict.fromkeys(["journal", "earlier_runs", "decimal", "encoding"], str)
_TABLES = dict.fromkeys(
    ["command", "variables", "objectives", "constraints", "series", "prior", "sample", "cluster", "stall"],
    dict,
)
_TOP = _RUN | _SEARCH | _FILES | _TABLES | pest_study.TOP_KEYS | {"input_constraints": list}
_COMMAND = {
    "output": (str, list),
    "timeout": float,
    "trailing": int,
    "exit_codes": list[int],
    "env": dict,
    **dict.fromkeys(["run", "inputs", "link"], list),
    **dict.fromkeys(["keep", "whole_lines"], bool),
    **dict.fromkeys(["template", "stdin", "parse", "pattern", "fail_pattern", "decimal", "workdir"], str),
}
_STALL = {"evaluations": int, "gain": float}
_ENTRY = series_calibration.ENTRY_KEYS | pest_study.ENTRY_KEYS | {"prior": bool, "unit": str}
_OBJECTIVE = _ENTRY | {"maximize": bool, "worst": float}
_CONSTRAINT = _ENTRY | {"min": float, "max": float}
_WITH_OTHER_LIMITS = AMENDABLE | {Aspect.CONSTRAINT_NAMES, Aspect.N_CONSTRAINTS}


class Discrepancy(NamedTuple):
    """How a study differs from its journal, and whether a run can go on as it is."""

    text: str
    can_go_on: bool


@dataclass(frozen=True)
class SearchValues:
    """Turns rows of a simulator's `outputs`, objectives and then constraints, into a search's values."""

    outputs: Sequence[str]
    n_objectives: int
    limits: Sequence[Limit]

    def __call__(self, rows: Array) -> Array:
        excesses = [limit.excess(rows[:, self.outputs.index(limit.output)]) for limit in self.limits]
        return np.column_stack([rows[:, : self.n_objectives], *excesses])

    def from_those_named(self, old: Names) -> Callable[[Array], Array] | None:
        """What turns a row of values that have the `old` names into these; None if they lack an output."""
        sources: dict[str, tuple[int, Limit | None]] = {
            name: (i, None) for i, name in enumerate(old.objectives)
        }
        for place, name in enumerate(old.constraints, len(old.objectives)):
            for output in self.outputs:
                if limit := Limit.named(name, output):
                    sources[output] = place, limit
        if not sources.keys() >= set(self.outputs):
            return None

        def converted(values: Array) -> Array:
            outputs = [
                limit.value(values[place]) if limit else values[place]
                for place, limit in (sources[output] for output in self.outputs)
            ]
            return self(np.array([outputs]))[0]

        return converted


class Study:
    """A checked study file. Its paths count from its own folder.

    Attributes
    ----------
    names
        Those of the user's files, in which a constraint is the simulator's own value.
    outputs
        The names of the objectives and then of the constraints.
    values
        Turns rows of those into the values that the search takes.
    calibration, score
        None if the program reports all objectives and constraints itself.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path.absolute().parent
        document = toml_tables.load(path)
        with within(str(path)):
            self.settings = checked("", document, _TOP, ["max_evals"])
            self.journal = self.folder / self.settings.get("journal", f"{path.stem}.jsonl")
            self._check_settings()
            self._read_goals()
            self.calibration = self._calibration()
            self._read_variables()
            self.names = _names(self._variables, self._objectives, self._constraints)
            self._read_guess_and_prior()
            self.score = self._score()
            self._options = self._search_options()
            self.space = self.archive().space

    def _check_settings(self) -> None:
        checks.integer("workers", self.settings.get("workers", 1), 1, MAX_WORKERS)
        checks.choice("decimal", self.settings.get("decimal", "."), (".", ","))
        if "command" in self.settings:
            checked("command", self.settings["command"], _COMMAND, ["run"])
        if "stall" in self.settings:
            checked("stall", self.settings["stall"], _STALL, _STALL)
        if "sample" in self.settings:
            checked("sample", self.settings["sample"], {"max_evals": int})
        if "cluster" in self.settings:
            cluster.check(self.settings["cluster"])
        options = self._given(_SEARCH) | self.run_options()
        options.pop("workers", None)
        RunOptions(**options)

    def _given(self, keys: Any) -> dict[str, Any]:
        return {key: self.settings[key] for key in keys if key in self.settings}

    def _read_goals(self) -> None:
        objectives = self.settings.get("objectives")
        if objectives is None:
            objectives = series_calibration.misfit_objectives(self.settings.get("series", {}))
            if objectives and first_guess.declares_prior(self.settings):
                if PRIOR in objectives:
                    raise ValueError(f"series.{PRIOR} has the name of the prior's objective; give it another")
                objectives[PRIOR] = {"prior": True}
        self._objectives = _section("objectives", objectives, _OBJECTIVE)
        if not self._objectives:
            raise ValueError("the table [objectives] must have at least one entry")
        self._constraints = _section("constraints", self.settings.get("constraints", {}), _CONSTRAINT)
        self._entries = {
            name: Entry(f"{section}.{name}", keys)
            for section, entries in (("objectives", self._objectives), ("constraints", self._constraints))
            for name, keys in entries.items()
        }
        for entry in self._entries.values():
            self._check_entry(entry)
        self.outputs = [*self._objectives, *self._constraints]
        self.limits = [limit for name, keys in self._constraints.items() for limit in _limits_of(name, keys)]
        self.values = SearchValues(self.outputs, len(self._objectives), self.limits)

    def _check_entry(self, entry: Entry) -> None:
        where, keys = entry
        of_series = keys.keys() & series_calibration.ENTRY_KEYS.keys()
        of_pest = keys.keys() & pest_study.ENTRY_KEYS.keys()
        if of_series and "metric" not in keys:
            raise ValueError(f"{where}.{min(of_series)} needs {where}.metric")
        if of_pest and "pest" not in self.settings:
            raise ValueError(f"{where}.{min(of_pest)} needs the key 'pest', which names a control file")
        if keys.get("prior") and (of_series or of_pest):
            raise ValueError(f"{where}.{min(of_series | of_pest)} cannot stand beside {where}.prior")

    def _calibration(self) -> StudyCalibration | None:
        kind: Callable[[Declared], StudyCalibration] = series_calibration.SeriesCalibration
        is_scored = any("metric" in keys or keys.get("prior") for _, keys in self._entries.values())
        if "pest" in self.settings:
            kind = pest_study.PestCalibration
        elif "series" not in self.settings and not is_scored:
            return None
        entries = {name: entry for name, entry in self._entries.items() if not entry.keys.get("prior")}
        if self.stored is None:
            return kind(Declared(self.folder, self.settings, entries, ()))
        header = journal.header(self.journal)
        were_declared = bool(header and header.names.get("outputs"))
        parts = self.stored.fingerprint.parts if self.stored.fingerprint else {}
        labels = self.stored.output_labels
        return kind(
            Declared(self.folder, self.settings, entries, labels, were_declared, parts, self.stored.units)
        )

    def _read_variables(self) -> None:
        entries = self.calibration.variables if self.calibration else self.settings.get("variables", {})
        if not entries:
            raise ValueError("the table [variables] must have at least one entry")
        if len(entries) > checks.MAX_VARIABLES:
            raise ValueError(f"there may be {checks.MAX_VARIABLES:,} variables, got {len(entries):,}")
        self._variables = _section("variables", entries, variables.KEYS)
        self.bounds = [variables.bounds(f"variables.{name}", keys) for name, keys in self._variables.items()]
        levels = [variables.levels(f"variables.{name}", keys) for name, keys in self._variables.items()]
        self._levels = {j: values for j, values in enumerate(levels) if values}

    def kinds(self) -> dict[str, Any]:
        """The indices of the variables of each kind."""
        flags = {"int_var": "integer", "log_var": "log", "cat_var": "choices"}
        entries = list(self._variables.values())
        return {kind: [j for j, keys in enumerate(entries) if keys.get(flag)] for kind, flag in flags.items()}

    def _read_guess_and_prior(self) -> None:
        self.space = Space(self.bounds, **self.kinds(), levels=self._levels)
        default_guess = self.calibration.first_guess if self.calibration else {}
        default_prior = self.calibration.prior if self.calibration else None
        self.x0 = first_guess.first_guess(self._variables, default_guess, self.space)
        self.prior = first_guess.prior(self.settings, self._variables, self.folder, self.space, default_prior)
        self.space = windows.around(self.space, self.x0, self._unit_prior())

    def _unit_prior(self) -> UnitPrior | None:
        return ObservationsAndPrior(x0=self.x0, prior=self.prior).unit_prior(self.space)

    def _score(self) -> PendingScorecard | None:
        if self.calibration is None:
            return None
        distances = {}
        for name, (where, keys) in self._entries.items():
            if keys.get("prior"):
                prior = self._unit_prior()
                if prior is None:
                    raise ValueError(f"{where}.prior needs a prior: give the variables x0 and std")
                distances[name] = PriorDistance(prior, self.space)
        score = PendingScorecard(self.names.objectives, self.limits, self.calibration.measures, distances)
        if self.calibration.labels and self.stored is None:
            score.for_outputs(self.calibration.labels)  # a mistake shows before anything is run
        return score

    def _search_names(self) -> Names:
        """The names in the journal, where a constraint is its excess over a limit."""
        limits = {limit.name: self.names.units.get(limit.output, "") for limit in self.limits}
        series = {
            name: keys["unit"] for name, keys in self.settings.get("series", {}).items() if "unit" in keys
        }
        return replace(
            self.names,
            constraints=list(limits),
            units={**series, **self.names.units, **limits},
            outputs=self.calibration.labels if self.calibration else (),
        )

    def _search_options(self) -> dict[str, Any]:
        formulas = self.settings.get("input_constraints", [])
        options = {
            "batch_size": self.settings.get("workers", 1),
            "journal": self.journal,
            "names": self._search_names(),
            "n_constraints": len(self.limits),
            "maximize": list(map(series_calibration.is_maximized, self._objectives.values())),
            "ref_point": [keys.get("worst") for keys in self._objectives.values()],
            "levels": self._levels,
            "input_constraints": variables.input_constraints(formulas, self._variables),
            "noisy": False,
            "x0": self.x0,
            "prior": self.prior,
        }
        if self.calibration:
            options |= {"objectives": self.score, "observed": self.calibration.observed}
        return options | self.kinds() | self._given(_SEARCH)

    def search_options(self, amend: bool = False, retry_failed: bool = False) -> dict[str, Any]:
        """The arguments that `minimize` and `AskTell` share."""
        amending = (self._amender() or True) if amend else False
        return self._options | {"amend": amending, "retry_failed": retry_failed}

    def run_options(self) -> dict[str, Any]:
        """The arguments that only `minimize` takes."""
        stall = self.settings.get("stall")
        return self._given(_RUN) | ({"stall": (stall["evaluations"], stall["gain"])} if stall else {})

    def archive(self) -> Archive:
        """An empty archive for the problem as the study poses it now."""
        return empty_archive(FunctionProblem(None, self.bounds), Options(**self._options))

    @property
    def has_template(self) -> bool:
        """Whether its program runs in a copy of a folder."""
        defaults = self.calibration.command_options() if self.calibration else {}
        return "template" in defaults or "template" in self.settings.get("command", {})

    def input_files(self) -> list[Path]:
        """The files that the study reads, and its program does not."""
        named = [self.settings.get("earlier_runs"), self.settings.get("prior", {}).get("covariance")]
        files = [self.folder / self.path.name, self.journal, *(self.folder / name for name in named if name)]
        return [*files, *(self.calibration.data_files if self.calibration else ())]

    @cached_property
    def stored(self) -> Archive | None:
        """What the journal holds, if there is one."""
        return Archive.read(self.journal) if self.journal.is_file() and journal.header(self.journal) else None

    def _amender(self) -> Callable[[Array], Array] | None:
        """What turns the journal's values into those under the study's limits, if anything can."""
        return None if self.stored is None else self.values.from_those_named(self.stored.names)

    def change(self) -> Discrepancy | None:
        """How the study differs from its journal, if it does."""
        if self.stored is None:
            return None
        where = f"the journal {self.journal.name}"
        try:
            amended = amendment(self.stored, self.archive(), Options(**self._options), where)
        except Changed as error:
            # The core knows no limits, so it cannot tell that its values can be brought to other ones.
            other_limits = not error.amendable and error.aspects <= _WITH_OTHER_LIMITS and self._amender()
            cure = "; to go on with these, give amend=True" if other_limits else ""
            return Discrepancy(f"the study has changed: {error}{cure}", can_go_on=False)
        except journal.JournalError as error:
            return Discrepancy(str(error), can_go_on=False)
        if amended and (amended.scores or amended.goals["maximize"] != self.stored.goals.maximize.tolist()):
            text = "the study's objectives have changed; the next run scores the stored outputs anew"
            return Discrepancy(text, can_go_on=True)
        return None


def _limits_of(name: str, entry: dict[str, Any]) -> list[Limit]:
    """The one or two limits of a constraint."""
    if not entry.keys() & {"min", "max"}:
        raise ValueError(f"constraints.{name} needs the key 'min' or 'max'")
    if entry.get("min", -np.inf) >= entry.get("max", np.inf):
        raise ValueError(f"constraints.{name}.min must be below constraints.{name}.max")
    return [Limit(name, sign, float(entry[key])) for key, sign in (("min", -1), ("max", 1)) if key in entry]


def _section(section: str, entries: dict[str, Any], kinds: dict[str, Any]) -> dict[str, dict[str, Any]]:
    for name in entries.keys() & _TOP.keys():
        if not isinstance(entries[name], dict):
            raise ValueError(f"{section}.{name}: the key {name!r} belongs above the first [table]")
    return {name: checked(f"{section}.{name}", keys, kinds) for name, keys in entries.items()}


def _names(own: dict[str, Any], objectives: dict[str, Any], constraints: dict[str, Any]) -> Names:
    variables.check_distinct(
        "the names of variables, objectives and constraints", [*own, *objectives, *constraints]
    )
    entries = own | objectives | constraints
    return Names(
        variables=list(own),
        objectives=list(objectives),
        constraints=list(constraints),
        units={name: keys["unit"] for name, keys in entries.items() if "unit" in keys},
        choices={name: keys["choices"] for name, keys in own.items() if "choices" in keys},
    )
