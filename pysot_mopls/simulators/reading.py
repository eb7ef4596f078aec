"""Reading the results in a working folder in which a program has run."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, Protocol

from numpy.typing import ArrayLike

from ..problem.returned import vector
from . import folders, outputs
from .outputs.lines import Found, lines_of

#: The files of a working folder that take the program's standard output and standard error.
STDOUT = "mopls-stdout.txt"
STDERR = "mopls-stderr.txt"
_TAIL_BYTES = 2000  # of standard error or output in a failure's cause: about a screenful


class CommandError(RuntimeError):
    """An external command gave no result. The message ends with what it last wrote."""


class OutputFinder(Protocol):
    """One way to find a run's outputs."""

    @property
    def place(self) -> str:
        """Where it looks, for messages."""

    def read(self, folder: Path) -> list[Found]:
        """The outputs in the working `folder`."""

    def describe(self) -> Any:
        """The settings that decide which numbers it finds."""


@dataclass(frozen=True)
class ParsedText:
    """The outputs that a `reader` finds in the text of some `files`."""

    reader: outputs.Reader
    files: Sequence[PurePath]

    @property
    def place(self) -> str:
        return " and ".join("standard output" if file.name == STDOUT else str(file) for file in self.files)

    def read(self, folder: Path) -> list[Found]:
        found = _finite(self.reader([folder / file for file in self.files]), self.place)
        names = self.reader.style.names
        if not found or (names and len(found) != len(names)):
            expected = ", ".join(names) or "some"
            raise CommandError(f"{self.place} holds {len(found)} values, expected {expected}")
        return found

    def describe(self) -> Any:
        style = self.reader.style
        return [self.files, self.reader.parse, self.reader.pattern, style.decimal or ".", style.trailing or 0]


@dataclass(frozen=True)
class FolderFunction:
    """The outputs that the user's `function` returns for the working folder. They may have gaps."""

    function: Callable[[Path], ArrayLike]
    place = "the working folder"

    def read(self, folder: Path) -> list[Found]:
        return [Found(value, None) for value in vector(self.function(folder)).tolist()]

    def describe(self) -> Any:
        return self.function


class OutputReader(Protocol):
    """Reads the outputs called `names` from the `files` of a working folder."""

    names: list[str]
    files: list[PurePath]

    def __call__(self, folder: Path) -> list[Found]: ...


@dataclass(frozen=True)
class InstructionFiles:
    """The outputs that PEST's `instructions` read."""

    instructions: OutputReader
    place = "the model's output"

    def read(self, folder: Path) -> list[Found]:
        return _finite(self.instructions(folder), self.place)

    def describe(self) -> Any:
        return "instruction files"  # whose content is a part of the fingerprint by itself


@dataclass(frozen=True)
class Reading:
    """Takes the outputs from a `source`, unless a line matches `fail_pattern`.

    That pattern is sought in standard error, standard output and the `files`.
    """

    source: OutputFinder
    files: Sequence[PurePath]
    fail_pattern: re.Pattern[str] | None = None

    def collect(self, folder: Path) -> list[Found]:
        """The outputs in the working `folder`. Raises `CommandError` if there are none."""
        self._check_for_failure(folder)
        try:
            return self.source.read(folder)
        except CommandError:
            raise
        except FileNotFoundError as error:
            name = os.path.relpath(error.filename, folder) if error.filename else self.source.place
            raise CommandError(f"the program did not write {name}") from None
        except Exception as error:  # the user's own function may raise anything
            raise CommandError(f"no result in {self.source.place}: {error}") from error

    def _check_for_failure(self, folder: Path) -> None:
        if self.fail_pattern is None:
            return
        logs = dict.fromkeys([folder / STDERR, folder / STDOUT, *(folder / name for name in self.files)])
        for line in lines_of([path for path in logs if path.is_file()]):
            if self.fail_pattern.search(line.text):
                raise CommandError(str(line.error("matches fail_pattern")))


def output_files(output: Any) -> list[PurePath]:
    """The files that the option `output` names. None and "-" stand for standard output."""
    names = output if isinstance(output, list | tuple) and output else [output or "-"]
    return [folders.inside("output", STDOUT if name == "-" else name) for name in names]


def last_words(folder: Path) -> str:
    """For the end of a message: the end of standard error, or if that is empty of standard output."""
    for name, stream in ((STDERR, "error"), (STDOUT, "output")):
        if not (folder / name).is_file():
            continue
        with open(folder / name, "rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _TAIL_BYTES))
            tail = file.read().decode(errors="replace").strip()
        if tail:
            return f"; standard {stream} ends:\n{tail}"
    return ""


def _finite(found: list[Found], place: str) -> list[Found]:
    for value, line in found:
        if not math.isfinite(value):
            problem = "has NaN" if math.isnan(value) else "has infinity"
            raise CommandError(str(line.error(problem)) if line else f"{place} {problem}")
    return found
