"""The benchmarks' plots."""

import numpy as np
from matplotlib.figure import Figure

from .solvers import SOLVERS

_OWN_COLORS = {"tuned, series": "navy", "BoTorch qLogNEHVI": "black"}
_COLORS = {
    solver: f"C{i}"
    for i, solver in enumerate(name for name in SOLVERS if name not in _OWN_COLORS and "no " not in name)
} | _OWN_COLORS


def _curves(ax, rows, title):
    for row in rows.itertuples():
        coverage = np.array(row.coverage.split(), dtype=float)
        style = {"color": _COLORS[row.solver], "linewidth": 2.5 if row.solver == "tuned" else 1.3}
        ax.plot(row.step * np.arange(1, len(coverage) + 1), coverage, label=row.solver, **style)
        ax.set_xlabel(row.axis)
    ax.set(title=title, ylim=(0, 1), ylabel="coverage")
    ax.grid(alpha=0.3)


def _bars(ax, rows, title):
    labels = [f"{row.solver}, N = {row.batch}" for row in rows.itertuples()]
    colors = [_COLORS[solver] for solver in rows.solver]
    ax.barh(labels, rows.high, color=colors, alpha=0.3)
    ax.barh(labels, rows.low, color=colors, xerr=rows.low_se.fillna(0))
    ax.set(title=title, xlabel="speed-up over ParEGO")
    ax.invert_yaxis()


def _save(path, panels, draw):
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.2 * columns, 1 + 3 * rows), layout="constrained")
    for ax, panel in zip(figure.subplots(rows, columns, squeeze=False).flat, panels):
        draw(ax, *panel)
    lines = {line.get_label(): line for ax in figure.axes for line in ax.lines if line.get_label() in _COLORS}
    if lines:
        figure.legend(lines.values(), lines, loc="outside right center")
    figure.savefig(path, dpi=85)


def draw(curves, speed_ups, folder):
    folder.mkdir(parents=True, exist_ok=True)
    serial, parallel = (curves[curves.axis == axis] for axis in ("evaluations", "rounds"))
    _save(folder / "by-evaluations.png", [(rows, f"d = {d}") for d, rows in serial.groupby("dim")], _curves)
    panels = [(rows, f"N = {batch}, d = {d}") for (batch, d), rows in parallel.groupby(["batch", "dim"])]
    _save(folder / "by-rounds.png", panels, _curves)
    _save(folder / "speed-up.png", [(rows, f"d = {d}") for d, rows in speed_ups.groupby("dim")], _bars)


def _by_runs(ax, curves, title):
    for solver, curve in curves.items():
        ax.plot(curve, label=solver, color=_COLORS[solver], linewidth=2.5 if "tuned" in solver else 1.3)
    ax.set(
        title=title,
        xscale="log",
        xlabel="evaluations",
        ylabel="share of the best known hypervolume",
        ylim=(0, 1.02),
    )
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.grid(alpha=0.3)


def draw_calibration(panels, folder):
    folder.mkdir(parents=True, exist_ok=True)
    _save(folder / "calibration-curves.png", [(curves, group) for group, curves in panels.items()], _by_runs)
