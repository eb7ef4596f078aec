"""`run_scenario`: calibrated parameters on other inputs, such as another climate."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ._typing import Array
from .algorithm.declarations import refuse_unknown
from .algorithm.options import Aim
from .algorithm.settings import Settings
from .driver import DrivenStrategy, Job, drive, problem_of
from .methods.given_points import GivenPoints
from .optimization_problems.adapters import is_problem
from .posterior.draws import Draws
from .problem import checks
from .problem.names import Names
from .results.result import Result
from .results.scenario import Chosen, Origin, Scenario
from .storage import journal as journals
from .storage.archive import Archive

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
#: Its only objective, since the loop needs one.
_COUNT = "outputs with a value"
#: The budget until the journal has been read. With a spent one, the loop would accept changed input files.
_UNSPENT = 2**31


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
        ``max_time`` and ``amend``, as for `minimize`. Each scenario needs a journal of its own.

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
    job = Job(fun, bounds, max_evals=_UNSPENT, **options)
    problem = problem_of(job)
    _check_journal(job)

    if problem.dim != of.space.dim:
        raise ValueError(f"fun takes {problem.dim} variables, and the points have {of.space.dim}")
    if hasattr(problem, "as_written"):
        chosen = replace(chosen, X=problem.as_written(chosen.X))
    first_rows = np.unique(chosen.X + 0.0, axis=0, return_index=True)[1]  # discrete draws repeat
    job = replace(
        job,
        extra_points=chosen.X[np.sort(first_rows)],
        objectives=_count_of_values,
        names=Names(variables=of.names.variables, objectives=[_COUNT], units=of.names.units),
        n_constraints=0,
        maximize=False,
    )
    return Scenario(drive(job, problem, _ScenarioStrategy).archive, chosen)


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


def _check_journal(job: Job) -> None:
    """The outputs in a calibration's journal would be taken for those of the scenario."""
    if job.journal is None or not os.path.isfile(job.journal):
        return
    header = journals.header(Path(job.journal))
    if header and list(header.names.get("objectives", ())) != [_COUNT]:
        raise ValueError(f"the journal {job.journal} is not a scenario's; give each scenario its own")


def _count_of_values(x: Array, outputs: Any) -> float:
    """A run without any value has failed."""
    return float(np.isfinite(np.asarray(outputs, dtype=float)).sum() or np.nan)


class _ScenarioStrategy(DrivenStrategy):
    """Runs the ``extra_points``, and whatever its journal still has waiting."""

    _aim = Aim.OUTPUTS

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.max_evals = self.archive.n_proposed

    def _method_for(self, settings: Settings) -> GivenPoints:  # type: ignore[override]
        return GivenPoints()

    @property
    def archive(self) -> Archive:
        return self._loop.archive
