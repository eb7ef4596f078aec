"""When to offer work to a POAP controller. A strategy is not told of workers, so it has to find out."""

from __future__ import annotations

import time
from typing import Any

from poap.controller import ThreadController
from poap.strategy import EvalRecord


class Dispatch:
    """Keeps a controller from spinning on proposals that it must reject for lack of a worker.

    A ``ThreadController`` gives itself away through the first record, and is simply asked from then on.
    Any other gets one pause after a rejection, in which it waits for news.
    """

    def __init__(self) -> None:
        self.controller: ThreadController | None = None
        self._rejected = False
        self._workers: dict[Any, int] = {}

    def accepted(self, record: EvalRecord) -> int | None:
        """Note that `record` went to a worker, and return that worker's number if it has one."""
        worker = getattr(record, "worker", None)
        if isinstance(getattr(worker, "controller", None), ThreadController):
            self.controller = record.worker.controller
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
        if self.controller is not None:
            return bool(self.controller.can_work())
        if rejected and not anything_out:
            time.sleep(0.01)  # no worker has joined yet, and not every controller survives a pause
        return not (rejected and anything_out)

    def next_worker_searches(self) -> bool:
        """Whether the worker that will get the next task can run a search."""
        return self.controller is not None and getattr(
            self.controller.workers.queue[0], "runs_searches", False
        )

    def hide(self, record: EvalRecord) -> None:
        """Keep a search from those who read the controller's records as evaluations."""
        if self.controller is not None and self.controller.fevals[-1] is record:
            self.controller.fevals.pop()
        record.callbacks.clear()
