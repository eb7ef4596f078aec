"""TBROOK1 and TBROOK2 with the real SWAT: the tuned search, with and without the series, beside NSGA-III."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import swat_model

from pysot_mopls import metrics

from . import problems, runs
from .runs import Trial
from .summaries import first_reached
from .unknown_fronts import best_known

BATCH = 16
EVALS = {"NSGA-III": 600, "tuned": 320, "tuned, series": 160}
BUDGETS = {"TBROOK1": (6, EVALS), "TBROOK2": (3, EVALS | {"tuned": 160})}  # trials, and evaluations in each


def run(swat, model, observed, trial):
    with tempfile.TemporaryDirectory() as folder:
        gauge = swat_model.Gauge(model, observed)
        problem = swat_model.TownBrook(swat, model, gauge, Path(folder, "template"))
        task = problems.SeriesTask(
            problem.dim,
            lambda u: problem.eval(problem.lb + u * (problem.ub - problem.lb)),
            partial(getattr(gauge, trial.problem), None),
            len(swat_model.OBJECTIVES[trial.problem]),
            noted=partial(metrics.nse, observed=gauge.flow),
        )
        return runs.run(trial, task) | {"efficiency": task.notes[: trial.evals]}


def _summary(stored):
    """Coverage is 0 for the mean of the designs and first generations, and 1 for all runs together."""
    best = best_known(stored.values())
    designs = [run["F"][:BATCH] for trial, run in stored.items() if trial.solver != "tuned, series"]
    for tight in (False, True):
        scale = problems.Scale.of(np.array(designs), best, tight)
        curves = {trial: scale.curve(run["F"]) for trial, run in stored.items()}
        target = np.mean([curve[-1] for trial, curve in curves.items() if trial.solver == "NSGA-III"])
        for solver in EVALS:
            own = [trial for trial in stored if trial.solver == solver]
            finals = pd.Series([curves[trial][-1] for trial in own])
            yield {
                "problem": own[0].problem,
                "scale": "tight" if tight else "paper's",
                "solver": solver,
                "evals": own[0].evals,
                "trials": len(own),
                "coverage": finals.mean(),
                "se": finals.sem(),
                "best_nse": np.mean([stored[trial]["efficiency"].max() for trial in own]),
                "evals_to_nsga3": first_reached(np.mean([curves[t] for t in own], axis=0), target - 1e-12),
            }


def main(setup, swat, model, observed):
    rows = []
    for problem, (count, evals) in BUDGETS.items():
        seeds = range(setup.pick(1, count, 10))
        trials = [
            Trial(name, problem, 15, BATCH, setup.pick(48, n), seed)
            for name, n in evals.items()
            for seed in seeds
        ]
        rows += _summary(setup.finished(trials, partial(run, swat, model, observed)))
    setup.save("swat", rows)
