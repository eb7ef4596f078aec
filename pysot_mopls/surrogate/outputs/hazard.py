"""Where runs fail, for a search that has fewer runs than variables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._typing import Array
from ..frame import Frame
from ..local_models import nearest
from .linear import LocalLinear, fit_expansion
from .table import OutputTable

_SAFE = -0.5  # the highest prediction at which a point counts as safe; 0 would be even odds
_NOISE = 0.5  # a jump between two values is far from linear, and some runs fail by chance


class Hazard:
    """A local linear model of one output, which is +1 at the points that have `failed`, and -1 at the `fine`.

    It knows the `most` points nearest the `center`, which is one of the fine ones. A search takes it for a
    constraint, and so slides along the edge of a region that fails.
    """

    def __init__(self, frame: Frame, center: Array, fine: Array, failed: Array, most: int) -> None:
        Z = frame.white(np.vstack([fine, failed]))
        near = nearest(Z, frame.white(center[None]), most)
        Z = Z[near]
        self._signs = np.where(near < len(fine), -1.0, 1.0)
        expansion = fit_expansion(Z - Z[0], np.outer(self._signs, self._signs), frame.groups)
        expansion = replace(expansion, noise=_NOISE)
        self._model = LocalLinear(OutputTable(self._signs[:, None]), np.arange(len(Z)), Z, expansion)

    def excess(self, Z: Array) -> Array:
        """At most 0 at the safe ones among the white points `Z`."""
        return self._model.weights(Z)[0] @ self._signs - _SAFE

    def slopes(self, W: Array) -> Array:
        """The derivatives of `excess` at the center, along the white directions `W`."""
        return self._model.slope_weights(W) @ self._signs

    def steepest(self) -> Array:
        """A row with the white direction in which it grows fastest; none if nothing nearby has failed."""
        return self._model.steepest(np.outer(self._signs, self._signs), 1)
