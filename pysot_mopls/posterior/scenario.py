"""What `run_scenario` returns."""

from __future__ import annotations

import math
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np

from .._typing import Array
from ..files import writing
from ..results.exports import as_dataframe
from ..storage.archive import Archive, Point
from .draws import by_output
from .draws_data import band_ends

_MOST_SHOWN = 12  # outputs that a summary lists
_WIDTH = 110


class Origin(StrEnum):
    """What the points of a scenario are. Each value is what tables call one of them."""

    DRAWS = "draw"
    RESULT = "point"


@dataclass(frozen=True)
class Chosen:
    """The points `X` of a scenario, their `numbers` in their `origin`, and any `doubt` of them."""

    X: Array
    numbers: Sequence[int]
    origin: Origin
    doubt: str = ""


class Scenario:
    """Real runs of some draws, or of some points of a calibration, on other inputs.

    Attributes
    ----------
    X, outputs : ndarray
        A row for each point whose run has succeeded.
    numbers : list of int
        For each, its row among the draws, or its id in the calibration.
    labels : tuple of str
        What the outputs are called.
    failures : dict
        The cause, by number, of each point that failed.
    n_missing : int
        The points that have not been run, because the scenario was stopped.
    stop_reason, names
        As in a `Result`.
    """

    def __init__(self, archive: Archive, points: Sequence[Point], chosen: Chosen) -> None:
        rows, outputs = [], []
        self.failures: dict[int, str] = {}
        for row, point in enumerate(points):
            if cause := archive.cause(point):
                self.failures[chosen.numbers[row]] = cause
            elif point.outcome:
                rows.append(row)
                outputs.append(point.outcome.outputs)

        self.X = archive.stack([points[row] for row in rows])
        self.numbers = [chosen.numbers[row] for row in rows]
        self.outputs = np.array(outputs, dtype=float).reshape(len(rows), archive.n_outputs or 0)
        self.labels = tuple(archive.output_labels or (f"y{j}" for j in range(self.outputs.shape[1])))
        self.n_missing = len(chosen.X) - len(rows) - len(self.failures)
        self.stop_reason = archive.stop_reason
        self.names = replace(archive.names, outputs=archive.output_labels)
        self.origin = chosen.origin
        self.doubt = chosen.doubt

    def has_band(self, level: float = 0.9) -> bool:
        """Whether its points are draws, and enough of them have been run for that `level`: 19 for 0.9."""
        return self.origin is Origin.DRAWS and len(self.X) >= _fewest_for(level)

    def band(self, level: float = 0.9) -> Array:
        """Two rows, low and high, between which each output lies with the chance `level`.

        It has no errors of measurement. Raises ValueError unless it `has_band`.
        """
        if self.origin is not Origin.DRAWS:
            raise ValueError("a band needs draws; a front is not an uncertainty band")
        if not self.has_band(level):
            raise ValueError(f"a band at {level} needs runs of {_fewest_for(level)} draws, not {len(self.X)}")
        # With these positions, a further draw falls inside with just that chance, however few there are.
        return np.quantile(self.outputs, band_ends(level), axis=0, method="weibull")

    def table(self, level: float = 0.9) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows that `to_csv` writes."""
        columns = {}
        if self.has_band(level):
            low, high = self.band(level)
            columns = {"low": low, "median": np.median(self.outputs, axis=0), "high": high}
        columns |= {f"{self.origin} {number}": row for number, row in zip(self.numbers, self.outputs)}
        return by_output(self.labels, columns)

    def to_csv(self, path: str | os.PathLike[str], *, level: float = 0.9) -> None:
        """Write a row for each output: any band at that `level`, and then a column for each point."""
        writing.write(path, *self.table(level))

    def to_dataframe(self, *, level: float = 0.9) -> Any:
        """What `to_csv` writes, as a pandas DataFrame."""
        return as_dataframe(*self.table(level))

    def __repr__(self) -> str:
        count = len(self.X) + len(self.failures) + self.n_missing
        lines = [f"Scenario: {len(self.X):,} of {count:,} {self.origin}s have been run."]
        if self.n_missing:
            lines.append(f"It was stopped by {self.stop_reason}; the same call goes on from its journal.")
        for number, cause in list(self.failures.items())[:1]:
            lines.append(
                f"{len(self.failures):,} failed and are left out, first {self.origin} {number}: {cause}"
            )
        if self.origin is Origin.DRAWS and not self.has_band(0.9):
            lines.append(f"A 90% band needs runs of {_fewest_for(0.9)} draws.")
        if self.doubt:
            lines += textwrap.wrap(f"The draws are NOT RELIABLE. {self.doubt}", _WIDTH)
        if len(self.X) and len(self.labels) <= _MOST_SHOWN:
            lines += self._ranges()
        return "\n".join(lines)

    def _ranges(self) -> list[str]:
        if self.has_band(0.9):
            return [f"  {n}: {a:.6g} to {b:.6g} (90%)" for n, a, b in zip(self.labels, *self.band(0.9))]
        if len(self.X) == 1:
            return [f"  {name}: {value:.6g}" for name, value in zip(self.labels, self.outputs[0])]
        ranges = zip(self.labels, self.outputs.min(axis=0), self.outputs.max(axis=0))
        return [f"  {name}: {least:.6g} to {most:.6g}" for name, least, most in ranges]


def _fewest_for(level: float) -> int:
    """The draws below whose least a further one falls with no more than the band's lower chance."""
    return math.ceil(round(1 / band_ends(level)[0], 6)) - 1
