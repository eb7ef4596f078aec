"""What each output does to the score, which is known only by calling it.

The outputs are moved up and down in blocks, each by its spread over the runs. So the answer does not depend
on their units, and is zero for an output that nothing scores.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..search_data import Scoring
from .table import OutputTable

_BLOCKS = 512  # each costs two calls of the score in every round
_AT_ONCE = 2**19  # moved outputs in memory
_MOVE = 0.25  # of an output's spread: small enough to be local, and large enough to stand out from rounding


@dataclass(frozen=True)
class Influence:
    """For each of p outputs and each of the k + c values, per spread of that output.

    Attributes
    ----------
    effect : ndarray, shape (p, k + c)
        How much the value changes, up or down.
    curvature : ndarray, shape (p, k + c)
        Its second difference, where that is above zero.
    """

    effect: Array
    curvature: Array

    @classmethod
    def of(cls, table: OutputTable, score: Scoring, u: Array) -> Influence:
        """At the table's first run, which is the point `u`."""

        def values(S: Array) -> Array:
            return finite_or_nan(score(np.broadcast_to(u, (len(S), len(u))), table.restored(S, 0)))

        return cls.around(table.S[0].astype(float), table.spread, values)

    @classmethod
    def around(cls, first: Array, spread: Array, values: Callable[[Array], Array]) -> Influence:
        """At the outputs `first`. `values` scores rows like those.

        Where most blocks have no effect, the others are split, to find the few outputs that are scored.
        """
        suspects = np.flatnonzero(spread)
        while True:
            found = cls._in_blocks(first, spread, values, suspects)
            left = np.flatnonzero(found.effect.sum(axis=1))
            if len(suspects) <= _BLOCKS or not 0 < len(left) <= len(suspects) / 2:
                return found
            suspects = left

    @classmethod
    def _in_blocks(
        cls, first: Array, spread: Array, values: Callable[[Array], Array], varying: Array
    ) -> Influence:
        """With only the outputs `varying` moved."""
        n_blocks = min(_BLOCKS, len(varying))
        block = np.arange(len(varying)) * n_blocks // max(len(varying), 1)
        signs = np.random.default_rng(0).choice([-1, 1], len(varying))  # fixed, and with no pattern
        moves = _MOVE * spread[varying] * signs

        here = values(first[None].copy())
        up, down = np.zeros((2, n_blocks, here.shape[1]))
        step = max(1, _AT_ONCE // first.size)
        for start in range(0, n_blocks, step):
            chunk = slice(start, min(start + step, n_blocks))
            own = (chunk.start <= block) & (block < chunk.stop)
            moved = np.zeros((chunk.stop - start, first.size))
            moved[block[own] - start, varying[own]] = moves[own]
            up[chunk] = values(first + moved) - here
            down[chunk] = values(first - moved) - here

        sizes = np.bincount(block)[:, None]
        effect, curvature = np.zeros((2, first.size, here.shape[1]))
        effect[varying] = (_known(np.abs(up) + np.abs(down)) / sizes)[block]
        curvature[varying] = (np.maximum(_known(up + down), 0) / sizes)[block] / _MOVE**2
        return cls(effect, curvature)

    @property
    def through_outputs(self) -> Array:
        """Mask of the values that depend on the outputs, and not on the point alone."""
        return self.effect.sum(axis=0) > 0

    def shares(self) -> Array:
        """Each output's share in all values, of which each counts the same.

        The curvature tells it where there is one, since an output that fits well has no slope.
        """
        effect = np.where(self.curvature.any(axis=0), self.curvature, self.effect)
        totals = effect.sum(axis=0)
        if not totals.any():
            return np.ones(len(effect))
        return effect[:, totals > 0] @ (1 / totals[totals > 0])


def finite_or_nan(values: Array) -> Array:
    """A score may refuse predicted outputs in many ways. NaN stands for all, and causes no warning."""
    return np.where(np.isfinite(values), values, np.nan)


def _known(changes: Array) -> Array:
    """`changes` with the mean of the others where the score has refused a move."""
    refused = ~np.isfinite(changes)
    changes = np.where(refused, 0, changes)
    means = changes.sum(axis=0) / np.maximum((~refused).sum(axis=0), 1)
    return np.where(refused, means, changes)
