"""Steps 1 and 2 of the paper, apart from who evaluates what and when.

A round is a group of points proposed together: the design, N searches of a synchronous run, or the one
search of a free worker in an asynchronous run. Its generators derive from the seed and the number of
points before it, so neither the order of finishing nor a restart can change it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from .._typing import Array
from ..auxiliary_problems import AuxiliaryProblem, SearchData, Shortlist, candidates
from ..auxiliary_problems.scaling import Scale, scale_constraints
from ..experimental_design.designs import points_of
from ..experimental_design.latin_hypercube import sample
from ..numerics.blas import single_threaded
from ..problem import checks
from ..storage.archive import key
from ..storage.events import Known, Review, Round
from .centers import select_centers
from .history import History
from .memory import improves
from .settings import Settings
from .warm_start import WarmStart

_DESIGN, _SEARCH, _STAND_IN = range(3)  # purposes of generators


@dataclass(frozen=True)
class SearchTask:
    """One center's search, ready to run anywhere."""

    search: AuxiliaryProblem
    data: SearchData
    center: int
    radius: float
    seed: int

    def __call__(self) -> Shortlist:
        with single_threaded():
            return self.search.search(self.data, self.center, self.radius, np.random.default_rng(self.seed))


@dataclass(eq=False)
class Plan:
    """A round whose searches are under way."""

    centers: list[int]  # ids in the archive
    tasks: list[SearchTask]
    shortlists: dict[int, Shortlist] = field(default_factory=dict)


class Rounds:
    """Proposes the rounds of a run, and records them in its history."""

    def __init__(self, history: History, settings: Settings) -> None:
        self.history, self.settings = history, settings
        self.archive, self.space = history.archive, history.archive.space
        #: Whether no point is left that has not been proposed.
        self.exhausted = False

    def start(self, warm: WarmStart) -> None:
        """Step 1: take in the earlier data, and propose the points to try and the design."""
        known = [(x, values) for x, values in zip(warm.X, warm.values) if x not in self.archive]
        self.history.record(*(Known(x.tolist(), v.tolist()) for x, v in known))
        first: Iterable[Array] = [] if self.archive.rounds else self._design(len(warm.to_try))
        self._propose(self._new(chain(warm.to_try, first)))

    def _design(self, n_to_try: int) -> Array:
        design, rng = self.settings.options.exp_design, self.history.rng(_DESIGN)
        if design is None:
            count = self.settings.options.n_init or 2 * self.space.n_free + 2 - len(self.archive.points)
            return sample(self.space, max(0, min(count, self.settings.options.max_evals - n_to_try)), rng)
        return points_of(design, self.space, rng)

    @property
    def missing(self) -> int:
        """Successful points still needed before a surrogate with a linear tail can be fitted."""
        needed = self.space.n_free if self.settings.surrogate.embedded else self.space.dim
        return max(0, needed + 1 - len(self.archive.table().ids))

    def top_up(self, count: int) -> None:
        """Propose `count` more points that need no surrogate."""
        rng = self.history.rng(_DESIGN, len(self.archive.points))
        points = self._new(chain(sample(self.space, count, rng), self._anywhere(rng, count)), count)
        self.exhausted = not points
        self._propose(points)

    def plan(self, count: int, others: Sequence[Plan] = ()) -> Plan:
        """Step 2.1: choose `count` centers, avoiding those that `others` or unfinished points occupy."""
        self._review()
        ids, settings = self.archive.table().ids, self.settings
        with single_threaded():
            data = settings.search.prepare(self._data())
            radius = self.history.memory.radii(ids)
            d_thresh = 1 - data.progress
            outside = np.maximum(data.Y - data.ref, 0).sum(axis=1) if data.focused else 0
            Z, tabu = self.space.embed(data.U), self.history.memory.is_tabu(ids)
            pool = max(settings.ncenters, count if count > settings.batch_size else 0)
            ranked = select_centers(
                Z, data.Y, data.violation + outside, data.ref, radius, tabu, pool, d_thresh
            )

        busy = [p.center for p in self.archive.unfinished.values()] + [
            c for plan in others for c in plan.centers
        ]
        turns = [ranked[slot % pool] for slot in range(count + len(busy))]
        for row in np.searchsorted(ids, [id for id in busy if id is not None]):
            if row in turns:
                turns.remove(row)
        before = len(self.archive.points) + sum(len(plan.tasks) for plan in others)
        seeds = self.history.rng(_SEARCH, before).integers(2**63, size=count).tolist()
        tasks = [
            SearchTask(settings.search, data, row, float(radius[row]), seed)
            for row, seed in zip(turns, seeds)
        ]
        return Plan(ids[turns[:count]].tolist(), tasks)

    def _data(self) -> SearchData:
        archive, goals = self.archive, self.archive.goals
        _, X, values = archive.table()
        scale = Scale(values, goals)
        failed = [point for point in archive.failed() if point.id not in self.history.excused]
        done, initial = archive.n_proposed, self.history.n_initial
        return SearchData(
            U=self.space.to_unit(X),
            Y=scale.Y,
            G=scale.G,
            ref=scale.ref,
            focused=goals.limits() is not None,
            penalized=scale.penalized,
            progress=(done - initial) / max(self.settings.options.max_evals - initial, 1),
            failed=self.space.to_unit(archive.stack(failed)),
            pending=self.space.to_unit(archive.stack(list(archive.unfinished.values()))),
            domain=self.space,
            surrogate=self.settings.surrogate,
            constants=self.settings.constants,
            learned=self.history.learned,
            units=scale.units,
        )

    def commit(self, plan: Plan) -> None:
        """The end of Step 2.2: settle the searches' shortlists in center order, and propose the picks."""
        data, rng = plan.tasks[0].data, self.history.rng(_STAND_IN, len(self.archive.points))
        picks: dict[bytes, tuple[Array, int]] = {}
        slots = zip(plan.tasks, plan.centers)

        def take(U: Array) -> int | None:
            task, center = next(slots)
            U = checks.rows("a search's shortlist", U, self.space.n_free)
            if not np.isfinite(U).all():
                raise ValueError("a search's shortlist must hold finite points")
            for i, x in enumerate(
                chain(self.space.from_unit(U), self._near(data.U[task.center], rng, len(plan.tasks)))
            ):
                if x not in self.archive and key(x) not in picks:
                    picks[key(x)] = x, center
                    return i if i < len(U) else None
            self.exhausted = True
            return None

        with single_threaded():
            self.settings.search.settle(data, [plan.shortlists[i] for i in range(len(plan.tasks))], take)
        if next(slots, None):
            raise ValueError("a search's settle must call take once for each shortlist")
        if picks:
            X, centers = zip(*picks.values())
            learned = None if data.learned == self.history.learned else data.learned
            self.history.record(Round(np.array(X).tolist(), list(centers), learned))

    def _review(self) -> None:
        """Step 2.3 for the rounds that have finished. A center fails if none of its points improves."""
        history, period = self.history, self.settings.batch_size
        ids, _, values = self.archive.table()
        F, G = self.archive.goals.split(values)
        G = scale_constraints(G)
        for number in sorted(history.unreviewed):
            points = self.archive.rounds[number]
            if any(point.outcome is None for point in points):
                continue
            new = (ids >= points[0].id) & (ids <= points[-1].id)
            before = F[~new], G[~new]
            won = {
                self.archive.points[ids[i]].center
                for i in np.flatnonzero(new)
                if improves(F[i], G[i], *before)
            }
            failed = sorted({point.center for point in points if point.center is not None} - won)
            ended = history.n_reviewed % period + len(points) >= period  # N points make a round of tenure
            history.record(Review(number, failed, ended))

    def adopt(self, X: Array) -> None:
        """Propose the user's points `X`, each moved to the nearest valid one, but for those already seen."""
        self._propose(self._new(self.space.nearest(X)))

    def _propose(self, points: list[Array]) -> None:
        if points:
            self.history.record(Round(np.array(points).tolist(), None))

    def _new(self, points: Iterable[Array], limit: int | None = None) -> list[Array]:
        """The first `limit` distinct `points` that the run has not seen."""
        found: dict[bytes, Array] = {}
        for x in points:
            if x not in self.archive:
                found[key(x)] = x
            if len(found) == limit:
                break
        return list(found.values())

    def _near(self, u: Array, rng: np.random.Generator, count: int) -> Iterator[Array]:
        yield from self.space.from_unit(candidates.mutants(u, 32, self.space, rng))
        yield from self._anywhere(rng, count)

    def _anywhere(self, rng: np.random.Generator, count: int) -> Iterator[Array]:
        """Points of which `count` are new, unless the space is used up."""
        yield from self.space.from_unit(rng.random((256 + count, self.space.n_free)))
        if self.space.size < np.inf:
            yield from self.space.first_points(len(self.archive.points) + count)
