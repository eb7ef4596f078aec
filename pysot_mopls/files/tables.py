"""CSV files and workbooks as people really save them.

Each is read as a clean one would be, or refused by row and cause.
"""

from __future__ import annotations

import csv
import io
import os
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._typing import Array
from . import text, workbooks

_DELIMITERS = ",;\t| "
_HEADER_ROWS = 50  # in which the header must come
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"}
_UNIT = re.compile(r"\s*(\[[^\]]*\]|\([^)]*\))$")


class MissingColumn(ValueError):
    """A file has no column of a wanted name."""


@dataclass
class Table:
    """The wanted columns of a file, as text. `lines` holds each row's line number."""

    path: str
    delimiter: str
    cells: dict[str, list[str]]
    lines: list[int]
    numeric: Sequence[str]
    decimal: str | None = None
    header: Sequence[str] = ()

    def error(self, row: int, name: str, problem: str) -> ValueError:
        """An error that points at one cell."""
        return ValueError(
            f"{self.path}, row {self.lines[row]}, column {name!r}: {self.cells[name][row][:100]!r} {problem}"
        )

    def numbers(self, name: str) -> Array:
        """A column's values; NaN where a cell is empty or marked as missing."""
        values = np.full(len(self.lines), np.nan)
        for row, cell in enumerate(self.cells[name]):
            if cell.casefold() in _MISSING:
                continue
            readings = _readings(cell)
            if not readings:
                raise self.error(row, name, "is not a number")
            if len(set(readings.values())) == 1 and len(readings) == 2:
                values[row] = readings["."]
            elif self._mark is None:
                raise self.error(
                    row,
                    name,
                    "may have a decimal mark or a thousands separator; say which is the decimal mark",
                )
            elif self._mark not in readings:
                raise self.error(
                    row, name, f"does not have the decimal mark {self._mark!r} of the other numbers"
                )
            else:
                values[row] = readings[self._mark]
        return values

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
        """The decimal mark, as the first number shows it that can be read in one way only."""
        if self.decimal:
            return self.decimal
        cells = [cell for name in self.numeric for cell in self.cells.get(name, [])]
        for readings in map(_readings, cells):
            if len(readings) == 1:
                return next(iter(readings))
        usual = self.delimiter != ";" and not any("," in cell for cell in cells)
        return "." if usual else None


def _readings(cell: str) -> dict[str, float]:
    """The value of `cell` under each decimal mark that can read it."""
    if isinstance(cell, workbooks.Number) or cell.isascii() and cell.isdigit():
        return dict.fromkeys(".,", float(cell))
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    found = {}
    for mark, other in (".,", ",."):
        plain = cell
        if grouped := re.fullmatch(
            rf"([+-]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\2\d{{3}})*)([{mark}]\d*)?", cell
        ):
            plain = cell.replace(grouped[2], "")
        value = None if other in plain else text.number(plain.replace(mark, "."))
        if value is not None:
            found[mark] = value
    return found


def read(
    path: str | os.PathLike[str],
    columns: Mapping[str, Sequence[str]],
    *,
    optional: Sequence[str] = (),
    textual: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Find `columns`, each by any of its spellings, below whatever title the file has.

    Columns named in `optional` may be absent, and those in `textual` hold no numbers. Empty rows and
    comment rows, which start with ``#``, are passed over.
    """
    if workbooks.is_workbook(path):
        sheets = [list(enumerate(rows, 1)) for rows in workbooks.read(path)]
        tries = [_find_header([(";", sheet[:_HEADER_ROWS])], columns) for sheet in sheets]
        best = max(tries, key=lambda header: len(header.hits), default=_Header())
        if sum(len(other.hits) == len(best.hits) >= len(columns) - len(optional) for other in tries) > 1:
            raise ValueError(f"{path}: several sheets have these columns; keep one")
        rows: Iterable[tuple[int, list[str]]] = sheets[tries.index(best)] if tries else []
    else:
        content = text.read(path, encoding)
        start = "\n".join(content.split("\n", _HEADER_ROWS)[:_HEADER_ROWS])
        best = _find_header(
            [(mark, _rows(start, mark, str(path), len(content) > len(start))) for mark in _DELIMITERS],
            columns,
        )
        rows = _rows(content, best.delimiter, str(path))
    delimiter, header_line, found = best.delimiter, best.line, best.places(columns, optional, str(path))
    table = Table(
        str(path),
        delimiter,
        {name: [] for name in found},
        [],
        [n for n in found if n not in textual],
        decimal,
        best.row,
    )
    header: list[str] = []
    for line, row in rows:
        if line == header_line:
            header = row
        if line <= header_line or not any(row) or row == header or _is_comment(row):
            continue
        if delimiter == " " and not any(map(_readings, row)):  # units, rules and remarks in a listing
            continue
        named = max(i for i, cell in enumerate(header) if cell) + 1
        if any(row[named:]) or len(row) < named:
            cause = (
                "an unquoted decimal comma"
                if len(row) > named and delimiter == ","
                else "a lost or extra delimiter"
            )
            raise ValueError(
                f"{path}, row {line}: {len(row)} cells under {named} column names; is there {cause}?"
            )
        if all(row[index].casefold() in _MISSING for index in found.values()):
            continue
        table.lines.append(line)
        for name, index in found.items():
            table.cells[name].append(row[index])
    return table


def _is_comment(row: list[str]) -> bool:
    """Spreadsheets' error values such as #N/A start with the same sign, but stand beside numbers."""
    return row[0].startswith("#") and (row[0] == "#" or not any(map(_readings, row[1:])))


def _rows(content: str, delimiter: str, path: str, partial: bool = False) -> Iterable[tuple[int, list[str]]]:
    """The text may be only the `partial` start of a file, and so end within quotation marks."""
    if delimiter == " ":  # aligned columns, in which a unit or a time belongs to the word before it
        content = re.sub(r"(?m)^[ \t]+|[ \t]+$|^#[ \t]*(?=\S)", "", content.replace("\t", " "))
        content = re.sub(r"(?<=\S) +(?=[\[(]|\d\d?:\d\d)", "\u00a0", content)
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if (
                any(cell.count("\n") and cell.count(delimiter) >= max(2, len(row)) for cell in row[-1:])
                and not partial
                and content.count('"') % 2
            ):
                raise csv.Error("a quotation mark is not closed")
            yield line, [cell.strip().strip("\u200b\ufeff") for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, row {line}: {error}") from None


class _Header(NamedTuple):
    """A row that may hold the column names, and where in it each wanted one stands."""

    delimiter: str = ","
    line: int = 0
    row: Sequence[str] = ()
    hits: Mapping[str, list[int]] = {}

    def places(self, columns: Iterable[str], optional: Sequence[str], path: str) -> dict[str, int]:
        if missing := [name for name in columns if name not in self.hits and name not in optional]:
            has = textwrap.shorten(", ".join(map(repr, self.row)), 500)
            where = f"row {self.line} has {has}" if self.line else "no row holds the column names"
            raise MissingColumn(f"{path}: no column {', '.join(map(repr, missing))}; {where}")
        for name, at in self.hits.items():
            if len(at) > 1:
                raise ValueError(
                    f"{path}, row {self.line}: columns {at[0] + 1} and {at[1] + 1} are both {name!r}"
                )
        return {name: at[0] for name, at in self.hits.items()}


def _find_header(
    readings: Iterable[tuple[str, Iterable[tuple[int, list[str]]]]], columns: Mapping[str, Sequence[str]]
) -> _Header:
    """Of the rows under each delimiter, the one that shows most of the wanted names."""
    best, forms = _Header(), {name: set(map(_plain, spellings)) for name, spellings in columns.items()}
    for delimiter, rows in readings:
        for line, row in rows if delimiter != " " or len(best.hits) < min(2, len(columns)) else []:
            cells = [
                {_plain(cell), _plain(cell.lstrip("# ") if i == 0 else cell)} for i, cell in enumerate(row)
            ]
            hits = {
                name: at
                for name in forms
                if (at := [i for i, cell in enumerate(cells) if cell & forms[name]])
            }
            if len(hits) > len(best.hits):
                best = _Header(delimiter, line, row, hits)
            if len(hits) == len(columns):
                return best
    return best


def _plain(name: str) -> str:
    """A unit in brackets is part of a spelling, since it may be another unit."""
    return _UNIT.sub(lambda unit: f" [{unit[1][1:-1].strip()}]", text.fold(name[:500]))


def is_whole(path: Path) -> bool:
    """Whether a file ends as one that was written to its end does: a workbook, or text with a line end."""
    with open(path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 4))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r")) or workbooks.is_workbook(path)
