"""A text file or a workbook's sheet, split into rows of cells."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from . import text, workbooks
from .cells import all_trimmed

#: The delimiter of columns that are set apart by any number of spaces or tabs.
ALIGNED = " "
#: The delimiter of a workbook. Like a semicolon, it says nothing of the decimal mark in cells of text.
_CELL_WALL = ";"
_DELIMITERS = ",;\t|"
COMMENT_SIGNS = ("#", "//", "%", "!")
#: A column's name may be wrapped within its cell, over this many lines.
_WRAPPED_LINES = 5

_ALIGNED_WORD = re.compile(
    r"""
    "([^"]*)"(?!\S)                          # in quotation marks, or
    | ((?: \s*+ (?: \([^()]*\) | \[[^][]*\] )  # made of units in brackets,
         | (?<=\d) [\u00a0\u202f] (?=\d{3})    # spaces between thousands,
         | \S                                  # and anything but spaces
      )+)
    """,
    re.VERBOSE,
)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_HALVES_OF_DAY = ("am", "pm", "AM", "PM")
_TIME_COLUMN = re.compile(r"time|hour|hr|hh:mm(:ss)?|zeit|uhrzeit|heure|hora|\w+_tm", re.I)
#: Rows whose quotation marks enclose whole cells without a delimiter, and so can be left out.
_SIMPLY_QUOTED = {
    mark: re.compile(rf'(?:(?:"[^"{mark}]*+"|[^"{mark}]*+)(?:[{mark}]|$))++') for mark in _DELIMITERS
}


class Row(NamedTuple):
    """The cells that stand on the lines from `line` to `last_line`, under one delimiter."""

    delimiter: str
    line: int
    last_line: int
    cells: Sequence[str]
    commented: bool = False

    @property
    def title_lines(self) -> int:
        """The number of lines above a header. One that the user gave ends before it begins."""
        return min(self.line - 1, self.last_line)


@dataclass
class TextPage:
    """The lines of a text file. The last one is empty if the file ends with a line end."""

    path: str
    lines: list[str]

    def possible_headers(self) -> Iterator[list[Row]]:
        """For each line that is not empty, its cells under each delimiter that it may have."""
        for index, line in enumerate(self.lines):
            if line.strip():
                marks = [mark for mark in _DELIMITERS if mark in line] or [","]
                yield [self._as_header(index, mark) for mark in [*marks, ALIGNED]]

    def _as_header(self, index: int, delimiter: str) -> Row:
        line = self.lines[index]
        commented = line.lstrip(' "').startswith(COMMENT_SIGNS)
        if delimiter == ALIGNED:
            names = all_trimmed(_words(line.lstrip("#%! \t")))
            return Row(delimiter, index + 1, index + 1, names, commented)
        lines = (
            [f"{line}\n" for line in self.lines[index : index + _WRAPPED_LINES]] if '"' in line else [line]
        )
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            names = all_trimmed(next(reader))
        except csv.Error:  # a cell beyond the csv module's limit is no name
            names = []
        return Row(delimiter, index + 1, index + reader.line_num, names, commented)

    def rows_below(self, header: Row) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and its cells, which may have spaces around them."""
        if header.delimiter == ALIGNED:
            return self._aligned_rows(header)
        return self._delimited_rows(header)

    def _aligned_rows(self, header: Row) -> Iterator[tuple[int, list[str]]]:
        """A time belongs to the date before it, unless it has a column of its own."""
        times_apart = any(_TIME_COLUMN.fullmatch(name) for name in header.cells[1:])
        for index in range(header.last_line, len(self.lines)):
            line = self.lines[index]
            words = _words(line)
            if ":" in line and not (times_apart and len(words) <= len(header.cells)):
                words = _with_times_joined(words, to_dates=not times_apart)
            yield index + 1, words

    def _delimited_rows(self, header: Row) -> Iterator[tuple[int, list[str]]]:
        delimiter = header.delimiter
        index = header.last_line
        while index < len(self.lines):
            line = self.lines[index]
            if '"' not in line or line.lstrip().startswith(COMMENT_SIGNS) and line.count('"') % 2:
                yield index + 1, line.split(delimiter)
                index += 1
            elif _SIMPLY_QUOTED[delimiter].fullmatch(line):
                yield index + 1, line.replace('"', "").split(delimiter)
                index += 1
            else:
                cells, count = self._quoted_row(index, delimiter)
                yield index + 1, cells
                index += count

    def _quoted_row(self, start: int, delimiter: str) -> tuple[list[str], int]:
        """The cells of a row with quotation marks, and the number of lines that it takes."""
        lines = (f"{self.lines[index]}\n" for index in range(start, len(self.lines)))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            cells = next(reader)
            if reader.line_num > 1:  # a stray quotation mark must not swallow the rows below it
                taken = [f"{line}\n" for line in self.lines[start : start + reader.line_num]]
                padded = [re.sub(rf'" +(?=[{delimiter}\n])', '"', line) for line in taken]
                next(csv.reader(padded, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            raise ValueError(f"{self.path}, row {start + 1}: a quotation mark is not closed") from None
        return cells, reader.line_num

    def may_be_cut_off(self, line: int) -> bool:
        """Whether a line is the last one, and has no line end."""
        return line == len(self.lines)

    def repeats_title(self, line: int, header: Row) -> bool:
        """Whether a line is one of those above the header, as on each page of a listing."""
        return self.lines[line - 1] in self.lines[: header.title_lines]


def _words(line: str) -> list[str]:
    """The cells of an aligned row. A unit in brackets belongs to the word before it."""
    if line.isascii() and '"' not in line and "(" not in line and "[" not in line:
        return line.split()
    return [quoted or plain for quoted, plain in _ALIGNED_WORD.findall(line)]


def _with_times_joined(words: list[str], to_dates: bool) -> list[str]:
    joined = words[:1]
    for word in words[1:]:
        follows_date = to_dates and joined[-1][-1:].isdigit() and _TIME_OF_DAY.match(word)
        if follows_date or word in _HALVES_OF_DAY and ":" in joined[-1]:
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


@dataclass
class WorkbookPage:
    """One sheet of a workbook. It has the methods of a `TextPage`."""

    path: str
    rows: list[list[str]]

    def possible_headers(self) -> Iterator[list[Row]]:
        for line, cells in enumerate(self.rows, 1):
            if any(cells):
                yield [Row(_CELL_WALL, line, line, cells, cells[0].startswith(COMMENT_SIGNS))]

    def rows_below(self, header: Row) -> Iterator[tuple[int, list[str]]]:
        return enumerate(self.rows[header.last_line :], header.last_line + 1)

    def may_be_cut_off(self, line: int) -> bool:
        return False

    def repeats_title(self, line: int, header: Row) -> bool:
        return self.rows[line - 1] in self.rows[: header.title_lines]


Page = TextPage | WorkbookPage


def load(path: str | os.PathLike[str], encoding: str | None) -> list[Page]:
    """The sheets of a workbook, or the one page of a text file."""
    if workbooks.is_workbook(path):
        return [WorkbookPage(str(path), rows) for rows in workbooks.read(path) or [[]]]
    return [TextPage(str(path), text.read(path, encoding).split("\n"))]
