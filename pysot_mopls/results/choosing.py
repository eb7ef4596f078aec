"""Choosing one of a run's points: the recommended one, the knee, or the one that suits weights."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..calibration.knowledge import PRIOR
from ..problem import given_rows
from . import decision
from .findings import Findings, Solution

#: The worst acceptable values of some objectives, by name.
Limits = Mapping[str, float] | None


class Recommendation(Solution):
    """A `Solution`, and the `reason` for which it is recommended: a sentence."""

    reason: str


def least_violating(run: Findings) -> Solution:
    """The point with the least sum of constraint values above zero."""
    if len(run.X) == 0:
        raise ValueError("no evaluation has succeeded")
    violation = np.maximum(run.mean_gX, 0).sum(axis=1)
    return run.solution(int(np.lexsort([violation, run.barred])[0]))


def knee(run: Findings, limits: Limits = None) -> Solution:
    """The knee of the part of the front that is within `limits`."""
    rows = _acceptable(run, run.is_pareto, limits)
    return run.solution(rows[decision.knee(run.goals.flip(run.mean_fX[rows]))])


def by_weights(run: Findings, weights: ArrayLike | Mapping[str, float], limits: Limits = None) -> Solution:
    """The point of the front within `limits` whose largest weighted shortfall is least."""
    rows = _acceptable(run, run.is_pareto, limits)
    if named := given_rows.named_rows(weights):
        weights = _per_objective(run, named[0], 0)
    F = run.goals.flip(run.mean_fX[rows])
    return run.solution(rows[decision.by_weights(F, cast(ArrayLike, weights))])


def recommended(run: Findings, limits: Limits = None) -> Recommendation:
    """By the observations where it is known how well they can be fitted, and otherwise the knee."""
    if can_judge_fit(run):
        return _by_fit(run, _acceptable(run, run.feasible & np.isfinite(run.misfit), limits))
    row = knee(run, limits).row
    if run.fX.shape[1] == 1:
        return _recommendation(run, row, f"It has the best {run.names.objectives[0]}.")
    if run.is_pareto.sum() == 1:
        return _recommendation(run, row, "No other point is better in any objective.")
    return _recommendation(run, row, "It is the knee of the front, which balances the objectives.")


def default_row(run: Findings) -> int:
    """The row of the point to show if none is named: the recommended one, or else the least violating."""
    return recommended(run).row if run.is_pareto.any() else least_violating(run).row


def can_judge_fit(run: Findings) -> bool:
    """Whether a feasible point has a misfit, and it is known what misfit counts as a fit.

    In a noisy run, the lowest misfits are only the luckiest.
    """
    data = run.observations
    if data is None or run.goals.noisy or not (data.errors_known or data.target is not None):
        return False
    return bool((run.feasible & np.isfinite(run.misfit)).any())


def _by_fit(run: Findings, rows: Array) -> Recommendation:
    """Of `rows`, the most plausible that fits, or else the best fit."""
    data = run.measurements
    misfits = run.misfit[rows]
    if data.target is None:
        count = int(data.fitted.sum())
        allowed = decision.allowed_misfit(misfits.min(), count, run.space.n_free)
        standard = f"the errors of the observations would leave about {count}"
        quality = "as well as the noise allows"
    else:
        allowed = data.target
        standard = f"the target is {data.target:.4g}"
        quality = "as well as the target asks"

    fitting = rows[misfits <= allowed]
    has_prior = run.prior is not None or PRIOR in run.names.objectives
    if len(fitting) == 0 or (run.x0 is None and not has_prior):
        row = rows[misfits.argmin()]
        reason = "It is the best fit."
    else:
        row = fitting[np.lexsort([run.misfit[fitting], _distance_from_guess(run, fitting)])[0]]
        merit = "the most plausible by the prior" if has_prior else "the nearest to the first guess"
        reason = f"Of the points that fit {quality}, it is {merit}."
    return _recommendation(run, row, f"{reason} Its misfit is {run.misfit[row]:.4g}, and {standard}.")


def _distance_from_guess(run: Findings, rows: Array) -> Array:
    """Squared: the prior's objective, or the distance in the prior, or else that on the unit cube."""
    if PRIOR in run.names.objectives:  # for a PEST case, it has the regularization too
        return run.goals.flip(run.fX[rows])[:, list(run.names.objectives).index(PRIOR)]
    assert run.x0 is not None
    U = run.space.to_unit(run.X[rows])
    if prior := run.knowledge.unit_prior(run.space):
        return prior.distance(U)
    guess = run.space.to_unit(run.x0[None])
    return ((run.space.embed(U) - run.space.embed(guess)) ** 2).sum(axis=1)


def _recommendation(run: Findings, row: int, reason: str) -> Recommendation:
    point = run.solution(row)
    found = Recommendation(*point)
    found.id = point.id
    found.row = point.row
    found.reason = reason
    return found


def _per_objective(run: Findings, values: Mapping[str, float], default: float) -> Array:
    for name in values.keys() - set(run.names.objectives):
        raise ValueError(f"{name!r} is not one of the objectives {', '.join(run.names.objectives)}")
    return np.array([values.get(name, default) for name in run.names.objectives], dtype=float)


def _acceptable(run: Findings, candidates: Array, limits: Limits) -> Array:
    """The rows of the mask `candidates` within `limits`; without them, those within `ref_point` if any is."""
    rows = np.flatnonzero(candidates)
    if len(rows) == 0:
        raise ValueError("there is no feasible point to choose; see least_violating()")
    worst = run.goals.flip(_per_objective(run, limits, np.nan)) if limits else run.goals.limits()
    if worst is None:
        return rows
    within = ~(worst < run.goals.flip(run.mean_fX[rows])).any(axis=1)
    if limits and not within.any():
        raise ValueError("no point of the front is within these limits:\n" + "\n".join(run.range_lines()))
    return rows[within] if within.any() else rows
