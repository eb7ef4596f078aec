"""The tables of the calibration problems."""

import pandas as pd

from ..experiments.calibration import MARKS
from ..problems.calibration import HARD, ORDINARY, SAMPLE
from ..published import Results
from .markup import mean_with_error, rough, table

OURS = ["tuned, series", "tuned"]
BAYESIAN = ["BoTorch qLogNEHVI", "Optuna GP"]
CHEAP = ["paper", "NSGA-II"]


def trials(results: Results, solver: str, problems: list[str]) -> pd.DataFrame:
    rows = results.read("calibration-curves")
    return rows[(rows.solver == solver) & rows.problem.isin(problems)]


def coverage_by_seed(results: Results, solver: str, problems: list[str]) -> pd.DataFrame:
    """The mean over the problems: a row for each seed, and a column for each number of runs."""
    own = trials(results, solver, problems)
    curves = [dict(zip(MARKS, map(float, text.split()))) for text in own.coverage]
    return pd.DataFrame(curves, index=own.seed, columns=MARKS).groupby("seed").mean()


def _table(results: Results, solvers: list[str], problems: list[str], marks: list[int]) -> str:
    rows = []
    for solver in solvers:
        by_seed = coverage_by_seed(results, solver, problems)
        coverages = [mean_with_error(by_seed[mark], 2) for mark in marks]
        cpu_ms = trials(results, solver, problems).cpu_ms.mean()
        rows.append([solver, len(by_seed), *coverages, rough(cpu_ms)])
    return table(["Solver", "Seeds", *(f"{mark:,} runs" for mark in marks), "CPU [ms]"], rows)


def six_fields(results: Results) -> str:
    return _table(results, OURS + CHEAP, ORDINARY, [50, 100, 200, 1000, 3000])


def against_bayesian(results: Results) -> str:
    return _table(results, OURS + BAYESIAN, SAMPLE, [100, 200])


def hard_outputs(results: Results) -> str:
    return _table(results, OURS, HARD, [100, 200])


def parts_left_out(results: Results) -> str:
    return _table(results, ["tuned", "tuned, no adapting", "tuned, no oblique"], ORDINARY, [50, 100, 200])
