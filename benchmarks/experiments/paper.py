"""The paper's experiment: coverage on its eleven problems, and speed-up over serial ParEGO."""

from typing import Any

import numpy as np
import pandas as pd

from pysot_mopls import Result
from pysot_mopls.measures import speed_up

from ..problems import standard
from ..problems.tasks import solve
from ..published import Results
from ..solvers import SOLVERS
from ..trials import Trial
from .summaries import as_text, over_seeds

FILES = ["coverage", "coverage-by-problem", "speed-up", "curves"]
SAMPLES = False

ROUNDS = 60
SERIAL_EVALS = 400  # of ParEGO, whose coverage is the target of the speed-up
SMALL_BATCH = 4  # up to this, SERIAL_EVALS runs make more than ROUNDS rounds
EVOLUTIONARY = ["NSGA-II", "NSGA-III", "MOEA/D"]
LEAST_POPULATION = 16
EVALS_STEP = 20  # between the published points of a curve
ROUNDS_STEP = 3
SETTING = ["dim", "solver", "batch", "evals"]


def budget(dim: int, batch: int) -> int:
    return SERIAL_EVALS if batch <= SMALL_BATCH else 2 * dim + 2 + ROUNDS * batch


def run(trial: Trial) -> dict[str, Any]:
    solved = solve(SOLVERS[trial.solver], standard.task(trial.problem, trial.dim), trial)
    curve = standard.scale(trial.problem, trial.dim).curve(solved.F)
    design = _design_size(trial, solved.returned)
    return {"curve": curve, "by_round": by_round(curve, design, trial.batch), "cpu_ms": solved.cpu_ms}


def _design_size(trial: Trial, returned: object) -> int:
    """An evolutionary algorithm has no design: its first generation counts as a round."""
    if isinstance(returned, Result):
        return sum(timing.round == 0 for timing in returned.timeline)
    return 0 if trial.solver in EVOLUTIONARY else 2 * trial.dim + 2


def by_round(curve: np.ndarray, design: int, batch: int) -> np.ndarray:
    """Coverage after each round that follows the design."""
    return curve[design + batch - 1 :: batch][:ROUNDS]


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    parallel = (trials.batch > 1) & (trials.by_round.map(len) == ROUNDS)
    trials = trials.assign(
        at_200=trials.curve.str.get(200 - 1).astype(float),
        at_400=trials.curve.str.get(400 - 1).astype(float),
        final=trials.curve.str.get(-1),
        round_60=trials.by_round.str.get(-1).where(parallel).astype(float),
    )
    by_problem = trials.pivot_table("final", SETTING, "problem", sort=False).round(3).reset_index()
    return {
        "coverage": over_seeds(trials, SETTING, ["at_200", "at_400", "round_60", "cpu_ms"]),
        "coverage-by-problem": by_problem,
        "speed-up": _speed_ups(trials[parallel], results),
        "curves": _mean_curves(trials, parallel),
    }


def _speed_ups(trials: pd.DataFrame, results: Results) -> pd.DataFrame:
    """A trial that misses the target in its 60 rounds counts as 0 in `low`, and as 61 rounds in `high`."""
    if trials.empty:
        return pd.DataFrame()
    published = results.read("coverage-by-problem")
    targets = published[published.solver == "ParEGO"].set_index("dim")
    rows = []
    for trial in trials.itertuples():
        found = speed_up(trial.by_round, targets.loc[trial.dim, trial.problem], SERIAL_EVALS)
        if np.isnan(found):
            rows.append({"low": 0.0, "high": SERIAL_EVALS / (ROUNDS + 1), "reached": 0.0})
        else:
            rows.append({"low": found, "high": found, "reached": 1.0})
    speed_ups = trials.join(pd.DataFrame(rows, index=trials.index))
    return over_seeds(speed_ups, ["dim", "batch", "solver"], ["low", "high", "reached"])


def _mean_curves(trials: pd.DataFrame, parallel: pd.Series) -> pd.DataFrame:
    """By evaluations for a solver's smallest rounds, and by rounds for all parallel runs."""
    rows = []
    for (dim, solver, batch), group in trials.groupby(["dim", "solver", "batch"], sort=False):
        setting = {"dim": dim, "solver": solver, "batch": batch}
        if batch <= (LEAST_POPULATION if solver in EVOLUTIONARY else SMALL_BATCH):
            curve = np.mean(group.curve.tolist(), axis=0)[EVALS_STEP - 1 : SERIAL_EVALS : EVALS_STEP]
            rows.append(setting | {"axis": "evaluations", "step": EVALS_STEP, "coverage": as_text(curve)})
        if parallel[group.index].all():
            curve = np.mean(group.by_round.tolist(), axis=0)[ROUNDS_STEP - 1 :: ROUNDS_STEP]
            rows.append(setting | {"axis": "rounds", "step": ROUNDS_STEP, "coverage": as_text(curve)})
    return pd.DataFrame(rows)
