"""CSV files and workbooks as people really save them.

Each is read as a clean one would be, or refused by row and cause.
"""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from .._typing import Array
from . import cells, headers, pages, text, units, workbooks
from .body import Body
from .headers import MissingColumn, Suitability, TableHeader

__all__ = ["MissingColumn", "Table", "is_whole", "read"]

#: So much of a cell is quoted in a message.
_QUOTED_CHARACTERS = 100


@dataclass
class Table:
    """The wanted columns of a file, as text.

    Attributes
    ----------
    lines
        Each row's line number.
    numeric
        The columns of numbers, which share one decimal mark.
    header
        The names of all the file's columns.
    units
        The unit that ends each wanted column's name, or else what a row of units says of it.
    row_units
        For a column of numbers, each row's unit, if another column gives that.
    wanted_units
        The units in which `numbers` gives some of the columns.
    """

    path: str
    delimiter: str
    cells: dict[str, list[str]]
    lines: list[int]
    numeric: Sequence[str]
    decimal: str | None = None
    header: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    row_units: Mapping[str, Sequence[str]] = field(default_factory=dict)
    wanted_units: Mapping[str, str] = field(default_factory=dict)

    def error(self, row: int, name: str, problem: str) -> ValueError:
        """An error that points at one cell."""
        cell = self.cells[name][row][:_QUOTED_CHARACTERS]
        return ValueError(f"{self.path}, row {self.lines[row]}, column {name!r}: {cell!r} {problem}")

    def take(self, rows: Sequence[int]) -> Table:
        """A table of some of the rows."""
        kept = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        of_rows = {name: [column[row] for row in rows] for name, column in self.row_units.items()}
        return replace(self, cells=kept, row_units=of_rows, lines=[self.lines[row] for row in rows])

    def numbers(self, name: str, if_word: str = "") -> Array:
        """A column's values; NaN where a cell is empty or marked as missing.

        The advice `if_word` ends the message for a cell that holds no number.
        """
        mark = self._mark
        is_plain = (cells.PLAIN[mark] if mark else cells.WHOLE).fullmatch
        values = [
            float(cell.replace(",", ".")) if is_plain(cell) else self._number(row, name, if_word)
            for row, cell in enumerate(self.cells[name])
        ]
        return self.in_one_unit(name, np.array(values, dtype=float), self.wanted_units.get(name, ""))[0]

    def _number(self, row: int, name: str, if_word: str) -> float:
        cell = self.cells[name][row]
        if cell.casefold() in cells.BLANKS:
            return math.nan
        try:
            return cells.value(cell, self._mark)
        except ValueError as problem:
            advice = "" if cells.is_number(cell) else if_word
            raise self.error(row, name, f"{problem}{advice}") from None

    def in_one_unit(
        self,
        name: str,
        values: Array,
        wanted: str | None = None,
        default: str | None = None,
        differences: bool = False,
    ) -> tuple[Array, str | None]:
        """A column's `values` in the `wanted` unit, or else in the first one that it states; and that unit.

        A column that states none is in the `default` unit. If `wanted` is "", no unit counts.
        `differences` are those of `units.convert`.
        """
        if wanted == "":
            return values, None
        stated = self._stated_units(name, ~np.isnan(values), default)
        wanted = wanted or next(iter(stated), None)
        converted = values.copy()
        for unit, rows in stated.items():
            try:
                converted[rows] = units.convert(values[rows], unit, wanted, differences)
            except units.UnitError as error:
                problem = f'is in another unit: {error}; to take the numbers as they are, set unit = ""'
                raise self.error(int(rows.argmax()), name, problem) from None
        return converted, wanted

    def _stated_units(self, name: str, filled: Array, default: str | None) -> dict[str, Array]:
        """The mask of the `filled` rows that are in each unit."""
        own = self.units.get(name, "").strip("()[] ")
        if own.casefold() not in cells.BLANKS and own.strip("-"):
            return {own: filled}
        of_rows = np.array(self.row_units.get(name, [""] * len(filled)))
        different = [unit for unit in dict.fromkeys(of_rows[filled].tolist()) if unit]
        # A column "unit" may also name plots or machines: 1, 2, or A, B.
        if not any(units.is_unit(unit) and (len(unit) > 1 or unit in "m%") for unit in different):
            return {default: filled} if default else {}
        for row in np.flatnonzero(filled & (of_rows == "")) if len(different) > 1 else []:
            raise self.error(row, name, "has no unit, and the other rows have several")
        of_rows = np.where(of_rows == "", different[0], of_rows)
        return {unit: filled & (of_rows == unit) for unit in dict.fromkeys(of_rows[filled].tolist())}

    def choices(self, name: str, options: Sequence[str]) -> Array:
        """A column's cells as indices of `options`; NaN where a cell is empty."""
        indices = {text.fold(option): i for i, option in enumerate(options)}
        values = np.full(len(self.lines), np.nan)
        for row, cell in enumerate(self.cells[name]):
            if text.fold(cell) in indices:
                values[row] = indices[text.fold(cell)]
            elif cell:
                raise self.error(row, name, f"is not one of {', '.join(map(repr, options))}")
        return values

    @cached_property
    def _mark(self) -> str | None:
        columns = [self.cells.get(name, []) for name in self.numeric]
        return self.decimal or cells.decimal_mark(chain.from_iterable(columns), self.delimiter)


def read(
    path: str | os.PathLike[str],
    columns: Mapping[str, Sequence[str]],
    *,
    optional: Iterable[str] = (),
    textual: Iterable[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    units: Mapping[str, str] | None = None,
) -> Table:
    """Find `columns`, each by any of its spellings, below whatever title the file has.

    Columns named in `optional` may be absent, and those in `textual` hold no numbers. Empty rows and
    comments are passed over. A column that has one of the `units` is converted to it, if it states another.
    """
    spellings = {name: set(map(headers.plain, given)) for name, given in columns.items()}
    required = columns.keys() - set(optional)
    owners: dict[str, list[str]] = {}
    for name, own in spellings.items():
        for spelling in own:
            owners.setdefault(spelling, []).append(name)

    with_units = {headers.plain(name): name for name in columns if (units or {}).get(name)}

    def names_in(header: TableHeader) -> dict[str, list[int]]:
        own = {name for spelling in header.columns for name in owners.get(spelling, ())}
        return _in_other_units(header, with_units) | {name: header.named(spellings[name]) for name in own}

    def fit(header: TableHeader) -> Suitability:
        names = names_in(header)
        return Suitability(bool(names) and required <= names.keys(), len(names))

    header = headers.find(pages.load(path, encoding), fit)
    found = names_in(header)
    if not fit(header).complete:
        raise header.lacks(
            [name for name in columns if name not in found and (name in required or not required)]
        )
    places = {name: header.only(name, found[name]) for name in columns if name in found}
    textual = set(textual)
    table = below(header, places, textual, decimal, keys=[places[name] for name in textual & required])
    # Among many columns of numbers, a column of units could be of any.
    return replace(table, wanted_units=units or {}, row_units={})


def _in_other_units(header: TableHeader, names: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that have one of the `names`, which are given by their plain forms, and any unit."""
    found: dict[str, list[int]] = {}
    for place, cell in enumerate(header.row.cells if names else ()):
        bare, unit = units.split(cell)
        if unit and (name := names.get(headers.plain(bare))) and units.in_name(cell):
            found.setdefault(name, []).append(place)
    return found


def below(
    header: TableHeader,
    places: Mapping[str, int],
    textual: Collection[str],
    decimal: str | None,
    keys: Collection[int],
) -> Table:
    """The columns at `places` below a header, under the names that `places` gives them.

    `keys` are the places of the columns that say what a row's values are of, as a date or a choice does.
    """
    numeric = [name for name in places if name not in textual]
    body = Body(header, list(places.values()), [places[name] for name in numeric])
    body.refuse_totals(keys)
    stated = {name: units.in_name(header.row.cells[at]) or body.units.get(at) for name, at in places.items()}
    return Table(
        path=header.page.path,
        delimiter=header.row.delimiter,
        cells=dict(zip(places, body.cells)),
        lines=body.lines,
        numeric=numeric,
        decimal=decimal,
        header=header.row.cells,
        units={name: unit for name, unit in stated.items() if unit},
        row_units={name: body.row_units[place] for name, place in places.items() if place in body.row_units},
    )


def is_whole(path: Path) -> bool:
    """Whether a file ends as one that was written to its end does: a workbook, or text with a line end."""
    widest_character = 4
    with open(path, "rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - widest_character))
        end = file.read().rstrip(b"\0\x1a")
    return end.endswith((b"\n", b"\r")) or workbooks.is_workbook(path)
