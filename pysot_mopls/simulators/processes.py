"""Running a program so that neither it nor its children outlive their run."""

from __future__ import annotations

import errno
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

_SIGNALLED, _GRACE = (-15, -9, 143, 137), 5  # exit codes after SIGTERM and SIGKILL; seconds
_POLL = 0.5  # seconds between looks at whether the run is still on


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


@dataclass(frozen=True)
class Owner:
    """The run for which programs are started, as another process can see it.

    The run is on while its process lives and its `token` file exists.
    """

    pid: int
    born: float
    token: str

    @classmethod
    def here(cls) -> Owner:
        """A new run of this process."""
        descriptor, token = tempfile.mkstemp(prefix="mopls-run-")
        os.close(descriptor)
        return cls(os.getpid(), psutil.Process().create_time(), token)

    def end(self) -> None:
        """Let its programs know that the run is over."""
        Path(self.token).unlink(missing_ok=True)

    def is_on(self) -> bool:
        """False also on another machine, from which the run cannot be seen."""
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            alive = abs(process.create_time() - self.born) < 60 and process.status() != psutil.STATUS_ZOMBIE
            return alive and os.path.exists(self.token)
        return False

    def is_kin(self) -> bool:
        """Whether this process is the run's own, or was started by it."""
        return self.pid in (os.getpid(), os.getppid())


class Abandoned(Exception):
    """The run for which a program was started is over."""


def run(
    command: list[str], timeout: float | None, owner: Owner | None, running: set[int], **options: Any
) -> int:
    """Run a program and return its exit code. Nothing that it starts outlives this call, or this process.

    Raises subprocess.TimeoutExpired, or `Abandoned`. Its process id is in `running` meanwhile.
    """
    watched = owner if owner and (owner.is_on() or owner.is_kin()) else None
    deadline = time.monotonic() + (timeout or math.inf)
    process = _start(command, **options)
    running.add(process.pid)
    try:
        with _guarded(process.pid):
            while True:
                code = None
                with suppress(subprocess.TimeoutExpired):
                    code = process.wait(max(0, min(_POLL, deadline - time.monotonic())))
                if code != 0 and (watched and not watched.is_on() or _dask_gave_up()):
                    raise Abandoned
                if code in _SIGNALLED and "SLURM_JOB_ID" in os.environ:
                    time.sleep(
                        _GRACE
                    )  # if the job is being ended, this process must not report a failure first
                if code is not None:
                    return code
                if timeout and time.monotonic() >= deadline:
                    raise subprocess.TimeoutExpired(command, timeout)
    finally:
        kill_tree(process.pid)
        process.wait()
        running.discard(process.pid)


def _start(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a program as the leader of a process group, which can be killed as one."""
    deadline = time.monotonic() + 2
    while True:
        try:
            return subprocess.Popen(command, start_new_session=True, **options)
        except OSError as error:  # a fresh copy is "busy" for as long as another thread's fork holds it open
            if error.errno != errno.ETXTBSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


@contextmanager
def _guarded(group: int) -> Iterator[None]:
    """A shell waits on a pipe, which closes even if this process is killed, and then kills the `group`."""
    if not os.path.exists("/bin/sh"):
        yield
        return
    script = ["/bin/sh", "-c", f"read line || kill -s KILL -- -{group}"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        script, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ) as guard:
        try:
            yield
        finally:
            guard.kill()


def _dask_gave_up() -> bool:
    """Dask cannot stop a task whose future is cancelled, or whose client is gone. It only marks it."""
    with suppress(KeyError, ValueError, AttributeError):
        worker = sys.modules["distributed"].get_worker()
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    return False
