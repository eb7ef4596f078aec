"""What it is worth to tell the search that the objectives are noisy."""

from typing import Any

import numpy as np
import pandas as pd

from pysot_mopls import minimize
from pysot_mopls.measures import hypervolume

from ..problems.noisy import CASES
from ..published import Results
from ..trials import Trial
from .summaries import over_seeds

FILES = ["noise"]
SAMPLES = False
OPTIONS = {"tuned": {"noisy": False}, "tuned, noisy": {"noisy": True}}


def run(trial: Trial) -> dict[str, Any]:
    """How far the front's reported values are from its true ones, and how good the true ones are."""
    problem, noise, ref = CASES[trial.problem]
    rng = np.random.default_rng(trial.seed)
    result = minimize(
        lambda x: rng.normal(problem.eval(x), noise),
        np.column_stack([problem.lb, problem.ub]),
        max_evals=trial.evals,
        batch_size=trial.batch,
        seed=trial.seed,
        progress=False,
        **OPTIONS[trial.solver],
    )
    true_values = np.array([problem.eval(x) for x in result.pareto_X])
    errors = result.pareto_fX - true_values
    return {
        "error": np.sqrt(np.mean(errors**2)),
        "share": hypervolume(true_values, ref) / hypervolume(problem.pareto_front(), ref),
        "within_2_se": np.mean(np.abs(errors) <= 2 * result.pareto_se),
    }


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    rows = over_seeds(
        trials.assign(case=trials.problem), ["case", "solver"], ["error", "share", "within_2_se"]
    )
    return {"noise": rows.drop(columns="problems")}
