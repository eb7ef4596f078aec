"""How bold a round's searches should be, and what the cautious ones count as a gain.

With a reference point at the worst values ever seen, most of the hypervolume lies beside the front's ends.
That, and bold searches, find the ends of a broad front. Where the front is a speck among poor regions, as in
most calibrations, they waste evaluations.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from ..numerics import pareto
from ..surrogate.search_data import SearchData

CAUTIOUS, BOLD, RANDOM = "cautious", "bold", "random"  # the last fill up the design for a broad front


def searched(data: SearchData) -> Array:
    """Indices of the points that cautious and bold searches found."""
    return np.flatnonzero(np.isin(data.kinds, [CAUTIOUS, BOLD]))


def _design(data: SearchData) -> Array:
    return data.Y[np.isin(data.kinds, ["", RANDOM])] if len(data.kinds) else data.Y


def near_reference(data: SearchData) -> Array:
    """A tenth beyond the front, but no nearer than what a quarter of the design beats."""
    front, design = data.Y[data.on_front], _design(data)
    if data.focused or len(front) == 0 or len(design) == 0:
        return data.ref
    near = np.maximum(front.max(axis=0) + np.ptp(front, axis=0) / 10, np.quantile(design, 0.25, axis=0))
    return np.where(near > front.min(axis=0), np.minimum(near, data.ref), data.ref)


def conflict(data: SearchData) -> float:
    """How near some point of the front comes to the best in every objective, as a share of their ranges."""
    return float(data.Y[data.on_front].max(axis=1).min(initial=1))


def evenness(data: SearchData) -> float:
    """Where the design's median lies in the objectives' ranges: near 0 if some regions are very poor."""
    design = _design(data)
    return float(np.exp(np.log(np.median(design, axis=0) + 1e-9).mean())) if len(design) else 0.0


@dataclass(frozen=True)
class Adapting:
    """Gives the cautious searches' reference point, and the share of bold searches.

    A broad front keeps the far reference point, and at least half of its searches are bold.

    Parameters
    ----------
    conflict, evenness : pair of float
        The front counts as narrow if both measures are below their first value, and as broad if one is above
        its second. The conflict alone would not do: it is also small while only a front's middle is known.
    least, most, window
        On a narrow front the bold share lies within these, and follows the hypervolume that each kind has
        added in that many points.
    """

    conflict: tuple[float, float] = (0.03, 0.1)
    evenness: tuple[float, float] = (0.15, 0.22)
    least: float = 0.1
    most: float = 0.6
    window: int = 48

    def __call__(self, data: SearchData) -> tuple[Array, float]:
        signs = (conflict(data), self.conflict), (evenness(data), self.evenness)
        breadth = max(float(np.interp(value, limits, [0, 1])) for value, limits in signs)
        near = near_reference(data)
        ref = near + breadth * (data.ref - near)
        return ref, max(self._earned_share(replace(data, ref=ref)), breadth / 2)

    def _earned_share(self, data: SearchData) -> float:
        recent = searched(data)[-self.window :]
        bold = data.kinds[recent] == BOLD
        if bold.all() or not bold.any():
            return self.least
        gains = _gains(data, recent)
        merit = np.sqrt([gains[bold].mean(), gains[~bold].mean()])
        return float(np.clip(merit[0] / merit.sum() if merit.any() else 1, self.least, self.most))


def _gains(data: SearchData, rows: Array) -> Array:
    """The hypervolume that each of `rows` added when it came."""
    feasible = data.violation == 0
    gap, gains = pareto.gap(data.Y[: rows[0]][feasible[: rows[0]]], data.ref), np.zeros(len(rows))
    hopeful = feasible[rows] & (gap.improvement(data.Y[rows]) > 0)
    for i in np.flatnonzero(hopeful):
        gains[i] = gap.improvement(data.Y[rows[[i]]])[0]
        gap = gap.without(data.Y[rows[i]])
    return gains
