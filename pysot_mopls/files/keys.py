"""The keys of a series: what says to which moment, number or name each value belongs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import tzinfo
from enum import Enum

import numpy as np

from .._typing import Array

#: The type of dates and times. Microseconds reach from long before the year 1 to long after 9999.
MOMENT = "datetime64[us]"


class Resolution(Enum):
    """How fine keys are written. A column of times that are all midnight is still one of times."""

    YEAR = "year"
    MONTH = "month"
    DAY = "day"
    TIME = "time"
    NUMBER = "number"
    NAME = "name"

    @property
    def is_dated(self) -> bool:
        """Whether such keys lie on the calendar."""
        return self not in (Resolution.NUMBER, Resolution.NAME)


@dataclass(frozen=True)
class Keys:
    """A key for each row.

    Attributes
    ----------
    values
        Floats for numbers, folded text for names, and otherwise of the type `MOMENT`. A year, a month or a
        day is its first moment. With a `zone`, these are in UTC.
    zone
        The time zone of the file's clock; None if neither the file nor the user names one. Where a file
        writes several offsets, as for winter and summer, it is the lowest: that of standard time.
    offsets
        With a `zone`: how far each row's clock is ahead of UTC, as ``timedelta64``.
    unit
        What numbers count, such as "days", if the name of their column says so.
    """

    values: Array
    resolution: Resolution
    zone: tzinfo | None = None
    offsets: Array | None = None
    unit: str | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def clock(self) -> Array:
        """The keys as the file writes them, on its own clock."""
        return self.values if self.offsets is None else self.values + self.offsets

    def take(self, rows: Array) -> Keys:
        """The keys of some rows."""
        offsets = None if self.offsets is None else self.offsets[rows]
        return replace(self, values=self.values[rows], offsets=offsets)

    def spelled(self, row: int) -> str:
        """One key for a message, on the file's clock."""
        key = self.take(np.array([row])).clock[0]
        if self.resolution is Resolution.NAME:
            return str(key)
        if self.resolution is Resolution.NUMBER:
            return f"{key:.12g}"
        if self.resolution is Resolution.YEAR:
            return str(key.astype("datetime64[Y]"))
        if self.resolution is Resolution.MONTH:
            return str(key.astype("datetime64[M]"))
        if self.resolution is Resolution.DAY:
            return str(key.astype("datetime64[D]"))
        return str(key).removesuffix(".000000")
