"""Metrics as a study asks for them: of some observations of some gauges, as functions of a run's outputs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from . import metrics
from .gauges import Gauge
from .key_texts import listed
from .lining_up import Lining, Mismatch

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


@dataclass(frozen=True)
class Comparison:
    """The scale on which values are compared: after a `transform`, and in units of `sigma`."""

    transform: str | None = None
    offset: float = 0.0
    sigma: Array | None = None

    def __call__(self, values: Array) -> Array:
        if self.transform:
            with np.errstate(invalid="ignore", divide="ignore"):
                values = np.sqrt(values) if self.transform == "sqrt" else np.log(values + self.offset)
        return values if self.sigma is None else values / self.sigma


class Pairs:
    """Some observations of a gauge on a `scale`, and the way from a run's outputs to their counterparts."""

    def __init__(self, gauge: Gauge, rows: Array, lining: Lining, scale: Comparison) -> None:
        self._scale = scale
        self.observed = scale(gauge.values[rows])
        places = lining.places[rows]
        # The search scores hundreds of predicted series for each real one, so this takes the quickest way.
        self._weights = lining.weights[rows] if (places < 0).any() else None
        self._places: Any = slice(places[0], places[-1] + 1) if (np.diff(places) == 1).all() else places

    def simulated(self, outputs: Array) -> Array:
        """The counterparts, on the same scale."""
        return self._scale(outputs[self._places] if self._weights is None else self._weights @ outputs)


@dataclass(frozen=True)
class Fit:
    """A `metric` over the `pairs` of one or more series, as a function of a point and its outputs."""

    metric: Metric
    pairs: Sequence[Pairs]
    combination: str

    def __call__(self, x: Array, outputs: Array) -> float:
        if len(self.pairs) == 1:
            return self.metric.function(self.pairs[0].simulated(outputs), self.pairs[0].observed)
        simulated = [pairs.simulated(outputs) for pairs in self.pairs]
        observed = [pairs.observed for pairs in self.pairs]
        if self.combination == "pooled":
            return self.metric.function(np.concatenate(simulated), np.concatenate(observed))
        values = np.array(list(map(self.metric.function, simulated, observed)))
        if self.combination == "mean":
            return float(values.mean())
        return float(values.min() if self.metric.maximized else values.max())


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
            self._check(selection, selection.fitted)
            for mask in (selection.fitted, selection.validating):
                rows = np.flatnonzero(mask)
                scaled = self._scale(selection, rows)(selection.gauge.values[rows])
                if len(low := rows[~np.isfinite(scaled)]):
                    raise ValueError(
                        f"{self.where}: the observations are too low for a {self.transform} at "
                        f"{listed(selection.gauge.keys.take(low))}"
                    )

    def _check(self, selection: Selection, mask: Array) -> None:
        gauge = selection.gauge
        needs_spread = METRICS[self.name].needs_spread and (
            self.combination != "pooled" or len(self.selections) == 1
        )
        if not mask.any() or (needs_spread and np.ptp(gauge.values[mask]) == 0):
            has = listed(gauge.keys.take(np.flatnonzero(gauge.measured))) or "none"
            raise Mismatch(f"{self.where} has no observations, or none that differ; {gauge.name} has {has}")

    def _scale(self, selection: Selection, rows: Array) -> Comparison:
        gauge = selection.gauge
        if self.name == MISFIT:
            return Comparison(gauge.transform, sigma=np.nan_to_num(gauge.sigma[rows], nan=1))
        return Comparison(self.transform, _LOG_OFFSET * gauge.values[selection.fitted].mean())

    def fit(self, linings: Mapping[str, Lining]) -> Fit:
        """The function that the search sees, given the lining of each gauge with all outputs."""
        masks = [s.fitted & linings[s.gauge.name].matched for s in self.selections]
        for selection, mask in zip(self.selections, masks):
            self._check(selection, mask)
        return self._over(masks, linings)

    def validation(self, linings: Mapping[str, Lining]) -> Fit | None:
        """The same over the validation periods, if there are any."""
        fit = self._over([s.validating & linings[s.gauge.name].matched for s in self.selections], linings)
        return fit if fit.pairs else None

    def _over(self, masks: list[Array], linings: Mapping[str, Lining]) -> Fit:
        pairs = [
            Pairs(selection.gauge, rows, linings[selection.gauge.name], self._scale(selection, rows))
            for selection, rows in zip(self.selections, map(np.flatnonzero, masks))
            if len(rows)
        ]
        return Fit(METRICS[self.name], pairs, self.combination)
