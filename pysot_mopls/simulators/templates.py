"""Placeholders such as ``{{depth}}`` or ``{{depth:10.3f}}`` in a simulator's input files and arguments."""

from __future__ import annotations

import codecs
import difflib
import re
from collections.abc import Mapping
from typing import Any

_PLACEHOLDER = re.compile(r"\{\{ *([^{}:\r\n]+?) *(?::([^{}\r\n]*))?\}\}")
_NAME_LIKE = re.compile(r"[^\W\d][\w .-]*")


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
        for match in _PLACEHOLDER.finditer(source):
            name = match[1]
            if name in sample:
                self.used.add(name)
                try:
                    _formatted(sample[name], match[2])
                except ValueError as error:
                    raise ValueError(f"{where}: {match[0]} has a wrong format: {error}") from None
            elif _NAME_LIKE.fullmatch(name):
                nearest = difflib.get_close_matches(name, list(sample), n=1, cutoff=0)[0]
                raise ValueError(f"{where}: {match[0]} is not a variable; the nearest is {nearest!r}")

    def fill(self, values: Mapping[str, Any]) -> str:
        """The text with the `values` in place."""
        return _PLACEHOLDER.sub(
            lambda m: _formatted(values[m[1]], m[2]) if m[1] in values else m[0], self._source
        )


class FileTemplate:
    """A file with placeholders. All its other bytes survive, whatever its encoding and line ends."""

    def __init__(self, data: bytes, sample: Mapping[str, Any], where: str) -> None:
        self._codec = _lossless_codec(data)
        self._template = Template(data.decode(*self._codec), sample, where)
        self.used = self._template.used

    def fill(self, values: Mapping[str, Any]) -> bytes:
        """The file's bytes with the `values` in place."""
        return self._template.fill(values).encode(*self._codec)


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
    return b"\0" in start and not start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
