"""How the front has grown in the course of a run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._typing import Array
from ..numerics import pareto
from .measures import hypervolume_curve

if TYPE_CHECKING:
    from .result import Result


def _scaled(result: Result) -> Array:
    """Each row's objectives, from 0 at the front's best to 1 at the reference point; 1 if it is infeasible.

    The reference point is the run's `ref_point`. Where that is not set, it is the median value, or just
    beyond the front if that is worse.
    """
    if not result.is_pareto.any():
        return np.ones_like(result.fX)
    F, best = result.goals.flip(result.mean_fX) / 4, result.goals.flip(result.pareto_fX) / 4
    ref = np.maximum(np.median(F[result.feasible], axis=0), best.max(axis=0) + 0.1 * np.ptp(best, axis=0))
    ref = np.where(ref > best.min(axis=0), ref, ref + np.abs(ref) + 1)
    if (limits := result.goals.limits()) is not None:
        ref = np.where(np.isfinite(limits), limits / 4, ref)
    if not (best < ref).all(axis=1).any():
        return np.ones_like(F)
    return np.where(result.feasible[:, None], (F - best.min(axis=0)) / (ref - best.min(axis=0)), 1)


def _counts(result: Result) -> Array:
    """The number of each row's evaluation. Earlier data stand at zero."""
    counts = np.zeros(len(result.X), dtype=int)
    for count, timing in enumerate(result.timeline, 1):
        if timing.row is not None:
            counts[timing.row] = count
    return counts


def curve(result: Result) -> tuple[Array, Array]:
    """Numbers of evaluations, and the hypervolume after each as a share of the last."""
    counts = _counts(result)
    order = np.argsort(counts, kind="stable")
    Y, ref = _scaled(result)[order], np.ones(result.fX.shape[1])
    if len(ref) <= 2 or len(ref) <= pareto.EXACT_OBJECTIVES and result.is_pareto.sum() < 500:
        volumes = hypervolume_curve(Y, ref)
    else:  # a sum of estimated gains
        gap, volumes = pareto.rays(Y[:0], ref), np.zeros(len(Y))
        for i, y in enumerate(Y):
            volumes[i], gap = volumes[i - 1] + gap.improvement(y[None])[0], gap.without(y)
    return counts[order], volumes / (volumes.max(initial=0) or 1)


def recent_gain(result: Result, evaluations: int) -> float | None:
    """The share of the hypervolume that the last `evaluations` have added; None while there is none."""
    Y, before = _scaled(result), _counts(result) <= max(result.n_evals - evaluations, 0)
    now = pareto.quick_hypervolume(Y, np.ones(Y.shape[1])) if len(Y) else 0
    return max(0.0, 1 - pareto.quick_hypervolume(Y[before], np.ones(Y.shape[1])) / now) if now else None


def seconds_left(result: Result, max_evals: int) -> float | None:
    """At the pace of the last evaluations, less any pauses in which none was running."""
    spans = sorted((t.start, t.end) for t in result.timeline if t.start and t.end)[-200:]
    if not spans:
        return None
    starts, ends = np.array(spans).T
    pauses, longest = starts[1:] - np.maximum.accumulate(ends)[:-1], max(60, 2 * (ends - starts).max())
    return (
        float(ends.max() - starts[0] - pauses[pauses > longest].sum())
        / len(spans)
        * max(max_evals - result.n_evals, 0)
    )
