"""Lining up labelled observations with labelled outputs, series by series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._typing import Array
from ..files.keys import Keys, Resolution
from ..files.text import fold
from ..problem import output_labels
from .key_texts import typed_keys
from .lining_up import Lining, Mismatch, TimeBasis, UnrelatedKeys, lacking, line_up


class ObservedSeries(NamedTuple):
    """The `entries` of one observed series, their `keys`, which are no gaps, and what they stand for."""

    name: str
    entries: Array
    keys: Keys
    measured: Array
    timing: TimeBasis


class Match(NamedTuple):
    """An observed series, the `places` and `keys` of the outputs that simulate it, and their `lining`."""

    observed: ObservedSeries
    places: Array
    keys: Keys
    lining: Lining

    def lacking(self, rows: Array) -> str:
        """What to say of the observations in `rows`, which the outputs do not cover."""
        return lacking(self.observed.name or "the series", self.observed.keys, self.keys, self.lining, rows)


def series_of(
    labels: Sequence[str],
    measured: Array,
    timings: Mapping[str, TimeBasis],
    zones: Mapping[str, tzinfo | None],
) -> list[ObservedSeries]:
    """The series that the observations' `labels` name. A label may repeat, as for two samples of a day."""
    entries: dict[str, list[int]] = {}
    texts: dict[str, list[str]] = {}
    for entry, label in enumerate(labels):
        name, key = output_labels.split(label)
        entries.setdefault(name, []).append(entry)
        texts.setdefault(name, []).append(key)
    return [
        ObservedSeries(
            name,
            np.array(entries[name]),
            typed_keys(texts[name], zones[name]),
            measured[entries[name]],
            timings[name],
        )
        for name in entries
    ]


def matches(observed: Sequence[ObservedSeries], labels: Sequence[str]) -> list[Match]:
    """Each observed series with the outputs of its name. Those without such outputs are left out.

    A single series of either side needs no name.
    """
    simulated = output_labels.by_group(labels)
    folded = {fold(name): places for name, places in simulated.items()}
    found = []
    for series in observed:
        places = simulated.get(series.name) or folded.get(fold(series.name))
        if places is None and len(observed) == len(simulated) == 1:
            (places,) = simulated.values()
        if places is not None:
            found.append(_match(series, places))
    return found


def _match(series: ObservedSeries, places: Mapping[str, int]) -> Match:
    keys = typed_keys(list(places), series.keys.zone)
    if (keys.resolution is Resolution.NAME) != (series.keys.resolution is Resolution.NAME):
        # Some names look like numbers: wells "1" and "2" among "1", "2" and "2b".
        keys = Keys(np.array(list(places), dtype=object), Resolution.NAME)
        names = np.array(list(map(series.keys.spelled, range(len(series.keys)))), dtype=object)
        series = series._replace(keys=Keys(names, Resolution.NAME))
    lining = line_up(series.name or "the series", series.keys, keys, series.timing, series.measured)
    return Match(series, np.array(list(places.values())), keys, lining)


def joint_lining(found: Sequence[Match], n_entries: int, n_outputs: int) -> Lining:
    """The lining of all entries with all outputs."""
    inside = np.zeros(n_entries, dtype=bool)
    weights: Any = sparse.csr_array((n_entries, n_outputs))
    if found:
        parts = [match.lining.weights.tocoo() for match in found]
        rows = np.concatenate([match.observed.entries[part.row] for match, part in zip(found, parts)])
        columns = np.concatenate([match.places[part.col] for match, part in zip(found, parts)])
        data = np.concatenate([part.data for part in parts])
        weights = sparse.csr_array((data, (rows, columns)), shape=weights.shape)
    for match in found:
        inside[match.observed.entries] = match.lining.inside
    return Lining(weights, inside)


def related_matches(observed: Sequence[ObservedSeries], labels: Sequence[str]) -> list[Match]:
    """As `matches`; but raises `UnrelatedKeys` if the two sets of labels have nothing in common."""
    found = matches(observed, labels)
    if any(match.lining.matched.any() for match in found):
        return found
    for match in found:
        if match.keys.resolution.is_dated and match.observed.keys.resolution.is_dated:
            raise Mismatch(f"the simulation {match.lacking(np.arange(len(match.observed.keys)))}")
    example = output_labels.join(observed[0].name, observed[0].keys.spelled(0))
    are_dated = typed_keys([output_labels.split(labels[0]).key]).resolution.is_dated
    may_be_periods = are_dated and found and observed[0].keys.resolution is Resolution.NAME
    cure = "; weeks or quarters need stands_for" if may_be_periods else ""
    raise UnrelatedKeys(
        f"the observations have labels like {example!r}, and the outputs like {labels[0]!r}{cure}"
    )
