"""A run's evaluations as a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .findings import Findings

#: A header, and rows in which None is an empty cell.
HeaderAndRows = tuple[list[str], list[list[Any]]]


def cells_of(values: ArrayLike) -> list[Any]:
    """Numbers or words as plain Python values. A gap becomes an empty cell.

    >>> cells_of([0.5, np.nan])
    [0.5, None]
    """
    return [None if value != value else value for value in np.asarray(values).tolist()]


def as_dataframe(header: list[str], rows: list[list[Any]]) -> pd.DataFrame:
    """A table for pandas."""
    return pd.DataFrame(rows, columns=header)


def statuses(run: Findings) -> list[str]:
    """A word for each row of ``run.X``."""
    is_repeat = np.zeros(len(run.X), dtype=bool)
    if run.goals.noisy:
        on_front = {x.tobytes() for x in run.pareto_X}
        is_repeat[:] = [x.tobytes() in on_front for x in run.X]
    cases = [run.is_pareto, ~run.is_scored, run.barred, ~run.feasible, is_repeat]
    words = ["front", "not scored", "out of bounds", "infeasible", "repeat"]
    return np.select(cases, words, "dominated").tolist()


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
            *cells_of(values[row]),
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
