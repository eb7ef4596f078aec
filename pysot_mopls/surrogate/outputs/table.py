"""The outputs of some runs, in the form in which they are modelled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._typing import Array

_QUIET = 0.1  # share of the outputs' mean variance that is added to each one's before they are compared
_LARGEST = 1e30  # that single precision holds with room for sums
_TINY = 1e-60  # keeps the variance of constant outputs from being zero


class OutputTable:
    """``S`` (n, p) has a row for each run: centered, and in single precision.

    An output that is never negative is modelled by its root, which keeps predictions from going negative
    and gives low values their due. A gap counts as the mean of the other runs.

    Attributes
    ----------
    gram : ndarray, shape (n, n)
        The products of the rows, once the outputs have been brought to a like size.
    """

    def __init__(self, rows: Sequence[Array]) -> None:
        raw = np.array(rows)
        gaps = ~np.isfinite(raw)
        self._gaps = gaps if gaps.any() else gaps[:, :0]
        raw[gaps] = 0
        rooted = raw.min(axis=0) >= 0
        self._rooted = slice(None) if rooted.all() else np.flatnonzero(rooted)
        np.sqrt(raw, out=raw, where=rooted)
        self._mean = raw.sum(axis=0) / np.maximum(len(raw) - gaps.sum(axis=0), 1)
        raw -= self._mean
        raw[gaps] = 0
        self.S = np.clip(raw, -_LARGEST, _LARGEST, out=raw).astype(np.float32)
        variance = np.einsum("ij,ij->j", raw, raw) / len(raw)
        standard = self.S / np.sqrt(variance + _QUIET * variance.mean() + _TINY).astype(np.float32)
        self.gram = (standard @ standard.T).astype(float)

    def restored(self, S: Array, like: int) -> Array:
        """Modelled rows `S` as outputs, with the gaps of row `like`."""
        outputs = S.astype(float)
        outputs += self._mean
        roots = outputs[:, self._rooted]  # a view, if all are
        outputs[:, self._rooted] = np.square(roots, out=roots)
        outputs[:, np.flatnonzero(self._gaps[like])] = np.nan
        return outputs

    def slope(self, S: Array) -> Array:
        """The derivatives of `restored` by each entry of `S`."""
        slope = np.ones(S.shape)
        slope[:, self._rooted] = 2 * (S + self._mean)[:, self._rooted]
        return slope
