"""The benchmarks' plots."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..problems.calibration import HARD, ORDINARY, SAMPLE
from ..published import Results
from . import calibration
from .paper import MAIN_DIMENSION

COLORS = {
    "tuned, series": "navy",
    "tuned": "C0",
    "paper": "C1",
    "ParEGO": "C2",
    "GOMORS": "C3",
    "NSGA-II": "C4",
    "NSGA-III": "C5",
    "MOEA/D": "C6",
    "Borg-style": "C7",
    "Optuna GP": "C8",
    "Optuna TPE": "C9",
    "BoTorch qLogNEHVI": "black",
}
PANEL_INCHES = (3.9, 3.6)
LEGEND_INCHES = 1.6
DOTS_PER_INCH = 85


def draw_all(results: Results, folder: Path) -> None:
    curves = results.read("curves")
    curves = curves[curves.dim == MAIN_DIMENSION]
    figures = {
        "calibration-curves": _calibration(results),
        "by-evaluations": _by_evaluations(curves[curves.axis == "evaluations"]),
        "by-rounds": _by_rounds(curves[curves.axis == "rounds"]),
    }
    for name, figure in figures.items():
        lines = {line.get_label(): line for ax in figure.axes for line in ax.lines}
        solvers = [solver for solver in COLORS if solver in lines]
        figure.legend([lines[solver] for solver in solvers], solvers, loc="outside right center")
        figure.savefig(folder / f"{name}.png", dpi=DOTS_PER_INCH, metadata={"Software": None})


def _panels(titles: list[str], xlabel: str) -> Figure:
    width, height = PANEL_INCHES
    figure = Figure(figsize=(width * len(titles) + LEGEND_INCHES, height), layout="constrained")
    for ax, title in zip(figure.subplots(1, len(titles), squeeze=False).flat, titles):
        ax.set(title=title, xlabel=xlabel, ylabel="coverage", ylim=(0, 1.02))
        ax.grid(alpha=0.3)
    return figure


def _line(ax: Axes, solver: str, coverage: pd.Series) -> None:
    width = 2.5 if solver in calibration.OURS else 1.3
    ax.plot(coverage, label=solver, color=COLORS[solver], linewidth=width)


def _calibration(results: Results) -> Figure:
    usual = calibration.OURS + calibration.CHEAP
    panels = {
        "six calibration problems": (ORDINARY, usual),
        "three of them": (SAMPLE, usual + calibration.BAYESIAN),
        "hard outputs": (HARD, calibration.OURS),
    }
    figure = _panels(list(panels), "runs")
    for ax, (problems, solvers) in zip(figure.axes, panels.values()):
        for solver in solvers:
            _line(ax, solver, calibration.coverage_by_seed(results, solver, problems).mean().dropna())
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:.0f}")
    return figure


def _curves(ax: Axes, rows: pd.DataFrame) -> None:
    for row in rows.itertuples():
        coverage = np.array(row.coverage.split(), dtype=float)
        _line(ax, row.solver, pd.Series(coverage, index=row.step * np.arange(1, len(coverage) + 1)))


def _by_evaluations(rows: pd.DataFrame) -> Figure:
    figure = _panels([f"d = {MAIN_DIMENSION}"], "runs")
    _curves(figure.axes[0], rows)
    return figure


def _by_rounds(rows: pd.DataFrame) -> Figure:
    by_batch = {f"N = {batch}, d = {MAIN_DIMENSION}": own for batch, own in rows.groupby("batch")}
    figure = _panels(list(by_batch), "rounds")
    for ax, own in zip(figure.axes, by_batch.values()):
        _curves(ax, own)
    return figure
