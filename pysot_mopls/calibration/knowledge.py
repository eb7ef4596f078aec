"""What the modeller knows before the first run, and the objectives that follow from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._typing import Array
from ..problem.failures import Unusable
from ..problem.space import Space
from .observations import Observations
from .priors import Prior, UnitPrior

#: The name of the objective that is the squared distance from the first guess.
PRIOR = "prior"
#: The name of a result's further value that is the part of its misfit which no output has a share in.
PRIOR_INFORMATION = "phi of prior information"


@dataclass(frozen=True, eq=False)
class Knowledge:
    """The observations, the first guess `x0` in the user's units, and the prior around it.

    `misfits` tells that the run's objectives are the `Misfits` of these, and no function of the user's.
    """

    observations: Observations | None = None
    x0: Array | None = None
    prior: Prior | None = None
    misfits: bool = False
    _lined: dict[tuple[tuple[str, ...], int], Observations] = field(
        default_factory=dict, init=False, repr=False
    )

    def lined_up(self, labels: Sequence[str], count: int) -> Observations | None:
        """The observations for `count` outputs with these `labels`, made once. Raises Mismatch."""
        if self.observations is None:
            return None
        outputs = (tuple(labels), count)
        if outputs not in self._lined:
            self._lined[outputs] = self.observations.lined_up(*outputs)
        return self._lined[outputs]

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
            "misfits": self.misfits or None,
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
            parts.get("misfits", False),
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
        self.observations = observations
        self._prior = prior
        self._space = space
        self.names = [*observations.groups, *([] if prior is None else [PRIOR])]

    def against(self, observations: Observations) -> Misfits:
        """These objectives for the same `observations`, once they are lined up with the outputs."""
        return Misfits(observations, self._prior, self._space)

    def __call__(self, x: Array, outputs: Array) -> Array:
        with np.errstate(invalid="ignore"):
            misfits = self.observations.misfits(outputs)
        if not np.isfinite(misfits).all() and (cause := self.observations.why_not_finite(outputs)):
            raise Unusable(f"returned NaN, since {cause}")
        return misfits if self._prior is None else np.append(misfits, self._distances(x[None]))

    def of_rows(self, X: Array, outputs: Array) -> Array:
        """The objectives of many points at once."""
        misfits = self.observations.misfits(outputs)
        return misfits if self._prior is None else np.column_stack([misfits, self._distances(X)])

    def _distances(self, X: Array) -> Array:
        assert self._prior is not None
        return self._prior.distance(self._space.to_unit(X))
