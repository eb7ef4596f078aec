"""Users' text files and the numbers in them, however their editors and spreadsheets saved them."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..problem.names import fold as fold

#: A file is read whole, and its rows take several times its size in memory.
MAX_BYTES = 2**28
#: So many bytes show whether every other one is zero.
SNIFFED_BYTES = 200

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Fortran writes 1.0D+03, and drops the letter from an exponent of three digits: 1.0+100.
_NUMBER = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[edq]([+-]?[0-9]+))?|([+-]?[0-9]*\.[0-9]+)([+-][0-9]{3})", re.I
)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.I)


@contextmanager
def within(where: str) -> Iterator[None]:
    """Say `where` in a user's file a mistake lies that is found in this block."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{where}: {error}") from None


def wide_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names; or UTF-16, if every other byte is zero."""
    start = data[:SNIFFED_BYTES]
    for mark, marked in _MARKS:
        if start.startswith(mark):
            return marked
    if start.count(0) > len(start) / 4 and start[::2].count(0) != start[1::2].count(0):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends: by its byte-order mark, `encoding`, UTF-8, or else Windows-1252.

    Another code page then garbles only names, which fail to match; digits are the same in all.
    """
    wide = wide_encoding(data)
    is_marked = data.startswith(tuple(mark for mark, _ in _MARKS))
    text = data.decode(wide) if wide and (is_marked or encoding is None) else _narrow_text(data, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _narrow_text(data: bytes, encoding: str | None) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        is_damaged_utf8 = not data.decode("utf-8", "ignore").isascii()
        if encoding or is_damaged_utf8:
            raise
        return data.decode("cp1252", errors="replace")


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """Those of a file that has no more than the `limit`."""
    if Path(path).stat().st_size > limit:
        raise ValueError(f"{path}: larger than the limit of {limit:,} bytes")
    return Path(path).read_bytes()


def read(path: str | os.PathLike[str], encoding: str | None = None, limit: int = MAX_BYTES) -> str:
    """The text of a file."""
    data = read_bytes(path, limit)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path}: this is a workbook or an archive; save it as text (CSV)")
    try:
        return decode(data, encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: not valid {error.encoding}; save the file as UTF-8") from None
    except LookupError as error:
        raise ValueError(f"{path}: cannot be read as text: {error}") from None


def read_output(path: Path) -> str:
    """The text of a program's output, in which a stray byte must not cost an evaluation."""
    data = path.read_bytes()
    try:
        return decode(data)
    except UnicodeDecodeError:
        return decode(data.decode("utf-8", "replace").encode())


def number(word: str) -> float | None:
    """The value of a number as C, Python or Fortran print it; None if `word` is something else.

    >>> number("1.0D+03"), number("-.5"), number("1,5")
    (1000.0, -0.5, None)
    """
    if match := _NUMBER.fullmatch(word):
        return float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    return float(word) if _NOT_FINITE.fullmatch(word) else None
