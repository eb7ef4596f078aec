"""A design around the first guess."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from ..surrogate.frame import Frame
from ..surrogate.outputs.slopes import Groups, SlopePrior
from ..surrogate.search_data import Domain
from . import candidates

_WIDTH = 0.17  # in deviations of the prior: wide enough to stand out from noise, and narrow enough for slopes
_GROUP_SHARE = 0.9  # of a step's variance that moves whole groups
_OTHER_CHOICES = 0.4  # discrete variables that are drawn anew, on average in one point


def around_first_guess(frame: Frame, count: int, rng: np.random.Generator) -> Array:
    """`count` valid points of the unit cube near ``frame.x0``."""
    x0, space = frame.x0, frame.space
    assert x0 is not None
    directions = SlopePrior(np.ones(frame.dim))
    if frame.groups is not None:
        directions = SlopePrior(directions.relevance, Groups(frame.groups), _GROUP_SHARE)
    steps = frame.steps(_WIDTH * directions.draw(count, rng))
    U = x0 + steps
    U = np.where((U < 0) | (U > 1), x0 - steps, U)  # a guess on a bound can only move inwards
    U = with_other_choices(candidates.valid(U, x0, space, rng), space, rng)
    return space.repaired(U, x0, rng)


def with_other_choices(U: Array, domain: Domain, rng: np.random.Generator) -> Array:
    """`U` with a few integer and categorical variables drawn anew, since small steps never change those."""
    if not domain.whole.any():
        return U
    redrawn = domain.whole & (rng.random(U.shape) < _OTHER_CHOICES / domain.whole.sum())
    return domain.snap(np.where(redrawn, rng.random(U.shape), U))
