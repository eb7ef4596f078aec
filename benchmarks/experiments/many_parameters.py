"""Hundreds of parameters: the best fit after so many runs, against rivals that see the residuals too."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pysot_mopls

from ..problems import oxygen
from ..problems.oxygen import LeastSquares
from ..problems.tasks import Task, solve
from ..published import Results
from ..rivals import least_squares
from ..solvers import mopls_on_outputs
from ..trials import Trial

FILES = ["many-parameters"]
SAMPLES = False
#: The numbers of runs after which the least misfit is published.
MARKS = [50, 100, 200, 400]


def _from_x0(problem: LeastSquares, task: Task, batch: int, evals: int, seed: int, **options: Any) -> None:
    observations = pysot_mopls.Observations(problem.observed, sigma=problem.sigma, group=problem.group)
    mopls_on_outputs(task, batch, evals, seed, observed=observations, x0=problem.x0, **options)


def _with_prior(problem: LeastSquares, task: Task, batch: int, evals: int, seed: int) -> None:
    _from_x0(problem, task, batch, evals, seed, prior=pysot_mopls.Prior(covariance=problem.prior_covariance))


SOLVERS: dict[str, Any] = {
    "tuned, x0 and prior": _with_prior,
    "tuned, x0": _from_x0,
    "ES-MDA": least_squares.smoother,
    "DFO-LS, growing": partial(least_squares.dfo_ls, first_runs=16),
    "DFO-LS": partial(least_squares.dfo_ls, first_runs=oxygen.DIM + 1),
    "Gauss-Newton": least_squares.gauss_newton,
}


def run(trial: Trial) -> dict[str, Any]:
    problem = oxygen.calibration()
    task = Task(oxygen.DIM, 1, oxygen.simulate, problem.misfit)
    solved = solve(partial(SOLVERS[trial.solver], problem), task, trial)
    return {
        "least_misfits": np.minimum.accumulate(solved.F),
        "x0_misfit": problem.misfit(oxygen.simulate(problem.x0)),
        "cpu_ms": solved.cpu_ms,
    }


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    """A row for each seed and mark, from the trial with the least budget that reaches the mark."""
    rows = []
    for trial in trials.sort_values("evals", kind="stable").itertuples():
        for runs in [*(mark for mark in MARKS if mark < trial.evals), trial.evals]:
            row = {"solver": trial.solver, "batch": trial.batch, "seed": trial.seed, "runs": runs}
            row["misfit"] = trial.least_misfits[runs - 1]
            rows.append(row | {"x0_misfit": trial.x0_misfit, "cpu_ms": trial.cpu_ms})
    return {"many-parameters": pd.DataFrame(rows).drop_duplicates(["solver", "seed", "runs"])}
