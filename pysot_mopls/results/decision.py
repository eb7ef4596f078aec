"""Choosing one point of a front ``F`` (n, k), every objective minimized. Units do not matter."""

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..problem import checks


def _normalized(F: Array) -> Array:
    span = np.ptp(F, axis=0)
    return (F - F.min(axis=0)) / np.where(span > 0, span, 1)


def knee(F: Array) -> int:
    """Index of the point that bulges farthest towards the ideal one.

    With each objective scaled to [0, 1] over the front, that is the point of least sum: for two
    objectives, the one farthest below the line between the ends. A straight or concave front has no
    such bulge, and gives its most balanced point.

    >>> knee(np.array([[0, 10], [0.1, 2], [0.5, 1], [1, 0]]))
    1
    """
    scaled = _normalized(F)
    total = scaled.sum(axis=1)
    ends = total[scaled.argmax(axis=0)]
    return int(total.argmin()) if total.min() < ends.min() - 1e-9 else by_weights(F, np.ones(F.shape[1]))


def by_weights(F: Array, weights: ArrayLike) -> int:
    """Index of the point whose largest weighted shortfall from the ideal point is least.

    Unlike a weighted sum, this can choose any point of a concave front.

    >>> by_weights(np.array([[0, 10], [0.6, 6], [1, 0]]), [1, 1])
    1
    """
    expected = f"{F.shape[1]} numbers, none negative and not all zero"
    w = checks.array("weights", weights, expected)
    if w.shape != F.shape[1:] or not np.isfinite(w).all() or w.min() < 0 or w.max() == 0:
        raise ValueError(f"weights must be {expected}, got {weights!r}")
    scaled = _normalized(F)
    return int(np.lexsort([scaled.sum(axis=1), (w * scaled).max(axis=1)])[0])
