"""All that the core knows of a calibration. ``calibration/`` implements it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _upward
from .._typing import Array
from .labels import KeyUnit
from .outputs import RunOutputs
from .space import Space
from .unit_prior import UnitPrior
from .values import Score

#: The name of the objective that is the squared distance from the first guess.
PRIOR = "prior"
#: The name of a result's further value that is the part of its misfit which no output has a share in.
PRIOR_INFORMATION = "phi of prior information"


class Measured(Protocol):
    """Observations that are lined up with a run's outputs."""

    #: An entry for each output, NaN where it has no observation. Further entries may follow.
    values: Array

    @property
    def n_outputs(self) -> int:
        """How many of the `values` are those of outputs."""

    def residuals(self, outputs: ArrayLike) -> Array:
        """Simulated less observed, times the weight, for each fitted observation."""

    def misfits(self, outputs: ArrayLike) -> Array:
        """Each group's sum of squared `residuals`."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """What is known before the first run. This base class has at most the first guess `x0`.

    `observations` and `prior` are the user's own objects, which the core only hands on. `misfits` tells
    that the run's objectives follow from those, and from no function of the user's.
    """

    x0: Array | None = None
    observations: Any = None
    prior: Any = None
    misfits: bool = False

    def objectives(self, space: Space) -> tuple[Score, list[str]]:
        """The objectives that follow from the observations and the prior, and their names."""
        raise ValueError("the run has no observations")

    def score_for(self, score: Score, labels: Sequence[str], count: int, key_unit: KeyUnit = None) -> Score:
        """The run's `score` for `count` outputs with these `labels`. Raises ValueError if they do not fit."""
        return score

    @property
    def pairs_by_label(self) -> bool:
        """Whether the observations have labels, by which they must meet the outputs."""
        return False

    def check_outputs(self, outputs: RunOutputs, table: Any) -> None:
        """Raises Unusable if `outputs` or their `table` state other units or places than were observed."""

    def uses_labels(self, outputs: RunOutputs) -> bool:
        """Whether the first `outputs` keep their labels. Those that repeat or count rows say nothing."""
        return not outputs.count_from_zero and len(set(outputs.labels)) == len(outputs.labels)

    def measured(self, labels: Sequence[str], count: int, key_unit: KeyUnit = None) -> Measured | None:
        """The observations for such outputs; None if there are none, or they do not fit."""
        return None

    def unit_prior(self, space: Space) -> UnitPrior | None:
        """The prior on the unit cube of `space`, if there is one. It gives the search a scale for steps."""
        return None

    def describe(self) -> dict[str, Any] | None:
        """What `stored_calibration` needs, as JSON takes it; None if nothing is known."""
        return None if self.x0 is None else {"x0": self.x0.tolist()}


def stored_calibration(description: dict[str, Any] | None) -> Calibration:
    """The calibration that gave this `description`."""
    parts = description or {}
    x0 = np.array(parts["x0"], dtype=float) if "x0" in parts else None
    if parts.keys() <= {"x0"}:
        return Calibration(x0)
    return _upward.ObservationsAndPrior.described(x0, parts)
