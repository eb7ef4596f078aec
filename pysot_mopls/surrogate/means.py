"""Estimating the means behind noisy values, with a Gaussian process for each column."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..numerics import pareto
from .gp import FOR_NOISE, MultiGP

_MOST = 600  # points that are modelled


class Means(NamedTuple):
    """Each point's estimated values and their standard errors (n, columns), and each column's noise."""

    values: Array
    errors: Array
    noise: Array
    learned: Any

    def of_rows(self, rows: Array) -> Means:
        """Those of some of the points."""
        return self._replace(values=self.values[rows], errors=self.errors[rows])


def estimate(Z: Array, values: Array, Y: Array, ordinary: Array, learned: Any = None) -> Means:
    """From the `ordinary` points; of very many, from those whose scaled objectives `Y` are best.

    The others keep their values. `learned` are the settings from an earlier call.
    """
    rows = np.flatnonzero(ordinary)
    rows = np.sort(rows[np.argsort(pareto.ranks(Y[rows]), kind="stable")[:_MOST]])
    if len(rows) < 3:
        return Means(values, np.full_like(values, np.nan), np.full(values.shape[1], np.nan), learned)
    low, span = (
        values[rows].min(axis=0),
        np.where(np.ptp(values[rows], axis=0) > 0, np.ptp(values[rows], axis=0), 1),
    )
    template, scaled = (
        MultiGP(Z.shape[1], warp=False, **FOR_NOISE),
        (values[rows] - low) / span,
    )  # a warp would give medians
    learned = template.learn(Z[rows], scaled, learned)
    model = template.blank(Z.shape[1], learned)
    model.add_points(Z[rows], scaled)
    distinct, same = np.unique(Z[ordinary], axis=0, return_inverse=True)
    (mean, std), same = model.predict_with_std(distinct), same.ravel()  # NumPy 2.0.0 gives a column
    varies = np.ptp(values[rows], axis=0) > 0
    means, errors = values.copy(), np.full_like(values, np.nan)
    means[ordinary], errors[ordinary] = low + varies * span * mean[same], varies * span * std[same]
    return Means(means, errors, varies * span * model.noise(), learned)
