"""Rearranging the entries of observations: one for each output, then those that are no single output."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._typing import Array
from ..problem import output_labels
from .lining_up import Lining


class Arrangement:
    """Which of the given entries goes where, once they have their `lining` with the outputs.

    An output gets the first observation that is its own. A second one of it is a further entry, as is each
    mean, sum and interpolation that is `wanted`.

    Attributes
    ----------
    weights
        A row for each further entry, and a column for each output.
    labels, series
        Of each new entry. A further one has its own key, in the series of its outputs.
    has_source
        Mask of the new entries that are one of the given ones.
    """

    def __init__(
        self, given: Sequence[str], outputs: Sequence[str], lining: Lining, measured: Array, wanted: Array
    ) -> None:
        places = lining.places
        own = np.flatnonzero(places >= 0)
        measured_first = own[np.argsort(~measured[own], kind="stable")]
        own = measured_first[np.unique(places[measured_first], return_index=True)[1]]
        further = np.setdiff1d(np.flatnonzero(lining.matched & wanted), own)

        self._sources = np.append(np.full(len(outputs), -1), further)
        self._sources[places[own]] = own
        self.has_source = self._sources >= 0
        self.weights = lining.weights[further]

        of_outputs = np.array([output_labels.split(label).group for label in outputs])
        of_further = of_outputs[self.weights.indices[self.weights.indptr[:-1]]]
        self.series = np.append(of_outputs, of_further)
        keys = [output_labels.split(given[entry]).key for entry in further]
        self.labels = (*outputs, *map(output_labels.join, of_further.tolist(), keys))

    def arranged(self, entries: Array, default: Any) -> Array:
        """The given `entries` in their new places, and the `default` for the outputs that have none."""
        return np.where(self.has_source, entries[self._sources], default)

    def shared(self, entries: Array, default: Any, telling: Array) -> Array:
        """As `arranged`; but an output without an entry is like the `telling` ones of its series.

        That holds only where those all agree.
        """
        arranged = self.arranged(entries, default)
        for name in np.intersect1d(self.series[telling], self.series[~self.has_source]):
            within = self.series == name
            told = arranged[within & telling]
            if (told == told[0]).all():
                arranged[within & ~self.has_source] = told[0]
        return arranged
