"""Calibration: how many runs for what front, with and without the series, and against other solvers."""

import numpy as np
import pandas as pd

from . import calibration_fronts, calibration_problems, figures, problems, runs
from .calibration_problems import HARD, ORDINARY
from .runs import Trial

BATCH, EVALS, LONG = 8, 200, 3000
SAMPLE = ["river", "epidemic", "aquifer"]  # a run of the Bayesian optimizers takes minutes
BAYESIAN = ["BoTorch qLogNEHVI", "Optuna GP"]
PARTS = ["bends", "oblique", "roughness", "leaps", "adapting", "warp"]  # each is left out in turn
MARKS = [*range(10, EVALS + 1, 10), 300, 500, 1000, 2000, LONG]


def run(trial):
    problem, ref = calibration_problems.make(trial.problem), calibration_fronts.scales()[trial.problem][0]
    return runs.run(trial, problems.SeriesTask(problem.dim, problem.simulate, problem.score, len(ref), ref))


def trials(setup):
    def each(solver, names, seeds, batch=BATCH, evals=EVALS):
        evals, names = setup.pick((24, names[1:2]), (evals, names))
        return [
            Trial(solver, n, calibration_problems.make(n).dim, batch, evals, s)
            for n in names
            for s in range(seeds)
        ]

    seeds = setup.pick(1, 3, 10)
    found = each("tuned, series", ORDINARY + HARD, seeds) + each("tuned", ORDINARY + HARD, seeds)
    found += [trial for part in PARTS for trial in each(f"tuned, no {part}", ORDINARY, seeds)]
    found += each("paper", ORDINARY, seeds) + each("NSGA-II", ORDINARY, seeds, 16, LONG)
    return found + [trial for solver in BAYESIAN for trial in each(solver, SAMPLE, setup.pick(0, 1, 10))]


def _curves(setup):
    """A row for each trial, with its coverage at the marks. Those of other solvers are the committed ones."""
    rows = []
    for trial, stored in setup.finished(setup.chosen(trials(setup)), run).items():
        curve = calibration_fronts.curve(trial.problem, stored["F"])
        coverage = " ".join(f"{curve[mark - 1]:.3f}" for mark in MARKS if mark <= trial.evals)
        rows.append(trial._asdict() | {"cpu_ms": 1e3 * stored["cpu"] / trial.evals, "coverage": coverage})
    return setup.save("calibration-curves", rows, show=False, keep_others=True)


def main(setup):
    table, rows, panels = _curves(setup), [], {}
    for group, names in (("six fields", ORDINARY), ("sample", SAMPLE), ("hard outputs", HARD)):
        for solver, own in table[table.problem.isin(names)].groupby("solver", sort=False):
            if setup.size != "quick" and set(own.problem) != set(names):
                continue
            curves = pd.DataFrame([np.array(text.split(), dtype=float) for text in own.coverage])
            by_seed = curves.groupby(own.seed.to_numpy()).mean().rename(columns=dict(enumerate(MARKS)))
            if ", no " not in solver:
                panels.setdefault(group, {})[solver] = by_seed.mean()
            row = {"problems": group, "solver": solver, "trials": len(by_seed), "cpu_ms": own.cpu_ms.mean()}
            for mark in by_seed.columns.intersection([50, 100, 200, 1000, LONG]):
                row |= {f"at_{mark}": by_seed[mark].mean(), f"at_{mark}_se": by_seed[mark].sem()}
            rows.append(row)
    setup.save("calibration", rows)
    figures.draw_calibration(panels, setup.figures)
