"""A user's score of outputs that have dates.

The score gets the outputs as a plain array. Where it hands that very array to a metric, beside a dated pandas
Series, the two are still lined up by their dates.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from .._typing import Array
from ..files.keys import Keys
from ..problem import output_labels
from ..problem.values import Score
from .key_texts import typed_keys
from .lining_up import Lining, Mismatch, TimeBasis, whole_lining
from .pandas_entries import as_floats
from .pandas_keys import keys_of

#: So many linings are kept. A score that makes other observations in each call must not fill the memory.
_MOST_LININGS = 256

_scoring: ContextVar[tuple[DatedScore, Any] | None] = ContextVar("scoring", default=None)


def knowing_dates(score: Score, labels: Sequence[str]) -> Score:
    """`score` for outputs with these `labels`. It stays as it is unless those are the dates of one series."""
    series = list(output_labels.by_group(labels).values())
    if len(series) != 1 or hasattr(score, "of_rows") or hasattr(score, "for_search"):
        return score
    keys = typed_keys(list(series[0]))
    return DatedScore(score, keys) if keys.resolution.is_dated and len(keys) == len(labels) else score


def lining_of_outputs(simulated: Any, observed: Any, timing: TimeBasis) -> Lining | None:
    """How the Series `observed` meets `simulated`, if that is the outputs which are being scored."""
    match _scoring.get():
        case score, outputs if outputs is simulated and observed.ndim == 1:
            return score.lining(observed, timing)
    return None


class DatedScore:
    """A `score` whose outputs have these `keys`."""

    def __init__(self, score: Score, keys: Keys) -> None:
        self._score = score
        self._keys = keys
        self._linings: dict[Any, Lining | None] = {}

    def __call__(self, x: Array, outputs: Array) -> Any:
        token = _scoring.set((self, outputs))
        try:
            return self._score(x, outputs)
        finally:
            _scoring.reset(token)

    def lining(self, observed: Any, timing: TimeBasis) -> Lining | None:
        """Of a Series with the outputs; None if the two go together place by place."""
        index = observed.index
        if not hasattr(index, "strftime"):
            return None
        measured = ~np.isnan(as_floats(observed))
        identity = (index.asi8.tobytes(), index.dtype, measured.tobytes(), timing)
        if len(self._linings) >= _MOST_LININGS:
            self._linings = {}
        linings = self._linings  # another thread may start afresh meanwhile
        if identity not in linings:
            linings[identity] = self._made(index, measured, timing)
        return linings[identity]

    def _made(self, index: Any, measured: Array, timing: TimeBasis) -> Lining | None:
        try:
            observed, completed = keys_of(index, timing)
            return whole_lining(observed, self._keys, completed, measured)
        except Mismatch as error:
            if timing.stands_for or len(index) != len(self._keys):
                raise
            warnings.warn(f"{error}; so the two are compared place by place", stacklevel=1)
            return None
