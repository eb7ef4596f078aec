"""Where draws may lie: within the known constraints, and where the simulator works."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from .emulators import Emulator
from .evidence import Evidence

#: The most chance of failure at a point that is run. Runs thus probe the edge of a region that fails.
RISK_OF_RUNS = 0.5
#: The same for a draw.
RISK_OF_DRAWS = 0.25

_FIT_STEPS = 30
_MOST_OF_A_KIND = 200  # successes, and failures, that the model of failures sees
_SKILL = 0.25  # the share of the failures' variance that it must explain when runs are left out
_TRIES = 20  # draws from the prior for each that is wanted


class Support:
    """The points at which the chance of failure is at most `risk`, by an emulator of that `kind`.

    Failures that follow no pattern, as those of an unsteady machine, shut nothing out.
    """

    def __init__(self, evidence: Evidence, kind: type[Emulator], risk: float) -> None:
        self._evidence = evidence
        self._risk = risk
        self._failures = _model_of_failures(evidence, kind)

    def allows(self, U: Array) -> Array:
        """Mask of the points `U` that lie in it."""
        space = self._evidence.space
        allowed = np.ones(len(U), dtype=bool)
        if self._failures is not None and len(U):
            emulator, loadings = self._failures
            allowed = (emulator.features(space.snap(U))[0] @ loadings)[:, 0] <= self._risk
        if space.region is not None and allowed.any():
            allowed[allowed] = space.region.allows(space.from_unit(U[allowed]))
        return allowed

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Points of the prior that lie in it. Where those are rare, any points that do."""
        evidence = self._evidence
        U = np.zeros((0, evidence.space.n_free))
        for _ in range(_TRIES):
            tried = evidence.prior.draw(count, rng)
            U = np.vstack([U, tried[self.allows(tried)]])
            if len(U) >= count:
                return U[:count]
        others = evidence.worked.clip(0, 1)
        if evidence.space.region is not None:
            others = np.vstack([others, evidence.space.to_unit(evidence.space.region.sample(count, rng))])
        U = np.vstack([U, rng.permutation(others[self.allows(others)])])
        if not len(U):
            raise ValueError("no point was found that meets the known constraints and is likely to run")
        return np.resize(U, (count, U.shape[1]))


def _model_of_failures(evidence: Evidence, kind: type[Emulator]) -> tuple[Emulator, Array] | None:
    """An emulator of 1 for a failure and 0 for a success, and its loadings; None if it predicts nothing."""
    if not len(evidence.failed):
        return None
    worked = evidence.U[:_MOST_OF_A_KIND]
    failed = evidence.failed[-_MOST_OF_A_KIND:]
    U = np.vstack([worked, failed])
    labels = np.repeat([0.0, 1.0], [len(worked), len(failed)])[:, None]
    emulator = kind.fitted(U, np.zeros(len(U)), labels, None, _FIT_STEPS)
    predicted = emulator.left_out(np.arange(len(U)), labels)[0].clip(0, 1)
    if np.mean((predicted - labels) ** 2) > (1 - _SKILL) * labels.var():
        return None
    return emulator, emulator.loadings(labels)
