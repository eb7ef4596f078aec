"""A run's outputs as named series, for plots and tables."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._typing import Array
from ..calibration.lining_up import TimeBasis
from ..calibration.observations import Observations
from ..files import keys
from ..problem import output_labels
from ..problem.names import Names

_UNNAMED = "outputs"
_FEW_SERIES = 12  # more, with hardly two outputs each, are no series but a list of names
_NEARBY_STEPS = 11  # whose median is the usual step between keys
_GAP = 4  # usual steps, across which no line is drawn; a weekend makes three
_DATED = re.compile(r"(?P<stem>.*\D)(?P<year>(?:19|20|21)\d\d)-?(?P<month>\d\d)-?(?P<day>\d\d)")
_TIMED = re.compile(r"(?P<stem>.*(?:time|totim):)(?P<time>[-+\d.e]+)", re.I)  # as pyemu writes them
#: In `Panel.slots`, a break in the line.
BREAK = -1


class KeyKind(StrEnum):
    """What a series is plotted against."""

    DATES = "dates"
    NUMBERS = "numbers"
    NAMES = "names"


class Period(NamedTuple):
    """A stretch of a series from its `first` to its `last` key, which is not fitted."""

    name: str
    first: np.generic
    last: np.generic


@dataclass(frozen=True, eq=False)
class Panel:
    """One series: its `places` among the entries of the observations, and their `keys` in rising order.

    `texts` are the keys as the labels spell them. Observations that are means or sums of a series' outputs
    make a panel of their own, whose `summed_up` says which: "means" or "sums".
    """

    series: str
    places: Array
    keys: Array
    kind: KeyKind
    texts: Sequence[str]
    summed_up: str = ""

    @property
    def name(self) -> str:
        """What tables call it."""
        return self.label(Names())

    def label(self, names: Names) -> str:
        """Its name with its unit. That of a sum may be another."""
        if not self.summed_up:
            return names.label(self.series)
        return f"{names.label(self.series) if self.summed_up == 'means' else self.series}, {self.summed_up}"

    def slots(self) -> tuple[Array, Array]:
        """The keys and the places to draw a line through, with a `BREAK` wherever keys are missing."""
        if self.kind is KeyKind.NAMES or len(self.keys) < 3:
            return self.keys, self.places
        steps = np.diff(self.keys).astype(float)
        # SciPy 1.15's median_filter corrupts the memory on a series that is shorter than its window.
        mirrored = np.pad(steps, _NEARBY_STEPS // 2, mode="reflect")
        usual = np.median(sliding_window_view(mirrored, _NEARBY_STEPS), axis=1)
        after_gap = np.flatnonzero((steps > _GAP * usual) & (usual > 0)) + 1
        return np.insert(self.keys, after_gap, self.keys[after_gap - 1]), np.insert(
            self.places, after_gap, BREAK
        )

    def periods(self, data: Observations) -> list[Period]:
        """The warm-up, which is what comes before any observation, and the stretches of validation."""
        observed = np.flatnonzero(data.measured[self.places])
        if self.kind is KeyKind.NAMES or len(observed) < 2:
            return []
        found = []
        if observed[0] > _GAP * np.median(np.diff(observed)):
            found.append(Period("warm-up", self.keys[0], self.keys[observed[0]]))
        withheld = data.withheld[self.places[observed]]
        for stretch in np.split(observed, np.flatnonzero(np.diff(withheld)) + 1):
            if data.withheld[self.places[stretch[0]]] and len(stretch) > 1:
                found.append(Period("validation", self.keys[stretch[0]], self.keys[stretch[-1]]))
        return found


def panels(labels: Sequence[str], data: Observations) -> list[Panel]:
    """The entries of `data` by the series that the outputs' `labels` name, or else by its groups."""
    labels = data.labels or labels
    if len(labels) != len(data):
        return [_numbered(name, places) for name, places in _groups(data).items()]
    parts = [output_labels.split(label) for label in labels]
    members = defaultdict(list)
    for place, part in enumerate(parts):
        members[part.group].append(place)
    series = {name: np.array(places) for name, places in members.items()}
    if len(series) > max(_FEW_SERIES, len(labels) / 2):
        return [_keyed(_UNNAMED, np.arange(len(labels)), labels)]
    if list(series) == [""]:
        series = _groups(data)

    every_key = [part.key for part in parts]
    found = []
    for name, places in series.items():
        timing = data.timings.get(parts[places[0]].group, TimeBasis())
        is_summed = (places >= data.n_outputs) & timing.spans_periods
        found.append(_keyed(name or _UNNAMED, places[~is_summed], every_key))
        if is_summed.any():
            summed = _keyed(name or _UNNAMED, places[is_summed], every_key)
            found.append(replace(summed, summed_up=f"{timing.stands_for}s"))
    return found


def with_observations(found: list[Panel], data: Observations) -> list[Panel]:
    """The panels of the series that have an observation, or all if none has."""
    observed = {panel.series for panel in found if data.measured[panel.places].any()}
    return [panel for panel in found if panel.series in observed] or found


def _groups(data: Observations) -> dict[str, Array]:
    names = list(dict.fromkeys(data.group.tolist()))
    if len(names) == 1 or len(names) > max(_FEW_SERIES, len(data) / 2):
        return {_UNNAMED: np.arange(len(data))}
    return {name: np.flatnonzero(data.group == name) for name in names}


def _numbered(name: str, places: Array) -> Panel:
    """Groups may take turns among the outputs, so each counts its own."""
    return Panel(name, places, np.arange(len(places)), KeyKind.NUMBERS, [str(place) for place in places])


def _keyed(name: str, places: Array, every_key: Sequence[str]) -> Panel:
    texts = [every_key[place] for place in places]
    index = keys.parsed(_times_in(texts))
    values = keys.on_axis(index)
    if values is None:
        return Panel(name, places, np.array(texts), KeyKind.NAMES, texts)
    kind = KeyKind.DATES if keys.are_dated(index) else KeyKind.NUMBERS
    order = np.argsort(values, kind="stable")
    return Panel(name, places[order], values[order], kind, [texts[i] for i in order])


def _times_in(names: Sequence[str]) -> Sequence[str]:
    """The dates or times, if they are all that the `names` differ in; and otherwise the names.

    A PEST case has no other place for them.

    >>> _times_in(["gage_1_20151231", "gage_1_20160131"]), _times_in(["h_time:1.5", "h_time:30"])
    (['2015-12-31', '2016-01-31'], ['1.5', '30'])
    """
    for pattern, template in ((_DATED, r"\g<year>-\g<month>-\g<day>"), (_TIMED, r"\g<time>")):
        found = [match for name in names if (match := pattern.fullmatch(name))]
        if len(found) == len(names) > 1 and len({match["stem"] for match in found}) == 1:
            return [match.expand(template) for match in found]
    return names
