"""The plot of a point's outputs against the observations, and its axes, on which a band can be drawn too."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from ..._typing import Array
from ...calibration.observations import Observations
from ...problem.names import Names
from ...results import choosing
from ..panels import BREAK, KeyKind, Panel, panels, with_observations
from ..point_tables import outputs_to_show
from .common import FRONT, VALIDATION, Source, legend_above, plain, with_points

_MOST_PANELS = 12
_MOST_MARKED = 60  # up to so many values all get a marker; of more, only those that no line would show
_MOST_DOTS = 400  # up to so many observations are drawn as dots, without a line
_MOST_TICKS = 40
_SHADES = {"warm-up": "0.5", "validation": VALIDATION}


class SeriesAxes:
    """Draws one `panel` of the `data` on `ax`. The values that it takes have an entry for each of the data.

    Attributes
    ----------
    x : ndarray
        Where the panel's values lie along the axis.
    is_named : bool
        Whether its keys are names, between which no line is drawn.
    """

    def __init__(self, ax: Any, panel: Panel, data: Observations, names: Names) -> None:
        self.ax = ax
        self._panel = panel
        self._data = data
        self._keys, self._slots = panel.slots()
        self.is_named = panel.kind is KeyKind.NAMES
        self.x = np.arange(len(self._keys)) if self.is_named else self._keys
        ax.set_ylabel(plain(panel.label(names)))

    def along(self, values: Array) -> Array:
        """The panel's own `values`, one for each of `x`."""
        return np.where(self._slots == BREAK, np.nan, values[self._slots])

    def observations(self) -> None:
        """Draw those that are fitted, and those that are kept for validation."""
        data = self._data
        as_dots = self.is_named or data.measured[self._panel.places].sum() <= _MOST_DOTS
        parts = [(data.fitted, "k", "observed"), (data.withheld, VALIDATION, "observed, for validation")]
        for mask, color, label in parts:
            y = self.along(np.where(mask, data.values, np.nan))
            if np.isfinite(y).any():
                self._draw(y, as_dots, color=color, label=label, marker="o", mfc="none", ms=4, lw=0.8)

    def line(self, values: Array, **style: Any) -> None:
        """Draw simulated `values`."""
        self._draw(self.along(values), self.is_named, **style)

    def _draw(self, y: Array, as_dots: bool, **style: Any) -> None:
        """Dots, or a line that breaks at gaps and has markers where it would show nothing."""
        marked = np.isfinite(y)
        if not as_dots and marked.sum() > _MOST_MARKED:
            padded = np.pad(marked, 1)
            marked &= ~padded[:-2] & ~padded[2:]
        if not marked.any():
            style["marker"] = ""
        self.ax.plot(self.x, y, linestyle="none" if as_dots else "-", markevery=marked.tolist(), **style)

    def finish(self) -> None:
        """Shade the periods that are not fitted, and label the keys."""
        ax = self.ax
        for period in self._panel.periods(self._data):
            shade = _SHADES[period.name]
            ax.axvspan(period.first, period.last, color=shade, alpha=0.12, lw=0, label=period.name)
        if self.is_named:
            step = 1 + len(self._keys) // _MOST_TICKS
            ax.set_xticks(self.x[::step], list(map(plain, self._keys[::step])), rotation=90, size="small")
        elif self._panel.kind is KeyKind.DATES:
            ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))


def series_axes(data: Observations, names: Names, ax: Axes | None) -> list[SeriesAxes]:
    """New axes for each of up to twelve series, observed ones first; or the given `ax` for the first."""
    every_panel = panels(names.outputs, data)
    shown = every_panel if len(every_panel) <= _MOST_PANELS else with_observations(every_panel, data)
    shown = shown[:_MOST_PANELS]
    all_axes = [ax] if ax else _new_axes(len(shown), len(every_panel))
    return [SeriesAxes(axes, panel, data, names) for axes, panel in zip(all_axes, shown)]


def _new_axes(count: int, total: int) -> list[Axes]:
    figure = plt.figure(figsize=(10, 1 + 2.4 * count), layout="constrained")
    if count < total:
        figure.suptitle(f"{count} of {total} series", size="medium")
    return list(figure.subplots(count, squeeze=False).ravel())


def finished(drawn: list[SeriesAxes]) -> Axes:
    """Finish them all, and return the first axes, which get the legend."""
    handles: dict[str, Any] = {}
    for series in drawn:
        series.finish()
        handles |= {label: handle for handle, label in zip(*series.ax.get_legend_handles_labels())}
    legend_above(drawn[0].ax, list(handles.values()))
    return drawn[0].ax


def series(
    source: Source, ax: Axes | None = None, *, id: int | None = None, observed: Array | None = None
) -> Axes:
    """The outputs of the point with that `id`, by default the recommended one, against the observations.

    These are by default the run's ``observed``. Each of up to twelve observed series gets a panel, of which
    the first is returned; on given axes only the first is drawn.
    """
    run = with_points(source)
    row = choosing.default_row(run) if id is None else run.row_of(id)
    outputs = outputs_to_show(run, row)
    if observed is not None and np.shape(observed) != outputs.shape:
        raise ValueError(f"observed must have a number for each of the {len(outputs)} outputs")
    data = run.measurements if observed is None else Observations(observed)
    simulated = data.simulated(outputs)

    drawn = series_axes(data, run.names, ax)
    for panel in drawn:
        panel.observations()
        panel.line(simulated, color=FRONT, label=f"point {run.ids[row]}", marker=".", lw=0.9)
    return finished(drawn)
