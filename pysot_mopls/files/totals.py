"""Rows of totals and averages at the end of a table. They look like data, and must not be read as such."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from .._typing import Array
from . import cells

#: So many rows at the end of a table may sum it up.
MOST_ROWS = 8
#: Below fewer rows, a sum may be chance: 0, 1, 2, 3.
_ENOUGH_FOR_SUM = 4
#: The share by which a shown statistic may differ from the true one, since it is rounded.
_ROUNDING = 0.005
_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|sums?)|summe|gesamt\w*|somme|suma|totaal|totale", re.I)
_STATISTICS: dict[Callable[..., Array], re.Pattern[str]] = {
    np.mean: re.compile(r"mean|average|avg|mittel(wert)?|moyenne|media|promedio", re.I),
    np.median: re.compile(r"median", re.I),
    np.min: re.compile(r"min(imum)?", re.I),
    np.max: re.compile(r"max(imum)?", re.I),
}


def first_among(labels: Sequence[Sequence[str]], columns: Sequence[Sequence[str]]) -> int | None:
    """The first of a table's last rows that sums up the rows above it, counted among those last rows.

    `labels` has the words in each of the last rows, and `columns` the cells of all rows. A run may well be
    called "mean" or "max", so such a row counts only if its numbers are that too.

    >>> first_among([["b"], ["Average"]], [["1", "2", "1.5"]]), first_among([["max"]], [["1", "2", "7"]])
    (1, None)
    """
    for place, words in enumerate(labels):
        row = len(columns[0]) - len(labels) + place
        words = [word.strip(" .:") for word in words]
        if any(map(_TOTAL.fullmatch, words)):
            return place
        statistics = [statistic for statistic, name in _STATISTICS.items() if any(map(name.fullmatch, words))]
        for statistic in statistics:
            own, above = _numbers(columns, row)
            if above.size and np.allclose(own, statistic(above, axis=0), rtol=_ROUNDING, atol=0):
                return place
    return len(labels) - 1 if labels and _ends_in_its_sum(columns) else None


def _ends_in_its_sum(columns: Sequence[Sequence[str]]) -> bool:
    """Whether the last row is the sum of the others in several columns, as Excel's AutoSum leaves it."""
    last = len(columns[0]) - 1
    if last < _ENOUGH_FOR_SUM or sum(cells.is_number(column[last]) for column in columns) < 2:
        return False
    own, above = _numbers(columns, last)
    return bool(np.count_nonzero(own) > 1) and np.allclose(own, above.sum(axis=0), rtol=1e-9, atol=0)


def _numbers(columns: Sequence[Sequence[str]], row: int) -> tuple[Array, Array]:
    """The numbers in a row, and the rows above those."""
    filled = [column[: row + 1] for column in columns if cells.is_number(column[row])]
    numbers = np.array([list(map(_rough_value, column)) for column in filled]).reshape(-1, row + 1).T
    return numbers[-1], numbers[:-1]


def _rough_value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 0.0
