"""Memory and CPU for thousands of parameters, on a linear model that costs next to nothing. Linux only."""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import random_array
from threadpoolctl import threadpool_limits

import pysot_mopls

from ..problems.tasks import Task, solve
from ..published import Results
from ..solvers import mopls_on_outputs
from ..trials import Trial

FILES = ["size"]
SAMPLES = False
OUTPUTS = 3000
TERMS = 100  # parameters in each output: a dense model would take more memory than the search
GROUPS = 10  # of parameters that move together
PRIOR_STD = 0.1
SIGMA = 0.1


def run(trial: Trial) -> dict[str, Any]:
    """In a new process, whose peak of memory is this trial's alone."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure, trial).result()


def _measure(trial: Trial) -> dict[str, Any]:
    rng = np.random.default_rng(list(b"linear"))
    model = random_array((OUTPUTS, trial.dim), density=TERMS / trial.dim, format="csr", rng=rng)
    group = np.arange(trial.dim) % GROUPS
    x0 = np.full(trial.dim, 0.5)
    truth = x0 + rng.normal(0, PRIOR_STD, GROUPS)[group] + rng.normal(0, PRIOR_STD / 3, trial.dim)
    halves = np.repeat(["first", "second"], OUTPUTS // 2)
    observations = pysot_mopls.Observations(rng.normal(model @ truth, SIGMA), sigma=SIGMA, group=halves)
    prior = pysot_mopls.Prior(std=PRIOR_STD, group=group)

    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        journal = Path(folder, "run.jsonl")
        solver = partial(mopls_on_outputs, observed=observations, x0=x0, prior=prior, journal=journal)
        solved = solve(solver, Task(trial.dim, 1, lambda u: model @ u, score=np.mean), trial)
        stored_bytes = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
    return {
        "outputs": OUTPUTS,
        "cpu_ms": solved.cpu_ms,
        "peak_mb": _peak_bytes() / 1e6,
        "journal_mb": stored_bytes / 1e6,
        "trial_seconds": time.process_time(),
    }


def _peak_bytes() -> int:
    """Unlike getrusage's figure, this one does not include the peak of the parent process."""
    lines = Path("/proc/self/status").read_text().splitlines()
    kibibytes = next(line.split()[1] for line in lines if line.startswith("VmHWM"))
    return 1024 * int(kibibytes)


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    return {"size": trials[["solver", "dim", "outputs", "evals", "cpu_ms", "peak_mb", "journal_mb"]]}
