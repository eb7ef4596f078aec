"""Running trials, and keeping each on disk so that an interrupted study goes on where it stopped."""

import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from . import problems
from .solvers import SOLVERS


class Trial(NamedTuple):
    solver: str
    problem: str
    dim: int
    batch: int
    evals: int
    seed: int

    def path(self, folder):
        return folder / ("_".join(map(str, self)).replace("/", "").replace(" ", "-") + ".npz")


def run(trial, task=None):
    """The objectives `F` in order of evaluation, and the solver's own `cpu` seconds."""
    task = task or problems.Task(problems.make(trial.problem, trial.dim))
    solve = SOLVERS[trial.solver]
    with threadpool_limits(1):
        start = time.process_time()
        solve(task, trial.batch, trial.evals, trial.seed)
        cpu = time.process_time() - start - task.cpu
    if len(task.values) < trial.evals:
        raise RuntimeError(f"{trial} stopped after {len(task.values)} evaluations")
    return {"F": task.values[: trial.evals], "cpu": cpu}


def _run_and_save(trial, folder, run=run):
    if not trial.path(folder).exists():  # another study may share the folder
        partial = trial.path(folder).with_suffix(".partial.npz")
        np.savez(partial, **run(trial))
        partial.replace(trial.path(folder))


def run_missing(trials, folder, jobs, run=run):
    """Run those `trials` that `folder` does not hold yet."""
    folder.mkdir(parents=True, exist_ok=True)
    missing = [trial for trial in trials if not trial.path(folder).exists()]
    with ProcessPoolExecutor(jobs, mp_context=get_context("spawn")) as pool:
        futures = [pool.submit(_run_and_save, trial, folder, run) for trial in missing]
        try:
            for future in tqdm(as_completed(futures), total=len(trials), initial=len(trials) - len(missing)):
                future.result()
        finally:
            pool.shutdown(cancel_futures=True)


def load(trial, folder):
    """What `run` returned for a stored trial."""
    with np.load(trial.path(folder)) as stored:
        return dict(stored)
