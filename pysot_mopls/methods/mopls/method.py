"""Steps 1 and 2 of the paper, apart from who evaluates what and when."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pySOT.experimental_design import ExperimentalDesign

from ..._typing import Array
from ...auxiliary_problems import AuxiliaryProblem, Constants, SearchData, Shortlist
from ...auxiliary_problems.base import Steps
from ...experimental_design.designs import points_of
from ...experimental_design.latin_hypercube import sample
from ...numerics.blas import single_threaded
from ...problem.scaling import scale_constraints
from ...problem.space import Space
from ...storage.archive import Archive, Point
from ...storage.events import MOPLS, Event, Reason, Review, Round
from ...surrogate import MultiSurrogate
from ...surrogate.means import Means
from ..base import Method, Plan, Purpose, RunView, Settled
from . import scale_finding, snapshot
from .centers import select_centers
from .memory import improves
from .probes import Probes
from .recollection import Recollection
from .repeats import REPEAT, worth_repeating
from .settling import Picks

_SMALL_DESIGN = 32  # points, or two rounds: no search starts much sooner, so a warning would not help
_STEPS = 1  # among the purposes of generators, after SEARCH and the number of points


@dataclass(frozen=True)
class Parts:
    """The parts of MOPLS that a user can swap, and its constants.

    Attributes
    ----------
    surrogate, surrogate_for_noise : MultiSurrogate
        The second serves in a noisy run.
    models_outputs : bool
        Whether the search gets the outputs of a run that has them.
    exp_design, n_init
        The user's design, or the size of a Latin hypercube. Without either, the search decides.
    """

    search: AuxiliaryProblem
    surrogate: MultiSurrogate
    surrogate_for_noise: MultiSurrogate
    models_outputs: bool
    constants: Constants
    ncenters: int
    exp_design: ExperimentalDesign | None
    n_init: int | None


@dataclass(frozen=True)
class SearchTask:
    """One center's search, ready to run anywhere. `center` is a row of `data`, and `start` that point."""

    search: AuxiliaryProblem
    data: SearchData
    center: int
    start: Array
    radius: float
    seed: int

    @property
    def takes_turns(self) -> bool:
        """As the search says."""
        return self.search.takes_turns

    def __call__(self) -> Shortlist:
        with single_threaded():
            return self.search.search(self.data, self.center, self.radius, np.random.default_rng(self.seed))


@dataclass(eq=False)
class SearchPlan(Plan):
    """A round whose first points are `ready`, and whose `tasks` find the others.

    Attributes
    ----------
    ids : ndarray
        Those of the rows of `data`.
    centers, repeats : list of int
        Rows of `data`: each point's center, and the points that take the place of the last searches' picks.
    """

    tasks: Sequence[SearchTask]
    data: SearchData
    ids: Array
    model: str | None = None
    ready: list[Shortlist] = field(default_factory=list)
    centers: list[int] = field(default_factory=list)
    repeats: list[int] = field(default_factory=list)

    def begin_with(self, steps: Steps) -> None:
        """Make the `steps` its first points."""
        self.ready = [Shortlist(u[None], kind=steps.kind) for u in steps.U[: self.size]]
        self.centers = [steps.center] * len(self.ready)
        self.model = steps.model
        self.data = replace(self.data, learned=self.data.learned | steps.learned)


class Mopls(Method):
    """Multi-objective population-based parallel local surrogate-assisted search."""

    name = MOPLS

    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self._recollection = Recollection(parts.constants)
        self._means: Means | None = None  # kept from a review for the plan that follows it

    def observe(self, event: Event, archive: Archive) -> None:
        self._recollection.observe(event, archive)
        if not isinstance(event, Review):
            self._means = None

    def progress(self, run: RunView) -> str:
        return self._recollection.model or "design"

    # Step 1

    def design(self, run: RunView, room: int) -> Array:
        space, rng = run.archive.space, run.rng(Purpose.DESIGN)
        if self.parts.exp_design is not None:
            X = points_of(self.parts.exp_design, space, rng)
            _warn_if_costly(len(X), run)
            return X
        if self.parts.n_init is None and Probes(run).are_design:
            return self._probing_design(run, room, rng)
        x0 = run.archive.calibration.x0
        least = self._least_points(space, self.parts.models_outputs)
        usual = max(self.parts.search.design_size(space.n_free, run.batch_size), least)
        known = len(run.archive.points) + (x0 is not None and x0 not in run.archive)
        count = self.parts.n_init or usual - known
        _warn_if_costly(count, run)
        count = max(0, min(count, room))
        return self._without_model(run, count, count, rng)

    def _probing_design(self, run: RunView, room: int, rng: np.random.Generator) -> Array:
        """A probe for each variable. A Latin hypercube in the window fills up the last round."""
        probes = Probes(run).due()[:room]
        taken = run.max_evals - room + len(probes)
        spare = min(-taken % run.batch_size, room - len(probes))
        return np.vstack([probes, sample(run.archive.space, spare, rng)])

    def missing(self, run: RunView) -> int:
        archive = run.archive
        missing = self._least_points(archive.space, with_outputs=False) - len(archive.succeeded())
        if missing > 0 and self.parts.models_outputs:  # earlier data may have come without
            known = sum(outputs is not None for outputs in archive.outputs())
            missing = min(missing, self._least_points(archive.space, with_outputs=True) - known)
        return max(0, missing, len(self._due_probes(run)))

    def _due_probes(self, run: RunView) -> Array:
        """None once a search has chosen a window."""
        is_late = scale_finding.WINDOW in self._recollection.learned
        return run.archive.stack([]) if is_late else Probes(run).due()

    def _least_points(self, space: Space, with_outputs: bool) -> int:
        dim = space.n_free if self.parts.surrogate.embedded else space.dim
        least = self.parts.search.least_points(dim, with_outputs)
        return least if with_outputs else max(least, self.parts.surrogate.least_points(dim))

    def top_up(self, run: RunView, count: int, rng: np.random.Generator) -> Array:
        """Probes, if any are due. Of the rest half lie anywhere, since runs may fail all around the guess."""
        probes = self._due_probes(run)[:count]
        count -= len(probes)
        n_near = int(rng.binomial(count, 0.5)) if run.archive.calibration.x0 is not None else 0
        return np.vstack([probes, self._without_model(run, count, n_near, rng)])

    def _without_model(self, run: RunView, count: int, most_near: int, rng: np.random.Generator) -> Array:
        """`count` points: as many around the first guess as the search wants, and a Latin hypercube."""
        space = Probes(run).first_window()
        frame = snapshot.frame(run.archive, space)
        anywhere = scale_finding.surroundings(space) if run.archive.failed() else space
        if frame.x0 is None or most_near == 0:
            return sample(anywhere, count, rng)
        near = space.from_unit(self.parts.search.near_first_guess(frame, most_near, rng))
        return np.vstack([near, sample(anywhere, count - len(near), rng)])

    # Step 2.1

    def plan(self, run: RunView, count: int, under_way: Sequence[Plan]) -> SearchPlan:
        """Choose `count` centers, and set up their searches. Points that need no search come first."""
        points_before = len(run.archive.points) + sum(plan.size for plan in under_way)
        with single_threaded():
            means = self._estimated_means(run)
            data, seen = self._search_data(run, means)
            plan = SearchPlan(count, [], data, run.archive.table().ids[seen])
            if steps := self._ready_steps(data, count, run.rng(Purpose.SEARCH, points_before, _STEPS)):
                plan.begin_with(steps)
            if len(plan.ready) < count:
                self._add_searches(run, plan, under_way, run.rng(Purpose.SEARCH, points_before))
            if means:
                plan.repeats = worth_repeating(plan.data, means.of_rows(seen), len(run.archive.points), count)
        return plan

    def _ready_steps(self, data: SearchData, count: int, rng: np.random.Generator) -> Steps | None:
        """The search's own. In a round without any, the scouts that are still due."""
        kinds = self._recollection.kinds.values()
        return self.parts.search.steps(data, count, rng) or scale_finding.scouts(data, kinds, count, rng)

    def _add_searches(
        self, run: RunView, plan: SearchPlan, under_way: Sequence[Plan], rng: np.random.Generator
    ) -> None:
        search, count = self.parts.search, plan.size - len(plan.ready)
        data = plan.data = search.prepare(plan.data)
        plan.model = search.model_in_use(data)
        radius = self._recollection.memory.radii(plan.ids)
        ranked = self._ranked_centers(run, data, plan.ids, radius, count)
        busy = [id for id in _busy_centers(run.archive, under_way) if id in plan.ids]
        centers = _in_turn(ranked, count, busy=np.searchsorted(plan.ids, busy))
        plan.centers += centers
        plan.tasks = [
            SearchTask(
                search, data, row, run.archive.points[plan.ids[row]].x.copy(), float(radius[row]), seed
            )
            for row, seed in zip(centers, rng.integers(2**63, size=count).tolist())
        ]

    def _estimated_means(self, run: RunView) -> Means | None:
        if run.archive.goals.noisy and self._means is None:
            self._means = snapshot.estimated_means(run, self._recollection)
        return self._means

    def _search_data(self, run: RunView, means: Means | None) -> tuple[SearchData, Array]:
        parts = self.parts
        surrogate = parts.surrogate_for_noise if run.archive.goals.noisy else parts.surrogate
        return snapshot.search_data(
            run, self._recollection, surrogate, parts.constants, means, parts.models_outputs
        )

    def _ranked_centers(
        self, run: RunView, data: SearchData, ids: Array, radius: Array, count: int
    ) -> list[int]:
        """Points beyond the user's region of interest rank like infeasible ones."""
        wanted = max(self.parts.ncenters, count) if count > run.batch_size else self.parts.ncenters
        outside = np.maximum(data.Y - data.ref, 0).sum(axis=1) if data.focused else 0
        tabu = self._recollection.memory.is_tabu(ids)
        d_thresh = 1 - data.progress
        Z = data.domain.embed(data.U)
        ranked = select_centers(Z, data.Y, data.violation + outside, data.ref, radius, tabu, wanted, d_thresh)
        return self.parts.search.centers(data, ranked, tabu)

    # The end of Step 2.2

    def settle(self, run: RunView, plan: Plan) -> Settled:
        """Settle the searches' shortlists in the order of their centers."""
        assert isinstance(plan, SearchPlan)
        data = plan.data
        searched = [plan.results[slot] for slot in range(len(plan.tasks))]
        shortlists = plan.ready + searched
        picks = Picks(run, data, plan.centers)
        for ready in plan.ready:
            picks.take(ready.U)
        if searched:
            with single_threaded():
                self.parts.search.settle(data, searched, picks.take)
        if picks.n_calls < plan.size:
            raise ValueError("a search's settle must call take once for each shortlist")

        slots = picks.slots[: plan.size - len(plan.repeats)]
        X = picks.points[: len(slots)] + [run.archive.points[id].x for id in plan.ids[plan.repeats]]
        kinds = [shortlists[slot].kind for slot in slots] + [REPEAT] * len(plan.repeats)
        round = Round(
            X=np.array(X),
            centers=plan.ids[[plan.centers[slot] for slot in slots] + plan.repeats].tolist(),
            learned=self._news(data.learned),
            kinds=kinds if any(kinds) else None,
            method=self.name,
            reason=Reason.SEARCH,
            model=plan.model,
        )
        return Settled(round if X else None, exhausted=picks.exhausted and not data.noisy)

    def _news(self, learned: dict[str, Any]) -> dict[str, Any] | None:
        return None if learned == self._recollection.learned else learned

    # Step 2.3

    def review(self, run: RunView) -> list[Review]:
        archive = run.archive
        with single_threaded():
            means = self._estimated_means(run)
        values = means.values if means else archive.table().values
        reviews = []
        n_reviewed = self._recollection.n_reviewed
        for number in sorted(self._recollection.unreviewed):
            points = archive.rounds[number]
            if all(point.outcome for point in points):
                # However the rounds are cut, N points make one round of the tabu tenure.
                tenure_counts_down = n_reviewed % run.batch_size + len(points) >= run.batch_size
                reviews.append(Review(number, _failed_centers(points, archive, values), tenure_counts_down))
                n_reviewed += len(points)
        return reviews


def _warn_if_costly(design_size: int, run: RunView) -> None:
    if design_size > max(run.max_evals / 2, _SMALL_DESIGN, 2 * run.batch_size):
        warnings.warn(
            f"the design would take {design_size:,} evaluations of a budget of {run.max_evals:,}, which "
            "leaves little for the search. Raise max_evals or make the design smaller. The default search "
            "and surrogate start after 16 evaluations, or after one round",
            stacklevel=1,
        )


def _busy_centers(archive: Archive, under_way: Sequence[Plan]) -> list[int]:
    """The ids of the centers whose search or whose point has not finished."""
    busy = [point.center for point in archive.unfinished.values() if point.center is not None]
    return busy + [id for plan in under_way if isinstance(plan, SearchPlan) for id in plan.ids[plan.centers]]


def _in_turn(ranked: list[int], count: int, busy: Array) -> list[int]:
    """`count` of the `ranked` centers, which take turns. Each that is `busy` misses one."""
    turns = [ranked[slot % len(ranked)] for slot in range(count + len(busy))]
    for row in busy:
        if row in turns:
            turns.remove(row)
    return turns[:count]


def _failed_centers(points: list[Point], archive: Archive, values: Array) -> list[int]:
    """The centers of a round's `points` for which none of them improves the front."""
    ids = archive.table().ids
    F, G = archive.goals.split(values)
    G = np.column_stack([scale_constraints(G), np.isin(ids, list(archive.barred))])
    new = (ids >= points[0].id) & (ids <= points[-1].id)
    improving = [ids[row] for row in np.flatnonzero(new) if improves(F[row], G[row], F[~new], G[~new])]
    centers = {point.center for point in points if point.center is not None}
    return sorted(centers - {archive.points[id].center for id in improving})
