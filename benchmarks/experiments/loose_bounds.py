"""Bounds that only mean "no limit": the runs that a small regression takes, against local solvers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

import pysot_mopls

from ..problems.regressions import PROBLEMS, WIDTHS, Regression
from ..published import Results
from ..trials import Trial

FILES = ["loose-bounds"]
SAMPLES = False

FIRST_RADIUS = 0.1  # of the rivals' trust regions, as a share of the first guess: DFO-LS's own default
WORST_RESIDUAL = 1e50  # stands in where the model has no value, which the rivals cannot take


class _Over(Exception):
    """Ends a rival's search."""


class _Runs:
    """Counts the runs of a `problem`, until one has a misfit within 1 of the least, or `evals` are spent."""

    def __init__(self, problem: Regression, evals: int) -> None:
        self.problem, self.evals = problem, evals
        self.count = 0
        self.needed = np.nan
        self.sizes = np.where(problem.guess, np.abs(problem.guess), 1)  # the rivals' units

    @property
    def over(self) -> bool:
        return self.count >= self.evals or not np.isnan(self.needed)

    def simulate(self, x: np.ndarray) -> np.ndarray:
        if not self.over:
            self.count += 1
            if self.problem.misfit(x) <= self.problem.least_misfit + 1:
                self.needed = self.count
        return self.problem.simulate(x)

    def misfit(self, x: np.ndarray) -> float:
        self.simulate(x)
        return self.problem.misfit(x)

    def rivals_residuals(self, v: np.ndarray) -> np.ndarray:
        if self.over:
            raise _Over
        self.simulate(v * self.sizes)
        residuals = np.nan_to_num(self.problem.residuals(v * self.sizes), nan=WORST_RESIDUAL)
        return residuals.clip(-WORST_RESIDUAL, WORST_RESIDUAL)


def _minimize(fun: Callable[..., Any], runs: _Runs, bounds: np.ndarray, trial: Trial, **options: Any) -> None:
    pysot_mopls.minimize(
        fun,
        bounds,
        x0=runs.problem.guess,
        max_evals=trial.evals,
        batch_size=trial.batch,
        seed=trial.seed,
        progress=False,
        callback=lambda _: runs.over,
        **options,
    )


def _with_observations(runs: _Runs, bounds: np.ndarray, trial: Trial) -> None:
    observations = pysot_mopls.Observations(runs.problem.observed, sigma=runs.problem.sigma)
    _minimize(runs.simulate, runs, bounds, trial, observed=observations)


def _with_misfit(runs: _Runs, bounds: np.ndarray, trial: Trial) -> None:
    _minimize(runs.misfit, runs, bounds, trial)


def _dfo_ls(runs: _Runs, bounds: np.ndarray, trial: Trial) -> None:
    import dfols

    low, high = np.clip(bounds.T / runs.sizes, -1e20, 1e20)  # its own stand-in for no bound
    start = runs.problem.guess / runs.sizes
    dfols.solve(runs.rivals_residuals, start, bounds=(low, high), rhobeg=FIRST_RADIUS, maxfun=trial.evals)


def _gauss_newton(runs: _Runs, bounds: np.ndarray, trial: Trial) -> None:
    start = runs.problem.guess / runs.sizes
    optimize.least_squares(runs.rivals_residuals, start, bounds=bounds.T / runs.sizes, ftol=1e-15, xtol=1e-15)


def _cobyqa(runs: _Runs, bounds: np.ndarray, trial: Trial) -> None:
    optimize.minimize(
        lambda v: np.sum(runs.rivals_residuals(v) ** 2),
        runs.problem.guess / runs.sizes,
        method="COBYQA",
        bounds=bounds / runs.sizes[:, None],
        options={"initial_tr_radius": FIRST_RADIUS, "final_tr_radius": 1e-12},
    )


SOLVERS = {
    "tuned, Observations": _with_observations,
    "DFO-LS": _dfo_ls,
    "Gauss-Newton": _gauss_newton,
    "tuned": _with_misfit,
    "COBYQA": _cobyqa,
}
#: Each problem with each kind of bounds, and its number of variables.
CASES = [(f"{name} {kind}", problem.dim) for name, problem in PROBLEMS.items() for kind in WIDTHS]


def run(trial: Trial) -> dict[str, Any]:
    name, kind = trial.problem.split()
    runs = _Runs(PROBLEMS[name], trial.evals)
    with suppress(_Over):
        SOLVERS[trial.solver](runs, runs.problem.bounds(kind), trial)
    return {"bounds": kind, "needed": runs.needed}


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    return {"loose-bounds": trials[[*Trial._fields, "bounds", "needed"]]}
