"""From a problem and its options to an empty archive."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pySOT.optimization_problems import OptimizationProblem

from ..optimization_problems import SpotpyProblem
from ..problem.goals import Goals
from ..problem.names import Names
from ..problem.region import Region
from ..problem.space import Space
from ..storage.archive import Archive
from .options import Options, RunOptions


def with_score(problem: OptimizationProblem, options: RunOptions) -> RunOptions:
    """A spotpy setup brings its own ``objectives``, but no direction."""
    if not isinstance(problem, SpotpyProblem):
        return options
    if options.maximize is None:
        raise ValueError(
            "a spotpy setup has no direction: give maximize, as True, False or a flag per objective"
        )
    return replace(options, objectives=options.objectives or problem.objectives)


def empty_archive(problem: OptimizationProblem, options: Options) -> Archive:
    """What the `options` leave out, the `problem` may have as an attribute of the same name."""

    def option(name: str) -> Any:
        given = getattr(options, name, None)
        return getattr(problem, name, None) if given is None else given

    if np.shape(problem.lb) != (problem.dim,) or np.shape(problem.ub) != (problem.dim,):
        raise ValueError(f"opt_prob must have bounds lb and ub of shape (dim,) = ({problem.dim},)")
    names = option("names") if isinstance(option("names"), Names) else Names()
    int_var, log_var, cat_var = map(option, ("int_var", "log_var", "cat_var"))
    space = Space(
        np.column_stack([problem.lb, problem.ub]),
        int_var,
        log_var,
        cat_var,
        _by_index(options.levels or {}, names),
    )
    if options.input_constraints not in (None, [], ()):
        space.region = Region(space, options.input_constraints)
    n_constraints = 0 if option("n_constraints") is None else option("n_constraints")
    goals = Goals(
        option("n_objectives"),
        n_constraints,
        option("maximize"),
        option("ref_point"),
        options.noisy,
        options.observed,
    )

    if isinstance(own := getattr(problem, "names", None), Names):  # the options may name only the objectives
        names = replace(
            names, variables=names.variables or own.variables, outputs=names.outputs or own.outputs
        )
    complete = names.completed(variables=space.dim, constraints=goals.n_constraints)
    if names.objectives:
        goals.expect("names.objectives", len(names.objectives))
    levels = {complete.variables[j]: space.ub[j] - space.lb[j] + 1 for j in space.cat_var}
    for name, choices in names.choices.items():
        if levels.get(name) != len(choices):
            raise ValueError(f"names.choices[{name!r}] must name each choice of a variable in cat_var")
    return Archive(space, goals, names)


def _by_index(levels: Any, names: Names) -> dict[Any, Any]:
    if not isinstance(levels, Mapping):
        raise TypeError(f"levels must be a dict of variables and their values, got {levels!r}")
    return {
        names.variables.index(key) if key in names.variables else key: value for key, value in levels.items()
    }
