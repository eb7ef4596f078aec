"""A case's observations and weights as `Observations`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..calibration.observations import AT_LEAST, AT_MOST, EQUAL, Observations
from ..problem import output_labels
from . import matrices
from .control import Case, Observation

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


class Reweighted(NamedTuple):
    """A case's `observations` with the weights that ``obscov`` leaves them, and the `files` that say so."""

    observations: list[Observation]
    files: list[Path]
    correlated: bool


def under_obscov(case: Case) -> Reweighted:
    """As in PESTPP-IES, no weight is above one over the standard deviation, and what is absent has none."""
    if case.options.get("obscov") is None:
        return Reweighted(case.observations, [], correlated=False)
    weighted = [own.name for own in case.observations if own.weight]
    covariance = matrices.read(case.file_of("obscov"), case.path.parent, weighted)
    listed = set(covariance.names)
    names = [name for name in weighted if name in listed]
    if not names:
        raise ValueError(f"{covariance.files[0]}: obscov holds none of the observations that have a weight")
    matrix = covariance.of(names)
    highest = dict(zip(names, (1 / np.sqrt(matrix.diagonal())).tolist()))
    lowered = [own._replace(weight=min(own.weight, highest.get(own.name, 0.0))) for own in case.observations]
    return Reweighted(lowered, covariance.files, correlated=not matrices.is_diagonal(matrix))


def forecasts(case: Case) -> set[str]:
    """The observations that the option ``forecasts`` names."""
    option = case.options.get("forecasts")
    if option is None:
        return set()
    for name in sorted(set(option.names()) - {own.name for own in case.observations}):
        raise option.error(f"names {name[:200]!r}, which is not an observation")
    return set(option.names())


def target(case: Case) -> float | None:
    """PHIMLIM, the misfit that counts as a fit, if the case is one of regularization."""
    if not case.options.word("pestmode").startswith("reg"):
        return None
    limit = case.options.number("phimlim", 0)
    return limit if limit > 0 else None


def in_order(observations: Sequence[Observation], labels: Sequence[str]) -> list[Observation | None]:
    """The observation behind each of a journal's `labels`, if it is still there, in any group."""
    by_name = {own.name: own for own in observations}
    return [by_name.get(output_labels.split(label).key) for label in labels]


def as_data(
    observations: Sequence[Observation], labels: Sequence[str], forecast: set[str], fit: float | None
) -> Observations | None:
    """An entry for each of the `labels`, or None if nothing is measured.

    An error is one over a weight. Neither a weight of zero nor regularization makes a measurement.
    """
    values = np.full(len(labels), math.nan)
    sigma = np.full(len(labels), math.nan)
    groups = [output_labels.split(label).group for label in labels]
    for i, own in enumerate(in_order(observations, labels)):
        if own is None:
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
