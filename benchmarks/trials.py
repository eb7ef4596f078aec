"""A trial, which is one run of one solver on one problem, and the measurements that trials make up."""

from enum import Enum
from types import ModuleType
from typing import NamedTuple


class Trial(NamedTuple):
    solver: str
    problem: str
    dim: int
    batch: int  # runs in a round; for a rival with a population, its size
    evals: int
    seed: int


class Kind(Enum):
    """When a measurement is made."""

    TUNED = "tuned"  # whenever the code has changed
    ONCE = "once"  # a rival, or preset="paper", whose points do not change
    ON_REQUEST = "on request"  # it needs a simulator that the user must supply


class Measurement(NamedTuple):
    """Trials of one experiment, whose rows are published all together or not at all."""

    experiment: ModuleType
    kind: Kind
    trials: list[Trial]

    @property
    def part(self) -> str:
        """The experiment's name on the command line."""
        return self.experiment.__name__.rpartition(".")[2]

    @property
    def solvers(self) -> list[str]:
        return list(dict.fromkeys(trial.solver for trial in self.trials))

    def __str__(self) -> str:
        return f"{self.part}: {' / '.join(self.solvers)}"
