"""The key column of a table: dates however they are written, numbers, or names."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from . import text
from .tables import Table

Key = datetime | float | str

_TIME = re.compile(
    r"[ T\xa0]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$", re.I
)
_FORMATS = ["%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y", "%d-%b-%y", "%b-%d-%Y"]
_FORMATS += ["%d-%B-%Y", "%B-%d-%Y", "%Y-%m"]
_SERIAL_ZERO = datetime(1899, 12, 30)


def keys(table: Table, name: str, form: str | None, dated: bool) -> list[Key]:
    """The column `name` under the one reading that fits all of it, or under `form`.

    Plain numbers are dates, as 19981031 or as a spreadsheet counts them, only if the column is `dated`.
    """
    cells = [cell.removeprefix("'") for cell in table.cells[name]]
    if "" in cells:
        raise table.error(cells.index(""), name, "is empty")
    numeric = all(text.number(cell.replace(",", ".")) is not None for cell in cells)
    if numeric and not form and not dated:
        table.numeric = [*table.numeric, name]
        return list(table.numbers(name).tolist())
    forms = [form] if form else ["%Y%m%d", "serial"] if numeric else _FORMATS
    readings = {tuple(_dates(cells, one, own=bool(form))) for one in forms}
    longest = max(readings, key=len)
    if not longest and not form and not dated:
        return list(map(text.fold, cells))
    if len(longest) < len(cells):
        like = f"of the format {form}" if form else "like those above it" if longest else "such as 1998-10-31"
        raise table.error(len(longest), name, f"is not a date {like}")
    if len(whole := [reading for reading in readings if len(reading) == len(cells)]) > 1:
        row = next(i for i, (a, b) in enumerate(zip(*whole[:2])) if a != b)
        raise table.error(row, name, 'can be read in two ways; give its format, such as "%d/%m/%Y"')
    return list(longest)


def _dates(cells: list[str], form: str, own: bool) -> list[datetime]:
    """As many of the first cells as have that form."""
    found = []
    with suppress(ValueError, OverflowError, re.error):
        for cell in cells:
            found.append(as_key(datetime.strptime(cell, form)) if own else _date(cell, form))
    return found


def _date(cell: str, form: str) -> datetime:
    if form == "serial":
        if not 10_000 <= (days := float(cell.replace(",", "."))) < 100_000:
            raise ValueError
        return _SERIAL_ZERO + timedelta(seconds=round(days * 86400))
    if form == "%Y-%m-%d" and cell[4:5] == "-" == cell[7:8]:
        with suppress(ValueError):
            return as_key(datetime.fromisoformat(cell))
    if form == "%Y%m%d" and len(cell) != 8:
        raise ValueError
    time = _TIME.search(cell)
    day = datetime.strptime(re.sub(r"[./, ]+", "-", cell[: time.start()] if time else cell), form)
    if not time:
        return day
    hours = int(time[1]) % 12 + 12 * (time[4].lower() == "pm") if time[4] else int(time[1])
    zone = datetime.strptime(time[5], "%z").utcoffset() if time[5] and time[5][0] in "+-" else None
    return (
        day + timedelta(hours=hours, minutes=int(time[2]), seconds=int(time[3] or 0)) - (zone or timedelta())
    )


def as_key(moment: date) -> datetime:
    """A day as its midnight, and a time with a zone as UTC."""
    if not isinstance(moment, datetime):
        return datetime(moment.year, moment.month, moment.day)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def spelled(key: Key) -> str:
    """The key in labels and messages."""
    if isinstance(key, datetime):
        return key.isoformat().removesuffix("T00:00:00")
    return key if isinstance(key, str) else f"{key:.12g}"
