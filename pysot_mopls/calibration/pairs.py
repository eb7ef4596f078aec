"""From a run's outputs to residuals. A study, a PEST case and a Python call all end here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Array

TRANSFORMS = ("sqrt", "log")


class Pairs:
    """Some `observed` values, and the way from a run's outputs to their counterparts and residuals.

    The methods take one run's outputs, or a row of them for each run.
    """

    def __init__(self, observed: Array, sigma: Array, transform: Array, side: Array, way: Any) -> None:
        """The `way` to the counterparts is their places among the outputs, or a sparse matrix."""
        self.observed = observed
        self._matrix = way if sparse.issparse(way) else None
        # The search scores hundreds of predicted series for each real one, and a slice copies nothing.
        is_stretch = self._matrix is None and len(way) and (np.diff(way) == 1).all()
        self._places = slice(way[0], way[-1] + 1) if is_stretch else way
        self._transformed = [np.flatnonzero(transform == name) for name in TRANSFORMS]
        self._on_scale = on_scale(observed, self._transformed)
        self._weights = 1 / np.nan_to_num(sigma, nan=1)
        self._side = side if side.any() else None

    def simulated(self, outputs: Array) -> Array:
        """The counterpart of each observation."""
        if self._matrix is not None:
            return product(self._matrix, outputs)
        return outputs[self._places] if outputs.ndim == 1 else outputs[..., self._places]

    def residuals(self, outputs: Array) -> Array:
        """Simulated less observed on the scale of the errors, over `sigma`. A limit that is kept has none."""
        residuals = on_scale(self.simulated(outputs), self._transformed) - self._on_scale
        residuals *= self._weights
        if self._side is not None:
            residuals[residuals * self._side < 0] = 0
        return residuals

    def misfit(self, outputs: Array) -> Array:
        """The sum of the squared `residuals`."""
        residuals = self.residuals(outputs)
        return np.vecdot(residuals, residuals)


def product(matrix: Any, outputs: Array) -> Array:
    return (matrix @ outputs.reshape(-1, outputs.shape[-1]).T).T.reshape(*outputs.shape[:-1], -1)


def transformed(values: Array, transform: str) -> Array:
    """A root keeps the sign of a negative value, as of a rounding error. The logarithm of one is NaN."""
    if transform == "sqrt":
        return np.copysign(np.sqrt(np.abs(values)), values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.log(values)


def on_scale(values: Array, places: Sequence[Array]) -> Array:
    """`values` with each of the `TRANSFORMS` applied at its `places`."""
    for transform, own in zip(TRANSFORMS, places):
        if len(own) == values.shape[-1]:
            return transformed(values, transform)
        if len(own):
            values = values.copy()
            values[..., own] = transformed(values[..., own], transform)
    return values
