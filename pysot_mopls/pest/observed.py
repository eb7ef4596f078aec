"""A case's observations and weights as `Observations`, and what a run simulates for them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..calibration.observations import AT_LEAST, AT_MOST, EQUAL, Observations
from ..problem import checks, output_labels
from . import matrices
from .control import Case, Observation
from .parameters import ParameterValues

#: PEST++ takes the observations of groups whose names begin so for limits. ">@" punishes what is above.
_UPPER_LIMITS = ("l_", "less", ">@")
_LOWER_LIMITS = ("g_", "greater", "<@")


def label(observation: Observation) -> str:
    """Its name among the outputs."""
    return output_labels.join(observation.group, observation.name)


def side(group: str) -> int:
    """Whether the values of a `group` are to be met, or are upper or lower limits."""
    if group.startswith(_UPPER_LIMITS):
        return AT_MOST
    return AT_LEAST if group.startswith(_LOWER_LIMITS) else EQUAL


def regularizes(group: str) -> bool:
    """Whether PEST counts a `group` as regularization, and not as measurements."""
    return group.startswith("regul")


def under_obscov(case: Case, covariance: matrices.Covariance) -> tuple[list[Observation], bool]:
    """The observations with the weights that their `covariance` leaves them, and whether any correlate.

    As in PESTPP-IES, no weight is above one over the standard deviation, and what is absent has none.
    """
    listed = set(covariance.names)
    names = [own.name for own in case.observations if own.weight and own.name in listed]
    if not names:
        raise ValueError(f"{covariance.files[0]}: obscov holds none of the observations that have a weight")
    matrix = covariance.of(names)
    highest = dict(zip(names, (1 / np.sqrt(matrix.diagonal())).tolist()))
    lowered = [own._replace(weight=min(own.weight, highest.get(own.name, 0.0))) for own in case.observations]
    return lowered, not matrices.is_diagonal(matrix)


def forecasts(case: Case) -> set[str]:
    """The observations that the option ``forecasts`` names."""
    option = case.options.get("forecasts")
    return set(option.names({own.name for own in case.observations}, "not an observation") if option else ())


def target(case: Case) -> float | None:
    """PHIMLIM, the misfit that counts as a fit, if the case is one of regularization."""
    if not case.options.word("pestmode").startswith("reg"):
        return None
    limit = case.options.number("phimlim", 0)
    return limit if limit > 0 else None


def as_data(
    observations: Sequence[Observation], labels: Sequence[str], forecast: set[str], fit: float | None
) -> Observations | None:
    """An entry for each of the `labels`, or None if nothing is measured.

    An error is one over a weight. Neither a weight of zero nor regularization makes a measurement.
    """
    values = np.full(len(labels), math.nan)
    sigma = np.full(len(labels), math.nan)
    groups = [output_labels.split(label).group for label in labels]
    by_name = {own.name: own for own in observations}
    for i, label in enumerate(labels):
        own = by_name.get(output_labels.split(label).key)
        if own is None:  # a journal's label that the case no longer has
            continue
        groups[i] = own.group
        if own.weight and not regularizes(own.group):
            values[i] = own.value
            sigma[i] = 1 / own.weight
    if np.isnan(values).all():
        return None
    return Observations(
        values,
        sigma,
        groups,
        side=[side(group) for group in groups],
        forecast=[output_labels.split(label).key in forecast for label in labels] if forecast else None,
        target=fit,
    )


def matching_groups(where: str, patterns: Sequence[str], groups: Iterable[str]) -> set[str]:
    """The `groups` that the `patterns` name, perhaps with wildcards. Each must match some group."""
    known = list(dict.fromkeys(groups))
    found: set[str] = set()
    for pattern in (pattern.lower() for pattern in patterns):
        matches = [] if pattern in known else [group for group in known if fnmatchcase(group, pattern)]
        found.update(matches or [checks.choice(where, pattern, known)])
    return found


class Simulated:
    """The simulated values of some `observations`, which may be prior information.

    `places` says where among the outputs each observation of the model stands.
    """

    def __init__(
        self, observations: Sequence[Observation], places: Mapping[str, int], parameters: ParameterValues
    ) -> None:
        if absent := [own.name for own in observations if not own.terms and own.name not in places]:
            raise ValueError(f"the journal's outputs have no {absent[0]!r}; give a new journal")
        self._count = len(observations)
        self._modelled = np.flatnonzero([not own.terms for own in observations])
        self._places = np.array([places[observations[i].name] for i in self._modelled], dtype=int)

        terms = [(i, term) for i, own in enumerate(observations) for term in own.terms]
        self._parameters = parameters
        self._term_owners = np.array([i for i, _ in terms], dtype=int)
        self._term_parameters = np.array([parameters.place[term.parameter] for _, term in terms], dtype=int)
        self._term_factors = np.array([term.factor for _, term in terms])
        self._logged_terms = np.flatnonzero([term.log for _, term in terms])

    def __call__(self, x: Array, y: Array) -> Array:
        simulated = np.zeros(self._count)
        if len(self._term_owners):
            values = self._parameters(x)[self._term_parameters]
            values[self._logged_terms] = np.log10(values[self._logged_terms])
            simulated += np.bincount(self._term_owners, self._term_factors * values, self._count)
        simulated[self._modelled] = y[self._places]
        return simulated

    def only(self, x: Array, y: Array) -> float:
        """The value, where there is one observation."""
        return float(self(x, y)[0])


class CaseResiduals:
    """The residuals of some `observations` times their `weights`. A limit that is kept has none."""

    def __init__(self, observations: Sequence[Observation], weights: ArrayLike, simulated: Simulated) -> None:
        self._simulated = simulated
        sides = [side(own.group) for own in observations]
        with warnings.catch_warnings(action="ignore"):  # `as_data` questions the values that count
            data = Observations([own.value for own in observations], 1 / np.asarray(weights), side=sides)
        self._pairs = data.pairs(data.measured)

    def __call__(self, x: Array, y: Array) -> Array:
        return self._pairs.residuals(self._simulated(x, y))

    def phi(self, x: Array, y: Array) -> float:
        """PEST's objective function: the sum of their squares."""
        return float(self._pairs.misfit(self._simulated(x, y)))
