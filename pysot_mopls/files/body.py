"""The rows below a table's header: which hold data, and which are units, comments, remarks or totals.

A row that may hold data is kept or refused. It is never passed over.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from itertools import product
from operator import itemgetter

import numpy as np

from .._typing import Array
from . import published, units
from .cells import BLANKS, all_trimmed, is_number
from .headers import TableHeader, plain
from .pages import ALIGNED, COMMENT_SIGNS, TextPage

_DIGITS = tuple("0123456789")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|NAME\?|[A-ZÄÖÜ/0]+!)|#{3,}")
_NUMBERED_LABEL = re.compile(r"#\d{1,4}")
_RULE = re.compile(r"[-=_+|:~` ]*")
_DATE_LAYOUT = re.compile(r"\W*(yy(yy)?|dd|mm|hh)([-/.: ]+(yy(yy)?|dd|mm|hh|ss))*\W*", re.I)
_STARTS_AS_NUMBER = re.compile(r"[-+<>~.']*\d(?!/[a-z]|0\^|000 [a-z])", re.I)
_UNITS_LABELS = {"", "-", "unit", "units"}
#: The plain names of columns that give each row's unit. The last is that of the Water Quality Portal.
_UNIT_COLUMNS = ("unit", "units", "unit of measure", "uom", "resultmeasure/measureunitcode")
_SPACED_UNIT = re.compile(r"\S+(?: \S+)*")  # as "kg C/ha" is

#: So many rows at the end of a table may sum it up.
_MOST_TOTALS = 8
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


class Body:
    """The data in some `columns` of a table, of which those in `numeric` hold numbers.

    Attributes
    ----------
    lines, cells
        The line number of each row of data, and the cells of each of the columns.
    units
        What a row of units says of each of the table's columns, by place.
    row_units
        For a column of numbers, by place, the cells of the column that gives each row's unit.
    """

    def __init__(self, header: TableHeader, columns: Sequence[int], numeric: Sequence[int]) -> None:
        self._header = header
        self._columns = columns
        self._numeric = numeric
        self._names = list(header.row.cells)
        self._width = max(column for column, name in enumerate(self._names) if name) + 1
        self._aligned = header.row.delimiter == ALIGNED
        self._is_swat_plus = published.is_swat_plus(header)
        self._model: list[str] = []  # the first row of data
        self._full_row: list[str] = []  # the first row with a cell in the last column
        self._short_rows: list[tuple[int, list[str]]] = []
        self._last_rows: deque[list[str]] = deque(maxlen=_MOST_TOTALS)
        self._below_header = True
        self.units: dict[int, str] = {}
        self.lines: list[int] = []
        unit_places = {place: own for place in numeric if (own := self._unit_column_of(place)) is not None}
        read = self._read([*columns, *unit_places.values()])
        self.cells = read[: len(columns)]
        self.row_units = dict(zip(unit_places, read[len(columns) :]))
        self._check_short_rows()

    def refuse_totals(self, keys: Collection[int]) -> None:
        """Raise for a row that sums up the others. In the columns of `keys`, "total" may name a value."""
        if len(self.lines) < 2:
            return
        last_rows = list(self._last_rows)[1 - len(self.lines) :]
        # A word that the first row has too says what all rows are, as in a column of statistics.
        labels = [
            [cell for i, cell in enumerate(all_trimmed(row)) if i not in keys and cell not in self._model]
            for row in last_rows
        ]
        place = _first_total(labels, self.cells)
        if place is not None:
            where = f"{self._header.page.path}, row {self.lines[place - len(last_rows)]}"
            raise ValueError(f"{where} seems to sum up the rows above it; delete it, or start it with #")

    @cached_property
    def _unit_columns(self) -> list[int]:
        return [place for place in self._header.named(_UNIT_COLUMNS) if place not in self._numeric]

    def _unit_column_of(self, place: int) -> int | None:
        """One named after the column, such as flow_unit; or else the next column of units, or the last."""
        own = self._header.named([f"{plain(self._names[place])} {word}" for word in ("unit", "units")])
        later = [column for column in self._unit_columns if column > place]
        return next(iter([*own, *later, *self._unit_columns[-1:]]), None)

    def _read(self, columns: Sequence[int]) -> list[list[str]]:
        """Nearly all rows are plain ones, which a few quick tests tell from those that need a closer look."""
        pick = itemgetter(*columns, 0)  # with one more, so that it always gives a tuple
        probe = (self._numeric or self._columns)[-1]
        probe_name = self._names[probe]
        width = self._width
        picked: list[str] = []
        for line, row in self._header.page.rows_below(self._header.row):
            is_plain = (
                not self._below_header
                and (len(row) == width or len(row) > width and not any(row[width:]))
                and (cell := row[probe].strip()).endswith(_DIGITS)
                and cell != probe_name
                and "#" not in cell
                and not row[0].lstrip().startswith(COMMENT_SIGNS)
            )
            data = row if is_plain else self._data_in(line, all_trimmed(row))
            if data:
                self.lines.append(line)
                picked += pick(data)
                self._last_rows.append(data)
                if not self._full_row and len(row) >= width and row[width - 1].strip():
                    self._full_row = all_trimmed(row)
        step = len(columns) + 1
        return [all_trimmed(picked[start::step]) for start in range(len(columns))]

    def _data_in(self, line: int, row: list[str]) -> list[str]:
        """The row with a cell for each column; nothing if it holds no data."""
        if not any(row) or self._is_comment(row):
            return []
        if row[: self._width] == self._names[: self._width]:
            self._below_header = True
            return []
        if self._below_header and self._describes_columns(row):
            if not self.units and not published.are_field_widths(row):
                self.units = self._placed_units(line, row)
            return []
        if self._is_remark(line, row):
            return []
        row = self._fitted(line, self._without_comment(row))
        if all(row[column].casefold() in BLANKS for column in self._columns):
            return []
        self._below_header = False
        self._model = self._model or row
        return row

    def _placed_units(self, line: int, row: list[str]) -> dict[int, str]:
        """Between spaces, a column without a unit leaves no cell. The others' order or places then tell."""
        page = self._header.page
        if not self._aligned or not isinstance(page, TextPage) or len(row) == self._width:
            return dict(enumerate(row))
        keys = set(self._columns) - set(self._numeric)
        if self._is_swat_plus:  # whose units drift away from their names
            keys |= published.swat_plus_unitless(self._names)
        places = [place for place in range(self._width) if place not in keys]
        named = [place for place in places if self._names[place] != published.SWAT_PLUS_UNUSED]
        spaced = list(_SPACED_UNIT.finditer(page.lines[line - 1].expandtabs()))
        for cells, columns in product([[unit[0] for unit in spaced], row], [named, places]):
            if len(cells) == len(columns):
                return dict(zip(columns, cells))
        names = list(re.finditer(r"\S+", page.lines[self._header.row.line - 1].expandtabs()))
        if len(names) != len(self._names):
            return {}
        return {min(places, key=lambda place: _apart(names[place], unit)): unit[0] for unit in spaced}

    def _is_comment(self, row: list[str]) -> bool:
        """A spreadsheet's #N/A, and a label such as #3, start like a comment, but stand beside numbers."""
        first = row[0]
        if not first.startswith(COMMENT_SIGNS):
            return False
        if len(row) < self._width or not any(map(is_number, row[1:])):
            return True
        if _SPREADSHEET_ERROR.fullmatch(first):
            return False
        among_numbers = 0 in self._numeric or bool(self._model) and is_number(self._model[0])
        return among_numbers or not _NUMBERED_LABEL.fullmatch(first)

    def _describes_columns(self, row: list[str]) -> bool:
        """Whether a row between the header and the data holds units, or the like."""
        if published.are_field_widths(row) or self._is_swat_plus and not any(map(is_number, row[:2])):
            return True
        if any(_STARTS_AS_NUMBER.match(cell) for cell in row):
            return False
        if len(row) < self._width:
            return self._aligned or any(map(units.looks_like_one, row))
        return (
            any(units.looks_like_one(row[column]) for column in self._numeric)
            or any(_DATE_LAYOUT.fullmatch(cell) for cell in row)
            or (0 not in self._numeric and 0 in self._columns and row[0].casefold() in _UNITS_LABELS)
        )

    def _is_remark(self, line: int, row: list[str]) -> bool:
        """Whether a row is a rule, a repeated title, or words between the rows of a program's listing."""
        whole = "".join(row)
        if _RULE.fullmatch(whole) or len(row) == 1 and self._width > 1 and not whole.strip("*"):
            return True
        is_narrow = sum(map(bool, row)) != self._width
        if is_narrow and self._header.page.repeats_title(line, self._header.row):
            return True
        if not self._aligned or any(map(is_number, row)) or not any(map(str.isalpha, whole)):
            return False
        first_figure = next((i for i, cell in enumerate(self._model) if _has_digit(cell)), None)
        if first_figure is None or first_figure > 0 and len(row) == self._width:
            return False
        return first_figure >= len(row) or not _has_digit(row[first_figure])

    def _without_comment(self, row: list[str]) -> list[str]:
        """A row without the comment that follows its last cell."""
        if len(row) < self._width:
            return row
        last, sign, _ = row[self._width - 1].partition("#")
        if sign and is_number(last.strip()):
            return [*row[: self._width - 1], last.strip()]
        if len(row) > self._width and row[self._width].startswith("#"):
            return row[: self._width]
        return row

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        """A row with a cell for each name. Whether cells were rightly left off shows only in the end."""
        if any(row[self._width :]):
            if not (self._is_swat_plus and published.is_swat_plus_tail(row[self._width :])):
                raise self._width_error(line, row)
        elif len(row) < self._width:
            if self._header.page.may_be_cut_off(line):
                raise self._width_error(line, row)
            self._short_rows.append((line, row))
            return row + [""] * (self._width - len(row))
        return row

    def _check_short_rows(self) -> None:
        """A row may leave off flags and notes at its end, unless its other cells seem to have moved."""
        for line, row in self._short_rows:
            if not self._ends_after_key(row) and not self._lacks_only_notes(row):
                raise self._width_error(line, row)

    def _ends_after_key(self, row: list[str]) -> bool:
        """Whether a row is a gap, whose spaces or tabs at the end an editor has removed."""
        keys = set(self._columns) - set(self._numeric)
        if not keys or not self._numeric or min(self._numeric) < len(row):
            return False
        if self._aligned:  # any of several cells could be the empty one
            return len(row) == 1 and _has_digit(row[0])
        return self._header.row.delimiter == "\t" and len(row) == max(keys) + 1

    def _lacks_only_notes(self, row: list[str]) -> bool:
        if len(row) <= max(self._columns):
            return False
        if not self._full_row:
            return published.are_notes(self._names[len(row) : self._width])
        if any(map(is_number, self._full_row[len(row) : self._width])):
            return False
        pairs = zip(row, self._full_row)
        return all(is_number(own) == is_number(usual) for own, usual in pairs if own and usual)

    def _width_error(self, line: int, row: list[str]) -> ValueError:
        if len(row) > self._width and self._header.row.delimiter == ",":
            cause = "an unquoted decimal comma"
        elif self._aligned:
            cause = "an empty cell, or a space within one"
        else:
            cause = "a lost or extra delimiter"
        where = f"{self._header.page.path}, row {line}"
        return ValueError(f"{where}: {len(row)} cells under {self._width} column names; is there {cause}?")


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _apart(first: re.Match[str], second: re.Match[str]) -> int:
    """How far two words are from standing above each other, flush left or flush right."""
    return min(abs(first.start() - second.start()), abs(first.end() - second.end()))


def _first_total(labels: Sequence[Sequence[str]], columns: Sequence[Sequence[str]]) -> int | None:
    """The first of a table's last rows that sums up the rows above it, counted among those last rows.

    `labels` has the words in each of the last rows, and `columns` the cells of all rows. A run may well be
    called "mean" or "max", so such a row counts only if its numbers are that too.

    >>> _first_total([["b"], ["Average"]], [["1", "2", "1.5"]]), _first_total([["max"]], [["1", "2", "7"]])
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
    if last < _ENOUGH_FOR_SUM or sum(is_number(column[last]) for column in columns) < 2:
        return False
    own, above = _numbers(columns, last)
    return bool(np.count_nonzero(own) > 1) and np.allclose(own, above.sum(axis=0), rtol=1e-9, atol=0)


def _numbers(columns: Sequence[Sequence[str]], row: int) -> tuple[Array, Array]:
    """The numbers in a row, and the rows above those."""
    filled = [column[: row + 1] for column in columns if is_number(column[row])]
    numbers = np.array([list(map(_rough_value, column)) for column in filled]).reshape(-1, row + 1).T
    return numbers[-1], numbers[:-1]


def _rough_value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 0.0
