"""The score of a study: named measures of a run's outputs, as objectives and as constraints with limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._typing import Array
from ..problem.limits import Limit
from ..problem.space import Space
from .priors import UnitPrior

#: A number for a point and its outputs.
Measure = Callable[[Array, Array], float]


@dataclass(frozen=True)
class OutputAt:
    """The measure that is one of the outputs as it stands."""

    place: int

    def __call__(self, x: Array, outputs: Array) -> float:
        return outputs[self.place]


@dataclass(frozen=True)
class PriorDistance:
    """The measure that is the point's squared distance from the first guess."""

    prior: UnitPrior
    space: Space

    def __call__(self, x: Array, outputs: Array) -> float:
        return float(self.prior.distance(self.space.to_unit(x[None]))[0])


@dataclass(frozen=True)
class Scorecard:
    """A run's ``objectives``: the `measures` that are `objectives`, then the excess over each limit.

    The other measures are only reported.
    """

    objectives: Sequence[str]
    limits: Sequence[Limit]
    measures: Mapping[str, Measure]

    @cached_property
    def searched(self) -> list[str]:
        """The names of the measures that the search sees."""
        return list(dict.fromkeys([*self.objectives, *(limit.output for limit in self.limits)]))

    def for_search(self, x: Array, outputs: Array) -> list[float]:
        """The objectives and the constraints alone."""
        values = {name: self.measures[name](x, outputs) for name in self.searched}
        excesses = [limit.excess(values[limit.output]) for limit in self.limits]
        return [values[name] for name in self.objectives] + excesses

    def __call__(self, x: Array, outputs: Array) -> dict[str, float]:
        names = [*self.objectives, *(limit.name for limit in self.limits)]
        reported = [name for name in self.measures if name not in self.searched]
        with np.errstate(all="ignore"):
            values = dict(zip(names, self.for_search(x, outputs)))
            return values | {name: self.measures[name](x, outputs) for name in reported}


@dataclass(frozen=True)
class PendingScorecard:
    """A `Scorecard` that waits for the outputs' labels, which may come only with the first result.

    `measures_for` gives the measures of the outputs for their labels. `of_point` holds those that need none.
    """

    objectives: Sequence[str]
    limits: Sequence[Limit]
    measures_for: Callable[[Sequence[str]], Mapping[str, Measure]]
    of_point: Mapping[str, Measure] = field(default_factory=dict)

    def for_outputs(self, labels: Sequence[str]) -> Scorecard:
        """The score of outputs that have these `labels`."""
        return Scorecard(self.objectives, self.limits, {**self.measures_for(labels), **self.of_point})

    def __call__(self, x: Array, outputs: Array) -> dict[str, float]:
        raise ValueError("a study scores only outputs that have labels")
