"""The plot of a point's outputs against the observations."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..._typing import Array
from ...calibration.observations import Observations
from ...results import choosing
from ..point_tables import outputs_to_show
from .common import FRONT, Source, with_points
from .series_axes import finished, series_axes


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
