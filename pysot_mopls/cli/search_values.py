"""From the limits of a study's constraints to the values that the search takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array
from ..problem.limits import Limit
from ..problem.names import Names


def limits_of(name: str, entry: dict[str, Any]) -> list[Limit]:
    """The one or two limits of a constraint."""
    if not entry.keys() & {"min", "max"}:
        raise ValueError(f"constraints.{name} needs the key 'min' or 'max'")
    if entry.get("min", -np.inf) >= entry.get("max", np.inf):
        raise ValueError(f"constraints.{name}.min must be below constraints.{name}.max")
    return [Limit(name, sign, float(entry[key])) for key, sign in (("min", -1), ("max", 1)) if key in entry]


@dataclass(frozen=True)
class SearchValues:
    """Turns rows of a simulator's `outputs`, objectives and then constraints, into a search's values."""

    outputs: Sequence[str]
    n_objectives: int
    limits: Sequence[Limit]

    def __call__(self, rows: Array) -> Array:
        excesses = [limit.excess(rows[:, self.outputs.index(limit.output)]) for limit in self.limits]
        return np.column_stack([rows[:, : self.n_objectives], *excesses])

    def from_those_named(self, old: Names) -> Callable[[Array], Array] | None:
        """What turns a row of values that have the `old` names into these; None if they lack an output."""
        sources: dict[str, tuple[int, Limit | None]] = {
            name: (i, None) for i, name in enumerate(old.objectives)
        }
        for place, name in enumerate(old.constraints, len(old.objectives)):
            for output in self.outputs:
                if limit := Limit.named(name, output):
                    sources[output] = place, limit
        if not sources.keys() >= set(self.outputs):
            return None

        def converted(values: Array) -> Array:
            outputs = [
                limit.value(values[place]) if limit else values[place]
                for place, limit in (sources[output] for output in self.outputs)
            ]
            return self(np.array([outputs]))[0]

        return converted
