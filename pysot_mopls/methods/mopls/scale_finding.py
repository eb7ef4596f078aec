"""Where MOPLS searches in loose variables, whose bounds do not tell their scale.

The first window comes from the first guess and its `probes`. From then on the window follows the good points.
The searches see only the runs near it.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.stats import rankdata

from ..._typing import Array
from ...auxiliary_problems.base import Steps
from ...numerics import pareto
from ...problem import windows
from ...problem.scaling import scale_constraints
from ...problem.space import Space
from ...storage.archive import Archive
from ...surrogate.search_data import SearchData, violation

#: The key of the window's corners among what a round has learned.
WINDOW = "window"

_OWN_RUNS = 16  # for each variable, that a new first guess gets before the runs from the old one count again
_GOOD_SHARE = 0.25  # of the runs, which the window holds beside the front
_RIM = 0.15  # share of the window at each face; once the front lies there, the window moves
_TOO_WIDE = 4.0  # times the width that the good points need, at which the window shrinks
_FEWEST_GOOD = 8  # points that must agree before it does
_TELLING = 0.7  # rank correlation of a variable with a value among those, from which it drives a trade-off
_SEEN = 0.5  # widths of the window, to which runs beyond it still inform the searches
_SCOUT = "scout"  # the kind of a point that is drawn from far beyond the window
_N_SCOUTS = 8  # in a run; they stand for the half of a design that looks at the whole box
_AROUND = 10.0  # times the window, where scouts and stand-ins for failed runs lie if the bounds mean nothing
_SCOUTED = 1e3  # widths of the window; bounds beyond that mean nothing, and a scout would be wasted


def _counting(archive: Archive) -> Array:
    """The rows of the archive's table that the window heeds: all, unless a new first guess is being tried."""
    ids, X, _ = archive.table()
    if (x0 := archive.calibration.x0) is None:
        return np.arange(len(X))
    first = int(np.abs(archive.space.to_unit(X) - archive.space.to_unit(x0[None])).sum(axis=1).argmin())
    searched_before = any(archive.points[id].center is not None for id in ids[:first])
    is_new = searched_before and archive.space.n_free < len(X) - first < _OWN_RUNS * archive.space.n_free
    return np.arange(first if is_new else 0, len(X))


def followed(archive: Archive, space: Space) -> Space:
    """The next window after that of `space`. It changes seldom, since the models must then be fitted anew."""
    ids, X, values = (column[_counting(archive)] for column in archive.table())
    X = np.clip(X, space.lb, space.ub)
    ranks, near = _ranks(archive, ids, values), np.flatnonzero(is_near(space, space.to_unit(X)))
    on_front = np.flatnonzero(ranks == ranks.min())
    n_good = int(_GOOD_SHARE * len(near))
    rows = np.union1d(on_front, near[np.argsort(ranks[near], kind="stable")[:n_good]])
    front, good = windows.warped(space, X[on_front]), windows.warped(space, X[rows])

    low, high = windows.warped(space, space.window)
    rim = _RIM * (high - low)
    cramped = (front.min(axis=0) < low + rim) & (space.window[0] > space.lb)
    cramped |= (front.max(axis=0) > high - rim) & (space.window[1] < space.ub)
    outside = (front.min(axis=0) < low - rim) | (front.max(axis=0) > high + rim)
    cramped &= outside | _matters(good, values[rows], high - low)

    margin = np.maximum(np.ptp(good, axis=0), _least_reach(archive, np.median(X[on_front], axis=0)))
    margin = np.maximum(margin, (high - low) / np.where(cramped, 2, _TOO_WIDE**2))
    wanted = np.array([good.min(axis=0) - margin, good.max(axis=0) + margin])
    too_wide = (high - low > _TOO_WIDE * np.ptp(wanted, axis=0)) & (n_good >= _FEWEST_GOOD)
    changing = space.loose & (cramped | too_wide)
    if not changing.any():
        return space
    return space.with_window(np.where(changing, windows.unwarped(space, wanted), space.window))


def _ranks(archive: Archive, ids: Array, values: Array) -> Array:
    """Of some successful points: the feasible ones front by front, and then the others by their violation."""
    F, G = archive.goals.split(values)
    violations = violation(scale_constraints(G)) + np.isin(ids, list(archive.barred))
    ranks = len(F) + violations
    if (feasible := violations == 0).any():
        ranks[feasible] = pareto.ranks(F[feasible])
    return ranks


def _matters(good: Array, values: Array, widths: Array) -> Array:
    """Mask of the variables on which the `good` points agree, or with which their `values` rise or fall.

    A variable without effect lies anywhere in the window, which must not grow for ever on its account.
    """
    agree = np.ptp(good, axis=0) < widths / 2
    a, b = (rankdata(columns, axis=0) - (len(good) + 1) / 2 for columns in (good, values))
    bound = np.outer(np.linalg.norm(a, axis=0), np.linalg.norm(b, axis=0))
    return agree | (np.abs(a.T @ b) > _TELLING * bound).any(axis=1)


def _least_reach(archive: Archive, x: Array) -> Array:
    """That of a window around `x`: the first one's where a prior has given it, and else the point's own."""
    space = archive.space
    by_prior = ~windows.without_prior(space, archive.calibration.unit_prior(space))
    return np.where(
        by_prior, np.ptp(windows.warped(space, space.window), axis=0) / 2, windows.own_reach(space, x)
    )


def _beyond(space: Space, U: Array) -> Array:
    return (np.abs(U - 0.5) - 0.5)[:, space.loose[space.free]].max(axis=1, initial=0)


def is_near(space: Space, U: Array) -> Array:
    """Mask of the points that lie near enough to the window to inform a search there."""
    return _beyond(space, U) <= _SEEN


def seen(archive: Archive, space: Space) -> Array:
    """The rows of the archive's table that are near the window, or the nearest if those are too few."""
    X = archive.table().X
    if not space.loose.any():
        return np.arange(len(X))
    rows = _counting(archive)
    beyond = _beyond(space, space.to_unit(X[rows]))
    fewest = min(space.n_free + 2, len(rows))
    return rows[beyond <= max(_SEEN, np.sort(beyond)[fewest - 1])]


def _is_meant(space: Space) -> Array:
    """Mask of the loose variables whose bounds are near enough to mean something."""
    meant = space.loose.copy()
    meant[space.free] &= np.ptp(space.limits, axis=0) <= _SCOUTED
    return meant


def surroundings(space: Space) -> Space:
    """Where to look beyond the window: in the box where that may be meant, and else in a wider window."""
    return space.with_window(np.where(_is_meant(space), [space.lb, space.ub], space.widened(_AROUND).window))


def scouts(data: SearchData, kinds: Iterable[str], count: int, rng: np.random.Generator) -> Steps | None:
    """Random points of the box for a quarter of a round, unless the `kinds` so far include enough of them."""
    assert data.frame is not None
    space = data.frame.space
    if not _is_meant(space).any():
        return None
    due = min(_N_SCOUTS - sum(kind == _SCOUT for kind in kinds), (count + 3) // 4)
    if due <= 0:
        return None
    X = surroundings(space).from_unit(rng.random((due, space.n_free)))
    return Steps(space.to_unit(X), int(data.best(1)[0]), _SCOUT)
