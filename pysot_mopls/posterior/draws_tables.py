"""Draws as tables, each a header and its rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from .._typing import Array
from ..calibration.fit import CALIBRATION, VALIDATION
from ..problem import checks, output_labels
from ..results.exports import HeaderAndRows, cells_of
from .draws_data import DrawsData, ForecastInterval, ParameterInterval


def table(draws: DrawsData, kind: str, level: float) -> HeaderAndRows:
    """That of this `kind`, which `Draws.to_csv` explains."""
    match checks.choice("kind", kind, ("draws", "variables", "band", "intervals", "forecasts")):
        case "draws":
            header, rows = _variables(draws)
            return header + list(draws.labels), [a + cells_of(b) for a, b in zip(rows, draws.outputs)]
        case "variables":
            return _variables(draws)
        case "band":
            return _band(draws, level)
        case "intervals":
            return list(ParameterInterval._fields), [list(row) for row in draws.parameters(level)]
    rows = [[name, *cells_of(numbers)] for name, *numbers in draws.forecasts(level)]
    return list(ForecastInterval._fields), rows


def _variables(draws: DrawsData) -> HeaderAndRows:
    space = draws.space
    rows = [[number, *draws.names.cells(x, space.lb, space.discrete)] for number, x in enumerate(draws.X)]
    return ["draw", *draws.names.variables], rows


def _band(draws: DrawsData, level: float) -> HeaderAndRows:
    data = draws.observations
    low, high = draws.band(level)
    exact_low, exact_high = draws.band(level, noise=False)
    columns = {
        "period": np.select([data.fitted, data.withheld], [CALIBRATION, VALIDATION], ""),
        "observed": data.values,
        "low": low,
        "median": np.median(draws.outputs, axis=0),
        "high": high,
        "low without errors": exact_low,
        "high without errors": exact_high,
    }
    return by_output(draws.labels, columns)


def by_output(labels: Sequence[str], columns: Mapping[str, Array]) -> HeaderAndRows:
    """A row for each of the `labels`: its series and its key, and then its entry of each of the `columns`."""
    cells = [cells_of(column) for column in columns.values()]
    rows = [[*output_labels.split(label), *row] for label, *row in zip(labels, *cells)]
    return ["series", "key", *columns], rows


def as_dataframe(header: list[str], rows: list[list[Any]]) -> Any:
    """A table for pandas."""
    return optional("pandas", "to_dataframe").DataFrame(rows, columns=header)


def optional(package: str, user: str) -> Any:
    """Import a `package` that only the method `user` needs."""
    try:
        return import_module(package)
    except ImportError as error:
        raise ImportError(f"{user} needs {package}: pip install {package}") from error
