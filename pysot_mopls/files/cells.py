"""The numbers in a table's cells, with either decimal mark and with thousands separators."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import SupportsInt

from . import text, workbooks

#: What spreadsheets, R, pandas and people write for "no value", in lower case.
BLANKS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "---", "–", "—"})

#: For each decimal mark, the numbers that `float` reads once that mark is a point.
PLAIN = {
    mark: re.compile(rf"[+-]?(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?") for mark in ".,"
}
_UNSEEN = "\u200b\ufeff\0"
WHOLE = re.compile(r"[+-]?[0-9]+")
_WHOLE_OR_GROUPED = re.compile(r"[+-]?(?:[0-9]*|[1-9][0-9]{0,2}[.,][0-9]{3})")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


class CellError(ValueError):
    """One cell of a column cannot be read. Whoever knows the file adds its name and the line."""

    def __init__(self, row: SupportsInt, problem: str) -> None:
        super().__init__(problem)
        self.row = int(row)
        self.problem = problem


def readings(cell: str) -> dict[str, float]:
    """The value of `cell` under each decimal mark that can read it.

    >>> readings("1,200"), readings("0,5"), readings("Ice")
    ({'.': 1200.0, ',': 1.2}, {',': 0.5}, {})
    """
    if isinstance(cell, workbooks.Number) or WHOLE.fullmatch(cell):
        return dict.fromkeys(".,", float(cell))
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    found = {}
    for mark, other in (".,", ",."):
        grouped = _GROUPED[mark].fullmatch(cell)
        plain = cell.replace(grouped[1], "") if grouped else cell
        value = None if other in plain else text.number(plain.replace(mark, "."))
        if value is not None:
            found[mark] = value
    return found


def is_number(cell: str) -> bool:
    """Whether a cell holds a number under some decimal mark."""
    return bool(readings(cell))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """That of the first of a table's numbers that can be read in one way only.

    Without such a number it is the point, unless semicolons or commas leave that in doubt.
    """
    in_doubt = delimiter == ";"
    for cell in cells:
        if not _WHOLE_OR_GROUPED.fullmatch(cell) and len(found := readings(cell)) == 1:
            return next(iter(found))
        in_doubt = in_doubt or "," in cell
    return None if in_doubt else "."


def value(cell: str, mark: str | None) -> float:
    """The number in a cell of a file whose decimal mark is `mark`, or unknown."""
    found = readings(cell)
    if not found:
        raise ValueError("is not a number")
    if len(found) == 2 and (found["."] == found[","] or cell.lstrip("+-").isalpha()):
        return found["."]
    if mark is None:
        raise ValueError("may have a decimal mark or a thousands separator; say which is the decimal mark")
    if mark not in found:
        raise ValueError(f"does not have the decimal mark {mark!r} of the other numbers")
    return found[mark]


def all_trimmed(cells: Iterable[str]) -> list[str]:
    """Cells without the spaces around them, also those of no width."""
    return [cell if type(cell) is workbooks.Number else cell.strip().strip(_UNSEEN) for cell in cells]
