"""Objectives and constraints on a scale on which units do not matter."""

import numpy as np

from .._typing import Array

REFERENCE = 1.1  # of the hypervolume, where the worst value so far is 1
_PENALTY_JUMP = 1e3  # times the range of the values below it


def scale_constraints(G: Array) -> Array:
    """Each column divided by its largest magnitude."""
    G = _without_penalties(G, lowest=0.0)
    largest = np.abs(G).max(axis=0, initial=0)
    return G / np.where(largest > 0, largest, 1)


def scale_objectives(F: Array, feasible: Array, limits: Array | None) -> tuple[Array, Array, Array]:
    """Objectives scaled by their range, the reference point on that scale, and a mask of the penalized rows.

    `limits` are the worst values of interest. Until a point beats them all, they give way evenly, just
    so far that the nearest point does.
    """
    raw = F / 4  # the division is exact, and keeps every range finite
    F = _without_penalties(raw)
    penalized = (raw != F).any(axis=1)
    low, span = F.min(axis=0), np.ptp(F, axis=0)
    span = np.where(span > 0, span, 1)
    Y, ref = (F - low) / span, np.full(F.shape[1], REFERENCE)
    if limits is None:
        return Y, ref, penalized
    wanted = (limits / 4 - low) / span
    miss = (Y[feasible] if feasible.any() else Y) - wanted
    shortfall = miss.max(axis=1).min()
    return Y, np.minimum(ref, wanted if shortfall < 0 else wanted + 1.5 * shortfall + 0.01), penalized


def _without_penalties(values: Array, lowest: float = -np.inf) -> Array:
    """Bring a penalty such as 1e30 down to just above the ordinary values, which it would flatten."""
    values = values.copy()
    for column in values.T:
        highest = _highest_ordinary(np.unique(column), lowest)
        if highest is not None:
            column[column > highest] = max(highest, lowest) + (highest - column.min()) / 10
    return values


def _highest_ordinary(levels: Array, lowest: float) -> float | None:
    """Of sorted distinct values, the last before a jump that dwarfs the range below it; None without one.

    What follows the jump must be a group of its own, not the start of a long tail, and above `lowest`.
    """
    below, jump, after = levels[:-1] - levels[0], np.diff(levels), levels[1:]
    enough = np.arange(1, len(levels)) >= max(3, len(levels) / 10)
    group_end = levels[np.searchsorted(levels / _PENALTY_JUMP, np.abs(after), "right") - 1]
    found = (jump / _PENALTY_JUMP > below) & enough & ((group_end - after) / 10 <= jump) & (after > lowest)
    return float(levels[found.argmax()]) if found.any() else None
