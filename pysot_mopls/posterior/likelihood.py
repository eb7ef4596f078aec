"""The likelihood of a point that has not been run.

The emulator says that its white residuals are normal, with a mean m and the covariance v Σ. The doubt v
depends on the point, and Σ does not. Along the axes of Σ, whose variances are λ,

    predicted:   -2 log L = Σ_k  m_k²
    hopeful:     -2 log L = Σ_k  (m_k² + v λ_k) / (1 + v λ_k)

Draws follow the first. The second is as high as at a fit wherever the runs do not rule one out, so it leads
scouts to other modes. Doubt must not widen the errors of the draws themselves: a narrow posterior is so much
smaller than the doubtful rest of the space that they would leave it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..calibration.errors import sizeless_log_likelihood
from .emulators import Emulator
from .evidence import Evidence

_NEGLIGIBLE = 1e-7  # the length of an axis that is left out, as a share of the longest
_NEAR_RUNS = 40  # the best runs, whose left-out errors set the scale of the doubt


class _Axes(NamedTuple):
    """Residuals whose errors share their size, along their own axes. `rest` is the square off those."""

    offsets: Array
    loadings: Array
    errors: Array
    sides: Array
    rest: float


class Likelihood:
    """For an `emulator` of the white residuals of the `evidence`.

    Attributes
    ----------
    offsets, loadings
        m is the first, plus a point's features times the second.
    variances
        λ.
    errors
        For each run, what its real residuals have beyond m: the part that the emulator takes for noise.
    sides
        As `Observations.side`. A limit is an axis of its own.
    """

    def __init__(self, emulator: Emulator, evidence: Evidence) -> None:
        white = evidence.white
        residuals = evidence.residuals
        self.emulator = emulator
        loadings = emulator.loadings(white)
        errors = white - emulator.predict(emulator.U, white)
        limits = np.flatnonzero(residuals.side)
        plain = np.flatnonzero(residuals.known & (residuals.side == 0))
        estimated = residuals.estimated(evidence.errors)
        blocks = [
            _Axes(white[0, limits], loadings[:, limits], errors[:, limits], residuals.side[limits], 0.0)
        ]
        blocks += [
            _turned(white[0, places], loadings[:, places], errors[:, places])
            for places in [plain, *(group.places for group in estimated)]
        ]

        self.offsets = np.concatenate([block.offsets for block in blocks])
        self.loadings = np.hstack([block.loadings for block in blocks])
        self.sides = np.concatenate([block.sides for block in blocks])
        self.variances = (self.loadings**2).sum(axis=0) * _scale_of_doubt(emulator, white, loadings)
        self.errors = np.hstack([block.errors for block in blocks])
        self._weights = emulator.weights(self.loadings)
        self._n_limits = len(limits)
        self._members = np.repeat(np.eye(len(blocks)), [len(block.offsets) for block in blocks], axis=0)
        self._rests = np.array([block.rest for block in blocks])
        self._counts = np.array([group.worth for group in estimated])

    def residuals(self, U: Array) -> Array:
        """m at the points `U`."""
        return self._means(self.emulator.covariances(U) @ self._weights)

    def predicted(self, U: Array) -> Array:
        """log L at the points `U`, if the emulator is right."""
        return self._total(self.residuals(U) ** 2)

    def hopeful(self, U: Array) -> Array:
        """The same, if it errs in their favour."""
        features, doubt = self.emulator.features(U)
        widening = doubt[:, None] * self.variances
        return self._total((self._means(features @ self.loadings) ** 2 + widening) / (1 + widening))

    def _means(self, changes: Array) -> Array:
        """m, where it differs by the `changes` from that of the best run. A limit that is kept has none."""
        means = self.offsets + changes
        limits = means[:, : self._n_limits]
        limits[limits * self.sides[: self._n_limits] < 0] = 0
        return means

    def _total(self, squares: Array) -> Array:
        sums = squares @ self._members + self._rests
        known, estimated = np.hsplit(sums, [sums.shape[1] - len(self._counts)])
        return sizeless_log_likelihood(estimated, self._counts).sum(axis=1) - known.sum(axis=1) / 2


def _turned(first: Array, loadings: Array, errors: Array) -> _Axes:
    columns, lengths, axes = np.linalg.svd(loadings, full_matrices=False)
    kept = lengths > _NEGLIGIBLE * lengths.max(initial=0)
    offsets = axes[kept] @ first
    rest = first - offsets @ axes[kept]
    turned = columns[:, kept] * lengths[kept]
    return _Axes(offsets, turned, errors @ axes[kept].T, np.zeros(len(offsets)), float(rest @ rest))


def _scale_of_doubt(emulator: Emulator, white: Array, loadings: Array) -> float:
    """The factor that makes the variances as large as the errors at the best runs really are."""
    rows = np.arange(min(_NEAR_RUNS, len(white)))
    predicted, doubt = emulator.left_out(rows, white)
    squares = ((predicted - white[rows]) ** 2).sum(axis=1)
    return float(np.median(squares / doubt) / (np.vdot(loadings, loadings) or 1.0))
