"""Finding the row of a table that holds the names of its columns."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from . import text, units
from .cells import PLAIN, is_number
from .pages import ALIGNED, Page, Row

#: The header must come within this many lines, and this many cells. Comments are not counted.
_MOST_LINES = 2_000
_MOST_CELLS = 2_000_000
#: A title may hold the wanted names too, so this many lines below it are searched for a better row.
_LINES_BELOW_TITLE = 50
_LONGEST_NAME = 500
_NO_ROW = Row(",", 0, 0, ())


class MissingColumn(ValueError):
    """A file has no column of a wanted name."""


def plain(name: str) -> str:
    """What the spellings of a name have in common. A unit in brackets stays, since it may be another one."""
    bare, unit = units.split(text.fold(name[:_LONGEST_NAME]))
    return bare if unit is None else f"{bare} [{unit}]"


class TableHeader:
    """A row of a page, taken as the names of the columns."""

    def __init__(self, page: Page, row: Row) -> None:
        self.page = page
        self.row = row
        #: The columns of each plain name.
        self.columns: dict[str, list[int]] = {}
        for column, cell in enumerate(row.cells):
            is_decimal = "." in cell and PLAIN["."].fullmatch(cell)
            self.columns.setdefault(cell if is_decimal else plain(cell), []).append(column)
        if row.commented and row.delimiter != ALIGNED and row.cells:
            self.columns.setdefault(plain(row.cells[0].lstrip("#%!/ ")), []).append(0)

    def named(self, names: Iterable[str]) -> list[int]:
        """The columns that have one of some plain names."""
        return sorted({column for name in names for column in self.columns.get(name, ())})

    def only(self, name: str, columns: Sequence[int]) -> int:
        """The one of the `columns` that were found for `name`."""
        if len(columns) > 1:
            where = f"{self.page.path}, row {self.row.line}"
            raise ValueError(f"{where}: columns {columns[0] + 1} and {columns[1] + 1} are both {name!r}")
        return columns[0]

    def lacks(self, names: Sequence[str], advice: str = "") -> MissingColumn:
        """The error for wanted names that are not there."""
        wanted = textwrap.shorten(", ".join(map(repr, names)), _LONGEST_NAME)
        found = textwrap.shorten(", ".join(map(repr, self.row.cells)), _LONGEST_NAME)
        there = f"row {self.row.line} has {found}" if self.row.line else "no row holds the column names"
        return MissingColumn(f"{self.page.path}: no column {wanted}; {there}{advice}")


@dataclass(frozen=True, order=True)
class Suitability:
    """How well a row serves as the header: whether it has all the names that it must, and how many."""

    complete: bool = False
    count: int = 0


def find(pages: Sequence[Page], fit: Callable[[TableHeader], Suitability]) -> TableHeader:
    """The row that fits best, of all pages."""
    headers = [_best_row(page, fit) for page in pages]
    fits = list(map(fit, headers))
    if max(fits).complete and fits.count(max(fits)) > 1:
        raise ValueError(f"{pages[0].path}: several sheets have these columns; keep one")
    return headers[fits.index(max(fits))]


def given(names: Sequence[str], page: Page) -> TableHeader:
    """`names` as the header of a page that has none, above the first row that may hold data."""
    top = [row for rows in islice(page.possible_headers(), _MOST_LINES) for row in rows if not row.commented]
    as_wide = [row for row in top if len(row.cells) >= len(names) and not any(row.cells[len(names) :])]
    # A key and a value make two figures. A title such as "Gauge 7" has one, and so has a row with a name.
    first = next((row for least in (2, 1) for row in as_wide if _figures(row) >= least), None)
    if first is None:
        raise ValueError(f"{page.path}: no row has the {len(names)} cells that header names")
    damaged = [row.line for row in top if len(row.cells) > 1 and row.cells[0][:1].isdigit()]
    start = min([first.line, *damaged[:1]])
    return TableHeader(page, Row(first.delimiter, start, start - 1, list(names)))


def _figures(row: Row) -> int:
    return sum(cell.lstrip("+-.")[:1].isdigit() for cell in row.cells)


def _best_row(page: Page, fit: Callable[[TableHeader], Suitability]) -> TableHeader:
    """Of rows with as many names, a delimiter counts for more than spaces, and a plain row than a comment."""
    best = TableHeader(page, _NO_ROW)
    best_rank = (Suitability(), True, True)
    data_began = False
    lines_left = _MOST_LINES
    cells_left = _MOST_CELLS
    for rows in page.possible_headers():
        for row in rows:
            header = TableHeader(page, row)
            rank = (fit(header), row.delimiter != ALIGNED, not row.commented)
            follows_title = _may_be_title(best.row) and not data_began and row.cells != best.row.cells
            if rank > best_rank or rank == best_rank and follows_title:
                best, best_rank = header, rank
                data_began = False
                lines_left = _LINES_BELOW_TITLE if rank[0].complete else lines_left
            elif _is_data(row, best.row):
                data_began = True
        if not rows[0].commented:
            lines_left -= 1
            cells_left -= len(rows[0].cells)
        is_sure = best_rank[0].complete and data_began and not _may_be_title(best.row)
        if is_sure or lines_left <= 0 or cells_left <= 0:
            break
    return best


def _may_be_title(row: Row) -> bool:
    return row.commented or row.delimiter == ALIGNED


def _is_data(row: Row, header: Row) -> bool:
    is_as_wide = row.delimiter == header.delimiter and len(row.cells) >= len(header.cells)
    return is_as_wide and not row.commented and any(map(is_number, row.cells))
