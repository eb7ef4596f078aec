"""A study's constraints, which the search sees as their excess over a limit."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

_BOUND = r"(-?\d+(?:\.\d+|(?:\.\d+)?e[+-]\d+))"


class Limit(NamedTuple):
    """One side of a constraint. The search sees ``sign * (output - bound)``, feasible at or below zero."""

    output: str
    sign: int
    bound: float

    @property
    def name(self) -> str:
        """What the journal calls it. So a journal shows which bound its values were measured from."""
        return f"{self.output} - {self.bound}" if self.sign > 0 else f"{self.bound} - {self.output}"

    @classmethod
    def named(cls, name: str, output: str) -> Limit | None:
        """The limit on `output` that has this `name`, if it is such a one."""
        for sign, pattern in (
            (1, rf"{re.escape(output)} - {_BOUND}"),
            (-1, rf"'?{_BOUND} - {re.escape(output)}"),
        ):
            if found := re.fullmatch(pattern, name):
                return cls(output, sign, float(found[1]))
        return None

    def excess(self, output: Any) -> Any:
        """What the search sees of an `output`."""
        return self.sign * (output - self.bound)

    def value(self, excess: float) -> float:
        """The output that has this `excess`, without the digits that the subtraction has spoilt."""
        return float(f"{self.bound + self.sign * excess:.15g}")
