"""What can be an objective or a constraint of a case. Each is a function of a point and its outputs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from .._typing import Array
from ..problem import checks
from .control import Observation
from .observed import side
from .variables import ParameterValues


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


class WeightedSquares:
    """PEST's objective function phi over some `observations`: the sum of (weight * residual)²."""

    def __init__(self, observations: Sequence[Observation], simulated: Simulated) -> None:
        self._simulated = simulated
        self._observed = np.array([own.value for own in observations])
        self._weights = np.array([own.weight for own in observations])
        self._sides = np.array([side(own.group) for own in observations])

    def residuals(self, x: Array, y: Array) -> Array:
        """Simulated less observed. A limit that is kept has a residual of zero."""
        residuals = self._simulated(x, y) - self._observed
        residuals[residuals * self._sides < 0] = 0
        return residuals

    def __call__(self, x: Array, y: Array) -> float:
        weighted = self.residuals(x, y) * self._weights
        return float(weighted @ weighted)


@dataclass(frozen=True)
class SimulatedValue:
    """The simulated value of one observation, or the left side of one piece of prior information."""

    simulated: Simulated

    def __call__(self, x: Array, y: Array) -> float:
        return float(self.simulated(x, y)[0])


@dataclass(frozen=True)
class ParameterValue:
    """The value of the parameter `name`, in the control file's units."""

    name: str
    parameters: ParameterValues

    def __call__(self, x: Array, y: Array) -> float:
        return float(self.parameters(x)[self.parameters.place[self.name]])
