"""What was measured of a simulator's outputs, and how well."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..problem import checks

TRANSFORMS = ("sqrt", "log")
#: The name of the only group, where the user has named none.
ONE_GROUP = "misfit"
#: The values of `Observations.side`: the simulation should equal, not exceed, or not fall below the value.
EQUAL, AT_MOST, AT_LEAST = 0, 1, -1


class Observations:
    """The measurements that a simulator's outputs are held against, an entry for each output.

    Every argument but `target` is one value for all entries, or a value for each.

    Parameters
    ----------
    values : array_like
        NaN or a mask marks an output without an observation, such as a forecast.
    sigma : float or array_like, optional
        The standard deviation of the errors, after any `transform`. None or NaN means that it is unknown.
    group : array_like, optional
        The group of each entry, such as its well. Named groups keep the order in which they first appear,
        and numbered ones are sorted.
    transform : "sqrt" or "log", optional
        Compare the roots or the natural logarithms of the values.
    labels : list of str, optional
        What the outputs are called.
    withheld : array_like of bool, optional
        The observations that are kept for validation. They are reported on, and never fitted.
    side : array_like of int, optional
        1 where the value is only an upper limit, -1 where it is only a lower one, and 0 elsewhere.
    forecast : array_like of bool, optional
        The outputs that summaries report as forecasts; by default those without an observation.
    target : float, optional
        The sum of all misfits that counts as a fit; by default what errors of size `sigma` would leave.

    Examples
    --------
    >>> data = Observations([1.0, 2.0, 5.0, np.nan], sigma=0.5, group=["head", "head", "flow", "flow"])
    >>> data.groups, data.misfits([2.0, 2.0, 4.5, 9.0]).tolist()
    (('head', 'flow'), [4.0, 1.0])
    """

    def __init__(
        self,
        values: ArrayLike,
        sigma: ArrayLike | None = None,
        group: ArrayLike | None = None,
        transform: str | Sequence[str | None] | None = None,
        *,
        labels: Sequence[str] | None = None,
        withheld: ArrayLike | None = None,
        side: ArrayLike | None = None,
        forecast: ArrayLike | None = None,
        target: float | None = None,
    ) -> None:
        self.values = _checked_values(values)
        #: Mask of the entries that have an observation.
        self.measured = ~np.isnan(self.values)
        self.sigma = _with_gaps("sigma", self._each("sigma", sigma, np.nan))
        self._group_as_given = self._each("group", group, ONE_GROUP)
        self.group = self._group_as_given.astype(str)
        self.transform = np.array([name or "" for name in self._each("transform", transform, "")], dtype=str)
        self.labels = None if labels is None else checks.names("labels", self._each("labels", labels, ""))
        self.withheld = self._mask("withheld", withheld, False) & self.measured
        self.side = self._each("side", side, EQUAL)
        self.forecast = self._mask("forecast", forecast, ~self.measured)
        self.target = checks.optional(checks.positive, "target", target)
        #: Mask of the entries that count in the misfits.
        self.fitted = self.measured & ~self.withheld
        self._check_entries()

    def _each(self, name: str, given: Any, default: Any) -> Array:
        entries = np.asanyarray(default if given is None else given)
        if entries.ndim == 0:
            return np.full(len(self), entries)
        if entries.shape != self.values.shape:
            raise ValueError(
                f"{name} must be one value, or one for each of the {len(self)} values; "
                f"got shape {entries.shape}"
            )
        return entries.copy()

    def _mask(self, name: str, given: Any, default: Any) -> Array:
        mask = self._each(name, given, default)
        if mask.dtype != bool:
            raise TypeError(f"{name} must be True or False for each value, got {reprlib.repr(given)}")
        return mask

    def _check_entries(self) -> None:
        for name in set(self.transform.tolist()) - {""}:
            checks.choice("transform", name, TRANSFORMS)
        faults = {
            "values must be finite, or NaN for a gap": np.isinf(self.values),
            "sigma must be above zero and finite, or NaN if it is unknown": self.measured
            & ((self.sigma <= 0) | np.isinf(self.sigma)),
            "side must be -1, 0 or 1": ~np.isin(self.side, (EQUAL, AT_MOST, AT_LEAST)),
            "values must be above zero for a logarithm": (self.transform == "log") & (self.values <= 0),
            "values must not be negative for a root": (self.transform == "sqrt") & (self.values < 0),
        }
        for rule, broken in faults.items():
            if broken.any():
                raise ValueError(f"{rule}; entry {broken.argmax()} is not")

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Observations: {self.fitted.sum()} fitted of {len(self)}, in {len(self.groups)} groups>"

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The groups that have a fitted observation."""
        given = self._group_as_given[self.fitted]
        if given.dtype.kind in "biuf":
            given = np.unique(given)
        return tuple(dict.fromkeys(given.astype(str).tolist()))

    @property
    def errors_known(self) -> bool:
        """Whether every fitted observation has a `sigma`."""
        return bool(self.fitted.any() and not np.isnan(self.sigma[self.fitted]).any())

    def simulated(self, outputs: ArrayLike) -> Array:
        """What each entry is held against, for one run's `outputs` or for a row of them per run."""
        outputs = np.asarray(outputs, dtype=float)
        if outputs.shape[-1:] != self.values.shape:
            raise ValueError(f"expected {len(self)} outputs, got shape {outputs.shape}")
        return outputs

    def transformed(self, values: Array) -> Array:
        """`values`, a column for each entry, on the scale of the errors.

        A root keeps the sign of a negative value. The logarithm of one is NaN.
        """
        rooted, logged = self._transformed_entries
        if not len(rooted) + len(logged):
            return values
        values = values.copy()
        values[..., rooted] = np.copysign(np.sqrt(np.abs(values[..., rooted])), values[..., rooted])
        with np.errstate(invalid="ignore", divide="ignore"):
            values[..., logged] = np.log(values[..., logged])
        return values

    def residuals(self, outputs: ArrayLike) -> Array:
        """Simulated less observed for the `fitted` entries, in units of `sigma` where that is known.

        A limit that is kept has a residual of zero.
        """
        places, observed, weights = self._fitted_entries
        residuals = (self.transformed(self.simulated(outputs))[..., places] - observed) * weights
        if self._has_limits:
            residuals[residuals * self.side[places] < 0] = 0
        return residuals

    def misfits(self, outputs: ArrayLike) -> Array:
        """The sum of squared `residuals` of each of the `groups`."""
        return self.residuals(outputs) ** 2 @ self._membership

    @cached_property
    def _transformed_entries(self) -> tuple[Array, Array]:
        return np.flatnonzero(self.transform == "sqrt"), np.flatnonzero(self.transform == "log")

    @cached_property
    def _fitted_entries(self) -> tuple[Array, Array, Array]:
        """Their places, their transformed values and their weights."""
        places = np.flatnonzero(self.fitted)
        return places, self.transformed(self.values)[places], 1 / np.nan_to_num(self.sigma[places], nan=1)

    @cached_property
    def _has_limits(self) -> bool:
        return bool(self.side.any())

    @cached_property
    def _membership(self) -> Array:
        return (self.group[self.fitted, None] == np.array(self.groups, dtype=str)).astype(float)

    def describe(self) -> dict[str, Any]:
        """The arguments that make these observations, as JSON takes them."""
        return {
            "values": _listed(self.values),
            "sigma": _shortened(_listed(self.sigma)),
            "group": _shortened(_listed(self._group_as_given)),
            "transform": _shortened([name or None for name in self.transform.tolist()]),
            "labels": self.labels and list(self.labels),
            "withheld": _shortened(self.withheld.tolist()),
            "side": _shortened(self.side.tolist()),
            "forecast": None if (self.forecast != self.measured).all() else self.forecast.tolist(),
            "target": self.target,
        }


def _with_gaps(name: str, given: Any) -> Array:
    """A float array, in which what is masked is NaN."""
    if np.ma.isMaskedArray(given):
        given = given.astype(float).filled(np.nan)
    return checks.array(name, given, "numbers")


def _checked_values(given: Any) -> Array:
    values = _with_gaps("values", given)
    if values.ndim != 1 or not 1 <= len(values) <= checks.MAX_OUTPUTS:
        raise ValueError(
            f"values must be a number for each of 1 to {checks.MAX_OUTPUTS:,} outputs, "
            f"got shape {values.shape}"
        )
    return values


def _listed(entries: Array) -> list[Any]:
    if entries.dtype.kind not in "biuf":
        return entries.astype(str).tolist()
    return [entry if math.isfinite(entry) else None for entry in entries.tolist()]


def _shortened(entries: list[Any]) -> Any:
    """The one value that all `entries` have, or else all of them."""
    return entries[0] if entries.count(entries[0]) == len(entries) else entries
