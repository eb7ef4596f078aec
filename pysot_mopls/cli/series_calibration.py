"""A study whose program gives outputs: their layout, and the score that the study file describes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from ..problem import checks
from ..simulators.outputs.lines import Found, Style
from ..simulators.pest.control import Case
from . import pest, series
from .limits import Limit

_PLAIN = "value"  # the series of the outputs that are objectives or constraints as they are
Measure = Callable[[Array, Array], float]


@dataclass(frozen=True)
class _Output:
    place: int

    def __call__(self, x: Array, y: Array) -> float:
        return y[self.place]


@dataclass
class Score:
    """A run's ``objectives``: the `measures` by name. Those of constraints are held against `limits`."""

    objectives: Sequence[str]
    limits: Sequence[Limit]
    measures: dict[str, Measure] = field(default_factory=dict)
    reported: dict[str, Measure] = field(default_factory=dict)

    def for_search(self, x: Array, y: Array) -> list[float]:
        """The values alone."""
        values = {name: measure(x, y) for name, measure in self.measures.items()}
        return [values[name] for name in self.objectives] + [
            limit.excess(values[limit.output]) for limit in self.limits
        ]

    def __call__(self, x: Array, y: Array) -> dict[str, float]:
        with np.errstate(all="ignore"):
            values = dict(
                zip([*self.objectives, *(limit.name for limit in self.limits)], self.for_search(x, y))
            )
            return values | {name: measure(x, y) for name, measure in self.reported.items()}


class Calibration:
    """`entries` are the objectives and constraints. A journal's `stored` labels keep their places.

    Attributes
    ----------
    plain : list of str
        The entries without a metric, which the program reports itself.
    labels, observed
        Of each output.
    """

    def __init__(
        self,
        entries: dict[str, tuple[str, dict[str, Any]]],
        score: Score,
        gauges: dict[str, series.Gauge],
        case: Case | None,
        variables: Sequence[str],
        stored: Sequence[str],
    ) -> None:
        self.score, self.gauges = score, gauges
        self.plain = [name for name, (_, entry) in entries.items() if not entry.keys() & {"metric", "groups"}]
        observed = {f"{_PLAIN}: {name}": np.nan for name in self.plain}
        for gauge in gauges.values():
            observed |= dict(zip(gauge.labels, gauge.observed.tolist()))
        observed |= {pest.label(o): o.value for o in case.observations} if case else {}
        if len(observed) > checks.MAX_OUTPUTS:
            raise ValueError(f"there may be {checks.MAX_OUTPUTS:,} observations, got {len(observed):,}")
        self.labels = list(stored or observed)
        self.observed = np.array([observed.get(label, np.nan) for label in self.labels])
        self._own, places = list(observed), {label: i for i, label in enumerate(self.labels)}
        for name, (where, entry) in entries.items():
            if "metric" in entry:
                score.measures[name], *validated = series.metric(where, entry, gauges, places)
                score.reported |= {f"{name} (validation)": measure for measure in validated}
            elif "groups" in entry:
                score.measures[name] = pest.WeightedSquares(where, entry["groups"], case, variables, places)
            elif case or f"{_PLAIN}: {name}" not in places:
                raise ValueError(
                    f"{where} needs 'groups'" if case else f"{where} is not among the journal's outputs"
                )
            else:
                score.measures[name] = _Output(places[f"{_PLAIN}: {name}"])

    def outputs(self, first: list[Found], folder: Path, style: Style) -> list[Found]:
        """The `first` outputs, which are plain ones or PEST's observations, and the series in `folder`."""
        simulated = [found for gauge in self.gauges.values() for found in gauge.simulated(folder, style)]
        by_label = dict(zip(self._own, first + simulated, strict=True))
        return [by_label.get(label, Found(np.nan, None)) for label in self.labels]
