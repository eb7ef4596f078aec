"""A spotpy setup as a pySOT problem: its simulation gives outputs, which its objective function scores."""

from __future__ import annotations

import inspect
import sys
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from ..problem.box import BoxProblem
from ..problem.names import Names

_TAIL = 0.001  # of a distribution without an end, which is left out
_DISTRIBUTIONS = {
    "Uniform": lambda low, high: stats.uniform(low, high - low),
    "Triangular": lambda left, mode, right: stats.uniform(left, right - left),
    "Normal": stats.norm,
    "logNormal": lambda mean, sigma: stats.lognorm(sigma, scale=np.exp(mean)),
    "Chisquare": stats.chi2,
    "Exponential": lambda scale: stats.expon(scale=scale),
    "Gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "Wald": lambda mean, scale: stats.invgauss(mean / scale, scale=scale),
    "Weibull": stats.weibull_min,
}


def is_setup(candidate: Any) -> bool:
    """Whether `candidate` is a spotpy setup, which has no base class."""
    methods = ("simulation", "evaluation", "objectivefunction")
    return not callable(candidate) and all(callable(getattr(candidate, name, None)) for name in methods)


class SpotpyProblem(BoxProblem):
    """``eval`` returns the setup's simulation, and `objectives` its objective function of that.

    `minimize` and `MOPLSStrategy` make one by themselves.
    """

    thread_safe = False  # spotpy itself runs a setup on processes only, and many keep state

    def __init__(self, setup: Any) -> None:
        self._setup, (self._table, objects) = setup, _parameters(setup)
        known = dict(enumerate(objects)) if len(objects) == len(self._table) else {}
        super().__init__([_bounds(row, known.get(j)) for j, row in enumerate(self._table)])
        self.int_var, self.cont_var = (
            np.flatnonzero(self._table["as_int"]),
            np.flatnonzero(~self._table["as_int"]),
        )
        with suppress(ValueError):  # spotpy allows parameters without names
            self.names = Names(variables=self._table["name"].tolist())
        self._evaluation = setup.evaluation()
        arguments = inspect.signature(setup.objectivefunction).parameters.values()
        self._takes_params = any(p.name == "params" or p.kind is p.VAR_KEYWORD for p in arguments)
        self._shapes: list[tuple[int, ...]] = []
        with suppress(TypeError, ValueError, KeyError, IndexError):
            if np.ndim(self._evaluation[0]):  # several gauges
                self._shapes = [np.shape(part) for part in self._evaluation]

    def eval(self, x: Array) -> Array:
        """The simulation at `x`, as one vector."""
        from spotpy.parameter import ParameterSet

        simulation = self._setup.simulation(ParameterSet(self._table.copy())(*x))
        if isinstance(simulation, list | tuple) and len(simulation) and np.ndim(simulation[0]):
            return np.concatenate([np.ravel(part) for part in simulation]).astype(float)
        return np.ravel(np.asarray(simulation, dtype=float))

    def objectives(self, x: Array, y: Array) -> Any:
        """The objective function of the simulation `y`, which gets the shape of the evaluation again."""
        sizes, simulation = [int(np.prod(shape)) for shape in self._shapes], y
        if sum(sizes) == len(y):
            parts = [part.reshape(shape) for part, shape in zip(np.split(y, np.cumsum(sizes)), self._shapes)]
            simulation = np.array(parts) if isinstance(self._evaluation, np.ndarray) else parts  # type: ignore[assignment]
        more = {"params": (x, self._table["name"])} if self._takes_params else {}
        return self._setup.objectivefunction(evaluation=self._evaluation, simulation=simulation, **more)


def _parameters(setup: Any) -> tuple[Array, list[Any]]:
    """spotpy's table of the parameters, which has only estimates of their bounds; and the objects behind it.

    A setup may make those on the fly, so they are picked up as spotpy asks each for its row.
    """
    from spotpy import parameter

    objects, profiler = [], sys.getprofile()

    def note(frame: Any, event: str, _: Any) -> None:
        if event == "call" and frame.f_code.co_name == "astuple":
            objects.append(frame.f_locals["self"])

    sys.setprofile(note)
    try:
        table = parameter.get_parameters_array(setup)
    finally:
        sys.setprofile(profiler if callable(profiler) else None)
    if len(table) == 0:
        raise ValueError("the spotpy setup has no parameters")
    return table, objects


def _bounds(row: Any, parameter: Any) -> tuple[float, float]:
    """A bound that the user gave counts. spotpy's estimates are NumPy's floats, or 0."""
    kind = getattr(parameter, "rndfunctype", None)
    if kind == "List":
        raise ValueError(
            f"spotpy's List parameter {row['name']} is not supported; give it a range, and levels"
        )
    if kind not in _DISTRIBUTIONS:
        return row["minbound"], row["maxbound"]
    distribution, ends = _DISTRIBUTIONS[kind](*parameter.rndargs), []
    own = (parameter.rndargs[0], parameter.rndargs[-1]) if kind in ("Uniform", "Triangular") else None
    for side, bound in enumerate((parameter.minbound, parameter.maxbound)):
        if own:
            near = abs(bound - own[side]) <= 6e-4 * abs(own[side]) + 0.02 * (own[1] - own[0])
            ends.append(own[side] if isinstance(bound, np.floating) and near else bound)
        elif isinstance(bound, np.floating):
            ends.append(float(distribution.ppf([_TAIL, 1 - _TAIL][side])))
            if side:
                warnings.warn(
                    f"{row['name']} has no bounds, so all but {_TAIL:.1%} of each tail is searched",
                    stacklevel=2,
                )
        else:
            ends.append(bound)
    return ends[0], ends[1]
