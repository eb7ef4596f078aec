"""From a problem and its options to an empty archive."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from pySOT.optimization_problems import OptimizationProblem

from .. import _upward
from .._typing import Array
from ..optimization_problems.adapters import Adapter
from ..problem import checks, given_rows, windows
from ..problem.calibration import Calibration
from ..problem.goals import Goals
from ..problem.names import Names, fold
from ..problem.region import Region
from ..problem.returned import is_pandas
from ..problem.space import Space
from ..storage.archive import Archive
from .options import PRESETS, Options, RunOptions, Wanted

_ROUNDING = 1e-12  # by which a first guess may miss a bound or a level, as 3 * 0.1 misses 0.3


def posed(
    problem: OptimizationProblem, options: RunOptions, stored: Calibration, wanted: Wanted
) -> tuple[RunOptions, Archive]:
    """The `options` with the ``objectives`` that the problem or its observations imply, and the archive.

    `stored` is what a resumed run has known so far.
    """
    if wanted is Wanted.OUTPUTS:
        space, names = _variables(problem, options)
        return options, Archive(space, Goals(n_objectives=0), names, Calibration())
    if isinstance(problem, Adapter):
        options = replace(options, **problem.implied_options(options, stored, wanted is Wanted.DRAWS))
    archive = empty_archive(problem, options, stored)
    if options.observed is not None and options.objectives is None and not archive.calibration.misfits:
        warnings.warn(
            "observed is not used, so what the function returns is taken for the objectives; "
            "to fit it, give observed=Observations(...), or objectives",
            stacklevel=1,
        )
    if not archive.calibration.misfits:
        return options, archive
    if archive.goals.n_constraints or archive.goals.maximize.any():
        raise ValueError(
            "the misfits of Observations are minimized, and have no constraints; for others give objectives"
        )
    misfits, groups = archive.calibration.objectives(archive.space)
    archive.goals.expect("observed", len(groups))
    archive.names = replace(archive.names, objectives=archive.names.objectives or groups)
    return replace(options, objectives=misfits), archive


def empty_archive(
    problem: OptimizationProblem, options: Options, stored: Calibration | None = None
) -> Archive:
    """What the `options` leave out, the `problem` may have as an attribute of the same name.

    Failing that, a resumed run keeps the calibration that it has `stored`.
    """
    option = partial(_option, problem, options)
    space, names = _variables(problem, options)
    calibration = _calibration(options, option("x0"), option("prior"), stored or Calibration(), names, space)
    trust_bounds = not (options.search or PRESETS[options.preset]).finds_scale
    space = windows.around(space, calibration.x0, calibration.unit_prior(space), trust_bounds=trust_bounds)
    if options.input_constraints not in (None, [], ()):
        space.region = Region(space, options.input_constraints)
    goes_by_place = options.observed is not None and calibration.observations is None
    goals = Goals(
        checks.optional(checks.integer, "the problem's n_objectives", option("n_objectives")),
        0 if option("n_constraints") is None else option("n_constraints"),
        option("maximize"),
        option("ref_point"),
        options.noisy,
        _upward.ObservationsAndPrior.plain_values(options.observed) if goes_by_place else None,
    )
    names.completed(constraints=goals.n_constraints)  # raises for another number of names
    if names.objectives:
        goals.expect("names.objectives", len(names.objectives))
    return Archive(space, goals, names, calibration)


def _option(problem: OptimizationProblem, options: Options, name: str) -> Any:
    given = getattr(options, name, None)
    return getattr(problem, name, None) if given is None else given


def _variables(problem: OptimizationProblem, options: Options) -> tuple[Space, Names]:
    if np.shape(problem.lb) != (problem.dim,) or np.shape(problem.ub) != (problem.dim,):
        raise ValueError(f"opt_prob must have bounds lb and ub of shape (dim,) = ({problem.dim},)")
    own = getattr(problem, "names", None)
    own = own if isinstance(own, Names) else Names()
    names = options.names or own
    int_var, log_var, cat_var = (
        _option(problem, options, name) for name in ("int_var", "log_var", "cat_var")
    )
    levels = _by_index(options.levels or {}, names)
    space = Space(np.column_stack([problem.lb, problem.ub]), int_var, log_var, cat_var, levels)
    # The options may name only the objectives.
    names = replace(names, variables=names.variables or own.variables, outputs=names.outputs or own.outputs)
    variables = names.completed(variables=space.dim).variables
    counts = {variables[j]: space.ub[j] - space.lb[j] + 1 for j in space.cat_var}
    for name, choices in names.choices.items():
        if counts.get(name) != len(choices):
            raise ValueError(f"names.choices[{name!r}] must name each choice of a variable in cat_var")
    return space, names


def _calibration(
    options: Options, x0: Any, prior: Any, stored: Calibration, names: Names, space: Space
) -> Calibration:
    """A resumed run keeps its first guess. Without ``observed`` it keeps its whole calibration, too."""
    if stored.x0 is not None and len(stored.x0) != space.dim:
        stored = Calibration()  # it is another problem, which will be refused
    guess = stored.x0 if x0 is None else _first_guess(x0, names, space)
    if all(part is None for part in (options.observed, prior, stored.observations, stored.prior)):
        return Calibration(guess)
    kind = _upward.ObservationsAndPrior
    if prior is not None:
        prior = kind.ordered_prior(prior, x0, names, space)
    return kind.posed(guess, options.observed, prior, options.objectives is not None, stored)


def _first_guess(x0: Any, names: Names, space: Space) -> Array:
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


def _by_index(levels: Any, names: Names) -> dict[Any, Any]:
    if not isinstance(levels, Mapping):
        raise TypeError(f"levels must be a dict of variables and their values, got {levels!r}")
    return {
        names.variables.index(key) if key in names.variables else key: value for key, value in levels.items()
    }
