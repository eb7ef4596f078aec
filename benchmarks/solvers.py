"""Every solver of the study, by name. Each is ``solve(task, batch, evals, seed)``."""

from functools import partial

from pysot_mopls import minimize

from .rivals import gomors, libraries, parego


def mopls(task, batch, evals, seed, **options):
    minimize(
        task, [(0, 1)] * task.dim, max_evals=evals, batch_size=batch, seed=seed, progress=False, **options
    )


SOLVERS = {
    "tuned": partial(mopls, preset="tuned"),
    "paper": partial(mopls, preset="paper"),
    "ParEGO": parego.parego,
    "GOMORS": gomors.gomors,
    "NSGA-II": libraries.nsga2,
    "NSGA-III": libraries.nsga3,
    "MOEA/D": libraries.moead,
    "Borg-style": libraries.borg_style,
    "Optuna GP": libraries.optuna_gp,
    "Optuna TPE": libraries.optuna_tpe,
}
