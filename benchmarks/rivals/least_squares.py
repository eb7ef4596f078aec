"""Rivals that see each residual, and start from the first guess. They seek the best fit, not a front."""

from contextlib import suppress

import numpy as np
from scipy.optimize import least_squares

from ..problems.oxygen import LeastSquares
from ..problems.tasks import Task
from .sampling import assimilate

FIRST_RADIUS = 0.1  # of DFO-LS's trust region: its own default on the unit cube


class _BudgetSpent(Exception):
    """SciPy's own limit does not count the runs for derivatives."""


def gauss_newton(problem: LeastSquares, task: Task, batch: int, evals: int, seed: int) -> None:
    """SciPy's trust-region method, with forward differences."""

    def residuals(u: np.ndarray) -> np.ndarray:
        if len(task.values) == evals:
            raise _BudgetSpent
        return problem.residuals(task.simulate(u))

    with suppress(_BudgetSpent):
        least_squares(residuals, problem.x0, bounds=(0, 1))


def dfo_ls(problem: LeastSquares, task: Task, batch: int, evals: int, seed: int, *, first_runs: int) -> None:
    """DFO-LS, which takes its first step after `first_runs` runs. By default it waits for d + 1."""
    import dfols

    np.random.seed(seed)  # noqa: NPY002 (DFO-LS has no generator of its own)
    dfols.solve(
        lambda u: problem.residuals(task.simulate(u)),
        problem.x0,
        bounds=(np.zeros(task.dim), np.ones(task.dim)),
        rhobeg=FIRST_RADIUS,
        maxfun=evals,
        user_params={"growing.ndirs_initial": first_runs - 1},
        do_logging=False,
    )


def smoother(problem: LeastSquares, task: Task, batch: int, evals: int, seed: int) -> None:
    """ES-MDA from `batch` draws of the prior. The last runs are of its final mean and members."""
    rng = np.random.default_rng(seed)

    def simulate(u: np.ndarray) -> np.ndarray:
        return task.simulate(np.clip(u, 0, 1))

    members = rng.multivariate_normal(problem.x0, problem.prior_covariance, batch, method="cholesky")
    steps = evals // batch - 1
    members = assimilate(simulate, members, problem.observed, problem.sigma, steps, rng)
    simulate(members.mean(axis=0))  # which often fits better than any member
    for index in range(evals - len(task.values)):
        simulate(members[index % batch])
