"""`minimize`: a POAP controller, its workers and `MOPLSStrategy` in one call."""

from typing import Any

from .algorithm.declarations import takes
from .driver import MAX_WORKERS, DrivenStrategy, Job, drive, problem_of
from .results.result import Result

__all__ = ["MAX_WORKERS", "Job", "minimize"]


@takes(Job)
def minimize(*arguments: Any, **options: Any) -> Result:
    """Find the trade-off front of an expensive function.

    Parameters
    ----------
    {options}

    Returns
    -------
    Result
        Also after Ctrl-C or SIGTERM, with ``stop_reason == "interrupted"``.

    Raises
    ------
    EvaluationError
        If the first evaluations all fail. Any exception that ends a run has the results so far as its
        attribute ``result``.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] ** 2, (x[0] - 1) ** 2), [(-2, 2)], max_evals=20, workers=2, seed=0)
    >>> result.X.shape, result.stop_reason
    ((20, 1), 'max_evals')
    """
    job = Job(*arguments, **options)
    return drive(job, problem_of(job), DrivenStrategy).result()
