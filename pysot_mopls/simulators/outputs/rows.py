"""Results by their place: the last lines that hold only numbers."""

from __future__ import annotations

import re
from collections import deque
from typing import NamedTuple

from ...files import units
from .lines import NUMBER, UNIT, Found, Line, Style, is_number, is_spoilt, shape, unwrapped
from .printed_units import is_scale

_KEPT = 2000  # lines of a block
_EVIDENCE = 5  # last rows that may show the decimal mark
_PLAIN = re.compile(rf"[\s,;]*+(?:{NUMBER}(?:[\s,;]++|$))++", re.I)
_WORDY = re.compile(r"\s*[a-hj-mpr-tv-z]", re.I)  # no number, spoilt or not, begins with these
_SIGNED = re.compile(r"(?:[+-]?\d*\.\d+(?:[ed][+-]\d\d)?)(?:-\d*\.\d+(?:[ed][+-]\d\d)?)+", re.I)
#: Words, a number that begins the rest of the line, and that rest.
_LABELLED = re.compile(r"\s*([^\W\d][^\d]{0,60}?)[\s:=]\s*([-+.]*\d.*)")
_RESULT_LABEL = re.compile(r"(?:final\s*)?(?:results?|objectives?|outputs?|answer|ans|fx?|y)?[\s:=>-]*", re.I)
_DECIMAL = re.compile(r"\d*\.\d+(?:[ed][+-]?\d+)?", re.I)
_SUFFIXED = re.compile(rf"{NUMBER}([^\W\d_]+)", re.I)
_TYPE_SUFFIXES = ("f", "f0", "d", "L")  # as in C's 0.5f
_FIELD = 13  # characters in a usual Fortran field


def words_of(line: str, style: Style) -> list[str]:
    """The words of a line; negative numbers that fill their fields are taken apart."""
    words = re.findall(r"[^\s;]+" if style.decimal == "," else r"[^\s,;]+", line)
    return [part for w in words for part in (re.split(r"(?<=\d)(?=-)", w) if _SIGNED.fullmatch(w) else [w])]


def is_row(words: list[str]) -> bool:
    """Whether these are numbers, spoilt or not. Signs alone are an ornament."""
    return bool(set(words) - {"-", "+", "*"}) and all(is_number(word) or is_spoilt(word) for word in words)


def suffix_of(word: str) -> str:
    """The unit or the scale suffix that is attached to a number, as in ``4.7k`` and ``3ms``; or nothing."""
    match = _SUFFIXED.fullmatch(word)
    return match[1] if match and (is_scale(match[1]) or units.is_known(match[1])) else ""


def bare_words(line: str, style: Style) -> list[str]:
    """The words of a line; without their wrapping, unless they are numbers as they stand."""
    words = words_of(line, style)
    return words if is_row(words) else words_of(unwrapped(line), style)


def may_be_result(words: list[str], count: int) -> bool:
    """Whether wrapped `words` may be a result of `count` values or a part of one, and not just a counter."""
    return is_row(words) and (len(words) >= count or not all(word.isdigit() for word in words))


class WrongCount(ValueError):
    """The last numbers are sound, but they are not as many as the outputs."""


class _Block(NamedTuple):
    """Lines of numbers with only empty ones between them, and the line before them."""

    lines: deque[Line]
    heading: Line | None


class Rows:
    """Is fed a text's lines, and keeps the last blocks of numbers."""

    def __init__(self, style: Style) -> None:
        self._style = style
        self._blocks: deque[_Block] = deque(maxlen=2 + (style.trailing or 0))
        self._previous: Line | None = None  # the last line that is not empty
        self._open = False  # whether that is of the last block
        self._rules: set[str] = set()  # lines of stars that are ornaments
        self._wrapped: deque[Line] = deque(maxlen=_KEPT)  # the last run of wrapped rows after the last block
        self._newest_wrapped: list[Line] = []  # those of them that may be a result
        self._before_wrapped: deque[str] = deque(maxlen=4)  # the last words of earlier such results
        self._labelled: Line | None = None  # a label and as many numbers as a result, after the last block
        self._broken: Line | None = None  # a row that is partly text, after the last block

    @property
    def last(self) -> Line | None:
        """The last line of the result."""
        if self._newest_wrapped and (not self._blocks or self._wrapped_rivals_block()):
            return self._newest_wrapped[-1]
        return self._blocks[-1].lines[-1] if self._blocks else None

    @property
    def heading(self) -> Line | None:
        """The line before its block."""
        return self._blocks[-1].heading if self._blocks else None

    @property
    def _width(self) -> int:
        """The count of numbers in the last plain row; 0 if there is none."""
        return len(self._words(self._blocks[-1].lines[-1])) if self._blocks else 0

    def feed(self, line: Line) -> None:
        """Take in the next line."""
        if not line.text.strip():
            return
        row = not _WORDY.match(line.text) and (_PLAIN.fullmatch(line.text) or self._is_odd_row(line))
        if row:
            if not self._open:
                self._blocks.append(_Block(deque(maxlen=_KEPT), self._previous))
            self._blocks[-1].lines.append(line)
            self._newest_wrapped = []
            self._broken = self._labelled = None
        else:
            self._feed_other(line)
        self._previous = line
        self._open = bool(row)

    def _feed_other(self, line: Line) -> None:
        """Note a line that is no plain row, but may still be a result."""
        bare = unwrapped(line.text)
        if bare != line.text and not _WORDY.match(bare) and is_row(words_of(bare, self._style)):
            self._feed_wrapped(line)
        elif self._blocks and (match := _LABELLED.fullmatch(bare)) and _PLAIN.fullmatch(match[2]):
            count = len(self._style.names) or self._width
            names_a_result = _RESULT_LABEL.fullmatch(match[1])
            if len(words_of(match[2], self._style)) == count and (count > 1 or names_a_result):
                if names_a_result:
                    self._broken = line
                else:
                    self._labelled = line
        elif not _WORDY.match(bare) and (suffixes := self._suffixes_of_row(words_of(bare, self._style))):
            if self._blocks and len(suffixes) == 1 and not is_scale(suffixes[0]):  # a run's time, such as 3s
                self._labelled = line
            else:
                self._broken = line
        elif self._blocks and not _WORDY.match(bare):
            self._feed_interspersed(line)

    def _suffixes_of_row(self, words: list[str]) -> list[str]:
        """Their suffixes, if the `words` are as many numbers as a row has."""
        suffixes = [suffix_of(word) for word in words if not is_number(word)]
        return suffixes if self._width in (0, len(words)) and all(suffixes) else []

    def _feed_interspersed(self, line: Line) -> None:
        """Note a line with as many decimals as a row has, and signs or words between: ``0.7 m & 0.3 kg``."""
        decimals = _DECIMAL.findall(line.text)
        rest = _DECIMAL.sub(" ", line.text)
        if len(decimals) < 2 or len(decimals) != self._width:
            return
        words = re.findall(r"[^\W_]+", rest)
        if all(word in _TYPE_SUFFIXES or units.is_known(word) for word in words):
            self._broken = line
        elif not any(map(str.isdigit, words)):
            self._labelled = line

    def _feed_wrapped(self, line: Line) -> None:
        """A result that is wrapped is one line, or as many successive ones as the names need."""
        if not self._wrapped or self._wrapped[-1] is not self._previous:
            self._wrapped.clear()
        self._wrapped.append(line)
        lines: list[Line] = []
        count = 0
        for earlier in reversed(self._wrapped):
            lines.insert(0, earlier)
            count += len(self._words(earlier))
            if count >= len(self._style.names):
                break
        goes_on_a_block = self._blocks and count >= self._width
        if goes_on_a_block or (count >= len(self._style.names) and not line.text.endswith(",")):
            if self._newest_wrapped:
                self._before_wrapped.extend(self._words(self._newest_wrapped[-1])[-1:])
            self._newest_wrapped = lines

    def _wrapped_rivals_block(self) -> bool:
        """Whether wrapped numbers after the last block are about as many as a result has."""
        if not self._newest_wrapped or self._style.trailing is not None:
            return False
        most = max(self._width, len(self._style.names)) + 1  # a step's number may come along
        return len(self._words(self._newest_wrapped[-1])) <= most

    def _words(self, line: Line) -> list[str]:
        return bare_words(line.text, self._style)

    def _is_odd_row(self, line: Line) -> bool:
        words = words_of(line.text, self._style)
        if all(re.fullmatch(r"[*#?]+|[-+]", word) for word in words):
            return self._is_overflow(line, words)
        if is_row(words):
            return True
        if (width := self._width) > 1:
            numeric = all(is_number(word) or is_spoilt(word) for word in words[: width - 1])
            if numeric and len(words) >= width and re.match(r"[+(-]?\d*\.\d", words[width - 1]):
                self._broken = line
        return False

    def _is_overflow(self, line: Line, words: list[str]) -> bool:
        """Stars alone are a row of overflowed fields if they stand where, and as wide as, a row would."""
        stars, row = line.text.strip(), self._blocks[-1].lines[-1] if self._blocks else None
        if row and stars not in self._rules and set(stars) <= set("* "):
            width, block = len(self._words(row)), self._blocks[-1]
            alike = (
                block.heading and self._previous and shape(block.heading.text) == shape(self._previous.text)
            )
            history = width == 1 or len(block.lines) > 1 or not self._open
            if len(line.text.rstrip()) == len(row.text.rstrip()) or len(words) == width > 1:
                return True
            if (self._open or alike) and history and len(stars) <= _FIELD * max(width, 2):
                return True
        if len(self._rules) < 100:
            self._rules.add(stars)
        return False

    def result(self, end: Line | None) -> list[Found]:
        """As many lines as the names need, or else one unbroken block. `end` is the text's last line."""
        self._settle_decimal_mark()
        style = self._style
        count = len(style.names)
        if self._newest_wrapped and not self._blocks:
            self._blocks.append(_Block(deque(self._newest_wrapped), None))
            self._newest_wrapped = []
        elif style.trailing is None:
            self._check_later_lines()
        lines = self._without_trailing()
        if not count and len(lines) == _KEPT:
            raise lines[-1].error(f"ends more than {_KEPT} lines of numbers; name the outputs")
        rows = [self._words(line) for line in lines]
        first = len(rows) - 1
        while first and not 0 < count <= sum(map(len, rows[first:])):
            first -= 1
        self._check_commas(lines, first)
        found = [style.value(word, line) for line, row in zip(lines[first:], rows[first:]) for word in row]
        if count and len(found) != count:
            problem = f"ends a result that holds {len(found)} values, expected {', '.join(style.names)}"
            raise WrongCount(str(lines[-1].error(problem)))
        if first and first < len(rows) - 1 and style.trailing is None:
            self._check_period(lines, [len(row) for row in rows], first)
        earlier = [row[-1] for row in rows[:-1] if len(row) == len(rows[-1])]
        if not earlier and len(self._blocks) > 1:
            earlier = self._words(self._blocks[-2].lines[-1])[-1:]
        style.check_end(lines[-1], rows[-1][-1], earlier or self._before_wrapped)
        if end and end is not self.last:
            style.check_rest(end, lines[first])
        return found

    def _settle_decimal_mark(self) -> None:
        """Commas are decimal marks if the last row has as many cells with them as its header has."""
        if self.heading is None:
            return
        header = re.sub(UNIT, "", self.heading.text)
        lines = list(self._blocks[-1].lines)[-_EVIDENCE:]
        delimiter = next((mark for mark in ";\t" if mark in header), None)
        is_header = delimiter or header != self.heading.text
        if is_header and 1 < len(header.split(delimiter)) == len(lines[-1].text.split(delimiter)):
            cells = [cell.strip() for line in lines for cell in line.text.split(delimiter)]
            self._style = self._style.for_cells(cells)

    def _check_later_lines(self) -> None:
        """Refuse to pass over a line after the last block that may well be a newer result."""
        cure = "set trailing = 0 to read the plain row above it, or else a pattern"
        if self._broken and not self._blocks:
            raise self._broken.error("has numbers with units or suffixes; name them, or set a pattern")
        if self._broken:
            raise self._broken.error(f"is partly a row of results, and partly text; {cure}")
        if self._newest_wrapped:
            line = self._newest_wrapped[-1]
            if not all(map(is_number, self._words(line))):
                raise line.error("has something in the place of a number")
            if self._wrapped_rivals_block():
                raise line.error(f"may be the result, in another form than the rows before; {cure}")
        for line in filter(None, [*self._newest_wrapped[-1:], self._labelled]):
            self._style.doubt(
                line, "is passed over, though it may be the result; set trailing = 0, or a pattern"
            )

    def _without_trailing(self) -> list[Line]:
        skip = self._style.trailing or 0
        for block in reversed(self._blocks):
            if skip < len(block.lines):
                return list(block.lines)[: len(block.lines) - skip]
            skip -= len(block.lines)
        raise ValueError(
            "no line holds just numbers" + (", and none has their names" if self._style.names else "")
        )

    def _check_commas(self, lines: list[Line], first: int) -> None:
        for line in lines[first:] if self._style.decimal is None else []:
            if re.search(r"\d,\d", line.text) and re.search(r"\d[\s;]+[-+]?\d", line.text):
                raise line.error("may have decimal commas or separators; set decimal")
            one_number = re.fullmatch(
                r"\s*[+-]?(\d+,\d+(e[+-]?\d+)?|\d{1,3}(,\d{3})+\.\d+)\s*", line.text, re.I
            )
            if one_number and len(lines) >= len(self._style.names):
                self._style.doubt(line, "is read as several numbers, though it may be one; set decimal")

    def _check_period(self, lines: list[Line], widths: list[int], first: int) -> None:
        """A result of several lines ends a block that should be a whole number of such results."""
        if sum(widths) % len(self._style.names) and len(lines) < _KEPT:
            period = len(widths) - first
            if len(set(widths)) > 1 and widths[period:] == widths[:-period]:
                raise lines[-1].error("is cut off: the result's further lines are missing")
            problem = "is read as the last output, but its block has more numbers than outputs; set trailing"
            self._style.doubt(lines[-1], problem)
