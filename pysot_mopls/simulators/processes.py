"""Killing a process together with all that it started."""

import os
import signal
from contextlib import suppress

import psutil


def kill_tree(pid: int) -> None:
    """Kill `pid` and its descendants. If it leads a process group, that catches those it has orphaned."""
    family = []
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        family = [*root.children(recursive=True), root]
    for process in family:
        if process.pid != os.getpid():
            with suppress(psutil.Error):
                process.kill()
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
