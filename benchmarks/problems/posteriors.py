"""Two small calibrations whose posterior is known, as their models are cheap enough to run a million times.

The prior is uniform on the unit cube, and the errors are independent and normal, of a known size. A model
takes one point, or many as rows. Its last outputs are forecasts, which have no observation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.stats import multivariate_t

LEVELS = np.linspace(0.05, 0.95, 19)  # of the quantiles that are compared

ADAPTING_STEPS = 6  # of the importance sampler, before its last and largest sample
ADAPTING_DRAWS = 20_000
FINAL_DRAWS = 400_000
DEGREES_OF_FREEDOM = 4  # of its proposal, whose tails must be heavier than the posterior's
LEAST_EFFECTIVE_DRAWS = 10_000  # which put the quantiles within about 0.02 standard deviations


class Marginals(NamedTuple):
    """The true distribution of each of some quantities."""

    quantiles: np.ndarray  # a row for each of the LEVELS
    std: np.ndarray

    @classmethod
    def of(cls, draws: np.ndarray, weights: np.ndarray) -> "Marginals":
        quantiles = np.quantile(draws, LEVELS, axis=0, weights=weights, method="inverted_cdf")
        variances = np.diag(np.atleast_2d(np.cov(draws.T, aweights=weights)))
        return cls(quantiles, np.sqrt(variances))

    def error(self, draws: np.ndarray) -> float:
        """The mean distance of the draws' quantiles from the true ones, in true standard deviations."""
        return float(np.mean(np.abs(np.quantile(draws, LEVELS, axis=0) - self.quantiles) / self.std))


@dataclass(frozen=True)
class Inference:
    simulate: Callable[[np.ndarray], np.ndarray]
    truth: tuple[float, ...]  # the point that the observations come from
    sigma: float
    n_forecasts: int

    @property
    def dim(self) -> int:
        return len(self.truth)

    @cached_property
    def observed(self) -> np.ndarray:
        exact = self.fitted(self.simulate(np.array(self.truth)))
        return np.random.default_rng(0).normal(exact, self.sigma)

    def fitted(self, outputs: np.ndarray) -> np.ndarray:
        return outputs[..., : -self.n_forecasts]

    def forecasts(self, outputs: np.ndarray) -> np.ndarray:
        return outputs[..., -self.n_forecasts :]

    def log_likelihood(self, outputs: np.ndarray) -> np.ndarray:
        residuals = (self.fitted(outputs) - self.observed) / self.sigma
        return -np.sum(residuals**2, axis=-1) / 2

    @cached_property
    def posterior(self) -> tuple[Marginals, Marginals]:
        """Of the parameters and of the forecasts, by importance sampling.

        The first sample is the prior's. Each further one is from a Student's t distribution with the mean
        and the covariance of the weighted sample before it.
        """
        rng = np.random.default_rng(0)
        U = rng.random((FINAL_DRAWS, self.dim))
        weights = _normalized(self.log_likelihood(self.simulate(U)))
        for count in [ADAPTING_DRAWS] * ADAPTING_STEPS + [FINAL_DRAWS]:
            proposal = multivariate_t(weights @ U, np.cov(U.T, aweights=weights), df=DEGREES_OF_FREEDOM)
            U = proposal.rvs(count, random_state=rng)
            U = U[((U >= 0) & (U <= 1)).all(axis=1)]
            outputs = self.simulate(U)
            weights = _normalized(self.log_likelihood(outputs) - proposal.logpdf(U))

        effective_draws = 1 / np.sum(weights**2)
        if effective_draws < LEAST_EFFECTIVE_DRAWS:
            raise RuntimeError(f"the true posterior rests on only {effective_draws:.0f} effective draws")
        return Marginals.of(U, weights), Marginals.of(self.forecasts(outputs), weights)


def _normalized(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _linear(u: np.ndarray, index: int, low: float, high: float) -> np.ndarray:
    """One parameter between its bounds, as a column."""
    return low + (high - low) * u[..., [index]]


def _logarithmic(u: np.ndarray, index: int, low: float, high: float) -> np.ndarray:
    return low * (high / low) ** u[..., [index]]


def _soil(u: np.ndarray) -> np.ndarray:
    """A soil's water content at 12 suctions, by van Genuchten's curve.

    Forecast are the contents when saturated and at the wilting point, which lie outside those suctions.
    """
    residual = _linear(u, 0, 0, 0.15)
    saturated = _linear(u, 1, 0.3, 0.55)
    alpha = _logarithmic(u, 2, 0.003, 0.15)  # per cm
    n = _linear(u, 3, 1.1, 2.6)
    suction = np.append(np.geomspace(10, 1000, 12), [0, 15000])  # cm
    return residual + (saturated - residual) * (1 + (alpha * suction) ** n) ** (1 / n - 1)


def _drug(u: np.ndarray) -> np.ndarray:
    """The logarithm of a drug's concentration in the blood, at 14 times in the day after an injection.

    The drug passes between the blood and a tissue, and is cleared from the blood. Part of the measured level
    is the body's own. Forecast are the levels at once and after two days.
    """
    volume = _logarithmic(u, 0, 3, 30)  # litres, for a dose of 100 mg
    clearing = _logarithmic(u, 1, 0.05, 1)  # this and the next two are rates per hour
    into_tissue = _logarithmic(u, 2, 0.1, 3)
    out_of_tissue = _logarithmic(u, 3, 0.05, 2)
    own_level = _linear(u, 4, 0.02, 0.5)
    hours = np.append(np.geomspace(0.25, 24, 14), [0, 48])

    total = clearing + into_tissue + out_of_tissue
    gap = np.sqrt(total**2 - 4 * clearing * out_of_tissue)
    fast_rate = (total + gap) / 2
    slow_rate = (total - gap) / 2
    fast_share = (fast_rate - out_of_tissue) / gap
    remaining = fast_share * np.exp(-fast_rate * hours) + (1 - fast_share) * np.exp(-slow_rate * hours)
    return np.log(own_level + 100 / volume * remaining)


PROBLEMS = {
    "soil": Inference(_soil, truth=(0.45, 0.55, 0.55, 0.3), sigma=0.008, n_forecasts=2),
    "drug": Inference(_drug, truth=(0.4, 0.6, 0.65, 0.55, 0.4), sigma=0.08, n_forecasts=2),
}
