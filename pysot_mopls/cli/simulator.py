"""A study's ``[command]`` as a problem."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from ..files.text import within
from ..optimization_problems.adapters import FunctionProblem
from ..simulators.command import CommandError, ExternalCommand, StrPath
from ..simulators.outputs.lines import Found, Style
from .calibration import StudyCalibration
from .study import Study


def command_of(study: Study, template: Path | None = None, scored: bool = True) -> PlainCommand:
    """The program of a study. The arguments are those of `PlainCommand`."""
    kind = PlainCommand if study.calibration is None else CalibratedCommand
    return kind(study, template, scored)


unscored_command_of = partial(command_of, scored=False)


def problem_of(study: Study) -> Any:
    """The problem for ask and tell: the study's program, for its fingerprint, if this machine has it."""
    if "command" in study.settings:
        with suppress(ValueError):
            return command_of(study)
    elif study.calibration:
        return _ReadFromFolders(study.calibration, study)
    return FunctionProblem(None, study.bounds)


class _ReadFromFolders(FunctionProblem):
    """A calibration whose runs are made elsewhere."""

    def __init__(self, calibration: StudyCalibration, study: Study) -> None:
        super().__init__(None, study.bounds)
        self._calibration = calibration

    def as_written(self, X: Array) -> Array:
        """The points `X` as the program gets them."""
        return self._calibration.as_written(X)

    def fingerprint(self, ignore: Collection[StrPath] = ()) -> dict[str, str]:
        """A digest of each thing that decides which outputs are read."""
        return self._calibration.fingerprint_parts()


def _nothing(folder: Path) -> list[float]:
    return []


class PlainCommand(ExternalCommand):
    """Returns the objectives and the constraints' excesses. A `template` replaces the study's own.

    Unless it is `scored`, it returns a dict of all that the program reports, whatever the study compares.
    """

    def __init__(self, study: Study, template: Path | None, scored: bool) -> None:
        if "command" not in study.settings:
            raise ValueError(f"{study.path}: the table [command] is missing; without it, use ask and tell")
        self._values = study.values
        self._scored = scored
        given = {"workdir": f"{study.path.stem}-runs"} | study.settings["command"]
        given |= {key: study.folder / given[key] for key in ("template", "workdir") if key in given}
        options = self._defaults(study) | given | ({"template": template} if template else {})
        run = _located(options.pop("run"), study.folder, options.get("template"))
        with within(f"{study.path}, [command]"):
            super().__init__(run, study.bounds, **study.kinds(), **options)
        self.unread += study.input_files()

    @property
    def template(self) -> Path | None:
        """The folder that each run copies."""
        return self._template

    @property
    def linked(self) -> Collection[Path]:
        """What it links of that folder."""
        return self._linked

    @property
    def workdir(self) -> Path:
        """Where the working folders go."""
        assert self._workdir
        return self._workdir

    def _defaults(self, study: Study) -> dict[str, Any]:
        """The arguments that ``[command]`` does not give."""
        return {"names": study.names}

    def labelled(self, found: list[Found]) -> dict[str, Found]:
        """The results of `trial` or `collect`, by their labels."""
        return dict(zip(map(self.names.label, [*self.names.objectives, *self.names.constraints]), found))

    def returned(self, found: list[Found]) -> Any:
        """Those results as the search takes them."""
        return self._values(np.array([[value for value, _ in found]]))[0]

    def eval(self, x: Any) -> Any:
        found = self.trial(x)
        if self._scored:
            return self.returned(found)
        return {label: value for label, (value, _) in self.labelled(found).items()}


def _located(run: list[Any], folder: Path, template: Path | None) -> list[Any]:
    """The program is sought in the template first, and then beside the study."""
    if not run or (template and (template / run[0]).is_file()) or not (folder / run[0]).is_file():
        return run
    return [folder / run[0], *run[1:]]


class _Outputs(list[Found]):
    """A run's outputs, which know their `labels`."""

    def __init__(self, by_label: dict[str, Found]) -> None:
        super().__init__(by_label.values())
        self.labels = list(by_label)


class CalibratedCommand(PlainCommand):
    """Returns the outputs of the study's calibration."""

    def __init__(self, study: Study, template: Path | None, scored: bool) -> None:
        assert study.calibration
        self._calibration: StudyCalibration = study.calibration
        super().__init__(study, template, scored)
        given = study.settings["command"]
        self._style = Style(decimal=given.get("decimal"), whole_lines=given.get("whole_lines"))
        self.written += self._calibration.output_files
        self.names = replace(self.names, outputs=())  # the study's options have them

    def _defaults(self, study: Study) -> dict[str, Any]:
        calibration = self._calibration
        names = replace(
            study.names, objectives=calibration.plain, constraints=(), outputs=calibration.command_labels()
        )
        reading = {} if calibration.plain else {"read": _nothing}
        return {"names": names} | reading | calibration.command_options()

    def placeholders(self, x: Array) -> dict[str, Any]:
        return self._calibration.placeholders(super().placeholders(x))

    def required_placeholders(self, sample: Mapping[str, Any]) -> Collection[str]:
        return self._calibration.required_placeholders(sample)

    def as_written(self, X: Array) -> Array:
        """The points `X` as the program gets them."""
        return self._calibration.as_written(X)

    def fingerprint(self, ignore: Collection[StrPath] = ()) -> dict[str, str]:
        return super().fingerprint(ignore) | self._calibration.fingerprint_parts()

    def expect_units(self, units: Mapping[str, str]) -> None:
        super().expect_units(units)
        self._style.first_units.update(units)

    def collect(self, folder: Path) -> list[Found]:
        read = self._calibration.outputs if self._scored else self._calibration.unmatched_outputs
        first = super().collect(folder)
        try:
            return _Outputs(read(first, folder, self._style))
        except FileNotFoundError as error:
            name = Path(error.filename).relative_to(folder)
            raise CommandError(f"the program did not write {name}") from None
        except ValueError as error:
            raise CommandError(str(error)) from None

    def labelled(self, found: list[Found]) -> dict[str, Found]:
        assert isinstance(found, _Outputs)
        return dict(zip(found.labels, found))

    def returned(self, found: list[Found]) -> Any:
        return self._calibration.returned(self.labelled(found))
