"""`minimize`: a POAP controller, its workers and `MOPLSStrategy` in one call."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from poap.controller import ThreadController
from poap.strategy import EvalRecord
from pySOT.optimization_problems import OptimizationProblem
from tqdm import tqdm

from . import _checks
from ._typing import Array
from .controller import ExecutorWorker, ProcessWorker, ThreadWorker
from .controller.interruptible import InterruptibleController
from .optimization_problems import ExternalCommand
from .optimization_problems.adapters import FunctionProblem, as_problem, is_problem
from .result import Result
from .strategy import MOPLSStrategy

MAX_WORKERS = 4096


def minimize(
    fun: Callable[[Array], Any] | OptimizationProblem,
    bounds: ArrayLike | None = None,
    *,
    max_evals: int,
    workers: int = 1,
    batch_size: int | None = None,
    backend: str | Executor = "threads",
    preset: str = "tuned",
    seed: int | np.random.Generator | None = None,
    asynchronous: bool = False,
    timeout: float | None = None,
    max_time: float | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    callback: Callable[[Result], Any] | None = None,
    **options: Any,
) -> Result:
    """Find the trade-off front of an expensive function.

    Parameters
    ----------
    fun : callable, or a pySOT or pymoo problem
        Takes a 1-D float array, and returns the objectives followed by any constraints.
    bounds : array_like, shape (dim, 2)
        A (low, high) pair per variable. A problem brings its own.
    max_evals : int
        Evaluations to spend, failed ones included.
    workers : int
        Evaluations at once.
    batch_size : int, optional
        Points per round, by default `workers`. This, not `workers`, decides which points a seed gives.
    backend : "threads", "processes" or concurrent.futures.Executor
        Threads suit functions that wait for another program; processes suit Python code, and can be killed.
    timeout : float, optional
        Seconds after which an evaluation is killed. Needs processes or an `ExternalCommand`.
    progress : bool, optional
        Whether to show a progress bar; by default on a terminal.
    preset, seed, asynchronous, max_time, journal, callback, **options
        As for `MOPLSStrategy`, which refuses unknown names: `int_var`, `log_var`, `cat_var`,
        `n_constraints`, `maximize`, `ref_point`, `extra_points`, `extra_vals`, `names` and the rest.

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
    problem = _problem(fun, bounds)
    workers = _checks.integer("workers", workers, 1, MAX_WORKERS)
    hidden = None if progress is None else not _checks.flag("progress", progress)
    controller = InterruptibleController()
    if isinstance(problem, ExternalCommand):  # kills its own processes, on any back end
        problem, timeout = problem._for_one_run(timeout), None
        controller.add_term_callback(problem._kill_running)
    team = [_worker(controller, problem.eval, backend, timeout) for _ in range(workers)]
    strategy = controller.strategy = MOPLSStrategy(
        max_evals,
        problem,
        batch_size=workers if batch_size is None else batch_size,
        preset=preset,
        seed=seed,
        asynchronous=asynchronous,
        max_time=max_time,
        journal=journal,
        callback=callback,
        **options,
    )
    try:
        with tqdm(total=max_evals, initial=strategy.num_evals, unit="eval", disable=hidden) as bar:

            def show(record: EvalRecord) -> None:
                bar.update(strategy.num_evals - bar.n)

            controller.add_feval_callback(lambda record: record.add_callback(show))
            for worker in team:  # as daemons, so that an interrupted run need not wait for a thread
                controller.launch_worker(worker, daemon=True)
            controller.run()
    except BaseException as error:
        error.result = strategy.result()  # type: ignore[attr-defined]
        raise
    finally:
        strategy.close()
    result = strategy.result()
    if result.stop_reason != "interrupted":
        for worker in team:
            worker.join()
    return result


def _problem(fun: Any, bounds: ArrayLike | None) -> OptimizationProblem:
    if is_problem(fun):
        if bounds is not None:
            raise ValueError("bounds must be left out when fun is a problem, which has its own")
        return as_problem(fun)
    if not callable(fun):
        raise TypeError(f"fun must be a function, a pySOT problem or a pymoo problem, got {fun!r}")
    return FunctionProblem(fun, bounds)


def _worker(
    controller: ThreadController,
    objective: Callable[[Array], Any],
    backend: str | Executor,
    timeout: float | None,
) -> ThreadWorker:
    if not isinstance(backend, Executor) and backend not in ("threads", "processes"):
        raise ValueError(
            f"backend must be 'threads', 'processes' or a concurrent.futures.Executor, got {backend!r}"
        )
    if backend == "processes":
        return ProcessWorker(controller, objective, timeout=timeout)
    if timeout is not None:
        _checks.positive("timeout", timeout)
        raise ValueError("timeout needs backend='processes': threads and executors cannot kill an evaluation")
    if isinstance(backend, Executor):
        return ExecutorWorker(controller, objective, backend)
    return ThreadWorker(controller, objective)
