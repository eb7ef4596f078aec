"""PEST's instruction files: how to move through a model's output, and where its observations stand."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...files import text
from ..outputs.lines import Found, Line, lines_of

_DUMMY = "dum"
_KINDS = {
    "advance": r"l(?P<first>\d{1,9})",
    "tab": r"t(?P<first>\d{1,9})",
    "blank": r"w",
    "free": r"!(?P<text>[^!]+)!",
    "fixed": r"\[(?P<text>.+)\](?P<first>\d{1,9}):(?P<last>\d{1,9})",
    "semi": r"\((?P<text>.+)\)(?P<first>\d{1,9}):(?P<last>\d{1,9})",
}


class _Item(NamedTuple):
    kind: str  # "marker", or one of `_KINDS`
    text: str = ""  # a marker's, or an observation's name in lower case
    first: int = 0
    last: int = 0


class Instructions:
    """An instruction file. Besides spaces and tabs, commas and the `delimiters` part the model's numbers."""

    def __init__(self, path: Path, delimiters: str = "") -> None:
        self._name, self._gap = path.name, re.escape(" \t," + delimiters)
        first, *lines = text.read(path).split("\n")
        if not (opening := re.fullmatch(r"\s*[pj]if\s+([^\sa-z0-9!\[\]():&])\s*", first, re.I)):
            raise ValueError(
                f"{path}, line 1: instructions must begin with 'pif' and a delimiter, as 'pif ~'"
            )
        self._steps: list[tuple[int, list[_Item]]] = []
        #: The observations that it reads, in lower case and in order, each with its line.
        self.observations: dict[str, int] = {}
        for number, line in enumerate(lines, 2):
            try:
                self._add(number, line.strip(), opening[1])
            except ValueError as error:
                raise ValueError(f"{path}, line {number}: {error}") from None

    def _add(self, number: int, line: str, mark: str) -> None:
        continued, pieces = line.startswith("&"), line.removeprefix("&").split(mark)
        if len(pieces) % 2 == 0 or "" in pieces[1::2]:
            raise ValueError(f"a marker is empty, or its {mark!r} has no partner")
        items: list[_Item] = []
        for i, piece in enumerate(pieces):
            items += [_Item("marker", piece)] if i % 2 else map(_parsed, piece.lower().split())
        if continued and self._steps:
            self._steps[-1][1].extend(items)
        elif items:
            self._steps.append((number, items))
            if items[0].kind not in ("advance", "marker"):
                raise ValueError("a line must begin with a line advance or a marker")
        for item in items:
            if item.kind in ("free", "fixed", "semi") and item.text != _DUMMY:
                if item.text in self.observations:
                    raise ValueError(f"the observation {item.text!r} is read twice")
                self.observations[item.text] = number

    def read(self, path: Path) -> dict[str, Found]:
        """The observations in the model's output file `path`."""
        lines, found = lines_of([path], raw=True), {}
        for number, items in self._steps:
            cursor = _Cursor(lines, self._gap)
            try:
                leading = next((i for i, item in enumerate(items) if item.kind != "marker"), len(items))
                if leading:
                    cursor.seek([item.text for item in items[:leading]])
                for item, after in zip(items[leading:], [*items[leading + 1 :], None]):
                    word = cursor.follow(item, after.text if after and after.kind == "marker" else None)
                    if word is not None and item.text != _DUMMY:
                        found[item.text] = cursor.value(word, item.text)
            except StopIteration:
                raise ValueError(
                    f"{path.name} ends before line {number} of {self._name} has been carried out"
                ) from None
            except ValueError as error:
                raise ValueError(f"{error} (line {number} of {self._name})") from None
        return found


def _parsed(word: str) -> _Item:
    for kind, pattern in _KINDS.items():
        if match := re.fullmatch(pattern, word):
            parts = match.groupdict()
            item = _Item(
                kind, parts.get("text", ""), int(parts.get("first", 1)), int(parts.get("last", 10**9))
            )
            if 1 <= item.first <= item.last:
                return item
    raise ValueError(f"{word[:200]!r} is no instruction")


class _Cursor:
    """A place in the output: `at` characters of `line` have been passed."""

    line: Line

    def __init__(self, lines: Iterator[Line], gap: str) -> None:
        self._lines, self.at = lines, 0
        self._word, self._blank = re.compile(f"[^{gap}]+"), re.compile(f"[^{gap}]*+[{gap}]+")

    def seek(self, markers: list[str]) -> None:
        """Go to the next line that has all `markers` in order."""
        while True:
            self.line, self.at = next(self._lines), 0
            if all(self._pass(marker) for marker in markers):
                return

    def _pass(self, marker: str) -> bool:
        if (start := self.line.text.find(marker, self.at)) >= 0:
            self.at = start + len(marker)
        return start >= 0

    def follow(self, item: _Item, next_marker: str | None) -> str | None:
        """Carry out `item`, and return the word that it reads, if any."""
        if item.kind == "advance":
            for _ in range(item.first):
                self.line, self.at = next(self._lines), 0
            return None
        source = self.line.text
        match item.kind:
            case "marker" if self._pass(item.text):
                return None
            case "tab" if item.first <= len(source):
                self.at = item.first
                return None
            case "blank" if blank := self._blank.match(source, self.at):
                self.at = blank.end()
                return None
            case "fixed" if word := source[item.first - 1 : item.last].strip():
                if not self.line.ended and len(source) < item.last and source[item.first - 1] == " ":
                    raise self.line.error("is cut off")
                self.at = min(item.last, len(source))
                return word
            case "semi" if (
                hit := self._word.search(source, max(item.first - 1, self.at))
            ) and hit.start() < item.last:
                self.at = hit.end()
                return self._word.findall(source[self.at - min(self.at, 200) : self.at])[-1]
            case "free" if hit := self._word.search(source, self.at):
                stop = source.find(next_marker, hit.start() + 1) if next_marker else -1
                self.at = stop if 0 <= stop < hit.end() else hit.end()
                return source[hit.start() : self.at]
        raise self.line.error(f"has nothing for {item.text or item.kind!r}")

    def value(self, word: str, name: str) -> Found:
        """`word` as a number."""
        if (number := text.number(word)) is None:
            raise self.line.error(f"has {word[:40]!r} in the place of {name}")
        return Found(number, self.line)
