"""The interface of a search (Step 2.2 of the paper)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._typing import Array
from ..surrogate import MultiRBF, MultiSurrogate
from ..surrogate.frame import Frame
from ..surrogate.search_data import Constants, SearchData

#: Takes the first point of a ranked array that is new to the run, and returns its index.
#: If none is new, it takes a mutation of the center and returns None.
Take = Callable[[Array], int | None]
#: What a search predicts with, unless it says otherwise.
OBJECTIVES = "a surrogate of the objectives"


@dataclass(frozen=True)
class Shortlist:
    """A search's best points `U` (n, d), best first, with what its models expect of them."""

    U: Array
    mean: Array | None = None
    std: Array | None = None
    chance: Array | None = None  # of an evaluation that succeeds and is feasible
    kind: str = ""  # comes back in `SearchData.kinds`, so that a search can learn what works


@dataclass(frozen=True)
class Steps:
    """Points `U` (n, d) that were worked out together around one `center`, and need no searches of their own.

    `model` says in words what they were chosen by. `learned` comes back in `SearchData.learned`.
    """

    U: Array
    center: int
    kind: str
    model: str | None = None
    learned: dict[str, Any] = field(default_factory=dict)


class AuxiliaryProblem(ABC):
    """Finds the next point to evaluate near a center. Subclasses implement `search`.

    An instance is shared by threads and copied to processes, so it must not change after it is made,
    and all its randomness must come from the generator that it is given.
    """

    #: Whether the searches on a process's threads should run one at a time. Those that work on small arrays
    #: are slower side by side, because they keep handing over the interpreter's lock.
    takes_turns = False

    #: Whether it wants `SearchData.outputs` in a run with ``objectives``.
    models_outputs = False

    #: Whether its unit cube is a window that follows the good points, where finite bounds are loose.
    finds_scale = False

    def design_size(self, dim: int, batch_size: int) -> int:
        """E_I for `dim` free variables, where the user sets no other."""
        return 2 * dim + 2

    def least_points(self, dim: int, with_outputs: bool) -> int:
        """How many evaluations must have succeeded before it can search. A linear tail needs d + 1."""
        return dim + 1

    def near_first_guess(self, frame: Frame, count: int, rng: np.random.Generator) -> Array:
        """Those of a design's `count` points that lie around ``frame.x0``. A Latin hypercube has the rest."""
        return np.zeros((0, frame.space.n_free))

    def default_constants(self, dim: int) -> Constants:
        """The constants for `dim` free variables, where the user sets no others."""
        return Constants()

    def default_surrogate(self) -> MultiSurrogate:
        """The surrogate to use if the user gives none. Its dimension does not matter."""
        return MultiRBF(1)

    def steps(self, data: SearchData, count: int, rng: np.random.Generator) -> Steps | None:
        """Up to all of a round's `count` points. Searches around centers find the rest."""
        return None

    def prepare(self, data: SearchData) -> SearchData:
        """Work that a round's searches share, done once before its centers are chosen."""
        return data

    def centers(self, data: SearchData, ranked: list[int], tabu: Array) -> list[int]:
        """The rows of `data` that a prepared round searches around; by default MOPLS's `ranked` ones."""
        return ranked

    def model_in_use(self, data: SearchData) -> str:
        """What the searches of a prepared round predict with, in words for the journal and the summaries."""
        return OBJECTIVES

    @abstractmethod
    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        """Search around ``data.U[center]``, independently of the round's other searches."""

    def settle(self, data: SearchData, shortlists: list[Shortlist], take: Take) -> None:
        """Call `take` once for each shortlist, in the order of their centers."""
        for shortlist in shortlists:
            take(shortlist.U)
