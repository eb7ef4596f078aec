"""CSV files as people really save them. Each is read as a clean one would be, or refused by row and cause."""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from . import text

_DELIMITERS = ",;\t|"
_HEADER_ROWS = 50  # in which the header must come
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
_UNIT = re.compile(r"\s*(\[[^\]]*\]|\([^)]*\))$")


@dataclass
class Table:
    """The wanted columns of a file, as text. `lines` holds each row's line number."""

    path: str
    delimiter: str
    cells: dict[str, list[str]]
    lines: list[int]
    numeric: Sequence[str]
    decimal: str | None = None

    def error(self, row: int, name: str, problem: str) -> ValueError:
        """An error that points at one cell."""
        return ValueError(
            f"{self.path}, row {self.lines[row]}, column {name!r}: {self.cells[name][row]!r} {problem}"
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
    content = text.read(path, encoding)
    delimiter, header_line, found = _find_header(content, columns, optional, str(path))
    table = Table(
        str(path),
        delimiter,
        {name: [] for name in found},
        [],
        [n for n in found if n not in textual],
        decimal,
    )
    header: list[str] = []
    for line, row in _rows(content, delimiter, str(path)):
        if line == header_line:
            header = row
        if line <= header_line or not any(row) or row == header or _is_comment(row):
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


def _rows(content: str, delimiter: str, path: str) -> Iterable[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if (
                any(cell.count("\n") and cell.count(delimiter) >= max(2, len(row)) for cell in row[-1:])
                and content.count('"') % 2
            ):
                raise csv.Error("a quotation mark is not closed")
            yield line, [cell.strip().strip("\u200b\ufeff") for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, row {line}: {error}") from None


def _find_header(
    content: str, columns: Mapping[str, Sequence[str]], optional: Sequence[str], path: str
) -> tuple[str, int, dict[str, int]]:
    """The delimiter and the line that show most of the wanted names, and where in it they stand."""
    best: tuple[int, str, int, list[str], dict[str, list[int]]] = (0, ",", 0, [], {})
    start = "\n".join(content.split("\n", _HEADER_ROWS)[:_HEADER_ROWS])
    for delimiter in _DELIMITERS:
        for line, row in _rows(start, delimiter, path):
            hits = {name: at for name, spellings in columns.items() if (at := _matches(row, spellings))}
            if len(hits) > best[0]:
                best = len(hits), delimiter, line, row, hits
    _, delimiter, line, row, hits = best
    missing = [name for name in columns if name not in hits and name not in optional]
    if missing:
        where = f"row {line} has {', '.join(map(repr, row))}" if line else "no row holds the column names"
        raise ValueError(f"{path}: no column {', '.join(map(repr, missing))}; {where}")
    for name, at in hits.items():
        if len(at) > 1:
            raise ValueError(f"{path}, row {line}: columns {at[0] + 1} and {at[1] + 1} are both {name!r}")
    return delimiter, line, {name: at[0] for name, at in hits.items()}


def _matches(row: list[str], spellings: Sequence[str]) -> list[int]:
    """Where `row` has one of the `spellings`. A unit in brackets must be part of one: it may be another."""

    def plain(name: str) -> str:
        return _UNIT.sub(lambda unit: f" [{unit[1][1:-1].strip()}]", text.fold(name))

    wanted = set(map(plain, spellings))
    return [
        i
        for i, cell in enumerate(row)
        if plain(cell.lstrip("# ") if i == 0 else cell) in wanted or plain(cell) in wanted
    ]


def as_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV with numbers at full precision, and with text that no spreadsheet takes for a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in (header, *rows):
        writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in row])
    return buffer.getvalue()


def write(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write `as_text`. Excel needs the byte-order mark to see that a file is UTF-8."""
    content = as_text(header, rows)
    Path(path).write_bytes(content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace"))


def _inert(cell: str) -> str:
    """An apostrophe before a formula's first sign, also where another locale would start a new cell."""
    cell = re.sub(r"([;\t]\s*\"?)([=+@-])", r"\1'\2", cell)
    return (
        f"'{cell}" if cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )
