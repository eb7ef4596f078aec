"""Coverage on the wider set, whose best fronts are those of all runs together."""

import numpy as np
import pandas as pd

from pysot_mopls.numerics.pareto import nondominated

from . import problems
from .runs import Trial


def long_runs(setup, cases):
    """A run of NSGA-II for each case that is long enough to show most of its front."""
    return [
        Trial("NSGA-II", name, dim, 64, setup.pick(128, 3000 if "fulda" in name else 20000), 0)
        for name, dim in cases
        if name not in problems.PAPER
    ]


def best_known(runs):
    F = np.vstack([run["F"][nondominated(run["F"])] for run in runs])
    F = F[nondominated(F)]
    return F if F.shape[1] <= 3 else F[:: 1 + len(F) // 1500]  # exact hypervolume grows dear


def coverages(setup, trials):
    """A row for each of the `trials`, with its coverage on the paper's scale and on the tight one."""
    cases = dict.fromkeys((trial.problem, trial.dim) for trial in trials)
    stored, rows = setup.finished(trials + long_runs(setup, cases)), []
    for name, dim in cases:
        runs = {trial: run for trial, run in stored.items() if (trial.problem, trial.dim) == (name, dim)}
        best = None if name in problems.PAPER else best_known(runs.values())
        wide, tight = problems.scale(name, dim, best), problems.scale(name, dim, best, tight=True)
        rows += [
            trial._asdict()
            | {"coverage": wide.coverage(run["F"]), "tight": tight.coverage(run["F"])}
            | {"cpu_ms": 1e3 * run["cpu"] / trial.evals}
            for trial, run in runs.items()
            if trial in trials
        ]
    return pd.DataFrame(rows)
