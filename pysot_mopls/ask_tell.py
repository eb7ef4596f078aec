"""Ask for points, evaluate them anywhere, and tell the results whenever they come."""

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
from .algorithm.telling import Telling
from .optimization_problems.adapters import FunctionProblem, as_problem, is_problem
from .problem import checks, given_rows
from .problem.outcome import TAKEN_BACK
from .results.convergence import warn_if_stuck
from .results.result import Result
from .storage.archive import Archive
from .storage.events import Revised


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
        #: How many results of the last `tell` were new.
        self.n_new = 0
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
        count = None if count is None else checks.integer("count", count, 1, checks.MAX_BATCH)
        with self._current() as loop:
            return loop.archive.stack(loop.hand_out(count))

    def pending(self) -> Array:
        """The points that were asked for and have not been told."""
        archive = self._latest()
        return archive.stack([point for point in archive.unfinished.values() if point.asked])

    def pending_ids(self) -> list[int]:
        """Their ids. Those of the newest `ask` are the last."""
        return [point.id for point in self._latest().unfinished.values() if point.asked]

    def tell(
        self,
        X: ArrayLike,
        values: Any,
        *,
        ids: Sequence[int | None] | None = None,
        exact: bool = False,
        correct: bool = False,
        labels: Sequence[str] | None = None,
    ) -> None:
        """Report results, in any order.

        Telling the same again does nothing. If any row is wrong, none is stored.

        Parameters
        ----------
        X : array_like
            The points; one may come flat. A point may have been rounded by up to a thousandth of each range,
            and is stored as it was asked for. Where the bounds lie far from ``x0``, it must also be right
            to its last digit, or to a thousandth. Labelled columns and rows are matched by their labels.
        values : array_like
            A row for each point: its values, or with ``objectives`` its outputs. None or NaN is a failure.
        ids : list of int, optional
            Which points these are. They may then have been rounded to any number of digits.
        exact : bool
            Store the points as they are given: in the place of those with these `ids`, or else as new ones,
            which do not count against the budget.
        correct : bool
            Replace results that were told before. The journal keeps those too.
        labels : list of str, optional
            What messages call the rows.
        """
        with self._current() as loop:
            values = given_rows.aligned("values", values, X)
            points = given_rows.points("X", X, loop.archive.names, loop.archive.space)
            rows = _rows(values, X, len(points))
            if ids is not None and len(ids) != len(points):
                raise ValueError(f"values, and any ids, must have a row for each of the {len(points)} points")
            telling = Telling(loop, checks.flag("exact", exact), checks.flag("correct", correct))
            for i, (x, row) in enumerate(zip(points, rows)):
                try:
                    telling.add(x, row, None if ids is None else list(ids)[i])
                except ValueError as error:
                    raise ValueError(f"{labels[i] if labels else f'row {i} of X'}: {error}") from None
            self.n_new = telling.record()
        if self.n_new and loop.archive.stop_reason == "max_evals":
            warn_if_stuck(loop.result())

    def withdraw(self, ids: Sequence[int]) -> None:
        """Take results back: they leave the front and the models. The journal keeps them."""
        with self._current() as loop:
            last = len(loop.archive.points) - 1
            checked = [checks.integer("an id", id, 0, last) for id in np.atleast_1d(ids).tolist()]
            loop.history.record(*(Revised(id, TAKEN_BACK) for id in checked))

    def result(self) -> Result:
        """The results so far."""
        return Result(self._latest(), self._loop.history.score)


def _rows(values: Any, X: Any, count: int) -> Collection[Any]:
    """The told `values` of the `count` points `X`, a row for each."""
    rows: Any = given_rows.result_rows(values, count)
    if rows is None:
        one_flat_point = (
            count == 1 and np.ndim(X) < 2 and not (isinstance(X, list) and isinstance(X[0], dict))
        )
        rows = [values] if one_flat_point else values
    if not isinstance(rows, Collection) or len(rows) != count:
        raise ValueError(f"values, and any ids, must have a row for each of the {count} points")
    return rows
