"""The one optimization loop. It says what to do next, and is told what came of it.

A front drives it, and decides who does the work::

    while not loop.over:
        if count := loop.due():
            loop.begin_round(count)
        loop.run_searches()             # or hand each loop.next_search() to a worker
        while point := loop.next_point():
            loop.started(point)
            loop.finished(point, evaluate(fun, point.x))
    loop.conclude()
"""

from __future__ import annotations

import logging
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from pySOT.optimization_problems import OptimizationProblem

from .._typing import Array
from ..methods.base import Method, Plan, Task
from ..problem.appraiser import Appraiser
from ..problem.outcome import Outcome
from ..results.result import Result
from ..storage.archive import Point
from ..storage.events import Ask, Event, Finished, Labelled, Requeue
from .history import History
from .options import RunOptions
from .outages import Outages
from .rounds import Rounds
from .settings import Settings, mopls
from .startup import posed
from .stopping import Stopping
from .warm_start import warm_start

logger = logging.getLogger("pysot_mopls")


def fresh_seed() -> int:
    """A seed that JSON holds exactly."""
    return secrets.randbits(53)


def _unchanged(X: Array) -> Array:
    return X


class Search(NamedTuple):
    """One of the tasks of a round that is being planned."""

    plan: Plan
    slot: int

    @property
    def task(self) -> Task:
        """Call it, anywhere, for the search's result."""
        return self.plan.tasks[self.slot]


class Loop:
    """One sitting of a run. It holds the journal's lock until it is closed.

    Parameters
    ----------
    problem : OptimizationProblem
    options : RunOptions
    events : list of Event
        The run so far, unless its journal has more.
    draw_seed : callable
        Gives the seed of a new run whose options have none.
    method_for : callable
        Makes the method that proposes the rounds.
    """

    def __init__(
        self,
        problem: OptimizationProblem,
        options: RunOptions,
        events: Sequence[Event] = (),
        draw_seed: Callable[[], int] = fresh_seed,
        method_for: Callable[[Settings], Method] = mopls,
    ) -> None:
        options, given = posed(problem, options)
        settings = Settings.of(given.space, options)
        self._warm = warm_start(given, options)
        self.problem, self._method_for = problem, method_for
        self.history = History(given, method_for(settings))
        self.closed = False
        with self.closing_on_error():
            self.history.open(options, events, draw_seed)
        self.archive = self.history.archive
        again = [p.id for p in self.archive.failed() if p.round is not None]
        if options.retry_failed and again:
            self.history.record(Requeue(again))
        self.rounds = Rounds(self.history, settings, getattr(problem, "as_written", _unchanged))
        self.rounds.bar()
        self.outages = Outages(self.archive)
        self.stopping = Stopping(self.rounds, self.outages)
        self._attempts: Counter[int] = Counter()
        #: The points that are with a worker, by id.
        self.out: dict[int, Point] = {}
        self._labels = replace(self.archive.labels)
        self._plans: list[Plan] = []
        self._searches: deque[Search] = deque()  # those that wait for a worker
        self._n_searching, self._warned = 0, False

    @property
    def options(self) -> RunOptions:
        """The options as they are now."""
        return self.rounds.settings.options

    def change(self, **options: Any) -> None:
        """Change the budget, the size of a round or `asynchronous`, also while the run is going on."""
        changed, settings = replace(self.options, **options), self.rounds.settings
        self.rounds.settings = replace(
            settings, options=changed, batch_size=changed.batch_size or settings.batch_size
        )

    def result(self) -> Result:
        """The evaluations so far."""
        return Result(self.archive)

    # Rounds

    def start(self) -> None:
        """Step 1: take in the earlier data, and propose the design unless the run has had one."""
        with self.closing_on_error():
            self.rounds.start(self._warm)
        self._labels = replace(self.archive.labels)

    def due(self) -> int:
        """The size of the round that should begin now; zero while there is other work, or it must wait."""
        if self._searches or self.next_point() or self.outages.probe() or self.rounds.exhausted:
            return 0
        if self._room() <= 0:
            return 0
        if self.options.asynchronous:
            return 1
        size = self.rounds.settings.batch_size
        return 0 if self.out or self._plans else max(size, -(-self.rounds.missing // size) * size)

    def begin_round(self, count: int) -> None:
        """Step 2: begin a round of `count` points, or of as many as the budget has room for."""
        if (count := min(count, self._room())) <= 0:
            return
        if self.rounds.missing or len(self.archive.points) >= self.archive.space.size:
            self.rounds.top_up(count)
        else:
            plan = self.rounds.plan(count, self._plans)
            self._plans.append(plan)
            self._searches.extend(Search(plan, slot) for slot in range(len(plan.tasks)))
            self._commit_if_done(plan)

    def _commit_if_done(self, plan: Plan) -> None:
        if len(plan.results) == len(plan.tasks) and not self.closed:
            self._plans.remove(plan)
            self.rounds.commit(plan)

    def _room(self) -> int:
        return self.options.max_evals - self.archive.n_proposed - sum(plan.size for plan in self._plans)

    # Searches

    def next_search(self) -> Search | None:
        """A search that waits for a worker."""
        return self._searches[0] if self._searches else None

    def search_started(self, search: Search) -> None:
        """A worker has taken `search`."""
        self._searches.remove(search)
        self._n_searching += 1

    def search_finished(self, search: Search, result: Any) -> None:
        """Take in its `result`. A search without one, lost or failed, is done here."""
        self._n_searching -= 1
        search.plan.results[search.slot] = search.task() if result is None else result
        self._commit_if_done(search.plan)

    def run_searches(self) -> None:
        """Do the searches that wait, on this thread."""
        while not self.stopping.abandon and (search := self.next_search()):
            self.search_started(search)
            self.search_finished(search, None)

    # Evaluations

    def next_point(self) -> Point | None:
        """A point that waits for a worker, if the budget allows another.

        While an outage is suspected, only a point that once worked, and only once nothing else is out.
        """
        if probe := self.outages.probe():
            return None if self.out else probe
        if self.archive.n_finished + len(self.out) >= self.options.max_evals:
            return None
        return next((p for p in self.archive.unfinished.values() if p.id not in self.out), None)

    def started(self, point: Point) -> None:
        """A worker has taken `point`."""
        self.out[point.id] = point
        self.outages.started(point)

    def returned(self, point: Point) -> None:
        """`point` has come back without a verdict, and waits again."""
        self.out.pop(point.id, None)

    def appraise(self, x: Array, outcome: Outcome) -> Outcome:
        """`outcome` with the values of what it has returned."""
        return Appraiser(self.archive.goals, self.archive.names, self._labels, self.options.objectives)(
            x, outcome
        )

    def finished(self, point: Point, outcome: Outcome) -> bool:
        """Take in what came of `point`. Returns whether that was recorded as its result."""
        self.returned(point)
        if outcome.fatal:
            raise RuntimeError(outcome.cause)
        outcome = self.appraise(point.x, outcome)
        failed = outcome.values is None
        if point.outcome:
            self.outages.finished(point, failed, probe=True)
            return False
        if failed and outcome.outputs is None and self.stopping.abandon:  # probably hit by the same signal
            return False
        if failed and self._attempts[point.id] < self.options.retries:
            self._attempts[point.id] += 1
            return False
        self.record(Finished(point.id, outcome))
        cause = self.archive.cause(point)
        self.outages.finished(point, cause is not None, probe=False)
        if cause is not None:
            level, self._warned = logging.INFO if self._warned else logging.WARNING, True
            logger.log(level, "Point %d failed at %s: %s", point.id, point.x.tolist(), cause)
        elif self.history.excused:  # the set-up has been mended
            self.history.record(Requeue(sorted(self.history.excused)))
        self._call_back()
        return True

    def record(self, *events: Event) -> None:
        """Record `events`, after any labels that `appraise` has learned."""
        labels = [] if self._labels == self.archive.labels else [Labelled(**vars(self._labels))]
        self.history.record(*labels, *events)

    def hand_out(self, count: int | None) -> list[Point]:
        """Up to `count` points that nobody has been asked to evaluate; by default those of one round."""
        waiting = len(self._unasked())
        left = self.options.max_evals - self.archive.n_proposed + waiting
        count = max(0, min(count or waiting or self.rounds.settings.batch_size, left))
        self.begin_round(count - waiting)
        self.run_searches()
        if points := self._unasked()[:count]:
            self.history.record(Ask([point.id for point in points]))
        return points

    def _unasked(self) -> list[Point]:
        return [point for point in self.archive.unfinished.values() if not point.asked]

    def _call_back(self) -> None:
        if self.options.callback and not self.stopping.error:
            with self.ending_on_error():
                try:
                    if self.options.callback(self.result()):
                        self.stopping.stop("callback")
                except StopIteration:
                    self.stopping.stop("callback")

    # The end

    @property
    def busy(self) -> bool:
        """Whether a worker has something."""
        return bool(self.out or self._n_searching)

    @property
    def over(self) -> bool:
        """Whether nothing more may start, and nothing is left to wait for."""
        return self.stopping.holds() and (self.stopping.abandon or not self.busy)

    def conclude(self) -> None:
        """Record why the run has ended, or raise the error that has ended it; and close."""
        try:
            self.stopping.conclude()
        finally:
            self.close()

    def close(self) -> None:
        """Release the journal."""
        self.history.close()
        self.closed = True

    @property
    def lasting_options(self) -> RunOptions:
        """The options, less those that are in the history by now."""
        return replace(self.options, seed=None, extra_points=None, extra_vals=None, retry_failed=False)

    def reopened(self) -> Loop:
        """The next sitting of this run."""
        self.close()
        return Loop(self.problem, self.lasting_options, self.history.events, method_for=self._method_for)

    @contextmanager
    def ending_on_error(self) -> Iterator[None]:
        """An error in this block ends the run, but only after the evaluations that are under way."""
        try:
            yield
        except Exception as error:
            self.stopping.fail(error)

    @contextmanager
    def closing_on_error(self) -> Iterator[None]:
        """An error in this block gets out, and leaves the journal free."""
        try:
            yield
        except BaseException:
            self.close()
            raise
