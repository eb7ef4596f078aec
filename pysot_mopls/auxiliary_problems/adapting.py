"""How bold a round's searches should be, and what the cautious ones count as a gain.

With a reference point at the worst values ever seen, most of the hypervolume lies beside the front's ends.
Bold searches take that point, and find the ends. Cautious searches take one near the front, and improve its
middle. Where the front is a speck among poor regions, as in most calibrations, fewer searches are bold.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..surrogate.search_data import SearchData

CAUTIOUS, BOLD, FINISHING = "cautious", "bold", "end game"
_FAR = 3.0  # on the scale on which the values so far run from 0 to 1
DESIGN_KINDS = ["", "random"]  # the latter in journals of the second release


def _design(data: SearchData) -> Array:
    return data.Y[np.isin(data.kinds, DESIGN_KINDS)] if len(data.kinds) else data.Y


def near_reference(data: SearchData) -> Array:
    """A tenth beyond the front, but no nearer than what a quarter of the design beats."""
    front, design = data.Y[data.on_front], _design(data)
    if data.focused or len(front) == 0 or len(design) == 0:
        return data.ref
    near = np.maximum(front.max(axis=0) + np.ptp(front, axis=0) / 10, np.quantile(design, 0.25, axis=0))
    return np.where(near > front.min(axis=0), np.minimum(near, data.ref), data.ref)


def far_reference(data: SearchData) -> Array:
    """Well beyond the worst values so far, since the ends of a front may lie there.

    With more than two objectives, that would put nearly all of the hypervolume at the front's edges.
    """
    if data.focused or len(data.ref) > 2:
        return data.ref
    return np.full_like(data.ref, _FAR)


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

    Parameters
    ----------
    conflict, evenness : pair of float
        The front counts as narrow if both measures are below their first value, and as broad if one is above
        its second. The conflict alone would not do: it is also small while only a front's middle is known.
    least, most : float
        The share of bold searches on a narrow front, and on a broad one.
    window
        Accepted with a warning, and without effect.
    """

    conflict: tuple[float, float] = (0.03, 0.1)
    evenness: tuple[float, float] = (0.15, 0.22)
    least: float = 0.25
    most: float = 0.5
    window: int | None = None

    def __post_init__(self) -> None:
        if self.window is not None:
            warnings.warn("window has no effect: the share of bold searches follows the front", stacklevel=3)

    def __call__(self, data: SearchData) -> tuple[Array, float]:
        shares = self.least, self.most
        by_conflict = np.interp(conflict(data), self.conflict, shares)
        by_evenness = np.interp(evenness(data), self.evenness, shares)
        return near_reference(data), float(max(by_conflict, by_evenness))
