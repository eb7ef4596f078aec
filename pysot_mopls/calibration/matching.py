"""Finding each observed series among the simulated ones by its name, and lining all of them up together."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ..files import keys
from ..files.frames import AT, Subseries, names_times
from ..files.keys import CALENDARS, listed
from ..problem import output_labels
from .lining_up import (
    BY_PLACE,
    CURE,
    KEY_FORMS,
    Lining,
    Mismatch,
    TimeBasis,
    UnrelatedKeys,
    Way,
    line_up,
    partners_of,
    place_by_place,
    sparse_matrix,
)


class Match(NamedTuple):
    """An `observed` series, the `simulated` one of its name, and their `lining`."""

    observed: Subseries
    simulated: Subseries
    lining: Lining

    def lacking(self, rows: Array) -> str:
        """What to say when the simulation does not cover the observations in some `rows`."""
        simulated, lining = self.simulated.index, self.lining
        over_periods = lining.way in (Way.MEAN, Way.SUM)
        text = (
            f"lacks {len(rows):,} observed {'periods' if over_periods else 'keys'} of "
            f"{self.observed.name or 'the series'}: {listed(self.observed.index[rows])}; "
            f"it has {listed(simulated)}"
        )
        if simulated.name in CALENDARS:
            return f"{text}, in the calendar {simulated.name}"
        if not over_periods:
            return (
                f"{text}; if the steps differ, {CURE}"
                if lining.way is Way.SAME_KEY and lining.inside[rows].any()
                else text
            )
        if not lining.matched.any():
            return f"{text}; its steps must cover each period, and be no longer than one"
        if not keys.are_dates(simulated) and not keys.are_periods(simulated):
            return f"{text}; stamp says whether these mark the starts or the ends of their steps"
        return text


def matches(
    observed: Sequence[Subseries],
    simulated: Sequence[Subseries],
    timings: Mapping[str, TimeBasis],
    measured: Array,
) -> list[Match]:
    """Each observed series with the simulated one of its name. Those without one are left out.

    A single series on either side needs no name. `measured` is the mask of the entries that are no gaps.
    Raises Mismatch if no observation has a counterpart.
    """
    simulated = _beside_their_times(observed, simulated)
    partners = _partners(observed, simulated)
    if _is_transposed(observed, simulated, partners):
        simulated = _transposed(simulated)
        partners = _partners(observed, simulated)
    variable, is_at_a_place, _ = observed[0].name.partition(AT)
    if len(observed) == len(simulated) == 1 and (not is_at_a_place or simulated[0].name in ("", variable)):
        partners = np.zeros(1, dtype=int)
    found = []
    linings: dict[Any, Lining] = {}  # the series of a grid have the same keys
    for own, partner in zip(observed, partners):
        if partner >= 0:
            other, timing, mask = simulated[partner], timings[own.name], measured[own.places]
            alike = id(own.index), id(other.index), timing, mask.tobytes()
            if alike not in linings:
                linings[alike] = _lining(own.name or "the series", own.index, other.index, timing, mask)
            found.append(Match(own, other, linings[alike]))
    if any(match.lining.matched.any() for match in found):
        return found
    for match in found:
        if not keys.are_names(match.simulated.index) or match.simulated.index.name in CALENDARS:
            raise Mismatch(f"the simulation {match.lacking(np.arange(len(match.observed.index)))}")
    mine, theirs = (output_labels.join(p[0].name, listed(p[0].index[:1])) for p in (observed, simulated))
    raise UnrelatedKeys(
        f"the observations have labels like {mine!r}, and the outputs like {theirs!r}{BY_PLACE}"
    )


def _partners(observed: Sequence[Subseries], simulated: Sequence[Subseries]) -> Array:
    names = [part.name for part in simulated]
    partners = partners_of([part.name for part in observed], names, _SERIES_FORMS)
    if partners.max() < 0 and observed[0].site:
        at_site = [AT.join(filter(None, [part.name, part.site])) for part in observed]
        return partners_of(at_site, names, _SERIES_FORMS)
    return partners


def _is_transposed(observed: Sequence[Subseries], simulated: Sequence[Subseries], partners: Array) -> bool:
    """Whether the series of one side are the keys of the other."""
    own, other = (keys.levels(parts[0].index) for parts in (observed, simulated))
    if own and other:
        return own[0] != other[0] and own == other[::-1]
    has_times_across = any(map(names_times, [*own[1:], *other[1:]]))
    if len(simulated) == 1 or partners.max() >= 0 and not has_times_across:
        return False
    places = [_place_alone(part.name) for part in observed]
    may_be = partners_of(places, keys.spelled(_as_names(simulated[0].index)), KEY_FORMS).max() >= 0
    if may_be and partners.max() >= 0:
        raise Mismatch(
            "one table has a column for each time, and either axis of the other fits; transpose it"
        )
    return bool(may_be)


def _as_names(index: pd.Index) -> pd.Index:
    """Dates as pandas spells those that name columns."""
    return keys.names(list(map(str, index))) if isinstance(index, pd.DatetimeIndex) else index


def _transposed(parts: Sequence[Subseries]) -> list[Subseries]:
    """A series for each key of the `parts`, which has their names as its keys."""
    cells: dict[str, dict[str, int]] = {}
    for part in parts:
        variable, _, place = part.name.rpartition(AT)
        for key, cell in zip(keys.spelled(_as_names(part.index)), part.places):
            cells.setdefault(variable + AT + key if variable else key, {})[place] = cell
    return [Subseries(name, np.array([*own.values()]), keys.parsed([*own])) for name, own in cells.items()]


def may_go_by_place(observed: Sequence[Subseries], simulated: Sequence[Subseries]) -> bool:
    """Whether series whose labels have nothing in common have no sites, times or numbers that disagree."""
    if any(AT in part.name or "=" in part.name for part in [*observed, *simulated]):
        return False
    indexes = [(own.index, other.index) for own, other in zip(observed, simulated)]
    return all(own.equals(other) for own, other in indexes if own.dtype.kind == other.dtype.kind != "O")


def _beside_their_times(observed: Sequence[Subseries], simulated: Sequence[Subseries]) -> Sequence[Subseries]:
    """Outputs that have their times as a further series, as in an earlier release, only count rows."""
    own = {part.name: len(part.index) for part in observed}
    for times in (part for part in simulated if names_times(part.name) and part.name not in own):
        if times.index.equals(pd.RangeIndex(len(times.index))) and keys.are_numbers(observed[0].index):
            if set(own.values()) != {len(times.index)}:
                raise Mismatch(
                    f"the outputs have {times.name!r} as a series; make it their index, in a new journal"
                )
            return [part._replace(index=part.index.rename(keys.ROWS)) for part in simulated]
    return simulated


def _lining(name: str, observed: pd.Index, simulated: pd.Index, timing: TimeBasis, measured: Array) -> Lining:
    """As `line_up`; but a table whose index only counts its rows has no keys, and goes row by row."""
    keyed = [index for index in (observed, simulated) if index.name != keys.ROWS]
    rows = range(len(observed))
    if len(keyed) != 1 or len(observed) != len(simulated) or timing.stands_for or keyed[0].isin(rows).all():
        return line_up(name, observed, simulated, timing, measured)
    warnings.warn(f"{name} has keys on one side only, so it is compared row by row", stacklevel=1)
    return place_by_place(len(observed))


def joint_lining(found: Sequence[Match], n_entries: int, n_outputs: int) -> Lining:
    """The lining of all entries with all outputs."""
    parts = [match.lining.weights.tocoo() for match in found]
    rows = np.concatenate([match.observed.places[part.row] for match, part in zip(found, parts)])
    columns = np.concatenate([match.simulated.places[part.col] for match, part in zip(found, parts)])
    weights = sparse_matrix(
        rows, columns, np.concatenate([part.data for part in parts]), (n_entries, n_outputs)
    )
    inside = np.zeros(n_entries, dtype=bool)
    for match in found:
        inside[match.observed.places] = match.lining.inside
    return Lining(weights, inside)


def _in_single_precision(name: str) -> str:
    """A netCDF file may hold the coordinate 0.1 as 0.10000000149."""
    return re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.7g}", name)


def _place_alone(name: str) -> str:
    """One side may name the variable too, as in "head at east"."""
    return _in_single_precision(name.rpartition(AT)[2])


_SERIES_FORMS = (*KEY_FORMS, _in_single_precision, _place_alone)
