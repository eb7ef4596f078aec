"""Draws from a posterior, and the figures that follow from them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from ..calibration.errors import ErrorModel, untransformed
from ..calibration.fit import CALIBRATION, VALIDATION
from ..problem import checks
from ..problem.space import Space
from ..storage.archive import Archive
from .conclusion import StoredDraws
from .cube_prior import cube_prior

_NOISY_DRAWS = 4000  # draws with errors added, of which a band is the quantiles
_CHUNK = 500  # entries whose noisy draws are in memory at once
_FEWEST_PRIOR_RUNS = 16  # from which the prior's quantiles of a forecast are given
_MOST_CORRELATED = 1000  # parameters, the most narrowed, among which correlations are sought
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread over the unit interval as evenly as any


class ParameterInterval(NamedTuple):
    """A variable's interval, and the prior's: NaN for an unbounded variable without a `Prior`.

    `narrowed` is the share of the prior's width that has gone.
    """

    name: str
    low: float
    median: float
    high: float
    prior_low: float
    prior_high: float
    narrowed: float


class ForecastInterval(NamedTuple):
    """An output's interval without errors of measurement, and the prior's: NaN if too few runs tell that."""

    name: str
    low: float
    median: float
    high: float
    prior_low: float
    prior_high: float


class Coverage(NamedTuple):
    """How a band holds the `n` observations of a group in the period "calibration" or "validation".

    `inside` is their share within it, and `width` is its mean width over their standard deviation. Of the 95%
    band, these are SWAT-CUP's p-factor and r-factor.
    """

    group: str
    period: str
    n: int
    inside: float
    width: float


class DrawsData:
    """The part of `Draws` that summaries and plots are made of."""

    def __init__(self, archive: Archive, sample: StoredDraws) -> None:
        assert archive.observations is not None
        self.X = sample.X
        self.outputs = sample.outputs
        self.observations = archive.observations
        self.errors = ErrorModel.described(self.observations, sample.errors)
        self.space = archive.space
        self.names = replace(archive.names, outputs=archive.output_labels).completed(variables=self.space.dim)
        labels = self.observations.labels or archive.output_labels
        self.labels = tuple(labels or (f"y{entry}" for entry in range(len(self.observations))))
        self.sampler = sample.sampler
        self.n_evals = sample.n_evals
        self.n_later = archive.n_finished - sample.n_evals
        self.n_failed = len(archive.failed())
        self.stop_reason = archive.stop_reason
        self.reliable = not sample.doubts
        self.reason = " ".join(sample.doubts) or sample.checked
        self._calibration = archive.calibration
        outcomes = [archive.points[id].outcome for id in sample.prior_runs]
        self._prior_outputs = [
            outcome.outputs
            for outcome in outcomes
            if outcome and outcome.outputs is not None and len(outcome.outputs) == archive.n_outputs
        ]

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_knowledge" in state:  # pickled by an earlier release
            state["_calibration"] = state.pop("_knowledge")
        vars(self).update(state)

    @property
    def has_flat_prior(self) -> Array:
        """Mask of the variables whose prior is flat between bounds that only mean "no limit"."""
        return self.space.loose & (self._calibration.prior is None)

    @property
    def _prior_space(self) -> Space:
        return self.space.widest() if self._calibration.prior is None else self.space

    def verdict(self) -> str:
        """Whether the draws can be trusted, and why."""
        word = "reliable" if self.reliable else "NOT RELIABLE"
        later = f" They do not use the {self.n_later:,} later runs." if self.n_later > 0 else ""
        return f"The {len(self.X):,} draws from {self.n_evals:,} runs are {word}. {self.reason}{later}"

    def band(self, level: float = 0.9, noise: bool = True) -> Array:
        """Two rows, low and high: where a new measurement of each output will fall, with the chance `level`.

        With ``noise=False``, it is where the output itself lies. An output has no noise if it has no
        ``sigma``, and its group has no estimated errors.
        """
        ends = band_ends(level)
        if not checks.flag("noise", noise):
            return np.quantile(self.outputs, ends, axis=0)
        transformed = self.observations.transformed(self.outputs)
        deviations = self.errors.deviations(transformed)
        rows = np.arange(_NOISY_DRAWS) % len(self.X)
        levels = (np.argsort(np.arange(_NOISY_DRAWS) * _GOLDEN % 1).argsort() + 0.5) / _NOISY_DRAWS
        band = np.empty((2, transformed.shape[1]))
        for start in range(0, transformed.shape[1], _CHUNK):
            entries = slice(start, start + _CHUNK)
            errors = deviations[rows, entries] * self.errors.standard_errors(levels, entries)
            band[:, entries] = np.quantile(transformed[rows, entries] + errors, ends, axis=0)
        band = untransformed(self.observations, band)
        band = np.maximum(band, self.errors.floors(self.outputs))
        return np.where(np.isnan(band), np.quantile(self.outputs, ends, axis=0), band)  # no logarithm

    def prior_draws(self) -> Array:
        """As many points of the prior as there are draws, within the known constraints where it can.

        An unbounded variable without a `Prior` has no such points, and gets NaN.
        """
        return np.where(self._lacks_prior, np.nan, self._prior_draws)

    @property
    def _lacks_prior(self) -> Array:
        return self.has_flat_prior & self.space.unbounded

    @cached_property
    def _prior_draws(self) -> Array:
        rng = np.random.default_rng(0)
        space = self._prior_space
        X = space.from_unit(cube_prior(self._calibration, space).design(len(self.X), rng))
        if space.region is None:
            return X
        allowed = space.region.allows(X)
        return X[allowed] if allowed.sum() >= _FEWEST_PRIOR_RUNS else X

    def parameters(self, level: float = 0.9) -> list[ParameterInterval]:
        """An interval for each variable that is not fixed. Widths are compared on the search's scale."""
        ends = band_ends(level)
        space = self._prior_space
        free = space.free
        low, median, high = np.quantile(
            self.X[:, free], [ends[0], 0.5, ends[1]], axis=0, method="inverted_cdf"
        )
        prior = cube_prior(self._calibration, space)
        prior_ends = prior.points(np.repeat(ndtri(ends)[:, None], len(free), axis=1))
        if space.region is not None:
            prior_ends = np.quantile(space.to_unit(self._prior_draws), ends, axis=0)
        prior_low, prior_high = space.from_unit(prior_ends)[:, free]
        widths = np.ptp(np.quantile(space.to_unit(self.X), ends, axis=0), axis=0)
        narrowed = 1 - widths / np.maximum(np.ptp(prior_ends, axis=0), np.finfo(float).tiny)
        lacks_prior = self._lacks_prior[free]
        prior_low[lacks_prior] = prior_high[lacks_prior] = np.nan
        narrowed[lacks_prior] = 1
        rows = np.column_stack([low, median, high, prior_low, prior_high, narrowed]).tolist()
        return [ParameterInterval(self.names.variables[j], *row) for j, row in zip(free, rows)]

    def forecasts(self, level: float = 0.9) -> list[ForecastInterval]:
        """An interval for each output that the observations mark as a forecast."""
        ends = band_ends(level)
        entries = np.flatnonzero(self.observations.forecast)
        posterior = np.quantile(self.outputs[:, entries], [ends[0], 0.5, ends[1]], axis=0)
        prior = np.full((2, len(entries)), np.nan)
        if len(self._prior_outputs) >= _FEWEST_PRIOR_RUNS:
            prior = np.quantile(self.observations.simulated(self._prior_outputs)[:, entries], ends, axis=0)
        rows = np.vstack([posterior, prior]).T.tolist()
        return [ForecastInterval(self.labels[entry], *row) for entry, row in zip(entries, rows)]

    def most_narrowed(self, count: int) -> list[int]:
        """The indices of the free variables; of more than `count`, those that the data have narrowed most."""
        free = self.space.free
        if len(free) <= count:
            return free.tolist()
        narrowed = np.array([parameter.narrowed for parameter in self.parameters()])
        return free[np.argsort(-narrowed, kind="stable")[:count]].tolist()

    def correlations(self, count: int = 5) -> list[tuple[str, str, float]]:
        """The `count` pairs of variables that correlate most in the draws, on the search's scale."""
        U = self.space.spanning(self.X).to_unit(self.X)
        columns = np.flatnonzero(np.isin(self.space.free, self.most_narrowed(_MOST_CORRELATED)))
        columns = columns[np.ptp(U[:, columns], axis=0) > 0]
        if len(columns) < 2:
            return []
        first, second = np.triu_indices(len(columns), 1)
        values = np.corrcoef(U[:, columns].T)[first, second]
        names = [self.names.variables[j] for j in self.space.free[columns]]
        strongest = np.argsort(-np.abs(values))[: checks.integer("count", count)]
        return [(names[first[pair]], names[second[pair]], float(values[pair])) for pair in strongest]

    def coverage(self, level: float = 0.9) -> list[Coverage]:
        """How the band holds each group's observations, apart for calibration and validation."""
        data = self.observations
        low, high = self.band(level)
        found = []
        for period, mask in ((CALIBRATION, data.fitted), (VALIDATION, data.withheld)):
            mask = mask & (data.side == 0) & np.isfinite(low)
            for group in dict.fromkeys(data.group[mask].tolist()):
                own = mask & (data.group == group)
                values = data.values[own]
                inside = float(np.mean((low[own] <= values) & (values <= high[own])))
                width = float(np.mean(high[own] - low[own]) / (values.std() or np.nan))
                found.append(Coverage(group, period, len(values), inside, width))
        return found


def band_ends(level: float) -> Array:
    """The two quantiles between which the share `level` lies."""
    if not 0 < checks.probability("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.9 does; got {level}")
    return np.array([1 - level, 1 + level]) / 2
