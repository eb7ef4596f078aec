"""Reading TOML as editors save it, and checking its tables key by key. Every error is one line."""

from __future__ import annotations

import difflib
import math
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ..files import text

_KINDS = {
    int: "a whole number",
    float: "a finite number",
    bool: "true or false",
    str: "text in quotes",
    list: "a list of texts in quotes",
    dict: "a table",
}
_BACKSLASH = "write text with backslashes in single quotes, as in 'C:\\model'"
_HINTS = [
    (r'"[^"]*\\', _BACKSLASH),
    ("[“”„‘’]", "use straight quotation marks"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    ("\u00a0", "it holds a no-break space"),
]


def load(path: Path) -> dict[str, Any]:
    """The file's top table."""
    source = text.read(path)
    try:
        return tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        line = source.split("\n")[int(at[1]) - 1].strip() if at else ""
        hints = [hint for sign, hint in _HINTS if re.search(sign, line)]
        raise ValueError(
            "; ".join([f"{path}: {error}" + (f": {line[:80]}" if line else ""), *hints])
        ) from None


def checked(
    where: str, table: Any, kinds: Mapping[str, type], required: Collection[str] = ()
) -> dict[str, Any]:
    """`table`, which may have the keys of `kinds` and must have the `required` ones."""
    if not isinstance(table, dict):
        raise ValueError(f"{where} must be a table with keys from {', '.join(kinds)}; got {table!r}")
    prefix = f"{where}." if where else ""
    for key, value in table.items():
        if key not in kinds:
            nearest = difflib.get_close_matches(key.lower(), list(kinds), n=1, cutoff=0)[0]
            raise ValueError(f"unknown key {prefix + key!r}; the nearest valid one is {prefix + nearest!r}")
        if not _is(kinds[key], value):
            raise ValueError(f"{prefix}{key} must be {_KINDS[kinds[key]]}, got {value!r}")
        if value == "" and key != "unit":
            raise ValueError(f"{prefix}{key} must not be empty")
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, str) and re.search("[\b\f]" if key == "pattern" else "[\b\t\n\f\r]", item):
                raise ValueError(f"{prefix}{key} holds a control character, {item!r}; {_BACKSLASH}")
    for key in required:
        if key not in table:
            raise ValueError(f"the key {prefix + key!r} is missing")
    return table


def _is(kind: type, value: Any) -> bool:
    if kind is float:
        return type(value) in (int, float) and math.isfinite(value)
    if kind is list:
        return isinstance(value, list) and all(isinstance(item, str) for item in value)
    return type(value) is kind
