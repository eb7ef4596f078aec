"""Uncertainty: how far the draws of `sample_posterior` and of its rivals are from a known posterior."""

import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pysot_mopls

from ..problems.posteriors import PROBLEMS, Inference
from ..problems.tasks import Task
from ..published import Results
from ..rivals import sampling
from ..trials import Trial

FILES = ["posterior"]
SAMPLES = True


class _Sample(NamedTuple):
    U: np.ndarray
    outputs: np.ndarray
    reliable: float = np.nan  # 1 or 0 by the sampler's own verdict, which the rivals do not give


def _sample_posterior(problem: Inference, task: Task, batch: int, evals: int, seed: int) -> _Sample:
    values = np.append(problem.observed, np.full(problem.n_forecasts, np.nan))
    draws = pysot_mopls.sample_posterior(
        task.simulate,
        task.bounds,
        observed=pysot_mopls.Observations(values, sigma=problem.sigma),
        max_evals=evals,
        batch_size=batch,
        seed=seed,
        progress=False,
    )
    if len(task.values) > evals:
        raise RuntimeError(f"sample_posterior made {len(task.values)} runs on a budget of {evals}")
    return _Sample(np.asarray(draws.X), np.asarray(draws.outputs), float(draws.reliable))


SAMPLERS: dict[str, Any] = {
    "sample_posterior": _sample_posterior,
    "ES-MDA": sampling.smoother,
    "emcee": sampling.chains,
}


def run(trial: Trial) -> dict[str, Any]:
    problem = PROBLEMS[trial.problem]
    task = Task(problem.dim, 1, problem.simulate, problem.log_likelihood)
    start = time.process_time()
    sample = _Sample(*SAMPLERS[trial.solver](problem, task, trial.batch, trial.evals, trial.seed))
    seconds = time.process_time() - start - task.cpu

    true_parameters, true_forecasts = problem.posterior
    return {
        "parameters": true_parameters.error(sample.U),
        "forecasts": true_forecasts.error(problem.forecasts(sample.outputs)),
        "reliable": sample.reliable,
        "cpu_s": seconds,
    }


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    return {"posterior": trials[[*Trial._fields, "parameters", "forecasts", "reliable", "cpu_s"]]}
