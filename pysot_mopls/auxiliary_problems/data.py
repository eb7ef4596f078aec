"""What a round's searches know, on the unit cube and with every objective scaled and minimized.

Notation: m evaluated points, d free variables, k objectives, c constraints.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .. import pareto
from .._typing import Array
from ..surrogate import MultiSurrogate

REFERENCE = 1.1  # of the hypervolume, where the worst value so far is 1
_PENALTY_JUMP = 1e3  # times the range of the values below it


class Domain(Protocol):
    """The valid points of the unit cube, and how far apart they are."""

    whole: Array  # mask of the integer and categorical variables
    categorical: Array

    def snap(self, U: Array) -> Array:
        """The nearest valid points."""

    def embed(self, U: Array) -> Array:
        """Coordinates for distances and surrogates, in which categories have no order."""


@dataclass(frozen=True)
class Constants:
    """The paper's constants, under its names where it has them."""

    r_init: float = 0.2
    prob_cand: float = 0.9
    prob_hv: float = 0.65
    c_thresh: int = 3
    c_tenure: int = 5
    num_cand: int | None = None  # None: 500 per variable
    max_train: int = 500


@dataclass(frozen=True, kw_only=True)
class SearchData:
    """The input of a search. Do not change the arrays.

    Attributes
    ----------
    U : ndarray, shape (m, d)
        The successful points.
    Y : ndarray, shape (m, k)
        Their objectives, from 0 for the best value so far to 1 for the worst.
    G : ndarray, shape (m, c)
        Their constraints, scaled, feasible at or below 0.
    ref : ndarray, shape (k,)
        The reference point of the hypervolume.
    focused : bool
        Whether `ref` marks the user's region of interest.
    progress : float
        The share of the budget beyond the design that has been spent.
    failed, pending : ndarray, shape (n, d)
        Points whose evaluation failed, or has not ended.
    learned : dict
        What `AuxiliaryProblem.prepare` has stored in earlier rounds.
    """

    U: Array
    Y: Array
    G: Array
    ref: Array
    focused: bool
    progress: float
    failed: Array
    pending: Array
    domain: Domain
    surrogate: MultiSurrogate
    constants: Constants
    learned: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def violation(self) -> Array:
        """How far each point is from feasible."""
        return violation(self.G)

    @cached_property
    def on_front(self) -> Array:
        """Indices of the paper's P_m, the feasible non-dominated points."""
        feasible = np.flatnonzero(self.violation == 0)
        return feasible[pareto.nondominated(self.Y[feasible])]

    @cached_property
    def gap(self) -> pareto.Gap:
        """What the front leaves to be won."""
        return pareto.gap(self.Y[self.on_front], self.ref)

    def coordinates(self, U: Array) -> Array:
        """`U` as the surrogate takes it."""
        return self.domain.embed(U) if self.surrogate.embedded else U


def violation(G: Array) -> Array:
    """Sum of each row's constraint values above zero."""
    return np.maximum(G, 0).sum(axis=1)


def scale_constraints(G: Array) -> Array:
    """Each column divided by its largest magnitude."""
    G = _without_penalties(G, lowest=0.0)
    largest = np.abs(G).max(axis=0, initial=0)
    return G / np.where(largest > 0, largest, 1)


def scale_objectives(F: Array, feasible: Array, limits: Array | None) -> tuple[Array, Array]:
    """Objectives scaled by their range, and the reference point on that scale.

    `limits` are the worst values of interest. Until a point beats them all, they give way evenly, just
    so far that the nearest point does.
    """
    F = _without_penalties(F / 4)  # the division is exact, and keeps every range finite
    low, span = F.min(axis=0), np.ptp(F, axis=0)
    span = np.where(span > 0, span, 1)
    Y, ref = (F - low) / span, np.full(F.shape[1], REFERENCE)
    if limits is None:
        return Y, ref
    wanted = (limits / 4 - low) / span
    miss = (Y[feasible] if feasible.any() else Y) - wanted
    shortfall = miss.max(axis=1).min()
    return Y, np.minimum(ref, wanted if shortfall < 0 else wanted + 1.5 * shortfall + 0.01)


def _without_penalties(values: Array, lowest: float = -np.inf) -> Array:
    """Bring a penalty such as 1e30 down to just above the ordinary values, which it would flatten.

    A penalty is a group of values beyond a jump that dwarfs the range of the values below it.
    """
    values = values.copy()
    for column in values.T:
        levels = np.unique(column)
        below, jump = levels[:-1] - levels[0], np.diff(levels)
        enough = np.arange(1, len(levels)) >= max(3, len(levels) / 10)
        beyond = np.append(levels, np.inf)[
            np.searchsorted(levels / _PENALTY_JUMP, np.abs(levels[1:]), "right") - 1
        ]
        compact = (beyond - levels[1:]) / 10 <= jump
        for i in np.flatnonzero((jump / _PENALTY_JUMP > below) & enough & compact & (levels[1:] > lowest))[
            :1
        ]:
            column[column > levels[i]] = max(levels[i], lowest) + below[i] / 10
    return values
