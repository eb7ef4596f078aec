"""What a study asks of its calibration, which is a PEST case or its ``[series]``."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..calibration.observations import Observations
from ..calibration.priors import Prior
from ..calibration.scorecards import Measure
from ..simulators.outputs.lines import Found, Style


class Entry(NamedTuple):
    """An objective or a constraint: its place in the study file, such as "objectives.nse", and its keys."""

    where: str
    keys: dict[str, Any]


@dataclass(frozen=True)
class Declared:
    """What a study file declares.

    Attributes
    ----------
    folder
        From which its paths count.
    settings
        Its top table, with checked keys.
    entries
        Its objectives and constraints by name, but for the objective that is the distance from the prior.
    stored_labels
        The labels of the outputs in its journal, if it has one. They keep their places.
    labels_were_declared
        Whether that journal had those labels from its start, and not from its first result.
    stored_fingerprint
        The parts of the fingerprint in that journal.
    stored_units
        The unit in which that journal holds each series whose file states one.
    """

    folder: Path
    settings: dict[str, Any]
    entries: dict[str, Entry]
    stored_labels: Sequence[str]
    labels_were_declared: bool = False
    stored_fingerprint: Mapping[str, str] = field(default_factory=dict)
    stored_units: Mapping[str, str] = field(default_factory=dict)


class StudyCalibration(ABC):
    """The part of a study that turns a program's outputs into objectives and constraints.

    Attributes
    ----------
    variables
        The entries of ``[variables]``, which a calibration may complete.
    labels
        Of the outputs, in order. They are empty if only the first result will tell them.
    observed
        The option of that name: an `Observations`, or None if nothing is observed.
    first_guess
        The values of those variables that have one. The study file's own come before them.
    prior
        The option of that name, for `variables` in their order. The study file's own comes before it.
    plain
        The entries whose values the program reports itself, as it does in a study without a calibration.
    data_files
        The files that hold its observations and settings. An export must not replace them.
    output_files
        Files of a working folder that the program writes, beyond those that the command knows.
    """

    labels: Sequence[str] = ()
    observed: Observations | None = None
    first_guess: Mapping[str, float] = {}
    prior: Prior | None = None
    plain: Sequence[str] = ()
    data_files: Sequence[Path] = ()
    output_files: Sequence[PurePath] = ()

    def __init__(self, declared: Declared) -> None:
        self.variables: dict[str, Any] = declared.settings.get("variables", {})

    @abstractmethod
    def measures(self, labels: Sequence[str]) -> dict[str, Measure]:
        """For outputs with these `labels`, a function of a point and its outputs for each entry.

        Further names are only reported.
        """

    @abstractmethod
    def outputs(self, first: list[Found], folder: Path, style: Style) -> dict[str, Found]:
        """A run's outputs by label. `first` holds what the command itself has read in the `folder`."""

    def unmatched_outputs(self, first: list[Found], folder: Path, style: Style) -> dict[str, Found]:
        """As `outputs`, but all that the run has written, whatever the observations and the journal hold."""
        return self.outputs(first, folder, style)

    def returned(self, outputs: dict[str, Found]) -> Any:
        """A run's `outputs` as the search takes them."""
        return np.array([outputs[label].value for label in self.labels])

    def as_written(self, X: Array) -> Array:
        """The points `X` as the program gets them."""
        return X

    def command_options(self) -> dict[str, Any]:
        """Arguments of `ExternalCommand`. The keys of ``[command]`` come before them."""
        return {}

    def command_labels(self) -> Sequence[str]:
        """The labels of the outputs that the command itself reads, if they are not the `plain` ones."""
        return ()

    def placeholders(self, values: dict[str, Any]) -> dict[str, Any]:
        """What fills the templates, given the `values` of the variables."""
        return values

    def required_placeholders(self, sample: Mapping[str, Any]) -> Collection[str]:
        """The names of a `sample` of placeholders that some template must use."""
        return sample

    def fingerprint_parts(self) -> dict[str, str]:
        """A digest, by name, of each thing that decides the outputs and that the command does not know."""
        return {}

    def account(self, labels: Sequence[str]) -> list[str]:
        """Lines for ``mopls check`` on how the observations meet outputs with these `labels`."""
        return []

    def unit_of(self, series: str) -> str | None:
        """That of the observations of a `series`, if it is known."""
        return None

    def not_in_posterior(self) -> list[str]:
        """Notes on what counts in the objectives, and not in ``mopls sample``."""
        return []

    def write_ensembles(self, X: Array, outputs: Array, labels: Sequence[str], stem: Path) -> list[Path]:
        """Write any further files of draws, whose names begin with `stem`, and return them."""
        return []

    def write_results(self, x: Array, outputs: Array | None, labels: Sequence[str], folder: Path) -> None:
        """Add files to the input `folder` of a chosen point, whose `outputs` are None until it is run."""
        return None
