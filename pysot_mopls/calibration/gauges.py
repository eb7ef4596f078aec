"""A gauge: one series of a study, with its observations and the place of its simulation in a run's files."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..files.keys import are_dated, are_numbers, as_years, listed, starts
from ..files.sources import SeriesSource
from .lining_up import TimeBasis

#: An end of a period: a day, a time, a year, or a key that is a number.
Bound = date | float | None


@dataclass(frozen=True)
class Gauge:
    """One series of a study. Without observations it is a forecast.

    Attributes
    ----------
    simulated
        Where a run writes the series.
    keys, values
        The rows of the observed file in the order of their keys. A gap is NaN; its key shows the step.
    sigma, transform
        The standard deviation of each observation's error, NaN if it is unknown, and the scale that it is on.
    unit
        That of the observations, if the study or their file states one.
    withheld
        Mask of the observations of the validation period.
    """

    name: str
    simulated: SeriesSource
    keys: pd.Index = field(default_factory=lambda: pd.Index([], dtype=float))
    values: Array = field(default_factory=lambda: np.empty(0))
    sigma: Array = field(default_factory=lambda: np.empty(0))
    withheld: Array = field(default_factory=lambda: np.empty(0, dtype=bool))
    transform: str | None = None
    unit: str | None = None
    timing: TimeBasis = field(default_factory=TimeBasis)

    @property
    def measured(self) -> Array:
        """Mask of the rows that are no gaps."""
        return ~np.isnan(self.values)

    @property
    def is_forecast(self) -> bool:
        """Whether nothing of it is observed."""
        return not self.measured.any()

    def between(self, first: Bound, last: Bound) -> Array:
        """Mask of the observations from `first` to `last`, which may be None. The last counts whole."""
        mask = self.measured
        if first is not None and mask.any():
            keys, start, _ = _span(self.keys, first)
            mask &= keys >= start
        if last is not None and mask.any():
            keys, _, end = _span(self.keys, last)
            mask &= keys <= end
        return mask

    def withholding(self, first: Bound, last: Bound) -> Gauge:
        """A copy with that validation period."""
        return replace(self, withheld=self.between(first, last))


def _span(keys: pd.Index, bound: date | float) -> tuple[Any, Any, Any]:
    """The keys in the terms of `bound`, and the first and the last of such keys that it stands for."""
    if isinstance(bound, date):
        keys = as_years(keys)
    elif are_numbers(keys):
        return keys, bound, bound
    is_year = not isinstance(bound, date) and are_dated(as_years(pd.Index([float(bound)])))
    if not are_dated(keys) or not (is_year or isinstance(bound, date)):
        raise ValueError(f"{bound} is not a key like {listed(keys[:1])}")
    keys = starts(keys)
    if isinstance(bound, datetime) and bound.tzinfo:
        if keys.tz is None:
            raise ValueError(f"{bound} has a time zone, and the observed times have none")
        return keys, bound, bound
    start = np.datetime64(bound if isinstance(bound, date) else f"{bound:.0f}")
    return keys.tz_localize(None).to_numpy(), start, start + 1 - np.timedelta64(1, "us")
