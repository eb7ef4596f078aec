"""The result of a run, in the user's units and signs."""

from __future__ import annotations

import os
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..files import tables
from ..numerics.pareto import nondominated
from ..storage.archive import Archive
from . import decision


class Failure(NamedTuple):
    """An evaluation that gave no usable values."""

    x: Array
    cause: str
    traceback: str | None


class Solution(NamedTuple):
    """One evaluated point, with its objectives and constraints."""

    x: Array
    f: Array
    g: Array


class Timing(NamedTuple):
    """When and where an evaluation ran. Times are seconds since the epoch."""

    start: float | None
    end: float | None
    worker: int | None
    round: int
    row: int | None  # its row in Result.X; None if it failed


class Result:
    """The evaluations of a run. `minimize`, `load` and ``strategy.result()`` make one.

    Attributes
    ----------
    X, fX, gX : ndarray
        Points (n, dim), objectives (n, k) and constraints (n, c) of the successful evaluations in order
        of proposal, earlier data first.
    failures : list of Failure
    n_evals : int
        Finished evaluations, failed ones included and earlier data not.
    timeline : list of Timing
        An entry for each of those.
    pending_X : ndarray
        Points that were proposed and have no result.
    stop_reason : str or None
        "max_evals", "max_time", "callback", "interrupted", "exhausted", "terminate", "journal_error" or
        "backend_error"; None while the run is going on, or if it was killed or raised an error.
    names : Names
    bounds : ndarray, shape (dim, 2)
    maximize : ndarray of bool, shape (k,)
    ref_point : ndarray or None
    """

    def __init__(self, archive: Archive) -> None:
        ids, X, values = archive.table()
        goals, space = archive.goals, archive.space
        self.X = X.copy()
        self.fX, self.gX = (a.copy() for a in np.hsplit(values, [values.shape[1] - goals.n_constraints]))
        self.failures = [
            Failure(p.x.copy(), str(archive.cause(p)), p.outcome.traceback)
            for p in archive.failed()
            if p.outcome
        ]
        self.n_evals = archive.n_finished
        rows = dict(zip(ids.tolist(), range(len(ids))))
        self.timeline = [
            Timing(p.outcome.start, p.outcome.end, p.outcome.worker, p.round, rows.get(p.id))
            for p in archive.points
            if p.outcome and p.round is not None
        ]
        self.pending_X = archive.stack(list(archive.unfinished.values()))
        self.stop_reason = archive.stop_reason
        k = self.fX.shape[1]
        self.names = archive.names.completed(
            variables=space.dim, objectives=k, constraints=goals.n_constraints
        )
        self.bounds = np.column_stack([space.lb, space.ub])
        self.maximize = np.broadcast_to(goals.maximize, k).copy()
        self.ref_point = goals.ref_point
        self.goals, self._discrete = goals, space.discrete

    @property
    def feasible(self) -> Array:
        """Mask of the rows of `X` that meet every constraint."""
        return np.all(self.gX <= 0, axis=1)

    @cached_property
    def is_pareto(self) -> Array:
        """Mask of the rows of `X` that are feasible, and that no feasible row dominates."""
        mask = self.feasible
        mask[self.feasible] = nondominated(self.goals.flip(self.fX[self.feasible]))
        return mask

    @property
    def pareto_X(self) -> Array:
        """The points of the front."""
        return self.X[self.is_pareto]

    @property
    def pareto_fX(self) -> Array:
        """The objectives of the front."""
        return self.fX[self.is_pareto]

    def least_violating(self) -> Solution:
        """The point with the least sum of constraint values above zero: the offer when none is feasible."""
        if len(self.X) == 0:
            raise ValueError("no evaluation has succeeded")
        return self._solution(int(np.maximum(self.gX, 0).sum(axis=1).argmin()))

    def knee(self) -> Solution:
        """The point of the front where a gain in one objective starts to cost most in the others."""
        rows, F = self._options()
        return self._solution(rows[decision.knee(F)])

    def choose(self, weights: ArrayLike) -> Solution:
        """The point of the front that suits `weights`, one per objective; more means more important."""
        rows, F = self._options()
        return self._solution(rows[decision.by_weights(F, weights)])

    def _options(self) -> tuple[Array, Array]:
        """The front, or its part within `ref_point` if it has one."""
        rows = np.flatnonzero(self.is_pareto)
        if len(rows) == 0:
            raise ValueError("there is no feasible point to choose; see least_violating()")
        F, limits = self.goals.flip(self.fX[rows]), self.goals.limits()
        wanted = (np.inf if limits is None else limits) >= F
        keep = wanted.all(axis=1) if wanted.all(axis=1).any() else slice(None)
        return rows[keep], F[keep]

    def _solution(self, row: int) -> Solution:
        return Solution(self.X[row].copy(), self.fX[row].copy(), self.gX[row].copy())

    def cells(self, x: Array) -> list[Any]:
        """A point as people write it: integers without a fraction, and choices by name."""
        return self.names.cells(x, self.bounds[:, 0], self._discrete)

    def table(self, *, front: bool = False) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows that `to_csv` writes."""
        values = np.hstack([self.fX, self.gX]).tolist()
        if front:
            rows = np.flatnonzero(self.is_pareto)
            order = sorted(rows, key=lambda i: values[i])
            return self.names.columns, [self.cells(self.X[i]) + values[i] for i in order]
        status = np.where(
            self.is_pareto, "front", np.where(self.feasible, "dominated", "infeasible")
        ).tolist()
        blanks = [None] * (self.fX.shape[1] + self.gX.shape[1])
        table = [[*self.cells(x), *v, s] for x, v, s in zip(self.X, values, status)]
        table += [[*self.cells(failure.x), *blanks, f"failed: {failure.cause}"] for failure in self.failures]
        return [*self.names.columns, "status_" if "status" in self.names.columns else "status"], table

    def to_csv(self, path: str | os.PathLike[str], *, front: bool = False) -> None:
        """Write every evaluation with its status, failed ones last; or only the `front`, sorted."""
        tables.write(path, *self.table(front=front))

    def to_dataframe(self, *, front: bool = False) -> Any:
        """What `to_csv` writes, as a pandas DataFrame."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from error
        header, rows = self.table(front=front)
        return pandas.DataFrame(rows, columns=header)

    def __repr__(self) -> str:
        earlier = len(self.X) + len(self.failures) - self.n_evals
        lines = [
            f"MOPLS result: {self.n_evals} evaluations, {len(self.failures)} failed"
            + (f", {earlier} earlier points" if earlier else "")
            + (f"; stopped by {self.stop_reason}" if self.stop_reason else "")
        ]
        if self.is_pareto.any():
            lines.append(f"Points on the front: {self.is_pareto.sum()}")
            for name, column, up in zip(self.names.objectives, self.pareto_fX.T, self.maximize):
                direction = " (maximized)" if up else ""
                lines.append(
                    f"  {self.names.label(name)}: {column.min():.6g} to {column.max():.6g}{direction}"
                )
        elif len(self.X):
            closest = self.least_violating()
            lines.append("No feasible point was found. The least violating one:")
            lines += [
                f"  {name} = {np.array2string(v, precision=6)}" for name, v in closest._asdict().items()
            ]
        if self.failures:
            lines.append(f"First failure: {' '.join(self.failures[0].cause.split())[:200]}")
        return "\n".join(lines)


def load(path: str | os.PathLike[str]) -> Result:
    """Read a journal into a result without running anything. Its run may still be going on."""
    return Result(Archive.read(path))
