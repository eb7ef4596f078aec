"""The one optimization loop: POAP asks for an action, and reports what became of it."""

from __future__ import annotations

import logging
import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dill
import numpy as np
from numpy.typing import ArrayLike
from poap.strategy import EvalRecord, Proposal
from pySOT.experimental_design import ExperimentalDesign
from pySOT.optimization_problems import OptimizationProblem
from pySOT.strategy import SurrogateBaseStrategy
from pySOT.surrogate import Surrogate

from .. import _checks
from .._typing import Array
from ..archive import Point
from ..auxiliary_problems import AuxiliaryProblem
from ..journal import Event
from ..names import Names
from ..outcome import Outcome
from ..result import Result
from . import records
from .dispatch import Dispatch
from .rounds import Plan
from .startup import open_run

logger = logging.getLogger("pysot_mopls")

_CHECKPOINT_VERSION = 1
_PATIENCE = (10, 32)  # least and most failures, without any success, after which a run gives up


class EvaluationError(RuntimeError):
    """Every evaluation failed. The message holds the first cause and its traceback."""


class MOPLSStrategy(SurrogateBaseStrategy):
    """Multi-objective population-based parallel local surrogate-assisted search.

    Parameters
    ----------
    max_evals : int
        The budget E_T: finished evaluations, failed ones included.
    opt_prob : OptimizationProblem or pymoo Problem
        Its ``eval`` returns the objectives, then the constraints.
    exp_design : ExperimentalDesign, optional
        By default a Latin hypercube of 2d + 2 points, less one for each earlier point with values.
    surrogate : Surrogate, optional
        A `MultiSurrogate`, or a single-objective one to be copied per objective. By default the preset's.
    asynchronous : bool
        Whether a free worker gets a new point at once, instead of waiting for its round to end.
    batch_size : int, optional
        The paper's N, points per round; by default `ncenters`, or 4.
    extra_points, extra_vals : array_like, optional
        Earlier data, which do not count against the budget. Points without values are evaluated first.
    use_restarts : bool
        Accepted for pySOT scripts, and without effect: the tabu list keeps the search from settling.
    preset : {"tuned", "paper"}
    seed : int or numpy.random.Generator, optional
    ncenters : int, optional
        Centers per round, by default `batch_size`. Fewer take turns.
    search : AuxiliaryProblem, optional
        Replaces the preset's search.
    int_var, log_var, cat_var : list of int, optional
        Indices of the integer, logarithmic and categorical variables; by default the problem's.
    n_constraints : int, optional
        Values after the objectives, each feasible at or below zero; by default the problem's, or none.
    maximize : bool or list of bool, optional
    ref_point : array_like, optional
        Per objective, the worst value still of interest, or None.
    names : Names, optional
    journal : path, optional
        The file that records the run, and from which the same call resumes it.
    max_time : float, optional
        Seconds after which no evaluation starts.
    callback : callable, optional
        Gets the `Result` so far after each evaluation, and stops the run by returning True.
    n_init, r_init, prob_cand, prob_hv, c_thresh, c_tenure, num_cand, max_train : optional
        The paper's constants; see docs/algorithm.rst.

    Examples
    --------
    >>> from poap.controller import SerialController
    >>> from pysot_mopls.optimization_problems import ZDT1
    >>> problem = ZDT1(dim=3)
    >>> controller = SerialController(problem.eval)
    >>> controller.strategy = MOPLSStrategy(max_evals=20, opt_prob=problem, batch_size=4, seed=0)
    >>> record = controller.run()
    >>> controller.strategy.result().fX.shape
    (20, 2)
    """

    def __init__(
        self,
        max_evals: int,
        opt_prob: OptimizationProblem,
        exp_design: ExperimentalDesign | None = None,
        surrogate: Surrogate | None = None,
        asynchronous: bool = False,
        batch_size: int | None = None,
        extra_points: ArrayLike | None = None,
        extra_vals: ArrayLike | None = None,
        use_restarts: bool = True,
        *,
        preset: str = "tuned",
        seed: int | np.random.Generator | None = None,
        ncenters: int | None = None,
        search: AuxiliaryProblem | None = None,
        int_var: ArrayLike | None = None,
        log_var: ArrayLike | None = None,
        cat_var: ArrayLike | None = None,
        n_constraints: int | None = None,
        maximize: bool | Sequence[bool] | None = None,
        ref_point: ArrayLike | None = None,
        names: Names | None = None,
        journal: str | os.PathLike[str] | None = None,
        max_time: float | None = None,
        callback: Callable[[Result], Any] | None = None,
        n_init: int | None = None,
        r_init: float | None = None,
        prob_cand: float | None = None,
        prob_hv: float | None = None,
        c_thresh: int | None = None,
        c_tenure: int | None = None,
        num_cand: int | None = None,
        max_train: int | None = None,
    ) -> None:
        # The base class's __init__ is not called: it holds one objective, and refuses equal bounds.
        self._open({name: value for name, value in locals().items() if name != "self"}, [])

    def _open(self, options: dict[str, Any], events: list[Event]) -> None:
        self.asynchronous = _checks.flag("asynchronous", options["asynchronous"])
        self._max_time = (
            None if options["max_time"] is None else _checks.positive("max_time", options["max_time"])
        )
        self._callback = options["callback"]
        if self._callback is not None and not callable(self._callback):
            raise TypeError(f"callback must be a function of the result so far, got {self._callback!r}")
        self._rounds = open_run(options, events)
        self._history, self._archive = self._rounds.history, self._rounds.archive
        self._options = options | {
            "seed": None,
            "extra_points": None,
            "extra_vals": None,
        }  # now in the history

        self.opt_prob, self.exp_design = options["opt_prob"], options["exp_design"]
        self.extra_points, self.extra_vals = options["extra_points"], options["extra_vals"]
        self.surrogate = options["surrogate"] or self._rounds.settings.surrogate
        self.batch_size, self.use_restarts = self._rounds.settings.batch_size, options["use_restarts"]
        self.terminate = self.converged = False
        self.accepted_count = self.rejected_count = 0

        self._dispatch = Dispatch()
        self._queue = deque(self._archive.unfinished.values())  # points that wait for a worker
        self._out: dict[int, Point] = {}  # points that are with a worker
        self._plans: list[Plan] = []
        self._searches: deque[tuple[Plan, int]] = deque()  # searches that wait for a worker
        self._n_searching = 0
        self._records: dict[int, EvalRecord] = {}
        self._first_own = self._queue[0].id if self._queue else len(self._archive.points)
        self._started: float | None = None
        self._stop_reason: str | None = None
        self._abandon = self._warned = False
        self._error: BaseException | None = None

    # What pySOT scripts read

    @property
    def max_evals(self) -> int:
        """The budget. It may be changed while the run is going on."""
        return self._rounds.settings.max_evals

    @max_evals.setter
    def max_evals(self, value: int) -> None:
        self._options["max_evals"] = _checks.integer("max_evals", value)
        self._rounds.settings = replace(self._rounds.settings, max_evals=int(value))

    @property
    def X(self) -> Array:
        """The successful points in order of proposal."""
        return self._archive.table().X.copy()

    @property
    def fX(self) -> Array:
        """Their objectives, a column each."""
        return self.result().fX

    @property
    def Xpend(self) -> Array:
        """The points that are being evaluated."""
        return self._archive.stack(list(self._out.values()))

    @property
    def num_evals(self) -> int:
        """Finished evaluations, failed ones included."""
        return self._archive.n_finished

    @property
    def pending_evals(self) -> int:
        """Evaluations that are under way."""
        return len(self._out)

    @property
    def phase(self) -> int:
        """1 during the initial design, 2 afterwards."""
        return 1 if self._archive.n_proposed == self._history.n_initial else 2

    @property
    def fevals(self) -> list[EvalRecord]:
        """A record for each finished evaluation, those before a restart included."""
        for point in self._archive.points:
            if point.round is not None and point.outcome and point.id not in self._records:
                self._records[point.id] = records.rebuilt(point, self._archive)
        return [self._records[id] for id in sorted(self._records)]

    def result(self) -> Result:
        """The evaluations so far."""
        return Result(self._archive)

    # What POAP calls

    def propose_action(self) -> Proposal | None:
        """The next evaluation or search, the end of the run, or None to wait."""
        try:
            return self._next_action()
        except BaseException:
            self.close()
            raise

    def _next_action(self) -> Proposal | None:
        while True:
            if self._stopping():
                waiting = (self._out or self._n_searching) and not self._abandon
                return None if waiting else self._conclude()
            if self.num_evals + len(self._out) >= self.max_evals:
                return None
            if not self._dispatch.ready(bool(self._out or self._n_searching)):
                return None
            if self._queue:
                return self._offer_evaluation(self._queue.popleft())
            if self._searches and self._dispatch.next_worker_searches():
                return self._offer_search(*self._searches.popleft())
            try:
                if not self._advance():
                    return None
            except Exception as error:  # first collect the evaluations that are under way
                self._error = error

    def _advance(self) -> bool:
        """Do one step towards new points, if the run allows any now."""
        searched = [plan for plan in self._plans if len(plan.shortlists) == len(plan.tasks)]
        if searched:
            self._plans.remove(searched[0])
            self._enqueue(partial(self._rounds.commit, searched[0]))
        elif self._searches:
            plan, slot = self._searches.popleft()
            plan.shortlists[slot] = plan.tasks[slot]()
        elif self._room() <= 0 or self._rounds.exhausted:
            return False
        elif self.asynchronous:
            self._begin_round(1)
        elif self._out or self._plans:
            return False
        else:
            self._begin_round(
                max(self.batch_size, -(-self._rounds.missing // self.batch_size) * self.batch_size)
            )
        return True

    def _room(self) -> int:
        return self.max_evals - self._archive.n_proposed - sum(len(plan.tasks) for plan in self._plans)

    def _begin_round(self, count: int) -> None:
        count = min(count, self._room())
        if self._rounds.missing or len(self._archive.points) >= self._archive.space.size:
            self._enqueue(partial(self._rounds.top_up, count))
        else:
            self._plans.append(self._rounds.plan(count, self._plans))
            self._searches.extend((self._plans[-1], slot) for slot in range(count))

    def _enqueue(self, propose: Callable[[], None]) -> None:
        before = len(self._archive.points)
        propose()
        self._queue.extend(self._archive.points[before:])

    def generate_evals(self, num_pts: int) -> None:
        """Queue up to `num_pts` new points as one round, searching on this thread."""
        if self._room() > 0:
            self._begin_round(num_pts)
        while self._searches or any(len(plan.shortlists) == len(plan.tasks) for plan in self._plans):
            self._advance()

    def _offer_evaluation(self, point: Point) -> Proposal:
        def on_reply(proposal: Proposal) -> None:
            if proposal.accepted:
                self.accepted_count += 1
                self._out[point.id] = point
                seen = Outcome(start=time.time(), worker=self._dispatch.accepted(proposal.record))
                # First in line, so that a checkpoint saved by an earlier callback holds this result.
                proposal.record.callbacks.insert(0, partial(self._on_evaluation, point, seen))
            else:
                self.rejected_count += 1
                self._queue.appendleft(point)
                self._dispatch.rejected()

        proposal = Proposal("eval", point.x.copy())
        proposal.add_callback(on_reply)
        return proposal

    def _offer_search(self, plan: Plan, slot: int) -> Proposal:
        def on_update(record: EvalRecord) -> None:
            if record.is_done:
                self._n_searching -= 1
                try:  # a search that a worker lost, or that raised there, is repeated here
                    plan.shortlists[slot] = record.value if record.is_completed else plan.tasks[slot]()
                except Exception as error:
                    self._error = error

        def on_reply(proposal: Proposal) -> None:
            if proposal.accepted:
                self._n_searching += 1
                self._dispatch.hide(proposal.record)
                proposal.record.add_callback(on_update)
            else:
                self._searches.appendleft((plan, slot))

        proposal = Proposal("eval", self._archive.points[plan.centers[slot]].x.copy(), plan.tasks[slot])
        proposal.add_callback(on_reply)
        return proposal

    def _on_evaluation(self, point: Point, seen: Outcome, record: EvalRecord) -> None:
        """Must not raise: POAP would take that for the evaluation's failure, or lose its other results."""
        if not record.is_done or self._out.pop(point.id, None) is None:
            return
        self._dispatch.finished()
        if getattr(record, "stop_reason", None):  # not the point's fault, so it stays to be evaluated
            self.stop(record.stop_reason, wait=record.stop_reason != "interrupted")
            return
        outcome = records.outcome_of(record)
        if outcome.values is None and self._abandon:  # probably hit by the same signal
            return
        outcome = replace(
            outcome, start=outcome.start or seen.start, end=outcome.end or time.time(), worker=seen.worker
        )
        self._finish(point, outcome)
        self._records[point.id] = record
        records.dress(record, point, self._archive)
        self._call_back()

    def _finish(self, point: Point, outcome: Outcome) -> None:
        known = {name: value for name, value in vars(outcome).items() if value is not None}
        self._history.record({"event": "result", "id": point.id} | known)
        cause = self._archive.cause(point)
        if cause is None:
            logger.info("%d %s @ %s", self.num_evals, outcome.values, point.x.tolist())
            return
        level, self._warned = logging.INFO if self._warned else logging.WARNING, True
        logger.log(level, "Evaluation failed at %s (result.failures lists all): %s", point.x.tolist(), cause)

    def _call_back(self) -> None:
        if self._callback is None:
            return
        try:
            if self._callback(self.result()):
                self.stop("callback")
        except StopIteration:
            self.stop("callback")
        except Exception as error:
            self._error, self._callback = error, None

    # What ask and tell calls, in the place of a controller and its workers

    def _hand_out(self, count: int | None) -> list[Point]:
        """Up to `count` points that nobody has been asked to evaluate; by default those of one round."""
        waiting = [point for point in self._queue if not point.asked]
        spent = self._archive.n_proposed - len(waiting)
        count = max(0, min(count or len(waiting) or self.batch_size, self.max_evals - spent))
        if count > len(waiting):
            self.generate_evals(count - len(waiting))
        points = [point for point in self._queue if not point.asked][:count]
        if points:
            self._history.record({"event": "ask", "ids": [point.id for point in points]})
        return points

    def _take_back(self, point: Point, outcome: Outcome) -> None:
        self._queue.remove(point)
        self._finish(point, outcome)
        if self.num_evals >= self.max_evals:
            self._history.record({"event": "stop", "reason": "max_evals"})

    # Stopping

    def stop(self, reason: str, *, wait: bool = True) -> None:
        """Start nothing more, and end the run with `reason`; with `wait`, once its workers are done."""
        if self._stop_reason is None or not wait:
            self._stop_reason = reason
        self._abandon = self._abandon or not wait

    def _stopping(self) -> bool:
        self._started = self._started or time.monotonic()
        if self._history.write_error:
            self.stop("journal_error")
        elif self.num_evals >= self.max_evals:
            self.stop("max_evals")
        elif self.terminate:
            self.stop("terminate")
        elif self._max_time and time.monotonic() - self._started >= self._max_time:
            self.stop("max_time")
        elif self._rounds.exhausted and not self._queue:
            self.stop("exhausted")
        patience = int(np.clip(2 * self._archive.space.n_free + 2, *_PATIENCE))
        self._error = self._error or self._all_failed(patience)
        return bool(self._stop_reason or self._error)

    def _all_failed(self, count: int) -> EvaluationError | None:
        """An error if the first `count` points since the start or restart failed, and none has succeeded."""
        points = self._archive.points[self._first_own : self._first_own + count]
        if not points or len(points) < count or not all(map(self._archive.cause, points)):
            return None
        if self._succeeded(since=self._first_own):
            return None
        trace = points[0].outcome.traceback if points[0].outcome else None
        return EvaluationError(
            f"the first {count} evaluations all failed. The first, at x = {points[0].x.tolist()}: "
            f"{self._archive.cause(points[0])}" + (f"\n\n{trace}" if trace else "")
        )

    def _succeeded(self, since: int) -> bool:
        ids = self._archive.table().ids
        return any(self._archive.points[id].round is not None for id in ids[ids >= since])

    def _conclude(self) -> Proposal:
        error = self._error
        if error is None and self._stop_reason in ("max_evals", "exhausted") and not self._succeeded(since=0):
            error = self._all_failed(len(self._archive.points) - self._first_own)
        if isinstance(error, EvaluationError):  # the set-up is to blame, not the points
            ids = [point.id for point in self._archive.failed() if point.id >= self._first_own]
            self._history.record({"event": "excuse", "ids": ids})
        if error:
            raise error
        if self._archive.stop_reason != self._stop_reason:
            self._history.record({"event": "stop", "reason": self._stop_reason})
        if self._history.write_error:
            self._archive.stop_reason = "journal_error"
            message = (
                f"the journal could not be written ({self._history.write_error}); save the result elsewhere"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        front = set(self._archive.table().ids[self.result().is_pareto].tolist())
        for id, record in self._records.items():
            records.dress(record, self._archive.points[id], self._archive, id in front)
        self.terminate = True
        self.close()
        return Proposal("terminate")

    def close(self) -> None:
        """Release the journal. Needed only if the controller's run ended with an exception of its own."""
        self._history.close()

    # Checkpoints hold the arguments and the events, not the objects made of them, and so outlast those.

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _CHECKPOINT_VERSION, "options": self._options, "events": self._history.events}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _CHECKPOINT_VERSION:
            raise ValueError(
                f"this checkpoint has format version {state['version']}; it needs a newer pysot_mopls"
            )
        self._open(state["options"], state["events"])

    def save(self, fname: str | os.PathLike[str]) -> None:
        """Write a checkpoint for pySOT's ``CheckpointController``, replacing the last one atomically."""
        partial_file = Path(f"{os.fspath(fname)}.partial")
        with partial_file.open("wb") as file:
            dill.dump(self, file)
            file.flush()
            os.fsync(file.fileno())
        partial_file.replace(fname)

    def resume(self) -> None:
        """Called by ``CheckpointController``. Loading has already queued the unfinished points again."""
