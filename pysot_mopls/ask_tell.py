"""Ask for points, evaluate them anywhere, and tell the results whenever they come."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._typing import Array
from .algorithm.declarations import method_takes
from .algorithm.loop import Loop
from .algorithm.options import Options, RunOptions
from .optimization_problems.adapters import FunctionProblem, as_problem, is_problem
from .problem import checks
from .problem.outcome import Outcome
from .results.result import Result
from .storage.archive import Archive, Point
from .storage.events import Stop

_TOLERANCE = 1e-3  # on the unit cube: how far rounding may have moved a point that is told


@dataclass(frozen=True)
class Setup(Options):
    """The arguments of `AskTell`."""

    bounds: Any
    """A (low, high) pair per variable, or a pySOT or pymoo problem."""


class AskTell:
    """MOPLS for laboratories and batch queues.

    With a `journal`, each call reads it, holds its lock only while it works, and has its effect on disk
    when it returns. So any process, on any later day, can make the same object and go on.

    Examples
    --------
    >>> study = AskTell([(-2, 2)], max_evals=12, batch_size=4, seed=0)
    >>> while len(X := study.ask()):
    ...     study.tell(X, [(x[0] ** 2, (x[0] - 1) ** 2) for x in X])
    >>> study.result().n_evals
    12
    """

    @method_takes(Setup)
    def __init__(self, *arguments: Any, **options: Any) -> None:
        """The options are those of `minimize` that concern the problem and the search.

        Parameters
        ----------
        {options}
        """
        setup = Setup(*arguments, **options)
        problem = (
            as_problem(setup.bounds) if is_problem(setup.bounds) else FunctionProblem(None, setup.bounds)
        )
        self._loop = Loop(problem, RunOptions.of(setup, batch_size=setup.batch_size or 4))
        self._loop.start()
        self._loop.close()

    @contextmanager
    def _current(self) -> Iterator[Loop]:
        if self._loop.closed:
            self._loop = self._loop.reopened()
        try:
            yield self._loop
            if self._loop.history.write_error:
                raise self._loop.history.write_error
        finally:
            if self._loop.options.journal:
                self._loop.close()

    def _latest(self) -> Archive:
        journal = self._loop.options.journal
        return self._loop.archive if journal is None else Archive.read(journal)

    def ask(self, count: int | None = None) -> Array:
        """Up to `count` new points (n, dim); by default the whole design at first, and then a batch.

        Points that are still out are taken into account. There are none once the budget is handed out.
        """
        count = None if count is None else checks.integer("count", count)
        with self._current() as loop:
            return loop.archive.stack(loop.hand_out(count))

    def pending(self) -> Array:
        """The points that were asked for and have not been told."""
        archive = self._latest()
        return archive.stack([point for point in archive.unfinished.values() if point.asked])

    def tell(self, X: ArrayLike, values: Any, *, labels: Sequence[str] | None = None) -> None:
        """Report the `values` of the points `X`, in any order; one point may come flat.

        None or NaN reports a failure. A point may have been rounded by up to a thousandth of each range;
        it is stored as it was asked for. Telling the same again does nothing. If any row is wrong, none
        is stored; `labels` are what the message calls the rows.
        """
        points = checks.rows("X", X, self._loop.problem.dim)
        if np.ndim(X) == 1 and len(points) == 1:
            values = [values]
        if not isinstance(values, Collection) or len(values) != len(points):
            raise ValueError(f"values must have a row for each of the {len(points)} points")
        labels = labels or [f"row {i} of X" for i in range(len(points))]
        with self._current() as loop:
            archive = loop.archive
            news: dict[Point, Outcome] = {}
            asked = [point for point in archive.points if point.round is not None]
            known, width = archive.space.to_unit(archive.stack(asked)), archive.width
            for x, row, label in zip(points, values, labels):
                outcome = Outcome.of_value(row)
                if outcome.values is None and row is not None and "expected" in str(outcome.cause):
                    raise ValueError(f"{label}: values must be numbers, or None for a failure; got {row!r}")
                if outcome.values:
                    width = width or max(len(outcome.values), archive.goals.n_constraints + 1)
                    if len(outcome.values) != width:
                        raise ValueError(f"{label}: expected {width} values, got {len(outcome.values)}")
                else:
                    outcome = Outcome(cause="told as failed")
                point = _match(archive, asked, known, x, news, outcome, label)
                if point.outcome is None:
                    news[point] = outcome
            for point, outcome in news.items():
                loop.finished(point, outcome)
            if news and archive.n_finished >= loop.options.max_evals:
                loop.history.record(Stop("max_evals"))

    def result(self) -> Result:
        """The results so far."""
        return Result(self._latest())


def _match(
    archive: Archive,
    asked: list[Point],
    known: Array,
    x: Array,
    news: dict[Point, Outcome],
    told: Outcome,
    label: str,
) -> Point:
    """The point that `x` stands for: the nearest, which must be open or have been told the same before."""
    space = archive.space
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the logarithm of a wrong x
        distance = np.abs(known - space.to_unit(x[None])).max(axis=1, initial=0)
    fixed = space.discrete | (space.lb == space.ub)
    near = [
        asked[i]
        for i in np.argsort(distance)[: np.count_nonzero(distance <= _TOLERANCE)]
        if np.allclose(asked[i].x[fixed], x[fixed], rtol=0, atol=1e-9)
        or np.allclose(asked[i].x, x, rtol=1e-9, atol=0)
    ]
    if not near:
        raise ValueError(
            f"{label}: {x.tolist()} is not a point that was asked for; other data are earlier runs"
        )
    earlier = news.get(near[0]) or near[0].outcome
    if earlier is not None and not _same(earlier.values, told.values):
        raise ValueError(f"{label}: this point already has the result {earlier.values or earlier.cause}")
    return near[0]


def _same(a: list[float] | None, b: list[float] | None) -> bool:
    """Equal but for the digits that a spreadsheet drops."""
    return a == b if a is None or b is None else len(a) == len(b) and np.allclose(a, b, rtol=1e-9, atol=0)
