"""Choosing one of a run's points: the recommended one, the knee, or the one that suits weights."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..numerics.pareto import nondominated
from ..problem import given_rows
from ..problem.limits import Limit
from . import decision
from .findings import Findings, Solution, listed

#: The worst acceptable values of some objectives or constraints, by name.
Limits = Mapping[str, float] | None


class Recommendation(Solution):
    """A `Solution`, and the `reason` for which it is recommended: a sentence."""

    reason: str


def least_violating(run: Findings) -> Solution:
    """The point with the least sum of constraint values above zero."""
    if len(run.X) == 0:
        raise ValueError("no evaluation has succeeded")
    violation = np.maximum(run.mean_gX, 0).sum(axis=1)
    return run.solution(int(np.lexsort([violation, run.barred, ~run.is_scored])[0]))


def knee(run: Findings, limits: Limits = None) -> Solution:
    """The knee of the part of the front that is within `limits`."""
    rows = _front(run, limits)
    return run.solution(rows[decision.knee(run.goals.flip(run.mean_fX[rows]))])


def by_weights(run: Findings, weights: ArrayLike | Mapping[str, float], limits: Limits = None) -> Solution:
    """The point of the front within `limits` whose largest weighted shortfall is least."""
    rows = _front(run, limits)
    if named := given_rows.named_rows(weights):
        weights = _per_objective(run, named[0])
    F = run.goals.flip(run.mean_fX[rows])
    return run.solution(rows[decision.by_weights(F, cast(ArrayLike, weights))])


def recommended(run: Findings, limits: Limits = None) -> Recommendation:
    """By the observations where their errors, a target or a prior are known, and otherwise the knee."""
    if run.fit and run.fit.decides:
        return _recommendation(run, *run.fit.recommend(_acceptable(run, run.fit.candidates, limits)))
    row = knee(run, limits).row
    if run.fX.shape[1] == 1:
        return _recommendation(run, row, f"It has the best {run.names.objectives[0]}.")
    if run.is_pareto.sum() == 1:
        return _recommendation(run, row, "No other point is better in any objective.")
    return _recommendation(run, row, "It is the knee of the front, which balances the objectives.")


def default_row(run: Findings) -> int:
    """The row of the point to show if none is named: the recommended one, or else the least violating."""
    return recommended(run).row if run.is_pareto.any() else least_violating(run).row


def _recommendation(run: Findings, row: int, reason: str) -> Recommendation:
    point = run.solution(row)
    found = Recommendation(*point)
    found.id = point.id
    found.row = point.row
    found.reason = reason
    return found


def _per_objective(run: Findings, values: Mapping[str, float]) -> Array:
    for name in values.keys() - set(run.names.objectives):
        raise ValueError(f"{name!r} is not one of the objectives {', '.join(run.names.objectives)}")
    return np.array([values.get(name, 0) for name in run.names.objectives], dtype=float)


def _front(run: Findings, limits: Limits) -> Array:
    """The rows of the front within `limits`. Under a tighter constraint, other points may make it up."""
    if not (limits or {}).keys() - set(run.names.objectives):
        return _acceptable(run, run.is_pareto, limits)
    rows = _acceptable(run, run.feasible, limits)
    return rows[nondominated(run.goals.flip(run.mean_fX[rows]))]


def _acceptable(run: Findings, candidates: Array, limits: Limits) -> Array:
    """The rows of the mask `candidates` within `limits`; without them, those within `ref_point` if any is."""
    if not candidates.any():
        raise ValueError("there is no feasible point to choose; see least_violating()")
    if limits:
        within = candidates & np.all([_meets(run, name, worst) for name, worst in limits.items()], axis=0)
        if not within.any():
            raise ValueError("no point of the front is within these limits:\n" + "\n".join(run.range_lines()))
        return np.flatnonzero(within)
    worst = run.goals.limits()
    within = candidates if worst is None else candidates & (run.goals.flip(run.mean_fX) <= worst).all(axis=1)
    return np.flatnonzero(within if within.any() else candidates)


def _meets(run: Findings, name: str, worst: float) -> Array:
    """Mask of the rows in which the objective or constraint `name` is not worse than `worst`.

    A study's constraint goes by the name of its output, and has that output's units.
    """
    objectives, constraints = list(run.names.objectives), list(run.names.constraints)
    if name in objectives:
        j = objectives.index(name)
        return ~(run.mean_fX[:, j] < worst if run.maximize[j] else run.mean_fX[:, j] > worst)
    if name in constraints:
        return ~(run.mean_gX[:, constraints.index(name)] > worst)
    sides = [(j, limit) for j, own in enumerate(constraints) if (limit := Limit.named(own, name))]
    if not sides:
        others = f", nor of the constraints {listed(constraints)}" if constraints else ""
        raise ValueError(f"{name!r} is not one of the objectives {', '.join(objectives)}{others}")
    if len(sides) > 1:
        raise ValueError(
            f"{name!r} has a lower and an upper limit; give the most by which it may pass one of them, "
            f"under the name {sides[0][1].name!r} or {sides[1][1].name!r}"
        )
    ((j, limit),) = sides
    return ~(run.mean_gX[:, j] > limit.excess(worst))
