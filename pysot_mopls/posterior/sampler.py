"""The interface of the two ways to draw from the posterior."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar

import numpy as np

from .._typing import Array
from .emulators import Emulator
from .evidence import Evidence
from .likelihood import Likelihood

_FIT_STEPS = 30  # from the settings of the stage before; a first fit gets twice as many


class Kind(StrEnum):
    """Why a point is run. The journal has it among a round's ``kinds``."""

    DRAW = "draw"  # from the posterior as it was known then; it also tests the emulator
    SCOUT = "scout"  # from where the runs did not rule out a fit
    PRIOR = "prior"  # from the prior, after a calibration whose runs may all lie in one basin


@dataclass(frozen=True)
class Drawn:
    """The final draws.

    Attributes
    ----------
    U
        On the unit cube.
    doubts
        What speaks against them, each with what would help.
    inaccuracy
        Such a doubt of the emulator, if the sampler has a test of its own that finds one.
    anchors, pull
        A draw keeps the share `pull` of the emulator's error at its anchor, which is a row of the evidence.
    """

    U: Array
    doubts: list[str]
    inaccuracy: str | None = None
    anchors: Array = field(default_factory=lambda: np.zeros(1, dtype=int))
    pull: float = 0.0


class Sampler(ABC):
    """Draws from the posterior that the `evidence` gives.

    Parameters
    ----------
    settings
        Those of the emulator of the stage before, if there was one.
    draws_run
        The ids of the points that were run as draws, in their order.
    budget
        That of the whole run.
    """

    #: What it is, for summaries.
    description: ClassVar[str]
    emulator_kind: ClassVar[type[Emulator]]
    #: The runs that its emulator sees. The time of a fit grows with their cube.
    most_runs: ClassVar[int]

    def __init__(self, evidence: Evidence, settings: Array | None, draws_run: list[int], budget: int) -> None:
        self.evidence = evidence
        self.draws_run = draws_run
        self.budget = budget
        steps = 2 * _FIT_STEPS if settings is None else _FIT_STEPS
        self.emulator = self.emulator_kind.fitted(evidence.U, evidence.far, evidence.white, settings, steps)
        self.likelihood = Likelihood(self.emulator, evidence)

    @abstractmethod
    def propose(self, count: int, spent: float, rng: np.random.Generator) -> tuple[Array, list[Kind]]:
        """`count` points of the unit cube to run, when the share `spent` of the budget is gone."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Drawn:
        """The final draws."""
