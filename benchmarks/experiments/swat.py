"""TBROOK1 and TBROOK2 with the real SWAT: the tuned search, with and without the series, beside NSGA-III."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import swat_model

from pysot_mopls import metrics

from ..problems.scales import Scale, common_front
from ..problems.tasks import Task, solve
from ..published import Results
from ..solvers import SOLVERS
from ..trials import Trial

FILES = ["swat"]
SAMPLES = False
#: The environment variables that hold the paths of the executable, the model's folder and the observed flow.
PATH_VARIABLES = ["SWAT_EXE", "SWAT_TXTINOUT", "SWAT_FLOW"]
BASELINE = "NSGA-III"
ROUNDING = 1e-12  # lets the baseline reach its own final value


def run(trial: Trial) -> dict[str, Any]:
    executable, model, observed = (Path(os.environ[name]) for name in PATH_VARIABLES)
    gauge = swat_model.Gauge(model, observed)
    efficiencies = []
    with tempfile.TemporaryDirectory() as folder:
        problem = swat_model.TownBrook(executable, model, gauge, Path(folder, "template"))

        def simulate(u: np.ndarray) -> np.ndarray:
            flow = problem.eval(problem.lb + u * (problem.ub - problem.lb))
            efficiencies.append(metrics.nse(flow, observed=gauge.flow))
            return flow

        score = partial(getattr(gauge, trial.problem), None)
        task = Task(problem.dim, len(swat_model.OBJECTIVES[trial.problem]), simulate, score)
        solved = solve(SOLVERS[trial.solver], task, trial)
    return {"F": solved.F, "best_nse": max(efficiencies[: trial.evals])}


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    rows = [row for _, own in trials.groupby("problem", sort=False) for row in _rows(own)]
    return {"swat": pd.DataFrame(rows)}


def _rows(trials: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Coverage is 0 for the mean of the designs and first generations, and 1 for all runs together."""
    without_series = trials[trials.solver != "tuned, series"]  # which repeats the designs of "tuned"
    designs = np.array([trial.F[: trial.batch] for trial in without_series.itertuples()])
    scale = Scale.of(designs, common_front(trials.F))
    trials = trials.assign(curve=[scale.curve(np.array(F)) for F in trials.F])
    trials = trials.assign(final=[curve[-1] for curve in trials.curve])
    target = trials.final[trials.solver == BASELINE].mean() - ROUNDING

    for (problem, solver, evals), own in trials.groupby(["problem", "solver", "evals"], sort=False):
        matching = np.flatnonzero(np.mean(own.curve.tolist(), axis=0) >= target)
        yield {
            "problem": problem,
            "solver": solver,
            "evals": evals,
            "trials": len(own),
            "coverage": own.final.mean(),
            "coverage_se": own.final.sem(),
            "best_nse": own.best_nse.mean(),
            "evals_to_nsga3": matching[0] + 1 if len(matching) else np.nan,
        }
