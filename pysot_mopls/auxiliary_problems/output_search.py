"""The search on a Gaussian process of the simulator's outputs.

A model of a sum of squares needs about d² runs to learn its curvature. A model of its terms gives that from
about d, as in the Gauss-Newton method.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from ..surrogate.local_models import LocalModels, nearest
from ..surrogate.outputs import scored
from ..surrogate.outputs.gp import Kernel, OutputGP, fit_kernel
from ..surrogate.outputs.scored import Check, ModelledRuns, ScoredOutputs
from ..surrogate.search_data import SearchData
from . import candidates, mixed_moves
from .adapting import BOLD, CAUTIOUS, FINISHING, near_reference
from .base import Shortlist
from .descent import DESCENDING
from .judge import judge_for
from .round_search import Moves, Refiner, WholeSearch

_CONTEST = 0.5  # runs for each variable; with fewer, it cannot tell its length scales
_CONTEST_LINKED = 2.0  # the same where the prior links variables, which only the linear model makes use of
_MOST_VARIABLES = 1000  # since this search works on d by d matrices
_LOCAL = 120  # points in a fit or a search, or two for each variable
_GROWTH = 1.1  # of the data, after which the kernel is fitted again
_DISTRUST = 2.0  # times the error of modelling the values directly, beyond which that is done
_CANDIDATES = 48  # in the first pass; each costs a call of the user's score
_BOLD_CANDIDATES = 32  # leaps, and as many other moves
_ROOM = 10.0  # times the range so far, to which such an objective as the prior may grow
_ALL_CAUTIOUS = 64  # first searches, or two for each variable: until the front is near, its ends can wait


@dataclass(frozen=True)
class GaussianFit:
    """The Gaussian process of the best points' outputs.

    Attributes
    ----------
    E : ndarray
        The coordinates of the `runs` in the `kernel`.
    learned : dict
        The kernel's settings, for the journal.
    """

    runs: ModelledRuns
    kernel: Kernel
    E: Array
    learned: dict[str, object]
    check: Check

    @classmethod
    def of(cls, data: SearchData, runs: ModelledRuns) -> GaussianFit:
        """With the kernel of earlier rounds, unless the data have grown."""
        rows, table = runs.rows, runs.table
        Z = data.domain.embed(data.U[rows])
        best = np.arange(min(len(rows), _local_size(Z.shape[1])))
        learned = data.learned.get("outputs")
        if not learned or len(data.U) >= _GROWTH * learned["points"]:
            start = learned["kernel"] if learned else None
            learned = {
                "points": len(data.U),
                "kernel": fit_kernel(Z[best], table.gram[np.ix_(best, best)], start),
            }
        kernel = Kernel.unpacked(np.array(learned["kernel"]), Z.shape[1])
        E = kernel.embed(Z)
        check = Check.of_outputs(OutputGP(table, best, E[best], kernel), best[: scored.CHECKED], runs, data)
        return cls(runs, kernel, E, learned, check)

    def beats_direct_model(self, data: SearchData) -> bool:
        """Whether its errors are tolerable beside those of a model of the objectives."""
        best = self.runs.rows[: _local_size(self.kernel.dim)]
        return self.check.over(scored.direct_errors(data, best)) <= _DISTRUST

    def around(self, data: SearchData, center: int) -> ScoredOutputs:
        """The model of the points nearest the `center`."""
        at = self.kernel.embed(data.domain.embed(data.U[[center]]))
        near = nearest(self.E, at, _local_size(data.U.shape[1]))
        model = OutputGP(self.runs.table, near, self.E[near], self.kernel)
        return ScoredOutputs(data, center, model, self.runs, self.check.error_scale)


def can_compete(data: SearchData, runs: ModelledRuns) -> bool:
    """Whether a Gaussian process of these `runs` is worth fitting."""
    dim = data.U.shape[1]
    linked = data.frame is not None and data.frame.links_variables
    return dim <= _MOST_VARIABLES and len(runs.rows) > dim * (_CONTEST_LINKED if linked else _CONTEST)


def references(data: SearchData, runs: ModelledRuns) -> tuple[Array, Array]:
    """The reference points of the cautious and of the bold searches.

    An objective that needs no run, such as the prior, starts at its best and must grow as the fit improves.
    Its worst value so far is then no measure of what is too much.
    """
    simulated = runs.influence.through_outputs[: data.Y.shape[1]]
    roomy = ~simulated & (simulated.any() and not data.focused)
    far = np.where(roomy, _ROOM, data.ref)
    return np.where(roomy, far, near_reference(data)), far


def _local_size(dim: int) -> int:
    return max(_LOCAL, 2 * dim)


@dataclass(frozen=True, kw_only=True)
class OutputSearch(WholeSearch):
    """Scores a few candidates by their predicted outputs, and refines the best.

    A share `prob_bold` of the later searches reaches `bold_reach` times as far, and tries leaps.
    """

    fit: GaussianFit
    moves: Moves
    refining: Refiner
    prob_bold: float
    bold_reach: float
    prob_floor: float

    model = "a Gaussian process of the outputs"

    def models(self, data: SearchData, center: int) -> LocalModels:
        return self.fit.around(data, center)

    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        n_searches = np.isin(data.kinds, [DESCENDING, FINISHING, CAUTIOUS, BOLD]).sum()
        prob_bold = self.prob_bold if n_searches >= max(_ALL_CAUTIOUS, 2 * data.U.shape[1]) else 0
        if rng.random() < prob_bold:
            kind, reach = BOLD, self.bold_reach * radius
            leaps = data.U[:0] if data.noisy else mixed_moves.leaps(data, center, rng)[:_BOLD_CANDIDATES]
            U = np.vstack([leaps, self.moves(data, center, reach, _BOLD_CANDIDATES, rng)])
        else:
            kind, reach = CAUTIOUS, radius
            U = self.moves(data, center, radius, _CANDIDATES, rng)
        boldness = 0.0  # predicted outputs are smoother than real ones, and score better: optimism enough
        seen = self.as_seen_by(kind, data)
        judge = judge_for(seen, self.models(data, center), boldness, reach, self.prob_floor, rng)
        ranking = judge.rank(candidates.valid(U, data.U[center], data.domain, rng))
        return self.refining(judge, ranking, rng).shortlist(data, kind)


def with_kernel(data: SearchData, fit: GaussianFit) -> SearchData:
    """`data` with the kernel's settings among what has been learned."""
    return replace(data, learned=data.learned | {"outputs": fit.learned})
