"""Steps 1 and 2 of the paper, apart from who evaluates what and when.

A round is a group of points proposed together: the design, N searches of a synchronous run, or the one
search of a free worker in an asynchronous run. Its generators derive from the seed and the number of
points before it, so neither the order of finishing nor a restart can change it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, islice

import numpy as np

from .._typing import Array
from ..auxiliary_problems import AuxiliaryProblem, SearchData, Shortlist, candidates
from ..auxiliary_problems.data import Outputs
from ..auxiliary_problems.scaling import Scale, Scorer, scale_constraints
from ..experimental_design.designs import points_of, within_region
from ..experimental_design.latin_hypercube import sample
from ..numerics.blas import single_threaded
from ..problem import checks
from ..problem.appraiser import Appraiser, Labels
from ..storage.archive import key
from ..storage.events import Barred, Known, Labelled, Review, Round
from ..surrogate import means
from .centers import select_centers
from .history import History
from .memory import improves
from .repeats import worth_repeating
from .settings import Settings
from .warm_start import WarmStart

_DESIGN, _SEARCH, _STAND_IN = range(3)  # purposes of generators
_LISTED = 100_000  # points of a discrete space that are tried against its known constraints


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
    repeats: list[int]  # ids of the points that take the place of the last searches' picks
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
        archive = self.archive
        if archive.goals.noisy:  # repeats count, but not a second reading of the same data
            stored = {(key(p.x), str(p.outcome.values)) for p in archive.points if p.outcome}
            fresh = [(key(x), str(outcome.values)) not in stored for x, outcome in zip(warm.X, warm.outcomes)]
        else:
            fresh = [x not in archive for x in warm.X]
        if archive.labels == Labels() != warm.labels:
            self.history.record(Labelled(**vars(warm.labels)))
        self.history.record(*(Known(x.tolist(), o) for x, o in compress(zip(warm.X, warm.outcomes), fresh)))
        self.bar()
        rng = self.history.rng(_DESIGN, 0, 0)
        design: Iterable[Array] = (
            [] if archive.rounds else within_region(self._design(len(warm.to_try)), self.space, rng)
        )
        self._propose(self._new(chain(warm.to_try, design)))

    def bar(self) -> None:
        """Note which points lie beyond the bounds or the known constraints, as those are now."""
        barred = np.flatnonzero(~self.space.allows(self.archive.stack(self.archive.points))).tolist()
        if set(barred) != self.archive.barred:
            self.history.record(Barred(barred))

    def _design(self, n_to_try: int) -> Array:
        design, rng = self.settings.options.exp_design, self.history.rng(_DESIGN)
        if design is None:
            usual = self.settings.search.design_size(self.space.n_free, self.settings.batch_size)
            count = self.settings.options.n_init or usual - len(self.archive.points)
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
        if not points and self.archive.goals.noisy and len(X := self.archive.table().X):
            X = np.unique(X[self.space.allows(X)], axis=0)  # all that is left to do is to repeat
            points = list(X[(self.archive.n_proposed + np.arange(count)) % len(X)]) if len(X) else []
        self.exhausted = not points
        self._propose(points)

    def plan(self, count: int, others: Sequence[Plan] = ()) -> Plan:
        """Step 2.1: choose `count` centers, avoiding those that `others` or unfinished points occupy."""
        (ids, _, values), settings = self.archive.table(), self.settings
        with single_threaded():
            estimated = self._means()
            self._review(estimated.values if estimated else values)
            data = settings.search.prepare(self._data(estimated))
            repeats = worth_repeating(data, estimated, len(self.archive.points), count) if estimated else []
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
        return Plan(ids[turns[:count]].tolist(), tasks, ids[repeats].tolist())

    def _means(self) -> means.Means | None:
        """In a noisy run, the estimated means that the round goes by."""
        if not self.archive.goals.noisy:
            return None
        _, X, values = self.archive.table()
        scale, Z = Scale(values, self.archive.goals), self.space.embed(self.space.to_unit(X))
        return means.estimate(Z, values, scale.Y, ~scale.penalized, self.history.learned.get("means"))

    def _data(self, estimated: means.Means | None) -> SearchData:
        archive, goals = self.archive, self.archive.goals
        ids, X, values = archive.table()
        scale = Scale(estimated.values if estimated else values, goals)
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
            surrogate=self.settings.surrogate_for(goals.noisy),
            constants=self.settings.constants,
            learned=self.history.learned | ({"means": estimated.learned} if estimated else {}),
            barred=np.isin(ids, list(archive.barred)) if archive.barred else None,
            measured=scale.of(values) if estimated else None,
            units=scale.units,
            kinds=np.array([self.history.kinds.get(id, "") for id in ids.tolist()]),
            outputs=self._outputs(scale),
        )

    def _outputs(self, scale: Scale) -> Outputs | None:
        """A surrogate of the user's own is meant for the objectives."""
        archive, options = self.archive, self.settings.options
        if options.objectives is None or options.surrogate or not self.settings.search.models_outputs:
            return None
        appraiser = Appraiser(archive.goals, archive.names, replace(archive.labels), options.objectives)
        return Outputs(archive.outputs(), Scorer(self.space, appraiser, scale))

    def commit(self, plan: Plan) -> None:
        """The end of Step 2.2: settle the searches' shortlists in center order, and propose the picks."""
        data, rng = plan.tasks[0].data, self.history.rng(_STAND_IN, len(self.archive.points))
        picks: dict[bytes, tuple[Array, int, str]] = {}
        shortlists = [plan.shortlists[i] for i in range(len(plan.tasks))]
        slots = zip(plan.tasks, plan.centers, shortlists)

        def take(U: Array) -> int | None:
            task, center, shortlist = next(slots)
            U = checks.rows("a search's shortlist", U, self.space.n_free)
            if not np.isfinite(U).all():
                raise ValueError("a search's shortlist must hold finite points")
            for i, x in enumerate(
                chain(self.space.from_unit(U), self._near(data.U[task.center], rng, len(plan.tasks)))
            ):
                if x not in self.archive and key(x) not in picks and self._allows(x):
                    picks[key(x)] = x, center, shortlist.kind
                    return i if i < len(U) else None
            self.exhausted = not self.archive.goals.noisy
            return None

        with single_threaded():
            self.settings.search.settle(data, shortlists, take)
        if next(slots, None):
            raise ValueError("a search's settle must call take once for each shortlist")
        chosen = list(picks.values())[: len(plan.tasks) - len(plan.repeats)]
        if chosen := chosen + [(self.archive.points[id].x, id, "repeat") for id in plan.repeats]:
            X, centers, kinds = zip(*chosen)
            learned = None if data.learned == self.history.learned else data.learned
            self.history.record(
                Round(np.array(X).tolist(), list(centers), learned, list(kinds) if any(kinds) else None)
            )
        elif not self.exhausted:
            self.top_up(len(plan.tasks))

    def _review(self, values: Array) -> None:
        """Step 2.3 for the rounds that have finished. A center fails if none of its points improves."""
        history, period = self.history, self.settings.batch_size
        ids, (F, G) = self.archive.table().ids, self.archive.goals.split(values)
        G = np.column_stack([scale_constraints(G), np.isin(ids, list(self.archive.barred))])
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
            if x not in self.archive and self._allows(x):
                found[key(x)] = x
            if len(found) == limit:
                break
        return list(found.values())

    def _allows(self, x: Array) -> bool:
        return self.space.region is None or bool(self.space.region.allows(x[None])[0])

    def _near(self, u: Array, rng: np.random.Generator, count: int) -> Iterator[Array]:
        yield from self.space.from_unit(
            self.space.repaired(candidates.mutants(u, 32, self.space, rng), u, rng)
        )
        yield from self._anywhere(rng, count)

    def _anywhere(self, rng: np.random.Generator, count: int) -> Iterator[Array]:
        """Points of which `count` are new, unless the space is used up."""
        yield from self.space.from_unit(rng.random((256 + count, self.space.n_free)))
        if self.space.region:
            yield from self.space.region.sample(256 + count, rng)
        if self.space.size < np.inf:
            enough = _LISTED if self.space.region else len(self.archive.points) + count
            yield from islice(self.space.first_points(enough), enough)
