"""Plots of draws: their band against the observations, and each variable's prior against its posterior."""

from __future__ import annotations

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..._typing import Array
from ...calibration.observations import Observations
from ...posterior.draws import Draws
from ...posterior.scenario import Scenario
from ...results.findings import Findings
from ...storage.archive import Archive
from .common import BAD, FRONT, OTHER, Source, plain
from .outputs import SeriesAxes, finished, series_axes

_MOST_VARIABLES = 24
_COLUMNS = 4
_BINS = 24


def band(source: Draws | Scenario | Source, ax: Axes | None = None, *, level: float = 0.9) -> Axes:
    """The band of the draws and their median, against the observations. Or the series of a scenario.

    Each of up to twelve series gets a panel, of which the first is returned; on given axes only the first
    is drawn.
    """
    if isinstance(source, Scenario):
        return _scenario(source, ax, level)
    draws = _draws_of(source)
    with_errors, without_errors = draws.band(level), draws.band(level, noise=False)
    median = np.median(draws.outputs, axis=0)
    drawn = series_axes(draws.observations, draws.names, ax)
    for series in drawn:
        _draw_band(series, with_errors, alpha=0.2, label=f"{level:.0%} band")
        _draw_band(series, without_errors, alpha=0.45, label="without errors")
        series.observations()
        series.line(median, color=FRONT, label="median", marker=".", lw=0.7)
    _warn_unless(draws.reliable, drawn[0].ax)
    return finished(drawn)


def _scenario(scenario: Scenario, ax: Axes | None, level: float) -> Axes:
    if not len(scenario.X):
        raise ValueError("there is nothing to plot: no run of the scenario has succeeded")
    nothing = Observations(np.full(len(scenario.labels), np.nan))
    drawn = series_axes(nothing, scenario.names, ax)
    style: dict[str, Any] = {"color": FRONT, "marker": ".", "lw": 0.7}
    for series in drawn:
        if scenario.has_band(level):
            _draw_band(series, scenario.band(level), alpha=0.45, label=f"{level:.0%} band, without errors")
            series.line(np.median(scenario.outputs, axis=0), label="median", **style)
            continue
        count = len(scenario.X)
        name = f"{scenario.origin} {scenario.numbers[0]}" if count == 1 else f"{count} {scenario.origin}s"
        for outputs in scenario.outputs:
            series.line(outputs, label=name, alpha=max(0.2, 1 / count), **style)
    _warn_unless(not scenario.doubt, drawn[0].ax)
    return finished(drawn)


def _draw_band(series: SeriesAxes, ends: Array, **style: Any) -> None:
    low, high = map(series.along, ends)
    if series.is_named or len(series.x) == 1:
        series.ax.vlines(series.x, low, high, color=FRONT, lw=5, **style)
    else:
        series.ax.fill_between(series.x, low, high, color=FRONT, lw=0, **style)


def posterior(source: Draws | Source) -> Axes:
    """A histogram for each variable, before and after the observations. The first is returned.

    Of more than 24 variables, those are drawn that the observations have narrowed most. A prior that
    is flat between loose bounds is left out.
    """
    draws = _draws_of(source)
    variables = draws.most_narrowed(_MOST_VARIABLES)
    n_columns = min(len(variables), _COLUMNS)
    n_rows = math.ceil(len(variables) / n_columns)
    figure = plt.figure(figsize=(max(2.6 * n_columns, 4.5), 0.7 + 1.8 * n_rows), layout="constrained")
    prior = draws.prior_draws()
    handles: dict[str, Any] = {}
    for place, j in enumerate(variables, 1):
        ax = figure.add_subplot(n_rows, n_columns, place)
        is_log = draws.space.logarithmic[j]
        if not draws.has_flat_prior[j]:
            _draw_histogram(ax, prior[:, j], is_log, color=OTHER, label="prior")
        _draw_histogram(ax, draws.X[:, j], is_log, color=FRONT, label="posterior")
        handles |= {label: handle for handle, label in zip(*ax.get_legend_handles_labels())}
        ax.locator_params("x", nbins=4)
        ax.set(xlabel=plain(draws.names.label(draws.names.variables[j])), yticks=[], ylim=(0, 1.05))
        ax.set_xscale("log" if is_log else "linear")

    first = figure.axes[0]
    figure.legend(handles=list(handles.values()), loc="outside lower center", ncols=2, frameon=False)
    if len(variables) < draws.space.n_free:
        first.set_title(f"{len(variables)} of {draws.space.n_free:,}, the most narrowed", size="medium")
    _warn_unless(draws.reliable, first)
    return first


def _draw_histogram(ax: Axes, values: Array, is_log: bool, **style: Any) -> None:
    """With bins and a height of its own, since a posterior may be far narrower than its prior."""
    counts, edges = np.histogram(np.log(values) if is_log else values, _BINS)
    edges = np.exp(edges) if is_log else edges
    ax.stairs(counts / counts.max(), edges, fill=True, alpha=0.8, edgecolor=style["color"], lw=0.8, **style)


def _draws_of(source: Draws | Source) -> Draws:
    if isinstance(source, Draws):
        return source
    draws = source.draws if isinstance(source, Findings) else Draws.stored(Archive.read(source))
    if draws is None:
        raise ValueError("there is nothing to plot: the run has no draws")
    return draws


def _warn_unless(reliable: bool, ax: Axes) -> None:
    """A picture travels without the summary."""
    if not reliable:
        ax.text(0.02, 0.96, "NOT RELIABLE", color=BAD, weight="bold", va="top", transform=ax.transAxes)
