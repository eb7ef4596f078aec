"""How the front has grown in the course of a run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..numerics import pareto
from .findings import Findings
from .measures import hypervolume_curve

_MARGIN = 0.1  # of the front's width, by which the reference point lies beyond it at least
_MOST_EXACT = 500  # points of a front whose hypervolume is computed anew after each evaluation
_RECENT_SHARE = 0.2  # of the evaluations, by which a run is judged
_FEWEST_RECENT = 10
_PACE_EVALUATIONS = 200
_SHORTEST_PAUSE = 60  # seconds


class Curve(NamedTuple):
    """What a run had reached after each number of `evaluations`, and the `label` of those `values`."""

    evaluations: Array
    values: Array
    label: str


def _scaled(run: Findings) -> Array:
    """Each row's objectives, from 0 at the front's best to 1 at the reference point; 1 if it is infeasible.

    The reference point is the run's `ref_point`. Where that is not set, it is the median value, or just
    beyond the front if that is worse.
    """
    if not run.is_pareto.any():
        return np.ones_like(run.fX)
    F = run.goals.flip(run.mean_fX) / 4  # the division is exact, and keeps every range finite
    front = F[run.is_pareto]
    ideal = front.min(axis=0)
    ref = np.maximum(np.median(F[run.feasible], axis=0), front.max(axis=0) + _MARGIN * np.ptp(front, axis=0))
    ref = np.where(ref > ideal, ref, ref + np.abs(ref) + 1)
    if (limits := run.goals.limits()) is not None:
        ref = np.where(np.isfinite(limits), limits / 4, ref)
    if not (front < ref).all(axis=1).any():
        return np.ones_like(F)
    return np.where(run.feasible[:, None], (F - ideal) / (ref - ideal), 1)


def _counts(run: Findings) -> Array:
    """The number of each row's evaluation. Earlier data stand at zero."""
    counts = np.zeros(len(run.X), dtype=int)
    for count, timing in enumerate(run.timeline, 1):
        if timing.row is not None:
            counts[timing.row] = count
    return counts


def n_judged(run: Findings) -> int:
    """The number of evaluations, less those without objectives, which were run for draws."""
    return run.n_evals - int(np.count_nonzero(~run.is_scored))


def recent_count(run: Findings) -> int:
    """How many of the last evaluations count as recent."""
    return max(int(_RECENT_SHARE * n_judged(run)), _FEWEST_RECENT)


def is_earlier(run: Findings, evaluations: int) -> Array:
    """Mask of the rows from before the last `evaluations` of those that are judged."""
    return _counts(run) <= max(n_judged(run) - evaluations, 0)


def hypervolumes(run: Findings) -> Curve:
    """The hypervolume after each evaluation, as a share of the last."""
    counts = _counts(run)
    order = np.argsort(counts, kind="stable")
    Y = _scaled(run)[order]
    ref = np.ones(Y.shape[1])
    if len(ref) <= 2 or (len(ref) <= pareto.EXACT_OBJECTIVES and run.is_pareto.sum() < _MOST_EXACT):
        volumes = hypervolume_curve(Y, ref)
    else:
        volumes = np.cumsum(_estimated_gains(Y, ref))
    return Curve(counts[order], volumes / (volumes.max(initial=0) or 1), "hypervolume, share of the last")


def _estimated_gains(Y: Array, ref: Array) -> list[float]:
    undominated = pareto.rays(Y[:0], ref)
    gains = []
    for y in Y:
        gains.append(undominated.improvement(y[None])[0])
        undominated = undominated.without(y)
    return gains


def best_so_far(run: Findings) -> Curve:
    """The best feasible value of a run's only objective after each evaluation; NaN before there is one."""
    counts = _counts(run)
    order = np.argsort(counts, kind="stable")
    F = np.where(run.feasible[:, None], run.goals.flip(run.mean_fX), np.nan)
    best = run.goals.flip(np.fmin.accumulate(F[order]))[:, 0]
    return Curve(counts[order], best, f"best {run.names.label(run.names.objectives[0])} so far")


def recent_gain(run: Findings, evaluations: int) -> float | None:
    """The share of the hypervolume that the last `evaluations` have added; None while there is none."""
    if not run.is_pareto.any():
        return None
    Y = _scaled(run)
    ref = np.ones(Y.shape[1])
    now = pareto.quick_hypervolume(Y, ref)
    if not now:
        return None
    return max(0.0, 1 - pareto.quick_hypervolume(Y[is_earlier(run, evaluations)], ref) / now)


def seconds_left(run: Findings, max_evals: int) -> float | None:
    """At the pace of the last evaluations, less any pauses in which none was running."""
    spans = sorted((t.start, t.end) for t in run.timeline if t.start and t.end)[-_PACE_EVALUATIONS:]
    if not spans:
        return None
    starts, ends = np.array(spans).T
    idle = starts[1:] - np.maximum.accumulate(ends)[:-1]
    pauses = idle[idle > max(_SHORTEST_PAUSE, 2 * (ends - starts).max())]
    pace = float(ends.max() - starts[0] - pauses.sum()) / len(spans)
    return pace * max(max_evals - run.n_evals, 0)
