"""Models of the outputs that are accurate where the posterior lies.

Both are Gaussian processes whose kernel all outputs share; `surrogate.process` has their likelihood. For n
runs at the points ``U`` (n, d):

    K_ij = k(u_i, u_j) + 1 + (g₀ + g₁ f_i + g₂ f_i²) δ_ij

f_i says how *far* the outputs of run i are from those of the best run. Far runs count as noisy, so they
tell where the posterior is not, and do not blur the model where it is. The search's models differ in that:
they must be good along a whole front.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from scipy.optimize import minimize

from .._typing import Array
from ..surrogate import distances, process

_FIRST_LOG_NOISES = (-10.0, -8.0, -8.0)  # a first fit starts by trusting all runs, and the near ones most
_LOG_NOISE = (-28.0, 3.0)  # from what rounding leaves, to far more than the kernel's own variance
_REVIVED_LOG_NOISE = -20.0  # noise that has died out has no gradient, so a fit starts no lower
_JITTER = 1e-13  # keeps K definite where runs nearly coincide
_N_NOISES = len(_FIRST_LOG_NOISES)


class Emulator(ABC):
    """A process through the runs at `U`. The first is the best, and each is that `far` from it.

    Attributes
    ----------
    settings : ndarray
        Those of the kernel, and then the logarithms of g₀, g₁ and g₂.
    axes : ndarray or None
        Those of an `Ellipsoid` around the best run, which a curved kernel then sees as filling the cube.
    """

    def __init__(self, U: Array, far: Array, settings: Array, axes: Array | None = None) -> None:
        self.U = U
        self.settings = settings
        self.axes = axes
        self._prepare(settings[:-_N_NOISES])
        self._noises = np.exp(settings[-_N_NOISES:]) * far[:, None] ** np.arange(_N_NOISES)
        self._white = process.whitener(self._among_runs() + np.diag(self._noises.sum(axis=1)), _JITTER)

    @classmethod
    def fitted(
        cls, U: Array, far: Array, values: Array, start: Array | None, steps: int, axes: Array | None
    ) -> Self:
        """The process for `values` (n, p), after that many `steps` from the settings `start` or a guess."""
        guess, bounds = cls._guess(U.shape[1])
        settings = np.append(guess, _FIRST_LOG_NOISES) if start is None else start.copy()
        settings[-_N_NOISES:] = np.maximum(settings[-_N_NOISES:], _REVIVED_LOG_NOISE)
        components, weight = cls._components(values - values[0])
        if components.any():
            settings = minimize(
                lambda tried: cls(U, far, tried, axes)._loss(components, weight),
                settings,
                jac=True,
                method="L-BFGS-B",
                bounds=bounds + [_LOG_NOISE] * _N_NOISES,
                options={"maxfun": steps, "maxiter": steps},
            ).x
        return cls(U, far, settings, axes)

    def of_others(self, U: Array, far: Array, values: Array, steps: int) -> Self:
        """A process of the same kind and axes, fitted to other `values`."""
        return self.fitted(U, far, values, None, steps, self.axes)

    def with_settings(self, settings: Array, U: Array, far: Array) -> Self:
        """A process of the same kind and axes, with these `settings`."""
        return type(self)(U, far, settings, self.axes)

    def _aligned(self, U: Array) -> Array:
        return U if self.axes is None else 0.5 + (U - self.U[0]) @ self.axes / 2

    def _loss(self, values: Array, weight: float) -> tuple[float, Array]:
        """Minus the log density of the settings, and its gradient. The `values` count as `weight` outputs."""
        loss, by_K = process.loss_of_values(self._white, values, weight)
        penalty, gradient = self._kernel_gradient(by_K)
        return loss + penalty, np.append(gradient, by_K.diagonal() @ self._noises)

    def loadings(self, values: Array) -> Array:
        """A prediction of `values` (n, p) is their first row, plus its `features` times these."""
        return self._white @ (values - values[0])

    def weights(self, loadings: Array) -> Array:
        """Its `covariances` times these give the same, at less cost and without the doubt."""
        return self._white.T @ loadings

    def features(self, U: Array) -> tuple[Array, Array]:
        """The features (m, n) of some points, and their doubt: a factor in each prediction's variance."""
        features, explained = process.features(self._white, self.covariances(U))
        return features, np.maximum(self._variances(U) - explained, 0) + self._noises[0, 0]

    def predict(self, U: Array, values: Array) -> Array:
        """What the `values` (n, p) of the runs would be at `U`."""
        return values[0] + self.features(U)[0] @ self.loadings(values)

    def left_out(self, rows: Array, values: Array) -> tuple[Array, Array]:
        """The same for some of its own runs, each as if it were unknown; and their doubt."""
        precisions = (self._white[:, rows] ** 2).sum(axis=0)
        errors = self._white[:, rows].T @ self.loadings(values) / precisions[:, None]
        return values[rows] - errors, 1 / precisions

    @staticmethod
    @abstractmethod
    def _guess(d: int) -> tuple[Array, list[tuple[float, float]]]:
        """Neutral settings of the kernel, and their bounds."""

    @staticmethod
    @abstractmethod
    def _components(values: Array) -> tuple[Array, float]:
        """What the settings are fitted to, and as how many independent outputs that counts."""

    @abstractmethod
    def _prepare(self, settings: Array) -> None:
        """Take in the settings of the kernel."""

    @abstractmethod
    def covariances(self, U: Array) -> Array:
        """k + 1 between the points `U` and the runs."""

    def _among_runs(self) -> Array:
        return self.covariances(self.U)

    @abstractmethod
    def _variances(self, U: Array) -> Array:
        """k + 1 of each point with itself."""

    @abstractmethod
    def _kernel_gradient(self, by_K: Array) -> tuple[float, Array]:
        """Minus the log prior of the kernel's settings, and the gradient by them of the whole loss."""


def _principal(values: Array) -> tuple[Array, Array]:
    """At most n columns with the same products between rows as `values`: unit columns, and their lengths."""
    if values.shape[1] <= len(values):
        columns, lengths, _ = np.linalg.svd(values, full_matrices=False)
        return columns, lengths
    triangle = np.asarray(np.linalg.qr(values.T, mode="r"))
    return _principal(triangle.T)


class CurvedEmulator(Emulator):
    """For up to a few dozen variables: k = m(|e_i - e_j|) + t e_i·e_j, where t is the weight of a trend.

    The coordinates e have their origin at the best run, and B turns them into the posterior's directions.
    Its settings are log ℓ, a, B over its prior's deviation, and log t.
    """

    _WEIGHT = 8.0  # independent outputs that they count as; a series has far fewer than entries
    _BEND_STD = 1.5  # of the prior of a; that of log ℓ around its mean is 1
    _TURN_STD = 0.3  # of the prior of B, whose d² entries would otherwise follow a few runs too closely

    @staticmethod
    def _guess(d: int) -> tuple[Array, list[tuple[float, float]]]:
        bounds = [(-6.0, 5.0)] * d + [(-5.0, 5.0)] * d + [(-20.0, 20.0)] * d**2 + [(-8.0, 8.0)]
        return np.zeros(len(bounds)), bounds

    @staticmethod
    def _components(values: Array) -> tuple[Array, float]:
        columns, lengths = _principal(values)
        return columns * lengths, CurvedEmulator._WEIGHT

    def _prepare(self, settings: Array) -> None:
        d = self.U.shape[1]
        log_scales, bends, self._turns = np.split(settings[:-1], [d, 2 * d])
        turn = self._TURN_STD * self._turns.reshape(d, d)
        self._runs = self._aligned(self.U)
        self._embedding = process.Embedding(log_scales, bends, turn, self._runs[0], turns=True)
        self._trend = np.exp(settings[-1])
        self._E = self._embedding.embed(self._runs)
        self._matern = process.Matern(self._E)

    def _among_runs(self) -> Array:
        return self._matern.matrix + (self._trend * self._E) @ self._E.T + 1

    def covariances(self, U: Array) -> Array:
        E = self._embedding.embed(self._aligned(U))
        covariances = process.correlation(distances.squared(E, self._E))
        covariances += (self._trend * E) @ self._E.T
        covariances += 1
        return covariances

    def _variances(self, U: Array) -> Array:
        E = self._embedding.embed(self._aligned(U))
        return 2 + self._trend * np.einsum("ij,ij->i", E, E)

    def _kernel_gradient(self, by_K: Array) -> tuple[float, Array]:
        embedding = self._embedding
        trend = self._trend * by_K @ self._E
        by_E = self._matern.by_coordinates(by_K) + 2 * trend
        by_scales, by_bends, by_turn = embedding.gradients(self._runs, by_E)

        uneven = embedding.log_scales - embedding.log_scales.mean()
        bends = embedding.bends / self._BEND_STD
        penalty = (uneven @ uneven + bends @ bends + self._turns @ self._turns) / 2
        gradients = [
            by_scales + uneven,
            by_bends + bends / self._BEND_STD,
            self._TURN_STD * by_turn.ravel() + self._turns,
            [np.vdot(trend, self._E)],
        ]
        return penalty, np.concatenate(gradients)


class LinearEmulator(Emulator):
    """For any number of variables: k = Σ_j τ_j z_ij z_kj / d, where z is u in units of the runs' spread.

    Its settings are the logarithms of the variables' relevances τ. Where few variables matter, those let it
    find the derivatives from fewer runs than there are variables.
    """

    _MOST_WEIGHT = 20.0  # independent outputs; with more, the prior would no longer hold the relevances
    _RELEVANCE_STD = 2.0  # of the prior of log τ: slopes that differ tenfold are usual

    @staticmethod
    def _guess(d: int) -> tuple[Array, list[tuple[float, float]]]:
        return np.zeros(d), [(-12.0, 12.0)] * d

    @staticmethod
    def _components(values: Array) -> tuple[Array, float]:
        """Each combination of the outputs that varies by more than 1 tells as much of the relevances."""
        columns, lengths = _principal(values)
        shares = lengths**2 / (lengths**2 + len(values))
        return columns * np.sqrt(shares), float(np.clip(shares.sum(), 1, LinearEmulator._MOST_WEIGHT))

    def _prepare(self, settings: Array) -> None:
        self._log_relevances = settings
        spread = self.U.std(axis=0)
        self._scales = np.sqrt(np.exp(settings) / len(settings)) / np.where(spread > 0, spread, 1)
        self._center = self.U.mean(axis=0)
        self._Z = self._scaled(self.U)

    def _scaled(self, U: Array) -> Array:
        return (U - self._center) * self._scales

    def covariances(self, U: Array) -> Array:
        return self._scaled(U) @ self._Z.T + 1

    def _variances(self, U: Array) -> Array:
        return (self._scaled(U) ** 2).sum(axis=1) + 1

    def _kernel_gradient(self, by_K: Array) -> tuple[float, Array]:
        standard = self._log_relevances / self._RELEVANCE_STD
        by_relevances = ((by_K @ self._Z) * self._Z).sum(axis=0)
        return float(standard @ standard) / 2, by_relevances + standard / self._RELEVANCE_STD

    def jacobian(self, loadings: Array) -> Array:
        """The derivatives (p, d) of the predictions that have these `loadings`."""
        return self.weights(loadings).T @ self._Z * self._scales
