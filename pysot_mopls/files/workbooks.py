"""Excel's .xlsx workbooks, through openpyxl."""

from __future__ import annotations

import datetime
import io
import os
import re
import warnings
import zipfile
from itertools import product
from pathlib import Path
from typing import Any

from . import text

_MOST_CELLS = 20_000_000  # that are read; about 2 GB of memory
#: A workbook with one of these settings was saved without being calculated.
_UNCALCULATED = re.compile(rb"""calcPr[^>]*(?:fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false))""")


def library() -> Any:
    """openpyxl, which is an extra."""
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
    """The rows of each sheet, as text.

    A formula gives its stored result. One that was never calculated gives itself, with a warning.
    """
    openpyxl = library()
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > text.MAX_BYTES:
                raise ValueError(f"unpacked, it is larger than the limit of {text.MAX_BYTES:,} bytes")
            settings = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            calculated = not any(_UNCALCULATED.search(archive.read(name)) for name in settings)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles that it drops
            data = Path(path).read_bytes()
            results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            sheets = [_Sheet(*pair, calculated) for pair in zip(results.worksheets, formulas.worksheets)]
    except Exception as error:  # a damaged archive raises what it likes
        raise ValueError(f"{path}: cannot be read as an .xlsx workbook: {error}") from None
    if places := [place for sheet in sheets for place in sheet.uncalculated]:
        warnings.warn(
            f"{path}: the formula in {places[0]} was never calculated; "
            "calculate the workbook in a spreadsheet program, and save it",
            stacklevel=2,
        )
    return [sheet.rows for sheet in sheets]


class _Sheet:
    """Joins openpyxl's two views of a sheet: one has the stored `results`, and one the `formulas`.

    In a workbook that is not `calculated`, a result of 0 is only what its writer put in the place of one.
    """

    def __init__(self, results: Any, formulas: Any, calculated: bool) -> None:
        self._calculated = calculated
        self._title = results.title
        self._arrays: dict[tuple[int, int], str] = {}  # the formula of each cell that an array formula fills
        #: The places of the formulas that have no result.
        self.uncalculated: list[str] = []
        for view in (results, formulas):
            view.reset_dimensions()  # some writers state wrong ones
        rows: list[list[str]] = []
        width = 0
        for stored, typed in zip(results.rows, formulas.rows):
            rows.append([self._text_of(*cells) for cells in zip(stored, typed)])
            width = max(width, len(stored))
            if max(width, 1) * len(rows) > _MOST_CELLS:
                raise ValueError(f"it has more than the limit of {_MOST_CELLS:,} cells")
        self.rows = [row + [""] * (width - len(row)) for row in rows]

    def _text_of(self, stored: Any, typed: Any) -> str:
        formula = self._formula_of(typed)
        if formula is None or self._has_result(stored):
            return _text(stored.value)
        self.uncalculated.append(f"{self._title}!{typed.coordinate}")
        return formula

    def _has_result(self, stored: Any) -> bool:
        if stored.value is None:
            return bool(stored.data_type == "str")  # a text of no characters
        return self._calculated or stored.value != 0

    def _formula_of(self, cell: Any) -> str | None:
        if cell.data_type != "f":
            return self._arrays.get((cell.row, cell.column)) if cell.value is not None else None
        if isinstance(cell.value, str):
            return cell.value
        formula = getattr(cell.value, "text", None) or "=TABLE()"  # an array formula, or a data table
        left, top, right, bottom = library().utils.range_boundaries(cell.value.ref)
        if (bottom - top + 1) * (right - left + 1) > _MOST_CELLS:
            raise ValueError(f"it has more than the limit of {_MOST_CELLS:,} cells")
        self._arrays |= dict.fromkeys(product(range(top, bottom + 1), range(left, right + 1)), formula)
        return formula


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    return Number(value) if type(value) in (int, float) else str(value).strip()
