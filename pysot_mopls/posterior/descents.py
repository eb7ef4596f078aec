"""Finding other modes: descents on the emulator, each from a random point to the bottom of its own basin.

Chains only find a mode where the emulator already predicts a fit. A bottom that it predicts poorly is worth a
run all the same: the run corrects the emulator there, and the next stage descends further. A basin is left
alone once a run lies at its bottom.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._typing import Array
from .evidence import Evidence
from .likelihood import Likelihood
from .support import Support

_STARTS = 48
_STEPS = 15
_LONGEST_STEP = 0.2  # in any variable of the unit cube, so that a descent stays in its basin
_NUDGE = 1e-4  # for derivatives
_FIRST_DAMPING = 1e-2  # as a share of the mean curvature
_DAMPING_FACTOR = 5.0
_PROMISE = 0.3  # the share of a run's shortfall in log density that a bottom near it must make good


def promising_bottoms(
    evidence: Evidence, likelihood: Likelihood, support: Support, rng: np.random.Generator
) -> Array:
    """Those that promise clearly more than the run nearest to each, the most likely first."""
    U = evidence.space.snap(descend(likelihood.residuals, support.draw(_STARTS, rng)))
    U = U[support.allows(U)]
    if not len(U):
        return U
    promised = likelihood.predicted(U) + evidence.prior.log_density(U)
    reached = evidence.log_densities
    nearest = evidence.nearest_runs(U)
    # A mode's peak lies d / 2 above its typical draw, which is no reason for a run.
    needed = np.maximum(_PROMISE * (reached.max() - reached[nearest]), U.shape[1])
    rows = np.flatnonzero(promised - reached[nearest] > needed)
    rows = rows[np.argsort(-promised[rows])]
    first_for_its_run = np.unique(nearest[rows], return_index=True)[1]
    return U[rows[np.sort(first_for_its_run)]]


def descend(residuals: Callable[[Array], Array], U: Array) -> Array:
    """Levenberg-Marquardt steps within the unit cube, from all points `U` at once."""
    count, d = U.shape
    U = U.copy()
    misses = residuals(U)
    damping = np.full(count, _FIRST_DAMPING)
    for _ in range(_STEPS):
        nudged = residuals((U[:, None] + _NUDGE * np.eye(d)).reshape(-1, d)).reshape(count, d, -1)
        slopes = (nudged - misses[:, None]) / _NUDGE
        gradients = (slopes @ misses[:, :, None])[..., 0]
        blocked = np.where(gradients > 0, U <= 0, U >= 1)  # a face of the cube holds these variables
        slopes[blocked] = 0
        gradients[blocked] = 0

        curvatures = slopes @ slopes.transpose(0, 2, 1)
        ridge = damping * curvatures.trace(axis1=1, axis2=2) / d + np.finfo(float).eps
        steps = -np.linalg.solve(curvatures + ridge[:, None, None] * np.eye(d), gradients[..., None])[..., 0]
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)

        tried = (U + steps).clip(0, 1)
        new_misses = residuals(tried)
        better = (new_misses**2).sum(axis=1) < (misses**2).sum(axis=1)
        U[better] = tried[better]
        misses[better] = new_misses[better]
        damping *= np.where(better, 1 / _DAMPING_FACTOR, _DAMPING_FACTOR)
    return U
