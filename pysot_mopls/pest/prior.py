"""A case's prior, as PEST++ reads it: from ``parcov``, or else from standard deviations and bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..calibration.priors import Prior
from ..files.text import within
from . import matrices
from .control import Case
from .parameters import Parameter

_SIGMA_RANGE = 4.0  # PEST++'s default: the bounds are this many standard deviations apart
#: For the prior's spread, an endless bound lies so far out as control files usually write "no limit".
_NO_LIMIT = 1e10
_ENDLESS = 1e100  # from here on, a square would soon overflow


class Searched(NamedTuple):
    """A `parameter` as a variable of a study, whose bounds and scale may differ from the control file's."""

    parameter: Parameter
    low: float
    high: float
    log: bool

    @property
    def first_guess(self) -> float:
        """Its initial value, or the bound that is nearest to that."""
        return min(max(self.parameter.value, self.low), self.high)


def is_stated(case: Case) -> bool:
    """Whether the modeller has said something about the prior, beyond giving bounds."""
    options = case.options
    return (
        options.get("parcov") is not None
        or options.get("par_sigma_range") is not None
        or options.number("ies_reg_factor", 0) != 0
        or options.word("glm_normal_form") == "prior"
        or any(_stated_deviation(parameter) for parameter in case.adjustable)
    )


def read(case: Case, variables: Sequence[Searched]) -> tuple[Prior, list[Path]]:
    """The prior of the `variables`, and its files. If they are independent, their groups guide the search."""
    groups = [variable.parameter.group for variable in variables]
    covariance = case.covariance("parcov", [parameter.name.lower() for parameter in case.adjustable])
    if covariance is None:
        return Prior(_deviations(case, variables), group=groups, correlation=0), []
    rescale = sparse.diags([_change_of_scale(variable) for variable in variables])
    matrix = rescale @ covariance.of([variable.parameter.name.lower() for variable in variables]) @ rescale
    if matrices.is_diagonal(matrix):
        return Prior(np.sqrt(matrix.diagonal()), group=groups, correlation=0), covariance.files
    with within(f"{covariance.files[0]}, the case's parcov"):
        return Prior(covariance=matrix), covariance.files


def _stated_deviation(parameter: Parameter) -> float:
    """That of its table's column, or zero if it has none."""
    return max(parameter.entry.number("standard_deviation", 0), 0)


def _deviations(case: Case, variables: Sequence[Searched]) -> list[float]:
    sigma_range = case.options.number("par_sigma_range", _SIGMA_RANGE)
    if sigma_range <= 0:
        raise ValueError(f"{case.path}: par_sigma_range must be above zero, got {sigma_range:g}")
    bounds = case.bounds()
    deviations = []
    for variable in variables:
        parameter, low, high, log = variable
        if stated := _stated_deviation(parameter):
            deviations.append(stated * _change_of_scale(variable))
            continue
        if (low, high) == bounds[parameter.name.lower()] and log == (parameter.kind == "log"):
            low, high = parameter.low, parameter.high  # ties may narrow the search, but not the prior
        far = _NO_LIMIT * max(abs(variable.first_guess), 1)
        low, high = (math.copysign(far, end) if abs(end) >= _ENDLESS else end for end in (low, high))
        width = math.log10(high) - math.log10(low) if log else high - low
        deviations.append(width / sigma_range)
    return deviations


def _change_of_scale(variable: Searched) -> float:
    """What turns a small deviation on the control file's scale into one on the study's."""
    if variable.log == (variable.parameter.kind == "log"):
        return 1.0
    slope = variable.first_guess * math.log(10)  # of a value against its logarithm
    return 1 / slope if variable.log else slope
