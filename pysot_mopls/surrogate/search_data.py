"""What a round's searches know, on the unit cube and with every objective scaled and minimized.

Notation: m evaluated points, d free variables, k objectives, c constraints.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._typing import Array
from ..numerics import pareto
from .base import MultiSurrogate
from .frame import Frame


class Domain(Protocol):
    """The valid points of the unit cube, and how far apart they are."""

    whole: Array  # mask of the integer and categorical variables
    categorical: Array

    def snap(self, U: Array) -> Array:
        """The nearest valid points."""

    def repaired(self, U: Array, anchor: Array, rng: np.random.Generator) -> Array:
        """Valid steps from `anchor`, moved so that they meet the known constraints."""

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


#: ``score(U, outputs)`` gives rows of Y and G.
Scoring = Callable[[Array, Array], Array]


class Outputs(NamedTuple):
    """Each point's outputs, or None; and ``score(U, outputs)``, which gives rows of Y and G."""

    rows: list[Array | None]
    score: Scoring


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
    penalized : ndarray of bool, shape (m,)
        The points with a penalty such as 1e30 in the place of an objective. `Y` holds a tamer value.
    progress : float
        The share of the budget beyond the design that has been spent.
    failed, pending : ndarray, shape (n, d)
        Points whose evaluation failed, or has not ended.
    learned : dict
        What `AuxiliaryProblem.prepare` has stored in earlier rounds.
    units : ndarray, shape (2, k)
        The user's values of the objectives where `Y` is 0 and 1.
    total_weights : ndarray, shape (k,), optional
        Where the objectives are misfits that add up, the weights of `Y` in their sum.
    kinds : ndarray of str, shape (m,)
        The `Shortlist.kind` of the search that found each point.
    frame : Frame, optional
        The first guess and the prior. A run always has one.
    outputs : Outputs, optional
    prepared : object
        Whatever `AuxiliaryProblem.prepare` hands to this round's searches. It is not stored.
    barred : ndarray of bool, shape (m,), optional
        The points beyond the bounds or the known constraints. They inform the models, and are infeasible.
    noisy : bool
        Whether a point gives other values each time.
    measured : ndarray, shape (m, k + c), optional
        In a noisy run the values as they came, while `Y` and `G` are estimated means.
    """

    U: Array
    Y: Array
    G: Array
    ref: Array
    focused: bool
    penalized: Array
    progress: float
    failed: Array
    pending: Array
    domain: Domain
    surrogate: MultiSurrogate
    constants: Constants
    learned: dict[str, Any] = field(default_factory=dict)
    units: Array | None = None
    total_weights: Array | None = None
    kinds: Array = field(default_factory=lambda: np.array([], dtype=str))
    frame: Frame | None = None
    outputs: Outputs | None = None
    prepared: Any = None
    barred: Array | None = None
    noisy: bool = False
    measured: Array | None = None

    @cached_property
    def violation(self) -> Array:
        """How far each point is from feasible."""
        return violation(self.G) + (0 if self.barred is None else self.barred)

    @cached_property
    def on_front(self) -> Array:
        """Indices of the paper's P_m, the feasible non-dominated points."""
        feasible = np.flatnonzero(self.violation == 0)
        return feasible[pareto.nondominated(self.Y[feasible])]

    @cached_property
    def gap(self) -> pareto.Gap:
        """What the front leaves to be won."""
        return pareto.gap(self.Y[self.on_front], self.ref)

    @cached_property
    def shared_models(self) -> dict[str, MultiSurrogate]:
        """Models of all the points, which are the same for every center. `LocalModels` fills this."""
        return {}

    def best(self, count: int) -> Array:
        """Indices of the `count` best points: the feasible ones front by front, then the nearest misses."""
        return np.lexsort([pareto.ranks(self.Y), self.violation])[:count]

    def coordinates(self, U: Array) -> Array:
        """`U` as the surrogate takes it."""
        return self.domain.embed(U) if self.surrogate.embedded else U


def violation(G: Array) -> Array:
    """Sum of each row's constraint values above zero."""
    return np.maximum(G, 0).sum(axis=1)
