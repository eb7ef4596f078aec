"""The default search. It picks, for each round, the search whose model predicts best."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Array
from ..surrogate import MultiGP, MultiSurrogate, local_models
from ..surrogate.frame import Frame
from ..surrogate.gp import FEWEST_POINTS
from ..surrogate.local_models import LocalModels
from ..surrogate.outputs.linear_fit import LinearFit
from ..surrogate.outputs.scored import FEWEST_RUNS, ModelledRuns
from ..surrogate.search_data import Constants, SearchData
from . import end_game
from .adapting import Adapting, far_reference
from .base import Shortlist, Steps, Take
from .cooperation import Cooperation
from .descent import Descent, leader
from .first_points import around_first_guess
from .judge import PROB_FLOOR, TEMPERS, Judge, Ranking
from .mixed_moves import MixedMoves
from .objective_search import ObjectiveSearch
from .output_search import GaussianFit, OutputSearch, can_compete, references, with_kernel
from .paper import CandidateSearch
from .refining import NewtonRefining, Refining
from .round_search import Moves, Refiner, RoundSearch, WholeSearch
from .turns import end_game_has_turn

#: For each part: what it is called with, and the classes of this package that can take its place.
_PLACES: dict[str, tuple[str, tuple[type, ...]]] = {
    "moves": ("data, center, radius, count, rng", (MixedMoves,)),
    "refining": ("judge, ranking, rng", (Refining,)),
    "series_refining": ("judge, ranking, rng", (NewtonRefining, Refining)),
    "adapting": ("data", (Adapting,)),
    "cooperation": ("gaps, shortlists, take", (Cooperation,)),
}
_FEW_VARIABLES = 20  # with fewer, runs soon surround the best points, and a local model adds nothing
_SMALL_DESIGN = 16  # points: with fewer, a search more often ends in a local optimum
_EVEN_ODDS = 0.5  # of a bold search, where no round has been prepared


@dataclass(eq=False)
class TunedSearch(CandidateSearch):
    """The search of ``preset="tuned"``. Its defaults may change between releases.

    A subclass may replace the steps `generate`, `select`, `improve` and `mutate`. They serve the rounds
    in which the objectives are modelled.

    Parameters
    ----------
    moves : callable
        ``moves(data, center, radius, count, rng)`` gives the first candidates.
    refining, series_refining : callable
        ``refining(judge, ranking, rng)`` improves on them; the latter where the outputs are modelled.
    adapting : callable
        ``adapting(data)`` gives the cautious searches' reference point, and the share of bold searches.
    cooperation : Cooperation or None
        Keeps a round's picks apart.
    """

    moves: Moves = MixedMoves()
    refining: Refiner = Refining(children=90)
    series_refining: Refiner = NewtonRefining()
    adapting: Callable[[SearchData], tuple[Array, float]] = Adapting()
    cooperation: Cooperation | None = Cooperation()

    takes_turns = models_outputs = finds_scale = True
    tempers = TEMPERS
    prob_floor = PROB_FLOOR
    #: The share of bold searches that leap along a broad front, unless the run is noisy.
    prob_leap = 0.25
    #: The share of bold searches where the outputs are modelled, after the first descent.
    prob_bold_series = 0.25

    def __post_init__(self) -> None:
        for place in _PLACES:
            if place != "cooperation" or self.cooperation is not None:
                _check_part(place, getattr(self, place))

    def design_size(self, dim: int, batch_size: int) -> int:
        return min(2 * dim + 2, max(_SMALL_DESIGN, batch_size))

    def least_points(self, dim: int, with_outputs: bool) -> int:
        return min(FEWEST_RUNS if with_outputs else FEWEST_POINTS, dim + 1)

    def near_first_guess(self, frame: Frame, count: int, rng: np.random.Generator) -> Array:
        """All of them, unless a design of that size can tell something about the whole box."""
        far = count // 2 if frame.space.n_free < count else 0
        return around_first_guess(frame, count - far, rng)

    def default_constants(self, dim: int) -> Constants:
        return Constants(prob_cand=1.0, num_cand=400, max_train=min(max(200, 5 * dim), 500))

    def default_surrogate(self) -> MultiSurrogate:
        return MultiGP(1)

    # Picking

    def steps(self, data: SearchData, count: int, rng: np.random.Generator) -> Steps | None:
        """Those of the end game, in the rounds in which it is likely to gain more than the other searches."""
        if data.noisy or data.U.shape[1] > end_game.MOST_VARIABLES or not end_game_has_turn(data, count):
            return None
        try:
            return end_game.steps(data, count, rng)
        except np.linalg.LinAlgError:  # its runs agree to the last digit, and the other searches can go on
            return None

    def prepare(self, data: SearchData) -> SearchData:
        """The data's `prepared` becomes the round's `RoundSearch`, and its `ref` the cautious searches'."""
        runs = ModelledRuns.of(data, data.outputs) if data.outputs else None
        data = replace(data, outputs=None)  # the tasks need not carry them
        dim = data.U.shape[1]
        if runs and not can_compete(data, runs):
            return self._descending(data, LinearFit(data, runs, leader(data, runs)))
        data = local_models.learn(data)
        if runs:
            fit = GaussianFit.of(data, runs)
            data = with_kernel(data, fit)
            if dim >= _FEW_VARIABLES:
                linear = LinearFit(data, runs, leader(data, runs))
                if linear.check(data).over(fit.check.errors) < 1:
                    return self._descending(data, linear)
            if fit.beats_direct_model(data):
                near, far = references(data, runs)
                return replace(data, ref=near, prepared=self._on_outputs(far, fit))
        ref, prob_bold = self.adapting(data)
        if runs:
            _, roomy = references(data, runs)
            ref = np.where(roomy > data.ref, roomy, ref)
        return replace(data, ref=ref, prepared=self._on_objectives(data, prob_bold))

    def _descending(self, data: SearchData, fit: LinearFit) -> SearchData:
        near, far = references(data, fit.runs)
        return replace(data, ref=near, prepared=Descent(far=far, fit=fit))

    def _on_outputs(self, far: Array, fit: GaussianFit) -> OutputSearch:
        return OutputSearch(
            far=far,
            fit=fit,
            moves=self.moves,
            refining=self.series_refining,
            prob_bold=self.prob_bold_series,
            bold_reach=self.tempers[-1][1],
            prob_floor=self.prob_floor,
        )

    def _on_objectives(self, data: SearchData, prob_bold: float) -> ObjectiveSearch:
        return ObjectiveSearch(
            far=far_reference(data),
            refining=self.improve,
            tempers=self.tempers,
            prob_bold=prob_bold,
            prob_leap=self.prob_leap,
            prob_floor=self.prob_floor,
        )

    def _picked(self, data: SearchData) -> RoundSearch:
        prepared = data.prepared
        return prepared if isinstance(prepared, RoundSearch) else self._on_objectives(data, _EVEN_ODDS)

    def centers(self, data: SearchData, ranked: list[int], tabu: Array) -> list[int]:
        return self._picked(data).centers(data, ranked, tabu)

    def model_in_use(self, data: SearchData) -> str:
        return self._picked(data).model

    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        picked = self._picked(data)
        if not isinstance(picked, WholeSearch):
            return super().search(data, center, radius, rng)
        if isinstance(picked, OutputSearch) and rng.random() >= data.constants.prob_cand:
            return self.mutate(data, center, rng)
        return picked.search(data, center, radius, rng)

    def settle(self, data: SearchData, shortlists: list[Shortlist], take: Take) -> None:
        if self.cooperation is None or len(shortlists) == 1:
            return super().settle(data, shortlists, take)
        gaps = self._picked(data).open_gaps(data, {found.kind for found in shortlists})
        self.cooperation(gaps, shortlists, take)

    # The steps of the search on the objectives

    def generate(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Array:
        return self.moves(data, center, radius, self.count(data), rng)

    def select(
        self, data: SearchData, model: LocalModels, U: Array, radius: float, rng: np.random.Generator
    ) -> Shortlist:
        picked = self._picked(data)
        assert isinstance(picked, ObjectiveSearch)
        return picked.select(data, model, U, radius, rng)

    def improve(self, judge: Judge, ranking: Ranking, rng: np.random.Generator) -> Ranking:
        """Further work on the ranked candidates."""
        return self.refining(judge, ranking, rng)


def _check_part(place: str, part: Any) -> None:
    """Refuse a part that would fail only after the design has been evaluated."""
    arguments, fitting = _PLACES[place]
    homes = [name for name, (_, kinds) in _PLACES.items() if isinstance(part, kinds)]
    if homes and place not in homes:
        raise TypeError(f"{place} cannot be {part!r}, which belongs in {' or '.join(homes)}")
    if inspect.isclass(part) or not _takes(part, len(arguments.split(","))):
        raise TypeError(
            f"{place} must be like {fitting[0].__name__}(), or a function of ({arguments}); got {part!r}"
        )


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a compiled function, which does not tell
        return True
    return True
