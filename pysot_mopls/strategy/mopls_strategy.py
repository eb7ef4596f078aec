"""MOPLS with the arguments and attributes of pySOT's strategies."""

from __future__ import annotations

import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from poap.strategy import EvalRecord
from pySOT.experimental_design import ExperimentalDesign
from pySOT.optimization_problems import OptimizationProblem
from pySOT.surrogate import Surrogate

from .._typing import Array
from ..algorithm.declarations import also_takes
from ..algorithm.loop import Loop
from ..algorithm.model_changes import fingerprint_of
from ..algorithm.options import RunOptions, Wanted
from ..algorithm.settings import mopls
from ..optimization_problems.adapters import as_problem
from ..results.result import Result
from . import checkpoint, records
from .protocol import LoopStrategy


def _option(name: str, meaning: str) -> Any:
    """An attribute that stands for an option, which may be changed while the run is going on."""

    def change(self: MOPLSStrategy, value: Any) -> None:
        self._loop.change(**{name: value})

    def current(self: MOPLSStrategy) -> Any:
        settings = self._loop.rounds.settings
        return getattr(settings, name, getattr(settings.options, name))

    return property(current, change, doc=meaning)


class MOPLSStrategy(LoopStrategy):
    """Multi-objective population-based parallel local surrogate-assisted search.

    Examples
    --------
    >>> from poap.controller import SerialController
    >>> from pysot_mopls.optimization_problems import ZDT1
    >>> problem = ZDT1(dim=3)
    >>> controller = SerialController(problem.eval)
    >>> controller.strategy = MOPLSStrategy(max_evals=20, opt_prob=problem, batch_size=4, seed=0)
    >>> record = controller.run()
    >>> controller.strategy.result().fX.shape
    (20, 2)
    """

    @also_takes(RunOptions)
    def __init__(
        self,
        max_evals: int,
        opt_prob: OptimizationProblem,
        exp_design: ExperimentalDesign | None = None,
        surrogate: Surrogate | None = None,
        asynchronous: bool | None = None,
        batch_size: int | None = None,
        extra_points: ArrayLike | None = None,
        extra_vals: ArrayLike | None = None,
        use_restarts: bool = True,
        weights: Any = None,
        num_cand: int | None = None,
        *,
        ei_tol: Any = None,
        dtol: Any = None,
        kappa: Any = None,
        lcb_tol: Any = None,
        **options: Any,
    ) -> None:
        """The arguments of pySOT's strategies in their order, then the options of `minimize`.

        Unlike pySOT's, this strategy works in rounds of 4 unless `asynchronous` or `batch_size` say
        otherwise. Without a `seed`, it follows ``numpy.random.seed``.

        Parameters
        ----------
        opt_prob
            A pySOT or pymoo problem. Its ``eval`` returns the objectives, then the constraints.
        {options}
        weights, ei_tol, dtol, kappa, lcb_tol
            These steer pySOT's own searches. They are accepted with a warning, and have no effect.
        """
        unused = {"weights": weights, "ei_tol": ei_tol, "dtol": dtol, "kappa": kappa, "lcb_tol": lcb_tol}
        for name in (name for name, value in unused.items() if value is not None):
            warnings.warn(f"{name} steers one of pySOT's own searches, and has no effect here", stacklevel=3)
        checked = RunOptions(
            max_evals=max_evals,
            exp_design=exp_design,
            surrogate=surrogate,
            asynchronous=False if asynchronous is None else asynchronous,
            batch_size=batch_size,
            extra_points=extra_points,
            extra_vals=extra_vals,
            use_restarts=use_restarts,
            num_cand=num_cand,
            **options,
        )
        loop = Loop(
            as_problem(opt_prob),
            checked,
            (),
            self.draw_seed,
            self._method_for,
            self._wanted,
            self._fingerprint_of,
        )
        self._adapt(opt_prob, loop, warn_if_idle=asynchronous is None)
        with loop.closing_on_error():
            self.check_input()
            self.sample_initial()

    _method_for = staticmethod(mopls)
    _fingerprint_of = staticmethod(fingerprint_of)
    _wanted = Wanted.FRONT

    @staticmethod
    def draw_seed() -> int:
        """The seed of a new run that was given none."""
        return int(np.random.randint(2**53, dtype=np.int64))  # noqa: NPY002

    def _adapt(self, problem: Any, loop: Loop, warn_if_idle: bool) -> None:
        super()._adapt(problem, loop, warn_if_idle)
        options = loop.options
        self.opt_prob, self.exp_design, self.use_restarts = (
            loop.problem,
            options.exp_design,
            options.use_restarts,
        )
        self.extra_points, self.extra_vals = options.extra_points, options.extra_vals
        self.surrogate = options.surrogate or loop.rounds.settings.parts.surrogate

    max_evals = _option("max_evals", "The budget. To go on after the end, raise it and clear ``terminate``.")
    batch_size = _option("batch_size", "Points per round.")
    asynchronous = _option("asynchronous", "Whether a free worker gets a new point at once.")

    @property
    def X(self) -> Array:
        """The successful points in order of proposal."""
        return self._loop.archive.table().X.copy()

    @property
    def fX(self) -> Array:
        """Their objectives, a column each."""
        return self.result().fX

    _X, _fX = X, fX  # in pySOT, the points since the last restart

    @property
    def Xpend(self) -> Array:
        """The points that are being evaluated."""
        return self._loop.archive.stack(list(self._loop.out.values()))

    @property
    def num_evals(self) -> int:
        """Finished evaluations, failed ones included."""
        return self._loop.archive.n_finished

    @property
    def pending_evals(self) -> int:
        """Evaluations that are under way."""
        return len(self._loop.out)

    @property
    def phase(self) -> int:
        """1 during the initial design, 2 afterwards."""
        return 1 if self._loop.archive.n_proposed == self._loop.history.n_initial else 2

    @property
    def fevals(self) -> list[EvalRecord]:
        """A record for each finished evaluation, those before a restart included."""
        for point in self._loop.archive.points:
            if point.round is not None and point.outcome and point.id not in self._records:
                self._records[point.id] = records.rebuilt(point, self._loop.archive)
        return [self._records[id] for id in sorted(self._records) if self._loop.archive.points[id].outcome]

    def result(self) -> Result:
        """The evaluations so far."""
        return self._loop.result()

    def stop(self, reason: str, *, wait: bool = True) -> None:
        """Start nothing more, and end the run with `reason`; with `wait`, once its workers are done."""
        self._loop.stopping.stop(reason, wait=wait)

    def close(self) -> None:
        """Release the journal, as the end of a controller's run does."""
        self._loop.close()

    def save(self, fname: str | os.PathLike[str]) -> None:
        """Write a checkpoint for pySOT's ``CheckpointController``, replacing the last one atomically."""
        checkpoint.write(self, fname)

    def resume(self) -> None:
        """Called by ``CheckpointController``. Loading has already queued the unfinished points again."""

    def __getstate__(self) -> dict[str, Any]:
        own = object.__new__(MOPLSStrategy)
        own._adapt(self._problem, self._loop, False)
        added = {n: v for n, v in vars(self).items() if n not in vars(own) and checkpoint.savable(v, self)}
        return checkpoint.state(self._problem, self._loop) | {"attributes": added}

    def __setstate__(self, state: dict[str, Any]) -> None:
        problem, options, events = checkpoint.restore(state)
        self._adapt(problem, Loop(as_problem(problem), options, events), warn_if_idle=False)
        self.__dict__.update(state.get("attributes", {}))  # a subclass's
