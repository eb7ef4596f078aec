"""Convex quadratic functions of a step, and the steps of a limited length that lower them most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._typing import Array

#: The least damping that is tried, in octaves below the one that surely keeps a step short enough. The first
#: keeps steps out of directions whose slope is only rounding. The second suits a model that is exact.
_ROUGH, _EXACT = 30, 60
_MULTIPLIER_PASSES = 12  # each doubles or halves a multiplier at first, and then refines it


@dataclass(frozen=True)
class Quadratics:
    """m functions of a step a (r,): ``here + slopes @ a + a @ curvatures @ a / 2``."""

    here: Array
    slopes: Array
    curvatures: Array

    def changes(self, steps: Array) -> Array:
        """By how much (n, m) they differ from `here` after the `steps` (n, r)."""
        bends = np.einsum("mnr,nr->nm", steps @ self.curvatures, steps)
        return steps @ self.slopes.T + bends / 2

    def along(self, axes: Array) -> Quadratics:
        """The same functions of b, for the steps ``b @ axes``."""
        return Quadratics(self.here, self.slopes @ axes.T, axes @ self.curvatures @ axes.T)

    def shifted(self, step: Array) -> Quadratics:
        """The same functions of b, for the steps ``step + b``."""
        slopes = self.slopes + self.curvatures @ step
        return Quadratics(self.here + (self.slopes + slopes) @ step / 2, slopes, self.curvatures)

    def steps(self, weights: Array, lengths: Array, *, exact: bool = False) -> Array:
        """For each of the `lengths`, the step of at most that length that most lowers the weighted sum."""
        return damped_steps(weights @ self.slopes, np.tensordot(weights, self.curvatures, 1), lengths, exact)


def damped_steps(slope: Array, curvature: Array, lengths: Array, exact: bool = False) -> Array:
    """Levenberg and Marquardt's steps -(H + μI)⁻¹g, with the least damping μ that each length allows.

    >>> damped_steps(np.array([-2.0, 0.0]), np.eye(2), np.array([5.0, 0.5])).round(1) + 0
    array([[2. , 0. ],
           [0.5, 0. ]])
    """
    if not slope.any():
        return np.zeros((len(lengths), len(slope)))
    values, vectors = np.linalg.eigh(curvature)
    shares = 2.0 ** np.arange(-(_EXACT if exact else _ROUGH), 0.1, 0.25)
    dampings = shares * np.linalg.norm(slope) / lengths.min()
    steps = -(slope @ vectors) / (np.maximum(values, 0) + dampings[:, None])
    too_long = np.linalg.norm(steps, axis=1) > lengths[:, None]
    return steps[np.minimum(too_long.sum(axis=1), len(steps) - 1)] @ vectors.T


def with_multipliers(functions: Quadratics, weights: Array, length: float) -> Array:
    """The `weights` of the first functions, and Lagrange multipliers that keep the others at or below 0.

    They hold for a step of that `length`. One whose function is beyond reach comes out very large.
    """
    k = len(weights)
    norms = np.linalg.norm(functions.slopes, axis=1)
    multipliers = np.divide(weights @ norms[:k], norms[k:], out=np.zeros(len(norms) - k), where=norms[k:] > 0)
    reach = np.full(len(multipliers), 2.0)  # octaves by which each moves next
    before = np.zeros(len(multipliers))
    for _ in range(_MULTIPLIER_PASSES if len(multipliers) else 0):
        step = functions.steps(np.append(weights, multipliers), np.array([length]))
        broken = (functions.here + functions.changes(step)[0])[k:] > 0
        direction = np.where(broken, 1, -1)
        reach[direction == -before] /= 2
        multipliers *= 2 ** (direction * reach)
        before = direction
    return np.append(weights, multipliers)
