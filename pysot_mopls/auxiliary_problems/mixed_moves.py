"""Candidates of several kinds and sizes, among which the surrogate chooses.

*Leaps* follow the line on which the best points lie, to find where the front ends.
Along a front many variables change together. Random steps seldom do that, and a model knows little beyond its
points, so a search that has found the middle of a front tends to stay there.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..surrogate.search_data import SearchData
from . import candidates
from .paper import CandidateSearch

_FEW_SHARE, _DIFFERENCE_SHARE = 0.4, 0.25  # the rest are steps in all variables
_LEAST_DONORS = 10

_GUIDES = (12, 40)  # the best fifth of the points show the way, but within these numbers
_LEAPS = 96


@dataclass(frozen=True)
class MixedMoves:
    """Steps in a few variables, steps in all of them, and steps along the front's differences."""

    def __call__(
        self, data: SearchData, center: int, radius: float, count: int, rng: np.random.Generator
    ) -> Array:
        start, n_few, n_along = data.U[center], int(count * _FEW_SHARE), int(count * _DIFFERENCE_SHARE)
        few = candidates.in_few(
            data.constants.r_init * candidates.octaves(-3, 1.5, n_few, rng), len(start), rng
        )
        every = candidates.in_all(
            radius * candidates.octaves(-4, 0, count - n_few - n_along, rng), len(start), rng
        )
        return start + np.vstack([few, every, _along_differences(data, center, n_along, rng)])


class MixedMovesSearch(CandidateSearch):
    """The paper's search with `MixedMoves`."""

    def generate(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Array:
        return MixedMoves()(data, center, radius, self.count(data), rng)


def _along_differences(data: SearchData, center: int, count: int, rng: np.random.Generator) -> Array:
    """Multiples of a good point's offset from the center or from another, in some or all variables."""
    donors = data.on_front
    if len(donors) < _LEAST_DONORS:
        donors = data.best(_LEAST_DONORS)
    to, start = rng.choice(donors, (2, count))
    offsets = data.U[to] - data.U[np.where(rng.random(count) < 0.5, center, start)]
    share = np.minimum(2 * rng.random((count, 1)), 1)
    return offsets * rng.uniform(-0.5, 1, (count, 1)) * candidates.some_variables(offsets.shape, share, rng)


def leaps(data: SearchData, center: int, rng: np.random.Generator) -> Array:
    """Valid points beyond the center: along the best points' main axis, or away from an end of the front."""
    start, guides = data.U[center], data.best(np.clip(len(data.U) // 5, *_GUIDES))
    if rng.random() < 0.5:
        middle = data.U[guides].mean(axis=0)
        axis = np.linalg.svd(data.U[guides] - middle, full_matrices=False)[2][0]
        way = axis * np.ptp(data.U[guides] @ axis) * np.sign((start - middle) @ axis)
    else:
        way = start - data.U[rng.choice(guides[data.Y[guides].argmin(axis=0)], _LEAPS)]
    return candidates.valid(start + candidates.octaves(0.5, 2, _LEAPS, rng) * way, start, data.domain, rng)
