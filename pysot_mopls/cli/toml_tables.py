"""Reading TOML as editors save it, and checking its tables key by key. Every error is one line."""

from __future__ import annotations

import difflib
import math
import re
import reprlib
import tomllib
from collections.abc import Collection, Mapping
from datetime import date
from itertools import accumulate
from pathlib import Path
from types import UnionType
from typing import Any, NewType, get_args, get_origin

from ..files import text

MAX_BYTES = 2**24  # 20,000 variables with long names and priors need a few million
MAX_DEPTH = 20  # of brackets, and of the parts of a dotted key

#: A kind of value is one of these, or a tuple of several.
Kind = Any
#: The kind of a number that may be ``inf`` or ``-inf``.
Bound = NewType("Bound", float)
_KINDS = {
    int: "a whole number",
    float: "a finite number",
    Bound: "a number, or inf or -inf without quotes",
    bool: "true or false",
    str: "text in quotes",
    list: "a list of texts in quotes",
    list[int]: "a list of whole numbers",
    list[float]: "a list of numbers",
    list[float | str]: "a list of numbers and texts",
    list[date]: "a list of dates",
    dict: "a table",
    date: "a date without quotes, as 1998-10-31",
}
_TEXTS = re.compile(r"""'{3}.*?'{3}|"{3}(?:[^\\]|\\.)*?"{3}|'[^'\n]*'|"(?:[^"\\\n]|\\.)*+"|#[^\n]*""", re.S)
_BACKSLASH = "write text with backslashes in single quotes, as in 'C:\\model'"
_HINTS = [
    (r'"[^"]*\\', _BACKSLASH),
    ("[“”„‘’]", "use straight quotation marks"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    ("\u00a0", "it holds a no-break space"),
]


def load(path: Path) -> dict[str, Any]:
    """The file's top table."""
    source = text.read(path, limit=MAX_BYTES)
    bare = _TEXTS.sub("x", source)
    depth = max(accumulate(1 if sign in "[{" else -1 for sign in re.findall(r"[][{}]", bare)), default=0)
    if max(depth, *(part.count(".") for part in re.split(r"[\n=,]", bare))) > MAX_DEPTH:
        raise ValueError(f"{path}: brackets or dotted keys are nested beyond the limit of {MAX_DEPTH}")
    try:
        return tomllib.loads(source)
    except ValueError as error:
        at = re.search(r"line (\d+)", str(error))
        line = source.split("\n")[int(at[1]) - 1].strip() if at else ""
        hints = [hint for sign, hint in _HINTS if re.search(sign, line)]
        raise ValueError(
            "; ".join([f"{path}: {str(error)[:200]}" + (f": {line[:80]}" if line else ""), *hints])
        ) from None


def checked(
    where: str, table: Any, kinds: Mapping[str, Kind], required: Collection[str] = ()
) -> dict[str, Any]:
    """`table`, which may have the keys of `kinds` and must have the `required` ones."""
    if not isinstance(table, dict):
        raise ValueError(
            f"{where} must be a table with keys from {', '.join(kinds)}; got {reprlib.repr(table)}"
        )
    prefix = f"{where}." if where else ""
    for key, value in table.items():
        if key not in kinds:
            nearest = difflib.get_close_matches(key[:100].lower(), list(kinds), n=1, cutoff=0)[0]
            raise ValueError(
                f"unknown key {prefix + key[:100]!r}; the nearest valid one is {prefix + nearest!r}"
            )
        if not any(_is(kind, value) for kind in _each(kinds[key])):
            wanted = " or ".join(_KINDS[kind] for kind in _each(kinds[key]))
            raise ValueError(f"{prefix}{key} must be {wanted}, got {reprlib.repr(value)}")
        if value == "" and key != "unit":
            raise ValueError(f"{prefix}{key} must not be empty")
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, str) and re.search(
                "[\b\f]" if key.endswith("pattern") else "[\b\t\n\f\r]", item
            ):
                raise ValueError(f"{prefix}{key} holds a control character, {item!r}; {_BACKSLASH}")
    for key in required:
        if key not in table:
            raise ValueError(f"the key {prefix + key!r} is missing")
    return table


def _each(kinds: Kind) -> tuple[Kind, ...]:
    return kinds if isinstance(kinds, tuple) else (kinds,)


def _is(kind: Kind, value: Any) -> bool:
    if kind is float:
        return type(value) in (int, float) and abs(value) < 1e308
    if kind is Bound:
        return _is(float, value) or type(value) is float and not math.isnan(value)
    if isinstance(kind, UnionType):
        return any(_is(one, value) for one in get_args(kind))
    if list in (kind, get_origin(kind)):
        return isinstance(value, list) and all(_is((*get_args(kind), str)[0], item) for item in value)
    return isinstance(value, date) if kind is date else type(value) is kind
