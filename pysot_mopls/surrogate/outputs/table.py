"""The outputs of some runs, in the form in which they are modelled."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._typing import Array

_LARGEST = 1e30  # that single precision holds with room for sums
_ROUNDING = 1e-13  # of an output, which its mean may be off by


class OutputTable:
    """``S`` (n, p) has a row for each run: centered, and in single precision.

    An output that is never negative is modelled by its root, which keeps predictions from going negative
    and gives low values their due. A gap counts as the mean of the other runs.

    Attributes
    ----------
    spread : ndarray, shape (p,)
        The standard deviation of each column; zero if it is constant.
    """

    def __init__(self, rows: Sequence[Array] | Array) -> None:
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
        self.spread = np.sqrt(np.einsum("ij,ij->j", raw, raw) / len(raw))
        self.spread[self.spread <= _ROUNDING * np.abs(self._mean)] = 0
        self._shares = np.ones(len(self.spread))

    def weigh(self, shares: Array) -> None:
        """Set each output's share of the effect on the score, before `gram` is used."""
        self._shares = shares

    @cached_property
    def gram(self) -> Array:
        """The `products` by which a model's settings are fitted.

        An output counts by its share in the score, but at most twice as much as one with the usual share.
        """
        usual = self._shares[self._shares > 0].mean()
        return self.products(self._shares / (self._shares + usual))

    def products(self, weights: Array) -> Array:
        """The (n, n) products of the rows, with each output in units of its spread and times its weight."""
        counted = np.flatnonzero(weights * self.spread)
        factors = np.sqrt(weights[counted]) / self.spread[counted]
        standard = self.S[:, counted] * factors
        return standard @ standard.T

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
