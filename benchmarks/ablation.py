"""The tuned search without each of its ideas, on the problems that it was tuned on."""

from . import problems, unknown_fronts, wider
from .runs import Trial
from .solvers import ABLATIONS

CASES = [(name, 16) for name in problems.PAPER] + [case for cases in wider.TUNING.values() for case in cases]
BATCH, EVALS = 8, 160
# Some ideas are for one situation, and vanish in a mean over all: its name, problems, N, evaluations, seeds.
SITUATIONS = {
    "no cooperation": ("N = 64", [("ZDT1", 16), ("ZDT3", 16), ("bbob-8", 5), ("dtlz-3", 10)], 64, 226, 3),
    "no bold searches": ("curved Pareto sets", [(f"LZF{i}", 16) for i in (1, 3, 5, 6)], BATCH, EVALS, 5),
    "no floors": ("objectives that end at 0", [("dtlz-3", 10), ("ZDT6", 16)], BATCH, EVALS, 5),
    "no warp": ("heavy tails", [("bbob-20", 20), ("bbob-42", 10), ("fulda-flows", 15)], BATCH, EVALS, 5),
}


def _comparisons(setup):
    """The ablated solver, where it is compared, and the trials of the whole search there."""
    everywhere = ("all", *setup.pick(([("bbob-8", 5)], BATCH, 20, 1), (CASES, BATCH, EVALS, 2)))
    wanted = [(solver, everywhere) for solver in ABLATIONS] + setup.pick([], list(SITUATIONS.items()))
    for solver, (where, cases, batch, evals, seeds) in wanted:
        seeds = range(setup.pick(1, seeds, 10))
        yield solver, where, [Trial("tuned", *case, batch, evals, seed) for case in cases for seed in seeds]


def main(setup):
    comparisons, rows = list(_comparisons(setup)), []
    trials = [
        t._replace(solver=name)
        for solver, _, whole in comparisons
        for t in whole
        for name in ("tuned", solver)
    ]
    table = unknown_fronts.coverages(setup, list(dict.fromkeys(trials)))
    scores = table.set_index(list(Trial._fields))[["coverage", "tight"]]
    for solver, where, whole in comparisons:
        ablated = [trial._replace(solver=solver) for trial in whole]
        change = scores.loc[list(map(tuple, ablated))] - scores.loc[list(map(tuple, whole))].to_numpy()
        rows.append(
            {"solver": solver, "where": where, "runs": len(change)}
            | change.mean().to_dict()
            | change.sem().add_suffix("_se").to_dict()
        )
    setup.save("ablation", rows)
