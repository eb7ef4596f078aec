"""What it is worth to tell the search what is known: constraints on the inputs, and noise."""

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize as evolve
from scipy.optimize import LinearConstraint

from pysot_mopls import minimize
from pysot_mopls.measures import hypervolume
from pysot_mopls.optimization_problems import DTLZ2, ZDT1

from .summaries import over_seeds
from .unknown_fronts import best_known

PARTS = 6
_rng = np.random.default_rng(0)
_PRICES, _IDEAL, _MIXING = (
    _rng.uniform(1, 5, PARTS),
    _rng.dirichlet(np.full(PARTS, 2)),
    _rng.normal(size=(PARTS, PARTS)),
)


def blend(shares):
    """The price of a mixture, and how far its properties, which are not linear in it, are from the ideal."""
    return _PRICES @ shares, np.linalg.norm(np.tanh(2 * _MIXING @ shares) - np.tanh(2 * _MIXING @ _IDEAL))


def _nsga2(population, evals, seed):
    seen = []

    class Mixture(ElementwiseProblem):
        def _evaluate(self, x, out):
            seen.append(blend(x))
            out["F"] = seen[-1]

    class Normalize(Repair):
        def _do(self, problem, X, **kwargs):
            return X / X.sum(axis=1, keepdims=True)

    evolve(
        Mixture(n_var=PARTS, n_obj=2, xl=0, xu=1),
        NSGA2(population, repair=Normalize()),
        ("n_eval", evals),
        seed=seed,
    )
    return np.array(seen[:evals])


def mixture(setup):
    evals, fronts = setup.pick(16, 100), {}
    for seed in range(setup.pick(1, 5, 10)):
        options = {"input_constraints": LinearConstraint(np.ones(PARTS), 1, 1), "batch_size": 4, "seed": seed}
        fronts["tuned", evals, seed] = minimize(
            blend, [(0, 1)] * PARTS, max_evals=evals, progress=False, **options
        ).fX
        for population in (20, 50):
            fronts[f"NSGA-II, population {population}", 5 * evals, seed] = _nsga2(population, 5 * evals, seed)
    best = best_known({"F": F} for F in [*fronts.values(), _nsga2(100, setup.pick(100, 10000), 0)])
    ref = best.max(axis=0) + np.ptp(best, axis=0) / 10
    rows = [
        {
            "problem": "mixture",
            "solver": solver,
            "evals": evals,
            "seed": seed,
            "share": hypervolume(F, ref) / hypervolume(best, ref),
        }
        for (solver, evals, seed), F in fronts.items()
    ]
    setup.save(
        "mixture", over_seeds(pd.DataFrame(rows), ["solver", "evals"], ["share"]).drop(columns="problems")
    )


class _Bowls(ZDT1):
    def eval(self, x):
        return np.array([np.sum((x - 0.25) ** 2), np.sum((x - 0.75) ** 2)])

    def pareto_front(self, num_pts=1000):
        return np.array([self.eval(np.full(self.dim, t)) for t in np.linspace(0.25, 0.75, num_pts)])


# problem, the noise's standard deviation, reference point
NOISY = {
    "ZDT1": (ZDT1(6), 0.1, [1.1, 5]),
    "DTLZ2": (DTLZ2(5, 3), 0.05, [1.3] * 3),
    "bowls": (_Bowls(4), 0.1, [1.3, 1.3]),
}


def noise(setup):
    """The root mean square error of the front's reported values, and its share of the true hypervolume."""
    rows = []
    for name, (problem, std, ref) in list(NOISY.items())[: setup.pick(1, 3)]:
        for seed in range(setup.pick(1, 10)):
            for noisy in (False, True):
                rng = np.random.default_rng(seed)
                result = minimize(
                    lambda x, p=problem, s=std, rng=rng: rng.normal(p.eval(x), s),
                    np.column_stack([problem.lb, problem.ub]),
                    max_evals=setup.pick(20, 150),
                    batch_size=4,
                    noisy=noisy,
                    seed=seed,
                    progress=False,
                )
                true = np.array([problem.eval(x) for x in result.pareto_X])
                errors = result.pareto_fX - true
                rows.append(
                    {
                        "case": name,
                        "problem": name,
                        "noisy": noisy,
                        "seed": seed,
                        "error": np.sqrt(np.mean(errors**2)),
                    }
                    | {"share": hypervolume(true, ref) / hypervolume(problem.pareto_front(), ref)}
                    | {"within_2_se": np.mean(np.abs(errors) <= 2 * result.pareto_se)}
                )
    table = over_seeds(pd.DataFrame(rows), ["case", "noisy"], ["error", "share", "within_2_se"])
    setup.save("noise", table.drop(columns="problems"))
