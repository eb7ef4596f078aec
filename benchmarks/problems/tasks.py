"""A problem as a solver is given it: on the unit cube, and keeping the record of its runs."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..trials import Trial


class Task:
    """Calling it gives a point's objectives, and `simulate` gives the outputs that they are a score of.

    `ref` is the reference point, for the one rival that needs to be told.
    """

    def __init__(
        self,
        dim: int,
        n_objectives: int,
        simulate: Callable[[np.ndarray], np.ndarray],
        score: Callable[[np.ndarray], ArrayLike] = np.asarray,
        ref: np.ndarray | None = None,
    ) -> None:
        self.dim = dim
        self.bounds = [(0, 1)] * dim
        self.n_objectives = n_objectives
        self.score = score
        self.ref = ref
        self.values: list[np.ndarray] = []  # the objectives of each run so far
        self.cpu = 0.0  # the seconds that those runs took
        self._simulate = simulate

    @classmethod
    def of(cls, problem: Any) -> "Task":
        """The task of a pySOT problem."""
        width = problem.ub - problem.lb
        return cls(problem.dim, problem.n_objectives, lambda u: problem.eval(problem.lb + u * width))

    def simulate(self, u: ArrayLike) -> np.ndarray:
        start = time.thread_time()
        outputs = self._simulate(np.asarray(u, dtype=float))
        self.values.append(np.array(self.score(outputs)))
        self.cpu += time.thread_time() - start
        return outputs

    def __call__(self, u: ArrayLike) -> np.ndarray:
        self.simulate(u)
        return self.values[-1]


class Solved(NamedTuple):
    F: np.ndarray  # the objectives in the order of the runs, as far as the budget goes
    cpu_ms: float  # the solver's own time for each run
    returned: Any  # by the solver


def solve(solver: Callable[[Task, int, int, int], Any], task: Task, trial: Trial) -> Solved:
    """Let the solver spend the trial's budget. Runs beyond it, which fill a generation, do not count."""
    start = time.process_time()
    returned = solver(task, trial.batch, trial.evals, trial.seed)
    seconds = time.process_time() - start - task.cpu
    if len(task.values) < trial.evals:
        raise RuntimeError(f"{trial} stopped after {len(task.values)} runs")
    return Solved(np.array(task.values[: trial.evals]), 1e3 * seconds / trial.evals, returned)
