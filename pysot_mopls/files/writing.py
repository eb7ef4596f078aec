"""Writing tables in which numbers keep every digit, and text stays text."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..storage.atomic import replacing
from . import workbooks

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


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
            workbooks.write(file, [header, *rows])
        else:
            content = as_text(header, rows)
            file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace"))


def _inert(cell: str) -> str:
    """An apostrophe before a formula's first sign, also where another locale would start a new cell."""
    cell = re.sub(r"([;\t]\s*\"?)([=+@-])", r"\1'\2", cell)
    return (
        f"'{cell}" if cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )
