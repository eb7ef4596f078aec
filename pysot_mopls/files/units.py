"""Units as tables write them: in a column's name, or in a row of their own. Nothing is converted."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

_IN_BRACKETS = re.compile(r"\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))$")
#: Each unit that is known, and its other spellings.
_SPELLINGS = {
    "m": "meter meters metre metres",
    "ft": "feet foot",
    "in": "inch inches",
    "m3": "cbm",
    "ft3": "cf",
    "l": "liter liters litre litres",
    "s": "sec second seconds",
    "min": "minute minutes",
    "h": "hr hour hours",
    "d": "day days",
    "yr": "a y year years",
    "c": "degc °c celsius",
    "f": "degf °f fahrenheit",
    "t": "ton tons tonnes",
    "%": "percent pct",
    "m3/s": "cms cumec cumecs m3s",
    "ft3/s": "cfs cusec cusecs ft3s",
}
_USUAL = {other: unit for unit, others in _SPELLINGS.items() for other in others.split()}
_OF_ONE_SPELLING = "mm cm km m2 km2 ha ml g mg ug μg kg k pa hpa kpa bar w kw mw j mj ppm month"
#: The units of time, and the words for each in the name of a column of numbers.
_OF_TIME = {
    "seconds": "s sec second seconds",
    "minutes": "min minute minutes",
    "hours": "h hr hrs hour hours",
    "days": "d day days doy jday",
    "weeks": "week weeks",
    "months": "mon month months",
    "years": "yr year years",
}
_KNOWN = {*_SPELLINGS, *_OF_ONE_SPELLING.split()}


def split(name: str) -> tuple[str, str | None]:
    """A column's name, and what stands in brackets at its end.

    >>> split("flow (m3/s)"), split("flow")
    (('flow', 'm3/s'), ('flow', None))
    """
    found = _IN_BRACKETS.search(name) if name.endswith((")", "]")) else None
    if found is None:
        return name, None
    return name[: found.start()], (found[1] or found[2] or "").strip()


def _usual(unit: str) -> str:
    """One spelling for all of ``m³/s``, ``m^3/sec``, ``m3 s-1`` and ``cms``."""
    plain = unicodedata.normalize("NFKC", unit).casefold().replace("−", "-").strip("[]() ")
    plain = re.sub(r"\^|\*\*", "", plain).replace(" per ", "/")
    plain = re.sub(r"[ .·*]+([a-z]+)-1\b", r"/\1", plain)
    parts = plain.replace(" ", "").split("/")
    return "/".join(_USUAL.get(part, part) for part in parts)


def same(first: str, second: str) -> bool:
    """Whether two texts spell one unit."""
    return _usual(first) == _usual(second)


def is_known(unit: str) -> bool:
    """Whether a text is made of common units."""
    return all(part in _KNOWN for part in _usual(unit).split("/"))


def differ(first: str | None, second: str | None) -> bool:
    """Whether two units are surely different ones. A unit that is not known differs from none."""
    if first is None or second is None:
        return False
    return is_known(first) and is_known(second) and not same(first, second)


def looks_like_one(cell: str) -> bool:
    """Whether a cell that is no number may be a unit."""
    if cell.startswith("#") or cell.casefold() == "n/a" or cell in ("M", "T"):  # missing, and a trace
        return False
    in_brackets = cell.startswith(("(", "[")) and cell.endswith((")", "]"))
    has_sign = re.search(r"[^\W\d_][/^][\w(]|[°%€$²³]", cell) is not None
    return in_brackets or has_sign or is_known(cell) or is_known(cell.partition(" ")[0])


def of_time(name: str) -> str | None:
    """The unit of time that a column's name is, or that follows it.

    >>> of_time("Month"), of_time("time (h)"), of_time("elapsed_days"), of_time("time")
    ('months', 'hours', 'days', None)
    """
    bare, bracketed = split(name.casefold())
    word = bracketed or re.split(r"[ _,]", bare)[-1]
    if word == name.casefold() and len(word) == 1:  # a letter alone is a symbol, such as h for head
        return None
    return next((unit for unit, words in _OF_TIME.items() if word in words.split()), None)


def of_index(index: Any) -> str | None:
    """The unit of time that the numbers of a pandas index count, by its name. Its last level has the keys."""
    keys = index.get_level_values(-1)
    return of_time(str(keys.name)) if keys.dtype.kind in "iuf" else None
