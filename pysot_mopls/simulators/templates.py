"""Placeholders such as ``{{depth}}`` or ``{{depth:10.3f}}`` in a simulator's input files and arguments."""

from __future__ import annotations

import codecs
import difflib
import re
import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path, PurePath
from typing import Any, Protocol

from ..files.text import number
from . import folders

_PLACEHOLDER = re.compile(r"\{\{ *([^{}:\r\n]+?) *(?::([^{}\r\n]*))?\}\}")
_NAME_LIKE = re.compile(r"[^\W\d][\w .-]*")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d+)")  # in a format specification
_SCAN_BYTES = 2**26  # larger files of a template are searched for placeholders only if `inputs` names them
_START_BYTES = 8192  # that tell a binary file from a text
_COARSE = 0.4  # a rounding error of this share of a sweep's step is about 1% of the variable's range
_MOST_WARNINGS = 10  # of fields; the others are counted


class InputFile(Protocol):
    """A template of an input file, with the variables that it has `used` and its formatted `fields`."""

    used: set[str]
    fields: set[tuple[str, str, str]]

    def fill(self, values: Mapping[str, Any]) -> bytes:
        """The file with the `values` in place."""


class Template:
    """Text with placeholders for the variables in `sample`, whose values serve to check the formats.

    Double braces around something that cannot be a name, as in ``{{1, 2}}``, stay as they are.

    >>> Template("k = {{k:6.2f}}, {{k}}", {"k": 0.0}, "an example").fill({"k": 1 / 3})
    'k =   0.33, 0.3333333333333333'
    """

    def __init__(self, source: str, sample: Mapping[str, Any], where: str) -> None:
        self._source = source
        #: The variables that it uses.
        self.used: set[str] = set()
        #: The fields that have a format: each one's variable, format and file.
        self.fields: set[tuple[str, str, str]] = set()
        for match in _PLACEHOLDER.finditer(source):
            name, spec = match.groups()
            if name in sample:
                self.used.add(name)
                if spec:
                    _check_format(sample[name], spec, f"{where}: {match[0][:80]}")
                    self.fields.add((name, spec, where))
            elif _NAME_LIKE.fullmatch(name):
                nearest = difflib.get_close_matches(name, list(sample), n=1, cutoff=0)[0]
                raise ValueError(f"{where}: {match[0]} is not a variable; the nearest is {nearest!r}")

    @property
    def source(self) -> str:
        """The text with its placeholders."""
        return self._source

    def fill(self, values: Mapping[str, Any]) -> str:
        """The text with the `values` in place."""

        def replacement(match: re.Match[str]) -> str:
            name, spec = match.groups()
            return _formatted(values[name], spec) if name in values else match[0]

        return _PLACEHOLDER.sub(replacement, self._source)


class FileTemplate:
    """A file with placeholders. All its other bytes survive, whatever its encoding and line ends."""

    def __init__(self, data: bytes, sample: Mapping[str, Any], where: str) -> None:
        self._codec = _lossless_codec(data)
        self._template = Template(data.decode(*self._codec), sample, where)
        self.used = self._template.used
        self.fields = self._template.fields

    def fill(self, values: Mapping[str, Any]) -> bytes:
        """The file's bytes with the `values` in place."""
        return self._template.fill(values).encode(*self._codec)


def input_files(
    template: Path | None,
    patterns: Sequence[str] | None,
    linked: Collection[PurePath],
    outputs: Collection[PurePath],
    sample: Mapping[str, Any],
) -> dict[Path, FileTemplate]:
    """The files of the `template` that hold placeholders, among those that match the glob `patterns`.

    Without patterns, all text files are searched that are neither very large nor `linked`.
    """
    names = folders.matching(template, "inputs", [] if patterns is None else patterns)
    if template is None:
        return {}
    if patterns is None:
        names = [name for name in folders.files_of(template, linked) if _is_searchable(template / name)]
    files = {}
    for name in names:
        path = template / name
        if name not in outputs and path.is_file():
            file = FileTemplate(path.read_bytes(), sample, str(path))
            if file.used:
                files[name] = file
    return files


def _is_searchable(path: Path) -> bool:
    if path.stat().st_size > _SCAN_BYTES:
        return False
    with open(path, "rb") as file:
        return not is_binary(file.read(_START_BYTES))


def question_fields(fields: Iterable[tuple[str, str, str]], sweep: Sequence[Mapping[str, Any]]) -> None:
    """Warn of fields too narrow or too coarse for the values in `sweep`, which run from bound to bound."""
    places = {(name, spec): where for name, spec, where in sorted(fields)}
    flaw_of = cache(_flaw)  # thousands of variables share a few bounds and formats
    flaws = []
    for (name, spec), where in places.items():
        values = tuple(point[name] for point in sweep)
        hashable = isinstance(values[0], Hashable)
        if flaw := flaw_of(values, spec) if hashable else _flaw(values, spec):
            flaws.append(f"{where}: {{{{{name}:{spec}}}}} {flaw}")
    for message in flaws[:_MOST_WARNINGS]:
        warnings.warn(message, stacklevel=3)
    if len(flaws) > _MOST_WARNINGS:
        warnings.warn(f"{len(flaws) - _MOST_WARNINGS} more fields are too narrow or too coarse", stacklevel=3)


def _flaw(values: tuple[Any, ...], spec: str) -> str | None:
    """What is wrong with the format `spec` for these rising `values`, if anything is."""
    texts = [_formatted(value, spec) for value in values]
    width = _WIDTH.match(spec)
    longest = max(texts, key=len)
    if width and len(longest) > int(width[1]):
        return f"is too narrow for {longest}, which shifts what follows it"
    if not all(isinstance(value, float) for value in values):
        return None
    for value, text, following in zip(values, texts, values[1:]):
        written = number(text.strip())
        if written is not None and abs(written - value) > _COARSE * abs(following - value) > 0:
            return f"is too coarse: it writes {value:.4g} as {text.strip()}"
    return None


def _check_format(value: Any, spec: str, field: str) -> None:
    if re.search(r"\d{4}", spec):
        raise ValueError(f"{field} is wider than the limit of 999 characters")
    try:
        format(value, spec)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{field} has a wrong format: {error}") from None


def _formatted(value: Any, spec: str | None) -> str:
    return format(value, spec) if spec else str(value)


def _lossless_codec(data: bytes) -> tuple[str, str]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and len(data) % 2 == 0:
        return "utf-16-le" if data.startswith(codecs.BOM_UTF16_LE) else "utf-16-be", "surrogatepass"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252", "surrogateescape"
    return "utf-8", "strict"


def is_binary(start: bytes) -> bool:
    """Whether a file that begins with `start` is something other than text."""
    return b"\0" in start[:_START_BYTES] and not start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
