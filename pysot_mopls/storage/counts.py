"""How many values and outputs a run's evaluations must return.

Unless an argument tells, the results before the first search vote on it: the first to finish may be the
faulty one.
"""

from __future__ import annotations

from collections import Counter

from ..problem import checks
from ..problem.failures import Unusable, wrong_number
from ..problem.goals import Goals
from ..problem.outcome import Outcome


class Counts:
    """The vote, among the results of a problem with these `goals`."""

    def __init__(self, goals: Goals) -> None:
        self.goals = goals
        self._widths: Counter[int] = Counter()
        self._lengths: Counter[int] = Counter()
        self._closed = False

    def vote(self, outcome: Outcome | None, weight: int = 1) -> None:
        """Count `outcome`, or with a `weight` of -1 stop counting it."""
        if outcome is None or outcome.values is None or not self._is_possible(len(outcome.values)):
            return
        self._widths += Counter({len(outcome.values): weight})
        if outcome.outputs is not None and not (self._closed and self._lengths):
            self._lengths += Counter({len(outcome.outputs): weight})

    def close(self) -> None:
        """A search has begun, which rests on the numbers as they are."""
        self._closed = True
        if self.width is not None:
            self.goals.expect("the journal", self.width - self.goals.n_constraints)

    def forget_values(self) -> None:
        """A new score will give all results new values."""
        self._widths.clear()

    def _is_possible(self, width: int) -> bool:
        if self.goals.n_objectives == 0:
            return width == 0
        return 1 <= width - self.goals.n_constraints <= checks.MAX_OBJECTIVES

    @property
    def width(self) -> int | None:
        """The number of objectives and constraints."""
        if self.goals.n_objectives is not None:
            return self.goals.n_objectives + self.goals.n_constraints
        return _winner(self._widths)

    @property
    def n_outputs(self) -> int | None:
        """The number of outputs."""
        return _winner(self._lengths)

    def objection(self, outcome: Outcome) -> Unusable | None:
        """What is wrong with the number of the outputs or of the values of `outcome`, if anything."""
        if outcome.outputs is not None and self.n_outputs not in (None, len(outcome.outputs)):
            return wrong_number("outputs", len(outcome.outputs), self.n_outputs)
        if outcome.values is None:
            return None
        count = len(outcome.values)
        if self._is_possible(count) and self.width in (None, count):
            return None
        possible = f"1 to {checks.MAX_OBJECTIVES} objectives and {self.goals.n_constraints} constraints"
        return wrong_number("values", count, self.width or possible)


def _winner(votes: Counter[int]) -> int | None:
    """A tie goes to the larger number, since a faulty result is more often cut short."""
    return max(votes, key=lambda number: (votes[number], number), default=None)
