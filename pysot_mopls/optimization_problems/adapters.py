"""Plain functions, and other libraries' problems, as pySOT problems."""

import sys
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from pySOT.optimization_problems import OptimizationProblem

from .. import _upward
from .._typing import Array
from ..problem.box import BoxProblem
from ..problem.calibration import Calibration


class Adapter(BoxProblem):
    """Another library's problem."""

    def argument(self, x: Array) -> Array:
        """The point `x` as that problem's own method takes it."""
        return x.copy()

    def implied_options(self, options: Any, stored: Calibration, for_draws: bool) -> dict[str, Any]:
        """What it adds to a run's `options`. `stored` is what a resumed run has known so far."""
        return {}


class FunctionProblem(BoxProblem):
    """A function and its bounds. Ask and tell has no function."""

    def __init__(self, fun: Callable[[Array], Any] | None, bounds: ArrayLike | None) -> None:
        super().__init__(bounds)
        self._fun = fun

    def eval(self, x: Array) -> Any:
        if self._fun is None:
            raise TypeError("this problem is evaluated elsewhere")
        return self._fun(x)


def is_setup(candidate: Any) -> bool:
    """Whether `candidate` is a spotpy setup, which has no base class."""
    methods = ("simulation", "evaluation", "objectivefunction")
    return not callable(candidate) and all(callable(getattr(candidate, name, None)) for name in methods)


def is_problem(candidate: Any) -> bool:
    """Whether `candidate` is a pySOT or pymoo problem, or a spotpy setup. None needs an import."""
    pymoo = sys.modules.get("pymoo.core.problem")
    return (
        isinstance(candidate, OptimizationProblem)
        or is_setup(candidate)
        or (pymoo is not None and isinstance(candidate, pymoo.Problem))
    )


def as_problem(candidate: Any) -> OptimizationProblem:
    """Any of those as a pySOT problem."""
    if not is_problem(candidate):
        raise TypeError(
            "opt_prob must be a pySOT OptimizationProblem, a pymoo Problem or a "
            f"spotpy setup, got {candidate!r}"
        )
    if isinstance(candidate, OptimizationProblem):
        return candidate
    return _upward.SpotpyProblem(candidate) if is_setup(candidate) else _upward.PymooProblem(candidate)
