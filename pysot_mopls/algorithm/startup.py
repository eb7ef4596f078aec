"""From a problem and its options to an empty archive."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from pySOT.optimization_problems import OptimizationProblem

from .._typing import Array
from ..calibration.knowledge import Knowledge, Misfits
from ..calibration.observations import Observations
from ..calibration.pandas_keys import is_pandas
from ..calibration.priors import Prior
from ..files.text import fold
from ..optimization_problems import SpotpyProblem
from ..problem import given_rows
from ..problem.goals import Goals
from ..problem.names import Names
from ..problem.region import Region
from ..problem.space import Space
from ..storage.archive import Archive
from .options import Options, RunOptions

_ROUNDING = 1e-12  # by which a first guess may miss a bound or a level, as 3 * 0.1 misses 0.3


def posed(problem: OptimizationProblem, options: RunOptions, stored: Knowledge) -> tuple[RunOptions, Archive]:
    """The `options` with the ``objectives`` that the problem or its observations imply, and the archive.

    `stored` is what a resumed run has known so far.
    """
    options = _with_spotpy_score(problem, options)
    archive = empty_archive(problem, options, stored)
    observations = archive.knowledge.observations
    if options.observed is not None and options.objectives is None and not archive.knowledge.misfits:
        warnings.warn(
            "observed is not used, so what the function returns is taken for the objectives; "
            "to fit it, give observed=Observations(...), or objectives",
            stacklevel=1,
        )
    if observations is None or not archive.knowledge.misfits:
        return options, archive
    if archive.goals.n_constraints or archive.goals.maximize.any():
        raise ValueError(
            "the misfits of Observations are minimized, and have no constraints; for others give objectives"
        )
    misfits = Misfits(observations, archive.knowledge.unit_prior(archive.space), archive.space)
    archive.goals.expect("observed", len(misfits.names))
    archive.names = replace(archive.names, objectives=archive.names.objectives or misfits.names)
    return replace(options, objectives=misfits), archive


def _with_spotpy_score(problem: OptimizationProblem, options: RunOptions) -> RunOptions:
    """A spotpy setup brings its own ``objectives``, but no direction.

    Beside `Observations`, it is ``maximize`` that asks for them in the place of the misfits.
    """
    if not isinstance(problem, SpotpyProblem):
        return options
    if options.maximize is None and options.objectives is None and isinstance(options.observed, Observations):
        return options
    if options.maximize is None:
        raise ValueError(
            "a spotpy setup has no direction: give maximize, as True, False or a flag per objective"
        )
    return replace(options, objectives=options.objectives or problem.objectives)


def empty_archive(problem: OptimizationProblem, options: Options, stored: Knowledge | None = None) -> Archive:
    """What the `options` leave out, the `problem` may have as an attribute of the same name.

    Failing that, a resumed run keeps the knowledge that it has `stored`.
    """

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
    observations = _observations(options.observed)
    goals = Goals(
        option("n_objectives"),
        n_constraints,
        option("maximize"),
        option("ref_point"),
        options.noisy,
        _plain_values(options.observed) if observations is None else None,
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
    knowledge = Knowledge(
        observations,
        _first_guess(option("x0"), names, space),
        _ordered_prior(option("prior"), option("x0"), names, space),
        misfits=isinstance(options.observed, Observations) and options.objectives is None,
    )
    knowledge = _inherited(knowledge, stored or Knowledge(), options, space)
    knowledge.unit_prior(space)  # raises if the prior does not fit
    return Archive(space, goals, names, knowledge)


def _observations(observed: Any) -> Observations | None:
    """`observed` as Observations, if it is that or has labels. Other values go with the outputs by place."""
    if isinstance(observed, Observations):
        return observed
    labelled = Observations(observed) if is_pandas(observed) else None
    return labelled if labelled is not None and labelled.labels else None


def _plain_values(observed: Any) -> Any:
    """What is masked or missing becomes NaN."""
    if is_pandas(observed) or np.ma.isMaskedArray(observed):
        return Observations(observed).values
    return observed


def _inherited(given: Knowledge, stored: Knowledge, options: Options, space: Space) -> Knowledge:
    """A resumed run keeps its first guess. Without ``observed`` it keeps its whole calibration, too."""
    if stored.x0 is not None and len(stored.x0) != space.dim:
        return given  # it is another problem, which will be refused
    if given.x0 is None:
        given = replace(given, x0=stored.x0)
    if options.observed is None and stored.observations is not None:
        return replace(
            given,
            observations=stored.observations,
            prior=given.prior or stored.prior,
            misfits=stored.misfits and options.objectives is None,
        )
    if given.prior is None and stored.prior is not None:
        warnings.warn("the run has had a prior, and goes on without one, since none is given", stacklevel=1)
    return given


def _first_guess(x0: Any, names: Names, space: Space) -> Array | None:
    if x0 is None:
        return None
    variables = names.completed(variables=space.dim).variables
    expected = f"x0 must be one point, with a value for each of the {space.dim} variables"
    if isinstance(x0, Real) and space.dim > 1:
        raise ValueError(expected)
    X = given_rows.points("x0", _whole_guess(x0, variables, space), names, space) + 0.0
    if len(X) != 1:
        raise ValueError(expected)
    for lacking in np.flatnonzero(np.isnan(X[0])):
        raise ValueError(f"{expected}; it has none for {variables[lacking]!r}")
    nearest = space.nearest(X)[0]
    wrong = ~np.isclose(nearest, X[0], rtol=_ROUNDING, atol=0)
    if wrong.any():
        j = int(wrong.argmax())
        name = variables[j]
        raise ValueError(f"x0 has {X[0, j]} for {name!r}; the nearest value that it may take is {nearest[j]}")
    return nearest


def _whole_guess(x0: Any, variables: Sequence[str], space: Space) -> Any:
    """A guess by name may leave out the fixed variables. One by number may come in any order."""
    if np.ma.isMaskedArray(x0):
        return x0.astype(float).filled(np.nan)
    if not isinstance(x0, Mapping) and not (is_pandas(x0) and x0.ndim == 1):
        return x0
    given = dict(x0.items())
    if given.keys() == set(range(space.dim)):
        return [given[j] for j in range(space.dim)]
    spelled = {fold(str(key)) for key in given}
    if len(given) < space.dim and spelled <= set(map(fold, variables)):
        fixed = np.flatnonzero(space.lb == space.ub)
        return {variables[j]: space.lb[j] for j in fixed if fold(variables[j]) not in spelled} | given
    return x0


def _ordered_prior(prior: Prior | None, x0: Any, names: Names, space: Space) -> Prior | None:
    """Where the variables have no names, the keys of `x0` say their order; or else the prior's own do."""
    if prior is None or not prior.names:
        return prior
    variables: Sequence[str] = names.completed(variables=space.dim).variables
    if not names.variables and not set(variables) & set(prior.names):
        guess = given_rows.named_rows(x0)
        variables = list(map(str, guess[0])) if guess and isinstance(guess[0], Mapping) else prior.names
    if len(variables) != space.dim:
        raise ValueError(f"prior must be of {space.dim} variables, got one of {len(variables)}")
    return prior.in_order(variables, space.free)


def _by_index(levels: Any, names: Names) -> dict[Any, Any]:
    if not isinstance(levels, Mapping):
        raise TypeError(f"levels must be a dict of variables and their values, got {levels!r}")
    return {
        names.variables.index(key) if key in names.variables else key: value for key, value in levels.items()
    }
