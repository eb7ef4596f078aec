"""Every solver of the study, by name. Each is ``solve(task, batch, evals, seed)``."""

from functools import partial

from pysot_mopls import minimize
from pysot_mopls.auxiliary_problems import CandidateSearch, ExpectedGainSearch, TunedSearch
from pysot_mopls.surrogate import MultiGP, MultiRBF

from .rivals import gomors, libraries, parego


def mopls(task, batch, evals, seed, **options):
    minimize(
        task, [(0, 1)] * task.dim, max_evals=evals, batch_size=batch, seed=seed, progress=False, **options
    )


def _tuned_with(**changes):
    return partial(mopls, search=type("Ablated", (TunedSearch,), changes)())


def _surrogate_from(make):
    return _tuned_with(default_surrogate=lambda self: make(1))


ABLATIONS = {
    "no mixed moves": _tuned_with(generate=CandidateSearch.generate),
    "no refining": _tuned_with(improve=ExpectedGainSearch.improve),
    "no cooperation": _tuned_with(settle=CandidateSearch.settle),
    "no bold searches": _tuned_with(tempers=TunedSearch.tempers[:1]),
    "no floors": _tuned_with(prob_floor=0),
    "no Gaussian process": _surrogate_from(MultiRBF),
    "no length scales": _surrogate_from(partial(MultiGP, length_scales=False)),
    "no trend": _surrogate_from(partial(MultiGP, trend=False)),
    "no warp": _surrogate_from(partial(MultiGP, warp=False)),
}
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
} | ABLATIONS
