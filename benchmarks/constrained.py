"""pymoo's constrained problems: 200 evaluations of MOPLS against 600 of NSGA-II."""

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize as evolve
from pymoo.problems import get_problem

from pysot_mopls import minimize
from pysot_mopls.measures import hypervolume

from .summaries import over_seeds
from .unknown_fronts import best_known


def _nsga2(problem, population, evals, seed):
    """The feasible values of all its evaluations, not only of its last population."""
    seen = []
    evolve(problem, NSGA2(population), ("n_eval", evals), seed=seed, callback=lambda a: seen.extend(a.off))
    return np.array([point.F for point in seen[:evals] if point.feas]).reshape(-1, problem.n_obj)


def main(setup):
    rows, evals = [], setup.pick(20, 200)
    for name in setup.pick(["bnh"], ["bnh", "tnk", "osy", "welded_beam"]):
        problem, fronts = get_problem(name), {}
        for seed in range(setup.pick(1, 5, 10)):
            fronts["tuned", seed] = minimize(
                problem, max_evals=evals, batch_size=4, seed=seed, progress=False
            ).pareto_fX
            for population in (20, 50):
                fronts[f"NSGA-II, population {population}", seed] = _nsga2(
                    problem, population, 3 * evals, seed
                )
        best = best_known(
            {"F": F} for F in [*fronts.values(), _nsga2(problem, 100, setup.pick(200, 10000), 0)]
        )
        ref = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
        rows += [
            {
                "case": name,
                "problem": name,
                "solver": solver,
                "seed": seed,
                "share": hypervolume(F, ref) / hypervolume(best, ref),
            }
            for (solver, seed), F in fronts.items()
        ]
    setup.save(
        "constraints", over_seeds(pd.DataFrame(rows), ["case", "solver"], ["share"]).drop(columns="problems")
    )
