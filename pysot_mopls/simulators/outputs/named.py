"""Results by their names: ``name = value``, or the columns under a header."""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from ...files import units
from ...problem.names import fold
from .lines import NUMBER, OPENING, UNIT, Found, Line, Style, is_number, is_spoilt, is_start_of
from .printed_units import Printed, after_name, after_number, converted
from .rows import bare_words, is_row, may_be_result, suffix_of, words_of

LONGEST_NAMED = 20_000  # characters of a line that is searched for names
_BARE_UNIT = re.compile(r"(?:,|\s+in\s|/)\s*\S+$")  # in a header's cell, as in "cost, EUR" or "depth in m"
_VALUE = re.compile(rf"{OPENING}({NUMBER}(?:,\d[\d.,]*(?:e[+-]?\d+)?)?)(.*)", re.I)
_GOES_ON = re.compile(
    r"[edq][+-]?$|[ij]\b|[-+.#*/:^'×]\S|\s\d{3}\b|\s*[-+]\s*[\d.]+[ij]\b|\s*[x×*]\s*10", re.I
)


class Cell(NamedTuple):
    """A named word, and the earlier ones of that name."""

    word: str
    line: Line
    earlier: tuple[str, ...] = ()
    in_column: bool = False  # so that it is one number, even with a comma in it
    printed: Printed = Printed()


class PrintedHeader(NamedTuple):
    """A table's `delimiter` ("" for spaces), its `width` in columns, and the `places` of the names it has."""

    delimiter: str
    width: int
    places: dict[str, int]


#: The newest cell of each name.
Record = dict[str, Cell]


def values_of(record: Record, style: Style) -> list[Found]:
    """The values in the order of the names."""
    newest = max(record.values(), key=lambda cell: cell.line.number)
    for name in style.names:
        if name not in record:
            raise newest.line.error(f"is of a result that has no {name!r}")
        style.check_end(record[name].line, record[name].word, record[name].earlier)
    words = [word for cell in record.values() for word in (cell.word, *cell.earlier)]
    read = style.for_cells(words).cell if newest.in_column else style.value
    cells = {name: record[name] for name in style.names}
    return [converted(read(cell.word, cell.line), cell.printed, name, style) for name, cell in cells.items()]


def _spelled(name: str) -> str:
    return r"[\s_]+".join(map(re.escape, re.split(r"[\s_]+", name)))


class Assignments:
    """Is fed a text's lines, and keeps the newest ``name = value`` of each name.

    A word before the name, as in ``best cost = 1``, makes it part of another set. A name that comes again
    begins a new result, so the values of two results are never mixed.
    """

    def __init__(self, style: Style) -> None:
        self._style = style
        self._names = sorted(style.names, key=len, reverse=True)
        either = "|".join(f"({_spelled(name)})" for name in self._names)
        unit = rf"[\"']?(?:{UNIT})?"
        self._pattern = re.compile(rf"(?<![\w./-])(?:{either}){unit}[\s.]*(?::=|=>?|:|<-)\s*", re.I)
        self._listing = re.compile(
            rf"\s*(?:{either}){unit}(?:\s*[,;|]|\s+\.{{2,}}|\s)\s*(?=\S+\s*[^\s\d]*\s*$)", re.I
        )
        self._sets: dict[str, Record] = defaultdict(dict)
        self._complete: set[str] = set()
        self._words: dict[tuple[str, str], deque[str]] = defaultdict(lambda: deque(maxlen=4))
        self._waiting: tuple[str, str] | None = None  # MATLAB writes the value on a later line

    def feed(self, line: Line, named: bool) -> bool:
        """Take in the next line, which is `named` if a name may be in it. Returns whether it is used up."""
        if self._waiting and line.text.strip():
            waiting, self._waiting = self._waiting, None
            if is_row(words := words_of(line.text, self._style)) and len(words) == 1:
                self._assign(*waiting, words[0], line, Printed())
                return True
        if not named:
            return False
        matches = list(self._pattern.finditer(line.text))
        if not matches and (listed := self._listing.match(line.text)):
            matches = [listed] if _is_value(line.text[listed.end() :].split()[0]) else []
        before = re.search(r"([^\W\d_]+)\s+$", line.text[: matches[0].start()][-50:]) if matches else None
        which = before[1].casefold() if before else ""
        for match in matches if which in self._sets or len(self._sets) < 100 else []:
            name, rest = self._names[(match.lastindex or 1) - 1], line.text[match.end() :]
            if name in self._sets[which]:
                self._sets[which] = {}
            word, printed = _first_word(rest)
            label = line.text[match.end(match.lastindex or 1) : match.end()].rstrip(" \t.,;|:=<>-")
            self._assign(which, name, word, line, printed if printed.unit else after_name(label))
            self._waiting = None if rest.strip() else (which, name)
            if len(self._sets[which]) == len(self._names):
                self._complete.add(which)
        return False

    def _assign(self, which: str, name: str, word: str, line: Line, printed: Printed) -> None:
        self._sets[which][name] = Cell(word, line, tuple(self._words[which, name]), printed=printed)
        self._words[which, name].extend([word] if word else [])

    def missing(self) -> list[str]:
        """The names that were never given a value."""
        assigned = {name for _, name in self._words}
        return [name for name in self._style.names if name not in assigned]

    def newest(self) -> Record | None:
        """The last result, which may lack names; None if the text never had them all."""
        if self._complete:
            ordered = sorted(
                self._complete, key=lambda which: max(c.line.number for c in self._sets[which].values())
            )
            record = self._sets[ordered[-1]]
            if len(ordered) > 1 and ordered[-1] != "final":
                line = next(iter(record.values())).line
                self._style.doubt(
                    line, "is read, though the names also stand after other words; set a pattern"
                )
            return record
        cells = [item for record in self._sets.values() for item in record.items()]
        return dict(cells) if len(cells) == len(dict(cells)) == len(self._names) else None


def _is_value(word: str) -> bool:
    return is_row([word]) or bool(suffix_of(word))


def _first_word(rest: str) -> tuple[str, Printed]:
    """The number at the start of `rest` and its unit, or else whatever is there."""
    if (match := _VALUE.match(rest)) and not _GOES_ON.match(match[2]):
        return match[1].rstrip(","), Printed() if match[1].endswith(",") else after_number(match[2])
    word = re.match(r"[^\s;,]*", rest)
    return word[0] if word and (not is_number(word[0]) or not match) else rest.strip(), Printed()


class HeadedRows:
    """Is fed a text's lines, and keeps the last row under a header that has the names."""

    def __init__(self, style: Style) -> None:
        self._style = style
        self._places: dict[str, int] = {}
        self._units: dict[str, Printed] = {}
        self._delimiter = ""
        self._width = 0
        self._rows: deque[tuple[Line, list[str]]] = deque(maxlen=5)
        self._adjacent = False  # whether the line before was of the table
        self.header: Line | None = None

    def feed(self, line: Line, named: bool) -> None:
        """Take in the next line, which is `named` if a name may be in it."""
        if named and (found := columns(line, self._style)) and len(found.places) == len(self._style.names):
            self._delimiter, self._width, self._places = found
            self.header = line
            self._units = {name: self._unit_in(line, name) for name in self._places}
            self._adjacent = True
            self._rows.clear()
        elif self.header and line.path == self.header.path and line.text.strip(" -=+|"):
            cells = self._cells(line)
            whole = len(cells) == self._width and any(cells)
            if whole and not self._rows:
                for name, i in self._places.items():
                    if units.is_unit(cells[i]) and not is_spoilt(cells[i]):  # N/A is no newton per ampere
                        self._units[name] = Printed(cells[i].strip("[]()"))
            row = whole and all(not cells[i] or is_row([cells[i]]) for i in self._places.values())
            before = self._rows[-1][0].text if self._rows else ""
            is_ornament = not line.text.strip("*# ") and len(line.text) != len(before)
            may_be_row = (
                (self._is_numeric(line) and not is_ornament)
                or (self._rows and is_start_of(line, self._rows[-1][0]))
                or (whole and self._looks_like_a_row(cells))
            )
            self._adjacent = bool(row or (self._adjacent and (may_be_row or not self._rows)))
            if row or (self._adjacent and may_be_row):
                self._rows.append((line, cells))

    def _unit_in(self, header: Line, name: str) -> Printed:
        """That which follows a name in the `header`."""
        if self._delimiter:
            cells = _split(header.text.lstrip("#%! "), self._delimiter)
            label = cells[self._places[name]] if len(cells) == self._width else ""
            return after_name(re.sub(_spelled(name), "", label, count=1, flags=re.I))
        found = re.search(rf"(?<!\w){_spelled(name)}({UNIT})", header.text, re.I)
        return after_name(found[1] if found else "")

    def _is_numeric(self, line: Line) -> bool:
        """Whether it holds only numbers. If wrapped, they must look like a result."""
        if is_row(words_of(line.text, self._style)):
            return True
        words = bare_words(line.text, self._style)
        return may_be_result(words, len(self._places))

    def _looks_like_a_row(self, cells: list[str]) -> bool:
        named = [cells[i] for i in self._places.values()]
        numeric = [bool(re.match(r"\W*\d", cell)) for cell in named]
        return any(map(is_spoilt, named)) or is_row(cells[:2]) or (any if self._delimiter else all)(numeric)

    def _cells(self, line: Line) -> list[str]:
        if self._delimiter:
            return _split(line.text, self._delimiter)
        cells = [word for part in line.text.split() for word in words_of(part, Style(decimal=","))]
        numbered = len(cells) == self._width + 1 and re.fullmatch(
            r'"?\d+"?|\[\d+,?\]', cells[0]
        )  # R and pandas
        return (
            cells[1:]
            if numbered and all(len(line.text.split()) == len(r.text.split()) for r, _ in self._rows)
            else cells
        )

    def newest(self) -> Record | None:
        """The last row."""
        if not self._rows:
            return None
        *earlier, (line, cells) = self._rows
        if len(cells) != self._width:
            return dict.fromkeys(
                self._places, Cell(f"{len(cells)} of {self._width} columns", line._replace(ended=True))
            )
        whole = [row for _, row in earlier if len(row) == self._width]
        return {
            name: Cell(cells[i], line, tuple(row[i] for row in whole), True, self._units[name])
            for name, i in self._places.items()
        }


def _split(line: str, delimiter: str) -> list[str]:
    cells = (
        re.split(rf'{re.escape(delimiter)}(?=(?:[^"]*"[^"]*")*[^"]*$)', line[:LONGEST_NAMED])
        if '"' in line
        else line.split(delimiter)
    )
    return [cell.strip().strip("\"'") for cell in cells]


def columns(line: Line, style: Style) -> PrintedHeader | None:
    """What `line` says as a header, with the delimiter that finds the most names; None if it has none."""
    text = line.text.lstrip("#%! ")
    delimiters = [*(mark for mark in "\t;|," if mark in text), ""]
    headers = [_header(text, delimiter, style.names) for delimiter in delimiters]
    return max(filter(None, headers), key=lambda header: len(header.places), default=None)


def _header(text: str, delimiter: str, names: Sequence[str]) -> PrintedHeader | None:
    if delimiter:
        cells = _split(re.sub(UNIT, "", text), delimiter)
    else:
        for name in names:  # a name with spaces is one cell
            text = re.sub(_spelled(name), lambda match: "_".join(match[0].split()), text, flags=re.I)
        text = re.sub(UNIT, "", text)
        cells = text.replace('"', "").split()
        is_prose = any(is_number(cell) or cell in "=:" for cell in cells) or text.rstrip().endswith("...")
        if is_prose:
            return None
    whole = [fold(cell) for cell in cells]
    unitless = [fold(_BARE_UNIT.sub("", cell)) for cell in cells] if delimiter else whole
    places = {}
    for name in names:
        form = fold(re.sub(UNIT, "", name))
        forms = whole if form in whole else unitless
        if forms.count(form) == 1:
            places[name] = forms.index(form)
    if not places or len(set(places.values())) < len(places):
        return None
    return PrintedHeader(delimiter, len(cells), places)
