"""Plots of the course of a run: its progress, and its workers."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...results import progress
from .common import BAD, FRONT, Source, given_or_new, opened, with_points

_THINNEST = 0.008  # of a timeline's length: the bar of an evaluation that fails at once must still show
_ROUND_SHADES = (FRONT, "lightskyblue")


def hypervolume(source: Source, ax: Axes | None = None) -> Axes:
    """The hypervolume of the feasible points after each evaluation, as a share of its last value.

    The reference point is the run's `ref_point`. Where that is not set, it is the median value, or
    just beyond the front if that is worse.
    """
    curve = progress.hypervolumes(with_points(source))
    axes = given_or_new(ax)
    axes.step(curve.evaluations, curve.values, where="post", color=FRONT)
    axes.set(xlabel="evaluations", ylabel=curve.label, ylim=(0, 1.03))
    return axes


def _time_unit(seconds: float) -> tuple[str, int]:
    """The unit for a run of that length, and its seconds."""
    if seconds > 7200:
        return "h", 3600
    return ("min", 60) if seconds > 300 else ("s", 1)


def timeline(source: Source, ax: Axes | None = None) -> Axes:
    """A bar for each evaluation, on its worker's row. Failed ones are red; rounds alternate in shade."""
    timed = [
        (t.start, t.end, t) for t in opened(source).timeline if t.start is not None and t.end is not None
    ]
    if not timed:
        raise ValueError("there is no timeline to plot: no evaluation was timed")
    axes = given_or_new(ax)
    first = min(start for start, _, _ in timed)
    length = max(end for _, end, _ in timed) - first
    unit, seconds = _time_unit(length)
    bars = axes.barh(
        [(t.worker or 0) + 1 for _, _, t in timed],
        [max(end - start, _THINNEST * length) / seconds for start, end, _ in timed],
        left=[(start - first) / seconds for start, _, _ in timed],
        color=[BAD if t.row is None else _ROUND_SHADES[t.round % 2] for _, _, t in timed],
        edgecolor="white",
        linewidth=0.2,
    )
    for bar, (_, _, timing) in zip(bars, timed):
        if timing.row is None:  # or the worker's next bar would cover it
            bar.set_zorder(2)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel=f"time [{unit}]", ylabel="worker")
    return axes
