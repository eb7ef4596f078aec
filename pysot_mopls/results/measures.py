"""The paper's measures of a run: hypervolume, coverage and speed-up. Every objective is minimized."""

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..numerics.pareto import hypervolume, weakly_dominated


def hypervolume_curve(F: ArrayLike, ref: ArrayLike) -> Array:
    """Hypervolume of the first 1, 2, ..., n rows of `F`.

    >>> hypervolume_curve([[1, 2], [2, 2], [2, 1]], ref=[3, 3])
    array([2., 2., 3.])
    """
    F, ref = np.asarray(F, dtype=float), np.asarray(ref, dtype=float)
    front, volume, curve = F[:0], 0.0, np.zeros(len(F))
    for i, y in enumerate(F):
        if (y < ref).all() and not weakly_dominated(y, front):
            front = np.vstack([front[~(y <= front).all(axis=1)], y])
            volume = hypervolume(front, ref)
        curve[i] = volume
    return curve


def coverage(F: ArrayLike, *, initial: ArrayLike, best: ArrayLike, ref: ArrayLike) -> float:
    """The paper's H_c: 0 at the hypervolume of the `initial` design's values, 1 at that of the `best` front.

    >>> coverage([[1, 2]], initial=[[2, 2]], best=[[1, 1]], ref=[3, 3])
    0.333...
    """
    now, start, goal = (hypervolume(points, ref) for points in (F, initial, best))
    if goal <= start:
        raise ValueError("best must dominate more volume below ref than initial does")
    return (now - start) / (goal - start)


def speed_up(curve: ArrayLike, target: float, serial_evals: int) -> float:
    """The paper's speed-up over a serial baseline that reached `target` in `serial_evals` evaluations.

    ``curve[i]`` is the coverage after round i + 1, not counting the initial design.
    The result is NaN if the curve never reaches the target.

    >>> speed_up([0.2, 0.4, 0.5, 0.7, 0.8], target=0.6, serial_evals=400)
    100.0
    """
    reached = np.flatnonzero(np.asarray(curve) >= target)
    return serial_evals / (int(reached[0]) + 1) if len(reached) else float("nan")
