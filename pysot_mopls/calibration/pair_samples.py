"""The first and the last pairs of each series in words, so that a user sees a shift or a wrong unit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._typing import Array
from ..files import keys
from ..problem import output_labels
from . import periods
from .lining_up import Way
from .matching import Match
from .observations import Observations

_AT_EACH_END = 2  # two in a row show which way a series is shifted
_MOST_SERIES = 20  # about two screens


def first_and_last_pairs(
    data: Observations, labels: Sequence[str], outputs: Array, unit_of: Callable[[str], str | None]
) -> Iterator[str]:
    """Lines on `outputs` that have these `labels`. `unit_of` gives the unit of a series by its name."""
    series = _of_matches(data, labels, outputs) if data.labels else _of_groups(data, labels, outputs)
    for count, (name, pairs) in enumerate(series):
        if count == _MOST_SERIES:
            yield "... and further series"
            return
        unit = f" {unit_of(name)}" if unit_of(name) else ""
        yield f"The first and the last pairs of {name}:"
        for key, observed, simulated, source in pairs:
            yield f"  {key}: observed {observed:.6g}{unit}, simulated {simulated:.6g}{unit}{source}"


#: A series' name; and for some of its pairs, the key, the two values, and where the simulated one is from.
_Sample = tuple[str, list[tuple[str, float, float, str]]]


def _ends(rows: Array) -> Array:
    return rows if len(rows) <= 2 * _AT_EACH_END else np.append(rows[:_AT_EACH_END], rows[-_AT_EACH_END:])


def _of_groups(data: Observations, labels: Sequence[str], outputs: Array) -> Iterator[_Sample]:
    """Observations without labels have an entry for each output."""
    for group in data.groups:
        rows = _ends(np.flatnonzero(data.fitted & (data.group == group)))
        yield (
            group,
            [(output_labels.split(labels[row]).key, data.values[row], outputs[row], "") for row in rows],
        )


def _of_matches(data: Observations, labels: Sequence[str], outputs: Array) -> Iterator[_Sample]:
    for match in data.matches(labels):
        observed = data.values[match.observed.places]
        simulated = match.lining.simulated(outputs[match.simulated.places])
        rows = _ends(np.flatnonzero(~np.isnan(observed) & match.lining.matched))
        yield (
            match.observed.name,
            [(_key(match, i), observed[i], simulated[i], _source(match, i)) for i in rows],
        )


def _key(match: Match, row: int) -> str:
    index = match.observed.index
    key = keys.listed(index[[row]]) + (f" {index.name}" if keys.are_numbers(index) and index.name else "")
    return f"{key} ({periods.spelled(match.lining.periods, row, index)})" if match.lining.periods else key


def _source(match: Match, row: int) -> str:
    used = match.simulated.index[match.lining.weights[[row]].indices].sort_values()
    first, last = keys.listed(used[:1]), keys.listed(used[-1:])
    if len(used) == 1:
        return f" at {first}"
    if match.lining.way is Way.INSTANT:
        return f", between {first} and {last}"
    return f", the {match.lining.way.name.lower()} of {len(used):,} values from {first} to {last}"
