"""Recording the rounds that a method proposes.

A round is a group of points proposed together: the design, N searches of a synchronous run, or the one
search of a free worker in an asynchronous run. Its generators derive from the seed and the number of
points before it, so neither the order of finishing nor a restart can change it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from .._typing import Array
from ..experimental_design.designs import within_region
from ..methods.base import Plan, Purpose, RunView
from ..methods.new_points import NewPoints
from ..storage.events import Barred, Reason, Round
from .history import History
from .settings import Settings
from .warm_start import WarmStart, news


class Rounds:
    """Asks the method for rounds, and records them in the history. `RunView` explains `as_written`."""

    def __init__(self, history: History, settings: Settings, as_written: Callable[[Array], Array]) -> None:
        self.history, self.settings, self._as_written = history, settings, as_written
        self.archive, self.method = history.archive, history.method
        #: Whether no point is left that has not been proposed.
        self.exhausted = False

    @property
    def view(self) -> RunView:
        """The run as the method may see it."""
        return RunView(
            archive=self.archive,
            seed=self.history.seed,
            max_evals=self.settings.options.max_evals,
            batch_size=self.settings.batch_size,
            n_initial=self.history.n_initial,
            excused=self.history.excused,
            score=self.history.score,
            as_written=self._as_written,
        )

    def start(self, warm: WarmStart) -> None:
        """Step 1: take in the earlier data, and propose the first guess, the points to try and the design."""
        self.history.record(*news(warm, self.archive))
        self.bar()
        run, x0 = self.view, self.archive.calibration.x0
        new = NewPoints(run)
        new.extend(chain([] if x0 is None else [x0], warm.to_try))
        if self.archive.rounds:
            return self._record(new.points, Reason.GIVEN)
        design = self.method.design(run, room=run.max_evals - len(new.points))
        new.extend(within_region(design, self.archive.space, run.rng(Purpose.DESIGN, 0, 0)))
        self._record(new.points, Reason.DESIGN)

    def bar(self) -> None:
        """Note which points lie beyond the bounds or the known constraints, as those are now."""
        allowed = self.archive.space.allows(self.archive.stack(self.archive.points))
        barred = np.flatnonzero(~allowed).tolist()
        if set(barred) != self.archive.barred:
            self.history.record(Barred(barred))

    @property
    def missing(self) -> int:
        """Successful points that the method still needs before it can plan a round."""
        return self.method.missing(self.view)

    def top_up(self, count: int) -> None:
        """Propose `count` more points that need no model."""
        run = self.view
        rng = run.rng(Purpose.DESIGN, len(self.archive.points))
        new = NewPoints(run)
        points = new.extend(chain(self.method.top_up(run, count, rng), new.anywhere(count, rng)), count)
        if not points and self.archive.goals.noisy:
            points = self._repeats(count)
        self.exhausted = not points
        self._record(points, Reason.TOP_UP)

    def _repeats(self, count: int) -> list[Array]:
        """All that is left to do in a noisy space that is used up: its points again, in turn."""
        X = self.archive.table().X
        X = np.unique(X[self.archive.space.allows(X)], axis=0)
        return list(X[(self.archive.n_proposed + np.arange(count)) % len(X)]) if len(X) else []

    def plan(self, count: int, under_way: Sequence[Plan]) -> Plan:
        """Have the method review what has finished, and begin a round of `count` points."""
        for review in self.method.review(self.view):
            self.history.record(review)
        return self.method.plan(self.view, count, under_way)

    def commit(self, plan: Plan) -> None:
        """Record the round that the method makes of the results of a plan's tasks."""
        settled = self.method.settle(self.view, plan)
        self.exhausted = self.exhausted or settled.exhausted
        if settled.round is not None:
            self.history.record(settled.round)
        elif not self.exhausted:
            self.top_up(plan.size)

    def adopt(self, X: Array) -> None:
        """Propose the user's points `X`, each moved to the nearest valid one, but for those already seen."""
        self._record(NewPoints(self.view).extend(self.archive.space.nearest(X)), Reason.GIVEN)

    def _record(self, points: list[Array], reason: Reason) -> None:
        if points:
            self.history.record(Round(np.array(points), centers=None, method=self.method.name, reason=reason))
