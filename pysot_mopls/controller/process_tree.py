"""Killing a process together with all that it has started."""

import os
import signal
from contextlib import suppress

import psutil

#: A process whose command line holds this is spared: it waits to kill a program of its own.
GUARD_MARK = "MOPLS_GUARD="


def kill_tree(pid: int) -> None:
    """Kill `pid` and its descendants. If it leads a process group, that catches those it has orphaned."""
    family = []
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        family = [*root.children(recursive=True), root]
    for process in family:
        with suppress(psutil.Error):
            if process.pid != os.getpid() and not _is_guard(process):
                process.kill()
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def _is_guard(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return any(GUARD_MARK in word for word in process.cmdline())
    return False
