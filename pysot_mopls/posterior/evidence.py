"""The finished runs, in the terms of the posterior."""

from __future__ import annotations

import copy
from collections.abc import Callable, Set
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..calibration.errors import Correlations, Residuals
from ..calibration.observations import Observations
from ..problem.space import Space
from ..storage.archive import Archive
from ..surrogate import distances
from .cube_prior import cube_prior
from .emulators import Emulator

_SPREAD_SHARE = 0.2  # of the runs that are kept of too many; those show where the posterior is not
_NEAR_SHARE = 0.9  # of the runs, which are no farther than 1; the rest may be too wild for a scale
_RIM = 0.8  # of a window's reach, where its rim begins; the good runs lie within a third of it
_MIDDLE = (0.1, 0.9)  # the quantiles from which a scatter is taken, since a single run may lie far out
_NORMAL_MIDDLE = 2.56  # the distance between them in a standard normal distribution


@dataclass(frozen=True)
class Ellipsoid:
    """The points whose step from the `center`, times the matrix `axes`, is no longer than 1."""

    center: Array
    axes: Array

    def radii(self, U: Array) -> Array:
        """That length, for each of the points `U`."""
        return np.linalg.norm((U - self.center) @ self.axes, axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Points that fill it evenly."""
        d = len(self.center)
        steps = rng.standard_normal((count, d))
        steps *= rng.random((count, 1)) ** (1 / d) / np.linalg.norm(steps, axis=1, keepdims=True)
        return self.center + np.linalg.solve(self.axes.T, steps.T).T


class Evidence:
    """At most `most` runs with a value for every fitted observation, the most likely first.

    Raises ValueError if there is none.

    Attributes
    ----------
    ids, X, U, simulated, white : ndarray
        For each run: its id, its point in the user's units and on the unit cube of `space`, its value for
        each entry of the observations, and its white residuals.
    log_likelihoods, log_densities, far : ndarray
        Its log likelihood, its log density of the posterior, and its distance from the first run as
        `Emulator` defines it.
    ends, ellipsoid
        Draws lie between these two corners (2, d), and within that `Ellipsoid` if there is one.
    errors : ErrorModel
        Those that the best run leaves.
    usable : ndarray
        The ids of all runs that have such values, in their order.
    worked, failed : ndarray
        On the unit cube, all points that have such values, and all that do not.
    """

    def __init__(self, archive: Archive, excused: Set[int], correlations: Correlations, most: int) -> None:
        if archive.observations is None:
            raise ValueError("the outputs do not match the observations, so there is no posterior")
        self.observations = archive.observations
        self.variables = archive.names.completed(variables=archive.space.dim).variables
        self._calibration = archive.calibration
        self.residuals = Residuals(self.observations, correlations)

        usable, failed = _sorted_out(archive, self.observations)
        if not usable:
            raise ValueError("no run has a finite value for every observation, so there is no posterior")
        self.usable = np.array(list(usable))
        self._worked = archive.stack([archive.points[id] for id in usable])
        self._failed = archive.stack([archive.points[id] for id in failed if id not in excused])

        simulated = np.array(list(usable.values()))
        transformed = self.observations.transformed(simulated)
        best, self.errors = self.residuals.best_fit(transformed)
        self._reference = transformed[best].copy()
        white = self.residuals.white(transformed, self.errors, self._reference)
        log_likelihoods = self.log_likelihood(white)
        rows = _thinned(np.argsort(-log_likelihoods, kind="stable"), most)
        self.ids = self.usable[rows]
        self.X = self._worked[rows]
        self.simulated = simulated[rows]
        self.white = white[rows]
        self.log_likelihoods = log_likelihoods[rows]
        self.far = _farness(self.white)
        self.ellipsoid: Ellipsoid | None = None
        self._place(archive.space)

    def _place(self, space: Space) -> None:
        self.space = space
        self.prior = cube_prior(self._calibration, space)
        self.ends = space.limits.clip(0, 1) if self.prior.is_flat else space.limits
        self.U, self.worked, self.failed = map(space.to_unit, (self.X, self._worked, self._failed))
        self.log_densities = self.log_likelihoods + self.prior.log_density(self.U)

    def on(self, space: Space) -> Evidence:
        """The same runs on the cube of another `space`."""
        moved = copy.copy(self)
        moved._place(space)
        return moved

    def nearest(self, distance: Callable[[Array], Array], most_distance: float, fewest: int) -> Evidence:
        """Only the runs up to that `distance`, a function of points; or else the `fewest` nearest."""
        reach = max(np.sort(distance(self.U))[:fewest][-1], most_distance)
        rows = distance(self.U) <= reach
        near = copy.copy(self)
        for name in ("ids", "X", "U", "simulated", "white", "log_likelihoods", "log_densities"):
            setattr(near, name, getattr(self, name)[rows])
        near.far = _farness(near.white)
        near.failed = self.failed[distance(self.failed) <= reach]
        return near

    @property
    def open_faces(self) -> Array:
        """Mask (2, d) of the `ends` that are no bounds."""
        return self.ends != self.space.limits

    @property
    def has_window(self) -> bool:
        """Whether anything but the bounds confines the draws."""
        return self.ellipsoid is not None or bool(self.open_faces.any())

    def at_rim(self, U: Array) -> Array:
        """Mask of the points `U` that lie near the surface of the `ellipsoid`, or near an open face."""
        if self.ellipsoid is not None:
            return self.ellipsoid.radii(U) > _RIM
        low, high = self.open_faces
        return ((low & (1 - 2 * U > _RIM)) | (high & (2 * U - 1 > _RIM))).any(axis=1)

    def holds(self, U: Array) -> Array:
        """Mask of the points `U` that lie between the `ends`."""
        return ((self.ends[0] <= U) & (self.ends[1] >= U)).all(axis=1)

    def rows_of(self, ids: list[int]) -> Array:
        """The rows of those of the `ids` that it holds, in their order."""
        rows = {id: row for row, id in enumerate(self.ids.tolist())}
        return np.array([rows[id] for id in ids if id in rows], dtype=int)

    def nearest_runs(self, U: Array) -> Array:
        """The row of the run that is nearest to each of the points `U`."""
        return distances.squared(U, self.U).argmin(axis=1)

    def log_likelihood(self, white: Array) -> Array:
        """That of each row of `white` residuals."""
        return self.residuals.log_likelihood(white, self.errors)

    def log_likelihoods_of(self, simulated: Array) -> Array:
        """Those of other simulations."""
        return self.log_likelihood(self.white_of(simulated))

    def white_of(self, simulated: Array) -> Array:
        """The white residuals of other simulations."""
        return self.residuals.white(self.observations.transformed(simulated), self.errors, self._reference)

    def scatter(self, emulator: Emulator, rows: Array) -> float:
        """The deviation of the `emulator`'s log likelihood from the real one at those runs, each left out."""
        predicted = self.log_likelihood(emulator.left_out(rows, self.white)[0])
        low, high = np.quantile(predicted - self.log_likelihoods[rows], _MIDDLE)
        return float(high - low) / _NORMAL_MIDDLE


def _farness(white: Array) -> Array:
    squares = ((white - white[0]) ** 2).sum(axis=1)
    return squares / (np.quantile(squares, _NEAR_SHARE) or 1.0)


def _sorted_out(archive: Archive, observations: Observations) -> tuple[dict[int, Array], list[int]]:
    """The simulated values of the usable runs by their ids, and the ids of the runs that have failed.

    A run is usable by its outputs alone, whatever the objectives make of them.
    """
    usable = {}
    for point in archive.points:
        outputs = point.outcome.outputs if point.outcome else None
        if outputs is not None and len(outputs) == observations.n_outputs:
            usable[point.id] = observations.simulated(outputs)
    with np.errstate(over="ignore", invalid="ignore"):
        unfit = [
            id
            for id, simulated in usable.items()
            if not np.isfinite(observations.transformed(simulated)[observations.fitted] ** 4).all()
        ]
    failed = {point.id for point in archive.failed()} - usable.keys() | set(unfit)
    return {id: simulated for id, simulated in usable.items() if id not in failed}, sorted(failed)


def _thinned(ranked: Array, most: int) -> Array:
    """`most` of the `ranked` rows: the first ones, and some that are spread over the rest."""
    if len(ranked) <= most:
        return ranked
    n_spread = int(_SPREAD_SHARE * most)
    spread = np.linspace(most - n_spread, len(ranked) - 1, n_spread).astype(int)
    return np.append(ranked[: most - n_spread], ranked[spread])
