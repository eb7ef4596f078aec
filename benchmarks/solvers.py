"""The solvers that seek a front, by name. Each is ``solve(task, batch, evals, seed)``."""

from functools import partial
from typing import Any

from pysot_mopls import Result, minimize
from pysot_mopls.auxiliary_problems import TunedSearch
from pysot_mopls.surrogate import MultiGP

from .problems.tasks import Task
from .rivals import botorch, gomors, libraries, parego


def mopls(task: Task, batch: int, evals: int, seed: int, **options: Any) -> Result:
    """`minimize`, which sees the objectives alone."""
    return minimize(
        task, task.bounds, max_evals=evals, batch_size=batch, seed=seed, progress=False, **options
    )


def mopls_on_outputs(task: Task, batch: int, evals: int, seed: int, **options: Any) -> Result:
    """`minimize`, which sees all outputs. The `options` say how they are scored."""
    return minimize(
        task.simulate, task.bounds, max_evals=evals, batch_size=batch, seed=seed, progress=False, **options
    )


def _with_series(task: Task, batch: int, evals: int, seed: int) -> Result:
    return mopls_on_outputs(task, batch, evals, seed, objectives=lambda x, outputs: task.score(outputs))


def _without_adapting(task: Task, batch: int, evals: int, seed: int) -> Result:
    """All searches keep the far reference point, and half of them are bold."""
    return mopls(task, batch, evals, seed, search=TunedSearch(adapting=lambda data: (data.ref, 0.5)))


def _without_oblique_directions(task: Task, batch: int, evals: int, seed: int) -> Result:
    return mopls(task, batch, evals, seed, surrogate=MultiGP(task.dim, oblique=False))


SOLVERS = {
    "tuned, series": _with_series,
    "tuned": mopls,
    "tuned, no adapting": _without_adapting,
    "tuned, no oblique": _without_oblique_directions,
    "paper": partial(mopls, preset="paper"),
    "ParEGO": parego.parego,
    "GOMORS": gomors.gomors,
    "NSGA-II": libraries.nsga2,
    "NSGA-III": libraries.nsga3,
    "MOEA/D": libraries.moead,
    "Borg-style": libraries.borg_style,
    "BoTorch qLogNEHVI": botorch.log_nehvi,
    "Optuna GP": libraries.optuna_gp,
    "Optuna TPE": libraries.optuna_tpe,
}
