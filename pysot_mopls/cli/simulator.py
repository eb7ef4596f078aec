"""A study's ``[command]`` as a problem."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from ..simulators.command import CommandError, ExternalCommand
from ..simulators.outputs.lines import Found, Style
from . import pest
from .study import Study


def _nothing(folder: Path) -> list[float]:
    return []


class StudyCommand(ExternalCommand):
    """Returns a calibration's outputs, or else the objectives and the constraints' excesses."""

    def __init__(self, study: Study) -> None:
        if "command" not in study.settings:
            raise ValueError(f"{study.path}: the table [command] is missing; without it, use ask and tell")
        self._study, calibration, case = study, study.calibration, study.case
        options = {"workdir": f"{study.path.stem}-runs"} | study.settings["command"]
        options |= {key: study.folder / options[key] for key in ("template", "workdir") if key in options}
        self._style, names = (
            Style(decimal=options.get("decimal"), whole_lines=options.get("whole_lines")),
            study.names,
        )
        if calibration:
            names = replace(names, objectives=calibration.plain, constraints=())
            options |= {} if calibration.plain else {"read": _nothing}
        if case:
            options = {"template": case.path.parent, "inputs": []} | options | {"pest": pest.files(case)}
            names = replace(names, outputs=list(map(pest.label, case.observations)))
        run = options.pop("run")
        own_copy = "template" in options and run and (options["template"] / run[0]).is_file()
        if run and not own_copy and (study.folder / run[0]).is_file():
            run = [study.folder / run[0], *run[1:]]
        try:
            super().__init__(run, study.bounds, names=names, **study.kinds(), **options)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{study.path}, [command]: {error}") from None
        self.written += [gauge.file for gauge in calibration.gauges.values()] if calibration else []
        self.names = replace(self.names, outputs=())  # the study's options have them

    def placeholders(self, x: Array) -> dict[str, Any]:
        values = super().placeholders(x)
        case = self._study.case
        return case.model_values({name.lower(): value for name, value in values.items()}) if case else values

    def required_placeholders(self, sample: Mapping[str, Any]) -> Collection[str]:
        """A parent may act only through the parameters that are tied to it, and a fixed one not at all."""
        if case := self._study.case:
            return {name.lower() for name in self.names.variables} - {
                p.parent for p in case.parameters.values()
            }
        return sample

    def collect(self, folder: Path) -> list[Found]:
        found, calibration = super().collect(folder), self._study.calibration
        try:
            return calibration.outputs(found, folder, self._style) if calibration else found
        except FileNotFoundError as error:
            raise CommandError(
                f"the program did not write {Path(error.filename).relative_to(folder)}"
            ) from None
        except ValueError as error:
            raise CommandError(str(error)) from None

    def eval(self, x: Any) -> Array:
        outputs = super().eval(x)
        return outputs if self._study.calibration else self._study.values(np.array([outputs]))[0]
