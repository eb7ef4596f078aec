"""Problems with constraints: the tuned search against NSGA-II with three or five times the runs."""

from typing import Any

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize as evolve
from pymoo.problems import get_problem
from scipy.optimize import LinearConstraint

from pysot_mopls import minimize

from ..problems import scales
from ..problems.constrained import MIXTURE, PARTS, blend
from ..published import Results
from ..trials import Trial
from .summaries import over_seeds

FILES = ["constraints"]
SAMPLES = False


class _Mixture(ElementwiseProblem):
    def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"] = blend(x)


class _SumToOne(Repair):
    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        return X / X.sum(axis=1, keepdims=True)


def _is_mixture(trial: Trial) -> bool:
    return (trial.problem, trial.dim) == MIXTURE


def _tuned(trial: Trial) -> np.ndarray:
    options = {"max_evals": trial.evals, "batch_size": trial.batch, "seed": trial.seed, "progress": False}
    if _is_mixture(trial):
        sum_is_one = LinearConstraint(np.ones(PARTS), 1, 1)
        return minimize(blend, [(0, 1)] * PARTS, input_constraints=sum_is_one, **options).pareto_fX
    return minimize(get_problem(trial.problem), **options).pareto_fX


def _nsga2(trial: Trial) -> np.ndarray:
    """The feasible values of all its runs, not only of its last population."""
    if _is_mixture(trial):
        problem = _Mixture(n_var=PARTS, n_obj=2, xl=0, xu=1)
        algorithm = NSGA2(trial.batch, repair=_SumToOne())
    else:
        problem = get_problem(trial.problem)
        algorithm = NSGA2(trial.batch)
    seen: list[Any] = []
    evolve(
        problem,
        algorithm,
        ("n_eval", trial.evals),
        seed=trial.seed,
        callback=lambda now: seen.extend(now.off),
    )
    return np.array([point.F for point in seen[: trial.evals] if point.feas]).reshape(-1, problem.n_obj)


SOLVERS = {"tuned": _tuned, "NSGA-II, population 20": _nsga2, "NSGA-II, population 50": _nsga2}


def run(trial: Trial) -> dict[str, Any]:
    return {"share": scales.fixed(trial.problem).coverage(SOLVERS[trial.solver](trial))}


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    rows = over_seeds(trials.assign(case=trials.problem), ["case", "solver", "evals"], ["share"])
    return {"constraints": rows.drop(columns="problems")}
