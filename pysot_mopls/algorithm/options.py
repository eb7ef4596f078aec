"""Every option of a run: its type, its check, its default and its meaning.

Options that describe the problem are checked together with it, in `Space`, `Goals` and `warm_start`.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pySOT.experimental_design import ExperimentalDesign
from pySOT.surrogate import Surrogate

from .. import _upward
from .._typing import Array
from ..auxiliary_problems import AuxiliaryProblem, CandidateSearch, TunedSearch
from ..problem import checks
from ..problem.names import Names
from ..problem.values import Score
from ..results.result import Result
from .declarations import SelfChecking

PRESETS: dict[str, type[AuxiliaryProblem]] = {"tuned": TunedSearch, "paper": CandidateSearch}

_from_zero = partial(checks.integer, low=0)
_batch = partial(checks.integer, high=checks.MAX_BATCH)


class Wanted(Enum):
    """What a sitting of a run is for. Each front has its own, so it is no option."""

    FRONT = auto()
    DRAWS = auto()  # leaves the objectives of an earlier search as they are
    OUTPUTS = auto()  # of given points; there are no objectives


def _stall(name: str, value: Any) -> tuple[int, float]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise TypeError(
            f"{name} must be a pair of a number of evaluations and a gain, as (40, 0.01); got {value!r}"
        )
    return checks.integer(f"{name}'s evaluations", value[0]), checks.probability(f"{name}'s gain", value[1])


def _prior(name: str, value: Any) -> Any:
    return checks.instance(name, value, _upward.Prior)


def _a(kind: type) -> Callable[[str, Any], Any]:
    return partial(checks.instance, kind=kind)


@dataclass(frozen=True, kw_only=True)
class Options(SelfChecking):
    """The options of every front."""

    max_evals: Annotated[int, checks.integer]
    """The budget E_T: finished evaluations, failed ones included."""
    batch_size: Annotated[int | None, _batch] = None
    """The paper's N, points per round. This, not the number of workers, decides which points a seed gives.
    By default `workers` in `minimize`, and 4 elsewhere."""
    preset: Annotated[str, partial(checks.choice, options=PRESETS)] = "tuned"
    """The search: "tuned", or "paper" for MOPLS as it was published."""
    seed: Annotated[int | np.random.Generator | None, checks.seed] = None
    """Makes a run repeatable. A resumed run keeps its own."""
    journal: Annotated[str | os.PathLike[str] | None, checks.path] = None
    """The file that records the run, and from which the same call resumes it."""
    retry_failed: Annotated[bool, checks.flag] = False
    """Whether to queue the journal's failed points again. The budget gets their evaluations back."""
    amend: bool | Callable[[Array], ArrayLike] = False
    """Whether a resumed run may have other bounds, levels or directions than its journal, or a program
    whose files have changed. A function also allows other names of the values: it takes a stored row of
    them, and returns the new one."""

    objectives: Annotated[Score | None, checks.function] = None
    """With this cheap function, the expensive one returns outputs y, a 1-D array such as a simulated series.
    ``objectives(x, y)`` gives the objectives and any constraints, of real and of predicted outputs."""
    names: Annotated[Names | None, _a(Names)] = None
    """What to call the variables, objectives and constraints."""
    int_var: ArrayLike | None = None
    """Indices of the whole-number variables; by default the problem's."""
    log_var: ArrayLike | None = None
    """Indices of the variables to search on a logarithmic scale."""
    cat_var: ArrayLike | None = None
    """Indices of the variables that are unordered choices."""
    levels: Mapping[Any, ArrayLike] | None = None
    """For a variable's index or name, the ordered values that it may take."""
    input_constraints: Any = None
    """SciPy's ``LinearConstraint`` and ``NonlinearConstraint`` objects.

    No point that breaks one is evaluated.
    """
    noisy: Annotated[bool | None, checks.flag] = None
    """Whether a point gives other values each time. The front then rests on estimated means."""
    observed: Any = None
    """What was measured of the outputs. `Observations` without `objectives` make the function return
    outputs, and each group's sum of squared residuals an objective. An array serves plots and the report.
    A pandas object is matched to the outputs by its labels. A resumed run keeps the journal's."""
    x0: ArrayLike | Mapping[str, Any] | None = None
    """The first guess. It is the first point that is run, and the tuned search starts around it."""
    prior: Annotated[Any, _prior] = None
    """A `Prior`: how far from `x0` the variables may plausibly lie. It gives the search its directions. Where
    the objectives come from `Observations`, the squared distance from `x0` is the last one, named "prior"."""
    n_constraints: int | None = None
    """Values after the objectives, each feasible at or below zero; by default the problem's, or none."""
    maximize: bool | Sequence[bool] | None = None
    """True, or a flag per objective. Results keep their signs."""
    ref_point: ArrayLike | None = None
    """Per objective, the worst value still of interest, or None."""
    extra_points: ArrayLike | None = None
    """Earlier points, a row each. Those without values are evaluated first."""
    extra_vals: ArrayLike | None = None
    """Their values, or with `objectives` their outputs, which do not count against the budget.
    A row of NaN asks for an evaluation."""

    exp_design: Annotated[ExperimentalDesign | None, _a(ExperimentalDesign)] = None
    """Any pySOT design; by default a Latin hypercube, less a point for each earlier one with values."""
    surrogate: Annotated[Surrogate | None, _a(Surrogate)] = None
    """A `MultiSurrogate`, or a single-objective pySOT surrogate to be copied; by default the preset's."""
    search: Annotated[AuxiliaryProblem | None, _a(AuxiliaryProblem)] = None
    """Replaces the preset's search."""
    use_restarts: Annotated[bool, checks.flag] = True
    """Accepted for pySOT scripts, and without effect: the tabu list keeps the search from settling."""

    ncenters: Annotated[int | None, _batch] = None
    """Centers per round, by default `batch_size`. Fewer take turns."""
    n_init: Annotated[int | None, partial(checks.integer, high=10 * checks.MAX_BATCH)] = None
    """The paper's E_I, the size of the design. docs/algorithm.rst has the presets' constants."""
    r_init: Annotated[float | None, checks.positive] = None
    """A center's initial radius, on the unit cube."""
    prob_cand: Annotated[float | None, checks.probability] = None
    """The chance of a surrogate search, not a mutation."""
    prob_hv: Annotated[float | None, checks.probability] = None
    """The chance that the paper's search chooses by hypervolume, not by distance."""
    c_thresh: Annotated[int | None, _from_zero] = None
    """Failures that a center survives."""
    c_tenure: Annotated[int | None, _from_zero] = None
    """Rounds for which a center is tabu after one more."""
    num_cand: Annotated[int | None, partial(checks.integer, high=10**7)] = None
    """Candidates per search."""
    max_train: Annotated[int | None, partial(checks.integer, low=2)] = None
    """Points nearest a center that its model is fitted to."""


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    """With the options of the fronts that dispatch evaluations themselves."""

    asynchronous: Annotated[bool, checks.flag] = False
    """Whether a free worker gets a new point at once, instead of waiting for its round to end."""
    max_time: Annotated[float | None, checks.positive] = None
    """Seconds after which no evaluation starts."""
    stall: Annotated[tuple[int, float] | None, _stall] = None
    """(evaluations, gain): stop once that many have added less than that share to the front's hypervolume."""
    retries: Annotated[int, partial(checks.integer, low=0, high=100)] = 0
    """How often a failed evaluation is repeated before it counts as failed. Repeats cost no budget."""
    callback: Annotated[Callable[[Result], Any] | None, checks.function] = None
    """Gets the `Result` so far after each evaluation, and stops the run by returning True."""
