"""Leaps along the line on which the best points lie, to find where the front ends.

Along a front many variables change together. Random steps seldom do that, and a model knows little beyond its
points, so a search that has found the middle of a front tends to stay there.
"""

import numpy as np

from .._typing import Array
from ..surrogate.search_data import SearchData
from . import candidates

_GUIDES = (12, 40)  # the best fifth of the points show the way, but within these numbers
_LEAPS = 96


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
