"""From a problem and its options to an empty archive."""

from typing import Any

import numpy as np
from pySOT.optimization_problems import OptimizationProblem

from ..problem.goals import Goals
from ..problem.names import Names
from ..problem.space import Space
from ..storage.archive import Archive
from .options import Options


def empty_archive(problem: OptimizationProblem, options: Options) -> Archive:
    """What the `options` leave out, the `problem` may have as an attribute of the same name."""

    def option(name: str) -> Any:
        given = getattr(options, name, None)
        return getattr(problem, name, None) if given is None else given

    if np.shape(problem.lb) != (problem.dim,) or np.shape(problem.ub) != (problem.dim,):
        raise ValueError(f"opt_prob must have bounds lb and ub of shape (dim,) = ({problem.dim},)")
    space = Space(np.column_stack([problem.lb, problem.ub]), *map(option, ("int_var", "log_var", "cat_var")))
    n_constraints = 0 if option("n_constraints") is None else option("n_constraints")
    goals = Goals(option("n_objectives"), n_constraints, option("maximize"), option("ref_point"))

    names = option("names") if isinstance(option("names"), Names) else Names()
    complete = names.completed(variables=space.dim, constraints=goals.n_constraints)
    if names.objectives:
        goals.expect("names.objectives", len(names.objectives))
    levels = {complete.variables[j]: space.ub[j] - space.lb[j] + 1 for j in space.cat_var}
    for name, choices in names.choices.items():
        if levels.get(name) != len(choices):
            raise ValueError(f"names.choices[{name!r}] must name each choice of a variable in cat_var")
    return Archive(space, goals, names)
