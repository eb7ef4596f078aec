"""What the observations and the prior say of a run's points: which to recommend, and what counts as a fit.

A *misfit* is a sum of squared residuals, each in units of its error. With normal errors, minus twice the
logarithm of the posterior density is the misfit plus the squared distance in the prior. Where n observations
share an error of unknown size, n log(their sum of squares) takes the place of their misfit: that is what
remains once the size is integrated out under Jeffreys' prior (Box and Tiao 1973, section 2.4).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.stats import chi2

from .._typing import Array
from ..problem.calibration import PRIOR
from ..results.findings import Findings, SumOfSquares
from .observations import Observations

#: The periods of the observations that are fitted, and of those that are withheld.
CALIBRATION, VALIDATION = "calibration", "validation"

_CONFIDENCE = 0.95
_UNLIKELY = 0.001  # the chance with which errors of the stated size may leave a misfit
_OVERSTATED = 100  # the stated errors are at least ten times those that the fit shows
_FAR_POORER = 2  # times the misfit that the errors would leave
_PATTERN = 0.3  # the correlation of neighbouring residuals, which is about 0 for noise
_LEAST_FREEDOM = 10  # with less, one estimated variance would be a large part of the misfit
_TINY = np.finfo(float).tiny  # stands for the sum of squares of an exact fit, which has no logarithm


def allowed_misfit(least: float, n_observations: int, n_variables: int) -> float:
    """The largest misfit that fits as well as the noise allows.

    The errors alone leave about one for each observation. With few variables and many observations, that
    admits points which the data clearly reject beside the best one, whose misfit is `least`. So a point
    must also pass the likelihood-ratio test against that one.

    >>> allowed_misfit(0.01, 36, 330), round(allowed_misfit(950, 1000, 2), 1)
    (36.0, 956.0)
    """
    return float(min(n_observations, least + chi2.ppf(_CONFIDENCE, max(n_variables, 1))))


def _is_far_too_small(misfit: float, freedom: int) -> bool:
    """Whether errors of the stated size cannot have left this `misfit`, with so many degrees of `freedom`."""
    return bool(freedom > 0 and misfit < min(freedom / _OVERSTATED, chi2.ppf(_UNLIKELY, freedom)))


class MisfitJudge:
    """For a `run` in which a feasible point has a misfit. `FitJudge` describes its members."""

    def __init__(self, run: Findings) -> None:
        self._run = run
        self._data: Observations = run.observations
        self._count = int(self._data.fitted.sum())
        self._freedom = self._count - run.space.n_free
        self.candidates = run.feasible & np.isfinite(run.misfit)
        self._least = float(run.misfit_of_outputs[self.candidates].min())
        self._has_prior = run.prior is not None or PRIOR in run.names.objectives
        self.decides = self._data.errors_known or self._data.target is not None or self._has_prior

    # The stated errors against those that the fit shows

    @cached_property
    def _guess_misfit(self) -> float:
        guess = self._run.first_guess
        return np.nan if guess is None else float(self._run.misfit_of_outputs[guess.row])

    @cached_property
    def _are_overstated(self) -> bool:
        """Many variables can fit any errors. But no first guess does that."""
        return self._data.errors_known and (
            _is_far_too_small(self._least, self._freedom)
            or _is_far_too_small(self._guess_misfit, self._count)
        )

    @cached_property
    def _are_mere_weights(self) -> bool:
        """Whether they are so overstated that even the first guess passes for a fit."""
        return self._are_overstated and self._guess_misfit <= self._count

    @property
    def is_reached(self) -> bool:
        if self._data.target is not None:
            return bool(self._run.misfit[self.candidates].min() <= self._data.target)
        return self._data.errors_known and not self._are_mere_weights and self._least <= self._count

    @property
    def is_poor(self) -> bool:
        if self._data.target is not None:
            return not self.is_reached
        return self._data.errors_known and bool(chi2.sf(self._least, self._count) < _UNLIKELY)

    def misses_a_pattern(self) -> bool:
        if not self._data.errors_known or not self.is_poor or self._least < _FAR_POORER * self._count:
            return False
        residuals = self._residuals(int(np.where(self.candidates, self._run.misfit, np.inf).argmin()))
        return bool(residuals[1:] @ residuals[:-1] > _PATTERN * self._least)

    def caution(self) -> str:
        if self._data.target is not None:
            return (
                "" if self.is_reached else f"No point reaches the target misfit of {self._data.target:.4g}."
            )
        if self.is_poor:
            return (
                "No point fits as well as the errors of the observations allow. The search may need more "
                "runs, sigma may be too small (or the weights too large), or the model may miss something."
            )
        if self._are_overstated:
            return (
                "The fit is far closer than the stated errors allow: sigma is too large, or the weights are "
                "not one over sigma."
            )
        return ""

    # The recommended point

    def recommend(self, rows: Array) -> tuple[int, str]:
        misfits = self._run.misfit
        target = self._data.target
        if self._has_prior and target is None:
            row = rows[self._minus_two_log_density[rows].argmin()]
            estimated = ", with the size of the errors estimated from the fit" if self._pools.size else ""
            reason = f"It is the most probable point by the observations and the prior{estimated}."
        else:
            row, reason = self._most_plausible_fit(rows)
        reason += f" Its misfit is {misfits[row]:.4g}"
        if target is not None:
            return row, f"{reason}, and the target is {target:.4g}."
        if self._data.errors_known:
            reason += f", and the errors of the observations would leave about {self._count}"
        return row, f"{reason}. {self.caution()}".strip()

    def _most_plausible_fit(self, rows: Array) -> tuple[int, str]:
        """Of `rows`, the nearest to the first guess that fits, or else the best fit."""
        run = self._run
        misfits = run.misfit[rows]
        if self._data.target is not None:
            allowed, quality = self._data.target, "the target asks"
        elif self._are_overstated:
            allowed, quality = -np.inf, ""
        else:
            allowed, quality = (
                allowed_misfit(misfits.min(), self._count, run.space.n_free),
                "the noise allows",
            )
        fitting = rows[misfits <= allowed]
        if len(fitting) == 0 or (run.x0 is None and not self._has_prior):
            return rows[misfits.argmin()], "It is the best fit."
        row = fitting[np.lexsort([run.misfit[fitting], self._distances[fitting]])[0]]
        merit = "the most plausible by the prior" if self._has_prior else "the nearest to the first guess"
        return row, f"Of the points that fit as well as {quality}, it is {merit}."

    @cached_property
    def _distances(self) -> Array:
        """Squared, from the first guess: in the `Prior`, or the prior's objective, or on the unit cube.

        Under a target that objective comes first, since a PEST case has its regularization there.
        """
        run = self._run
        if PRIOR in run.names.objectives and (run.prior is None or self._data.target is not None):
            return run.goals.flip(run.fX)[:, list(run.names.objectives).index(PRIOR)]
        assert run.x0 is not None
        U = run.space.to_unit(run.X)
        if prior := run.calibration.unit_prior(run.space):
            return prior.distance(U)
        guess = run.space.to_unit(run.x0[None])
        return ((run.space.embed(U) - run.space.embed(guess)) ** 2).sum(axis=1)

    @cached_property
    def _pools(self) -> Array:
        """A column for each error of unknown size, with the mask of the fitted observations that share it."""
        if self._are_mere_weights:
            return np.ones((self._count, 1), dtype=bool)
        data = self._data
        groups = data.group[data.fitted]
        unknown = np.isnan(data.sigma[data.fitted])
        return unknown[:, None] & (groups[:, None] == np.unique(groups[unknown]))

    def _residuals(self, row: int) -> Array:
        outputs = self._run.outputs_of(row)
        assert outputs is not None
        return self._data.residuals(outputs)

    @cached_property
    def _minus_two_log_density(self) -> Array:
        """For each of the `candidates`, but for a constant."""
        totals = self._run.misfit + self._distances
        if self._pools.size:
            counts = self._pools.sum(axis=0)
            is_known = ~self._pools.any(axis=1)
            information = self._run.misfit - self._run.misfit_of_outputs
            for row in np.flatnonzero(self.candidates):
                squares = self._residuals(row) ** 2
                misfit = squares[is_known].sum() + counts @ np.log(squares @ self._pools + _TINY)
                totals[row] = misfit + information[row] + self._distances[row]
        return np.where(self.candidates, totals, np.inf)

    # For the verdict

    def sum_of_squares(self) -> SumOfSquares | None:
        run = self._run
        if run.gX.size or not self._objectives_are_misfits():
            return None
        is_stated = self._data.errors_known and not self._are_mere_weights
        if PRIOR not in run.names.objectives:
            totals = np.where(self.candidates, run.misfit, np.inf)
            variance = 1 if is_stated else self._least / max(self._freedom, _LEAST_FREEDOM)
            return SumOfSquares("misfit", totals, self._residuals, variance, is_stated)

        prior = run.calibration.unit_prior(run.space)
        if prior is None or self._data.target is not None:
            return None
        white = prior.whiten(run.space.to_unit(run.X) - prior.center)
        objective = run.fX[:, list(run.names.objectives).index(PRIOR)]
        if not np.allclose((white**2).sum(axis=1)[self.candidates], objective[self.candidates]):
            return None
        squares = self._residuals(int(self._minus_two_log_density.argmin())) ** 2
        variances = (squares @ self._pools + _TINY) / self._pools.sum(axis=0)
        errors = np.sqrt(np.where(self._pools.any(axis=1), self._pools @ variances, 1))

        def residuals(row: int) -> Array:
            return np.append(self._residuals(row) / errors, white[row])

        totals = np.where(self.candidates, run.misfit + self._distances, np.inf)
        if self._pools.size:
            with np.errstate(over="ignore"):
                totals[self.candidates] = [(residuals(r) ** 2).sum() for r in np.flatnonzero(self.candidates)]
        return SumOfSquares("misfit with the prior", totals, residuals, 1, is_stated)

    def _objectives_are_misfits(self) -> bool:
        """Whether those beside the prior add up to the misfit, or are one that rises with it, like RMSE."""
        run = self._run
        F = run.goals.flip(run.fX)[self.candidates][:, np.array(run.names.objectives) != PRIOR]
        misfits = run.misfit_of_outputs[self.candidates]
        if F.shape[1] != 1:
            return bool(np.allclose(F.sum(axis=1), misfits, atol=0))
        rising = F[np.argsort(misfits), 0]
        return bool((np.diff(rising) >= -1e-9 * np.abs(rising[1:])).all())
