"""Boxed Algorithm 3: the memory archive."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..._typing import Array
from ...numerics.pareto import weakly_dominated
from ...surrogate.search_data import Constants, violation


class Memory:
    """The attributes r_i, c_i and c'_i of the evaluated points, by id.

    Only points that have failed as centers take room. The radius halves with each failure and returns to
    r_init when the count returns to zero, so r_i = r_init / 2^c_i.
    """

    def __init__(self, constants: Constants) -> None:
        self._constants = constants
        self.failures: Counter[int] = Counter()  # c_i
        self.tabu: dict[int, int] = {}  # c'_i of the points in S_tabu

    def update(self, failed_centers: Iterable[int], round_ended: bool = True) -> None:
        """Count a failure for each center whose search did not improve the front, then tend the tabu list."""
        failed = set(failed_centers)
        self.failures.update(failed)
        was_tabu = set(self.tabu)
        if round_ended:
            self.tabu = {i: left - 1 for i, left in self.tabu.items() if left > 1}
        for i in failed - was_tabu:
            if self.failures[i] > self._constants.c_thresh:
                del self.failures[i]
                if self._constants.c_tenure:
                    self.tabu[i] = self._constants.c_tenure

    def radii(self, ids: Array) -> Array:
        """r_i of the points `ids`."""
        return self._constants.r_init * 0.5 ** np.array([self.failures.get(i, 0) for i in ids.tolist()])

    def is_tabu(self, ids: Array) -> Array:
        """Mask of the points `ids` that are in S_tabu."""
        return np.isin(ids, list(self.tabu))


def improves(f: Array, g: Array, F: Array, G: Array) -> bool:
    """Whether HI > 0 for a new point with objectives `f` and constraints `g`, beside the earlier `F`, `G`.

    While no earlier point is feasible, a smaller violation is an improvement.
    """
    before, now = violation(G), violation(g[None])[0]
    if now > 0:
        return bool((now < before).all())
    return not weakly_dominated(f, F[before == 0])
