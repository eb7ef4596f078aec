"""PEST's instruction files: how to move through a model's output, and where its observations stand."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..files import text
from ..simulators.outputs.lines import Found, Line, lines_of

_DUMMY = "dum"
_LONGEST_WORD = 200  # far more than any number takes
_READING = ("free", "fixed", "semi")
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
        self._name = path.name
        self._gap = re.escape(" \t," + delimiters)
        first, *lines = text.read(path).split("\n")
        if not (opening := re.fullmatch(r"\s*[pj]if\s+([^\sa-z0-9!\[\]():&])\s*", first, re.I)):
            raise ValueError(
                f"{path}, line 1: instructions must begin with 'pif' and a delimiter, as 'pif ~'"
            )
        self._steps: list[tuple[int, list[_Item]]] = []
        #: The observations that it reads, in lower case and in order, each with its line.
        self.observations: dict[str, int] = {}
        for number, line in enumerate(lines, 2):
            with text.within(f"{path}, line {number}"):
                self._add(number, line.strip(), opening[1])

    def _add(self, number: int, line: str, mark: str) -> None:
        pieces = line.removeprefix("&").split(mark)
        if len(pieces) % 2 == 0 or "" in pieces[1::2]:
            raise ValueError(f"a marker is empty, or its {mark!r} has no partner")
        items: list[_Item] = []
        for i, piece in enumerate(pieces):
            items += [_Item("marker", piece)] if i % 2 else map(_parsed, piece.lower().split())
        if line.startswith("&") and self._steps:
            self._steps[-1][1].extend(items)
        elif items:
            self._steps.append((number, items))
            if items[0].kind not in ("advance", "marker"):
                raise ValueError("a line must begin with a line advance or a marker")
        for item in items:
            if item.kind in _READING and item.text != _DUMMY:
                if item.text in self.observations:
                    raise ValueError(f"the observation {item.text!r} is read twice")
                self.observations[item.text] = number

    def read(self, path: Path) -> dict[str, Found]:
        """The observations in the model's output file `path`."""
        found: dict[str, Found] = {}
        cursor = _Cursor(lines_of([path], raw=True), self._gap)
        for number, items in self._steps:
            try:
                first_read = next((i for i, item in enumerate(items) if item.kind in _READING), len(items))
                cursor.seek(items[:first_read])
                for i, item in enumerate(items[first_read:], first_read):
                    if item.kind not in _READING:
                        cursor.move(item)
                        continue
                    marker_follows = i + 1 < len(items) and items[i + 1].kind == "marker"
                    word = cursor.read(item, items[i + 1].text if marker_follows else "")
                    if item.text != _DUMMY:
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
        self._lines = lines
        self._word = re.compile(f"[^{gap}]+")
        # As in PEST++, w goes past commas. Where no blank follows, PEST++ fails, and pyemu stops at a comma.
        self._blanks = [re.compile(f"[^{own}]*+[{own}]++(?!$)") for own in (gap.replace(",", "", 1), gap)]
        self.at = 0

    def seek(self, items: list[_Item]) -> None:
        """Carry out the `items` that stand before a line's first observation.

        As in PEST++, they start again from where they have come to, if a marker among them is not found.
        """
        while True:
            if items[0].kind == "marker":
                self._advance_to(items[0].text)
            for item in items:
                if item.kind != "marker":
                    self.move(item)
                elif not self._pass(item.text):
                    break
            else:
                return

    def _advance(self, count: int) -> None:
        for _ in range(count):
            self.line = next(self._lines)
        self.at = 0

    def _advance_to(self, marker: str) -> None:
        """To the next line that has the `marker`. A listing has thousands that do not."""
        self.line = next(self._lines)
        while marker not in self.line.text:
            self.line = next(self._lines)
        self.at = 0

    def _pass(self, marker: str) -> bool:
        if (start := self.line.text.find(marker, self.at)) >= 0:
            self.at = start + len(marker)
        return start >= 0

    def _next_blank(self) -> re.Match[str] | None:
        return next(filter(None, (blank.match(self.line.text, self.at) for blank in self._blanks)), None)

    def move(self, item: _Item) -> None:
        """Carry out an `item` that reads nothing."""
        if item.kind == "advance":
            self._advance(item.first)
        elif item.kind == "tab" and item.first <= len(self.line.text):
            self.at = item.first
        elif item.kind == "blank" and (blank := self._next_blank()):
            self.at = blank.end()
        elif item.kind != "marker" or not self._pass(item.text):
            raise self.line.error(f"has nothing for {item.text or item.kind!r}")

    def read(self, item: _Item, next_marker: str) -> str:
        """The word that `item` reads. A marker that follows it ends the word."""
        source = self.line.text
        if item.kind == "free" and (hit := self._word.search(source, self.at)):
            stop = source.find(next_marker, hit.start() + 1) if next_marker else -1
            self.at = stop if 0 <= stop < hit.end() else hit.end()
            return source[hit.start() : self.at]
        if item.kind == "fixed" and (word := source[item.first - 1 : item.last].strip()):
            if not self.line.ended and len(source) < item.last and source[item.first - 1] == " ":
                raise self.line.error("is cut off")
            self.at = min(item.last, len(source))
            return word
        if item.kind == "semi":
            hit = self._word.search(source, max(item.first - 1, self.at))
            if hit and hit.start() < item.last:
                self.at = hit.end()
                # The word may begin before its columns do.
                return self._word.findall(source[max(0, self.at - _LONGEST_WORD) : self.at])[-1]
        raise self.line.error(f"has nothing for {item.text!r}")

    def value(self, word: str, name: str) -> Found:
        """`word` as a number."""
        if (number := text.number(word)) is None:
            raise self.line.error(f"has {word[:40]!r} in the place of {name}")
        return Found(number, self.line)
