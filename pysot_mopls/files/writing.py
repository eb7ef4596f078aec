"""Writing tables in which numbers keep every digit, and text stays text."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from ..storage.atomic import replacing
from . import workbooks

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
# Excel's limits. It calls a file with more rows or columns damaged, and a longer text is cut off.
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_MOST_CHARACTERS = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV with numbers at full precision, and with text that no spreadsheet takes for a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in (header, *rows):
        writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in row])
    return buffer.getvalue()


def write(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Replace `path` by a workbook or by CSV. Excel needs the byte-order mark to see that a file is UTF-8."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise ValueError(f"{path}: only .xlsx workbooks and CSV files can be written")
    with replacing(path) as file:
        if suffix == ".xlsx":
            _write_workbook(file, [header, *rows])
        else:
            content = as_text(header, rows)
            file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace"))


def _inert(cell: str) -> str:
    """An apostrophe before a formula's first sign, also where another locale would start a new cell."""
    cell = re.sub(r"([;\t]\s*\"?)([=+@-])", r"\1'\2", cell)
    return (
        f"'{cell}" if cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )


def _write_workbook(file: BinaryIO, rows: Iterable[Sequence[Any]]) -> None:
    """One sheet, with its first row frozen. A table that Excel could not open whole is refused."""
    table = list(rows)
    _check_limits(table)
    book = workbooks.library().Workbook()
    for i, row in enumerate(table, 1):
        for j, value in enumerate(row, 1):
            _fill(book.active.cell(i, j), value)
    book.active.freeze_panes = "A2"
    book.save(file)


def _check_limits(rows: Sequence[Sequence[Any]]) -> None:
    texts = (cell for row in rows for cell in row if isinstance(cell, str))
    # Excel counts a character beyond the basic plane, such as an emoji, twice.
    longest = max((len(cell.encode("utf-16-le", "surrogatepass")) // 2 for cell in texts), default=0)
    for what, count, limit in (
        ("rows", len(rows), _MOST_ROWS),
        ("columns", max(map(len, rows), default=0), _MOST_COLUMNS),
        ("characters in a cell", longest, _MOST_CHARACTERS),
    ):
        if count > limit:
            raise ValueError(
                f"a workbook holds at most {limit:,} {what}, but this table has {count:,}; write a .csv file"
            )


def _fill(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub(" ", value)
        cell.data_type = "s"  # never a formula
    elif not isinstance(value, float):
        cell.value = value
    elif math.isfinite(value):
        cell.value = repr(float(value))  # of a number, openpyxl would keep only 16 digits
        cell.data_type = "n"
