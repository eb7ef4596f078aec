"""What turns a hypervolume into coverage.

Where the true front is unknown, the scale is fixed in ``scales.csv``, so that rows of different days compare.
docs/benchmarks.rst says which runs found each of those best fronts.
"""

import csv
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from pysot_mopls.measures import hypervolume, hypervolume_curve
from pysot_mopls.numerics.pareto import nondominated

from .. import ROOT


class Scale(NamedTuple):
    """The reference point, and the hypervolumes at which coverage is 0 and 1."""

    ref: np.ndarray
    start: float
    best: float

    @classmethod
    def of(cls, designs: np.ndarray, best_front: np.ndarray) -> "Scale":
        """The paper's scale, from the objectives of several designs.

        Coverage 0 is their mean hypervolume, and the reference point is their worst value.
        """
        ref = designs.max(axis=(0, 1))
        start = np.mean([hypervolume(F, ref) for F in designs])
        return cls(ref, float(start), hypervolume(best_front, ref))

    def coverage(self, F: np.ndarray) -> float:
        return (hypervolume(F, self.ref) - self.start) / (self.best - self.start)

    def curve(self, F: np.ndarray) -> np.ndarray:
        """Coverage after each run."""
        return (hypervolume_curve(F, self.ref) - self.start) / (self.best - self.start)


def common_front(runs: Iterable[np.ndarray]) -> np.ndarray:
    F = np.vstack(list(runs))
    return F[nondominated(F)]


@cache
def fixed(problem: str) -> Scale:
    with (ROOT / "benchmarks" / "scales.csv").open() as file:
        row = {row["problem"]: row for row in csv.DictReader(file)}[problem]
    return Scale(np.array(row["ref"].split(), dtype=float), float(row["start"]), float(row["best"]))
