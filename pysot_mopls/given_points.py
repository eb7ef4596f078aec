"""`run_points`: a function's outputs at given points, with workers and a journal, and no search."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from poap.strategy import EvalRecord

from ._typing import Array
from .algorithm.options import Wanted
from .algorithm.settings import Settings
from .driver import DrivenStrategy, Job, drive, problem_of
from .methods.base import Method
from .optimization_problems.abilities import Fingerprinted, as_written
from .simulators.function_fingerprint import of_function
from .storage.archive import Archive, Point, key
from .storage.events import Fingerprint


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
    archive = drive(job, problem, partial(_Running, fun)).finished()
    by_place = {key(point.x): point for point in archive.points}
    for row, x in enumerate(X):
        if key(x) not in by_place:
            raise ValueError(f"point {row} lies beyond the bounds of fun, or between its integers or levels")
    return archive, [by_place[key(x)] for x in X]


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
        if journal is None or isinstance(problem, Fingerprinted):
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
        """What to record if running the function has changed parts of it, such as a counter or a cache."""
        before = self._loop.archive.fingerprint
        if before is None or before.varying is None:
            return []
        now = self._fingerprint_of(self._loop.problem, self._loop.options.journal)
        assert now is not None
        changed = {name for name, _ in before.parts.items() ^ now.parts.items()} - set(before.varying)
        return [replace(before, varying=sorted([*before.varying, *changed]))] if changed else []
