"""A pymoo problem as a pySOT problem."""

from typing import Any

import numpy as np

from .._typing import Array
from ..problem.names import Names
from .adapters import Adapter


class PymooProblem(Adapter):
    """A pymoo problem, also a wrapped one or one with mixed variables, whose ``eval`` takes plain points.

    `minimize` and `MOPLSStrategy` make one by themselves. In a point, a choice is its place among the
    variable's options. Other attributes are those of `problem`.
    """

    def __init__(self, problem: Any) -> None:
        if problem.n_eq_constr:
            raise ValueError(
                "a pymoo problem must have no equality constraints; "
                "write two others, h(x) - tolerance <= 0 and -h(x) - tolerance <= 0"
            )
        self._problem, self._variables = problem, getattr(problem, "vars", None) or {}
        if self._variables:
            super().__init__([_bounds(name, variable) for name, variable in self._variables.items()])
            kinds = [variable.vtype for variable in self._variables.values()]
            self.names = _names(self._variables)
        else:
            unbounded = problem.xl is None or problem.xu is None
            bounds = None if unbounded else np.column_stack(problem.bounds())
            kinds = [_kind(problem.vtype)] * (problem.n_var if unbounded else len(problem.xl))
            super().__init__([(0, 1)] * len(kinds) if unbounded and bool in kinds else bounds)
        self._kinds = kinds
        self.int_var = np.flatnonzero([kind in (int, bool) for kind in kinds])
        self.cont_var = np.flatnonzero([kind is float for kind in kinds])
        self.cat_var = np.flatnonzero([kind is object for kind in kinds])
        self.n_objectives, self.n_constraints = problem.n_obj, problem.n_ieq_constr

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._problem, name)

    def argument(self, x: Array) -> Array:
        """The point `x` as the problem's own ``evaluate`` takes it."""
        if not self._variables:
            return np.asarray(x).astype(self._kinds[0])
        values = {
            name: variable.options[int(value)] if kind is object else kind(value)
            for (name, variable), kind, value in zip(self._variables.items(), self._kinds, x)
        }
        return np.array([values])

    def eval(self, x: Array) -> Array:
        """The objectives, then the constraints."""
        argument = x if np.asarray(x).dtype == object else self.argument(x)
        found = self._problem.evaluate(argument, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return np.append(found["F"], found["G"] if self.n_constraints else [])


def _kind(vtype: Any) -> type:
    """pymoo takes any of Python's and NumPy's types, and None."""
    try:
        return {"b": bool, "i": int, "u": int}.get(np.dtype(vtype).kind, float)
    except TypeError:
        return float


def _bounds(name: str, variable: Any) -> tuple[float, float]:
    if variable.vtype is object:
        return 0, len(variable.options) - 1
    if variable.vtype is not bool and None in variable.bounds:
        raise ValueError(f"the pymoo variable {name!r} needs bounds")
    return (0, 1) if variable.vtype is bool else variable.bounds


def _names(variables: dict[Any, Any]) -> Names:
    options = {str(name): list(map(str, v.options)) for name, v in variables.items() if v.vtype is object}
    distinct = {
        name: texts for name, texts in options.items() if all(texts) and len(set(texts)) == len(texts)
    }
    return Names(variables=list(map(str, variables)), choices=distinct)
