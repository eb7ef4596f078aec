"""Plots of the front: its objectives, and its variables."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..._typing import Array
from ...results import choosing
from ...results.findings import Findings
from ..framing import is_logarithmic, near_front
from .common import BAD, FRONT, MARKED, OTHER, Source, given_or_new, legend_above, plain, with_points

_MOST_PAIRED = 8  # objectives
_MOST_NAMED = 30  # variables
_MOST_DRAWN = 200  # variables; of more, each would get hardly a line of pixels


class _Mark(NamedTuple):
    """The point that gets a star."""

    label: str
    row: int


def _mark(run: Findings) -> _Mark | None:
    if not run.is_pareto.any() or run.fX.shape[1] == 1:
        return None
    return _Mark("recommended" if run.goes_by_fit else "knee", choosing.recommended(run).row)


def _objective_labels(run: Findings, gap: str = " ") -> list[str]:
    return list(map(plain, run.objective_labels(gap)))


def front(source: Source, ax: Axes | None = None) -> Axes:
    """The front and the recommended point: a scatter plot, or for three to eight objectives one per pair.

    More objectives, or more than two on given axes, get parallel coordinates; one gets its values in order.
    Of several panels, the first is returned.
    """
    run = with_points(source)
    n_objectives = run.fX.shape[1]
    if n_objectives == 0:
        raise ValueError("there is no front to plot: the run has no objectives")
    if ax is None and 2 < n_objectives <= _MOST_PAIRED:
        return _pairs(run)
    axes = given_or_new(ax)
    if n_objectives == 1:
        near = near_front(run)
        _scatter(axes, run, np.column_stack([run.ids, run.mean_fX]), near)
        axes.set(xlabel=_with_note("id", _left_out(run, near)), ylabel=_objective_labels(run)[0])
        axes.set_yscale(_scales(run)[0])
    elif n_objectives == 2 or (n_objectives == 3 and axes.name == "3d"):
        _one_scatter(axes, run)
    else:
        _parallel(axes, run)
    if axes.get_legend_handles_labels()[0]:
        legend_above(axes)
    if not run.is_pareto.any():
        axes.set_title("No feasible point", pad=24)
    return axes


def _scales(run: Findings) -> list[str]:
    return ["log" if is_logarithmic(run, j) else "linear" for j in range(run.fX.shape[1])]


def _left_out(run: Findings, near: Array) -> str:
    count = np.count_nonzero(~near & run.is_scored)
    return f"{count} far points are not shown" if count else ""


def _with_note(label: str, note: str) -> str:
    return f"{label}\n({note})" if note else label


def _scatter(ax: Any, run: Findings, coordinates: Array, near: Array) -> None:
    ax.computed_zorder = False  # on three-dimensional axes too, the star lies on top
    groups = [
        (
            "infeasible",
            near & ~run.feasible & run.is_scored,
            {"marker": "x", "color": BAD, "alpha": 0.5, "s": 14},
        ),
        ("dominated", near & run.feasible & ~run.is_pareto, {"color": OTHER, "s": 10}),
        ("front", run.is_pareto, {"color": FRONT, "s": 20}),
    ]
    for name, rows, style in groups:
        if rows.any():
            ax.scatter(*coordinates[rows].T, label=name, **style)
    if (guess := run.first_guess) and near[guess.row]:
        ax.scatter(
            *coordinates[guess.row], label="first guess", marker="s", color="none", edgecolor="k", s=70
        )
    if mark := _mark(run):
        ax.scatter(
            *coordinates[mark.row], label=mark.label, color=MARKED, marker="*", s=160, edgecolor="k", zorder=9
        )
    ax.locator_params(nbins=4)


def _one_scatter(ax: Any, run: Findings) -> None:
    near = near_front(run)
    _scatter(ax, run, run.mean_fX, near)
    labels = _objective_labels(run)
    labels[0] = _with_note(labels[0], _left_out(run, near))
    ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), labels)))
    if len(labels) == 2:
        ax.set(**dict(zip(("xscale", "yscale"), _scales(run))))
    if run.goals.noisy and len(labels) == 2:
        x_error, y_error = run.pareto_se.T
        ax.errorbar(*run.pareto_fX.T, y_error, x_error, "none", color=FRONT, linewidth=0.6)


def _pairs(run: Findings) -> Axes:
    labels = _objective_labels(run, "\n")
    side = len(labels) - 1
    scales = _scales(run)
    near = near_front(run)
    figure = plt.figure(figsize=(2.5 + 2 * side, 2 + 1.8 * side), layout="constrained")
    grid: Any = figure.subplots(side, side, sharex="col", sharey="row")
    for (row, column), ax in np.ndenumerate(grid):
        if column > row:
            ax.remove()
            continue
        _scatter(ax, run, run.mean_fX[:, [column, row + 1]], near)
        ax.set(xlabel=labels[column] if row == side - 1 else "", ylabel="" if column else labels[row + 1])
        ax.set(xscale=scales[column], yscale=scales[row + 1])
    title = _left_out(run, near)
    if not run.is_pareto.any():
        title = "No feasible point"
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="upper right", title=title, frameon=False)
    return grid[0, 0]


def _parallel(ax: Axes, run: Findings) -> None:
    mark = _mark(run)
    F = run.pareto_fX if mark else run.mean_fX
    spanned = np.vstack([F, run.mean_fX[mark.row]]) if mark else F
    low = spanned.min(axis=0)
    high = spanned.max(axis=0)
    span = np.where(high > low, high - low, 1)
    ax.plot(((F - low) / span).T, color=FRONT, alpha=0.35, linewidth=0.8)
    if mark:
        ax.plot((run.mean_fX[mark.row] - low) / span, color=MARKED, linewidth=2.5, label=mark.label)
    labels = _objective_labels(run, "\n")
    for j in range(len(labels)):
        ax.axvline(j, color="k", linewidth=0.6, ymin=0.08, ymax=0.92)
        ax.text(j, -0.02, f"{low[j]:.3g}", ha="center", va="top", size="small")
        ax.text(j, 1.02, f"{high[j]:.3g}", ha="center", va="bottom", size="small")
    ax.set_xticks(range(len(labels)), labels, rotation=30 if len(labels) > 4 else 0)
    ax.set(yticks=[], ylim=(-0.1, 1.1), xlim=(-0.3, len(labels) - 0.7))


def variables(source: Source, ax: Axes | None = None) -> Axes:
    """Where each variable lies between its bounds, for the front's points in order of the first objective.

    A loose variable gets the range that stands beside its name. Of many variables, those are drawn that
    differ most along the front.
    """
    run = with_points(source)
    if not run.is_pareto.any():
        raise ValueError("there is no front to plot: no point is feasible")
    axes = given_or_new(ax)
    space = run.view
    order = np.argsort(run.pareto_fX[:, 0], kind="stable")
    X = run.pareto_X[order]
    low, high = space.to_unit(space.window)
    shares = np.zeros((len(X), space.dim))
    shares[:, space.free] = (space.to_unit(X) - low) / (high - low)
    drawn = np.arange(space.dim)
    if space.dim > _MOST_DRAWN:
        drawn = np.sort(np.argsort(-shares.std(axis=0), kind="stable")[:_MOST_NAMED])
        axes.set_title(f"The {len(drawn)} of {space.dim:,} variables that differ most", size="medium")
    image = axes.imshow(shares[:, drawn].T, aspect="auto", vmin=0, vmax=1, interpolation="nearest")
    if space.dim <= _MOST_NAMED:
        for j in space.cat_var:
            _name_choices(axes, j, [str(run.cells(x)[j]) for x in X], shares[:, j])

    ticks = np.unique(np.linspace(0, len(X) - 1, 5).round().astype(int))
    axes.set_xticks(ticks, [f"{value:.4g}" for value in run.pareto_fX[order[ticks], 0]])
    named = range(0, len(drawn), math.ceil(len(drawn) / _MOST_NAMED))
    axes.set_yticks(named, [_variable_label(run, j) for j in drawn[named]])
    axes.set_xlabel(f"points of the front, by {_objective_labels(run)[0]}")
    end = "end" if space.loose.any() else "bound"
    axes.figure.colorbar(image, ax=axes).set_ticks([0, 1], labels=[f"lower\n{end}", f"upper\n{end}"])
    return axes


def _variable_label(run: Findings, j: int) -> str:
    label = plain(run.names.label(run.names.variables[j]))
    low, high = run.view.window[:, j]
    return f"{label}, {low:.3g} to {high:.3g}" if run.space.loose[j] else label


def _name_choices(ax: Axes, height: int, choices: list[str], shares: Array) -> None:
    """Write its name on each stretch of one choice that has room for it."""
    starts = np.flatnonzero(np.diff(shares, prepend=np.nan))
    for start, end in zip(starts, [*starts[1:], len(choices)]):
        width = (end - start) / len(choices)
        if width > 1 / 40:
            ax.text(
                (start + end - 1) / 2,
                height,
                plain(choices[start]),
                ha="center",
                va="center",
                size="small",
                color="k" if shares[start] > 0.6 else "w",
                rotation=0 if width > 1 / 7 else 90,
            )
