"""Plots of a result or a journal. Each draws on the axes given, or on a new figure, and returns them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._typing import Array
from . import progress
from .result import Result, load
from .series import panels

try:
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.dates import ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plots need matplotlib: pip install matplotlib") from error

Source = Result | str | os.PathLike[str]

_FRONT, _OTHER, _BAD, _KNEE = "tab:blue", "0.7", "tab:red", "tab:orange"
_MOST_PANELS = 8  # objectives that are drawn in pairs
_THINNEST = 0.008  # of a timeline's length: the bar of an evaluation that fails at once must still show


def _result(source: Source) -> Result:
    return source if isinstance(source, Result) else load(source)


def _open(source: Source, ax: Axes | None) -> tuple[Result, Any]:
    result = _filled(source)
    return result, ax or plt.figure(layout="constrained").add_subplot()


def _filled(source: Source) -> Result:
    result = _result(source)
    if len(result.X) == 0:
        raise ValueError("there is nothing to plot: no evaluation has succeeded")
    return result


def _plain(text: str) -> str:
    """With dollar signs escaped: matplotlib would take what stands between two for a formula."""
    return text.replace("$", r"\$")


def _objective_labels(result: Result, gap: str = " ") -> list[str]:
    names = result.names
    return [
        _plain(names.label(n)) + f"{gap}(maximized)" * bool(up)
        for n, up in zip(names.objectives, result.maximize)
    ]


def _legend_above(ax: Axes) -> None:
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        frameon=False,
        borderaxespad=0.1,
        handletextpad=0.3,
        columnspacing=1,
    )


def front(source: Source, ax: Axes | None = None) -> Axes:
    """The front and its knee: a scatter plot, or for three to eight objectives one for each pair.

    More objectives, or more than two on given axes, get parallel coordinates; one gets its values in order.
    Of several panels, the first is returned.
    """
    result = _filled(source)
    F, best, k, labels = result.mean_fX, result.is_pareto, result.fX.shape[1], _objective_labels(result)
    if ax is None and 2 < k <= _MOST_PANELS:
        return _pairs(result)
    axes = _open(result, ax)[1]
    if k > 2 and axes.name != "3d" or k > 3:
        _parallel(
            axes,
            F[best] if best.any() else F,
            _objective_labels(result, "\n"),
            result.knee().f if best.any() else None,
        )
    elif k == 1:
        _scatter(axes, result, np.column_stack([result.ids, F]), np.ones(len(F), dtype=bool))
        axes.set(xlabel="id", ylabel=labels[0])
    else:
        _scatter(axes, result, F, near := _near_front(F, best))
        axes.set(**dict(zip(("xlabel", "ylabel", "zlabel"), [labels[0] + _hidden(near, "\n"), *labels[1:]])))
        if result.goals.noisy and k == 2:
            axes.errorbar(*result.pareto_fX.T, *result.pareto_se.T[::-1], "none", color=_FRONT, linewidth=0.6)
    if axes.get_legend_handles_labels()[0]:
        _legend_above(axes)
    if not best.any():
        axes.set_title("No feasible point", pad=24)
    return axes


def _hidden(near: Array, gap: str) -> str:
    return "" if near.all() else f"{gap}({np.sum(~near)} far points are not shown)"


def _scatter(ax: Any, result: Result, F: Array, near: Array) -> None:
    best = result.is_pareto
    ax.computed_zorder = False  # on three-dimensional axes too, the knee lies on top
    groups = [
        ("infeasible", near & ~result.feasible, {"marker": "x", "color": _BAD, "alpha": 0.5, "s": 14}),
        ("dominated", near & result.feasible & ~best, {"color": _OTHER, "s": 10}),
        ("front", best, {"color": _FRONT, "s": 20}),
    ]
    for name, rows, style in groups:
        if rows.any():
            ax.scatter(*F[rows].T, label=name, **style)
    if best.any() and result.fX.shape[1] > 1:
        ax.scatter(
            *F[result.knee().row], label="knee", color=_KNEE, marker="*", s=160, edgecolor="k", zorder=9
        )
    ax.locator_params(nbins=4)


def _pairs(result: Result) -> Axes:
    F, labels, n = result.mean_fX, _objective_labels(result, "\n"), result.fX.shape[1] - 1
    figure, near = (
        plt.figure(figsize=(2.5 + 2 * n, 2 + 1.8 * n), layout="constrained"),
        _near_front(F, result.is_pareto),
    )
    grid: Any = figure.subplots(n, n, sharex="col", sharey="row")
    for (row, column), ax in np.ndenumerate(grid):
        if column > row:
            ax.remove()
            continue
        _scatter(ax, result, F[:, [column, row + 1]], near)
        ax.set(xlabel=labels[column] if row == n - 1 else "", ylabel="" if column else labels[row + 1])
    title = _hidden(near, "") if result.is_pareto.any() else "No feasible point"
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="upper right", title=title.strip("()"), frameon=False
    )
    return grid[0, 0]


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
    axes.step(*progress.curve(result), where="post", color=_FRONT)
    axes.set(xlabel="evaluations", ylabel="hypervolume, share of the last", ylim=(0, 1.03))
    return axes


def variables(source: Source, ax: Axes | None = None) -> Axes:
    """Where each variable lies between its bounds, for the front's points in order of the first objective."""
    result, axes = _open(source, ax)
    if not result.is_pareto.any():
        raise ValueError("there is no front to plot: no point is feasible")
    order, names, space = np.argsort(result.pareto_fX[:, 0], kind="stable"), result.names, result.space
    X, shares = result.pareto_X[order], np.zeros((len(order), space.dim))
    low, high = space.to_unit(result.bounds.T)
    shares[:, space.free] = (space.to_unit(X) - low) / (high - low)
    image = axes.imshow(shares.T, aspect="auto", vmin=0, vmax=1, interpolation="nearest")
    for j in space.cat_var if space.dim <= 30 else []:
        starts = np.flatnonzero(np.diff(X[:, j], prepend=np.nan))
        for start, end in zip(starts, [*starts[1:], len(X)]):
            style = {
                "color": "k" if shares[start, j] > 0.6 else "w",
                "rotation": 0 if end - start > len(X) / 7 else 90,
            }
            if end - start > len(X) / 40:
                choice = _plain(str(result.cells(X[start])[j]))
                axes.text((start + end - 1) / 2, j, choice, ha="center", va="center", size="small", **style)
    ticks = np.unique(np.linspace(0, len(order) - 1, 5).round().astype(int))
    axes.set_xticks(ticks, [f"{value:.4g}" for value in result.pareto_fX[order[ticks], 0]])
    rows = range(0, space.dim, 1 + space.dim // 30)
    axes.set_yticks(rows, [_plain(names.label(names.variables[j])) for j in rows])
    axes.set_xlabel(f"points of the front, by {_objective_labels(result)[0]}")
    axes.figure.colorbar(image, ax=axes).set_ticks([0, 1], labels=["lower\nbound", "upper\nbound"])
    return axes


def series(
    source: Source, ax: Axes | None = None, *, id: int | None = None, observed: Array | None = None
) -> Axes:
    """The outputs of the point with that `id`, by default the knee, against the observations.

    These are by default the run's ``observed``. Named series get a panel each, of which the first is
    returned; on given axes only the first is drawn.
    """
    result = _filled(source)
    if id is not None and id not in result.ids:
        raise ValueError(f"there is no successful point with the id {id}")
    default = result.knee() if result.is_pareto.any() else result.least_violating()
    row = default.row if id is None else int(np.searchsorted(result.ids, id))
    simulated, observed = (
        result.outputs_of(row),
        result.observed if observed is None else np.asarray(observed),
    )
    if simulated is None:
        raise ValueError(
            "there is no series to plot: that needs a run with objectives, which keeps the outputs"
        )
    if observed is not None and observed.shape != simulated.shape:
        raise ValueError(f"observed must have a number for each of the {len(simulated)} outputs")
    found = panels(result.names.outputs, len(simulated))
    if ax is None:
        plt.figure(figsize=(10, 1 + 2.4 * len(found)), layout="constrained").subplots(len(found))
    all_axes = [ax] if ax else plt.gcf().axes
    for axes, (name, places, keys) in zip(all_axes, found):
        named = keys.dtype.kind == "U"
        x, line = np.arange(len(keys)) if named else keys, "none" if named else "-"
        few = named or len(keys) < 60
        if observed is not None:
            axes.plot(
                x,
                observed[places],
                color="k",
                lw=0.8,
                ls=line,
                marker="o" * few,
                mfc="none",
                label="observed",
            )
        axes.plot(
            x,
            simulated[places],
            color=_FRONT,
            lw=0.9,
            ls=line,
            marker="." * few,
            label=f"point {result.ids[row]}",
        )
        axes.set_ylabel(_plain(result.names.label(name)))
        if named:
            step = 1 + len(keys) // 40
            axes.set_xticks(x[::step], list(map(_plain, keys[::step])), rotation=90, size="small")
        elif keys.dtype.kind == "M":
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    _legend_above(all_axes[0])
    return all_axes[0]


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
