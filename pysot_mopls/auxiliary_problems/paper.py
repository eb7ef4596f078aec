"""Boxed Algorithm 2: the surrogate search around one center, as published.

Its rules for choosing among candidates follow the search. Each gives indices, best first.
"""

import numpy as np

from .._typing import Array
from ..numerics.pareto import Gap, nondominated
from ..surrogate import distances, local_models
from ..surrogate.local_models import LocalModels
from ..surrogate.search_data import SearchData
from . import candidates
from .base import AuxiliaryProblem, Shortlist

SHORTLIST = 32  # points handed back, so that the next best can stand in for one that is taken


class CandidateSearch(AuxiliaryProblem):
    """The search of ``preset="paper"``. Subclasses replace its steps one at a time."""

    def prepare(self, data: SearchData) -> SearchData:
        return local_models.learn(data)

    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        if rng.random() >= data.constants.prob_cand:
            return self.mutate(data, center, rng)
        model = LocalModels(data, center)
        U = candidates.valid(self.generate(data, center, radius, rng), data.U[center], data.domain, rng)
        return self.select(data, model, data.domain.repaired(U, data.U[center], rng), radius, rng)

    def generate(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Array:
        """Candidates around the center (line 5). They are clipped and rounded afterwards."""
        return candidates.gaussian(data.U[center], radius, self.count(data), rng)

    def count(self, data: SearchData) -> int:
        """How many candidates to generate."""
        return data.constants.num_cand or 500 * data.U.shape[1]

    def select(
        self, data: SearchData, model: LocalModels, U: Array, radius: float, rng: np.random.Generator
    ) -> Shortlist:
        """Rank the non-dominated candidates by hypervolume improvement or by distance (lines 6 to 11)."""
        U = np.unique(U[promising(data, *model.screen(U))], axis=0)
        if rng.random() < data.constants.prob_hv:
            order = best_hypervolume(model.predict(U), model.open_gap())
            if len(order):
                rest = U[max_min(U, data)] if len(order) < SHORTLIST else U[:0]
                return Shortlist(np.vstack([U[order], rest])[:SHORTLIST])
        return Shortlist(U[max_min(U, data)[:SHORTLIST]])

    def mutate(self, data: SearchData, center: int, rng: np.random.Generator) -> Shortlist:
        """Mutations of the center (line 13); last come those that are likely to fail."""
        U = candidates.mutants(data.U[center], SHORTLIST, data.domain, rng)
        U = data.domain.repaired(U, data.U[center], rng)
        if local_models.has_failures(data):
            U = U[np.argsort(LocalModels(data, center).danger(U), kind="stable")]
        return Shortlist(U)


def promising(data: SearchData, Y: Array, violation: Array) -> Array:
    """The paper's X*_cand: the non-dominated candidates, by their predicted objectives `Y`.

    Only those count that are predicted to be feasible and of interest; failing that, the nearest misses.
    """
    if data.focused:
        violation = violation + np.maximum(Y - data.ref, 0).sum(axis=1)
    allowed = np.flatnonzero(violation <= np.quantile(violation, 0.002, method="lower"))
    return allowed[nondominated(Y[allowed])]


def best_hypervolume(Y: Array, gap: Gap) -> Array:
    """BestHypervolume: the candidates that would add hypervolume, by how much."""
    gain = gap.improvement(Y)
    return np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]


def max_min(U: Array, data: SearchData) -> Array:
    """MaxMinMethod: the candidates by their distance from the points that have been tried."""
    return np.argsort(-separation(U, data), kind="stable")


def separation(U: Array, data: SearchData) -> Array:
    """Each candidate's distance from the nearest point that has been tried."""
    tried = np.vstack([data.U, data.failed, data.pending])
    return distances.nearest(data.domain.embed(U), data.domain.embed(tried))
