"""The method of `run_scenario`, which only runs the points that it is given."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from ..storage.archive import Archive
from ..storage.events import Event
from .base import Method, Plan, RunView, Settled


class GivenPoints(Method):
    """Proposes nothing. The loop takes the points from ``extra_points``."""

    name = "scenario"

    def observe(self, event: Event, archive: Archive) -> None:
        pass

    def design(self, run: RunView, room: int) -> Array:
        return run.archive.stack([])

    def missing(self, run: RunView) -> int:
        return 0

    def top_up(self, run: RunView, count: int, rng: np.random.Generator) -> Array:
        return run.archive.stack([])

    def review(self, run: RunView) -> Sequence[Event]:
        return []

    def plan(self, run: RunView, count: int, under_way: Sequence[Plan]) -> Plan:
        return Plan(count, tasks=[])

    def settle(self, run: RunView, plan: Plan) -> Settled:
        return Settled(None, exhausted=True)

    def progress(self, run: RunView) -> str:
        return "a scenario"
