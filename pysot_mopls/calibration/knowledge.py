"""What the modeller knows before the first run, and the objectives that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array
from ..problem.space import Space
from .observations import Observations
from .priors import Prior, UnitPrior

#: The name of the objective that is the squared distance from the first guess.
PRIOR = "prior"


@dataclass(frozen=True, eq=False)
class Knowledge:
    """The observations, the first guess `x0` in the user's units, and the prior around it."""

    observations: Observations | None = None
    x0: Array | None = None
    prior: Prior | None = None

    def unit_prior(self, space: Space) -> UnitPrior | None:
        """The prior on the unit cube of `space`, if there is one."""
        if self.prior is None:
            return None
        if self.x0 is None:
            raise ValueError("prior needs x0, the first guess around which it lies")
        return self.prior.around(self.x0, space)

    def describe(self) -> dict[str, Any] | None:
        """What `described` needs, as JSON takes it; None if nothing is known."""
        parts = {
            "observations": None if self.observations is None else self.observations.describe(),
            "x0": None if self.x0 is None else self.x0.tolist(),
            "prior": None if self.prior is None else self.prior.describe(),
        }
        return {name: part for name, part in parts.items() if part is not None} or None

    @classmethod
    def described(cls, description: dict[str, Any] | None) -> Knowledge:
        """The knowledge that gave this `description`."""
        parts = description or {}
        return cls(
            Observations(**parts["observations"]) if "observations" in parts else None,
            np.array(parts["x0"], dtype=float) if "x0" in parts else None,
            Prior.described(parts["prior"]) if "prior" in parts else None,
        )


class Misfits:
    """The ``objectives`` of a run that has `Observations` and no others.

    They are each group's sum of squared residuals, and then the squared distance in the `prior`.
    """

    def __init__(self, observations: Observations, prior: UnitPrior | None, space: Space) -> None:
        if not observations.groups:
            raise ValueError("observed has no value to fit: all are gaps, or withheld")
        if prior is not None and PRIOR in observations.groups:
            raise ValueError(f"observed has a group {PRIOR!r}, which is the name of the prior's objective")
        self.observations, self._prior, self._space = observations, prior, space
        self.names = [*observations.groups, *([] if prior is None else [PRIOR])]

    def __call__(self, x: Array, outputs: Array) -> Array:
        misfits = self.observations.misfits(outputs)
        if self._prior is None:
            return misfits
        return np.append(misfits, self._prior.distance(self._space.to_unit(x[None])))
