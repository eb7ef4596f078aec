"""A gauge: one series of a study, with its observations and the place of its simulation in a run's files."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime

import numpy as np

from .._typing import Array
from ..files.keys import Keys, Resolution
from ..files.sources import SeriesSource
from .lining_up import TimeBasis, as_years

#: An end of a period: a day, a time, a year, or a key that is a number.
Bound = date | float | None

NO_KEYS = Keys(np.empty(0), Resolution.NUMBER)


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
        That which the observed file states, if it does.
    withheld
        Mask of the observations of the validation period.
    """

    name: str
    simulated: SeriesSource
    keys: Keys = NO_KEYS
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


def _span(keys: Keys, bound: date | float) -> tuple[Array, object, object]:
    """The keys in the terms of `bound`, and the first and the last of such keys that it stands for."""
    if isinstance(bound, date):
        keys = as_years(keys)
    is_year = (
        not isinstance(bound, date)
        and as_years(Keys(np.array([bound]), Resolution.NUMBER)).resolution.is_dated
    )
    if keys.resolution is Resolution.NUMBER and not isinstance(bound, date):
        return keys.values, bound, bound
    if not keys.resolution.is_dated or not (is_year or isinstance(bound, date)):
        raise ValueError(f"{bound} is not a key like {keys.spelled(0)}")
    if isinstance(bound, datetime) and bound.tzinfo:
        if keys.zone is None:
            raise ValueError(f"{bound} has a time zone, and the observed times have none")
        moment = np.datetime64(bound.astimezone(UTC).replace(tzinfo=None))
        return keys.values, moment, moment
    start = np.datetime64(bound if isinstance(bound, date) else f"{bound:.0f}")
    return keys.clock, start, start + 1 - np.timedelta64(1, "us")
