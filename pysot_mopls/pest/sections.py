"""A PEST control file as sections of records, from its own lines or from PEST++'s external tables."""

from __future__ import annotations

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..files import text
from ..files.cells import all_trimmed, decimal_mark, readings
from ..files.cells import value as number_in

#: PEST++'s other names for the columns of external tables.
_ALIASES = {
    "parnme": "name",
    "obsnme": "name",
    "partrans": "transform",
    "parval1": "value",
    "obsval": "value",
    "parlbnd": "lower_bound",
    "parubnd": "upper_bound",
    "pargp": "group",
    "obgnme": "group",
}
_NUMERIC = ("parval1", "parlbnd", "parubnd", "scale", "offset", "obsval", "weight", "standard_deviation")
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")
_OPTION = re.compile(r"(\w+)\s*\(([^)]*)\)")
_BLANKS = "w"  # PEST++'s name for spaces and tabs as a separator


class CaseEntry(NamedTuple):
    """A line of a file, and once it has been split its fields by name.

    `columns` names its cells in order, and `separator` stands between them. `mark` is the decimal mark of
    its table, or None if that is in doubt.
    """

    path: Path
    line: int
    text: str
    fields: dict[str, str] = {}
    columns: Sequence[str] = ()
    separator: str = _BLANKS
    mark: str | None = "."

    def error(self, problem: str) -> ValueError:
        """An error that names the file and the line."""
        return ValueError(f"{self.path}, line {self.line}: {problem}")

    def words(self) -> list[str]:
        """The words before any comment. Quotation marks hold a word together."""
        return ["".join(parts) for parts in _WORD.findall(re.sub(r"\s#.*", "", self.text))]

    def cells(self) -> list[str]:
        """The text between the separators."""
        if self.separator == _BLANKS:
            return self.words()
        if '"' not in self.text:
            return all_trimmed(self.text.split(self.separator))
        try:
            cells = next(csv.reader([self.text], delimiter=self.separator, skipinitialspace=True))
        except csv.Error as error:
            raise self.error(str(error)) from None
        return all_trimmed(cells)

    def file(self, folder: Path, name: str) -> Path:
        """The file that this line calls `name`, which must exist."""
        if not (path := locate(folder, name)).is_file():
            raise self.error(f"there is no file {name!r}")
        return path

    def has(self, name: str) -> bool:
        """Whether there is such a field, with something in it. pandas writes an empty one as "nan"."""
        return self.fields.get(name, "").lower() not in ("", "nan")

    def number(self, name: str, default: float | None = None, finite: bool = True) -> float:
        """A field as a number. Between blanks it is read as PEST does, and else as in any other table."""
        if default is not None and not self.has(name):
            return default
        cell = self.fields[name]
        value = text.number(cell)
        if self.separator != _BLANKS and (value is None or self.mark != ".") and (found := readings(cell)):
            try:  # a spreadsheet leaves points in the cells that it takes for text, so marks may be mixed
                value = number_in(cell, self.mark if len(found) > 1 else next(iter(found)))
            except ValueError as problem:
                raise self.error(f"{name.upper()}, {cell[:100]!r}, {problem}") from None
        if value is None or math.isnan(value) or finite and math.isinf(value):
            raise self.error(f"{name.upper()} must be a number, got {cell[:100]!r}")
        return value

    def with_cells(self, changed: Mapping[str, str]) -> str:
        """The line with the numbers in some fields `changed`."""
        if self.mark == ",":
            changed = {name: cell.replace(".", ",") for name, cell in changed.items()}
        by_place = {self.columns.index(name): cell for name, cell in changed.items()}
        if self.separator == _BLANKS:
            places = iter(range(len(self.text)))
            return _WORD.sub(lambda word: by_place.get(next(places), word[0]), self.text)
        cells = [by_place.get(place, cell) for place, cell in enumerate(self.cells())]
        line = io.StringIO()
        csv.writer(line, delimiter=self.separator, lineterminator="").writerow(cells)
        return line.getvalue()


class Option(NamedTuple):
    """A ``++`` option or a keyword of the control data, under the `name` that the file uses."""

    name: str
    value: str
    entry: CaseEntry

    def error(self, problem: str) -> ValueError:
        """An error that names the option and its place."""
        return self.entry.error(f"the option {self.name} {problem}")

    def is_on(self) -> bool:
        """The value of a yes-or-no option."""
        word = self.value.lower()
        if word in ("true", "t", "y", "yes"):
            return True
        if word in ("false", "f", "n", "no"):
            return False
        if text.number(word) is None:
            raise self.error(f"must be true or false, got {self.value[:100]!r}")
        return self.number() != 0

    def number(self) -> float:
        """The value as a finite number."""
        return self.entry._replace(fields={self.name: self.value}).number(self.name)

    def names(self, known: Container[str], otherwise: str) -> list[str]:
        """The value as distinct names in lower case. One that is not `known` is said to be `otherwise`."""
        names = list(dict.fromkeys(re.findall(r"""[^\s,"']+""", self.value.lower())))
        for name in (name for name in names if name not in known):
            raise self.error(f"names {name[:200]!r}, which is {otherwise}")
        return names


def lines_in(path: Path, comments: tuple[str, ...] = ("#",)) -> list[CaseEntry]:
    """The lines of a file that are neither empty nor `comments`."""
    lines = [CaseEntry(path, n, line.strip()) for n, line in enumerate(text.read(path).split("\n"), 1)]
    return [entry for entry in lines if entry.text and not entry.text.startswith(comments)]


def locate(folder: Path, name: str) -> Path:
    """A file that a case names, perhaps as Windows would: with backslashes, and in any letter case."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        alike = []
        if path.is_dir() and not (path / part).exists():
            alike = [other for other in path.iterdir() if other.name.lower() == part.lower()]
        path = alike[0] if len(alike) == 1 else path / part
    return path


class Sections:
    """The control file at `path`. Names of sections and options are in lower case.

    Attributes
    ----------
    lines
        The records of each section.
    options
        The ``++`` options and keywords, in order.
    malformed
        An error for each ``++`` line that holds something else.
    tables
        The files that its external sections name.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[str, list[CaseEntry]] = defaultdict(list)
        self.options: list[Option] = []
        self.malformed: list[ValueError] = []
        entries = lines_in(path, comments=("#", "~"))
        if not entries:
            raise ValueError(f"{path}: the control file is empty")
        if not re.match(r"pcf\b", entries[0].text, re.I):
            raise entries[0].error("a control file must begin with 'pcf'")
        section = "pcf"
        for entry in entries[1:]:
            if entry.text.startswith("*"):
                section = " ".join(re.sub("[#~].*", "", entry.text).lower().lstrip("*").split())
            else:
                self._add(section, entry)
        self.tables = [
            locate(path.parent, entry.words()[0])
            for section, own in self.lines.items()
            if section.endswith(" external")
            for entry in own
        ]

    def _add(self, section: str, entry: CaseEntry) -> None:
        if entry.text.startswith("++"):
            content = entry.text.partition("#")[0]
            found = _OPTION.findall(content)
            if unread := re.search(r"\w+", _OPTION.sub("", content)):
                self.malformed.append(entry.error(f"expected an option such as ++{unread[0][:100]}(value)"))
        elif section == "control data keyword":
            name, *value = re.sub(r"\s[#~].*", "", entry.text).split(None, 1)
            found = [(name, "".join(value))]
        else:
            found = []
            if entry.text.startswith("&") and self.lines[section]:
                last = self.lines[section].pop()
                entry = last._replace(text=f"{last.text} {entry.text[1:]}")
            self.lines[section].append(entry)
        self.options += [Option(name.lower(), value.strip().strip("\"'"), entry) for name, value in found]

    def records(self, section: str, columns: Sequence[str]) -> list[CaseEntry]:
        """A section's own lines and the rows of its external tables, all of which have the `columns`."""
        own = [split(entry, columns, len(columns)) for entry in self.lines[section]]
        return [*own, *self.external(section, columns)]

    def external(self, section: str, columns: Sequence[str]) -> Iterator[CaseEntry]:
        """The rows of a section's external tables, which must have the `columns`."""
        for entry in self.lines.get(f"{section} external", []):
            name, *rest = entry.words()
            options = dict(re.findall(r"(sep|missing_value)s?(?:\s*=\s*|\s+)(\S+)", " ".join(rest).lower()))
            separator = options.get("sep", ",").strip("\"'")[:1] or _BLANKS
            path = entry.file(self.path.parent, name)
            yield from _table(path, separator, options.get("missing_value"), columns)


def split(entry: CaseEntry, columns: Sequence[str], needed: int) -> CaseEntry:
    """`entry` with its words as the fields `columns`, of which the first `needed` must be there."""
    words = entry.words()
    if len(words) < needed:
        raise entry.error(f"expected {' '.join(columns[:needed]).upper()}, got {entry.text[:200]!r}")
    return entry._replace(fields=dict(zip(columns, words)), columns=columns)


def _rows_of(path: Path, separator: str) -> list[CaseEntry]:
    """The lines of a table that hold something. In the place of commas it may have semicolons or tabs."""
    lines = enumerate(text.read(path).split("\n"), 1)
    kept = [(n, line) for n, line in lines if line.strip(' \t,;"') and not line.startswith("#")]
    if kept and (declared := re.fullmatch(r"sep=(.)\s*", kept[0][1])):  # a line for Excel
        separator = declared[1]
        kept = kept[1:]
    elif kept and separator == "," and "," not in kept[0][1]:
        separator = next((other for other in ";\t" if other in kept[0][1]), separator)
    return [CaseEntry(path, n, line, separator=separator) for n, line in kept]


def _table(path: Path, separator: str, missing: str | None, needed: Sequence[str]) -> Iterator[CaseEntry]:
    rows = _rows_of(path, separator)
    if not rows:
        raise ValueError(f"{path}: the table is empty; it needs at least its column names")
    header = _header(rows[0], needed)
    body = [row.cells() for row in rows[1:]]
    numeric = [j for j, name in enumerate(header) if name in _NUMERIC]
    mark = decimal_mark((cells[j] for cells in body for j in numeric if j < len(cells)), rows[0].separator)
    for row, cells in zip(rows[1:], body):
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise row.error(f"{len(cells)} cells under {len(header)} column names")
        if missing is not None:
            cells = ["" if cell.lower() == missing else cell for cell in cells]
        yield CaseEntry(path, row.line, row.text, dict(zip(header, cells)), header, row.separator, mark)


def _header(row: CaseEntry, needed: Sequence[str]) -> list[str]:
    """The columns' names, with PEST's own in the place of their aliases."""
    header = ["_".join(cell.lower().split()) for cell in row.cells()]
    while header and not header[-1]:
        header.pop()
    optional = ["pargp"] if "parnme" in needed else []
    for name in [*needed, *optional]:
        if name not in header and _ALIASES.get(name) in header:
            header[header.index(_ALIASES[name])] = name
        if name not in header and name not in optional:
            raise row.error(f"there is no column {name!r}")
        if header.count(name) > 1:
            raise row.error(f"the column {name!r} is there twice")
    return header
