"""Metrics as a study asks for them: of some observations of some gauges, as functions of a run's outputs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..files.keys import listed
from . import metrics
from .gauges import Gauge
from .lining_up import Mismatch
from .pairs import Pairs, transformed

#: Gives the pairs of those observations of a gauge, in a mask of its rows, that the outputs cover.
PairsOf = Callable[[Gauge, Array], Pairs]

#: The sum of squared residuals in units of sigma, as `Observations` has it.
MISFIT = "misfit"
#: Ways to make one value of several series: the mean or the worst of theirs, or that of all pairs together.
COMBINATIONS = ("mean", "worst", "pooled")
_LOG_OFFSET = 0.01  # of the observed mean, added before a logarithm so that a dry day has one


def _correlation(simulated: Array, observed: Array) -> float:
    return metrics.kge_parts(simulated, observed)[0]


def _error_of_spread(simulated: Array, observed: Array) -> float:
    return abs(1 - metrics.kge_parts(simulated, observed)[1])


def _error_of_mean(simulated: Array, observed: Array) -> float:
    return abs(1 - metrics.kge_parts(simulated, observed)[2])


def _size_of_bias(simulated: Array, observed: Array) -> float:
    return abs(metrics.bias(simulated, observed))


def _size_of_percent_bias(simulated: Array, observed: Array) -> float:
    return abs(metrics.pbias(simulated, observed))


class Metric(NamedTuple):
    """A function of simulated and observed values, and how to treat it."""

    function: Callable[[Array, Array], float]
    maximized: bool = False
    needs_spread: bool = False
    combination: str = "mean"


METRICS = {
    "nse": Metric(metrics.nse, maximized=True, needs_spread=True),
    "kge": Metric(metrics.kge, maximized=True, needs_spread=True),
    "kge_2012": Metric(metrics.kge_2012, maximized=True, needs_spread=True),
    "kge_r": Metric(_correlation, maximized=True, needs_spread=True),
    "kge_alpha": Metric(_error_of_spread, needs_spread=True),
    "kge_beta": Metric(_error_of_mean, needs_spread=True),
    "rmse": Metric(metrics.rmse),
    "mae": Metric(metrics.mae),
    "sse": Metric(metrics.sse, combination="pooled"),
    "bias": Metric(_size_of_bias),
    "pbias": Metric(_size_of_percent_bias),
    MISFIT: Metric(metrics.sse, combination="pooled"),
}


class Compared:
    """Some `pairs` on the scale of a criterion's `transform`. Before a logarithm, an `offset` is added."""

    def __init__(self, pairs: Pairs, transform: str | None, offset: float) -> None:
        self.pairs = pairs
        self._transform = transform
        self._offset = offset if transform == "log" else 0.0
        self.observed = self._on_scale(pairs.observed)

    def _on_scale(self, values: Array) -> Array:
        return transformed(values + self._offset, self._transform) if self._transform else values

    def simulated(self, outputs: Array) -> Array:
        """The counterparts, on the same scale."""
        return self._on_scale(self.pairs.simulated(outputs))


@dataclass(frozen=True)
class Fit:
    """The metric `name` over one or more `series`, as a function of a point and its outputs."""

    name: str
    series: Sequence[Compared]
    combination: str

    def __call__(self, x: Array, outputs: Array) -> float:
        metric = METRICS[self.name]
        if self.name == MISFIT:
            values = [float(own.pairs.misfit(outputs)) for own in self.series]
        elif self.combination == "pooled" and len(self.series) > 1:
            simulated = np.concatenate([own.simulated(outputs) for own in self.series])
            values = [metric.function(simulated, np.concatenate([own.observed for own in self.series]))]
        else:
            values = [metric.function(own.simulated(outputs), own.observed) for own in self.series]
        if len(values) == 1:
            return float(values[0])
        if self.combination == "worst":
            return float(np.min(values) if metric.maximized else np.max(values))
        return sum(values) / len(values) if self.combination == "mean" else sum(values)


class Selection(NamedTuple):
    """Masks of the observations of a `gauge` in a criterion's `period`, and in its range of values."""

    gauge: Gauge
    period: Array
    in_range: Array

    @property
    def fitted(self) -> Array:
        """Mask of the observations that the search sees."""
        return self.period & self.in_range & ~self.gauge.withheld

    @property
    def validating(self) -> Array:
        """Mask of the observations that are only reported on."""
        return self.in_range & self.gauge.withheld


@dataclass(frozen=True)
class Criterion:
    """The metric `name` over some `selections`. `where` names it in messages."""

    where: str
    name: str
    selections: Sequence[Selection]
    transform: str | None
    combination: str

    def __post_init__(self) -> None:
        for selection in self.selections:
            gauge = selection.gauge
            self._check(gauge, gauge.values[selection.fitted])
            lowest = {"sqrt": 0.0, "log": np.nextafter(-self._offset(selection), np.inf)}.get(
                self.transform or ""
            )
            if (
                lowest is not None
                and (low := (selection.fitted | selection.validating) & (gauge.values < lowest)).any()
            ):
                raise ValueError(
                    f"{self.where}: the observations are too low for a {self.transform} "
                    f"at {listed(gauge.keys[low])}"
                )

    def _check(self, gauge: Gauge, values: Array) -> None:
        is_pooled = self.combination == "pooled" and len(self.selections) > 1
        if not len(values) or (METRICS[self.name].needs_spread and not is_pooled and np.ptp(values) == 0):
            has = listed(gauge.keys[gauge.measured]) or "none"
            raise Mismatch(f"{self.where} has no observations, or none that differ; {gauge.name} has {has}")

    @staticmethod
    def _offset(selection: Selection) -> float:
        return _LOG_OFFSET * selection.gauge.values[selection.fitted].mean()

    def fit(self, pairs_of: PairsOf) -> Fit:
        """The function that the search sees."""
        series = [self._compared(own, pairs_of(own.gauge, own.fitted)) for own in self.selections]
        for selection, compared in zip(self.selections, series):
            self._check(selection.gauge, compared.observed)
        return Fit(self.name, series, self.combination)

    def validation(self, pairs_of: PairsOf) -> Fit | None:
        """The same over the validation periods, if there are any."""
        series = [self._compared(own, pairs_of(own.gauge, own.validating)) for own in self.selections]
        series = [compared for compared in series if len(compared.observed)]
        return Fit(self.name, series, self.combination) if series else None

    def _compared(self, selection: Selection, pairs: Pairs) -> Compared:
        return Compared(pairs, self.transform, self._offset(selection))
