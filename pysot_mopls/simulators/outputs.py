"""Finding a simulator's results in the text that it wrote. A reader raises ValueError if it cannot."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ..files import text
from ..problem import checks

Reader = Callable[[str], Sequence[float]]


def reader(parse: str | Reader, pattern: str | None, names: Sequence[str]) -> Reader:
    """The reader for the outputs called `names`; without names, for as many as there are."""
    if callable(parse):
        return parse
    checks.choice("parse", parse, ("numbers", "json", "regex"))
    if (parse == "regex") != (pattern is not None):
        raise ValueError("pattern and parse = 'regex' go together: give both or neither")
    if pattern is None:
        return partial(_numbers if parse == "numbers" else _json, names)
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except (re.error, TypeError) as error:
        raise ValueError(f"pattern must be a regular expression: {error}") from None
    if compiled.groups == 0:
        raise ValueError("pattern must have a group in parentheses for each output")
    if names and compiled.groupindex and set(compiled.groupindex) != set(names):
        raise ValueError(
            f"pattern must have one named group for each of {', '.join(names)}, or no named groups"
        )
    return partial(_regex, compiled, names)


def _numbers(names: Sequence[str], output: str) -> list[float]:
    """The last lines that hold nothing but numbers: as many as the outputs need, or one unbroken block."""
    values: list[float] = []
    for line in reversed(output.splitlines()):
        found = [text.number(word) for word in re.split(r"[\s,;]+", line) if word]
        if None in found:
            if values:
                break
            continue
        if re.search(r"\d,\d", line) and re.search(r"\d[\s;]+[-+]?\d", line):
            raise ValueError(f"cannot tell decimal commas from separators in {line.strip()[:100]!r}")
        values[:0] = [value for value in found if value is not None]
        if names and len(values) >= len(names):
            break
    if not values:
        raise ValueError("no line holds just numbers")
    return values


def _json(names: Sequence[str], output: str) -> list[float]:
    """A list, or an object with the outputs' names: the whole text, or else its last line that is one."""
    for candidate in (output, *reversed(output.splitlines())):
        try:
            document = json.loads(candidate)
        except ValueError:
            continue
        if isinstance(document, dict):
            missing = [name for name in names if name not in document]
            if missing:
                raise ValueError(f"the JSON object has no key {missing[0]!r}")
            return [_value(document[name]) for name in names or document]
        if isinstance(document, list):
            return [_value(item) for item in document]
    raise ValueError("there is no JSON list or object")


def _regex(pattern: re.Pattern[str], names: Sequence[str], output: str) -> list[float]:
    """The last text of each group; or every match, if one group has to serve for all outputs."""
    matches = list(pattern.finditer(output))
    if pattern.groups == 1 and len(names) != 1 and matches:
        return [_value(match[1]) for match in matches[-len(names) :]]
    groups: Sequence[Any] = (
        (names or list(pattern.groupindex)) if pattern.groupindex else range(1, pattern.groups + 1)
    )
    values = []
    for group in groups:
        texts = [match[group] for match in matches if match[group] is not None]
        if not texts:
            raise ValueError(f"nothing matches group {group!r} of the pattern")
        values.append(_value(texts[-1]))
    return values


def _value(item: Any) -> float:
    value = text.number(str(item).strip())
    if value is None:
        raise ValueError(f"{item!r} is not a number")
    return value
