"""The bounds and the first guess that the author of a spotpy setup meant.

Where a parameter is given no `minbound`, `maxbound` or `optguess`, spotpy fills in an estimate from 100,000
random draws, and keeps no record of having done so. Those estimates differ from run to run, so they are
recognized here, and replaced by the distribution's own values.
"""

from __future__ import annotations

import sys
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array

_TAIL = 0.001  # of a distribution without an end, which is left out
_DIGITS = 4  # to which spotpy rounds an estimate
_ZERO_BELOW = 1e-12  # spotpy makes any smaller estimate the integer 0
_NEGLIGIBLE = 1e-8  # a probability of one draw, at which not even 100,000 draws are likely to have such a one
#: The quantiles between which the least, the median and the greatest of spotpy's draws all but surely lie.
_LEAST = (1e-14, 3e-4)
_MEDIAN = (0.49, 0.51)
_GREATEST = (1 - 3e-4, 1 - 1e-14)

_BOUNDED = ("Uniform", "Triangular")
_DISTRIBUTIONS = {
    "Uniform": lambda low, high: stats.uniform(low, high - low),
    "Triangular": lambda left, mode, right: stats.triang((mode - left) / (right - left), left, right - left),
    "Normal": stats.norm,
    "logNormal": lambda mean, sigma: stats.lognorm(sigma, scale=np.exp(mean)),
    "Chisquare": stats.chi2,
    "Exponential": lambda scale: stats.expon(scale=scale),
    "Gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "Wald": lambda mean, scale: stats.invgauss(mean / scale, scale=scale),
    "Weibull": stats.weibull_min,
}


@dataclass(frozen=True)
class SpotpyParameter:
    """`start` is the author's guess if the parameter is `guessed`, and else a central value."""

    low: float
    high: float
    start: float
    guessed: bool = False


def parameters_of(setup: Any) -> tuple[Array, list[SpotpyParameter]]:
    """spotpy's table of the setup's parameters, and what each row means."""
    table, objects = _table_and_objects(setup)
    if len(table) == 0:
        raise ValueError("the spotpy setup has no parameters")
    if len(objects) != len(table):
        return table, [_from_row(row) for row in table]
    return table, [_from_object(row, given) for row, given in zip(table, objects)]


def _table_and_objects(setup: Any) -> tuple[Array, list[Any]]:
    """A setup may make its parameters on the fly, so they are picked up as spotpy asks each for its row."""
    from spotpy import parameter

    objects = []

    def note(frame: Any, event: str, _: Any) -> None:
        if event == "call" and frame.f_code.co_name == "astuple":
            objects.append(frame.f_locals["self"])

    profiler = sys.getprofile()
    sys.setprofile(note)
    try:
        table = parameter.get_parameters_array(setup)
    finally:
        sys.setprofile(profiler if callable(profiler) else None)
    return table, objects


def _from_row(row: Any) -> SpotpyParameter:
    """Without the distribution, spotpy's estimates are all that there is."""
    low, high = float(row["minbound"]), float(row["maxbound"])
    if low == high == 0 and row["random"] != 0:
        raise ValueError(
            f"spotpy has rounded both bounds of {row['name']} to 0; give it minbound and maxbound"
        )
    return SpotpyParameter(low, high, (low + high) / 2)


def _from_object(row: Any, given: Any) -> SpotpyParameter:
    kind = given.rndfunctype
    if kind == "List":
        raise ValueError(
            f"spotpy's List parameter {row['name']} is not supported; give it a range, and levels"
        )
    if kind == "Constant":
        return _from_row(row)
    if kind not in _DISTRIBUTIONS:
        estimated = _from_row(row)
        if type(given.optguess) is float:  # which no estimate is
            return SpotpyParameter(estimated.low, estimated.high, given.optguess, guessed=True)
        return estimated
    if kind in _BOUNDED and given.rndargs[0] == given.rndargs[-1]:
        return SpotpyParameter(given.rndargs[0], given.rndargs[0], given.rndargs[0])

    arguments = sorted(given.rndargs) if kind == "Uniform" else given.rndargs  # NumPy takes them swapped too
    distribution = _DISTRIBUTIONS[kind](*arguments)
    ends = (arguments[0], arguments[-1]) if kind in _BOUNDED else distribution.ppf([_TAIL, 1 - _TAIL])
    low = ends[0] if _is_estimate(given.minbound, distribution, _LEAST) else given.minbound
    high = given.maxbound
    if _is_estimate(high, distribution, _GREATEST):
        high = ends[1]
        if kind not in _BOUNDED:
            warnings.warn(
                f"{row['name']} has no bounds, so all but {_TAIL:.1%} of each tail is searched", stacklevel=2
            )
    if _is_estimate(given.optguess, distribution, _MEDIAN):
        return SpotpyParameter(low, high, float(np.clip(distribution.median(), low, high)))
    start = float(np.clip(given.optguess, low, high))
    if start != given.optguess:
        warnings.warn(
            f"the optguess of {row['name']} lies outside its bounds, so {start} is tried", stacklevel=2
        )
    return SpotpyParameter(low, high, start, guessed=True)


def _is_estimate(value: Any, distribution: Any, quantiles: tuple[float, float]) -> bool:
    """Whether spotpy may have got `value` by rounding a draw that lies between these `quantiles`."""
    if type(value) is int and value == 0:
        rounding = _ZERO_BELOW
        if distribution.cdf(rounding) - distribution.cdf(-rounding) < _NEGLIGIBLE:
            return False
    elif isinstance(value, np.float64) and value != 0:
        rounding = abs(float(value)) * 10.0 ** (1 - _DIGITS) / 2
        if not np.isclose(value, float(f"{value:.{_DIGITS}g}"), rtol=1e-12, atol=0):
            return False
    else:
        return False
    first, last = distribution.ppf(quantiles)
    return bool(first - rounding <= value <= last + rounding)
