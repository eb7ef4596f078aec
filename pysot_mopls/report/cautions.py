"""What to look out for before a run's answer is used. Each caution is a sentence or two."""

from __future__ import annotations

import numpy as np

from ..results import choosing, convergence, summary
from ..results.convergence import State
from ..results.findings import Findings, listed

_AT_BOUND = 1e-3  # of a variable's window
_MANY_FAILURES = 0.1  # share of the evaluations


def cautions(run: Findings) -> list[str]:
    """Those that apply to `run`, the gravest first."""
    checks = (_infeasible, _doubtful_draws, _odd_fit, _unfinished, not_converged, on_bounds, _many_failures)
    return [caution for check in (*checks, summary.failed_guess, _noisy) for caution in check(run)]


def _infeasible(run: Findings) -> list[str]:
    if run.is_pareto.any() or len(run.X) == 0:
        return []
    excess = choosing.least_violating(run).g
    broken = [f"{name} by {value:.3g}" for name, value in zip(run.names.constraints, excess) if value > 0]
    if not broken:
        return ["Every point lies beyond the present bounds or known constraints."]
    return [f"No point meets all constraints. The nearest exceeds {listed(broken)}."]


def _doubtful_draws(run: Findings) -> list[str]:
    return [] if run.draws is None or run.draws.reliable else [run.draws.verdict()]


def _odd_fit(run: Findings) -> list[str]:
    caution = run.fit and run.fit.caution()
    return [caution] if caution else []


def _unfinished(run: Findings) -> list[str]:
    if run.stop_reason is None and run.n_evals > 0 and len(run.pending_ids):
        return [f"The run has not ended: {len(run.pending_ids)} points have no result yet."]
    return []


def not_converged(run: Findings) -> list[str]:
    """The verdict, if the run is still improving or is stuck."""
    state, text = convergence.verdict(run)
    return [text] if state in (State.IMPROVING, State.STUCK) else []


def on_bounds(run: Findings) -> list[str]:
    """A caution if the recommended point has variables on a bound. Choices and switches have no others."""
    space = run.space
    if not run.is_pareto.any():
        return []
    point = choosing.recommended(run)
    u, low, high = space.to_unit(np.array([point.x, space.lb, space.ub]))
    is_switch = space.whole & (low >= 1 / 4)  # with two values, each lies a quarter from its end
    is_free_to_move = ~space.categorical & ~is_switch
    sides = np.select([u - low <= _AT_BOUND, high - u <= _AT_BOUND], ["lower", "upper"], "")
    named = [
        f"{run.names.variables[space.free[j]]} ({sides[j]})"
        for j in np.flatnonzero(is_free_to_move & (sides != ""))
    ]
    if not named:
        return []
    return [
        f"Point {point.id} has {len(named):,} of {space.n_free:,} variables on a bound: {listed(named)}. "
        "A better point may lie beyond."
    ]


def _many_failures(run: Findings) -> list[str]:
    total = len(run.failures) + len(run.X)
    if len(run.failures) <= _MANY_FAILURES * total:
        return []
    return [f"{len(run.failures)} of {total} evaluations failed, so a part of the box may be unexplored."]


def _noisy(run: Findings) -> list[str]:
    if not run.goals.noisy:
        return []
    return ["The function is noisy. Objectives are estimated means, each with its standard error."]
