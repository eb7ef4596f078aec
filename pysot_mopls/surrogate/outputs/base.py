"""The interface of a model of the outputs.

Every such model predicts a weighted sum of the outputs of its runs, with weights that depend on the point
alone. So thousands of outputs cost little more than one. Making a model fits it.

Notation: n runs with p outputs each; ``Z`` (m, d) are points in the model's own coordinates.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..._typing import Array
from .table import OutputTable

_STEP = 1e-3  # of the differences that give derivatives


class OutputModel(ABC):
    """A model of those `rows` of the `table`. Predictions have the gaps of the first."""

    def __init__(self, table: OutputTable, rows: Array) -> None:
        self.table, self.rows = table, rows
        self._S = table.S[rows]

    @abstractmethod
    def weights(self, Z: Array) -> tuple[Array, Array]:
        """The weights (m, n) of the runs, and the doubt (m,): a factor in each prediction's deviation."""

    @abstractmethod
    def left_out_weights(self, places: Array) -> tuple[Array, Array]:
        """The same at its own runs ``rows[places]``, each as if it were unknown."""

    def outputs(self, weights: Array) -> Array:
        """The outputs (m, p) that these `weights` stand for."""
        return self.table.restored(weights.astype(np.float32) @ self._S, self.rows[0])

    def predict(self, Z: Array) -> tuple[Array, Array]:
        """The outputs (m, p), and the doubt."""
        weights, doubt = self.weights(Z)
        return self.outputs(weights), doubt

    def left_out(self, places: Array) -> tuple[Array, Array]:
        """The same at its own runs ``rows[places]``, each as if it were unknown."""
        weights, doubt = self.left_out_weights(places)
        return self.outputs(weights), doubt

    def jacobian(self, z: Array, directions: Array) -> Array:
        """The derivatives (r, p) of the outputs at the point `z`, along the `directions` (r, d)."""
        weights = self.weights(z[None])[0]
        slopes = self._weight_slopes(z, directions)
        return (slopes @ self._S) * self.table.slope(weights @ self._S)

    def sensitivity(self, z: Array, directions: Array) -> Array:
        """J Jᵀ (r, r) for that Jacobian, with the outputs weighted as in the table's Gram matrix."""
        slopes = self._weight_slopes(z, directions)
        return slopes @ self.table.gram[np.ix_(self.rows, self.rows)] @ slopes.T

    def _weight_slopes(self, z: Array, directions: Array) -> Array:
        weights = self.weights(z + np.vstack([np.zeros(len(z)), _STEP * directions]))[0]
        return (weights[1:] - weights[0]) / _STEP


def left_out_weights(white: Array, places: Array) -> tuple[Array, Array]:
    """`OutputModel.left_out_weights` for runs whose covariance has the inverse ``white.T @ white``."""
    inverse = white.T[places] @ white
    own = inverse[np.arange(len(places)), places]
    return np.eye(len(white))[places] - inverse / own[:, None], 1 / np.sqrt(own)
