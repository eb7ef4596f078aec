"""`run_points`: a function's outputs at given points, with workers and a journal, and no search."""

from __future__ import annotations

import os
import warnings
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from poap.strategy import EvalRecord
from pySOT.optimization_problems import OptimizationProblem

from ._typing import Array
from .algorithm.model_changes import changed_parts, in_words
from .algorithm.options import Wanted
from .algorithm.settings import Settings
from .driver import DrivenStrategy, Job, drive, problem_of
from .methods.base import Method
from .optimization_problems.abilities import as_written, is_fingerprinted
from .simulators.function_fingerprint import is_rewritten, of_function
from .storage.archive import Archive, Point, key
from .storage.events import Fingerprint
from .storage.journal import Journal, header

_ROUNDING = 1e-9  # relative: what another machine or library may change in an output
_CHANCE = 1000  # times the gap between two runs of a random function, which a third all but never exceeds


def run_points(fun: Any, bounds: ArrayLike | None, X: Array, **options: Any) -> tuple[Archive, list[Point]]:
    """Run `fun` at each distinct row of `X` that its journal lacks. Returns the run, and each row's point.

    `fun`, `bounds` and the `options` are those of `minimize`. A journal of another function is refused.
    """
    job = Job(fun, bounds, max_evals=len(X), **options)
    problem = problem_of(job)
    if problem.dim != X.shape[1]:
        raise ValueError(f"fun takes {problem.dim} variables, and the points have {X.shape[1]}")
    X = as_written(problem, X)
    first_rows = np.unique(X + 0.0, axis=0, return_index=True)[1]
    job = replace(job, extra_points=X[np.sort(first_rows)])
    if job.journal and not job.amend and not is_fingerprinted(problem) and os.path.isfile(job.journal):
        _accept_if_alike(job, problem, Path(job.journal))
    archive = drive(job, problem, partial(_Running, fun)).finished()
    by_place = {key(point.x): point for point in archive.points}
    for row, x in enumerate(X):
        if key(x) not in by_place:
            raise ValueError(f"point {row} lies beyond the bounds of fun, or between its integers or levels")
    return archive, [by_place[key(x)] for x in X]


def _accept_if_alike(job: Job, problem: OptimizationProblem, path: Path) -> None:
    """Give the journal the function's new fingerprint, if a stored run still comes out the same.

    No walk can tell a changed setting from a starting time or a counter, so the outputs have to.
    """
    stored = Archive.read(path) if header(path) else None
    if stored is None or stored.fingerprint is None or stored.fingerprint.varying is None:
        return
    now = replace(stored.fingerprint, parts=of_function(job.fun, ignore=[path]))
    changes = changed_parts(stored, now)
    if not changes or is_rewritten(stored.fingerprint.parts, now.parts):
        return
    lies_in_bounds = stored.space.dim == problem.dim and all(
        np.all((problem.lb <= x) & (x <= problem.ub)) for x in stored.table().X
    )
    if not lies_in_bounds or (job.retry_failed and stored.failed()):
        return  # the loop has its own answer to those
    with closing(Journal(path)) as journal:
        if evidence := _evidence_of_sameness(job, problem, stored):
            warnings.warn(
                f"journal {path}: {in_words(changes)}. The stored runs are kept, since {evidence}. "
                "If the change matters, start a new journal",
                stacklevel=4,
            )
            journal.append([_after_running(now, job.fun, path)])


def _after_running(before: Fingerprint, fun: Any, journal: str | os.PathLike[str]) -> Fingerprint:
    """`before`, in which the parts that running `fun` has changed do not count, such as a counter."""
    changed = {name for name, _ in before.parts.items() ^ of_function(fun, ignore=[journal]).items()}
    return replace(before, varying=sorted(changed.union(before.varying or [])))


def _evidence_of_sameness(job: Job, problem: OptimizationProblem, stored: Archive) -> str | None:
    """Repeat the run with the largest outputs, which few settings leave as they are. None if it differs."""
    runs = zip(stored.table().X, stored.outputs())
    x, before = max(runs, key=lambda run: np.nansum(np.abs(np.asarray(run[1]))))
    again = replace(job, journal=None, extra_points=x[None], max_time=None, progress=False)

    def outputs() -> Array:
        archive = drive(again, problem, partial(_Running, job.fun)).finished()
        if not archive.succeeded():  # a failure would have raised
            raise KeyboardInterrupt
        row = np.asarray(archive.outputs()[0])
        if len(row) != len(stored.output_labels):
            return row
        by_label = dict(zip(archive.output_labels, row))
        return np.array([by_label.get(label, np.nan) for label in stored.output_labels])

    first = outputs()
    if before is None or first.shape != before.shape:
        return None
    if np.allclose(first, before, rtol=_ROUNDING, atol=0, equal_nan=True):
        return "one of them has been repeated with the same outputs"
    second = outputs()
    scatter = np.nansum(np.abs(second - first)) if second.shape == first.shape else 0
    if np.nansum(np.abs(first - before)) < _CHANCE * scatter:
        return "the function is random, so that repeating a run cannot tell whether they still hold"
    return None


class _Running(DrivenStrategy):
    """Runs the ``extra_points``, and whatever its journal still has waiting."""

    _wanted = Wanted.OUTPUTS

    def __init__(self, fun: Any, **arguments: Any) -> None:
        self._fun = fun
        self._has_a_result = False
        super().__init__(**arguments)
        self.max_evals = self._loop.archive.n_proposed

    def _method_for(self, settings: Settings) -> Method:  # type: ignore[override]
        return Method()

    def _fingerprint_of(self, problem: Any, journal: str | os.PathLike[str] | None) -> Fingerprint | None:  # type: ignore[override]
        """Nothing is scored, so nothing else would show that stored outputs are those of another function."""
        if journal is None or is_fingerprinted(problem):
            return super()._fingerprint_of(problem, journal)
        return Fingerprint(of_function(self._fun, ignore=[journal]), varying=[])

    def log_completion(self, record: EvalRecord) -> None:
        super().log_completion(record)
        if not self._has_a_result:  # from now on a changed fingerprint is refused, also after a kill
            self._loop.history.record(*self._varying_parts())
        self._has_a_result = True

    def finished(self) -> Archive:
        """The run, once it has ended."""
        if events := self._varying_parts():
            self._loop.history.record_after_close(*events)
        return self._loop.archive

    def _varying_parts(self) -> list[Fingerprint]:
        """What to record if running the function has changed parts of it."""
        before, journal = self._loop.archive.fingerprint, self._loop.options.journal
        if before is None or before.varying is None or journal is None:
            return []
        after = _after_running(before, self._fun, journal)
        return [] if after == before else [after]
