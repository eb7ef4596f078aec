"""Which observation comes before which, so that their errors can correlate."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..files import frames, keys
from ..problem import output_labels
from . import periods
from .observations import Observations


@dataclass(frozen=True)
class Chain:
    """For each of some observations, the place of the one `before` it, and the `steps` between the two.

    The first of a series is infinitely many steps from any other. `order` lists the places series by series,
    each in the order of time.
    """

    before: Array
    steps: Array
    order: Array

    def novelty(self, correlation: float) -> Array:
        """The deviation of each error, given the one before it, as a share of its whole deviation."""
        return np.sqrt(1 - correlation ** (2 * self.steps))

    def whitened(self, errors: Array, correlation: float) -> Array:
        """What is new in each of the `errors` (runs, observations), scaled to their own deviation."""
        return (errors - correlation**self.steps * errors[:, self.before]) / self.novelty(correlation)

    def memory(self, errors: Array, correlation: float) -> float:
        """How many of these `errors` (runs, observations) tell as much of their mean as an independent one.

        Real errors last longer than their `correlation` in one step suggests. The sums of long stretches show
        that, since their variance is the memory times that of a sum of independent errors.
        """
        decayed = correlation**self.steps
        by_correlation = 1 / np.mean((1 - decayed) / (1 + decayed))
        length = math.isqrt(len(self.order))
        stretches = errors[:, self.order[: length**2]].reshape(-1, length)
        by_stretches = np.mean(stretches.sum(axis=1) ** 2) / (length * np.mean(errors**2))
        return float(max(by_correlation, by_stretches))


def chain_of(observations: Observations, entries: Array) -> Chain:
    """The chain of those `entries`. A series' step is the usual distance between its observations."""
    before = np.arange(len(entries))
    steps = np.full(len(entries), np.inf)
    in_order = []
    for places, times in _series(observations, entries):
        order = np.argsort(times, kind="stable")
        gaps = np.diff(times[order])
        usual = np.median(gaps[gaps > 0]) if gaps.any() else 1.0
        before[places[order[1:]]] = places[order[:-1]]
        steps[places[order[1:]]] = np.where(gaps > 0, gaps / usual, 1.0)
        in_order.append(places[order])
    return Chain(before, steps, np.concatenate(in_order))


def _series(observations: Observations, entries: Array) -> list[tuple[Array, Array]]:
    """Each series' places among the `entries`, and their times. Entries without times are evenly spaced."""
    if observations.labels is None:
        return [(np.arange(len(entries)), entries.astype(float))]
    names = [name for name in observations.timings if output_labels.SEPARATOR in name]
    series = frames.series_of([observations.labels[entry] for entry in entries], names=names)
    return [
        (places, entries[places].astype(float) if keys.are_names(index) else periods.positions(index))
        for _, places, index, _ in (series[name] for name in sorted(series))
    ]
