"""The finished runs, in the terms of the posterior."""

from __future__ import annotations

from collections.abc import Set

import numpy as np

from .._typing import Array
from ..calibration.errors import Correlations, Residuals
from ..calibration.observations import Observations
from ..storage.archive import Archive
from ..surrogate import distances
from .cube_prior import cube_prior
from .emulators import Emulator

_SPREAD_SHARE = (
    0.2  # of the runs that are kept when there are too many: those show where the posterior is not
)
_NEAR_SHARE = (
    0.9  # of the runs, which are no farther than 1; the rest may be wild, and must not set the scale
)
_MIDDLE = (0.1, 0.9)  # the quantiles from which a scatter is taken, since a single run may lie far out
_NORMAL_MIDDLE = 2.56  # the distance between them in a standard normal distribution


class Evidence:
    """At most `most` runs with a value for every fitted observation, the most likely first.

    Raises ValueError if there is none.

    Attributes
    ----------
    ids, U, simulated, white, log_likelihoods, far : ndarray
        For each run: its id, its point on the unit cube, its value for each entry of the observations, its
        white residuals, its log likelihood, and its distance from the first as `Emulator` defines it.
    log_densities : ndarray
        The same runs' log density of the posterior.
    errors : ErrorModel
        Those that the best run leaves.
    worked, failed : ndarray
        On the unit cube, all points that have such values, and all that do not.
    """

    def __init__(self, archive: Archive, excused: Set[int], correlations: Correlations, most: int) -> None:
        self.space = archive.space.widest()
        self.prior = cube_prior(archive.calibration, self.space)
        if archive.observations is None:
            raise ValueError("the outputs do not match the observations, so there is no posterior")
        self.observations = archive.observations
        self.residuals = Residuals(self.observations, correlations)

        usable, failed = _sorted_out(archive, self.observations)
        if not usable:
            raise ValueError("no run has a finite value for every observation, so there is no posterior")
        ids = np.array(list(usable))
        self.worked = self._unit_points(archive, ids.tolist())
        self.failed = self._unit_points(archive, [id for id in failed if id not in excused])

        simulated = np.array(list(usable.values()))
        transformed = self.observations.transformed(simulated)
        best, self.errors = self.residuals.best_fit(transformed)
        self._reference = transformed[best].copy()
        white = self.residuals.white(transformed, self.errors, self._reference)
        log_likelihoods = self.log_likelihood(white)
        rows = _thinned(np.argsort(-log_likelihoods, kind="stable"), most)
        self.ids = ids[rows]
        self.U = self.worked[rows]
        self.simulated = simulated[rows]
        self.white = white[rows]
        self.log_likelihoods = log_likelihoods[rows]
        self.log_densities = self.log_likelihoods + self.prior.log_density(self.U)
        self.far = _farness(self.white)

    def _unit_points(self, archive: Archive, ids: list[int]) -> Array:
        return self.space.to_unit(archive.stack([archive.points[id] for id in ids]))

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
        transformed = self.observations.transformed(simulated)
        return self.log_likelihood(self.residuals.white(transformed, self.errors, self._reference))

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
