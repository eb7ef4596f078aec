"""What the method keeps of a run's events, beside the archive.

A *stage* is one fit of the emulator, and the points that come of it. Small rounds share a stage, so that the
time spent on fits does not depend on the size of a round. A stage's first round holds it in ``learned``.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array
from ..storage.archive import Archive
from ..storage.events import Amended, Event, Header, Reason, Round
from .sampler import Kind

POSTERIOR = "posterior"


@dataclass(frozen=True)
class Stage:
    """The `settings` of its emulator, and the points `X` that its first round left, with their `kinds`."""

    settings: list[float]
    X: list[list[float]]
    kinds: list[str]


class Stages:
    """The stages so far.

    Attributes
    ----------
    newest : Stage or None
    draws_run : dict
        For the id of each point that was proposed as a draw, the settings of its stage.
    prior_runs : list of int
        The ids of the points that were drawn from the prior after a calibration.
    has_design : bool
        Whether the run began with this method's design.
    """

    def __init__(self) -> None:
        self._problem: Any = None
        self.has_design = False
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.newest: Stage | None = None
        self.draws_run: dict[int, list[float]] = {}
        self.prior_runs: list[int] = []

    @property
    def settings(self) -> Array | None:
        """Those of the newest stage."""
        return None if self.newest is None else np.array(self.newest.settings)

    def observe(self, event: Event, archive: Archive) -> None:
        """Take in an event, after the `archive` has."""
        match event:
            case Header() | Amended():
                problem = archive.space.describe(), archive.calibration.describe()
                if problem != self._problem:
                    self._start_afresh()  # those were draws from another posterior
                self._problem = problem
            case Round() if event.method == POSTERIOR:
                self._proposed(event, archive)

    def _proposed(self, round: Round, archive: Archive) -> None:
        points = archive.rounds[-1]
        self.has_design |= round.reason == Reason.DESIGN
        self.prior_runs += [point.id for point, kind in zip(points, round.kinds or []) if kind == Kind.PRIOR]
        if round.learned is not None:
            self.newest = Stage(**round.learned)
        if self.newest is not None:
            drawn = [point.id for point, kind in zip(points, round.kinds or []) if kind == Kind.DRAW]
            self.draws_run.update(dict.fromkeys(drawn, self.newest.settings))
