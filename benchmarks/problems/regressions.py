"""Small nonlinear regressions in their natural units, with a first guess and bounds that say little.

The observations are a model's outputs for known parameters, plus normal errors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

#: How far the bounds lie from 0, as a multiple of each parameter's size.
WIDTHS = {"generous": 100.0, "infinite": np.inf}


@dataclass(frozen=True)
class Regression:
    """`model(t, *parameters)` at the inputs `t`, measured with the error `sigma`."""

    model: Callable[..., np.ndarray]
    t: np.ndarray
    truth: list[float]
    guess: list[float]
    sigma: float

    @property
    def dim(self) -> int:
        return len(self.truth)

    def simulate(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.model(self.t, *np.asarray(x, dtype=float))

    @cached_property
    def observed(self) -> np.ndarray:
        return self.simulate(np.array(self.truth)) + np.random.default_rng(0).normal(
            0, self.sigma, len(self.t)
        )

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return (self.simulate(x) - self.observed) / self.sigma

    def misfit(self, x: np.ndarray) -> float:
        with np.errstate(over="ignore"):
            return float(np.sum(self.residuals(x) ** 2))

    @cached_property
    def least_misfit(self) -> float:
        """By SciPy's Gauss-Newton method, which starts from the truth."""
        size = np.abs(self.truth)
        found = optimize.least_squares(
            lambda v: self.residuals(v * size), self.truth / size, xtol=1e-14, ftol=1e-14
        )
        return 2 * found.cost

    def bounds(self, kind: str) -> np.ndarray:
        """Generous bounds know each parameter's sign. Infinite ones do not."""
        far = WIDTHS[kind] * np.abs([self.truth, self.guess]).max(axis=0)
        if kind != "generous":
            return np.column_stack([-far, far])
        return np.sort(np.column_stack([0 * far, far * np.sign(self.truth)]))


def _well(t, transmissivity, storage):
    """Theis's drawdown, 30 m from a well that pumps 10 l/s."""
    return 0.01 / (4 * np.pi * transmissivity) * special.exp1(30**2 * storage / (4 * transmissivity * t))


def _retention(suction, residual, saturated, alpha, n):
    """Van Genuchten's water content."""
    return residual + (saturated - residual) * (1 + (alpha * suction) ** n) ** (1 / n - 1)


def _rating(stage, factor, datum, power):
    return factor * np.maximum(stage - datum, 0) ** power


def _vapour(celsius, a, b, c):
    """Antoine's vapour pressure."""
    return 10 ** (a - b / (c + celsius))


def _reaction(kelvin, factor, energy):
    """Arrhenius's rate."""
    return factor * np.exp(-energy / (8.314 * kelvin))


def _tracer(t, mass, velocity, dispersion, background):
    """The concentration 500 m below a spill."""
    spread = 4 * dispersion * t
    return background + mass / np.sqrt(np.pi * spread) * np.exp(-((500 - velocity * t) ** 2) / spread)


def _dose(t, fast, fast_rate, slow, slow_rate, uptake):
    """A drug that is taken up, and spreads over two compartments."""
    return fast * np.exp(-fast_rate * t) + slow * np.exp(-slow_rate * t) - (fast + slow) * np.exp(-uptake * t)


def _ringing(t, height, damping, frequency, phase, level, drift):
    return height * np.exp(-damping * t) * np.cos(frequency * t + phase) + level + drift * t


def _sorption(c, first, first_affinity, second, second_affinity):
    """Langmuir's isotherm for two kinds of sites."""
    return first * c / (c + 1 / first_affinity) + second * c / (c + 1 / second_affinity)


def _floods(t, base, recession, *floods):
    """Two flood waves on a falling base flow. Each has a peak, a time and a sharpness."""
    waves = [
        peak * (t / time * np.exp(1 - t / time)) ** shape for peak, time, shape in np.reshape(floods, (2, 3))
    ]
    return base * np.exp(-recession * t) + sum(waves)


PROBLEMS = {
    "well": Regression(_well, np.geomspace(60, 1e5, 25), [2e-3, 1.5e-4], [1e-2, 1e-3], 0.005),
    "reaction": Regression(_reaction, np.linspace(290, 330, 15), [4e9, 6.2e4], [1e9, 5.7e4], 0.002),
    "rating": Regression(_rating, np.linspace(101.4, 104, 30), [14, 101.1, 1.7], [8, 100.5, 2], 0.3),
    "vapour": Regression(_vapour, np.linspace(5, 95, 19), [8.07, 1730, 233], [7, 1400, 250], 0.05),
    "retention": Regression(
        _retention, np.geomspace(1, 15e3, 20), [0.06, 0.43, 0.02, 1.4], [0.1, 0.5, 0.005, 2], 0.003
    ),
    "tracer": Regression(_tracer, np.linspace(600, 3000, 60), [900, 0.35, 2.5, 0.2], [500, 0.3, 5, 0], 0.03),
    "sorption": Regression(
        _sorption, np.geomspace(1e-7, 1e-3, 24), [30, 4e5, 200, 6e3], [80, 1e5, 100, 1e3], 0.3
    ),
    "dose": Regression(_dose, np.geomspace(0.1, 72, 20), [12, 0.6, 3, 0.04, 2.5], [5, 0.3, 5, 0.1, 5], 0.01),
    "ringing": Regression(
        _ringing, np.linspace(0, 0.02, 80), [3e-3, 150, 900, 0.5, 1.2, -0.04], [1e-3, 100, 800, 0, 1, 0], 3e-5
    ),
    "floods": Regression(
        _floods,
        np.linspace(1, 120, 120),
        [6, 0.01, 40, 20, 6, 25, 65, 30],
        [4, 0.02, 30, 25, 4, 30, 55, 20],
        0.4,
    ),
}
