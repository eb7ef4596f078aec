"""Plots of a result or a journal. Each draws on the axes given, or on a new figure, and returns them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._typing import Array
from ..numerics import pareto
from .measures import hypervolume_curve
from .result import Result, load

try:
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plots need matplotlib: pip install matplotlib") from error

Source = Result | str | os.PathLike[str]

_FRONT, _OTHER, _BAD, _KNEE = "tab:blue", "0.7", "tab:red", "tab:orange"
_THINNEST = 0.008  # of a timeline's length: the bar of an evaluation that fails at once must still show


def _result(source: Source) -> Result:
    return source if isinstance(source, Result) else load(source)


def _open(source: Source, ax: Axes | None, *, solid: bool = False) -> tuple[Result, Any]:
    """The result, and axes that are three-dimensional if they are new, `solid`, and for three objectives."""
    result = _result(source)
    if len(result.X) == 0:
        raise ValueError("there is nothing to plot: no evaluation has succeeded")
    if ax is None:
        projection = "3d" if solid and result.fX.shape[1] == 3 else None
        ax = plt.figure(layout="constrained").add_subplot(projection=projection)
    return result, ax


def _label(result: Result, name: str) -> str:
    """With dollar signs escaped: matplotlib would take what stands between two for a formula."""
    return result.names.label(name).replace("$", r"\$")


def front(source: Source, ax: Axes | None = None) -> Axes:
    """The front and its knee: a scatter plot for two or three objectives, parallel coordinates beyond.

    Three objectives on flat axes get parallel coordinates too, and one objective its values in order.
    """
    result, axes = _open(source, ax, solid=True)
    F, best, k = result.fX, result.is_pareto, result.fX.shape[1]
    labels = [_label(result, name) for name in result.names.objectives]
    if not best.any():
        axes.set_title("No feasible point")
    if k > 3 or (k == 3 and axes.name != "3d"):
        _parallel(axes, F[best] if best.any() else F, labels, result.knee().f if best.any() else None)
        return axes
    if k == 1:
        F, labels = np.column_stack([np.arange(1, len(F) + 1), F]), ["successful evaluation", *labels]
    axes.computed_zorder = False  # in three dimensions too, the knee lies on top
    near = _near_front(F, best) if k > 1 else np.ones(len(F), dtype=bool)
    groups = [
        ("infeasible", near & ~result.feasible, {"marker": "x", "color": _BAD, "alpha": 0.5, "s": 14}),
        ("dominated", near & result.feasible & ~best, {"color": _OTHER, "s": 10}),
        ("front", best, {"color": _FRONT, "s": 20}),
    ]
    for name, rows, style in groups:
        if rows.any():
            axes.scatter(*F[rows].T, label=name, **style)
    if best.any() and k > 1:
        axes.scatter(*result.knee().f, label="knee", color=_KNEE, marker="*", s=160, edgecolor="k", zorder=9)
    axes.set(**dict(zip(("xlabel", "ylabel", "zlabel"), labels)))
    axes.locator_params(nbins=5)
    axes.legend(title=None if near.all() else f"{np.sum(~near)} far points not shown")
    return axes


def _near_front(F: Array, best: Array) -> Array:
    """Mask of the points within half a front's width of the front's box; others would dwarf it."""
    if best.sum() < 2:
        return np.ones(len(F), dtype=bool)
    low, high = F[best].min(axis=0), F[best].max(axis=0)
    return (np.abs(F - (low + high) / 2) <= high - low).all(axis=1)


def _parallel(ax: Axes, F: Array, labels: Sequence[str], marked: Array | None) -> None:
    low, span = F.min(axis=0), np.where(np.ptp(F, axis=0) > 0, np.ptp(F, axis=0), 1)
    ax.plot(((F - low) / span).T, color=_FRONT, alpha=0.35, linewidth=0.8)
    if marked is not None:
        ax.plot((marked - low) / span, color=_KNEE, linewidth=2.5, label="knee")
        ax.legend(loc="center right")
    for j in range(len(labels)):
        ax.axvline(j, color="k", linewidth=0.6, ymin=0.08, ymax=0.92)
        ax.text(j, -0.02, f"{low[j]:.3g}", ha="center", va="top", size="small")
        ax.text(j, 1.02, f"{F[:, j].max():.3g}", ha="center", va="bottom", size="small")
    ax.set_xticks(range(len(labels)), labels, rotation=30 if len(labels) > 4 else 0)
    ax.set(yticks=[], ylim=(-0.1, 1.1), xlim=(-0.3, len(labels) - 0.7))


def hypervolume(source: Source, ax: Axes | None = None) -> Axes:
    """The hypervolume of the feasible points after each evaluation, as a share of its last value.

    The reference point is the run's `ref_point`. Where that is not set, it is the median value, or
    just beyond the front if that is worse.
    """
    result, axes = _open(source, ax)
    curve = np.zeros(len(result.X))
    if result.is_pareto.any():
        goals = result.goals
        F, best = goals.flip(result.fX[result.feasible]), goals.flip(result.pareto_fX)
        ref = np.maximum(np.median(F, axis=0), best.max(axis=0) + 0.1 * np.ptp(best, axis=0))
        ref = np.where(ref > best.min(axis=0), ref, ref + np.abs(ref) + 1)
        if (limits := goals.limits()) is not None:
            ref = np.where(np.isfinite(limits), limits, ref)
        if (best < ref).all(axis=1).any():
            curve[result.feasible] = _curve((F - best.min(axis=0)) / (ref - best.min(axis=0)))
    counts = np.zeros(len(result.X))  # earlier data stand at zero
    for count, timing in enumerate(result.timeline, 1):
        if timing.row is not None:
            counts[timing.row] = count
    order = np.argsort(counts, kind="stable")
    axes.step(
        counts[order], np.maximum.accumulate(curve[order]) / (curve.max() or 1), where="post", color=_FRONT
    )
    axes.set(xlabel="evaluations", ylabel="hypervolume, share of the last", ylim=(0, 1.03))
    return axes


def _curve(Y: Array) -> Array:
    """Exact for few objectives, and the sum of estimated gains for many."""
    ref = np.ones(Y.shape[1])
    if len(ref) <= pareto.EXACT_OBJECTIVES:
        return hypervolume_curve(Y, ref)
    gap, gains = pareto.gap(Y[:0], ref), []
    for y in Y:
        gains.append(gap.improvement(y[None])[0])
        gap = gap.without(y)
    return np.cumsum(gains)


def variables(source: Source, ax: Axes | None = None) -> Axes:
    """Where each variable lies between its bounds, for the front's points in order of the first objective."""
    result, axes = _open(source, ax)
    if not result.is_pareto.any():
        raise ValueError("there is no front to plot: no point is feasible")
    order = np.argsort(result.pareto_fX[:, 0], kind="stable")
    low, high = result.bounds.T
    shares = (result.pareto_X[order] - low) / np.where(high > low, high - low, 1)
    image = axes.imshow(shares.T, aspect="auto", vmin=0, vmax=1, interpolation="nearest")
    ticks = np.unique(np.linspace(0, len(order) - 1, 5).round().astype(int))
    axes.set_xticks(ticks, [f"{value:.4g}" for value in result.pareto_fX[order[ticks], 0]])
    rows = range(0, len(low), 1 + len(low) // 30)
    axes.set_yticks(rows, [_label(result, result.names.variables[j]) for j in rows])
    axes.set_xlabel(f"points of the front, by {_label(result, result.names.objectives[0])}")
    axes.figure.colorbar(image, ax=axes).set_ticks([0, 1], labels=["lower\nbound", "upper\nbound"])
    return axes


def timeline(source: Source, ax: Axes | None = None) -> Axes:
    """A bar for each evaluation, on its worker's row. Failed ones are red; rounds alternate in shade."""
    timings = _result(source).timeline
    timed = [(t.start, t.end, t) for t in timings if t.start is not None and t.end is not None]
    if not timed:
        raise ValueError("there is no timeline to plot: no evaluation was timed")
    axes = ax or plt.figure(layout="constrained").add_subplot()
    first = min(start for start, _, _ in timed)
    length = max(end for _, end, _ in timed) - first
    unit, seconds = ("h", 3600) if length > 7200 else ("min", 60) if length > 300 else ("s", 1)
    bars = axes.barh(
        [(t.worker or 0) + 1 for _, _, t in timed],
        [max(end - start, _THINNEST * length) / seconds for start, end, _ in timed],
        left=[(start - first) / seconds for start, _, _ in timed],
        color=[_BAD if t.row is None else (_FRONT, "lightskyblue")[t.round % 2] for _, _, t in timed],
        edgecolor="white",
        linewidth=0.2,
    )
    for bar, (_, _, timing) in zip(bars, timed):
        if timing.row is None:  # or the worker's next bar would cover it
            bar.set_zorder(2)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel=f"time [{unit}]", ylabel="worker")
    return axes
