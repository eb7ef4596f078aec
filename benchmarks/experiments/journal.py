"""How large a long run's journal is, and what it costs to resume from it."""

import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pysot_mopls import MOPLSStrategy, minimize
from pysot_mopls.auxiliary_problems import AuxiliaryProblem, SearchData, Shortlist
from pysot_mopls.optimization_problems import ZDT1

from ..published import Results
from ..trials import Trial

FILES = ["journal"]
SAMPLES = False
REPEATS = 3  # of the resuming, whose least time counts


class _RandomPoints(AuxiliaryProblem):
    """Fills a journal at next to no cost."""

    def search(self, data: SearchData, center: int, radius: float, rng: np.random.Generator) -> Shortlist:
        return Shortlist(rng.random((1, data.U.shape[1])))


def run(trial: Trial) -> dict[str, Any]:
    problem = ZDT1(trial.dim)
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "run.jsonl")
        options = {
            "max_evals": trial.evals,
            "batch_size": trial.batch,
            "search": _RandomPoints(),
            "seed": trial.seed,
            "journal": journal,
        }
        minimize(problem, progress=False, **options)

        def resume() -> None:
            MOPLSStrategy(opt_prob=problem, **options).close()

        seconds = min(timeit.repeat(resume, timer=time.process_time, number=1, repeat=REPEATS))
        tracemalloc.start()
        resume()
        _, peak_bytes = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return {"file_mb": journal.stat().st_size / 1e6, "resume_s": seconds, "resume_mb": peak_bytes / 1e6}


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    return {"journal": trials[["solver", "evals", "file_mb", "resume_s", "resume_mb"]]}
