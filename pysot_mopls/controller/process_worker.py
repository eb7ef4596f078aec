"""A worker with a process of its own, which it can kill and replace."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

import cloudpickle
import psutil
from loky.backend.context import get_context
from poap.controller import ThreadController
from poap.strategy import EvalRecord

from .._typing import Array
from ..problem import checks
from ..problem.failures import FailureKind
from ..problem.outcome import Outcome, evaluate
from .process_tree import kill_tree
from .workers import ThreadWorker

_POLL = 0.5  # seconds between looks at whether the other side still lives
_starting = threading.Lock()  # a process must not inherit the pipe that is being set up for another


class WorkerDied(RuntimeError):
    """The worker's process ended, or could not load the function."""


class ProcessWorker(ThreadWorker):
    """Runs evaluations and searches in a fresh interpreter; `objective` may be a lambda or from a notebook.

    Parameters
    ----------
    controller : ThreadController
    objective : callable
    timeout : float, optional
        Seconds after which an evaluation is killed, with its child processes.
    """

    def __init__(
        self, controller: ThreadController, objective: Callable[[Array], Any], *, timeout: float | None = None
    ) -> None:
        super().__init__(controller, objective)
        self._timeout = None if timeout is None else checks.positive("timeout", timeout)
        try:
            self._pickled = cloudpickle.dumps(objective)
        except Exception as error:
            raise TypeError(f"fun must be picklable to run in another process: {error}") from error
        self._process: Any = None
        self._lock = threading.RLock()
        self._terminated = False
        self._current: EvalRecord | None = None

    def handle_eval(self, record: EvalRecord) -> None:
        self._current = record
        super().handle_eval(record)

    def _evaluate(self, x: Array, id: int | None) -> Outcome:
        self._ensure_process()
        start = time.time()
        try:
            return self._ask((x, id), self._timeout)
        except (TimeoutError, WorkerDied) as error:
            kind = FailureKind.TIMEOUT if isinstance(error, TimeoutError) else FailureKind.LOST
            return Outcome(failure=kind, cause=str(error), start=start, end=time.time())

    def _search(self, task: Callable[[], Any]) -> Any:
        self._ensure_process()
        return self._ask(task, None)

    def _ensure_process(self) -> None:
        with self._lock:
            if self._terminated:
                raise KeyboardInterrupt
            if self._process is not None and self._process.is_alive():
                return
            self._discard_process()
            context = get_context("loky")  # spawns, but does not run the user's script again
            with _starting:
                self._pipe, far_end = context.Pipe()
                process = context.Process(target=_serve, args=(far_end, os.getpid()))
                process.start()
                far_end.close()
            self._process = process
        problem = self._ask(self._pickled, None)
        if problem:
            self._discard_process()
            raise WorkerDied(f"the worker process could not load the function: {problem}")

    def _ask(self, request: Any, timeout: float | None) -> Any:
        process, message = self._process, cloudpickle.dumps(request)
        deadline = time.monotonic() + (timeout or float("inf"))
        with suppress(EOFError, OSError):
            self._pipe.send_bytes(message)
            while process is self._process and (left := deadline - time.monotonic()) > 0:
                alive = process.is_alive()
                if wait([self._pipe], min(left, _POLL) if alive else 0):
                    return cloudpickle.loads(self._pipe.recv_bytes())
                if not alive:
                    break
        late = time.monotonic() >= deadline
        if not late and process is not None:
            process.join(_POLL)  # its pipe closes a moment before its exit code is known
        self._discard_process()
        if late:
            raise TimeoutError(f"timeout: killed after {timeout:g} s")
        raise WorkerDied(f"the worker process died with exit code {getattr(process, 'exitcode', None)}")

    def _discard_process(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is not None:
                kill_tree(process.pid)
                process.join()

    def kill(self, record: EvalRecord) -> None:
        """Kill the evaluation of `record` if it is running; it then counts as failed."""
        if record is self._current and not hasattr(record, "outcome"):
            self._discard_process()

    def terminate(self) -> None:
        with self._lock:
            self._terminated = True
            self._discard_process()
        super().terminate()


def _serve(pipe: Connection, parent: int) -> None:
    """The worker process: load the function, then answer each point and each search."""
    if hasattr(os, "setsid"):
        os.setsid()  # Ctrl-C reaches only the controller, and this group can be killed as one
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    try:
        try:
            objective = cloudpickle.loads(cloudpickle.loads(pipe.recv_bytes()))
            reply: Any = None
        except Exception as error:
            reply = Outcome.of_error(error).cause
        while True:
            pipe.send_bytes(cloudpickle.dumps(reply))
            reply = _answer(objective, pipe.recv_bytes())
            for stream in (sys.stdout, sys.stderr):  # the process ends by being killed
                with suppress(AttributeError, ValueError, OSError):
                    stream.flush()
    except (EOFError, OSError):
        _die()


def _answer(objective: Callable[[Array], Any], message: bytes) -> Any:
    try:
        request = cloudpickle.loads(message)
        return request() if callable(request) else evaluate(objective, *request)
    except Exception:
        return None  # a search; the controller repeats it, and so gets the error with its traceback


def _die_with(parent: int) -> None:
    """Leave no simulation behind if the controller is killed."""
    with suppress(psutil.Error):
        controller = psutil.Process(parent)
        while controller.is_running() and controller.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL)
    _die()


def _die() -> None:
    kill_tree(os.getpid())
    os._exit(1)
