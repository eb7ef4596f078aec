"""A program's output line by line, and the words in it that are numbers or should have been."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...files import cells, text
from ...problem.outcome import stated_units

LONGEST = 2**22  # characters of a line or a JSON document

_COLOURS = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)|[()][A-Z0-9])")
_ODD = str.maketrans({"\0": None, "\x1a": None, "\ufeff": None, "\u2212": "-", "\xa0": " "})
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[edq][+-]?\d+)?"
#: How Fortran, C, Windows, R, Java, Julia and spreadsheets write what is no finite number.
SPOILT = (
    r"[+-]?(?:\d[.,]#[a-z$]+\d*(?:e[+-]\d+)?|[qs]?nan[qs%]?(?:32)?(?:\([\w ]*\))?|inf(?:inity|32)?|∞)"
    r"|\*{2,}|#{3,}|\?{2,}|<?na>?|na_\w+_|#?n/a|#[a-z/0]+[!?]|none|null|nil|nothing|missing|undefined"
    r"|indeterminate|overflow"
)
_ONE_OR_MORE = re.compile(rf"(?:{SPOILT}|\*|[-+.,\d]|(?<=[\d.])[edqij])++", re.I)
_MARKED = re.compile(rf"{SPOILT}|\*", re.I)
_CUT = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)[edq][+-]?|[+-]\.?", re.I)
_COMPLEX = re.compile(rf"\(?(?:{NUMBER})?{NUMBER}[ij]\)?", re.I)
_FUSED = re.compile(r"[+-]?\d*\.\d{3,}\.\d[\d.edq+-]*|(?:[+-]?\d*\.\d+[ed][+-]\d{2,}){2,}", re.I)
_SHAPE = re.compile(rf"(?<![a-z])(?:{SPOILT})(?![a-z])|{NUMBER}", re.I)
#: A unit in brackets, after a name.
UNIT = r"\s*(?:\[[^\]]*\]|\([^)]*\))"

# The *wrapping* of numbers is what languages print around them: brackets, bars, quotes and names of types.
_TYPE = (
    r"(?:(?:np|numpy|jnp|tf|torch)\.)?"
    r"(?:u?(?:float|int)\d*|(?:long)?double|(?:masked_|device)?array|matrix|tensor|decimal|mpf|vector|list|c)"
)
_BARS = "|│┃║¦"
_WRAPPING = re.compile(
    r"^\s*\[\d+,?\](?=\s+\S)"  # R numbers its lines
    r"|\b(?:dtype|shape|grad_fn|device|requires_grad)=(?:\([^)]*\)|<[^>]*>|'[^']*'|[\w.]+)"
    rf"|(?<![\w.]){_TYPE}(?=[(\[])"
    r"|(?<=nan)\(\w*\)"
    rf"""|[][(){{}}<>"'{_BARS}]""",
    re.I,
)
#: Most lines of a log have none of these, and need no closer look.
_SIGN = re.compile(rf"""[][(){{}}<>"'{_BARS}]""")
#: What may stand before a named number, as in ``cost = tensor([0.5])``.
OPENING = rf"""(?:["'\[(]|{_TYPE}(?=[(\[]))*"""


class Line(NamedTuple):
    """A line without its line end. The last of a file may have none, and so not be `ended`."""

    text: str
    path: Path
    number: int
    ended: bool = True

    def error(self, problem: str) -> ValueError:
        """An error that quotes this line."""
        return ValueError(f"line {self.number} of {self.path.name} {problem}: {self.text.strip()[:200]!r}")


class Found(NamedTuple):
    """A value, and where it stood."""

    value: float
    line: Line | None


@dataclass
class Style:
    """What is known of the text. A setting that is None gets a warning where it would make a difference."""

    names: Sequence[str] = ()
    decimal: str | None = None
    trailing: int | None = None
    whole_lines: bool | None = None
    #: The units that the user has given the outputs, and those in which others were first printed.
    units: Mapping[str, str] = field(default_factory=dict)
    first_units: dict[str, str] = field(default_factory=dict, compare=False)
    #: The outputs that some run has printed without a unit.
    unitless: set[str] = field(default_factory=set, compare=False)
    #: Whether earlier results were stored as they were printed, whatever their unit or suffix.
    follows_unconverted: bool = field(default=False, compare=False)
    _warned: set[str] = field(default_factory=set, compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Style()) | state)  # older checkpoints lack some fields

    def doubt(self, line: Line, problem: str) -> None:
        """Warn, once, that there is a second reading."""
        if problem not in self._warned:
            self._warned.add(problem)
            warnings.warn(str(line.error(problem)), stacklevel=1)

    def first_unit(self, name: str, stated: str) -> str:
        """The unit in which the output `name` was first printed, of all runs. The journal keeps it."""
        first = self.first_units.setdefault(name, stated)
        if (of_this_run := stated_units.get()) is not None:
            of_this_run[name] = first
        return first

    def for_cells(self, words: Sequence[str]) -> Style:
        """With the decimal mark that `words` show. A header must have settled that each holds one number."""
        has_commas = any("," in word for word in words)
        return replace(self, decimal=self.decimal or cells.decimal_mark(words, ",")) if has_commas else self

    def cell(self, word: str, line: Line) -> Found:
        """As `value`, for a table's cell, which may have thousands separators as those of any table."""
        found = cells.readings(word)
        return Found(found[self.decimal], line) if self.decimal in found else self.value(word, line)

    def value(self, word: str, line: Line) -> Found:
        """`word` as a number."""
        other = "." if self.decimal == "," else ","
        value = None if other in word else text.number(word.strip().replace(",", "."))
        if value is None:
            cure = "; set decimal" if re.fullmatch(r"[-+]?\d+[,.][\d,.]+(e.*)?", word, re.I) else ""
            raise line.error(f"has {word[:40]!r} in the place of a number{cure}")
        return Found(value, line)

    def check_end(self, line: Line, word: str, models: Sequence[str]) -> None:
        """Refuse the last `word` of a text if it seems cut off, beside the earlier words in its place."""
        if line.ended or self.whole_lines is False:
            return
        if self.whole_lines:
            raise line.error("is cut off")
        if line.text.endswith(word) and models:
            forms = set(map(_form, models))
            fixed = (
                any(re.search(r"[.,]\d+0$|[.,]\d+[ed]", model, re.I) for model in models) or len(models) > 2
            )
            if len(forms) == 1 and fixed and _form(word) < min(forms) < 14 + 100 * (min(forms) % 1 > 0):
                raise line.error("is cut off")
            self.doubt(line, "has no line end, and may be cut off; set whole_lines")

    def check_rest(self, last: Line, first: Line) -> None:
        """Refuse a text's `last` line if it is the cut-off start of a result like that on `first`."""
        if not last.ended and last.text and self.whole_lines is not False:
            if self.whole_lines or is_start_of(last, first):
                raise last.error("is cut off")


def _form(word: str) -> float:
    """The characters from the decimal mark on; and a half, if there is an exponent."""
    tail = re.sub(r"^[^.,]*", "", word)
    return len(tail) + 0.5 * bool(re.search("[ed]", tail, re.I))


def shape(line: str) -> str:
    """The line with a ``#`` for each number, and single spaces."""
    return " ".join(_SHAPE.sub("#", line[:500]).split())


def is_start_of(line: Line, model: Line) -> bool:
    """Whether a `line` has the shape of the `model`, or of its start, which may end within a number."""
    return shape(model.text).startswith(shape(line.text.rstrip("+-.eEdD")))


def unwrapped(text: str) -> str:
    """`text` with spaces in the place of the wrapping.

    >>> unwrapped("[np.float64(0.5), tensor(2., grad_fn=<Sum>)]").replace(",", " ").split()
    ['0.5', '2.']
    """
    return _WRAPPING.sub(" ", text) if _SIGN.search(text) else text


def is_number(word: str) -> bool:
    """With either decimal mark."""
    return text.number(word.replace(",", ".")) is not None


def is_spoilt(word: str) -> bool:
    """Whether `word` is what is left of one or more numbers."""
    if len(word) > 500:
        return False
    marked = _MARKED.search(word) and _ONE_OR_MORE.fullmatch(word)
    return bool(marked or _CUT.fullmatch(word) or _COMPLEX.fullmatch(word) or _FUSED.fullmatch(word))


def lines_of(paths: Sequence[Path], raw: bool = False) -> Iterator[Line]:
    """The lines of the files, unless `raw` without colour codes. Of an overlong line only the start comes."""
    for path in paths:
        with path.open("rb") as file:
            encoding = text.wide_encoding(file.read(text.SNIFFED_BYTES))
        with path.open(
            encoding=encoding or "utf-8", errors="replace" if encoding else "surrogateescape"
        ) as file:
            number = 0
            while line := file.readline(LONGEST):
                rest = line
                if len(line) == LONGEST:
                    line = line[:1000] + " ********"
                    while rest and not rest.endswith("\n"):
                        rest = file.readline(LONGEST)
                number += 1
                line = line.removesuffix("\n")
                if not (line.isascii() and line.isprintable()):
                    line = _cleaned(line, raw)
                yield Line(line, path, number, rest.endswith("\n"))


def _cleaned(line: str, raw: bool) -> str:
    line = re.sub("[\udc80-\udcff]", lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), line)
    line = line.translate(_ODD)
    return line if raw else _COLOURS.sub("", line).rpartition("\b")[2]
