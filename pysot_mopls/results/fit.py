"""The table of fit: how well a point's outputs match the observations, by series and period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..calibration import metrics
from ..calibration.observations import EQUAL, Observations
from .panels import Panel

MEASURES = {"NSE": metrics.nse, "KGE": metrics.kge, "percent bias": metrics.pbias, "RMSE": metrics.rmse}
CALIBRATION = "calibration"
VALIDATION = "validation"


class Part(NamedTuple):
    """The observations of one `series` in one `period`, by their `places` among all entries."""

    series: str
    period: str
    places: Array


def parts(panels: list[Panel], data: Observations) -> list[Part]:
    """Those that have an observation. A value that is only a limit is none."""
    periods = {
        CALIBRATION: data.fitted & (data.side == EQUAL),
        VALIDATION: data.withheld & (data.side == EQUAL),
    }
    return [
        Part(panel.name, period, panel.places[mask[panel.places]])
        for panel in panels
        for period, mask in periods.items()
        if mask[panel.places].any()
    ]


def measured(found: list[Part], data: Observations, outputs: Array) -> Array:
    """A row for each part, with the `MEASURES` of the untransformed values; NaN where one is undefined."""
    simulated = data.simulated(outputs)
    table = np.empty((len(found), len(MEASURES)))
    with np.errstate(all="ignore"):
        for row, part in zip(table, found):
            observed = data.values[part.places]
            row[:] = [measure(simulated[part.places], observed) for measure in MEASURES.values()]
            if np.ptp(observed) == 0:  # the efficiencies divide by its spread, which is then only rounding
                row[:2] = np.nan
    return np.where(np.isfinite(table), table, np.nan)
