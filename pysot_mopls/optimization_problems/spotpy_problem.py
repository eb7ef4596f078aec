"""A spotpy setup as a pySOT problem: its simulation gives outputs, which its objective function scores."""

from __future__ import annotations

import inspect
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _upward
from .._typing import Array
from ..problem import layouts
from ..problem.calibration import Calibration
from ..problem.names import Names
from ..problem.returned import is_tabular
from .adapters import Adapter
from .spotpy_parameters import SpotpyParameter, parameters_of


class SpotpyProblem(Adapter):
    """``eval`` returns the setup's simulation, and `objectives` its objective function of that.

    `minimize` and `MOPLSStrategy` make one by themselves.
    """

    thread_safe = False  # spotpy itself runs a setup on processes only, and many keep state
    #: The first guess, if the setup gives any parameter an ``optguess``.
    x0: Array | None = None

    def __init__(self, setup: Any) -> None:
        self._setup = setup
        self._table, parameters = parameters_of(setup)
        super().__init__([(parameter.low, parameter.high) for parameter in parameters])
        self.int_var = np.flatnonzero(self._table["as_int"])
        self.cont_var = np.flatnonzero(~self._table["as_int"])
        with suppress(ValueError):  # spotpy allows parameters without names
            self.names = Names(variables=self._table["name"].tolist())
        if any(parameter.guessed for parameter in parameters):
            self.x0 = self._first_guess(parameters)
        self._evaluation = setup.evaluation()
        arguments = inspect.signature(setup.objectivefunction).parameters.values()
        self._takes_params = any(p.name == "params" or p.kind is p.VAR_KEYWORD for p in arguments)

    def _first_guess(self, parameters: list[SpotpyParameter]) -> Array:
        start = np.array([parameter.start for parameter in parameters], dtype=float)
        whole = np.clip(np.rint(start), np.ceil(self.lb), np.floor(self.ub))
        return np.where(self._table["as_int"], whole, start)

    def implied_options(self, options: Any, stored: Calibration, for_draws: bool) -> dict[str, Any]:
        """A setup brings its own observations and ``objectives``, but no direction.

        Beside `Observations`, it is ``maximize`` that asks for those objectives in the place of the misfits.
        """
        observed = options.observed
        if for_draws and observed is None and not stored.misfits:
            observed = stored.observations or _upward.Observations(self.observed())
        fits = stored.misfits if observed is None else isinstance(observed, _upward.Observations)
        if fits and options.maximize is None and options.objectives is None:
            return {"observed": observed}
        if options.maximize is None:
            raise ValueError(
                "a spotpy setup has no direction: give maximize, as True, False or a flag per objective"
            )
        return {"observed": observed, "objectives": options.objectives or self.objectives}

    def eval(self, x: Array) -> Array:
        """The simulation at `x`, as one vector that remembers its layout."""
        from spotpy.parameter import ParameterSet

        return layouts.flattened(self._setup.simulation(ParameterSet(self._table.copy())(*x)))

    def observed(self) -> Any:
        """The setup's evaluation, with its labels; or else in one row, as `eval` has the simulation."""
        evaluation = self._evaluation
        return evaluation if is_tabular(evaluation) else np.asarray(layouts.flattened(evaluation))

    def objectives(self, x: Array, y: Array) -> Any:
        """The objective function of the outputs `y`, in the form in which the setup has returned them."""
        if isinstance(y, layouts.LaidOut) and y.layout:
            simulation = layouts.restored(y, y.layout)
        else:
            simulation = self._like_the_evaluation(y)
        more = {"params": (x, self._table["name"])} if self._takes_params else {}
        return self._setup.objectivefunction(evaluation=self._evaluation, simulation=simulation, **more)

    def _like_the_evaluation(self, y: Array) -> Any:
        """For outputs that have no layout, as in a journal of an earlier release: a series for each gauge."""
        if not isinstance(self._evaluation, list | tuple | np.ndarray):
            return y
        try:
            shapes = [np.shape(part) for part in self._evaluation] if np.ndim(self._evaluation[0]) else []
        except (ValueError, IndexError):
            return y
        sizes = [int(np.prod(shape)) for shape in shapes]
        if sum(sizes) != len(y):
            return y
        parts = [part.reshape(shape) for part, shape in zip(np.split(y, np.cumsum(sizes)), shapes)]
        return np.array(parts) if isinstance(self._evaluation, np.ndarray) else parts
