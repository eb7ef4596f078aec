"""Telling a fault of the score from one of the simulation, which alone is worth running again."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..problem.failures import FailureKind
from ..problem.outcome import Outcome
from ..storage.archive import Point
from .scoring import Scoring


def is_fault_of_score(failure: Outcome, witnesses: Iterable[Point], scoring: Scoring) -> bool:
    """Whether the score fails on the outputs of the `witnesses` too, which are points that have worked.

    Without any, the score is blamed if the outputs of the `failure` look whole.
    """
    if failure.failure != FailureKind.SCORE or failure.outputs is None:
        return False
    known_good = [(p.x, p.outcome) for p in witnesses if p.outcome and p.outcome.outputs is not None]
    if not known_good:
        return bool(np.isfinite(failure.outputs).all())
    return all(scoring.scored(x, outcome).failure for x, outcome in known_good)
