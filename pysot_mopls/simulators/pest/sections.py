"""A PEST control file as sections of records, from its own lines or from PEST++'s external tables."""

from __future__ import annotations

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...files import text

#: PEST++'s other names for the columns of external tables.
_ALIASES = {
    "parnme": "name",
    "obsnme": "name",
    "partrans": "transform",
    "parval1": "value",
    "obsval": "value",
    "parlbnd": "lower_bound",
    "parubnd": "upper_bound",
    "obgnme": "group",
}
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")


class Entry(NamedTuple):
    """A line of a file, and once it has been split its fields by name."""

    where: str
    text: str
    fields: dict[str, str] = {}

    def error(self, problem: str) -> ValueError:
        """An error that names the file and the line."""
        return ValueError(f"{self.where}: {problem}")

    def words(self) -> list[str]:
        """The words before any comment. Quotation marks hold a word together."""
        return ["".join(parts) for parts in _WORD.findall(re.sub(r"\s#.*", "", self.text))]

    def number(self, name: str, default: float | None = None) -> float:
        """A field as a finite number."""
        if default is not None and not self.fields.get(name):
            return default
        value = text.number(self.fields[name])
        if value is None or not math.isfinite(value):
            raise self.error(f"{name.upper()} must be a number, got {self.fields[name][:100]!r}")
        return value


def locate(folder: Path, name: str) -> Path:
    """A file that a case names, perhaps as Windows would: with backslashes, and in any letter case."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        alike = (
            []
            if (path / part).exists() or not path.is_dir()
            else [p for p in path.iterdir() if p.name.lower() == part.lower()]
        )
        path = alike[0] if len(alike) == 1 else path / part
    return path


class Sections:
    """The sections of the control file at `path`, by their names in lower case; and its ``++`` options."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[str, list[Entry]] = defaultdict(list)
        self.options: dict[str, Entry] = {}
        section = None
        for number, line in enumerate(text.read(path).split("\n"), 1):
            entry = Entry(f"{path}, line {number}", line := line.strip())
            if not line or line.startswith(("#", "~")):
                continue
            if section is None and not re.match(r"pcf\b", line, re.I):
                raise entry.error("a control file must begin with 'pcf'")
            if section is None or line.startswith("*"):
                section = " ".join(re.sub("[#~].*", "", line).lower().lstrip("*").split())
                self.lines[section] = self.lines[section]
            elif line.startswith("++"):
                for name, value in re.findall(r"(\w+)\s*\(([^)]*)\)", line.partition("#")[0]):
                    self.options[name.lower()] = entry._replace(text=value.strip())
            elif section == "control data keyword":
                name, *value = re.sub(r"\s[#~].*", "", line).split(None, 1)
                self.options[name.lower()] = entry._replace(text="".join(value).strip())
            elif line.startswith("&") and self.lines[section]:
                last = self.lines[section].pop()
                self.lines[section].append(last._replace(text=f"{last.text} {line[1:]}"))
            else:
                self.lines[section].append(entry)

    def is_set(self, option: str) -> bool:
        """Whether a yes-or-no option is on."""
        return option in self.options and self.options[option].text.lower() in ("true", "1", "t", "y", "yes")

    def external(self, section: str, columns: Sequence[str]) -> Iterator[Entry]:
        """The rows of a section's external tables, which must have the `columns`."""
        for entry in self.lines.get(f"{section} external", []):
            name, *rest = entry.words()
            options = dict(re.findall(r"(sep|missing_value)s?(?:\s*=\s*|\s+)(\S+)", " ".join(rest).lower()))
            if not (path := locate(self.path.parent, name)).is_file():
                raise entry.error(f"there is no file {name!r}")
            yield from _table(path, options.get("sep", ","), options.get("missing_value"), columns)


def split(entry: Entry, columns: Sequence[str], needed: int) -> Entry:
    """`entry` with its words as the fields `columns`, of which the first `needed` must be there."""
    words = entry.words()
    if len(words) < needed:
        raise entry.error(f"expected {' '.join(columns[:needed]).upper()}, got {entry.text[:200]!r}")
    return entry._replace(fields=dict(zip(columns, words)))


def _table(path: Path, separator: str, missing: str | None, columns: Sequence[str]) -> Iterator[Entry]:
    header: list[str] = []
    for number, line in enumerate(text.read(path).split("\n"), 1):
        entry = Entry(f"{path}, line {number}", line)
        if not line.strip(" \t,;") or line.startswith("#"):
            continue
        if not header and separator == "," and "," not in line:
            separator = ";" if ";" in line else "\t" if "\t" in line else separator
        try:
            cells = (
                entry.words()
                if separator == "w"
                else next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
            )
        except (csv.Error, ValueError) as error:
            raise entry.error(str(error)) from None
        cells = [cell.strip() for cell in cells]
        if not header:
            header = [cell.lower() for cell in cells]
            for name in columns:
                if name not in header and _ALIASES.get(name) not in header:
                    raise entry.error(f"there is no column {name!r}")
                header[header.index(name if name in header else _ALIASES[name])] = name
        elif len(cells) != len(header):
            raise entry.error(f"{len(cells)} cells under {len(header)} column names")
        else:
            yield entry._replace(
                fields={name: "" if cell.lower() == missing else cell for name, cell in zip(header, cells)}
            )
