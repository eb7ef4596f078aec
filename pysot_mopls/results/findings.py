"""What a run has found, in the user's units and signs: its evaluations and their front."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _upward
from .._typing import Array
from ..numerics.blas import single_threaded
from ..numerics.pareto import nondominated
from ..problem import windows
from ..problem.calibration import PRIOR_INFORMATION
from ..problem.failures import FailureKind
from ..problem.names import Names
from ..problem.scaling import Scale
from ..problem.space import Space
from ..storage.archive import Archive, Point
from ..storage.events import MOPLS
from ..surrogate import means

#: A point is the first guess if no variable differs by more than this share of its window. The two need
#: not be equal, since a simulator's input file may hold only a few digits.
_SAME_POINT = 1e-3
_MOST_NAMED = 6  # in a sentence


class _Failure(NamedTuple):
    x: Array
    cause: str
    traceback: str | None


class Failure(_Failure):
    """An evaluation that gave no usable values: ``(x, cause, traceback)``. Also its `id` and `kind`."""

    id: int
    kind: FailureKind | None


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


class SumOfSquares(NamedTuple):
    """What a calibration minimizes: its `name`, each row's value among the `totals`, and a row's `residuals`.

    `variance` is that of one residual's error. `is_stated` tells that the user has given it.
    """

    name: str
    totals: Array
    residuals: Callable[[int], Array]
    variance: float
    is_stated: bool


class FitJudge(Protocol):
    """What the observations and the prior say of a run's points. ``calibration/fit.py`` implements it."""

    #: Mask of the feasible rows that have a misfit.
    candidates: Array
    #: Whether the errors, a target or a prior say which of them to take.
    decides: bool

    @property
    def is_reached(self) -> bool:
        """Whether a point fits as well as the errors allow, or as the target asks."""

    @property
    def is_poor(self) -> bool:
        """Whether all points clearly fit worse than that."""

    def misses_a_pattern(self) -> bool:
        """Whether the best fit is far poorer than the errors, and its residuals do not look like noise."""

    def caution(self) -> str:
        """A sentence if the fit is at odds with the errors or the target; otherwise empty."""

    def recommend(self, rows: Array) -> tuple[int, str]:
        """The one of these `rows` to take, and why."""

    def sum_of_squares(self) -> SumOfSquares | None:
        """None unless the run's objectives are the parts of one."""


class Findings:
    """The data of a `Result`, which describes them. Whatever chooses a point or shows a run reads these."""

    def __init__(self, archive: Archive) -> None:
        ids, X, values = archive.table()
        self.goals = archive.goals
        self._run_space = archive.space
        self.calibration = archive.calibration
        n_objectives = values.shape[1] - self.goals.n_constraints

        self.X = X.copy()
        self.ids = ids.copy()
        self.fX = values[:, :n_objectives].copy()
        self.gX = values[:, n_objectives:].copy()
        self.extras = [dict(outcome.extras or {}) for id in ids if (outcome := archive.points[id].outcome)]
        #: Mask of the rows of `X` that lie beyond the bounds or the known constraints, as those are now.
        self.barred = np.isin(ids, list(archive.barred))
        self._outputs = archive.outputs()

        self.failures = [_failure(archive, point) for point in archive.failed()]
        self.withdrawn = [p.id for p in archive.points if p.withdrawn]
        self.pending_X = archive.stack(list(archive.unfinished.values()))
        self.pending_ids = np.array(list(archive.unfinished), dtype=int)
        self.n_evals = archive.n_finished
        self.timeline = _timeline(archive)
        self.stop_reason = archive.stop_reason
        newest = archive.newest_search
        self.search_model = newest.model if newest else None
        #: Whether the newest search was for a better front. One for posterior draws is not.
        self.seeks_front = newest is None or newest.method == MOPLS
        self.has_searched = newest is not None and self.seeks_front

        self.names = _completed_names(archive, n_objectives)
        self.bounds = np.column_stack([archive.space.lb, archive.space.ub])
        self.maximize = np.broadcast_to(self.goals.maximize, n_objectives).copy()
        self.ref_point = self.goals.ref_point
        self.observed = archive.observed
        self.observations: Any = archive.observations
        self.x0 = self.calibration.x0
        self.prior = self.calibration.prior
        self.draws = _upward.Draws.stored(archive) if archive.sampled else None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "knowledge" in state:  # pickled by an earlier release
            state["calibration"] = state.pop("knowledge")
            state["_run_space"] = state.pop("space")
            state["has_searched"] = state["seeks_front"] and state["search_model"] is not None
        vars(self).update(state)

    @cached_property
    def is_scored(self) -> Array:
        """Mask of the rows that have objectives. Runs for draws or for a scenario may have only outputs."""
        return ~np.isnan(self.fX).any(axis=1) & (self.fX.shape[1] > 0)

    @cached_property
    def space(self) -> Space:
        """The run's. It knows the loose variables even if the search took their bounds at their word."""
        space = self._run_space
        if self.x0 is None or space.loose.any():
            return space
        return windows.around(space, self.x0, self.calibration.unit_prior(space))

    @cached_property
    def view(self) -> Space:
        """`space` with the window to show: in a loose variable, from the first window out to the front."""
        return self.space.spanning(np.vstack([self.space.window, self.pareto_X]))

    # Single points

    def solution(self, row: int) -> Solution:
        """The point in that `row` of `X`."""
        found = Solution(self.X[row].copy(), self.mean_fX[row].copy(), self.mean_gX[row].copy())
        found.id = int(self.ids[row])
        found.row = int(row)
        return found

    def row_of(self, id: int) -> int:
        """The row of `X` that holds the point with that `id`."""
        if id not in self.ids:
            raise ValueError(f"there is no successful point with the id {id}")
        return int(np.searchsorted(self.ids, id))

    def cells(self, x: Array) -> list[Any]:
        """A point as people write it: integers without a fraction, and choices by name."""
        return self.names.cells(x, self.space.lb, self.space.discrete)

    @cached_property
    def first_guess_id(self) -> int | None:
        """The id of the point that is `x0`, whatever came of it; None if there is no such point."""
        ids = [*self.ids, *(failure.id for failure in self.failures), *self.pending_ids]
        if self.x0 is None or not ids:
            return None
        X = np.vstack([self.X, *(failure.x for failure in self.failures), self.pending_X])
        offsets = np.abs(self.space.to_unit(X) - self.space.to_unit(self.x0[None])).max(axis=1, initial=0)
        return int(ids[offsets.argmin()]) if offsets.min() <= _SAME_POINT else None

    @property
    def first_guess(self) -> Solution | None:
        """The evaluation of `x0`; None unless there is one that succeeded."""
        id = self.first_guess_id
        return None if id is None or id not in self.ids else self.solution(self.row_of(id))

    # Outputs

    @cached_property
    def outputs(self) -> Array | None:
        """With ``objectives``, what the function returned: a row for each row of `X`, NaN if it has none."""
        if self.n_outputs == 0:
            return None
        return np.array([np.full(self.n_outputs, np.nan) if row is None else row for row in self._outputs])

    def outputs_of(self, row: int) -> Array | None:
        """One row of `outputs`, without making the whole array."""
        found = self._outputs[row]
        return None if found is None else found.copy()

    @property
    def has_outputs(self) -> Array:
        """Mask of the rows of `X` that have outputs. Earlier data may have only objectives."""
        return np.array([row is not None for row in self._outputs], dtype=bool)

    @property
    def n_outputs(self) -> int:
        """The length of a row of `outputs`; zero in a run without them."""
        return next((len(row) for row in self._outputs if row is not None), 0)

    @cached_property
    def measurements(self) -> Any:
        """The `Observations` of the outputs, however they were given. Without any, all entries are gaps."""
        if self.observations is not None:
            return self.observations
        if self.observed is None:
            return _upward.Observations(np.full(max(self.n_outputs, 1), np.nan))
        return _upward.Observations(np.where(np.isfinite(self.observed), self.observed, np.nan))

    @cached_property
    def misfit(self) -> Array:
        """For each row of `X`, the sum of the squared residuals of `observations`; NaN if it has none.

        A PEST case adds its prior information, unless that is regularization.
        """
        return self.misfit_of_outputs + [extras.get(PRIOR_INFORMATION, 0) for extras in self.extras]

    @cached_property
    def misfit_of_outputs(self) -> Array:
        """`misfit` without any prior information."""
        totals = np.full(len(self.X), np.nan)
        if self.observations is not None:
            for row, outputs in enumerate(self._outputs):
                if outputs is not None:
                    totals[row] = self.observations.misfits(outputs).sum()
        return totals

    @cached_property
    def fit(self) -> FitJudge | None:
        """None unless a feasible point has a misfit. In a noisy run, the lowest are only the luckiest."""
        has_misfit = not self.goals.noisy and (self.feasible & np.isfinite(self.misfit)).any()
        return _upward.MisfitJudge(self) if has_misfit else None

    @property
    def goes_by_fit(self) -> bool:
        """Whether the observations decide on the recommended point."""
        return self.fit is not None and self.fit.decides

    # The front

    @cached_property
    def _means(self) -> tuple[Array, Array]:
        values = np.hstack([self.fX, self.gX])
        errors = np.zeros_like(values)
        rows = self.is_scored
        if self.goals.noisy and rows.any() and self._run_space.n_free:
            scale = Scale(values[rows], self.goals)
            Z = self._run_space.embed(self._run_space.to_unit(self.X[rows]))
            with single_threaded():
                estimate = means.estimate(Z, values[rows], scale.Y, ~scale.penalized)
            values[rows], errors[rows] = estimate.values, estimate.errors
        return values, errors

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
        """Mask of the rows of `X` that have objectives, meet every constraint, and are not `barred`."""
        return np.all(self.mean_gX <= 0, axis=1) & ~self.barred & self.is_scored

    @cached_property
    def is_pareto(self) -> Array:
        """Mask of the feasible rows of `X` that no other dominates; of a point's repeats, only the first."""
        mask = self.feasible
        if self.goals.noisy:
            mask &= np.isin(np.arange(len(mask)), np.unique(self.X, axis=0, return_index=True)[1])
        if mask.any():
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

    def objective_labels(self, gap: str = " ") -> list[str]:
        """Each objective's name and unit. A maximized one says so, after the `gap`."""
        labels = map(self.names.label, self.names.objectives)
        return [f"{label}{gap}(maximized)" if up else label for label, up in zip(labels, self.maximize)]

    def range_lines(self) -> list[str]:
        """A line of text for each objective, with its range on the front."""
        lines = []
        for j, name in enumerate(self.names.objectives):
            values = self.pareto_fX[:, j]
            line = f"  {self.names.label(name)}: {values.min():.6g} to {values.max():.6g}"
            if self.maximize[j]:
                line += " (maximized)"
            if self.goals.noisy:
                line += f", ± {np.median(self.pareto_se[:, j]):.2g}"
            lines.append(line)
        return lines


def listed(items: list[str]) -> str:
    """The first few `items`, and the number of the others."""
    rest = f" and {len(items) - _MOST_NAMED:,} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + rest


def _failure(archive: Archive, point: Point) -> Failure:
    traceback = point.outcome.traceback if point.outcome else None
    failure = Failure(point.x.copy(), str(archive.cause(point)), traceback)
    failure.id = point.id
    failure.kind = archive.failure(point)
    return failure


def _timeline(archive: Archive) -> list[Timing]:
    rows = {id: row for row, id in enumerate(archive.table().ids.tolist())}
    return [
        Timing(point.outcome.start, point.outcome.end, point.outcome.worker, point.round, rows.get(point.id))
        for point in archive.points
        if point.outcome and point.round is not None
    ]


def _completed_names(archive: Archive, n_objectives: int) -> Names:
    """The user's names, then the labels that the function returned, and then numbered names."""
    names = archive.names
    labels = archive.labels.values
    n_constraints = archive.goals.n_constraints
    if labels and not names.objectives and len(labels) == n_objectives + n_constraints:
        with suppress(ValueError):  # they may clash with the variables'
            names = replace(names, objectives=labels[:n_objectives], constraints=labels[n_objectives:])
    if archive.output_labels:
        names = replace(names, outputs=archive.output_labels)
    return names.completed(variables=archive.space.dim, objectives=n_objectives, constraints=n_constraints)
