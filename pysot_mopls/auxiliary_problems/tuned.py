"""The default search, put together from the parts that pay in the ablation of docs/tuned.rst."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._typing import Array
from . import candidates, extending, models, series_models
from .adapting import BOLD, CAUTIOUS, RANDOM, Adapting, conflict, evenness, near_reference, searched
from .base import Shortlist, Take
from .cooperation import Cooperation
from .data import Constants, SearchData
from .expected_gain import ExpectedGainSearch
from .judge import Judge, Ranking
from .mixed_moves import MixedMoves
from .models import LocalModels
from .newton import NewtonRefining
from .paper import SHORTLIST
from .refining import Refining
from .series_models import SeriesFit, SeriesModels

Refiner = Callable[[Judge, Ranking, np.random.Generator], Ranking]

_DESIGN = 16  # points, where that is between d + 1 and the paper's 2d + 2
_CONFLICT, _EVENNESS = 0.2, 0.22  # in the design; above either, random points fill it up to 2d
_SERIES_CANDIDATES = 48  # in the first pass; each costs a call of the user's score
_BOLD_SERIES_CANDIDATES = 32  # leaps, and as many other moves
_DESCENT = 64  # searches on a series that are all cautious: until the front is near, its ends can wait


class _Prepared(NamedTuple):
    far: Array  # the reference point of the bold searches
    bold_share: float
    series: SeriesFit | None


@dataclass(eq=False)
class TunedSearch(ExpectedGainSearch):
    """The search of ``preset="tuned"``. Its defaults may change between releases.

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

    moves: Callable[[SearchData, int, float, int, np.random.Generator], Array] = MixedMoves()
    refining: Refiner = Refining()
    series_refining: Refiner = NewtonRefining()
    adapting: Callable[[SearchData], tuple[Array, float]] = Adapting()
    cooperation: Cooperation | None = Cooperation()

    takes_turns = models_outputs = True
    #: The share of bold searches that leap along the front, unless the run is noisy.
    prob_leap = 0.25
    #: The share of bold searches where the outputs are modelled, after the first descent.
    prob_bold_series = 0.25

    def design_size(self, dim: int, batch_size: int) -> int:
        return min(2 * dim + 2, max(_DESIGN, dim + 1, batch_size))

    def default_constants(self, dim: int) -> Constants:
        return Constants(prob_cand=1.0, num_cand=400, max_train=min(max(200, 5 * dim), 500))

    def prepare(self, data: SearchData) -> SearchData:
        data, series = series_models.fit(models.learn(data))
        if series:
            ref, bold_share = near_reference(data), self.prob_bold_series * (len(searched(data)) >= _DESCENT)
        else:
            ref, bold_share = self.adapting(data)
        return replace(data, ref=ref, outputs=None, prepared=_Prepared(data.ref, bold_share, series))

    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        if _needs_wider_design(data):
            U = data.domain.snap(rng.random((SHORTLIST, data.U.shape[1])))
            return Shortlist(data.domain.repaired(U, data.U[center], rng), kind=RANDOM)
        if not (data.prepared and data.prepared.series):
            return super().search(data, center, radius, rng)
        if rng.random() >= data.constants.prob_cand:
            return self.mutate(data, center, rng)
        return self._search_series(data, center, radius, rng)

    def _search_series(
        self, data: SearchData, center: int, radius: float, rng: np.random.Generator
    ) -> Shortlist:
        if rng.random() < data.prepared.bold_share:
            kind, reach, count = BOLD, self.tempers[-1][1] * radius, _BOLD_SERIES_CANDIDATES
            leaps = extending.leaps(data, center, rng)[:count] if _may_leap(data) else data.U[:0]
            U = np.vstack([leaps, self.moves(data, center, reach, count, rng)])
        else:
            kind, reach, U = CAUTIOUS, radius, self.moves(data, center, radius, _SERIES_CANDIDATES, rng)
        # A predicted series is smoother than a real one, and so scores better: that is optimism enough.
        model = SeriesModels(data, center, data.prepared.series)
        judge = self._judge(_as_seen_by(kind, data), model, 0.0, reach, rng)
        ranking = judge.rank(candidates.valid(U, data.U[center], data.domain, rng))
        return self.series_refining(judge, ranking, rng).shortlist(data, kind)

    def generate(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Array:
        return self.moves(data, center, radius, self.count(data), rng)

    def select(
        self, data: SearchData, model: LocalModels, U: Array, radius: float, rng: np.random.Generator
    ) -> Shortlist:
        share = data.prepared.bold_share if data.prepared else 0.5
        bold = len(self.tempers) > 1 and rng.random() < share
        boldness, reach = self.tempers[rng.integers(1, len(self.tempers)) if bold else 0]
        if not bold:  # where daring does not pay, the cautious dare less too
            boldness *= np.clip(2 * share, 0.5, 1)
        kind = BOLD if bold else CAUTIOUS
        judge = self._judge(_as_seen_by(kind, data), model, boldness, reach * radius, rng)
        if bold and _may_leap(data) and rng.random() < self.prob_leap:
            found = judge.rank(extending.leaps(data, model.center, rng)).shortlist(data, kind)
            if len(found.U):  # unless the bounds have turned them all into known points
                return found
        return self.improve(judge, judge.rank(U), rng).shortlist(data, kind)

    def improve(self, judge: Judge, ranking: Ranking, rng: np.random.Generator) -> Ranking:
        return self.refining(judge, ranking, rng)

    def settle(self, data: SearchData, shortlists: list[Shortlist], take: Take) -> None:
        if self.cooperation is None or len(shortlists) == 1:
            return super().settle(data, shortlists, take)
        gaps = {kind: _as_seen_by(kind, data).gap for kind in {found.kind for found in shortlists}}
        if len(data.pending):
            series = data.prepared and data.prepared.series
            model = SeriesModels(data, 0, series) if series else LocalModels(data, 0)
            gaps = {kind: model.open_gap(gap) for kind, gap in gaps.items()}
        self.cooperation(gaps, shortlists, take)


def _needs_wider_design(data: SearchData) -> bool:
    """A small design will do for a narrow front. A broad one needs a model of the whole box."""
    size = len(data.U) + len(data.failed) + len(data.pending)
    if "outputs" in data.learned or len(searched(data)):
        return False
    return _DESIGN <= size < 2 * data.U.shape[1] and (
        conflict(data) > _CONFLICT or evenness(data) > _EVENNESS
    )


def _may_leap(data: SearchData) -> bool:
    """Noise blurs the line along which the best points lie."""
    return data.measured is None


def _as_seen_by(kind: str, data: SearchData) -> SearchData:
    return replace(data, ref=data.prepared.far) if kind == BOLD and data.prepared else data
