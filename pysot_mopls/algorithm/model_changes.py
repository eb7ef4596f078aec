"""Noticing that the simulator of a resumed run is no longer the one that gave its results."""

from __future__ import annotations

import os
from typing import Any

from ..optimization_problems.abilities import Fingerprinted, SamplesFiles
from ..storage.archive import Archive
from ..storage.events import Fingerprint

_LISTED = 6  # parts that a message names


def fingerprint_of(problem: Any, journal: str | os.PathLike[str] | None) -> Fingerprint | None:
    """What decides the outputs of `problem`, if it can tell. The `journal` may lie among its files."""
    if not isinstance(problem, Fingerprinted):
        return None
    ignore = [] if journal is None else [journal]
    times = problem.file_times(ignore=ignore) if isinstance(problem, SamplesFiles) else {}
    return Fingerprint(dict(problem.fingerprint(ignore=ignore)), dict(times))


def has_own_results(archive: Archive) -> bool:
    """Whether a point has succeeded that was not among the earlier data."""
    return any(archive.points[id].earlier is None for id in archive.succeeded())


def changed_parts(stored: Archive, now: Fingerprint | None) -> list[str]:
    """What has changed since the `stored` results were made, such as "the file rain.txt has changed".

    Nothing counts before the first success, so a broken set-up can be mended freely.
    """
    if now is None or stored.fingerprint is None or not has_own_results(stored):
        return []
    varying = stored.fingerprint.varying or []
    before = {name: digest for name, digest in stored.fingerprint.parts.items() if name not in varying}
    after = {name: digest for name, digest in now.parts.items() if name not in varying}
    changes = [f"{name} has changed" for name in before if after.get(name, before[name]) != before[name]]
    changes += [f"{name} is new" for name in after if name not in before]
    changes += [f"{name} is gone" for name in before if name not in after]
    return changes


def rewritten_files(before: Fingerprint, now: Fingerprint) -> list[str]:
    """The large files whose samples are the same, though they have been written to."""
    return [
        name
        for name, time in now.times.items()
        if before.times.get(name, time) != time and before.parts.get(name) == now.parts.get(name)
    ]


def in_words(changes: list[str]) -> str:
    """The first few `changes`, for a message."""
    more = len(changes) - _LISTED
    return ", ".join(changes[:_LISTED] + ([f"and {more} more"] if more > 0 else []))
