"""POAP's protocol on top of the loop, through the hooks that pySOT's strategies have.

POAP asks for an action, accepts or rejects it, and reports on its record. pySOT's base class routes the
reports to ``on_initial_*`` for the design and ``on_adapt_*`` afterwards. A subclass may override any of them.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial, wraps
from typing import Any

from poap.strategy import EvalRecord, Proposal
from pySOT.strategy import SurrogateBaseStrategy

from .._typing import Array
from ..algorithm.loop import Loop, Search
from ..algorithm.options import Wanted
from ..algorithm.stopping import EvaluationError
from ..optimization_problems.adapters import Adapter
from ..problem import checks
from ..problem.outcome import Outcome
from ..results.convergence import warn_if_stuck
from ..storage.archive import Point
from . import records
from .dispatch import Dispatch, calling_controller

logger = logging.getLogger("pysot_mopls")


def _takes_subject(hook: Callable[..., None]) -> Callable[..., None]:
    """The second release called the argument of such a `hook` ``subject``. Its signature stays pySOT's."""

    @wraps(hook)
    def accepting(*arguments: Any, **named: Any) -> None:
        subject = [named.pop("subject")] if "subject" in named else []
        hook(*arguments, *subject, **named)

    return accepting


class LoopStrategy(SurrogateBaseStrategy):
    """The part of `MOPLSStrategy` that POAP talks to."""

    def _adapt(self, problem: Any, loop: Loop, warn_if_idle: bool) -> None:
        """Stands for the base class's ``__init__``, which holds one objective and refuses equal bounds."""
        self._problem, self._loop, self._warn_if_idle = problem, loop, warn_if_idle
        self._dispatch = Dispatch(None)
        self._records: dict[int, EvalRecord] = {}  # of the finished points, by id
        self._running: dict[EvalRecord, tuple[int, Outcome]] = {}  # each one's id, start and worker
        self.batch_queue: list[Array] = []
        self.terminate = self.converged = False
        self.proposal_counter = self.accepted_count = self.rejected_count = self.ev_last = 0
        self.ev_next = 1

    def propose_action(self) -> Proposal | None:
        """The next evaluation or search, the end of the run, or None to wait."""
        if self._loop.closed and not self.terminate:
            self._loop = self._loop.reopened()
        if self._dispatch.controller is None or self._loop.closed:
            self._meet_controller()
        with self._loop.closing_on_error():
            return self.propose_terminate() if self._loop.closed else self._next_action(self._loop)

    def _next_action(self, loop: Loop) -> Proposal | None:
        while True:
            self.check_termination()
            if self.terminate and not loop.stopping.holds():
                loop.stopping.stop("terminate")
            if loop.stopping.holds():
                return self._conclude() if loop.over else None
            if not self._dispatch.ready(loop.busy):
                return None
            with loop.ending_on_error():
                self._adopt_queue()
                if point := loop.next_point():
                    return self.init_proposal() if self._is_initial(point) else self.adapt_proposal()
                search = loop.next_search()
                if search and self._dispatch.next_worker_searches(self):
                    return self._search_proposal(search)
                if search:
                    loop.run_searches()
                elif not self._new_round(loop):
                    return None

    def _new_round(self, loop: Loop) -> bool:
        """Whether one was due, and something has come of it."""
        if not (count := loop.due()):
            return False
        if self._warn_if_idle and not loop.options.asynchronous:
            self._dispatch.warn_if_idle(loop.rounds.settings.batch_size)
        self.generate_evals(count)
        self._adopt_queue()
        return not loop.due() or loop.stopping.holds()

    def _is_initial(self, point: Point) -> bool:
        archive = self._loop.archive
        return point.id < len(archive.points) - archive.n_proposed + self._loop.history.n_initial

    def _adopt_queue(self) -> None:
        if self.batch_queue:
            self._loop.rounds.adopt(checks.rows("batch_queue", self.batch_queue, self._loop.problem.dim))
            self.batch_queue.clear()

    # Hooks for proposing

    def check_input(self) -> None:
        """Called after the arguments have been checked."""

    def sample_initial(self) -> None:
        """Take in the earlier data, and propose the design."""
        self._loop.start()

    def check_termination(self) -> None:
        """Called before each action. Set ``terminate`` to end the run."""

    def generate_evals(self, num_pts: int) -> None:
        """Begin a round of up to `num_pts` points. An override may append its own to ``batch_queue``."""
        self._loop.begin_round(num_pts)
        if not self._dispatch.next_worker_searches(self):
            self._loop.run_searches()

    def make_proposal(self, x: Array) -> Proposal:
        """The proposal to evaluate `x`."""
        self.proposal_counter += 1
        return Proposal("eval", self._argument(x))

    def _argument(self, x: Array) -> Array:
        """A pymoo problem's points are as its own ``evaluate`` takes them."""
        problem = self._loop.problem
        adapted = isinstance(problem, Adapter) and problem is not self._problem
        return problem.argument(x) if adapted else x.copy()

    def init_proposal(self) -> Proposal | None:
        """Propose the next point of the design."""
        return self._point_proposal(self.on_initial_proposal, self.on_initial_update)

    def adapt_proposal(self) -> Proposal | None:
        """Propose the next point of a round."""
        return self._point_proposal(self.on_adapt_proposal, self.on_adapt_update)

    def _point_proposal(
        self, on_proposal: Callable[..., None], on_update: Callable[..., None]
    ) -> Proposal | None:
        point = self._loop.next_point()
        if point is None:
            return None

        def on_reply(proposal: Proposal) -> None:
            if proposal.accepted:
                record = proposal.record
                self.accepted_count += 1
                self._loop.started(point)
                record.ev_id, record.point_id = self.get_ev(), point.id
                self._running[record] = (
                    point.id,
                    Outcome(start=time.time(), worker=self._dispatch.accepted(record)),
                )
                # First in line, so that a checkpoint saved by an earlier callback holds this result.
                record.callbacks.insert(0, partial(self._on_record, on_update, point))
            else:
                self.rejected_count += 1
                self._dispatch.rejected()
            with self._loop.ending_on_error():
                on_proposal(proposal)

        proposal = self.make_proposal(point.x.copy())
        proposal.add_callback(on_reply)
        return proposal

    def _search_proposal(self, search: Search) -> Proposal:
        loop = self._loop

        def on_update(record: EvalRecord) -> None:
            if record.is_done:
                with loop.ending_on_error():
                    loop.search_finished(search, record.value if record.is_completed else None)

        def on_reply(proposal: Proposal) -> None:
            if proposal.accepted:
                loop.search_started(search)
                self._dispatch.hide(proposal.record)
                proposal.record.add_callback(on_update)

        proposal = Proposal("eval", search.task.start, search.task)
        proposal.add_callback(on_reply)
        return proposal

    # Hooks for replies and results

    @_takes_subject
    def _nothing_to_add(self, proposal: Proposal) -> None:
        """The books have been kept by now."""

    on_initial_accepted = on_initial_rejected = on_adapt_accept = on_adapt_reject = _nothing_to_add

    @_takes_subject
    def remove_pending(self, x: Array) -> None:
        """Without effect: a point leaves ``Xpend`` when its result is taken in."""

    def _take_in(self, record: EvalRecord) -> None:
        """Record the result. From here on, a value that is not finite has made `record` a cancelled one."""
        if record not in self._running:
            return
        loop, (id, seen) = self._loop, self._running.pop(record)
        point = loop.archive.points[id]
        self._dispatch.finished()
        if loop.closed or id not in loop.out:  # it comes after the end of its sitting
            return records.make_comparable(record, loop)
        if reason := getattr(record, "stop_reason", None):  # not the point's fault
            loop.returned(point)
            return loop.stopping.stop(reason, wait=reason != "interrupted")
        outcome = records.outcome_of(record, self._dispatch.error())
        start, end = outcome.start or seen.start, outcome.end or time.time()
        self._dispatch.warn_if_moved()
        if not loop.finished(point, replace(outcome, start=start, end=end, worker=seen.worker)):
            return records.cancel(record)
        records.update(record, point, loop.archive)
        self._records[id] = record
        if record.is_completed:
            self.log_completion(record)

    on_initial_completed = on_initial_aborted = on_adapt_completed = on_adapt_aborted = _take_in

    def _on_record(self, on_update: Callable[[EvalRecord], None], point: Point, record: EvalRecord) -> None:
        """Must not raise: POAP would take that for the evaluation's failure, or lose its other results."""
        if record not in self._running:
            return
        if record.is_done:  # the function may have changed its argument
            record.params = (self._argument(point.x), *record.params[1:])
        with self._loop.ending_on_error():
            on_update(record)
        if record.is_done:
            with self._loop.ending_on_error():
                self._take_in(record)  # if no hook has

    def log_completion(self, record: EvalRecord) -> None:
        """Called after each successful evaluation."""
        logger.info("%d %s @ %s", self._loop.archive.n_finished, record.value, record.params[0])

    # The controller's own beginning and end

    def _meet_controller(self) -> None:
        controller = calling_controller()
        if controller is None or controller is self._dispatch.controller:
            return
        self._dispatch = Dispatch(controller)
        for record in controller.fevals:
            self._watch(record)
        controller.add_feval_callback(self._watch)
        controller.term_callbacks.insert(0, self._part_with_controller)  # others wait for their workers

    def _watch(self, record: EvalRecord) -> None:
        """The controller ends by comparing the values of all records, also those that are not ours."""
        if record.is_done:
            records.make_comparable(record, self._loop)
        else:
            record.add_callback(lambda record: records.make_comparable(record, self._loop))

    def _part_with_controller(self) -> None:
        """If the loop is still open, an error has ended the controller's run, or a wrapping strategy has."""
        loop, controller = self._loop, self._dispatch.controller
        if controller is None:
            return
        controller.remove_feval_callback(self._watch)
        controller.remove_term_callback(self._part_with_controller)
        failed, self._dispatch = self._dispatch.error(), Dispatch(None)
        if not loop.closed and not failed and not loop.stopping.error:
            loop.stopping.stop("terminate")
            with suppress(EvaluationError):  # it would keep the controller from ending its workers
                loop.conclude()
        loop.close()

    def _conclude(self) -> Proposal:
        loop = self._loop
        loop.conclude()
        front = set()
        if loop.wanted is Wanted.FRONT:
            result = loop.result()
            front = set(result.ids[result.is_pareto].tolist())
            warn_if_stuck(result)
        for id, record in self._records.items():
            records.update(record, loop.archive.points[id], loop.archive, id in front)
        self.terminate = True
        return self.propose_terminate()
