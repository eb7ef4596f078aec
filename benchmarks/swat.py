"""TBROOK1 and TBROOK2 with the real SWAT: both presets beside NSGA-III."""

import tempfile
from functools import partial
from pathlib import Path

import hydrology
import numpy as np
import pandas as pd
import swat_model

from . import problems
from .runs import Trial
from .solvers import SOLVERS
from .summaries import first_reached
from .unknown_fronts import best_known

NAMES, BATCH, EVALS, SEEDS = ["NSGA-III", "paper", "tuned"], 16, 600, 3


class _Recording(swat_model.TownBrook):
    """Notes each run's Nash-Sutcliffe efficiency, which TBROOK2's objectives do not give away."""

    def __init__(self, formulation, *arguments):
        super().__init__(formulation, *arguments)
        self.n_objectives, self.efficiencies = len(self.names.objectives), []

    def _objectives(self, output):
        self.efficiencies.append(hydrology.nash_sutcliffe(self.gauge.simulated(output), self.gauge.flow))
        return super()._objectives(output)


def run(swat, model, observed, trial):
    with tempfile.TemporaryDirectory() as folder:
        gauge = swat_model.Gauge(model, observed)
        problem = _Recording(trial.problem, swat, model, gauge, Path(folder, "template"))
        task = problems.Task(problem)
        SOLVERS[trial.solver](task, trial.batch, trial.evals, trial.seed)
    return {"F": task.values[: trial.evals], "efficiency": problem.efficiencies[: trial.evals]}


def _summary(stored):
    """Coverage is 0 for the mean of the presets' designs, and 1 for all runs together."""
    best = best_known(stored.values())
    designs = [run["F"][:32] for trial, run in stored.items() if trial.solver == "paper"]
    for tight in (False, True):
        scale = problems.Scale.of(np.array(designs), best, tight)
        curves = {trial: scale.curve(run["F"]) for trial, run in stored.items()}
        target = np.mean([curve[-1] for trial, curve in curves.items() if trial.solver == "NSGA-III"])
        for solver in NAMES:
            own = [trial for trial in stored if trial.solver == solver]
            finals = pd.Series([curves[trial][-1] for trial in own])
            yield {
                "problem": own[0].problem,
                "scale": "tight" if tight else "paper's",
                "solver": solver,
                "trials": len(own),
                "coverage": finals.mean(),
                "se": finals.sem(),
                "best_nse": np.mean([stored[trial]["efficiency"].max() for trial in own]),
                "evals_to_nsga3": first_reached(np.mean([curves[t] for t in own], axis=0), target - 1e-12),
            }


def main(setup, swat, model, observed):
    rows = []
    for problem in ("TBROOK1", "TBROOK2"):
        seeds = range(setup.pick(1, SEEDS, 10))
        trials = [
            Trial(name, problem, 15, BATCH, setup.pick(48, EVALS), seed) for name in NAMES for seed in seeds
        ]
        rows += _summary(setup.finished(trials, partial(run, swat, model, observed)))
    setup.save("swat", rows)
