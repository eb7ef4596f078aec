"""The scale of each calibration problem: a reference point, and the best known front's hypervolume.

They are committed, so that runs of different days compare. This module works them out anew.
"""

import csv
from functools import cache

import numpy as np

from pysot_mopls.measures import hypervolume, hypervolume_curve

from . import ROOT, calibration_problems

FILE = ROOT / "benchmarks" / "calibration-scales.csv"


def curve(name, F):
    """The share of the best known hypervolume after each evaluation."""
    ref, best = scales()[name]
    return hypervolume_curve(F, ref) / best


@cache
def scales():
    with FILE.open() as file:
        return {
            row["problem"]: (np.array(row["ref"].split(), dtype=float), float(row["hypervolume"]))
            for row in csv.DictReader(file)
        }


def _evolved(problem, seed, size=80, generations=250):
    """The last population of a long run of differential evolution, with NSGA-II's survival."""
    from pymoo.algorithms.moo.gde3 import GDE3
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = problem(x)

    wrapped = Wrapped(n_var=problem.dim, n_obj=len(problem(np.full(problem.dim, 0.5))), xl=0, xu=1)
    return minimize(wrapped, GDE3(size, CR=0.9, F=(0.3, 0.8)), ("n_gen", generations), seed=seed).F


def main():
    """The reference point is a tenth beyond the front, or if worse what a tenth of random points beat."""
    from .unknown_fronts import best_known

    rows = ["problem,ref,hypervolume"]
    for name in calibration_problems.ORDINARY + calibration_problems.HARD:
        problem = calibration_problems.make(name)
        front = best_known({"F": _evolved(problem, seed)} for seed in range(2))
        random = np.array([problem(u) for u in np.random.default_rng(0).random((1000, problem.dim))])
        ref = np.maximum(front.max(axis=0) + np.ptp(front, axis=0) / 10, np.quantile(random, 0.1, axis=0))
        ref = np.array([float(f"{r:.6g}") for r in ref])
        rows.append(f"{name},{' '.join(map(str, ref))},{hypervolume(front, ref):.6g}")
        print(rows[-1], front.min(axis=0), front.max(axis=0), flush=True)
    FILE.write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
