"""Every solver of the study, by name. Each is ``solve(task, batch, evals, seed)``."""

from functools import partial

from pysot_mopls import minimize
from pysot_mopls.auxiliary_problems import Refining, TunedSearch, candidates
from pysot_mopls.surrogate import MultiGP, MultiRBF

from .rivals import botorch, gomors, libraries, parego


def mopls(task, batch, evals, seed, **options):
    minimize(
        task, [(0, 1)] * task.dim, max_evals=evals, batch_size=batch, seed=seed, progress=False, **options
    )


def mopls_with_series(task, batch, evals, seed, **options):
    """For a task with ``simulate`` and ``score``."""
    options |= {"max_evals": evals, "batch_size": batch, "seed": seed, "progress": False}
    minimize(task.simulate, [(0, 1)] * task.dim, objectives=lambda x, y: task.score(y), **options)


def _with(solver=mopls, attributes=(), **parts):
    return partial(solver, search=type("Ablated", (TunedSearch,), dict(attributes))(**parts))


def _surrogate_from(make):
    return _with(attributes={"default_surrogate": lambda self: make(1)})


def _normal_steps(data, center, radius, count, rng):
    return candidates.gaussian(data.U[center], radius, count, rng)


ABLATIONS = {
    "no mixed moves": _with(moves=_normal_steps),
    "no refining": _with(refining=Refining(passes=0)),
    "no cooperation": _with(cooperation=None),
    "no bold searches": _with(attributes={"tempers": TunedSearch.tempers[:1]}),
    "no floors": _with(attributes={"prob_floor": 0}),
    "no Gaussian process": _surrogate_from(MultiRBF),
    "no length scales": _surrogate_from(partial(MultiGP, length_scales=False)),
    "no trend": _surrogate_from(partial(MultiGP, trend=False)),
    "no warp": _surrogate_from(partial(MultiGP, warp=False)),
}
SOLVERS = {
    "tuned": partial(mopls, preset="tuned"),
    "tuned, series": mopls_with_series,
    "tuned, no bends": _surrogate_from(partial(MultiGP, bends=False)),
    "tuned, no oblique": _surrogate_from(partial(MultiGP, oblique=False)),
    "tuned, no roughness": _surrogate_from(partial(MultiGP, rough=False)),
    "tuned, no warp": ABLATIONS["no warp"],
    "tuned, no leaps": _with(attributes={"prob_leap": 0}),
    "tuned, no adapting": _with(adapting=lambda data: (data.ref, 0.5)),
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
} | ABLATIONS
