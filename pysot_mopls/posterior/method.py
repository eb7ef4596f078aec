"""Rounds of real runs where the posterior lies, and where it still might.

The first runs come from the prior. Then the method works in *stages*: it fits an emulator to the runs so far,
and has a sampler propose points with it. Small rounds share a stage, so that the time spent on fits does not
depend on the size of a round. A stage's first round holds it in ``learned``, so a run can resume.

Where bounds only mean "no limit", points of the prior would all miss. Then MOPLS first finds the fit from the
first guess, and the stages work in a window around it, as `zoom` describes. The same happens once stages in
the whole box turn out to be far too coarse for the posterior.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .._typing import Array
from ..calibration.errors import Correlations
from ..methods.base import Method, Plan, Purpose, RunView, Settled
from ..methods.mopls import Parts
from ..methods.mopls.method import SearchPlan
from ..methods.new_points import NewPoints
from ..numerics.blas import single_threaded
from ..problem import windows
from ..storage.archive import Archive
from ..storage.events import Event, Reason, Round
from ..surrogate import distances
from .chains import Chains
from .conclusion import StoredDraws, conclude
from .cube_prior import cube_prior
from .evidence import Evidence
from .fitting import FitSearch, with_misfit
from .sampler import Kind, Sampler
from .smoother import Smoother
from .zoom import LocalFit, Zoom, zoomed

#: The most variables for which the chains are used. Their emulator has d² settings, and they mix ever slower.
MOST_FOR_CHAINS = 30

_DESIGN = (20, 32)  # the least and the most points from the prior, enough for its forecasts; between, 2 d + 2
_DESIGN_SHARE = 1 / 3  # of the budget, at most, since stages teach more
_LATE_SHARE = 1 / 5  # the same, of what a calibration has left; its runs have already taught much
_FEWEST_RUNS = 8  # that must have succeeded before the first stage; fewer tell nothing of the kernel
_SMALLEST_STAGE = 8  # runs; fewer change the emulator too little to be worth a fit
_STAGE_GROWTH = 0.08  # a stage adds this share to the runs at least, so a long run has few of the slow fits
_JUDGED_DRAWS = 16  # runs of draws by which the stages' headway is judged
_HOPELESS = 1e3  # the scatter of the emulator's log likelihood at those; 50 runs cut it only about tenfold
_TRIAL_SHARE = 1 / 4  # of the budget, that they get in any case, since only they find distant modes
_SAME_POINT = 1e-5  # a distance on the unit cube that rounding leaves
_FINAL = 0  # among the purposes of generators, after SEARCH and the number of points
_LATE = 1  # the same, twice after DESIGN


@dataclass(frozen=True)
class Stage:
    """The `settings` of its emulator, and the points `X` that its first round left, with their `kinds`."""

    settings: list[float]
    X: list[list[float]]
    kinds: list[str]
    zoom: str = Zoom.BOX


class Stages:
    """The stages so far of one problem.

    Attributes
    ----------
    newest : Stage or None
    draws_run : dict
        For the id of each point that was proposed as a draw, the settings of its stage.
    prior_runs : list of int
        The ids of the points that were drawn from the prior after a search.
    search : FitSearch
    given_up : bool
        Whether stages in a larger cube have handed over to the search.
    """

    def __init__(self, parts: Parts) -> None:
        self.search = FitSearch(parts)
        self.given_up = False
        self.newest: Stage | None = None
        self.draws_run: dict[int, list[float]] = {}
        self.prior_runs: list[int] = []

    @property
    def settings(self) -> Array | None:
        """Those of the newest stage."""
        return None if self.newest is None else np.array(self.newest.settings)

    def proposed(self, round: Round, archive: Archive) -> None:
        """Take in one of the method's rounds, after the `archive` has."""
        if round.centers is not None:
            if self.newest is not None and self.newest.zoom != Zoom.NARROW:
                self.given_up = True
                self.newest = None
                self.draws_run = {}
            return
        if round.learned is not None:
            self.newest = Stage(**round.learned)
        for point, kind in zip(archive.rounds[-1], round.kinds or []):
            if kind == Kind.PRIOR:
                self.prior_runs.append(point.id)
            elif kind == Kind.DRAW and self.newest is not None:
                self.draws_run[point.id] = self.newest.settings


@dataclass(frozen=True)
class _Candidate:
    x: Array
    kind: str


class PosteriorMethod(Method):
    """Needs `Observations`. `correlations` are those of their errors, where the user knows them."""

    name = "posterior"

    def __init__(self, correlations: Correlations, parts: Parts) -> None:
        self._correlations = correlations
        self._parts = parts
        self._has_design = False  # whether the run began with points of the prior
        self._problem: tuple[Any, Any] = (None, None)
        self._stages_by_problem: dict[str, Stages] = {}
        self._stages = Stages(self._parts)

    def observe(self, event: Event, archive: Archive) -> None:
        """A journal's problem may change, and change back. Each problem has its own stages."""
        if archive.space is not self._problem[0] or archive.calibration is not self._problem[1]:
            self._problem = archive.space, archive.calibration
            description = json.dumps([part.describe() for part in self._problem], sort_keys=True)
            self._stages = self._stages_by_problem.setdefault(description, Stages(self._parts))
        if isinstance(event, Round) and event.method == self.name:
            self._has_design |= event.reason == Reason.DESIGN and not _searches_first(archive)
            self._stages.proposed(event, archive)
        if not isinstance(event, Round) or event.method == self.name:
            self._stages.search.observe(event, archive)

    def progress(self, run: RunView) -> str:
        if self._stages.search.is_under_way:
            return "search for the fit"
        return "draws from the prior" if self._stages.newest is None else "draws from the posterior"

    # The first runs come from the prior

    def design(self, run: RunView, room: int) -> Array:
        if _searches_first(run.archive):
            return self._stages.search.mopls.design(run, room)
        size = min(_design_size(run), max(int(_DESIGN_SHARE * run.max_evals), _FEWEST_RUNS))
        wanted = size - len(run.archive.points)
        whole_rounds = -(-wanted // run.batch_size) * run.batch_size
        taken = run.max_evals - room  # by the first guess, and the user's points
        return self.top_up(run, max(0, min(whole_rounds - taken, room)), run.rng(Purpose.DESIGN))

    def missing(self, run: RunView) -> int:
        with_outputs = sum(outputs is not None for outputs in run.archive.outputs())
        if (
            with_outputs >= _FEWEST_RUNS
            and run.archive.newest_search is None
            and _searches_first(run.archive)
        ):
            return self._stages.search.mopls.missing(self._for_search(run))
        return max(0, _FEWEST_RUNS - with_outputs)

    def top_up(self, run: RunView, count: int, rng: np.random.Generator) -> Array:
        if _searches_first(run.archive):
            return self._stages.search.mopls.top_up(self._for_search(run), count, rng)
        space = run.archive.space
        return space.from_unit(cube_prior(run.archive.calibration, space).design(count, rng))

    # The search for the fit

    def _for_search(self, run: RunView) -> RunView:
        return with_misfit(run, self._evidence(run)) if run.archive.succeeded() else run

    def review(self, run: RunView) -> Sequence[Event]:
        search = self._stages.search
        return search.mopls.review(self._for_search(run)) if search.is_under_way else []

    def plan(self, run: RunView, count: int, under_way: Sequence[Plan]) -> Plan:
        """A round of the search has its tasks. A stage is one piece of work, so it has none to hand out."""
        if len(self._left(run)) < count and _sampler_kind(run) is Chains:
            with single_threaded():
                evidence = self._evidence(run)
                if self._needs_search(run, evidence):
                    return self._stages.search.mopls.plan(with_misfit(run, evidence), count, under_way)
        return Plan(count, tasks=[])

    def _needs_search(self, run: RunView, evidence: Evidence) -> bool:
        stages, zoom = self._stages, self._zoom(run)
        if zoom == Zoom.NARROW or (stages.newest is None and _searches_first(run.archive)):
            return stages.search.is_worthwhile(LocalFit(evidence), run)
        if stages.settings is None or run.archive.n_proposed < _TRIAL_SHARE * run.max_evals:
            return False
        evidence = zoomed(evidence, zoom)
        rows = evidence.rows_of(list(stages.draws_run))[-_JUDGED_DRAWS:]
        if len(rows) < _JUDGED_DRAWS:
            return False
        emulator = Chains.emulator_kind(evidence.U, evidence.far, stages.settings)
        return evidence.scatter(emulator, rows) > _HOPELESS

    def _zoom(self, run: RunView) -> Zoom:
        """Variables whose bounds are meant are explored as a whole, for as long as that makes headway."""
        if self._stages.newest is not None:
            return Zoom(self._stages.newest.zoom)
        space = run.archive.space
        if self._stages.given_up or (_searches_first(run.archive) and space.loose[space.free].all()):
            return Zoom.NARROW
        return Zoom.WIDE if space.loose.any() else Zoom.BOX

    # Stages

    def _left(self, run: RunView) -> list[_Candidate]:
        """The points of the newest stage that have not been proposed."""
        stage = self._stages.newest
        return [] if stage is None else _new(run, np.array(stage.X), stage.kinds)

    def settle(self, run: RunView, plan: Plan) -> Settled:
        """Take the points from the newest stage, or from a new one if that has too few left."""
        if isinstance(plan, SearchPlan):
            settled = self._stages.search.mopls.settle(run, plan)
            return replace(settled, round=settled.round and replace(settled.round, method=self.name))
        stage = self._stages.newest
        left = self._late_design(run, plan.size) if stage is None else self._left(run)
        learned = None
        if len(left) < (1 if stage is None else plan.size):
            settings, left = self._next_stage(run, plan.size)
            later = left[plan.size :]
            X, kinds = [c.x.tolist() for c in later], [c.kind for c in later]
            learned = asdict(Stage(settings, X, kinds, self._zoom(run)))
        if not left:
            return Settled(None, exhausted=True)
        round = Round(
            X=np.array([candidate.x for candidate in left[: plan.size]]),
            centers=None,
            learned=learned,
            kinds=[candidate.kind for candidate in left[: plan.size]],
            method=self.name,
            reason=Reason.SEARCH,
            model=_sampler_kind(run).description,
        )
        return Settled(round)

    def _late_design(self, run: RunView, round_size: int) -> list[_Candidate]:
        """A round of points from the prior, for as long as a run that began with a search needs those."""
        done = len(self._stages.prior_runs)
        budget = run.max_evals - run.archive.n_proposed + done
        if self._has_design or self._zoom(run) == Zoom.NARROW:
            return []
        if done + round_size / 2 > min(_design_size(run), _LATE_SHARE * budget):
            return []
        cube = zoomed(self._evidence(run), self._zoom(run))
        U = cube.prior.design(done + round_size, run.rng(Purpose.DESIGN, _LATE, _LATE))
        X = cube.space.from_unit(U[done:])
        return _new(run, X, [Kind.PRIOR] * round_size)

    def _next_stage(self, run: RunView, round_size: int) -> tuple[list[float], list[_Candidate]]:
        """The settings of its emulator, and its points: enough for a whole number of rounds."""
        archive = run.archive
        rng = run.rng(Purpose.SEARCH, len(archive.points))
        with single_threaded():
            sampler = self._sampler(run)
            n_runs = len(sampler.evidence.U if sampler.evidence.ellipsoid else archive.points)
            wanted = max(_SMALLEST_STAGE, int(_STAGE_GROWTH * n_runs), run.batch_size)
            count = -(-wanted // round_size) * round_size
            U, kinds = sampler.propose(count, archive.n_proposed / run.max_evals, rng)
        found = _new(run, sampler.evidence.space.from_unit(U), kinds)
        if len(found) < round_size:  # the posterior's points are discrete, and have been run
            new = NewPoints(run)
            points = new.extend([candidate.x for candidate in found])
            new.extend(new.anywhere(count, rng), count)
            found += [_Candidate(x, Kind.SCOUT) for x in points[len(found) :]]
        return sampler.emulator.settings.tolist(), found

    def _evidence(self, run: RunView) -> Evidence:
        return Evidence(run.archive, run.excused, self._correlations, _sampler_kind(run).most_runs)

    def _sampler(self, run: RunView) -> Sampler:
        evidence = zoomed(self._evidence(run), self._zoom(run))
        return _sampler_kind(run)(
            evidence, self._stages.settings, list(self._stages.draws_run), run.max_evals
        )

    # The end

    def sample(self, run: RunView) -> StoredDraws:
        """The draws that the runs so far give. Raises ValueError if none of those is usable."""
        rng = run.rng(Purpose.SEARCH, len(run.archive.points), _FINAL)
        with single_threaded():
            sampler = self._sampler(run)
            return conclude(
                sampler, self._stages.draws_run, self._prior_runs(run), run.archive.n_finished, rng
            )

    def _prior_runs(self, run: RunView) -> list[int]:
        """The ids of the points that were drawn from the prior as it is now."""
        if run.archive.space.loose.any() and run.archive.calibration.prior is None:
            return []  # they filled only a window
        if not self._has_design:
            return self._stages.prior_runs
        archive = run.archive
        first_round = archive.rounds[0]
        design = run.as_written(self.top_up(run, len(first_round), run.rng(Purpose.DESIGN)))
        gaps = distances.nearest(*map(archive.space.to_unit, (archive.stack(first_round), design)))
        return [point.id for point, gap in zip(first_round, gaps) if gap < _SAME_POINT]


def _searches_first(archive: Archive) -> bool:
    """Whether a loose variable has no prior that tells its scale, so that points of the prior would all miss.

    The smoother needs no search, since each of its stages is a Gauss-Newton step.
    """
    space = archive.space
    if not space.loose.any() or space.n_free > MOST_FOR_CHAINS:
        return False
    return bool(windows.without_prior(space, archive.calibration.unit_prior(space)).any())


def _design_size(run: RunView) -> int:
    return int(np.clip(2 * run.archive.space.n_free + 2, *_DESIGN))


def _sampler_kind(run: RunView) -> type[Sampler]:
    return Chains if run.archive.space.n_free <= MOST_FOR_CHAINS else Smoother


def _new(run: RunView, X: Array, kinds: Sequence[str]) -> list[_Candidate]:
    """Those of the points `X` that may be run and have not been."""
    new = NewPoints(run)
    return [_Candidate(new.points[-1], str(kind)) for x, kind in zip(X, kinds) if new.add(x)]
