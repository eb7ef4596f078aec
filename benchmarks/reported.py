"""The reported half of the wider set: both presets, and Optuna's GP on a sample."""

import pandas as pd

from . import unknown_fronts, wider
from .runs import Trial
from .summaries import over_seeds

FAMILIES = {name: family for family, cases in wider.REPORTED.items() for name, _ in cases}
CASES = [case for cases in wider.REPORTED.values() for case in cases]
SAMPLE = [("bbob-14", 5), ("bbob-37", 5), ("convex-cone", 10)]


def trials(setup):
    cases, evals = setup.pick((SAMPLE[:1], 20), (CASES, 200))
    ours = [
        Trial(preset, *case, 4, evals, seed)
        for preset in ("tuned", "paper")
        for seed in range(setup.pick(1, 3, 10))
        for case in cases
    ]
    return ours + [
        Trial("Optuna GP", *case, 4, 200, s) for s in range(setup.pick(0, 1, 10)) for case in SAMPLE
    ]


def main(setup):
    table = unknown_fronts.coverages(setup, trials(setup))
    ours = table[table.solver != "Optuna GP"]
    groups = [
        ours.assign(family=ours.problem.map(FAMILIES)),
        ours.assign(family="all"),
        table[table.problem.isin(table[table.solver == "Optuna GP"].problem)].assign(family="sample"),
    ]
    setup.save("wider", over_seeds(pd.concat(groups), ["family", "solver"], ["coverage", "tight", "cpu_ms"]))
    by_problem = table.groupby(["problem", "dim", "solver"], sort=False)[["coverage", "tight"]].mean()
    setup.save("wider-by-problem", by_problem.reset_index())
