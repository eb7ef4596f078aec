"""Where MOPLS searches in loose variables, whose bounds do not tell their scale.

The first window comes from the first guess. *Probes*, which each move one variable, correct it where that
guess says nothing. From then on the window follows the good points. The searches see only the runs near it.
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

_MOST_PROBED = 20  # variables; with more, a design of random steps lets the search begin sooner
_PROBE = 0.03  # a probe's step as a share of the reach, and the share by which it should change an objective
_TOO_WEAK, _TOO_STRONG = 3e-4, 0.5  # such shares, beyond which the reach for a guess of 0 is plainly wrong
_AS_GOOD_AS_ZERO = (
    1e-8  # a guess below this in size, if its probe's effect is too; PEST's bounds put it there
)
_RUNG = 1e3  # the ratio of the lengths of successive further probes
_LONGER, _SHORTER = _RUNG ** np.array([1, 2]), _RUNG ** np.array([-1, -2, -3])  # long ones may upset a model
_LEVELLED = 0.2  # share of its slope that an effect has kept, below which it is taken to level off
_GOOD_SHARE = 0.25  # of the runs, which the window holds beside the front
_RIM = 0.15  # share of the window at each face; once the front lies there, the window moves
_TOO_WIDE = 4.0  # times the width that the good points need, at which the window shrinks
_FEWEST_GOOD = 8  # points that must agree before it does
_TELLING = 0.7  # rank correlation of a variable with a value among those, from which it drives a trade-off
_VAGUE = 1.0  # a prior's deviation in widths of the first window, beyond which that has not come from it
_SEEN = 0.5  # widths of the window, to which runs beyond it still inform the searches
_SCOUT = "scout"  # the kind of a point that is drawn from far beyond the window
_N_SCOUTS = 8  # in a run; they stand for the half of a design that looks at the whole box
_SCOUTED = 1e3  # widths of the window; bounds beyond that mean nothing, and a scout would be wasted


def is_probed(archive: Archive) -> bool:
    """Whether the design consists of probes."""
    space = archive.space
    return archive.calibration.x0 is not None and bool(space.loose.any()) and space.n_free <= _MOST_PROBED


def probes(archive: Archive) -> Array:
    """One for each free variable, and those that the finished ones call for."""
    further = [_probe(archive, j, stretch) for j, ladder in _ladders(archive).items() for stretch in ladder]
    return np.array([_probe(archive, j, 1.0) for j in archive.space.free] + further)


def _probe(archive: Archive, j: int, stretch: float) -> Array:
    """The first guess with `stretch` times the usual step in variable `j`, to the side with more room."""
    space, x0 = archive.space, archive.calibration.x0
    assert x0 is not None
    sign = 1 if space.ub[j] - x0[j] >= x0[j] - space.lb[j] else -1
    moved = windows.warped(space, x0)
    moved[j] += sign * stretch * _PROBE * windows.reach(space, x0)[j]
    x = x0.copy()
    x[j] = windows.unwarped(space, moved)[j]
    x = space.nearest(x[None])
    if x[0, j] == x0[j] and (space.discrete[j] or j in space.levels):
        x[:, j] = space.stepped(x, j, sign)
    return x[0]


def _effects(archive: Archive, j: int) -> dict[float, float]:
    """For each probe of variable `j` that has finished, its stretch and its largest relative change."""
    _, X, values = archive.table()
    x0, k = archive.calibration.x0, values.shape[1] - archive.goals.n_constraints
    assert x0 is not None
    others = np.arange(len(x0)) != j
    on_axis = (X[:, others] == x0[others]).all(axis=1)
    at_guess = values[on_axis & (X[:, j] == x0[j]), :k]
    if not at_guess.any():
        return {}
    here = at_guess[0]
    changes = np.abs(values[on_axis, :k] - here) / np.where(here != 0, np.abs(here), np.inf)
    effects = dict(zip(X[on_axis, j], changes.max(axis=1)))
    effects |= {p.x[j]: np.inf for p in archive.failed() if (p.x[others] == x0[others]).all()}
    usual = _PROBE * windows.reach(archive.space, x0)[j]
    return {abs(value - x0[j]) / usual: effect for value, effect in effects.items() if value != x0[j]}


def _ladders(archive: Archive) -> dict[int, Array]:
    """For each variable whose first probe was plainly too short or too long, the stretches to try next."""
    space, x0 = archive.space, archive.calibration.x0
    if x0 is None or not is_probed(archive):
        return {}
    prior = archive.calibration.unit_prior(space)
    unknown = space.loose & ~space.discrete
    unknown[space.log_var] = False
    if prior is not None:
        unknown[space.free] &= prior.std > _VAGUE
    ladders = {}
    for j in np.flatnonzero(unknown).tolist():
        effect = next((e for stretch, e in _effects(archive, j).items() if np.isclose(stretch, 1)), _PROBE)
        if x0[j] == 0 and not _TOO_WEAK <= effect <= _TOO_STRONG:
            ladders[j] = _LONGER if effect < _TOO_WEAK else _SHORTER
        elif max(abs(x0[j]), effect) < _AS_GOOD_AS_ZERO:
            ladders[j] = _LONGER
    return ladders


def probed(archive: Archive) -> Space:
    """The first window, with the reach at which the probes change an objective by about its own size."""
    space, x0 = archive.space, archive.calibration.x0
    window = space.window.copy()
    for j in _ladders(archive):
        assert x0 is not None
        stretch, effect = _best_rung(_effects(archive, j))
        correction = min(_PROBE / effect, 1)
        window[:, j] = x0[j] + np.array([-1, 1]) * stretch * correction * windows.reach(space, x0)[j]
    return space.with_window(window)


def _best_rung(effects: dict[float, float]) -> tuple[float, float]:
    """Stretch and effect of the probe whose effect is nearest the wanted one, before it levels off."""
    rungs: list[tuple[float, float]] = []
    for stretch, effect in sorted(effects.items()):
        if effect == np.inf or (rungs and effect / stretch < _LEVELLED * rungs[-1][1] / rungs[-1][0]):
            break
        if effect > 0:
            rungs.append((stretch, effect))
    return min(rungs, key=lambda rung: abs(np.log(rung[1] / _PROBE)), default=(1.0, _PROBE))


def followed(archive: Archive, space: Space) -> Space:
    """The next window after that of `space`. It changes seldom, since the models must then be fitted anew."""
    X = np.clip(archive.table().X, space.lb, space.ub)
    ranks, near = _ranks(archive), np.flatnonzero(is_near(space, space.to_unit(X)))
    on_front = np.flatnonzero(ranks == ranks.min())
    n_good = int(_GOOD_SHARE * len(near))
    rows = np.union1d(on_front, near[np.argsort(ranks[near], kind="stable")[:n_good]])
    front, good = windows.warped(space, X[on_front]), windows.warped(space, X[rows])

    low, high = windows.warped(space, space.window)
    rim = _RIM * (high - low)
    cramped = (front.min(axis=0) < low + rim) & (space.window[0] > space.lb)
    cramped |= (front.max(axis=0) > high - rim) & (space.window[1] < space.ub)
    outside = (front.min(axis=0) < low - rim) | (front.max(axis=0) > high + rim)
    cramped &= outside | _matters(good, archive.table().values[rows], high - low)

    margin = np.maximum(np.ptp(good, axis=0), _least_reach(archive, np.median(X[on_front], axis=0)))
    margin = np.maximum(margin, (high - low) / np.where(cramped, 2, _TOO_WIDE**2))
    wanted = np.array([good.min(axis=0) - margin, good.max(axis=0) + margin])
    too_wide = (high - low > _TOO_WIDE * np.ptp(wanted, axis=0)) & (n_good >= _FEWEST_GOOD)
    changing = space.loose & (cramped | too_wide)
    if not changing.any():
        return space
    return space.with_window(np.where(changing, windows.unwarped(space, wanted), space.window))


def _ranks(archive: Archive) -> Array:
    """Of the successful points: the feasible ones front by front, and then the others by their violation."""
    ids, _, values = archive.table()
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
    least = windows.own_reach(space, x)
    if (prior := archive.calibration.unit_prior(space)) is not None:
        least[space.free] = np.where(prior.std > _VAGUE, least[space.free], space.widths / 2)
    return least


def _beyond(space: Space, U: Array) -> Array:
    return (np.abs(U - 0.5) - 0.5)[:, space.loose[space.free]].max(axis=1, initial=0)


def is_near(space: Space, U: Array) -> Array:
    """Mask of the points that lie near enough to the window to inform a search there."""
    return _beyond(space, U) <= _SEEN


def seen(space: Space, X: Array) -> Array:
    """The rows of `X` that are near the window, or the nearest if those are too few for a model."""
    if not space.loose.any():
        return np.arange(len(X))
    beyond = _beyond(space, space.to_unit(X))
    fewest = min(space.n_free + 2, len(X))
    return np.flatnonzero(beyond <= max(_SEEN, np.sort(beyond)[fewest - 1]))


def scouts(data: SearchData, kinds: Iterable[str], count: int, rng: np.random.Generator) -> Steps | None:
    """Random points of the box for a quarter of a round, unless the `kinds` so far include enough of them."""
    assert data.frame is not None
    space = data.frame.space
    near = np.ptp(space.limits, axis=0) <= _SCOUTED
    if not (near & space.loose[space.free]).any():
        return None
    due = min(_N_SCOUTS - sum(kind == _SCOUT for kind in kinds), (count + 3) // 4)
    if due <= 0:
        return None
    low, high = np.where(near, space.limits, [[0], [1]])
    return Steps(space.snap(rng.uniform(low, high, (due, space.n_free))), int(data.best(1)[0]), _SCOUT)
