"""Sorting out `extra_points` and `extra_vals`."""

import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..problem import checks
from ..storage.archive import Archive, key


class WarmStart(NamedTuple):
    """Points with known `values`, and points `to_try`."""

    X: Array
    values: Array
    to_try: Array


def warm_start(archive: Archive, extra_points: ArrayLike | None, extra_vals: ArrayLike | None) -> WarmStart:
    """Keep what is usable, and warn of the rest. As in pySOT, a point without values is to be evaluated."""
    space, goals = archive.space, archive.goals
    if extra_points is None and extra_vals is not None:
        raise ValueError("extra_vals needs extra_points, one row for each row of values")
    X = checks.rows("extra_points", [] if extra_points is None else extra_points, space.dim) + 0.0
    values = _values(extra_vals, len(X))
    finite = np.isfinite(values)
    known, unknown = np.all(finite, axis=1), ~np.any(finite, axis=1)
    if known.any():
        goals.expect("extra_vals", values.shape[1] - goals.n_constraints)

    inside, seen = space.contains(X), set()
    skipped, use = defaultdict(list), np.zeros(len(X), dtype=bool)
    for i in np.argsort(~known, kind="stable").tolist():  # of equal points, one with values wins
        if not np.isfinite(X[i]).all():
            skipped["with a missing coordinate"].append(i)
        elif not inside[i]:
            skipped["outside the bounds, or with a fraction for an integer"].append(i)
        elif not known[i] and not unknown[i]:
            skipped["with some values missing or infinite"].append(i)
        elif key(X[i]) in seen:
            skipped["duplicating another"].append(i)
        else:
            use[i] = True
            seen.add(key(X[i]))
    notes = [f"{len(rows)} {why} ({_listed(sorted(rows))})" for why, rows in skipped.items()]
    if notes:
        to_try = (
            f" {(use & unknown).sum()} without values will be evaluated." if (use & unknown).any() else ""
        )
        message = f"extra_points: used {use.sum()} of {len(X)}; left out {'; '.join(notes)}.{to_try}"
        warnings.warn(message, stacklevel=3)
    return WarmStart(X[use & known], values[use & known], X[use & unknown])


def _values(extra_vals: ArrayLike | None, count: int) -> Array:
    if extra_vals is None:
        return np.full((count, 1), np.nan)
    expected = f"an array with a row of values for each of the {count} extra_points"
    values = checks.array("extra_vals", extra_vals, expected)
    if values.ndim < 2 and count in (1, values.size):
        values = values.reshape(count, -1 if count else 1)
    if values.ndim != 2 or len(values) != count or values.shape[1] == 0:
        raise ValueError(f"extra_vals must be {expected}, got shape {values.shape}")
    return values


def _listed(rows: list[int]) -> str:
    return f"index {', '.join(map(str, rows[:5]))}{', ...' if len(rows) > 5 else ''}"
