"""What both samplers stand on: an emulator, the likelihood that it gives, and the region where runs work.

The emulator says that the white residuals of a point are normal, with a mean m and the covariance v Σ. The
doubt v depends on the point, and Σ does not. Along the axes of Σ, whose variances are λ,

    predicted:    -2 log L = Σ_k  m_k²
    optimistic:   -2 log L = Σ_k  (m_k² + v λ_k) / (1 + v λ_k)

Draws follow the first. The second is as high as at a fit wherever the runs do not rule one out, so it leads
scouts to other modes. Doubt must not widen the errors of the draws themselves: a narrow posterior is so much
smaller than the doubtful rest of the space that they would leave it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar, NamedTuple

import numpy as np

from .._typing import Array
from ..calibration.errors import sizeless_log_likelihood
from .emulators import Emulator
from .evidence import Evidence

#: The most chance of failure at a point that is run. Runs thus probe the edge of a region that fails.
RISK_OF_RUNS = 0.5
#: The same for a draw, which should lie clear of that edge.
RISK_OF_DRAWS = 0.25

_FIT_STEPS = 30  # enough from the settings of the stage before; a first fit gets twice as many
_NEGLIGIBLE = 1e-7  # an axis that is left out, as a share of the longest; its square is rounding
_NEAR_RUNS = 40  # the best runs, whose left-out errors set the scale of the doubt where the posterior lies
_MOST_OF_A_KIND = 200  # successes, and failures, that the model of failures sees, which limits its time
_SKILL = 0.25  # the share of the failures' variance that it must explain, which chance alone seldom does
_TRIES = 20  # draws from the prior for each that is wanted, which serves a support of a twentieth of it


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
        axes = None if evidence.ellipsoid is None else evidence.ellipsoid.axes
        self.emulator = self.emulator_kind.fitted(
            evidence.U, evidence.far, evidence.white, settings, steps, axes
        )
        self.likelihood = Likelihood(self.emulator, evidence)

    @abstractmethod
    def propose(self, count: int, spent: float, rng: np.random.Generator) -> tuple[Array, list[Kind]]:
        """`count` points of the unit cube to run, when the share `spent` of the budget is gone."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Drawn:
        """The final draws."""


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

    def optimistic(self, U: Array) -> Array:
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


class Support:
    """The points at which the chance of failure is at most `risk`, by an emulator like the `pattern`.

    Failures that follow no pattern, as those of an unsteady machine, shut nothing out.
    """

    def __init__(self, evidence: Evidence, pattern: Emulator, risk: float) -> None:
        self._evidence = evidence
        self._risk = risk
        self._failures = _model_of_failures(evidence, pattern)

    def allows(self, U: Array) -> Array:
        """Mask of the points `U` that lie in it."""
        space = self._evidence.space
        ellipsoid = self._evidence.ellipsoid
        allowed = np.ones(len(U), dtype=bool) if ellipsoid is None else ellipsoid.radii(U) <= 1
        if self._failures is not None and len(U):
            emulator, loadings = self._failures
            allowed &= (emulator.features(space.snap(U))[0] @ loadings)[:, 0] <= self._risk
        if space.region is not None and allowed.any():
            allowed[allowed] = space.region.allows(space.from_unit(U[allowed]))
        return allowed

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Points of the prior that lie in it. Where those are rare, any points that do."""
        evidence = self._evidence
        U = np.zeros((0, evidence.space.n_free))
        for _ in range(_TRIES):
            tried = (evidence.ellipsoid or evidence.prior).draw(count, rng).clip(*evidence.ends)
            U = np.vstack([U, tried[self.allows(tried)]])
            if len(U) >= count:
                return U[:count]
        others = evidence.worked.clip(*evidence.ends)
        if evidence.space.region is not None:
            sampled = evidence.space.to_unit(evidence.space.region.sample(count, rng))
            others = np.vstack([others, sampled.clip(*evidence.ends)])
        U = np.vstack([U, rng.permutation(others[self.allows(others)])])
        if not len(U):
            raise ValueError("no point was found that meets the known constraints and is likely to run")
        return np.resize(U, (count, U.shape[1]))


def _model_of_failures(evidence: Evidence, pattern: Emulator) -> tuple[Emulator, Array] | None:
    """An emulator of 1 for a failure and 0 for a success, and its loadings; None if it predicts nothing."""
    if not len(evidence.failed):
        return None
    worked = evidence.U[:_MOST_OF_A_KIND]
    failed = evidence.failed[-_MOST_OF_A_KIND:]
    U = np.vstack([worked, failed])
    labels = np.repeat([0.0, 1.0], [len(worked), len(failed)])[:, None]
    emulator = pattern.of_others(U, np.zeros(len(U)), labels, _FIT_STEPS)
    predicted = emulator.left_out(np.arange(len(U)), labels)[0].clip(0, 1)
    if np.mean((predicted - labels) ** 2) > (1 - _SKILL) * labels.var():
        return None
    return emulator, emulator.loadings(labels)
