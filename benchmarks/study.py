"""The paper's experiment: coverage on its eleven problems, and speed-up over serial ParEGO."""

from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd

from pysot_mopls.auxiliary_problems import TunedSearch
from pysot_mopls.measures import speed_up

from . import claims, figures, problems
from .runs import Trial
from .summaries import over_seeds

ROUNDS, SERIAL_EVALS = 60, 400
PRESETS, EVOLUTIONARY = ["tuned", "paper"], ["NSGA-II", "NSGA-III", "MOEA/D"]
# solver, N, evaluations; None stands for 60 rounds after 2d + 2 points
SETTINGS = [
    ("ParEGO", 1, SERIAL_EVALS),
    ("Borg-style", 1, 400),
    *((solver, 4, 400) for solver in [*PRESETS, "GOMORS", "Optuna TPE"]),
    *((solver, 4, 200) for solver in ["tuned", "Optuna GP"]),  # a run of the latter takes minutes
    *((solver, batch, None) for batch in (16, 64) for solver in PRESETS + EVOLUTIONARY),
]

_scale = cache(problems.scale)


def _published_trials(solver, batch, evals, dim):
    if evals == 200 and dim != 16:
        return 0
    if solver == "Optuna GP" or (batch == 64 and solver in PRESETS):
        return 1
    return 5 if dim == 16 else 2


def trials(setup):
    if setup.size == "quick":  # Optuna's GP needs PyTorch, which is too large to install for this
        settings = [(solver, batch) for solver, batch, _ in SETTINGS if batch < 64 and solver != "Optuna GP"]
        return [Trial(solver, "ZDT1", 4, batch, 32, 0) for solver, batch in dict.fromkeys(settings)]
    return [
        Trial(solver, problem, dim, batch, evals or 2 * dim + 2 + ROUNDS * batch, seed)
        for solver, batch, evals in SETTINGS
        for dim in (16, 8, 24)
        for problem in problems.PAPER
        for seed in range(setup.pick(0, _published_trials(solver, batch, evals, dim), 10))
    ]


def by_round(trial, curve):
    """Coverage after each round. The first round is the first after the design, or the first generation."""
    design = 0 if trial.solver in EVOLUTIONARY else 2 * trial.dim + 2
    if trial.solver == "tuned":
        design = TunedSearch().design_size(trial.dim, trial.batch)
    return curve[design + trial.batch - 1 :: trial.batch][:ROUNDS]


def _coverages(stored, curves):
    rows = []
    for trial, curve in curves.items():
        marks = {count: curve[count - 1] for count in (200, 400) if count <= trial.evals}
        rows.append(
            trial._asdict()
            | {"at_200": marks.get(200), "at_400": marks.get(400), "final": curve[-1]}
            | {"round_60": by_round(trial, curve)[-1] if trial.batch > 4 or trial.evals > 200 else None}
            | {"cpu_ms": 1e3 * stored[trial]["cpu"] / trial.evals}
        )
    return pd.DataFrame(rows).astype(dict.fromkeys(["at_200", "at_400", "round_60"], float))


def _speed_ups(by_problem, curves):
    """A trial that misses the target in its 60 rounds counts as 0 in `low`, and as 61 rounds in `high`."""
    baseline = by_problem[by_problem.solver == "ParEGO"]
    targets, rows = baseline.set_index("dim").filter(problems.PAPER).unstack(), []
    for trial, curve in curves.items():
        if trial.batch > 1 and trial.evals != 200 and (trial.problem, trial.dim) in targets:
            found = speed_up(by_round(trial, curve), targets[trial.problem, trial.dim], baseline.evals.max())
            low, high = (0, SERIAL_EVALS / (ROUNDS + 1)) if np.isnan(found) else (found, found)
            rows.append(trial._asdict() | {"low": low, "high": high, "reached": float(low > 0)})
    return over_seeds(pd.DataFrame(rows), ["dim", "batch", "solver"], ["low", "high", "reached"])


def _mean_curves(curves):
    """By evaluations for runs of up to 400, and by rounds for the parallel ones."""
    groups = defaultdict(list)
    for trial, curve in curves.items():
        key = trial.dim, trial.solver, trial.batch
        least_batch = trial.batch <= (16 if trial.solver in EVOLUTIONARY else 4)
        if least_batch and (trial.solver, trial.evals) != ("tuned", 200):
            groups[(*key, "evaluations", 20)].append(curve[19:400:20])
        if trial.batch > 1 and trial.evals != 200:
            groups[(*key, "rounds", 3)].append(by_round(trial, curve)[2::3])
    return pd.DataFrame(
        {"dim": dim, "solver": solver, "batch": batch, "axis": axis, "step": step}
        | {"coverage": " ".join(f"{value:.3f}" for value in np.mean(group, axis=0))}
        for (dim, solver, batch, axis, step), group in groups.items()
    )


def main(setup):
    stored = setup.finished(setup.chosen(trials(setup)))
    curves = {trial: _scale(trial.problem, trial.dim).curve(run["F"]) for trial, run in stored.items()}
    coverages, keys = _coverages(stored, curves), ["dim", "solver", "batch", "evals"]
    summary = over_seeds(coverages, keys, ["at_200", "at_400", "round_60", "cpu_ms"])
    summary.loc[summary.batch == 1, ["round_60", "round_60_se"]] = np.nan
    setup.save("coverage", summary, keep_others=True)
    by_problem = coverages.pivot_table("final", keys, "problem", sort=False).round(3).reset_index()
    by_problem = setup.save("coverage-by-problem", by_problem, show=False, keep_others=True)
    speed_ups = setup.save("speed-up", _speed_ups(by_problem, curves), keep_others=True)
    speed_ups = speed_ups.sort_values(["dim", "batch"], kind="stable")
    setup.save("claims", claims.judged(speed_ups))
    mean_curves = setup.save("curves", _mean_curves(curves), show=False, keep_others=True)
    figures.draw(mean_curves, speed_ups, setup.figures)
