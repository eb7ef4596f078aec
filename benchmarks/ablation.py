"""The tuned search without each of its ideas, on the problems that it was tuned on."""

from . import problems, unknown_fronts, wider
from .runs import Trial
from .solvers import ABLATIONS

CASES = [(name, 16) for name in problems.PAPER] + [case for cases in wider.TUNING.values() for case in cases]
BATCH, EVALS = 8, 160
# Those of bbob-biobj, outside the reported half, whose objectives both reach over five times as far above
# their median as below it in random designs (99th percentile against minimum).
HEAVY_TAILS = [("bbob-41", 10), ("bbob-43", 10), ("bbob-50", 10)]
# Some ideas are for one situation, and vanish in a mean over all: its name, problems, N, evaluations, trials.
SITUATIONS = {
    "no cooperation": ("N = 64", [("ZDT1", 16), ("ZDT3", 16), ("bbob-8", 5), ("dtlz-3", 10)], 64, 226, 10),
    "no bold searches": ("curved Pareto sets", [(f"LZF{i}", 16) for i in (1, 3, 5, 6)], BATCH, EVALS, 25),
    "no floors": ("objectives that end at 0", [("dtlz-3", 10), ("ZDT6", 16)], BATCH, EVALS, 20),
    "no warp": ("heavy tails", HEAVY_TAILS, BATCH, EVALS, 25),
}
FIRST_FRESH_SEED = 100  # the situations were chosen from runs with lower seeds, which would flatter them


def _comparisons(setup):
    """The ablated solver, where it is compared, and the trials of the whole search there."""
    everywhere = ("all", *setup.pick(([("bbob-8", 5)], BATCH, 20, 1), (CASES, BATCH, EVALS, 2)))
    wanted = [(solver, everywhere) for solver in ABLATIONS] + setup.pick([], list(SITUATIONS.items()))
    for solver, (where, cases, batch, evals, count) in wanted:
        first = 0 if where == "all" else FIRST_FRESH_SEED
        seeds = range(first, first + setup.pick(1, count, max(count, 10)))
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
