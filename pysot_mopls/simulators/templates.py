"""Placeholders such as ``{{depth}}`` or ``{{depth:10.3f}}`` in a simulator's input files and arguments."""

from __future__ import annotations

import codecs
import difflib
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..files.text import number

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
        #: The fields that have a format: each one's variable, format and file.
        self.fields: set[tuple[str, str, str]] = set()
        for match in _PLACEHOLDER.finditer(source):
            name = match[1]
            if name in sample:
                self.used.add(name)
                self.fields |= {(name, match[2], where)} if match[2] else set()
                if re.search(r"\d{4}", match[2] or ""):
                    raise ValueError(f"{where}: {match[0][:80]} is wider than the limit of 999 characters")
                try:
                    _formatted(sample[name], match[2])
                except (ValueError, OverflowError) as error:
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
        self.used, self.fields = self._template.used, self._template.fields

    def fill(self, values: Mapping[str, Any]) -> bytes:
        """The file's bytes with the `values` in place."""
        return self._template.fill(values).encode(*self._codec)


def question_fields(fields: Iterable[tuple[str, str, str]], sweep: Sequence[Mapping[str, Any]]) -> None:
    """Warn of fields too narrow or too coarse for the values in `sweep`, which run from bound to bound."""
    for (name, spec), where in {(name, spec): where for name, spec, where in sorted(fields)}.items():
        values = [point[name] for point in sweep]
        texts, field = [_formatted(value, spec) for value in values], f"{where}: {{{{{name}:{spec}}}}}"
        width = re.match(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d+)", spec)
        if width and len(longest := max(texts, key=len)) > int(width[1]):
            warnings.warn(f"{field} is too narrow for {longest}, which shifts what follows it", stacklevel=3)
        elif all(isinstance(value, float) for value in values):
            for value, text, after in zip(values, texts, values[1:]):
                if (written := number(text.strip())) is not None and abs(written - value) > 0.4 * abs(
                    after - value
                ) > 0:
                    warnings.warn(
                        f"{field} is too coarse: it writes {value:.4g} as {text.strip()}", stacklevel=3
                    )
                    break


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
