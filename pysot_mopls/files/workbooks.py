"""Excel's .xlsx workbooks, through openpyxl."""

from __future__ import annotations

import datetime
import io
import math
import os
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from . import text

_MOST_CELLS = 20_000_000


def _openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError("workbooks need openpyxl: pip install openpyxl") from error
    return openpyxl


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """By its content, whatever its name."""
    with open(path, "rb") as file:
        return file.read(4) == b"PK\x03\x04"


class Number(str):
    """The text of a cell that holds a number, so that its decimal mark is not in doubt."""


def read(path: str | os.PathLike[str]) -> list[list[list[str]]]:
    """The rows of each sheet, as text. A formula gives its stored value, or else itself."""
    library = _openpyxl()
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > text.MAX_BYTES:
                raise ValueError(f"unpacked, it is larger than the limit of {text.MAX_BYTES:,} bytes")
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles that it drops
            data = Path(path).read_bytes()
            books = [
                library.load_workbook(io.BytesIO(data), read_only=True, data_only=kept)
                for kept in (True, False)
            ]
            return [_rows(*sheets) for sheets in zip(*(book.worksheets for book in books))]
    except Exception as error:  # a damaged archive raises what it likes
        raise ValueError(f"{path}: cannot be read as an .xlsx workbook: {error}") from None


def _rows(values: Any, formulas: Any) -> list[list[str]]:
    rows, count = [], 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some writers state wrong ones
    for stored, typed in zip(values.values, formulas.values):
        rows.append([_text(formula if value is None else value) for value, formula in zip(stored, typed)])
        if (count := count + len(stored) + 1) > _MOST_CELLS:
            raise ValueError(f"it has more than the limit of {_MOST_CELLS:,} cells")
    width = max(map(len, rows), default=0)
    if width * len(rows) > _MOST_CELLS:
        raise ValueError(f"it has more than the limit of {_MOST_CELLS:,} cells")
    return [row + [""] * (width - len(row)) for row in rows]


def _text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return Number(value) if type(value) in (int, float) else "" if value is None else str(value).strip()


def write(file: BinaryIO, rows: Iterable[Sequence[Any]]) -> None:
    """One sheet, with its first row frozen."""
    book = _openpyxl().Workbook()
    illegal = _openpyxl().cell.cell.ILLEGAL_CHARACTERS_RE
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            cell = book.active.cell(i, j)
            if isinstance(value, str):
                cell.value, cell.data_type = illegal.sub(" ", value.encode(errors="replace").decode()), "s"
            elif isinstance(value, float) and math.isfinite(value):
                cell.value, cell.data_type = repr(float(value)), "n"  # openpyxl would keep only 16 digits
            elif not isinstance(value, float):
                cell.value = value
    book.active.freeze_panes = "A2"
    book.save(file)
