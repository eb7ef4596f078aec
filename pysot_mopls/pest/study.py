"""A PEST case as a study needs it: observations, a first guess, a prior, and measures of a run."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from ..calibration.observations import Observations
from ..calibration.priors import Prior
from ..calibration.scorecards import Measure
from ..posterior.draws import write_ensemble
from ..problem import output_labels
from ..simulators.outputs.lines import Found, Style
from . import observed, prior, writing
from .control import Case, Observation
from .observed import CaseResiduals, Simulated
from .parameters import ParameterValues
from .prior import Searched
from .templates import Rounding

_LAST_DIGITS = 1e-6  # relative: about what single precision loses


class CaseStudy:
    """A `case` whose search moves the `searched` parameters. It serves as a study file's calibration.

    Attributes
    ----------
    labels
        Of the model's outputs: those that a journal has stored, or else in the control file's order.
    observed
        The `Observations` of those outputs. A design problem observes nothing.
    observations
        Those of the model, with the weights that count.
    prior
        None if the case's cannot be read.
    data_files
        Those that describe the case, and that the model does not read.
    unheeded
        An error for each thing that the case asks for in vain. Everything else holds without it.
    """

    def __init__(self, case: Case, searched: Sequence[Searched], stored_labels: Sequence[str] = ()) -> None:
        self.case = case
        self.searched = searched
        self.parameters = ParameterValues(case.parameters, [variable.parameter.name for variable in searched])
        self.observations = case.observations
        self.prior: Prior | None = None
        self.data_files: Sequence[Path] = [case.path, *case.tables]
        self.unheeded: list[ValueError] = []
        self._forecasts: set[str] = set()
        for read in (self._read_options, self._read_weights, self._read_prior, self._read_forecasts):
            try:
                read()
            except ValueError as error:
                self.unheeded.append(error)
        self.labels: Sequence[str] = list(stored_labels or map(observed.label, self.observations))
        self.observed: Observations | None = None
        if not case.options.pose_a_design_problem:
            self.observed = observed.as_data(
                self.observations, self.labels, self._forecasts, observed.target(case)
            )

    def _read_options(self) -> None:
        self.unheeded += self.case.options.refusals()
        for own in self.case.observations:
            if own.weight and own.entry.fields.get("drop_violations", "").lower() in ("true", "1", "1.0"):
                raise own.entry.error("the column drop_violations is not supported; make it a constraint")
        for parameter in self.case.adjustable:
            if parameter.entry.number("mean", parameter.value) != parameter.value:
                raise parameter.entry.error("the column mean is not supported: the prior's mean is PARVAL1")

    def _read_weights(self) -> None:
        weighted = [own.name for own in self.observations if own.weight]
        if covariance := self.case.covariance("obscov", weighted):
            self.observations, correlated = observed.under_obscov(self.case, covariance)
            files = covariance.files
            self.data_files = [*self.data_files, *files]
            if correlated:
                raise ValueError(f"{files[0]}: correlations between observations in obscov are not supported")

    def _read_prior(self) -> None:
        if not self.case.options.pose_a_design_problem:
            self.prior, files = prior.read(self.case, self.searched)
            self.data_files = [*self.data_files, *files]

    def _read_forecasts(self) -> None:
        self._forecasts = observed.forecasts(self.case)

    @cached_property
    def x0(self) -> Array:
        """The initial values of the variables, within their bounds.

        They drop last digits that the templates do not hold, so that the first run is at the prior's mean.
        """
        initial = np.array([variable.first_guess for variable in self.searched])
        try:
            written = self.as_written(initial)[0]
        except ValueError:  # a run will say what is wrong with a template; results can still be shown
            return initial
        return np.where(np.isclose(written, initial, rtol=_LAST_DIGITS, atol=0), written, initial)

    # Measures of a run

    def phi(self, where: str, groups: Sequence[str], labels: Sequence[str]) -> Measure:
        """PEST's objective function over the `groups`, whose names may have wildcards."""
        everything = self.observations + self.case.equations
        wanted = observed.matching_groups(where, groups, (own.group for own in everything))
        members = [own for own in everything if own.group in wanted and own.weight]
        if not members:
            raise ValueError(f"{where} has no observation with a weight above zero")
        return self._phi(members, labels)

    def prior_information(self) -> Measure | None:
        """The phi of the equations that PEST counts among the measurements, if there are any."""
        members = [own for own in self.case.equations if own.weight and not observed.regularizes(own.group)]
        return self._phi(members, ()) if members else None

    def simulated_value(self, where: str, name: str, labels: Sequence[str]) -> Measure:
        """That of an observation, or of a piece of prior information."""
        named = [own for own in self.observations + self.case.equations if own.name == name.lower()]
        if not named:
            raise ValueError(f"{where}: {name[:200]!r} is not an observation of {self.case.path.name}")
        return self._simulated(named, labels).only

    def parameter_value(self, where: str, name: str) -> Measure:
        """That of any parameter."""
        if name.lower() not in self.case.parameters:
            raise ValueError(f"{where}: {name[:200]!r} is not a parameter of {self.case.path.name}")
        return partial(self._parameter_value, self.parameters.place[name.lower()])

    def _parameter_value(self, place: int, x: Array, y: Array) -> float:
        return float(self.parameters(x)[place])

    def _phi(self, members: Sequence[Observation], labels: Sequence[str]) -> Measure:
        return CaseResiduals(members, [own.weight for own in members], self._simulated(members, labels)).phi

    def _simulated(self, observations: Sequence[Observation], labels: Sequence[str]) -> Simulated:
        places = {output_labels.split(label).key: i for i, label in enumerate(labels)}
        return Simulated(observations, places, self.parameters)

    # Running the model

    def command_options(self) -> dict[str, Any]:
        """Arguments of `ExternalCommand`."""
        return {"template": self.case.path.parent, "inputs": [], "pest": self.case.files}

    def command_labels(self) -> Sequence[str]:
        """The command itself reads all outputs, by the case's instructions."""
        return self.labels

    def outputs(self, first: list[Found], folder: Path, style: Style) -> dict[str, Found]:
        """What the command has read `first`, by label."""
        return dict(zip(self.labels, first, strict=True))

    def placeholders(self, values: dict[str, Any]) -> dict[str, Any]:
        """All parameters as the model gets them, given the `values` of the searched ones."""
        return self.parameters.for_model(np.array(list(values.values()), dtype=float))

    def required_placeholders(self, sample: Mapping[str, Any]) -> Collection[str]:
        """The parameters that some template must use."""
        return self.parameters.without_children()

    def fingerprint_parts(self) -> dict[str, str]:
        """Digests of the fixed values, ties, scales and offsets."""
        return self.parameters.fingerprint()

    def as_written(self, X: Array) -> Array:
        """The points `X` with the digits that the templates' spaces hold."""
        return self._rounding(X)

    @cached_property
    def _rounding(self) -> Rounding:
        templates = self.case.files.inputs(self.case.path.parent, self.parameters.names)
        places = self.parameters.of_variables
        return Rounding(
            templates.values(),
            [self.parameters.names[i] for i in places],
            [variable.low for variable in self.searched],
            [variable.high for variable in self.searched],
            scale=self.parameters.scale[places],
            offset=self.parameters.offset[places],
        )

    # Handing results back

    def write_results(self, x: Array, outputs: Array | None, labels: Sequence[str], folder: Path) -> None:
        """Write the control file and ``.par`` for the point `x`; and ``.rei``, if it has been run."""
        values = dict(zip(self.parameters.names, self.parameters(x).tolist()))
        writing.write_control(self.case, values, self.observations, folder)
        writing.write_parameters(self.case, values, folder)
        # Residuals of an earlier run of PEST would be taken for this point's. pyemu looks at both.
        for ending in (".res", ".rei"):
            (folder / f"{self.case.path.stem}{ending}").unlink(missing_ok=True)
        if outputs is not None:
            everything = self.observations + self.case.equations
            simulated = self._simulated(everything, labels)
            residuals = CaseResiduals(everything, 1.0, simulated)(x, outputs)
            writing.write_residuals(self.case, everything, simulated(x, outputs), 0 - residuals, folder)

    def write_ensembles(self, X: Array, outputs: Array, labels: Sequence[str], stem: Path) -> list[Path]:
        """Write all parameters at the points `X` to ``stem.par.csv``, and the `outputs` to ``.obs.csv``."""
        paths = [stem.with_name(f"{stem.name}.{kind}.csv") for kind in ("par", "obs")]
        write_ensemble(paths[0], self.parameters.names, map(self.parameters, X))
        write_ensemble(paths[1], [output_labels.split(label).key for label in labels], outputs)
        return paths
