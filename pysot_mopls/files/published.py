"""What is particular to the files of some agencies and models: USGS, CAMELS, GRDC and SWAT+."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from . import text, units
from .cells import is_number
from .headers import TableHeader
from .pages import Page, Row, TextPage

#: The mark of a gap that CAMELS and GRDC document for their files.
DOCUMENTED_GAP = -999.0
#: The columns of a CAMELS file of streamflow, which has no header.
_CAMELS_COLUMNS = ("gauge_id", "year", "month", "day", "streamflow", "flag")

_FIELD_WIDTH = re.compile(r"\d{1,3}[sdn]", re.I)
_FIELD_WIDTHS = re.compile(r"\d{1,3}[sdn](\t\d{1,3}[sdn])+\s*", re.I)
_CAMELS_ROW = re.compile(r"\d{7,9} \d{4} \d\d? \d\d? -?[\d.,]+ [AMP](:\S+)?")
#: A USGS column has the number of its series, the code of its parameter, and perhaps that of a statistic.
_USGS_COLUMN = re.compile(r"(?:\d+|X)_(\d{5})(?:_\d{5})?")
#: The units of the commonest parameters, for a download that has lost its comments.
_USGS_UNITS = {"00060": "ft3/s", "00065": "ft", "72019": "ft", "00045": "in", "00010": "degC"}
_SWAT_PLUS_DATE = ["jday", "mon", "day", "yr"]
_SWAT_PLUS_UNITLESS = re.compile(r"jday|mon|day|yr|unit|gis id|name|type|objtyp|typ no|hyd typ|fraction")
#: The name of the columns that SWAT+ does not use. Some tables give them a unit, and some do not.
SWAT_PLUS_UNUSED = "null"
#: Names of columns that hold words, and are often empty.
_NOTES = re.compile(r"(flag|note|remark|comment|qualifier|quality|status)s?|.* cd|plant cov|mgt ops")


def are_field_widths(row: Sequence[str]) -> bool:
    """Whether a row is the one below the names in a USGS download, such as ``5s 15s 20d 14n``."""
    widths = [cell for cell in row if _FIELD_WIDTH.fullmatch(cell)]
    return len(widths) > max(1, sum(map(bool, row)) / 2)


def with_usgs_tables_of(page: Page, is_wanted: Callable[[list[str], list[str]], bool]) -> list[Page]:
    """The tables of a USGS download, one for each site, that are wanted for their names and first row.

    Tables with the same names make one page. Any other file stays as it is.
    """
    if not isinstance(page, TextPage) or not _first_line(page).startswith("agency_cd\t"):
        return [page]
    lines = page.lines
    starts = [index - 1 for index, line in enumerate(lines) if index and _FIELD_WIDTHS.fullmatch(line)]
    if len(starts) < 2 or lines[starts[0]] != _first_line(page):
        return [page]
    kept: dict[str, list[str]] = {}
    for start, end in zip(starts, [*starts[1:], len(lines)]):
        names, _, first_row, *_ = [*lines[start:end], ""]
        if is_wanted(names.split("\t"), first_row.split("\t")):
            kept.setdefault(names, [""] * len(lines))[start:end] = lines[start:end]
    return [TextPage(page.path, own) for own in kept.values()] or [page]


def _first_line(page: TextPage) -> str:
    """The first line that is neither empty nor a comment."""
    return next((line for line in page.lines if line.strip() and not line.startswith("#")), "")


def is_usgs_code(name: str) -> bool:
    """Whether a column of codes has the name that the USGS gives it, such as ``tz_cd``."""
    return text.fold(name).endswith(" cd")


def is_camels_streamflow(row: Row) -> bool:
    """Whether a file's first row is like ``01022500 2000 01 31 255.00 A``."""
    cells = [cell for cell in row.cells if cell]
    return len(cells) == len(_CAMELS_COLUMNS) and _CAMELS_ROW.fullmatch(" ".join(cells)) is not None


def camels_columns(values: str) -> Sequence[str]:
    """The names of such a file's columns. It has one of values, which takes the name that is asked for."""
    if values in _CAMELS_COLUMNS:
        return _CAMELS_COLUMNS
    return [values if name == "streamflow" else name for name in _CAMELS_COLUMNS]


def has_nominal_hour(header: TableHeader) -> bool:
    """Whether this is one of CAMELS's daily tables, which give each day the hour 12."""
    return "mnth" in header.columns and "hr" in header.columns


def is_grdc(header: TableHeader) -> bool:
    """Whether the names are those of a station's file from the Global Runoff Data Centre."""
    has_date = "yyyy-mm-dd" in header.columns or "yyyy mm dd" in header.columns
    return has_date and bool(header.named(["hh:mm", "hh mm"])) and bool(header.named(["value", "original"]))


def is_swat_plus(header: TableHeader) -> bool:
    """Whether the names are those of an output table of SWAT+."""
    return list(map(text.fold, header.row.cells[: len(_SWAT_PLUS_DATE)])) == _SWAT_PLUS_DATE


def swat_plus_unitless(names: Sequence[str]) -> set[int]:
    """The places of the columns under which SWAT+ writes no unit."""
    folded = enumerate(map(text.fold, names))
    return {place for place, name in folded if _SWAT_PLUS_UNITLESS.fullmatch(name) or _NOTES.fullmatch(name)}


def is_swat_plus_tail(cells: Sequence[str]) -> bool:
    """Whether the cells beyond the names are the description that SWAT+ adds to some tables' rows."""
    return bool(cells[0]) and cells[0][0].isalpha() and not is_number(cells[0])


def are_notes(names: Sequence[str]) -> bool:
    """Whether columns of these names may be empty throughout."""
    return all(_NOTES.fullmatch(text.fold(name)) for name in names)


def documented_unit(header: TableHeader, column: str) -> str | None:
    """The unit of a column that an agency's file gives only in its comments or its manual."""
    is_camels = list(header.row.cells) == list(camels_columns(column))
    if usgs := _USGS_COLUMN.fullmatch(column):
        return _USGS_UNITS.get(usgs[1]) or _usgs_unit(header, usgs[1])
    if is_camels:
        return "ft3/s"
    return "m3/s" if is_grdc(header) else None


def _usgs_unit(header: TableHeader, code: str) -> str | None:
    """That in a comment such as ``# 69928 62614 Lake elevation above NGVD 1929, feet (Mean)``."""
    comments = header.page.lines[: header.row.title_lines] if isinstance(header.page, TextPage) else []
    for comment in (line for line in comments if code in line.split()):
        phrases = [units.split(phrase.strip())[0] for phrase in comment.split(",")[1:]]
        return next(filter(units.is_known, phrases), None)
    return None
