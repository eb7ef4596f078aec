"""The plot of a point's outputs against the observations."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from ..._typing import Array
from ...calibration.observations import Observations
from .. import choosing, exports
from ..panels import BREAK, KeyKind, Panel, panels, with_observations
from .common import FRONT, VALIDATION, Source, legend_above, plain, with_points

_MOST_PANELS = 12
_MOST_MARKED = 60  # up to so many values all get a marker; of more, only those that no line would show
_MOST_DOTS = 400  # up to so many observations are drawn as dots, without a line
_MOST_TICKS = 40
_SHADES = {"warm-up": "0.5", "validation": VALIDATION}


def series(
    source: Source, ax: Axes | None = None, *, id: int | None = None, observed: Array | None = None
) -> Axes:
    """The outputs of the point with that `id`, by default the recommended one, against the observations.

    These are by default the run's ``observed``. Each of up to twelve observed series gets a panel, of which
    the first is returned; on given axes only the first is drawn.
    """
    run = with_points(source)
    row = choosing.default_row(run) if id is None else run.row_of(id)
    outputs = exports.outputs_to_show(run, row)
    if observed is not None and np.shape(observed) != outputs.shape:
        raise ValueError(f"observed must have a number for each of the {len(outputs)} outputs")
    data = run.measurements if observed is None else Observations(observed)
    simulated = data.simulated(outputs)

    every_panel = panels(run.names.outputs, data)
    shown = every_panel if len(every_panel) <= _MOST_PANELS else with_observations(every_panel, data)
    shown = shown[:_MOST_PANELS]
    all_axes = [ax] if ax else _new_axes(len(shown), len(every_panel))
    for axes, panel in zip(all_axes, shown):
        _draw_panel(axes, panel, data, simulated, f"point {run.ids[row]}")
        axes.set_ylabel(plain(panel.label(run.names)))
    handles = {label: handle for axes in all_axes for handle, label in zip(*axes.get_legend_handles_labels())}
    legend_above(all_axes[0], list(handles.values()))
    return all_axes[0]


def _new_axes(count: int, total: int) -> list[Axes]:
    figure = plt.figure(figsize=(10, 1 + 2.4 * count), layout="constrained")
    if count < total:
        figure.suptitle(f"{count} of {total} series", size="medium")
    return list(figure.subplots(count, squeeze=False).ravel())


def _draw_panel(ax: Any, panel: Panel, data: Observations, simulated: Array, name: str) -> None:
    keys, slots = panel.slots()
    is_named = panel.kind is KeyKind.NAMES
    x = np.arange(len(keys)) if is_named else keys

    def along(values: Array) -> Array:
        return np.where(slots == BREAK, np.nan, values[slots])

    as_dots = is_named or data.measured[panel.places].sum() <= _MOST_DOTS
    observed_parts = [(data.fitted, "k", "observed"), (data.withheld, VALIDATION, "observed, for validation")]
    for mask, color, label in observed_parts:
        y = along(np.where(mask, data.values, np.nan))
        if np.isfinite(y).any():
            _draw_values(ax, x, y, as_dots, color=color, label=label, marker="o", mfc="none", ms=4, lw=0.8)
    _draw_values(ax, x, along(simulated), is_named, color=FRONT, label=name, marker=".", lw=0.9)
    for period in panel.periods(data):
        ax.axvspan(period.first, period.last, color=_SHADES[period.name], alpha=0.12, lw=0, label=period.name)

    if is_named:
        step = 1 + len(keys) // _MOST_TICKS
        ax.set_xticks(x[::step], list(map(plain, keys[::step])), rotation=90, size="small")
    elif panel.kind is KeyKind.DATES:
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))


def _draw_values(ax: Axes, x: Array, y: Array, as_dots: bool, **style: Any) -> None:
    """Dots, or a line that breaks at gaps and has markers where it would show nothing."""
    marked = np.isfinite(y)
    if not as_dots and marked.sum() > _MOST_MARKED:
        padded = np.pad(marked, 1)
        marked &= ~padded[:-2] & ~padded[2:]
    if not marked.any():
        style["marker"] = ""
    ax.plot(x, y, linestyle="none" if as_dots else "-", markevery=marked.tolist(), **style)
