"""What a strategy has to find out about its controller, of which POAP tells it nothing."""

from __future__ import annotations

import inspect
import os
import sys
import time
import warnings
from contextlib import suppress
from typing import Any

from poap.controller import BasicWorkerThread, Controller, SimTeamController, ThreadController
from poap.strategy import EvalRecord

from ..problem.shared_folder import CHANGED_FOLDER


def calling_controller() -> Controller | None:
    """The controller that is asking for an action, through however many wrapping strategies.

    Only the call stack leads to it. Without it, a run that a wrapper ends could not release its journal.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code.co_varnames[:1] == ("self",) and isinstance(frame.f_locals.get("self"), Controller):
            return frame.f_locals["self"]
    return None


def _current_folder() -> str:
    with suppress(OSError):
        return os.getcwd()
    return ""


class Dispatch:
    """When to offer work to `controller`, which must not spin on proposals that it has to reject.

    A ``ThreadController`` is asked. Any other gets one pause after a rejection, in which it waits for news.
    """

    def __init__(self, controller: Controller | None) -> None:
        self.controller = controller
        self._earlier_error = sys.exception()
        self._rejected = self._warned = False
        self._folder: str | None = _current_folder()
        self._workers: dict[Any, int] = {}

    def error(self) -> BaseException | None:
        """The exception that is being handled, unless that began before the controller's run."""
        return None if sys.exception() is self._earlier_error else sys.exception()

    def accepted(self, record: EvalRecord) -> int | None:
        """Note that `record` went to a worker, and return that worker's number if it has one."""
        worker = getattr(record, "worker", None)
        return None if worker is None else self._workers.setdefault(worker, len(self._workers))

    def rejected(self) -> None:
        """Note that no worker was free."""
        self._rejected = True

    def finished(self) -> None:
        """Note that a worker has come free."""
        self._rejected = False

    def ready(self, anything_out: bool) -> bool:
        """Whether to propose work now. If not, something is sure to wake the controller."""
        rejected, self._rejected = self._rejected, False
        if isinstance(self.controller, ThreadController):
            return bool(self.controller.can_work())
        if rejected and not anything_out and not (self.controller and self.controller.can_work()):
            time.sleep(0.01)  # no worker has joined yet, and not every controller survives a pause
        return not (rejected and anything_out)

    def next_worker_searches(self, strategy: object) -> bool:
        """Whether the next task may be a search. A wrapper of `strategy` would take it for an evaluation."""
        controller = self.controller
        if not isinstance(controller, ThreadController) or controller.strategy is not strategy:
            return False
        return controller.can_work() and getattr(controller.workers.queue[0], "runs_searches", False)

    def hide(self, record: EvalRecord) -> None:
        """Keep a search from those who read the controller's records as evaluations."""
        if self.controller is not None and self.controller.fevals[-1] is record:
            self.controller.fevals.pop()
        record.callbacks.clear()

    def warn_if_moved(self) -> None:
        """POAP's own threads call the function unwatched, so a change of folder shows only afterwards."""
        threads = [worker for worker in self._workers if isinstance(worker, BasicWorkerThread)]
        if len(threads) > 1 and self._folder not in (None, _current_folder()):
            self._folder = None
            warnings.warn(CHANGED_FOLDER, stacklevel=2)

    def warn_if_idle(self, batch_size: int) -> None:
        """Between two rounds: say, once, that they are too small for the workers."""
        team = (
            self.controller.workers if isinstance(self.controller, SimTeamController) else len(self._workers)
        )
        if team > batch_size and not self._warned:
            self._warned = True
            warnings.warn(
                f"{team - batch_size} of {team} workers are idle: unlike pySOT's strategies, MOPLSStrategy "
                f"works in rounds by default, here of {batch_size} points. "
                f"Give batch_size={team} or asynchronous=True.",
                stacklevel=2,
            )
