"""Where to emulate and sample, when the posterior is a speck in the box of the bounds.

An emulator resolves about a millionth of the outputs' range over the region that it models. So where bounds
only mean "no limit", or the observations are very exact, that region must be a *window* around the fit. It
follows from the runs alone, in two ways:

- The *good* runs fit as well as a draw might. The window holds them, and reaches beyond them by at least as
  much again. So it holds every known mode, and it grows wherever draws near its rim turn out to be good.
- Around the best run, the white residuals r of the observations and the prior are nearly linear in the step
  s: r = r₀ + J s. That gives Laplace's approximation, a normal posterior with the covariance (JᵀJ)⁻¹. Its
  mean lies one Gauss-Newton step away. It sizes the window before any draw has been run.

A *narrow* window is an ellipsoid, whose shape is that covariance plus the spread of that mean and the good
runs. Along its axes the posterior is round, however strongly the variables correlate, so the emulator works
in those.

J comes from a regression on the runs. With s in units of the variables' own size, curvature makes a run miss
the linear model by about |J| |s|², so that is the deviation with which it counts.

A window is no bound. So each stage *probes* its rim, where the emulator may wrongly predict a poor fit. Draws
are not reliable if they reach the rim. Nor are they while the good runs keep spreading far beyond Laplace's
approximation: on a plateau, the emulator may end the posterior wherever the runs happen to end.
"""

from __future__ import annotations

from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import chdtri

from .._typing import Array
from ..problem import windows
from ..problem.space import Space
from .evidence import Ellipsoid, Evidence

_TAIL = 1e-3  # the share of a normal posterior's draws that fit worse than a good run
_SPARE_DEVIATIONS = 3.0  # by which a narrow window passes those draws, so that none is at its rim
_GROWTH = 3.0  # a narrow window reaches so many times as far as the good runs; a bent ridge then grows by √3
_MOST_GROWTH = 1e4  # in own sizes; in a direction that the data leave free, a window must not grow for ever
_LEAST_MISS = 0.01  # in white residuals, as rounding may leave it; no run is trusted further
_RUNS_PER_VARIABLE = 2  # that an emulator sees at least, however far they lie, so that it knows the slopes
_BESIDE = 2.0  # it sees all runs up to so many times the window's reach; those beyond would only blur it
_MOST_AT_RIM = 0.01  # the share of the draws there; about as many again are cut off, which moves no interval
_FAR = 10.0  # Laplace's deviations; the typical draws of a normal posterior span about half as many
_SPREADING = 1.5  # the growth of their range in the later half of the runs, which chance seldom gives
_SLACK = 1.0  # by which a typical run may fall short of the good runs' median, as those of a plateau tie
_LEADING = 0.3  # a variable is named if it makes this share of the longest step to the rim


class Zoom(StrEnum):
    """What a stage's unit cube stands for. The journal has it in ``learned``."""

    BOX = "box"  # the bounds
    WIDE = "wide"  # the same, but a loose variable reaches only as far as its own size or its prior suggests
    NARROW = "narrow"  # a few deviations around the fit


class LocalFit:
    """The linear model around the best of the runs in the `evidence` that lie within the bounds.

    Attributes
    ----------
    tolerance : float
        The shortfall in log density up to which a run is good.
    good : ndarray
        The rows of the good runs, the best first.
    found_at : int
        The id of the earliest of them.
    sizes : ndarray
        Each variable's own size, on the unit cube.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self.tolerance = chdtri(evidence.space.n_free, _TAIL) / 2
        self._radius = np.sqrt(2 * self.tolerance) + _SPARE_DEVIATIONS
        allowed = evidence.space.allows(evidence.X)
        densities = np.where(allowed | ~allowed.any(), evidence.log_densities, -np.inf)
        ranked = np.argsort(-densities, kind="stable")
        good = ranked[densities[ranked] >= densities[ranked[0]] - self.tolerance]
        earliest = good[evidence.ids[good].argmin()]  # later ones may have drifted along a free direction
        self.found_at = int(evidence.ids[earliest])
        self.sizes = _own_sizes(evidence, evidence.X[earliest])
        drifts = np.abs(evidence.U[good] - evidence.U[earliest]) / self.sizes
        self.good = good[drifts.max(axis=1) <= _MOST_GROWTH]
        self._best = evidence.U[self.good[0]]

    @cached_property
    def _linear_model(self) -> tuple[Array, Array]:
        """r₀, and J (p, d) by steps in own sizes. The observations come first, and then the prior."""
        evidence = self._evidence
        residuals = np.hstack([evidence.white, evidence.prior.residuals(evidence.U)])
        changes = residuals - residuals[self.good[0]]
        steps = (evidence.U - self._best) / self.sizes
        lengths, heights = np.linalg.norm(steps, axis=1), np.linalg.norm(changes, axis=1)
        J = np.zeros(0)
        for _ in range(2):  # the first pass only finds |J|
            misses = _LEAST_MISS + np.maximum(heights, np.linalg.norm(J) * lengths) * lengths
            J = np.linalg.lstsq(steps / misses[:, None], changes / misses[:, None], rcond=None)[0].T
        return residuals[self.good[0]], J

    def _binding(self, residuals: Array) -> Array:
        """Mask of the `residuals` but for those of limits that are kept."""
        sides = self._evidence.residuals.side
        return residuals * np.pad(sides, (0, len(residuals) - len(sides))) >= 0

    def _newton_step(self) -> Array:
        """In own sizes, of which it takes at most one in each variable. It stays within the bounds."""
        residuals, J = self._linear_model
        binding = self._binding(residuals)
        room = np.clip((self._evidence.space.limits - self._best) / self.sizes, [[-1], [0]], [[0], [1]])
        return lsq_linear(J[binding], -residuals[binding], bounds=tuple(room), method="bvls").x

    def _laplace(self) -> Array:
        """F (d, d) in own sizes, such that FᵀF is Laplace's covariance, limited in free directions."""
        residuals, J = self._linear_model
        rows = np.vstack([J[self._binding(residuals)], self._radius * np.eye(len(self.sizes))])
        _, strengths, axes = np.linalg.svd(rows, full_matrices=False)
        return axes / strengths[:, None]

    def is_far_from_fit(self) -> bool:
        """Whether the Gauss-Newton step promises a clearly better fit, but is too long to be trusted."""
        evidence, step = self._evidence, self._newton_step()
        residuals, J = self._linear_model
        white, of_prior = np.hsplit(np.array([residuals, residuals + J @ step]), [evidence.white.shape[1]])
        before, after = evidence.log_likelihood(white) - (of_prior**2).sum(axis=1) / 2
        return bool(after - before > self.tolerance and np.linalg.norm(J) * (step @ step) > 1)

    def wide_window(self) -> Space:
        """A space whose cube passes the good runs by their range or an own size, in loose variables."""
        space, good = self._evidence.space, self._evidence.U[self.good]
        margin = np.maximum(np.ptp(good, axis=0), self.sizes)
        window = space.from_unit(np.array([good.min(axis=0) - margin, good.max(axis=0) + margin]))
        return space.with_window(np.where(space.loose, window, space.window))

    def narrow_window(self) -> Ellipsoid:
        """Its center is the best run."""
        good = np.vstack([(self._evidence.U[self.good] - self._best) / self.sizes, self._newton_step()])
        cells = np.diag(self._cells() / self.sizes)

        # The rows' products add up to the shape. Forming those would lose half of the digits.
        spread = np.vstack([self._laplace(), good / np.sqrt(len(good)), cells / 2])
        _, deviations, axes = np.linalg.svd(spread, full_matrices=False)
        to_ball = axes.T / deviations @ axes  # symmetric, so that the emulator's settings suit the next stage
        radius = max(self._radius, _GROWTH * np.linalg.norm(good @ to_ball, axis=1).max())
        return Ellipsoid(self._best, to_ball / self.sizes[:, None] / radius)

    def spreading(self) -> Array:
        """Mask of the variables in which runs that fit as a typical draw does are still found further out."""
        evidence = self._evidence
        densities = evidence.log_densities[self.good]
        typical = self.good[densities >= np.median(densities) - _SLACK]
        in_order = evidence.U[typical[np.argsort(evidence.ids[typical])]] / self.sizes
        earlier, now = np.ptp(in_order[: (len(typical) + 1) // 2], axis=0), np.ptp(in_order, axis=0)
        is_far = now > _FAR * np.linalg.norm(self._laplace(), axis=0)
        has_room = np.ptp(evidence.space.limits, axis=0) / self.sizes > _SPREADING * now
        return has_room & ((is_far & (now > _SPREADING * earlier)) | (now > _MOST_GROWTH / _GROWTH))

    def _cells(self) -> Array:
        """The step on the unit cube from the best run to the next value of each whole variable; else zero."""
        space = self._evidence.space
        ends = space.from_unit(np.array([self._best, self._best]))
        for j in space.free[space.whole]:
            ends[:, j] = [space.stepped(ends, j, steps)[0] for steps in (-1, 1)]
        return np.ptp(space.to_unit(ends), axis=0) / 2


def _own_sizes(evidence: Evidence, x: Array) -> Array:
    """Half of the cube, or the size of the point `x` where a loose variable has moved further out."""
    space = evidence.space
    widths = np.ptp(windows.warped(space, space.window), axis=0)[space.free]
    own = windows.own_reach(space, x)[space.free] / widths
    return np.maximum(own * (space.loose[space.free] & evidence.prior.is_flat), 0.5)


def zoomed(evidence: Evidence, zoom: Zoom) -> Evidence:
    """The `evidence` for a stage of this `zoom`. It must come on the cube of the run's own space."""
    space = evidence.space
    fewest = _RUNS_PER_VARIABLE * (space.n_free + 1)
    if zoom == Zoom.NARROW:
        ellipsoid = LocalFit(evidence).narrow_window()
        near = evidence.nearest(ellipsoid.radii, _BESIDE, fewest)
        near.ellipsoid, near.ends = ellipsoid, space.limits
        return near
    if zoom == Zoom.BOX:
        return evidence.on(space.widest())
    if not evidence.prior.is_flat:
        return evidence  # the cube holds most of the prior, and draws may leave it
    moved = evidence.on(LocalFit(evidence).wide_window())
    return moved.nearest(lambda U: np.abs(2 * U - 1).max(axis=1), _BESIDE, fewest)


def cut_variables(evidence: Evidence, U: Array) -> Array:
    """The indices of the variables in which the window may have cut the draws `U`."""
    fit = LocalFit(evidence)
    windowed = evidence.open_faces.any(axis=0) | (evidence.ellipsoid is not None)
    cut = windowed & fit.spreading()
    at_rim = evidence.at_rim(U)
    if at_rim.mean() > _MOST_AT_RIM:
        steps = windowed * np.abs(U[at_rim] - evidence.U[fit.good[0]]).mean(axis=0)
        cut |= steps >= _LEADING * steps.max()
    return evidence.space.free[cut]
