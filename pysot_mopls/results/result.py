"""The result of a run, in the user's units and signs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..auxiliary_problems.scaling import Scale
from ..files import writing
from ..numerics.blas import single_threaded
from ..numerics.pareto import nondominated
from ..problem import tables
from ..storage.archive import WITHDRAWN, Archive
from ..surrogate import means
from . import decision, progress, summary
from .model import Model


class _Failure(NamedTuple):
    x: Array
    cause: str
    traceback: str | None


class Failure(_Failure):
    """An evaluation that gave no usable values: ``(x, cause, traceback)``, and its point's `id`."""

    id: int


class _Solution(NamedTuple):
    x: Array
    f: Array
    g: Array


class Solution(_Solution):
    """An evaluated point, its objectives and constraints: ``(x, f, g)``. Also `id`, and `row` in ``X``."""

    id: int
    row: int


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
    ids : ndarray of int, shape (n,)
        Their ids, which stay the same in every result, file and message of the run.
    extras : list of dict
        For each, the further keys of the dictionary that the function returned.
    failures : list of Failure
        The evaluations that failed.
    withdrawn : list of int
        The ids of the results that were taken back.
    n_evals : int
        Finished evaluations, failed ones included and earlier data not.
    timeline : list of Timing
        An entry for each of those.
    pending_X, pending_ids : ndarray
        Points that were proposed and have no result.
    stop_reason : str or None
        One of those in docs/running.rst; None while the run is going on, or if it was killed or raised.
    names : Names
        With numbered names for what the user has not named.
    bounds, maximize, ref_point, observed : ndarray
        As they were given; the last two may be None.
    """

    def __init__(self, archive: Archive) -> None:
        ids, X, values = archive.table()
        self.goals, self.space = goals, space = archive.goals, archive.space
        self.X, self.ids = X.copy(), ids.copy()
        self.fX, self.gX = (a.copy() for a in np.hsplit(values, [values.shape[1] - goals.n_constraints]))
        self.extras = [dict(outcome.extras or {}) for id in ids if (outcome := archive.points[id].outcome)]
        self.failures = []
        for point in archive.failed():
            trace = point.outcome.traceback if point.outcome else None
            self.failures.append(Failure(point.x.copy(), str(archive.cause(point)), trace))
            self.failures[-1].id = point.id
        self.withdrawn = [p.id for p in archive.points if p.outcome and p.outcome.cause == WITHDRAWN]
        self.n_evals = archive.n_finished
        rows = dict(zip(ids.tolist(), range(len(ids))))
        self.timeline = [
            Timing(p.outcome.start, p.outcome.end, p.outcome.worker, p.round, rows.get(p.id))
            for p in archive.points
            if p.outcome and p.round is not None
        ]
        self.pending_X = archive.stack(list(archive.unfinished.values()))
        self.pending_ids = np.array(list(archive.unfinished), dtype=int)
        self.stop_reason = archive.stop_reason
        k, names = self.fX.shape[1], archive.names
        if (labels := archive.labels.values) and not names.objectives and len(labels) == values.shape[1]:
            with suppress(ValueError):  # they may clash with the variables'
                names = replace(names, objectives=labels[:k], constraints=labels[k:])
        names = replace(names, outputs=archive.labels.outputs) if archive.labels.outputs else names
        self.names = names.completed(variables=space.dim, objectives=k, constraints=goals.n_constraints)
        self.bounds = np.column_stack([space.lb, space.ub])
        self.maximize = np.broadcast_to(goals.maximize, k).copy()
        self.ref_point, self.observed = goals.ref_point, goals.observed
        #: Mask of the rows of `X` that lie beyond the bounds or the known constraints, as those are now.
        self.barred = np.isin(ids, list(archive.barred))
        self._outputs = archive.outputs()

    @cached_property
    def outputs(self) -> Array | None:
        """With ``objectives``, what the function returned: a row for each row of `X`, NaN if it has none."""
        lengths = [len(row) for row in self._outputs if row is not None]
        if not lengths:
            return None
        return np.array([np.full(lengths[0], np.nan) if row is None else row for row in self._outputs])

    def outputs_of(self, row: int) -> Array | None:
        """One row of `outputs`, without making the whole array."""
        return None if (found := self._outputs[row]) is None else found.copy()

    # The front

    @cached_property
    def _means(self) -> tuple[Array, Array]:
        values = np.hstack([self.fX, self.gX])
        if not self.goals.noisy or len(values) == 0:
            return values, np.zeros_like(values)
        scale, Z = Scale(values, self.goals), self.space.embed(self.space.to_unit(self.X))
        with single_threaded():
            return means.estimate(Z, values, scale.Y, ~scale.penalized)[:2]

    @property
    def mean_fX(self) -> Array:
        """In a noisy run the estimated mean objectives at each row of `X`, and otherwise `fX`."""
        return self._means[0][:, : self.fX.shape[1]]

    @property
    def mean_gX(self) -> Array:
        """The same for the constraints."""
        return self._means[0][:, self.fX.shape[1] :]

    @property
    def se_fX(self) -> Array:
        """The standard errors of `mean_fX`."""
        return self._means[1][:, : self.fX.shape[1]]

    @property
    def feasible(self) -> Array:
        """Mask of the rows of `X` that meet every constraint, and are not `barred`."""
        return np.all(self.mean_gX <= 0, axis=1) & ~self.barred

    @cached_property
    def is_pareto(self) -> Array:
        """Mask of the feasible rows of `X` that no other dominates; of a point's repeats, only the first."""
        mask = self.feasible
        if self.goals.noisy:
            mask &= np.isin(np.arange(len(mask)), np.unique(self.X, axis=0, return_index=True)[1])
        mask[mask.copy()] = nondominated(self.goals.flip(self.mean_fX[mask]))
        return mask

    @property
    def pareto_X(self) -> Array:
        """The points of the front."""
        return self.X[self.is_pareto]

    @property
    def pareto_fX(self) -> Array:
        """The objectives of the front; in a noisy run their estimated means."""
        return self.mean_fX[self.is_pareto]

    @property
    def pareto_se(self) -> Array:
        """The standard errors of `pareto_fX`."""
        return self.se_fX[self.is_pareto]

    def recent_gain(self, evaluations: int) -> float | None:
        """The share of the hypervolume that the last `evaluations` added; None without a front."""
        return progress.recent_gain(self, evaluations)

    # Choosing

    def least_violating(self) -> Solution:
        """The point with the least sum of constraint values above zero: the offer when none is feasible."""
        if len(self.X) == 0:
            raise ValueError("no evaluation has succeeded")
        return self.solution(int(np.lexsort([np.maximum(self.mean_gX, 0).sum(axis=1), self.barred])[0]))

    def knee(self) -> Solution:
        """The point of the front where a gain in one objective starts to cost most in the others."""
        rows, F = self._options(None)
        return self.solution(rows[decision.knee(F)])

    def choose(
        self,
        weights: ArrayLike | Mapping[str, float] | None = None,
        limits: Mapping[str, float] | None = None,
    ) -> Solution:
        """The point of the front that suits `weights`, one per objective; more means more important.

        `limits` has the worst acceptable values of some objectives, by name. Without weights, this is the
        knee of the points within them.
        """
        rows, F = self._options(limits)
        if weights is None:
            return self.solution(rows[decision.knee(F)])
        named, given = tables.named_rows(weights), cast(ArrayLike, weights)
        return self.solution(
            rows[decision.by_weights(F, self._per_objective(named[0], 0) if named else given)]
        )

    def _per_objective(self, values: Mapping[str, float], default: float) -> Any:
        for name in values.keys() - set(self.names.objectives):
            raise ValueError(f"{name!r} is not one of the objectives {', '.join(self.names.objectives)}")
        return np.array([values.get(name, default) for name in self.names.objectives], dtype=float)

    def _options(self, limits: Mapping[str, float] | None) -> tuple[Array, Array]:
        """The front within `limits`; without them, its part within `ref_point` if it has one."""
        rows = np.flatnonzero(self.is_pareto)
        if len(rows) == 0:
            raise ValueError("there is no feasible point to choose; see least_violating()")
        F = self.goals.flip(self.mean_fX[rows])
        worst = self.goals.flip(self._per_objective(limits, np.nan)) if limits else self.goals.limits()
        within = ~((np.inf if worst is None else worst) < F).any(axis=1)
        if limits and not within.any():
            raise ValueError(
                "no point of the front is within these limits:\n" + "\n".join(summary.ranges(self))
            )
        return (rows[within], F[within]) if within.any() else (rows, F)

    def solution(self, row: int) -> Solution:
        """The point in that `row` of `X`."""
        found = Solution(self.X[row].copy(), self.mean_fX[row].copy(), self.mean_gX[row].copy())
        found.id, found.row = int(self.ids[row]), int(row)
        return found

    # A model of the objectives

    @cached_property
    def _model(self) -> Model:
        return Model(self.space, self.goals, self.X, np.hstack([self.fX, self.gX]))

    def predict(self, X: ArrayLike) -> Array:
        """A Gaussian process's objectives (n, k) at the points `X`.

        `model_quality` says how far to trust it.
        """
        return self._model.predict(tables.points("X", X, self.names, self.space))

    def importance(self) -> Array:
        """Each variable's total Sobol index in that model, (k, dim), scaled so that each row sums to 1."""
        self._model.warn_if_poor(self.names.objectives)
        return self._model.importance.copy()

    def model_quality(self) -> Array:
        """Per objective, the model's R² in five-fold cross-validation."""
        return self._model.quality.copy()

    # Tables and pages

    def cells(self, x: Array) -> list[Any]:
        """A point as people write it: integers without a fraction, and choices by name."""
        return self.names.cells(x, self.space.lb, self.space.discrete)

    def table(self, *, front: bool = False) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows that `to_csv` writes."""
        return summary.table(self, front)

    def to_csv(self, path: str | os.PathLike[str], *, front: bool = False) -> None:
        """Write every evaluation with its status, failed ones last; or only the `front`, sorted.

        A `path` that ends in ``.xlsx`` gets a workbook.
        """
        writing.write(path, *self.table(front=front))

    def to_dataframe(self, *, front: bool = False) -> Any:
        """What `to_csv` writes, as a pandas DataFrame."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from error
        header, rows = self.table(front=front)
        return pandas.DataFrame(rows, columns=header)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one file that works offline. It needs plotly."""
        from . import report

        report.write(self, path)

    def __repr__(self) -> str:
        return summary.text(self)

    def _repr_html_(self) -> str:
        return summary.html(self)


def load(path: str | os.PathLike[str]) -> Result:
    """Read a journal into a result without running anything. Its run may still be going on."""
    return Result(Archive.read(path))
