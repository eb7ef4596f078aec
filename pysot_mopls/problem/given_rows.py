"""Arrays, dictionaries and pandas tables as rows of points or of values. Labels count, not places."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import Array
from . import checks, labels
from .names import Names
from .returned import OpenOutputs, is_pandas, is_tabular
from .space import Space


def named_rows(table: Any) -> list[Any] | None:
    """The rows of a labelled `table`, each with its labels; None if it has none.

    That is a DataFrame, a list of dictionaries or Series, or a dictionary of columns. One dictionary of
    numbers, or one Series with names, is one row.
    """
    if labels.is_table(table):
        if table.columns.has_duplicates:
            raise ValueError(f"the column {table.columns[table.columns.duplicated()][0]!r} is there twice")
        if _numbered(table.columns):
            return list(table[sorted(table.columns)].to_numpy())
        return table.to_dict("records")
    if _has_names(table):
        columns = dict(table.items())
        if all(np.ndim(column) == 1 for column in columns.values()):
            return [dict(zip(columns, row)) for row in zip(*columns.values(), strict=True)]
        return [columns]
    if isinstance(table, list | tuple) and any(map(_has_names, table)):
        return list(table)
    return None


def result_rows(table: Any, count: int) -> list[Any] | None:
    """As `named_rows`, for the results of `count` points. Labels that are numbers, such as years, count too.

    Labelled series may also be the outputs of a single point.
    """
    if isinstance(table, OpenOutputs) or (count == 1 and _is_one_result(table)):
        return [table]
    if labels.is_table(table) and _numbered(table.columns) and not table.columns.has_duplicates:
        return [row for _, row in table.sort_index(axis=1).iterrows()]
    if isinstance(table, list | tuple) and any(map(is_tabular, table)):
        return list(table)
    return named_rows(table)


def _is_one_result(table: Any) -> bool:
    """Of a single point. A DataFrame of one row, or a dict of its columns, is a table of results instead."""
    if is_pandas(table):
        return bool(table.ndim == 1 or len(table) > 1)
    if isinstance(table, dict) and all(np.size(column) == 1 for column in table.values()):
        return False
    return is_tabular(table)


def _numbered(keys: Any) -> bool:
    return all(isinstance(key, Integral) for key in keys)


def _has_names(row: Any) -> bool:
    return (isinstance(row, Mapping) or is_pandas(row)) and not _numbered(row.keys())


def aligned(name: str, values: Any, points: Any) -> Any:
    """`values` with their rows in the order of those of `points`, if both are pandas tables."""
    if not labels.is_table(points) or not is_pandas(values) or values.index.equals(points.index):
        return values
    if values.ndim == 1 and len(points) == 1 and _has_names(values):
        return values
    differing = points.index.symmetric_difference(values.index, sort=False)
    if len(differing) or values.index.has_duplicates:
        raise ValueError(
            f"{name} must have the row labels of its points, but these differ: {list(differing[:8])}; "
            "to go by place, give an array"
        )
    return values.loc[points.index]


def points(name: str, table: Any, names: Names, space: Space) -> Array:
    """`table` as an array (n, dim). Named columns are matched to the variables, and choices may be names."""
    rows = named_rows(table)
    if not rows or not _has_names(rows[0]):
        return checks.rows(name, table if rows is None else rows, space.dim)
    wanted = names.completed(variables=space.dim).variables
    if not names.variables and not set(wanted) & set(map(str, rows[0].keys())):
        wanted = list(map(str, rows[0].keys()))
    found = []
    for row in rows:
        keys, cells = zip(*row.items())
        try:
            found.append([cells[i] for i in labels.places(list(map(str, keys)), wanted, names)])
        except ValueError as error:
            raise ValueError(f"{name} has {error}") from None
        for j, variable in enumerate(names.variables):
            if found[-1][j] in (choices := names.choices.get(variable, ())):
                found[-1][j] = space.lb[j] + list(choices).index(found[-1][j])
    return checks.rows(name, found, space.dim)
