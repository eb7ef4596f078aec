"""Workers for a POAP ``ThreadController``: on their own thread, or through an executor."""

from __future__ import annotations

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import nullcontext
from functools import partial
from typing import Any

import cloudpickle
from poap.controller import BaseWorkerThread, ThreadController
from poap.strategy import EvalRecord

from .._typing import Array
from ..problem.outcome import Outcome, evaluate

logger = logging.getLogger("pysot_mopls")
_SUBMISSIONS = 3  # of a task that an executor loses
_turn = threading.Lock()


class BackendError(RuntimeError):
    """A worker can run nothing any more, whatever the point."""

    reason = "backend_error"


class Outage(BackendError):
    """Its tasks are cancelled, or its cluster has gone."""

    reason = "outage"


class ThreadWorker(BaseWorkerThread):
    """Stands in for POAP's ``BasicWorkerThread``. It also runs searches, and keeps the cause of a failure.

    Parameters
    ----------
    controller : ThreadController
    objective : callable
        Takes a point, and returns its values.
    """

    runs_searches = True

    def __init__(self, controller: ThreadController, objective: Callable[[Array], Any]) -> None:
        super().__init__(controller)
        self.objective = objective

    def _evaluate(self, x: Array, id: int | None) -> Outcome:
        return evaluate(self.objective, x, id)

    def _search(self, task: Any) -> Any:
        with _turn if task.takes_turns else nullcontext():
            return task()

    def handle_eval(self, record: EvalRecord) -> None:
        """Run an evaluation ``(x,)`` or a search ``(center, task)``, and always report back."""
        x, *search = record.params
        value = None
        try:
            if search:
                value = self._search(*search)
            else:
                record.outcome = self._evaluate(x, getattr(record, "point_id", None))
                value = record.outcome.returned
        except KeyboardInterrupt:
            record.stop_reason = "interrupted"
        except BackendError as error:
            logger.error("The run stops: %s", error)
            record.stop_reason = error.reason
        except BaseException as error:
            record.outcome = Outcome.of_error(error)
        self.add_message(partial(self._report, record, value))

    def _report(self, record: EvalRecord, value: Any) -> None:
        """On the controller's thread, so that a result is taken in before this worker gets another task."""
        if value is None:
            record.cancel()
        else:
            record.complete(value)
        self.add_worker()


class ExecutorWorker(ThreadWorker):
    """Keeps one task at a time on a ``concurrent.futures.Executor``, which it does not shut down."""

    def __init__(
        self, controller: ThreadController, objective: Callable[[Array], Any], executor: Executor
    ) -> None:
        super().__init__(controller, objective)
        self._executor, self.runs_searches = executor, getattr(executor, "runs_searches", True)
        self._future: Future[Any] | None = None
        self._terminated = threading.Event()

    def _evaluate(self, x: Array, id: int | None) -> Outcome:
        return self._search(partial(evaluate, self.objective, x, id))

    def _search(self, task: Callable[[], Any]) -> Any:
        lost = None
        for _ in range(_SUBMISSIONS):
            if self._terminated.is_set():
                raise KeyboardInterrupt
            try:
                self._future = self._executor.submit(_Portable(task))
            except Exception as error:
                kind = BackendError if isinstance(error, RuntimeError) and not lost else Outage
                raise kind(f"the executor takes no more tasks: {error!r}") from error
            try:
                return self._awaited(self._future)
            except BrokenExecutor as error:  # it fails every task alike, so this one may be blameless
                raise BackendError(f"the executor broke: {error!r}") from error
            except (CancelledError, asyncio.CancelledError, OSError) as error:  # none comes from the function
                lost = error
        raise Outage(f"the executor keeps losing its tasks: {lost!r}")

    def _awaited(self, future: Future[Any]) -> Any:
        """A Dask client that has lost its scheduler closes, and leaves some futures waiting for ever."""
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(1):
            if getattr(getattr(self._executor, "_client", None), "status", None) == "closed":
                self._future = None
                raise Outage("the Dask client has closed")
        return future.result()

    def terminate(self) -> None:
        self._terminated.set()
        if self._future is not None:
            self._future.cancel()
        super().terminate()


class _Portable:
    """A task that any executor can pickle, lambdas included, and that is not pickled unless one does."""

    def __init__(self, task: Callable[[], Any]) -> None:
        self._task = task

    def __call__(self) -> Any:
        return self._task()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_call_pickled, cloudpickle.dumps(self._task))


def _call_pickled(task: bytes) -> Any:
    return cloudpickle.loads(task)()
