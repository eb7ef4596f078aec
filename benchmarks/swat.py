"""TBROOK1 and TBROOK2 with the real SWAT: both presets beside NSGA-III."""

import tempfile
from functools import partial
from pathlib import Path

import hydrology
import numpy as np
import swat_model

from . import problems, runs
from .solvers import SOLVERS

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
