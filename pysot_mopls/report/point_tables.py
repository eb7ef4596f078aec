"""The tables of one point: its series, its fit by series and period, and its variables."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..calibration import metrics
from ..calibration.fit import CALIBRATION, VALIDATION
from ..calibration.observations import EQUAL, Observations
from ..problem import checks
from ..results.choosing import default_row
from ..results.exports import HeaderAndRows, cells_of, evaluations
from ..results.findings import Findings
from .panels import Panel, panels

MEASURES = {"NSE": metrics.nse, "KGE": metrics.kge, "percent bias": metrics.pbias, "RMSE": metrics.rmse}


class Part(NamedTuple):
    """The observations of one `series` in one `period`, by their `places` among all entries."""

    series: str
    period: str
    places: Array


def fit_parts(panels: list[Panel], data: Observations) -> list[Part]:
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


def fit_measures(found: list[Part], data: Observations, outputs: Array) -> Array:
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


def outputs_to_show(run: Findings, row: int) -> Array:
    """The outputs in that `row`, or a ValueError."""
    if run.n_outputs == 0:
        raise ValueError("there is no series: that needs a run with objectives, which keeps the outputs")
    outputs = run.outputs_of(row)
    if outputs is None:
        raise ValueError(f"point {run.ids[row]} has no series: it was given with its objectives alone")
    return outputs


def series(run: Findings, row: int) -> HeaderAndRows:
    """A row for each output. The residual is simulated less observed."""
    data = run.measurements
    simulated = data.simulated(outputs_to_show(run, row))
    periods = np.where(data.withheld, VALIDATION, CALIBRATION)
    rows = []
    for panel in panels(run.names.outputs, data):
        for key, place in zip(panel.texts, panel.places):
            numbers = cells_of([simulated[place], data.values[place], simulated[place] - data.values[place]])
            rows.append([panel.name, key, *numbers, str(periods[place]) if data.measured[place] else None])
    return ["series", "key", "simulated", "observed", "residual", "period"], rows


def fit_table(run: Findings, row: int) -> HeaderAndRows:
    """A row for each series and period that has observations."""
    outputs = outputs_to_show(run, row)
    data = run.measurements
    found = fit_parts(panels(run.names.outputs, data), data)
    if not found:
        raise ValueError("there is no table of fit: the run has no observations")
    rows = [
        [part.series, part.period, len(part.places), *cells_of(values)]
        for part, values in zip(found, fit_measures(found, data, outputs))
    ]
    return ["series", "period", "observations", *MEASURES], rows


def _bounds(run: Findings, side: Array) -> list[Any]:
    """An infinite one stays so, also for a whole number."""
    is_finite = np.isfinite(side)
    cells = run.cells(np.where(is_finite, side, 0))
    return [cell if finite else float(bound) for cell, finite, bound in zip(cells, is_finite, side)]


def variables(run: Findings, row: int) -> HeaderAndRows:
    """A row for each variable."""
    names = run.names
    columns = {
        "variable": names.variables,
        "value": run.cells(run.X[row]),
        "first guess": [None] * run.space.dim if run.x0 is None else run.cells(run.x0),
        "lower": _bounds(run, run.space.lb),
        "upper": _bounds(run, run.space.ub),
        "unit": [names.units.get(name) for name in names.variables],
    }
    return list(columns), [list(cells) for cells in zip(*columns.values())]


def table(run: Findings, kind: str, front: bool, id: int | None) -> HeaderAndRows:
    """The table of that `kind`. `front` goes with the evaluations, and `id` with the others."""
    of_one_point = {"series": series, "fit": fit_table, "variables": variables}
    if checks.choice("kind", kind, ("evaluations", *of_one_point)) == "evaluations":
        if id is not None:
            raise ValueError("an id goes with the kinds series, fit and variables")
        return evaluations(run, front)
    if front:
        raise ValueError(f"the kind {kind} is a table of one point, and not of the front")
    return of_one_point[kind](run, default_row(run) if id is None else run.row_of(id))
