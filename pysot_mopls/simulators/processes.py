"""Running a program so that neither it nor its children outlive their run."""

from __future__ import annotations

import errno
import math
import os
import select
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from ..controller.process_tree import GUARD_MARK, kill_tree

_SIGNALLED = (-15, -9, 143, 137)  # exit codes after SIGTERM and SIGKILL
_GRACE = 5  # seconds in which Slurm's signal reaches this process too
_POLL = 0.5  # seconds between looks at whether the run is still on

# Reads a program's process group from a pipe, and kills it when the pipe closes, as it does however this
# process ends. If that comes before the group was written, Linux can still find the program by its mark.
_GUARD = f"""
read groups || {{ sleep 1; groups=$(grep -ls "{GUARD_MARK}$1" /proc/*/environ | cut -d / -f 3); }}
read line
for group in $groups; do kill -s KILL -- "-$group"; done
"""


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
    with _program(command, running, **options) as process:
        while True:
            code = _exit_code(process, max(0, min(_POLL, deadline - time.monotonic())))
            if code != 0 and (watched and not watched.is_on() or _dask_gave_up()):
                raise Abandoned
            if code in _SIGNALLED and "SLURM_JOB_ID" in os.environ:
                time.sleep(_GRACE)  # if the job is being ended, this process must not report a failure first
            if code is not None:
                return code
            if timeout and time.monotonic() >= deadline:
                raise subprocess.TimeoutExpired(command, timeout)


def _exit_code(process: subprocess.Popen[bytes], seconds: float) -> int | None:
    """None if the process does not end within so many `seconds`.

    ``Popen.wait`` looks only every 50 ms, which slows a quick model. Linux can tell at once.
    """
    if hasattr(os, "pidfd_open"):
        with suppress(OSError), open(os.pidfd_open(process.pid), "rb", buffering=0) as handle:
            watcher = select.poll()
            watcher.register(handle, select.POLLIN)
            watcher.poll(1000 * seconds)
            return process.poll()
    with suppress(subprocess.TimeoutExpired):
        return process.wait(seconds)
    return None


@contextmanager
def _program(
    command: list[str], running: set[int], env: Mapping[str, str], **options: Any
) -> Iterator[subprocess.Popen[bytes]]:
    """A started program. Its guard is there before it starts, and stays until its children are dead too."""
    mark = uuid.uuid4().hex
    with _guard(mark) as tell:
        process = _start(command, env={**env, "MOPLS_GUARD": mark}, **options)
        try:
            tell(b"%d\n" % process.pid)
            running.add(process.pid)
            yield process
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
def _guard(mark: str) -> Iterator[Callable[[bytes], object]]:
    """A shell that runs `_GUARD`, and the function that writes to it."""
    if not os.path.exists("/bin/sh"):
        yield lambda line: None
        return
    script = ["/bin/sh", "-c", _GUARD, "guard", mark]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        script, bufsize=0, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ) as guard:
        try:
            assert guard.stdin
            yield guard.stdin.write
        finally:
            guard.kill()


def _dask_gave_up() -> bool:
    """Dask cannot stop a task whose future is cancelled, or whose client is gone. It only marks it."""
    with suppress(KeyError, ValueError, AttributeError):
        worker = sys.modules["distributed"].get_worker()
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    return False
