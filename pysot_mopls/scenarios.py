"""`run_scenario`: calibrated parameters on other inputs, such as another climate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .algorithm.declarations import refuse_unknown
from .given_points import run_points
from .optimization_problems.adapters import is_problem
from .posterior.draws import Draws
from .posterior.scenario import Chosen, Origin, Scenario
from .problem import checks
from .problem.names import Names
from .results.result import Result

#: Draws that are run by default. Their 90% band is then within about 0.3 standard deviations of the true one.
USUAL_COUNT = 50
#: The options of `minimize` that a scenario takes.
OPTIONS = (
    "workers",
    "backend",
    "timeout",
    "progress",
    "journal",
    "retries",
    "retry_failed",
    "max_time",
    "amend",
)


def run_scenario(
    fun: Any,
    of: Draws | Result,
    *,
    count: int | None = None,
    ids: Sequence[int] | None = None,
    **options: Any,
) -> Scenario:
    """Run some draws, or points of a calibration, through another simulator or on other inputs.

    Parameters
    ----------
    fun
        Takes the same variables as the calibrated function, and returns any outputs. Or an `ExternalCommand`.
    of
        The `Draws` or the `Result` whose points are run.
    count
        Of draws, how many: by default 50.
    ids
        Of a result, which points: by default its front.
    options
        ``workers``, ``backend``, ``timeout``, ``progress``, ``journal``, ``retries``, ``retry_failed``,
        ``max_time`` and ``amend``, as for `minimize`. Each scenario needs a journal of its own: one
        of a function with other code or settings is refused.

    Examples
    --------
    >>> from pysot_mopls import minimize
    >>> result = minimize(lambda x: (x[0] ** 2, (x[0] - 1) ** 2), [(-2, 2)], x0=[0.5], max_evals=8, seed=0)
    >>> run_scenario(lambda x: x[0] * np.arange(3), result, ids=[0]).outputs
    array([[0. , 0.5, 1. ]])
    """
    refuse_unknown("run_scenario", options, OPTIONS)
    chosen = _chosen(of, count, ids)
    bounds = None if is_problem(fun) else np.column_stack([of.space.lb, of.space.ub])
    names = Names(variables=of.names.variables, units=of.names.units)
    return Scenario(*run_points(fun, bounds, chosen.X, names=names, **options), chosen)


def _chosen(of: Draws | Result, count: int | None, ids: Sequence[int] | None) -> Chosen:
    if isinstance(of, Draws):
        if ids is not None:
            raise ValueError("ids name points of a result; of draws, give a count")
        count = checks.integer("count", USUAL_COUNT if count is None else count, 1, len(of.X))
        return Chosen(of.X[:count], range(count), Origin.DRAWS, "" if of.reliable else of.reason)
    if not isinstance(of, Result):
        raise TypeError(f"a scenario runs the points of Draws or of a Result, got {type(of).__name__}")
    if count is not None:
        raise ValueError("count is a number of draws; give result.draws, or the ids of some points")
    rows = np.flatnonzero(of.is_pareto) if ids is None else [of.row_of(id) for id in dict.fromkeys(ids)]
    if not len(rows):
        raise ValueError("there is no point to run")
    return Chosen(of.X[rows], of.ids[rows].tolist(), Origin.RESULT)
