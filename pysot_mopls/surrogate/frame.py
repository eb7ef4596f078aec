"""Where a search starts, and the coordinates in which its steps are measured."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import Array
from ..problem.space import Space
from ..problem.unit_prior import BlockPrior, GroupedPrior, UnitPrior

UNIFORM_STD = 12**-0.5  # of a variable that may lie anywhere between its bounds


@dataclass(frozen=True)
class Frame:
    """The first guess `x0` on the unit cube, and the `prior` around it; either may be unknown.

    In white coordinates, a step of 1 is one standard deviation of the prior in any direction. Without a
    prior, that of the uniform distribution serves. Choices get further columns, which no step moves.
    """

    space: Space
    x0: Array | None = None
    prior: UnitPrior | None = None

    @cached_property
    def _spread(self) -> UnitPrior:
        d = self.space.n_free
        return self.prior or BlockPrior(np.full(d, 0.5), np.full(d, UNIFORM_STD), [])

    @property
    def groups(self) -> Array | None:
        """The number of each variable's group, if the prior has groups."""
        return self.prior.group if isinstance(self.prior, GroupedPrior) else None

    @property
    def links_variables(self) -> bool:
        """Whether the prior says that some variables move together."""
        return self.prior is not None and self.prior.links_variables

    def from_zero(self, u: Array) -> Array:
        """How far each variable of `u` lies above 0. Infinite unless it is loose, and not logarithmic."""
        space = self.space
        sized = space.loose & ~space.logarithmic
        x = space.from_unit(u[None])[0]
        return np.divide(x, np.ptp(space.window, axis=0), out=np.full(space.dim, np.inf), where=sized)[
            space.free
        ]

    def white(self, U: Array) -> Array:
        """The white coordinates of the points `U`."""
        Z = self._spread.whiten(U - self._spread.center)
        categorical = self.space.categorical
        if not categorical.any():
            return Z
        choices = self.space.embed(U)[:, np.count_nonzero(~categorical) :]
        return np.hstack([Z * ~categorical, choices / UNIFORM_STD])

    def white_steps(self, steps: Array) -> Array:
        """The same for `steps` that change no choice."""
        W = self._spread.whiten(steps)
        return np.pad(W, [(0, 0), (0, self.dim - W.shape[1])]) if self.dim > W.shape[1] else W

    def steps(self, W: Array) -> Array:
        """The steps on the unit cube that have the white coordinates `W`."""
        return self._spread.colour(W[:, : self.space.n_free]) * ~self.space.categorical

    @cached_property
    def dim(self) -> int:
        """The number of white coordinates."""
        return self.white(self._spread.center[None]).shape[1]
