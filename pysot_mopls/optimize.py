"""`minimize`: a POAP controller, its workers and `MOPLSStrategy` in one call."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Annotated, Any, Protocol, Self, runtime_checkable

from numpy.typing import ArrayLike
from poap.controller import ThreadController
from poap.strategy import EvalRecord
from pySOT.optimization_problems import OptimizationProblem
from tqdm import tqdm

from ._typing import Array
from .algorithm.declarations import takes
from .algorithm.loop import fresh_seed
from .algorithm.options import RunOptions
from .controller import ExecutorWorker, ProcessWorker, ThreadWorker
from .controller.interruptible import InterruptibleController
from .optimization_problems.adapters import FunctionProblem, as_problem, is_problem
from .problem import checks
from .results.result import Result
from .strategy import MOPLSStrategy

MAX_WORKERS = 4096


def _backend(name: str, value: Any) -> Any:
    if not isinstance(value, Executor) and value not in ("threads", "processes"):
        raise ValueError(
            f"{name} must be 'threads', 'processes' or a concurrent.futures.Executor, got {value!r}"
        )
    return value


@dataclass(frozen=True)
class Job(RunOptions):
    """The arguments of `minimize`."""

    fun: Callable[[Array], Any] | OptimizationProblem
    """Takes a 1-D float array, and returns the objectives followed by any constraints. Or a pySOT or pymoo
    problem, or a spotpy setup."""
    bounds: ArrayLike | None = None
    """A (low, high) pair per variable. A problem brings its own."""
    _: KW_ONLY
    workers: Annotated[int, partial(checks.integer, high=MAX_WORKERS)] = 1
    """Evaluations at once."""
    backend: Annotated[str | Executor | None, _backend] = None
    """Where they run: on "threads", which suit functions that wait for another program; on "processes",
    which suit Python code and can be killed; or on a ``concurrent.futures.Executor``. By default threads,
    but processes for a spotpy setup on several workers."""
    timeout: Annotated[float | None, checks.positive] = None
    """Seconds after which an evaluation is killed. Needs processes or an `ExternalCommand`."""
    progress: Annotated[bool | None, checks.flag] = None
    """Whether to show a progress bar; by default on a terminal."""


@runtime_checkable
class Killable(Protocol):
    """A problem that can end its own evaluations, on any back end."""

    def for_one_run(self, timeout: float | None) -> Self:
        """A copy that heeds `timeout`."""

    def kill_running(self) -> None:
        """End the evaluations that are under way."""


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
    problem = _problem(job.fun, job.bounds)
    if not isinstance(problem, Killable):
        return _run(job, problem, job.timeout)
    problem = problem.for_one_run(job.timeout)
    try:
        return _run(job, problem, None)
    finally:
        problem.kill_running()


def _run(job: Job, problem: OptimizationProblem, timeout: float | None) -> Result:
    controller = InterruptibleController()
    backend = job.backend or (
        "threads" if job.workers == 1 or getattr(problem, "thread_safe", True) else "processes"
    )
    team = [_worker(controller, problem.eval, backend, timeout) for _ in range(job.workers)]
    strategy = controller.strategy = _Strategy(
        opt_prob=problem, **vars(RunOptions.of(job, batch_size=job.batch_size or job.workers))
    )
    hidden = None if job.progress is None else not job.progress
    try:
        with tqdm(total=job.max_evals, initial=strategy.num_evals, unit="eval", disable=hidden) as bar:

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


class _Strategy(MOPLSStrategy):
    """Only pySOT's scripts expect NumPy's global generator to be used."""

    draw_seed = staticmethod(fresh_seed)


def _problem(fun: Any, bounds: ArrayLike | None) -> OptimizationProblem:
    if is_problem(fun):
        if bounds is not None:
            raise ValueError("bounds must be left out when fun is a problem, which has its own")
        return as_problem(fun)
    if not callable(fun):
        raise TypeError(f"fun must be a function, a pySOT or pymoo problem, or a spotpy setup; got {fun!r}")
    return FunctionProblem(fun, bounds)


def _worker(
    controller: ThreadController,
    objective: Callable[[Array], Any],
    backend: str | Executor,
    timeout: float | None,
) -> ThreadWorker:
    if backend == "processes":
        return ProcessWorker(controller, objective, timeout=timeout)
    if timeout is not None:
        raise ValueError("timeout needs backend='processes': threads and executors cannot kill an evaluation")
    if isinstance(backend, Executor):
        return ExecutorWorker(controller, objective, backend)
    return ThreadWorker(controller, objective)
