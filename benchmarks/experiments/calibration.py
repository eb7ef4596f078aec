"""Calibration: how many runs for what front, with and without the series, and against other solvers."""

from typing import Any

import pandas as pd

from ..problems import calibration, scales
from ..problems.tasks import Task, solve
from ..published import Results
from ..solvers import SOLVERS
from ..trials import Trial
from .summaries import as_text

FILES = ["calibration-curves"]
SAMPLES = False
#: The numbers of runs after which coverage is published.
MARKS = [*range(10, 201, 10), 300, 500, 1000, 2000, 3000]


def run(trial: Trial) -> dict[str, Any]:
    problem = calibration.make(trial.problem)
    scale = scales.fixed(trial.problem)
    task = Task(problem.dim, len(scale.ref), problem.simulate, problem.score, scale.ref)
    solved = solve(SOLVERS[trial.solver], task, trial)
    curve = scale.curve(solved.F)
    coverage = as_text(curve[mark - 1] for mark in MARKS if mark <= trial.evals)
    return {"cpu_ms": solved.cpu_ms, "coverage": coverage}


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    return {"calibration-curves": trials[[*Trial._fields, "cpu_ms", "coverage"]]}
