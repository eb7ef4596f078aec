"""The tuned search without each of its ideas, on the problems that it was tuned on."""

import numpy as np

from . import problems, unknown_fronts, wider
from .runs import Trial
from .solvers import ABLATIONS

CASES = [(name, 16) for name in problems.PAPER] + [case for cases in wider.TUNING.values() for case in cases]
BATCH = 8


def trials(setup):
    cases, evals = setup.pick(([("bbob-8", 5)], 20), (CASES, 160))
    seeds = range(setup.pick(1, 2, 10))
    return [
        Trial(s, *case, BATCH, evals, seed) for seed in seeds for s in ["tuned", *ABLATIONS] for case in cases
    ]


def main(setup):
    table = unknown_fronts.coverages(setup, trials(setup))
    by_run = table.pivot_table("coverage", ["problem", "seed"], "solver", sort=False)
    on_paper, rows = by_run.index.get_level_values("problem").isin(problems.PAPER), []
    for solver in ABLATIONS:
        change = by_run[solver] - by_run["tuned"]
        by_problem = change.groupby("problem").mean()
        rows.append(
            {"solver": solver, "runs": change.count(), "change": change.mean(), "se": change.sem()}
            | {
                "paper_problems": change[on_paper].mean(),
                "tuning_half": change[np.logical_not(on_paper)].mean(),
            }
            | {"most_hurt": by_problem.idxmin(), "by": by_problem.min()}
        )
    setup.save("ablation", rows)
