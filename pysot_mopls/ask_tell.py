"""Ask for points, evaluate them anywhere, and tell the results whenever they come."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._typing import Array
from .archive import Archive, Point
from .optimization_problems.adapters import FunctionProblem, as_problem, is_problem
from .outcome import Outcome
from .result import Result
from .strategy import MOPLSStrategy

_TOLERANCE = 1e-3  # on the unit cube: how far rounding may have moved a point that is told


class AskTell:
    """`MOPLSStrategy` for laboratories and batch queues.

    With a `journal`, each call reads it, holds its lock only while it works, and has its effect on disk
    when it returns. So any process, on any later day, can make the same object and go on.

    Parameters
    ----------
    bounds : array_like, shape (dim, 2), or a pySOT or pymoo problem
    max_evals : int
    batch_size : int
        Points that `ask` gives by default, after the initial design.
    journal : path, optional
    **options
        Those of `MOPLSStrategy` that concern the search.

    Examples
    --------
    >>> study = AskTell([(-2, 2)], max_evals=12, batch_size=4, seed=0)
    >>> while len(X := study.ask()):
    ...     study.tell(X, [(x[0] ** 2, (x[0] - 1) ** 2) for x in X])
    >>> study.result().n_evals
    12
    """

    def __init__(
        self,
        bounds: Any,
        *,
        max_evals: int,
        batch_size: int = 4,
        journal: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        for name in {"asynchronous", "max_time", "callback"} & options.keys():
            raise TypeError(f"AskTell takes no {name}: the caller decides when to ask and when to stop")
        self._problem = as_problem(bounds) if is_problem(bounds) else FunctionProblem(None, bounds)
        self._journal = os.path.abspath(journal) if isinstance(journal, str | os.PathLike) else journal
        options |= {"max_evals": max_evals, "batch_size": batch_size, "journal": self._journal}
        self._options = options
        self._strategy = MOPLSStrategy(opt_prob=self._problem, **self._options)
        self._strategy.close()
        self._options |= {"seed": None, "extra_points": None, "extra_vals": None}  # now in the journal

    @contextmanager
    def _current(self) -> Iterator[MOPLSStrategy]:
        if self._journal is not None:
            self._strategy = MOPLSStrategy(opt_prob=self._problem, **self._options)
        try:
            yield self._strategy
            if self._strategy._history.write_error:
                raise self._strategy._history.write_error
        finally:
            self._strategy.close()

    def _latest(self) -> Archive:
        return self._strategy._archive if self._journal is None else Archive.read(self._journal)

    def ask(self, count: int | None = None) -> Array:
        """Up to `count` new points (n, dim); by default the whole design at first, and then a batch.

        Points that are still out are taken into account. There are none once the budget is handed out.
        """
        count = None if count is None else _checks.integer("count", count)
        with self._current() as strategy:
            return strategy._archive.stack(strategy._hand_out(count))

    def pending(self) -> Array:
        """The points that were asked for and have not been told."""
        archive = self._latest()
        return archive.stack([point for point in archive.unfinished.values() if point.asked])

    def tell(self, X: ArrayLike, values: Any) -> None:
        """Report the `values` of the points `X`, in any order; one point may come flat.

        None or NaN reports a failure. A point may have been rounded by up to a thousandth of each range;
        it is stored as it was asked for. Telling the same again does nothing. If any row is wrong, none
        is stored.
        """
        points = _checks.rows("X", X, self._problem.dim)
        if np.ndim(X) == 1 and len(points) == 1:
            values = [values]
        if not isinstance(values, Collection) or len(values) != len(points):
            raise ValueError(f"values must have a row for each of the {len(points)} points")
        self._tell(points, list(values), [f"row {i} of X" for i in range(len(points))])

    def _tell(self, X: Array, values: Sequence[Any], labels: Sequence[str]) -> None:
        with self._current() as strategy:
            archive = strategy._archive
            news: dict[Point, Outcome] = {}
            asked = [point for point in archive.points if point.round is not None]
            known, width = archive.space.to_unit(archive.stack(asked)), archive.width
            for x, row, label in zip(X, values, labels):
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
                strategy._take_back(point, outcome)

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
