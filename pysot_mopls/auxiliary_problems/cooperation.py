"""Settling a round's shortlists so that its workers do not chase one gap."""

from dataclasses import dataclass

import numpy as np

from ..numerics.pareto import Gap
from .base import Shortlist, Take

_LIKELY = 0.5  # chance of a feasible success, above which a pick counts as part of the front


@dataclass(frozen=True)
class Cooperation:
    """Counts a round's earlier picks as part of the front, `anticipation` deviations too good."""

    anticipation: float = 0.5

    def __call__(self, gaps: dict[str, Gap], shortlists: list[Shortlist], take: Take) -> None:
        """`gaps` has what is left to be won, as each kind of search sees it."""
        for place, found in enumerate(shortlists):
            if found.mean is None or found.std is None or found.chance is None:  # mutations
                take(found.U)
                continue
            order = np.arange(len(found.U))
            if place:
                gain = found.chance * gaps[found.kind].expected_improvement(found.mean, found.std)
                order = np.argsort(-gain, kind="stable")
            taken = take(found.U[order])
            if taken is not None and found.chance[order[taken]] > _LIKELY:
                hoped = (found.mean - self.anticipation * found.std)[order[taken]]
                gaps = {kind: gap.without(hoped) for kind, gap in gaps.items()}
