"""When a run ends, and why."""

from __future__ import annotations

import logging
import time
import warnings

import numpy as np

from ..problem.failures import brief
from ..results.result import Result
from ..storage.events import Excuse, Requeue, Stop
from .outages import Outages
from .rounds import Rounds

logger = logging.getLogger("pysot_mopls")

_PATIENCE = (10, 32)  # least and most failures, without any success, after which a run gives up


class EvaluationError(RuntimeError):
    """Every evaluation failed. The message holds the first cause and its traceback."""


class TooManyObjectives(EvaluationError, ValueError):
    """The first result has more values than a run takes."""


class Stopping:
    """The rules that end one sitting of a run: the time from its start or restart until it stops."""

    def __init__(self, rounds: Rounds, outages: Outages) -> None:
        self._rounds = rounds
        self._history = rounds.history
        self._archive = rounds.archive
        self._outages = outages
        self._judged = -1  # the number of results when a stall was last looked for
        self._first_own = next(iter(self._archive.unfinished), len(self._archive.points))
        self._started: float | None = None
        self.reason: str | None = None
        #: What the run ends with, once the evaluations that are under way have been collected.
        self.error: BaseException | None = None
        #: Whether it ends without them.
        self.abandon = False

    def stop(self, reason: str, *, wait: bool = True) -> None:
        """Start nothing more, and end with `reason`; with `wait`, once the workers are done."""
        if self.reason is None or not wait:
            self.reason = reason
        self.abandon = self.abandon or not wait

    def fail(self, error: BaseException) -> None:
        """Start nothing more, and end by raising `error`."""
        self.error = self.error or error

    def holds(self) -> bool:
        """Whether nothing more may start."""
        options, archive = self._rounds.settings.options, self._archive
        self._started = self._started or time.monotonic()
        if self._history.write_error:
            self.stop("journal_error")
        elif self._outages.confirmed:
            self.stop("outage")
        elif archive.n_finished >= options.max_evals and not self._outages.probe():
            self.stop("max_evals")
        elif options.max_time and time.monotonic() - self._started >= options.max_time:
            self.stop("max_time")
        elif self._rounds.exhausted and not archive.unfinished and not self._outages.probe():
            self.stop("exhausted")
        elif options.stall and self._has_stalled(*options.stall):
            self.stop("stalled")
        nothing_to_probe_with = not self._outages.any_success and not self._succeeded()
        if nothing_to_probe_with and not self.error:
            self.error = self._all_failed(int(np.clip(2 * archive.space.n_free + 2, *_PATIENCE)))
        return bool(self.reason or self.error)

    def _has_stalled(self, evaluations: int, gain: float) -> bool:
        """Judged between rounds, or every N results if asynchronous. The design does not count."""
        archive, settings = self._archive, self._rounds.settings
        due = (
            not archive.n_finished % settings.batch_size
            if settings.options.asynchronous
            else not archive.unfinished
        )
        if (
            not due
            or archive.n_finished == self._judged
            or archive.n_finished < self._history.n_initial + evaluations
        ):
            return False
        self._judged = archive.n_finished
        recent = Result(archive).recent_gain(evaluations)
        return recent is not None and recent <= gain

    def conclude(self) -> None:
        """Record the end, or raise the error that is its cause."""
        error, archive = self.error, self._archive
        if error is None and self.reason in ("max_evals", "exhausted") and not self._succeeded():
            error = self._all_failed(len(archive.points) - self._first_own)
        if isinstance(error, EvaluationError):  # the set-up is to blame, not the points
            self._history.record(Excuse([p.id for p in archive.failed() if p.id >= self._first_own]))
        if self.reason == "outage" and self._outages.suspects:
            error = error or self._requeue_after_outage()
        if error:
            raise error
        if self.reason and archive.stop_reason != self.reason:
            self._history.record(Stop(self.reason))
        if cause := self._history.write_error:
            archive.stop_reason = "journal_error"
            message = f"the journal could not be written ({cause}); save the result elsewhere"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _requeue_after_outage(self) -> EvaluationError | None:
        """Queue the points that the outage has failed again.

        If nothing has worked since the restart, that is also an error.
        """
        cause = self._archive.cause(self._archive.points[list(self._outages.suspects)[-1]])
        if ids := self._outages.to_repeat():
            self._history.record(Requeue(ids))
            what = f"points that once worked now fail, so {len(ids)} evaluations are queued again"
        else:
            what = "objectives now fails on outputs that it once scored; a resumed run scores the new ones"
        message = f"an outage: {what}. The last: {cause}"
        if not self._outages.any_success:
            return EvaluationError(message)
        logger.error("The run stops because of %s", message)
        return None

    def _all_failed(self, count: int) -> EvaluationError | None:
        """An error if the first `count` points since the start or restart failed, and none has succeeded."""
        points = self._archive.points[self._first_own : self._first_own + count]
        if not points or len(points) < count or not all(map(self._archive.cause, points)):
            return None
        trace = points[0].outcome.traceback if points[0].outcome else None
        return EvaluationError(
            f"the first {count} evaluations all failed. The first, at x = {brief(points[0].x)}: "
            f"{self._archive.cause(points[0])}" + (f"\n\n{trace}" if trace else "")
        )

    def _succeeded(self) -> bool:
        ids = reversed(self._archive.succeeded())
        return any(self._archive.points[id].round is not None for id in ids)
