"""Choosing between what the names in a text say, and what its last numbers say."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...problem.names import fold
from .lines import Found, Line, Style, lines_of
from .named import LONGEST_NAMED, Assignments, HeadedRows, Record, columns, values_of
from .rows import Rows, WrongCount

#: The heading of a column that holds no result.
_COUNTER = re.compile(r"step|iter(?:ation)?|epoch|gen(?:eration)?|run|trial|id|index|no\.?")


def read_numbers(paths: Sequence[Path], style: Style, parse: str) -> list[Found]:
    """By `parse`: "names", "rows", or "numbers" for whichever of the two is newer."""
    if len(paths) == 1:
        return _read(paths[0], style, parse)
    found: dict[str, Found] = {}
    for name in style.names if parse != "rows" else []:
        own = [_read(path, replace(style, names=[name]), "names", optional=True) for path in paths]
        places = [place for hits in own for place in hits]
        if len({place.value for place in places}) > 1:
            files = " and ".join(place.line.path.name for place in places if place.line)
            raise ValueError(f"{files} have different values for {name!r}")
        found |= {name: places[0]} if places else {}
    if not found and parse != "names":
        return [place for path in paths for place in _read(path, replace(style, names=()), "rows")]
    for name in style.names:
        if name not in found:
            raise ValueError(f"no file has {name!r}")
    return list(found.values())


def _read(path: Path, style: Style, parse: str, optional: bool = False) -> list[Found]:
    by_name = bool(style.names) and parse != "rows"
    rows = Rows(style)
    table = HeadedRows(style)
    assignments = Assignments(style)
    end = None
    hints = {max(re.split(r"[\s_]+", name.lower()), key=len) for name in style.names}
    for end in lines_of([path]):
        if by_name:
            lower = end.text.lower()
            named = any(hint in lower for hint in hints) and len(lower) < LONGEST_NAMED
            table.feed(end, named)
            if assignments.feed(end, named):
                continue
        rows.feed(end)
    records = [record for record in (table.newest(), assignments.newest()) if record]
    record = max(records, key=lambda record: _last(record).number, default=None)
    missing = assignments.missing()
    if record is None and 0 < len(missing) < len(style.names) and (parse == "names" or rows.last is None):
        raise ValueError(f"there is no value for {', '.join(missing)}")
    if record is None and parse == "names":
        if not optional:
            raise ValueError(f"the names {', '.join(style.names)} are not all there, with values")
        return []
    if record is None or end is None:
        found = rows.result(end)
        if by_name:
            _check_heading(rows.heading, style)
        return found
    if parse == "names" or rows.last is None or rows.last is _last(record) and table.newest() == record:
        return _named(record, style, end)
    return _either(record, rows, rows.last, style, end)


def _last(record: Record) -> Line:
    return max((cell.line for cell in record.values()), key=lambda line: line.number)


def _named(record: Record, style: Style, end: Line) -> list[Found]:
    found = values_of(record, style)
    if end is not _last(record):
        style.check_rest(end, min((cell.line for cell in record.values()), key=lambda line: line.number))
    return found


def _either(record: Record, rows: Rows, row: Line, style: Style, end: Line) -> list[Found]:
    """The text has named values and also a row of numbers.

    The newer counts, unless it only rounds the other.
    """
    by_place = by_name = None
    if row.number > _last(record).number:
        try:
            by_place = rows.result(end)
        except WrongCount:
            return _named(record, style, end)
        with suppress(ValueError):
            by_name = values_of(record, style)
        if by_name and not _agree(by_name, by_place):
            style.doubt(
                row, "is read, though the names have other values above; set parse to 'names' or 'rows'"
            )
        return by_place
    by_name = _named(record, style, end)
    with suppress(ValueError):
        by_place = rows.result(end)
    digits = [len(re.sub(r"^[^.,]*[.,]?|[eEdD].*", "", record[name].word)) for name in style.names]
    rounded = by_place and all(round(p.value, n) == f.value for p, f, n in zip(by_place, by_name, digits))
    return by_place if by_place and rounded else by_name


def _agree(a: list[Found], b: list[Found]) -> bool:
    return all(math.isclose(x.value, y.value, rel_tol=1e-3) for x, y in zip(a, b))


def _check_heading(heading: Line | None, style: Style) -> None:
    """Refuse a row whose header lacks a name, and has another in a place that is not its own."""
    if heading is None:
        return
    cells = re.split(r"\s*[;\t|,]\s*|\s+", fold(heading.text.replace("_", "-")))
    starts = [fold(name) for name in style.names]
    if len(cells) == len(starts) and not all(map(str.startswith, cells, starts)):
        if all(map(str.startswith, sorted(cells), sorted(starts))):
            raise heading.error("seems to have its columns in another order; name the outputs as it does")
    if (found := columns(heading, style)) and found.width == len(style.names):
        missing = [name for name in style.names if name not in found.places]
        if any(style.names[i] != name for name, i in found.places.items()):
            raise heading.error(f"has its columns in another order than the outputs, and lacks {missing}")
        if missing and any(_COUNTER.fullmatch(cell) and cell not in starts for cell in cells):
            raise heading.error(f"lacks {missing}, and has a counter in that place")
        if missing:
            style.doubt(heading, f"lacks {missing}, so its columns are read in order; set parse to 'rows'")
