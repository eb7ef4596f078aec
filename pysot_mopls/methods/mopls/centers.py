"""Boxed Algorithm 1: center selection.

Notation: ``Z`` (m, d) the evaluated points, ``Y`` (m, k) their scaled objectives, ``violation`` (m,)
zero for a feasible point, ``radius`` (m,) the search radii r_i, ``tabu`` (m,) the mask of S_tabu.
"""

from collections.abc import Iterator

import numpy as np

from ..._typing import Array
from ...numerics import pareto


def select_centers(
    Z: Array, Y: Array, violation: Array, ref: Array, radius: Array, tabu: Array, count: int, d_thresh: float
) -> list[int]:
    """Indices of exactly `count` centers, best first. If too few are eligible, they repeat."""
    centers: list[int] = []
    barred = np.zeros_like(tabu) if tabu.all() else tabu.copy()
    for i in _ranked(Y, violation, ref):
        if barred[i]:
            continue
        centers.append(i)
        offsets = Z - Z[i]
        barred |= np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) <= radius[i] * d_thresh  # the radius rule
        if len(centers) == count or barred.all():
            break
    return [centers[slot % len(centers)] for slot in range(count)]


def _ranked(Y: Array, violation: Array, ref: Array) -> Iterator[int]:
    """Feasible points front by front, each sorted by hypervolume contribution; then the rest by violation."""
    feasible, infeasible = np.flatnonzero(violation == 0), np.flatnonzero(violation > 0)
    ranks = pareto.ranks(Y[feasible])
    for rank in np.unique(ranks):
        front = feasible[ranks == rank]
        yield from front[np.argsort(-pareto.contributions(Y[front], ref), kind="stable")].tolist()
    yield from infeasible[np.argsort(violation[infeasible], kind="stable")].tolist()
