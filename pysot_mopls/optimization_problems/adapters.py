"""Plain functions and pymoo problems as pySOT problems."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pySOT.optimization_problems import OptimizationProblem

from .._typing import Array
from .base import BoxProblem


class FunctionProblem(BoxProblem):
    """A function and its bounds. Ask and tell has no function."""

    def __init__(self, fun: Callable[[Array], Any] | None, bounds: ArrayLike | None) -> None:
        super().__init__(bounds)
        self._fun = fun

    def eval(self, x: Array) -> Any:
        if self._fun is None:
            raise TypeError("this problem is evaluated elsewhere")
        return self._fun(x)


class _PymooProblem(BoxProblem):
    def __init__(self, problem: Any) -> None:
        if problem.n_eq_constr:
            raise ValueError(
                "a pymoo problem must have no equality constraints; write |h(x)| - tolerance <= 0"
            )
        if isinstance(problem.xl, dict):
            raise ValueError(
                "a pymoo problem must have bounds xl and xu, not named vars; see int_var and cat_var"
            )
        super().__init__(
            None if problem.xl is None or problem.xu is None else np.column_stack(problem.bounds())
        )
        self._problem = problem
        self.n_objectives, self.n_constraints = problem.n_obj, problem.n_ieq_constr
        self._kind = problem.vtype if problem.vtype in (int, bool) else float
        if self._kind is not float:
            self.int_var, self.cont_var = self.cont_var, self.int_var

    def eval(self, x: Array) -> Array:
        return np.concatenate(self._problem.evaluate(x.astype(self._kind), return_values_of=["F", "G"]))


def is_problem(candidate: Any) -> bool:
    """Whether `candidate` is a pySOT or pymoo problem. Whoever has one of the latter has imported pymoo."""
    pymoo = sys.modules.get("pymoo.core.problem")
    return isinstance(candidate, OptimizationProblem) or (
        pymoo is not None and isinstance(candidate, pymoo.Problem)
    )


def as_problem(candidate: Any) -> OptimizationProblem:
    """A pySOT or pymoo problem as a pySOT problem."""
    if not is_problem(candidate):
        raise TypeError(f"opt_prob must be a pySOT OptimizationProblem or a pymoo Problem, got {candidate!r}")
    return candidate if isinstance(candidate, OptimizationProblem) else _PymooProblem(candidate)
