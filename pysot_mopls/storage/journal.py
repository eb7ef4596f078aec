"""The journal file: JSON Lines under a running checksum, with one writer and any number of readers.

This module knows lines and bytes. What the events mean is in `events`, and in docs/journal.rst.
"""

from __future__ import annotations

import codecs
import errno
import json
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from filelock import FileLock, Timeout

from . import atomic
from .entries import FORMAT, VERSION, decode, encode
from .events import Event, Header

MAX_BYTES = 2**33
_MAX_LINE = 2**30  # what a reader takes into memory before it can tell a line from rubbish

_OPENING = b'{"format":"%s"' % FORMAT.encode()
_SEAL = b',"crc":"%08x"}'
_SEAL_LENGTH = len(_SEAL % 0)


class JournalError(ValueError):
    """A journal cannot be used. The file is as it was."""


class _Contents(NamedTuple):
    events: list[Event]
    size: int  # bytes of the whole lines
    crc: int
    ended: bool  # whether the last of them has its line end
    version: int


def read(path: str | os.PathLike[str]) -> list[Event]:
    """The header and the events of a journal, but for a half-written last line. Takes no lock."""
    return _read(Path(path)).events


def header(path: Path) -> Header | None:
    """The first line of a journal, if it has a whole one."""
    first = _read(path, most=1).events
    return first[0] if first and isinstance(first[0], Header) else None


def _check_opening(path: Path) -> None:
    if not path.is_file():
        raise JournalError(f"journal {path} {'is not a file' if path.exists() else 'does not exist'}")
    if path.stat().st_size > MAX_BYTES:
        raise JournalError(f"journal {path} is larger than the limit of {MAX_BYTES:,} bytes")
    with path.open("rb") as file:
        start = file.read(200).removeprefix(codecs.BOM_UTF8).replace(b'": "', b'":"', 1)
    if not _OPENING.startswith(start[: len(_OPENING)]):
        raise JournalError(f"{path} is not a pysot_mopls journal; give another path")


def _read(path: Path, most: int | None = None) -> _Contents:
    _check_opening(path)
    events: list[Event] = []
    size = crc = 0
    ended = True
    version = VERSION
    with path.open("rb") as file:
        for number, raw in enumerate(iter(partial(file.readline, _MAX_LINE), b""), 1):
            line = raw.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n")
            if number == 1:
                version = _checked_version(line, path)
            running = zlib.crc32(line[:-_SEAL_LENGTH], crc)
            if line.endswith(_SEAL % running):
                events.append(decode(json.loads(line[:-_SEAL_LENGTH] + b"}")))
                crc = running
            elif b"}\r{" in line:  # it would pass for one half-written line, and be dropped
                raise JournalError(f"journal {path} has lines that end in CR alone; save it with LF or CRLF")
            elif not raw.endswith(b"\n") and len(raw) < _MAX_LINE:
                break
            elif line.strip():
                raise JournalError(
                    f"journal {path} is damaged at line {number}: its checksum does not match. "
                    "A copy that ends before that line can be used."
                )
            size += len(raw)
            ended = raw.endswith(b"\n")
            if not ended or len(events) == most:  # a writer may be about to add the line end
                break
    return _Contents(events, size, crc, ended, version if events else VERSION)


def _checked_version(header: bytes, path: Path) -> int:
    try:
        version = json.loads(header)["version"]
    except (ValueError, KeyError, TypeError):
        return VERSION  # half-written or damaged, which the checksum will show
    if version not in range(1, VERSION + 1):
        raise JournalError(
            f"journal {path} has format version {version}, and this pysot_mopls reads up to {VERSION}; "
            "a newer format needs a newer pysot_mopls"
        )
    return version


def _sealed(events: Iterable[Event], crc: int) -> Iterator[tuple[bytes, int]]:
    """Each event's line, with the checksum so far, which goes on from `crc`."""
    for event in events:
        body = json.dumps(encode(event), separators=(",", ":"), allow_nan=False).encode()[:-1]
        if len(body) + _SEAL_LENGTH >= _MAX_LINE:
            raise OSError(errno.EFBIG, f"a line of the journal may have at most {_MAX_LINE:,} bytes")
        crc = zlib.crc32(body, crc)
        yield body + _SEAL % crc + b"\n", crc


class Journal:
    """The one writer of a journal. The file is not made or changed before the first `append`.

    The lock is the operating system's, on a file beside the journal, so it ends with its process.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).resolve()
        if self.path.exists():
            _check_opening(self.path)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._file: BinaryIO | None = None
        with ExitStack() as held:
            try:
                held.enter_context(FileLock(f"{self.path}.lock", timeout=0, thread_local=False))
            except Timeout:
                raise JournalError(f"journal {self.path} is in use: another run holds its lock") from None
            found = _read(self.path) if self.path.exists() else _Contents([], 0, 0, True, VERSION)
            self.events, self._size, self._crc, self._ended, self.version = found
            self._held = held.pop_all()

    def append(self, events: Iterable[Event]) -> None:
        """Write `events` and wait until they are on disk. Raises OSError if they are not."""
        if self.version < VERSION:
            self._convert()
        if self._file is None:
            self._file = self._held.enter_context(open(self.path, "ab", buffering=0))  # noqa: SIM115
        sealed = list(_sealed(events, self._crc))
        data = b"".join([b"" if self._ended else b"\n", *(line for line, _ in sealed)])
        if self._size + len(data) > MAX_BYTES:
            raise OSError(errno.EFBIG, f"the journal has reached its limit of {MAX_BYTES:,} bytes")
        if os.fstat(self._file.fileno()).st_size > self._size:
            self._file.truncate(self._size)
        written = 0
        while written < len(data):
            written += self._file.write(data[written:])
        atomic.sync(self._file.fileno())
        if self._size == 0:
            atomic.sync_folder(self.path.parent)
        self._size += len(data)
        self._crc = sealed[-1][1] if sealed else self._crc
        self._ended = True

    def _convert(self) -> None:
        """Replace the file by one with the same events in the present format.

        An older release would misread new events, or pass over them. It heeds only the first line's version.
        """
        with atomic.replacing(self.path) as file:
            for line, crc in _sealed(self.events, 0):  # noqa: B007 (the last checksum is kept)
                file.write(line)
            size = file.tell()
        atomic.sync_folder(self.path.parent)
        self._size = size
        self._crc = crc
        self._ended = True
        self.version = VERSION

    def close(self) -> None:
        """Release the file and its lock."""
        self._held.close()
