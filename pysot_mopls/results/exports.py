"""A run as tables: all its evaluations, or one point's series, fit or variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._typing import Array
from ..problem import checks
from . import choosing, fit
from .findings import Findings
from .panels import panels
from .table_cells import HeaderAndRows, cells_of


def table(run: Findings, kind: str, front: bool, id: int | None) -> HeaderAndRows:
    """The table of that `kind`. `front` goes with the evaluations, and `id` with the others."""
    of_one_point = {"series": series, "fit": fit_table, "variables": variables}
    checks.choice("kind", kind, ("evaluations", *of_one_point))
    if kind == "evaluations":
        if id is not None:
            raise ValueError("an id goes with the kinds series, fit and variables")
        return evaluations(run, front)
    if front:
        raise ValueError(f"the kind {kind} is a table of one point, and not of the front")
    return of_one_point[kind](run, choosing.default_row(run) if id is None else run.row_of(id))


def statuses(run: Findings) -> list[str]:
    """A word for each row of ``run.X``."""
    is_repeat = np.zeros(len(run.X), dtype=bool)
    if run.goals.noisy:
        on_front = {x.tobytes() for x in run.pareto_X}
        is_repeat[:] = [x.tobytes() in on_front for x in run.X]
    cases = [run.is_pareto, run.barred, ~run.feasible, is_repeat]
    return np.select(cases, ["front", "out of bounds", "infeasible", "repeat"], "dominated").tolist()


def free_name(name: str, taken: Sequence[str]) -> str:
    """`name`, with underscores until it differs from the user's own."""
    folded = set(map(str.casefold, taken))
    while name.casefold() in folded:
        name += "_"
    return name


def extra_keys(run: Findings) -> list[str]:
    """The further keys that any evaluation returned."""
    return list(dict.fromkeys(key for extras in run.extras for key in extras))


def _our_columns(run: Findings, front: bool) -> dict[str, list[Any]]:
    """The status, and a noisy run's estimates. The front's table has the means in the values' place."""
    columns: dict[str, list[Any]] = {} if front else {"status": statuses(run)}
    if run.goals.noisy:
        for j, name in enumerate(run.names.objectives):
            if not front:
                columns[f"{name} mean"] = run.mean_fX[:, j].tolist()
            columns[f"{name} s.e."] = run.se_fX[:, j].tolist()
    return columns


def evaluations(run: Findings, front: bool) -> HeaderAndRows:
    """Variables, objectives and constraints; the status; estimates and further keys; and the id."""
    values = np.hstack([run.mean_fX, run.mean_gX] if front else [run.fX, run.gX]).tolist()
    ours = _our_columns(run, front)
    keys = extra_keys(run)
    header = run.names.columns
    for name in ours:
        header.append(free_name(name, header))
    id_name = free_name("id", header)
    for key in keys:
        header.append(free_name(key, [*header, id_name]))

    order = sorted(np.flatnonzero(run.is_pareto), key=values.__getitem__) if front else range(len(values))
    rows = [
        [
            *run.cells(run.X[row]),
            *values[row],
            *(column[row] for column in ours.values()),
            *map(run.extras[row].get, keys),
            int(run.ids[row]),
        ]
        for row in order
    ]
    if not front:
        no_values = [None] * (len(run.names.columns) - run.space.dim)
        for failure in run.failures:
            cells = [*run.cells(failure.x), *no_values, f"failed: {failure.cause}"]
            rows.append([*cells, *[None] * (len(header) - len(cells)), failure.id])
    return [*header, id_name], rows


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
    periods = np.where(data.withheld, fit.VALIDATION, fit.CALIBRATION)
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
    parts = fit.parts(panels(run.names.outputs, data), data)
    if not parts:
        raise ValueError("there is no table of fit: the run has no observations")
    rows = [
        [part.series, part.period, len(part.places), *cells_of(values)]
        for part, values in zip(parts, fit.measured(parts, data, outputs))
    ]
    return ["series", "period", "observations", *fit.MEASURES], rows


def variables(run: Findings, row: int) -> HeaderAndRows:
    """A row for each variable."""
    names = run.names
    columns = {
        "variable": names.variables,
        "value": run.cells(run.X[row]),
        "first guess": [None] * run.space.dim if run.x0 is None else run.cells(run.x0),
        "lower": run.cells(run.space.lb),
        "upper": run.cells(run.space.ub),
        "unit": [names.units.get(name) for name in names.variables],
    }
    return list(columns), [list(cells) for cells in zip(*columns.values())]
