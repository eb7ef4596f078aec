"""Threads share one working folder, so evaluations that change it would read each other's files."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

CHANGED_FOLDER = (
    "the function changes the working folder, which all threads share, so results can get mixed up; "
    "use backend='processes', or pass cwd= to subprocess in the place of os.chdir"
)


@dataclass
class Claim:
    """The folder that an evaluation has changed to, and whether it has tried to take another's away."""

    folder: object = None
    clashed: bool = False


_claims: dict[int, Claim] = {}  # by thread
_lock = threading.Lock()


@contextmanager
def watched() -> Iterator[Claim]:
    """Within this block, ``os.chdir`` raises if another such block has changed to a different folder."""
    _listen()
    thread, outer = threading.get_ident(), _claims.get(threading.get_ident())
    _claims[thread] = claim = outer or Claim()
    try:
        yield claim
    finally:
        if outer is None:
            _claims.pop(thread, None)


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)
    if hasattr(os, "register_at_fork"):  # a child has a folder of its own
        os.register_at_fork(after_in_child=_claims.clear)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "os.chdir" and (own := _claims.get(threading.get_ident())):
        folder = arguments[0] if isinstance(arguments[0], int) else os.path.realpath(arguments[0])
        with _lock:
            if any(
                claim is not own and claim.folder not in (None, folder) for claim in list(_claims.values())
            ):
                own.clashed = True
                raise RuntimeError(CHANGED_FOLDER)
            own.folder = folder
