"""Finding a simulator's newest result in what it wrote. A reader raises ValueError if it cannot.

None goes back to an older result when the newest is spoilt, and none holds a whole log in memory.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...files import text
from ...problem import checks
from ...problem.returned import plain, vector
from .json_reader import read_json
from .lines import Found, Style, lines_of
from .numbers import read_numbers
from .regex_reader import read_regex

PARSERS = ("numbers", "rows", "names", "json", "regex")


@dataclass(frozen=True)
class Reader:
    """Reads the outputs called ``style.names``; without names, as many as there are."""

    parse: str | Callable[[str], Any]
    pattern: str | None
    style: Style

    def __post_init__(self) -> None:
        if callable(self.parse):
            return
        checks.choice("parse", self.parse, PARSERS)
        if (self.parse == "regex") != (self.pattern is not None):
            raise ValueError("pattern and parse = 'regex' go together: give both or neither")
        if self.parse == "names" and not self.style.names:
            raise ValueError("parse = 'names' needs the names of the objectives")
        if self.pattern is not None:
            pattern, names = compiled("pattern", self.pattern), self.style.names
            if pattern.groups == 0:
                raise ValueError("pattern must have a group in parentheses for each output")
            if names and pattern.groupindex and set(pattern.groupindex) != set(names):
                raise ValueError(
                    f"pattern must have one named group for each of {', '.join(names)}, or no named groups"
                )

    def __call__(self, paths: Sequence[Path]) -> list[Found]:
        """The values in the files `paths`, which are read as one text."""
        if callable(self.parse):
            returned = plain(self.parse("\n".join(map(text.read_output, paths))))
            if isinstance(returned, dict):
                returned = vector([returned[name] for name in self.style.names or returned])
            values = [
                value for part in (returned if isinstance(returned, tuple) else [returned]) for value in part
            ]
            return [Found(value, None) for value in values]
        if self.pattern is not None:
            wants_colours = re.search(r"\x1b|\\x1b|\\033|\\u001b", self.pattern, re.I)
            return read_regex(
                lines_of(paths, raw=bool(wants_colours)), compiled("pattern", self.pattern), self.style
            )
        if self.parse == "json":
            return read_json(lines_of(paths), self.style)
        return read_numbers(paths, self.style, self.parse)


def compiled(name: str, pattern: str) -> re.Pattern[str]:
    """The regular expression, in which ``^`` and ``$`` match at each line."""
    try:
        return re.compile(pattern, re.MULTILINE)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{name} must be a regular expression: {error}") from None


# A checkpoint of format 1 holds its reader as one of these, with arguments. `ExternalCommand` calls it.


def _numbers(names: Sequence[str]) -> Reader:
    return Reader("numbers", None, Style(names))


def _json(names: Sequence[str]) -> Reader:
    return Reader("json", None, Style(names))


def _regex(pattern: re.Pattern[str], names: Sequence[str]) -> Reader:
    return Reader("regex", pattern.pattern, Style(names))
