"""Candidates of several kinds and sizes, among which the surrogate chooses."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..surrogate.search_data import SearchData
from . import candidates
from .paper import CandidateSearch

_FEW_SHARE, _DIFFERENCE_SHARE = 0.4, 0.25  # the rest are steps in all variables
_LEAST_DONORS = 10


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
