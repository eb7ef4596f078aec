"""What the fronts that run a function share: a POAP controller, its workers, and a progress bar."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import KW_ONLY, dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Annotated, Any, TypeVar

from numpy.typing import ArrayLike
from poap.controller import ThreadController
from poap.strategy import EvalRecord
from pySOT.optimization_problems import OptimizationProblem
from tqdm import tqdm

from ._typing import Array
from .algorithm.loop import fresh_seed
from .algorithm.options import RunOptions
from .controller import ExecutorWorker, ProcessWorker, ThreadWorker
from .optimization_problems.abilities import Killable
from .optimization_problems.adapters import FunctionProblem, as_problem, is_problem
from .problem import checks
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


class InterruptibleController(ThreadController):
    """On a signal, ends its strategy's run between two messages, with the results that have arrived."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: SimpleQueue[Any] = SimpleQueue()  # unlike Queue, safe in a signal handler

    def _run_message(self) -> None:
        # A wait without end would miss a signal on Windows, or one that lands on another thread.
        message = None
        with suppress(Empty):
            message = self.messages.get(timeout=0.5)
        if message:
            message()

    def run(self, merit: Any = None, filter: Any = None) -> Any:
        with self._catching_signals():
            return super().run(merit=merit, filter=filter)

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        def interrupt(number: int, frame: Any) -> None:
            self.strategy.stop("interrupted", wait=False)
            self.ping()

        usual: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
        if hasattr(signal, "SIGHUP"):  # the terminal has closed
            usual[signal.SIGHUP] = signal.SIG_DFL
        main = threading.current_thread() is threading.main_thread()
        ours = [number for number in usual if main and signal.getsignal(number) == usual[number]]
        for number in ours:  # a program's own handlers stay in charge
            signal.signal(number, interrupt)
        try:
            yield
        finally:
            for number in ours:
                signal.signal(number, usual[number])


class DrivenStrategy(MOPLSStrategy):
    """The strategy of a job. Only pySOT's scripts expect NumPy's global generator to be used."""

    draw_seed = staticmethod(fresh_seed)

    def progress(self) -> str:
        """A few words on where its method stands."""
        rounds = self._loop.rounds
        return rounds.method.progress(rounds.view)

    @property
    def interrupted(self) -> bool:
        """Whether a signal has ended the run."""
        return self._loop.archive.stop_reason == "interrupted"


Strategy = TypeVar("Strategy", bound=DrivenStrategy)


def problem_of(job: Job) -> OptimizationProblem:
    """The job's function as a pySOT problem."""
    if is_problem(job.fun):
        if job.bounds is not None:
            raise ValueError("bounds must be left out when fun is a problem, which has its own")
        return as_problem(job.fun)
    if not callable(job.fun):
        raise TypeError(
            f"fun must be a function, a pySOT or pymoo problem, or a spotpy setup; got {job.fun!r}"
        )
    return FunctionProblem(job.fun, job.bounds)


def drive(job: Job, problem: OptimizationProblem, strategy_for: Callable[..., Strategy]) -> Strategy:
    """Run the `job` to its end. `strategy_for` takes the arguments of `MOPLSStrategy`.

    An exception that ends the run gets the results so far as its attribute ``result``.
    """
    if not isinstance(problem, Killable):
        return _run(job, problem, job.timeout, strategy_for)
    problem = problem.for_one_run(job.timeout)
    try:
        return _run(job, problem, None, strategy_for)
    finally:
        problem.kill_running()


def _run(
    job: Job, problem: OptimizationProblem, timeout: float | None, strategy_for: Callable[..., Strategy]
) -> Strategy:
    controller = InterruptibleController()
    backend = job.backend or _usual_backend(problem, job.workers)
    team = [_worker(controller, problem.eval, backend, timeout) for _ in range(job.workers)]
    options = RunOptions.of(job, batch_size=job.batch_size or job.workers)
    strategy = controller.strategy = strategy_for(opt_prob=problem, **vars(options))
    hidden = None if job.progress is None else not job.progress
    try:
        with tqdm(total=strategy.max_evals, initial=strategy.num_evals, unit="eval", disable=hidden) as bar:

            def show(record: EvalRecord) -> None:
                if not bar.disable:
                    bar.set_postfix_str(strategy.progress(), refresh=False)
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
    if not strategy.interrupted:
        for worker in team:
            worker.join()
    return strategy


def _usual_backend(problem: OptimizationProblem, workers: int) -> str:
    return "threads" if workers == 1 or getattr(problem, "thread_safe", True) else "processes"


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
