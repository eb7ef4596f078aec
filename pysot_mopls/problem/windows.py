"""Telling bounds that are meant from those that only mean "no limit", and the first window for the latter.

`Space` explains windows and loose variables. A *reach* is a distance in the user's units, or in their natural
logarithm for a logarithmic variable.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np

from .._typing import Array
from .space import Space
from .unit_prior import UnitPrior

# A first window reaches so far to each side of the first guess, unless that guess's own size tells how far.
_DEVIATIONS = 3.0  # of the prior, which holds nearly all of it
_LOG_REACH = math.log(10)  # a decade, for a logarithmic variable
_WHOLE_REACH = 10.0  # at least, for whole numbers, so that a search has some to choose from
_UNKNOWN_REACH = 1.0  # for a guess of 0

# A variable is loose if its range is so many times that reach.
_LOOSE = 30.0  # a guess of 0.05 between 0 and 1 is common, and those bounds are meant
_LOOSE_LOG = 10.0  # ten decades are more than any quantity is uncertain by
_LOOSE_AT_ZERO = 3000.0  # a guess of 0 says nothing against bounds of ±1000

# Without a first guess, a range gets a hint from these sizes on.
_MANY_DECADES = 1e4  # the ratio of its ends: no design has a point in its lowest decades
NO_LIMIT = 1e6  # the farther end of a range that holds 0


def around(
    space: Space, x0: Array | None, prior: UnitPrior | None = None, *, trust_bounds: bool = False
) -> Space:
    """A `space` that knows its loose variables, and has its window around the first guess `x0` in those.

    The `prior` is on the cube of `space`. With `trust_bounds`, only unbounded variables are loose.
    """
    if x0 is None:
        return space
    x0 = np.clip(x0, space.lb, space.ub)  # amended bounds may have left it outside
    first_reach, most_reaches = _first_reach(space, x0, prior)
    with np.errstate(over="ignore"):
        too_wide = np.ptp(warped(space, np.array([space.lb, space.ub])), axis=0) > most_reaches * first_reach
    loose = space.unbounded if trust_bounds else space.unbounded | too_wide
    loose = loose & ~np.isin(np.arange(space.dim), [*space.cat_var, *space.levels])
    if not loose.any():
        return space
    window = unwarped(space, warped(space, x0) + np.outer([-1, 1], first_reach * loose))
    space = space.with_window(np.where(loose, window, space.window))
    space.loose = loose
    return space


def warped(space: Space, X: Array) -> Array:
    """`X` with the logarithms of the logarithmic variables."""
    return np.log(X, out=X.copy(), where=space.logarithmic)


def unwarped(space: Space, X: Array) -> Array:
    """The inverse of `warped`."""
    with np.errstate(over="ignore"):
        return np.exp(X, out=X.copy(), where=space.logarithmic)


def without_prior(space: Space, prior: UnitPrior | None) -> Array:
    """Mask of the loose variables whose scale no `prior` tells, as one wider than the window does not."""
    unknown = space.loose.copy()
    if prior is not None:
        unknown[space.free] &= prior.std > 1
    return unknown


def reach(space: Space, x: Array) -> Array:
    """How far the window reaches from `x` in each variable, to the side with more room."""
    return np.abs(warped(space, space.window) - warped(space, x)).max(axis=0)


def own_reach(space: Space, x: Array) -> Array:
    """How far a point's own size suggests that each variable may move; zero where that says nothing."""
    return np.where(space.logarithmic, _LOG_REACH, np.maximum(np.abs(x), _WHOLE_REACH * space.discrete))


def _first_reach(space: Space, x0: Array, prior: UnitPrior | None) -> tuple[Array, Array]:
    """How far the first window reaches in each variable, and how many such reaches make it loose."""
    own = own_reach(space, x0)
    most_reaches = np.select([space.logarithmic, own == 0], [_LOOSE_LOG, _LOOSE_AT_ZERO], _LOOSE)
    own[own == 0] = _UNKNOWN_REACH
    if prior is None:
        return own, most_reaches
    std = np.zeros(space.dim)
    std[space.free] = prior.std * np.ptp(warped(space, space.window), axis=0)[space.free]
    vague = _DEVIATIONS * std > most_reaches * own  # as one that was derived from loose bounds
    by_prior = np.maximum(_DEVIATIONS * std, space.discrete)
    return np.where(vague, own, by_prior), np.where(vague, most_reaches, _LOOSE / _DEVIATIONS)


def spans_decades(space: Space) -> Array:
    """Mask of the variables whose range spans many decades, and is not logarithmic."""
    near, far = np.sort(np.abs([space.lb, space.ub]), axis=0)
    one_sign = np.sign(space.lb) * np.sign(space.ub) > 0
    wide = np.where(one_sign, far / _MANY_DECADES >= near, far >= NO_LIMIT)
    wide[[*space.log_var, *space.cat_var, *space.levels]] = False
    return wide | space.unbounded


def check_scale(space: Space, variables: Sequence[str]) -> None:
    """For a run without a first guess: refuse unbounded `variables`, and warn of ranges of many decades."""
    for j in np.flatnonzero(space.unbounded):
        raise ValueError(
            f"the bounds of {variables[j]!r} must be two finite numbers, got ({space.lb[j]}, {space.ub[j]}); "
            "with a first guess x0 they may be infinite"
        )
    wide = spans_decades(space)
    if wide.any():
        j, others = int(wide.argmax()), np.count_nonzero(wide) - 1
        warnings.warn(
            f"the range of {variables[j]!r}, from {space.lb[j]:g} to {space.ub[j]:g}, spans many decades"
            f"{f', as do those of {others:,} more variables' if others else ''}. Nearly all runs will have "
            "values as large as its ends. If small values matter, give a first guess x0 or narrower bounds"
            f"{', or mark it as logarithmic (log_var)' if space.lb[j] > 0 else ''}",
            stacklevel=1,
        )
