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
import math
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pySOT.optimization_problems import OptimizationProblem

from .._typing import Array
from ..methods.base import Method, Plan, Task
from ..optimization_problems.abilities import ConvertsUnits, as_written
from ..problem import checks, windows
from ..problem.failures import FailureKind, brief
from ..problem.outcome import Outcome
from ..results.result import Result
from ..storage.archive import Archive, Point
from ..storage.events import Ask, Event, Fingerprint, Finished, Requeue
from .history import History
from .model_changes import fingerprint_of
from .options import RunOptions, Wanted
from .outages import Outages
from .rounds import Rounds
from .scoring import Scoring
from .settings import Settings, mopls
from .startup import posed
from .stopping import Stopping, TooManyObjectives
from .warm_start import warm_start

logger = logging.getLogger("pysot_mopls")

_AGREEING = 2  # stored results that fix the number of values for a resumed run; one alone may be faulty


def fresh_seed() -> int:
    """A seed that JSON holds exactly."""
    return secrets.randbits(53)


def _check_scale(given: Archive, is_new: bool) -> None:
    """Without a first guess the bounds are the only scale. A resumed run has had its hint."""
    space = given.space
    if given.calibration.x0 is None and (is_new or space.unbounded.any()):
        windows.check_scale(space, given.names.completed(variables=space.dim).variables)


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
    wanted : Wanted
    fingerprint_of : callable
        Takes the problem and the journal's path.
    """

    def __init__(
        self,
        problem: OptimizationProblem,
        options: RunOptions,
        events: Sequence[Event] = (),
        draw_seed: Callable[[], int] = fresh_seed,
        method_for: Callable[[Settings], Method] = mopls,
        wanted: Wanted = Wanted.FRONT,
        fingerprint_of: Callable[..., Fingerprint | None] = fingerprint_of,
    ) -> None:
        self.problem = problem
        self._method_for = method_for
        self.wanted = wanted
        self._given_objectives = options.objectives
        self.history = History(options.journal, events)
        self.closed = False
        with self.closing_on_error():
            options, given = posed(problem, options, self.history.stored_calibration(wanted), wanted)
            given.fingerprint = fingerprint_of(problem, options.journal)
            settings = Settings.of(given.space, options, self.history.remembered())
            if wanted is not Wanted.OUTPUTS:
                _check_scale(given, self.history.is_new)
            self.history.take_up(given, method_for(settings), wanted, options, draw_seed)
            self.archive = self.history.archive
            self._warm = warm_start(self.archive, options, self.history.objectives)
            self.history.begin_writing()
            again = [p.id for p in self.archive.failed() if p.round is not None]
            if options.retry_failed and again:
                self.history.record(Requeue(again))
            self.rounds = Rounds(self.history, settings, partial(as_written, problem))
            self.rounds.bar()
            self._share_units()
            if (
                self.history.is_unconverted
                and self.archive.succeeded()
                and isinstance(problem, ConvertsUnits)
            ):
                problem.expect_unconverted_results()
        self.outages = Outages(self.archive)
        self.stopping = Stopping(self.rounds, self.outages)
        self._attempts: Counter[int] = Counter()
        #: The points that are with a worker, by id.
        self.out: dict[int, Point] = {}
        self._scoring = Scoring(self.archive, self.history.objectives)
        self._counts_are_fixed = len(self.archive.succeeded()) >= _AGREEING
        self._plans: list[Plan] = []
        self._searches: deque[Search] = deque()  # those that wait for a worker
        self._n_searching = 0
        self._failure_level = logging.WARNING  # of the log, for the first failure alone

    @property
    def options(self) -> RunOptions:
        """The options as they are now."""
        return self.rounds.settings.options

    def change(self, **options: Any) -> None:
        """Change the budget, the size of a round or `asynchronous`, also while the run is going on."""
        changed = replace(self.options, **options)
        settings = self.rounds.settings
        self.rounds.settings = replace(
            settings, options=changed, batch_size=changed.batch_size or settings.batch_size
        )

    def result(self) -> Result:
        """The evaluations so far."""
        return Result(self.archive, self.history.score)

    # Rounds

    def start(self) -> None:
        """Step 1: take in the earlier data, and propose the design unless the run has had one."""
        with self.closing_on_error():
            self.rounds.start(self._warm)
        self._scoring = Scoring(self.archive, self.history.objectives)

    def due(self) -> int:
        """The size of the round that should begin now; zero while there is other work, or it must wait."""
        if self._searches or self.next_point() or self.outages.probe() or self.rounds.exhausted:
            return 0
        if self._room() <= 0:
            return 0
        if self.options.asynchronous:
            return 1
        size = self.rounds.settings.batch_size
        if self.out or self._plans:
            return 0
        return size * max(1, math.ceil(self.rounds.missing / size))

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

    def scored(self, x: Array, outcome: Outcome) -> Outcome:
        """`outcome` with the values of what it has returned."""
        return self._scoring.of_run(x, outcome)

    def finished(self, point: Point, outcome: Outcome) -> bool:
        """Take in what came of `point`. Returns whether that was recorded as its result."""
        self.returned(point)
        if outcome.failure == FailureKind.SHARED_FOLDER:
            raise RuntimeError(outcome.cause)
        outcome = self.scored(point.x, self._in_known_units(outcome))
        judged = self.archive.judged(outcome)
        if point.outcome:
            self.outages.finished(point, judged.failure is not None, probe=True)
            return False
        if refusal := self._scoring.mismatch or self.too_many_objectives(outcome):
            self.stopping.fail(refusal)
        elif judged.failure and self._tries_again(point, judged):
            return False
        result = Finished(point.id, judged if self._counts_are_fixed else outcome)
        self.history.record(*self._scoring.news(), result)
        if outcome.units:
            self._share_units()
        cause = self.archive.cause(point)
        self.outages.finished(point, cause is not None, probe=False)
        if cause is not None:
            self._note_failure(point, cause)
        elif self.history.excused:  # the set-up has been mended
            self.history.record(Requeue(sorted(self.history.excused)))
        self._call_back()
        return True

    def _share_units(self) -> None:
        if self.archive.units and isinstance(self.problem, ConvertsUnits):
            self.problem.expect_units(self.archive.units)

    def _in_known_units(self, outcome: Outcome) -> Outcome:
        """A failure for a result in other units than the run's, as from a process that had not seen those."""
        for name, unit in (outcome.units or {}).items():
            if not outcome.failure and (first := self.archive.units.get(name, unit)) != unit:
                cause = f"{name} is in {unit}, but was in {first} before; give its unit in names"
                return replace(outcome, returned=None).failed(FailureKind.UNUSABLE, cause)
        return outcome

    def too_many_objectives(self, outcome: Outcome) -> TooManyObjectives | None:
        """The error for a first result that has more values than a run takes."""
        count = len(outcome.values or []) - self.archive.goals.n_constraints
        if self.archive.width is not None or count <= checks.MAX_OBJECTIVES:
            return None
        cure = "; for a function that returns a series, give objectives" if outcome.outputs is None else ""
        return TooManyObjectives(
            f"a run may have at most {checks.MAX_OBJECTIVES} objectives, but a result has {count:,}{cure}"
        )

    def _tries_again(self, point: Point, failure: Outcome) -> bool:
        """Whether the point goes back into the queue, with no record of this `failure`."""
        if failure.outputs is None and self.stopping.abandon:  # probably hit by the same signal
            return True
        if self._attempts[point.id] >= self.options.retries:
            return False
        if self.outages.is_fault_of_score(failure, self._scoring):
            return False
        self._attempts[point.id] += 1
        return True

    def _note_failure(self, point: Point, cause: str) -> None:
        logger.log(self._failure_level, "Point %d failed at %s: %s", point.id, brief(point.x), cause)
        self._failure_level = logging.INFO
        if point.outcome:
            self.outages.check_score(point.outcome, self._scoring)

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
        lasting = replace(self.options, seed=None, extra_points=None, extra_vals=None, retry_failed=False)
        return replace(lasting, objectives=self._given_objectives)

    def reopened(self) -> Loop:
        """The next sitting of this run."""
        self.close()
        return Loop(
            self.problem,
            self.lasting_options,
            self.history.events,
            method_for=self._method_for,
            wanted=self.wanted,
        )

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
