"""What the user calls the variables, objectives and constraints."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._typing import Array
from . import checks

_PREFIXES = {"variables": "x", "objectives": "f", "constraints": "g"}


@dataclass(frozen=True, kw_only=True)
class Names:
    """Names for summaries, tables and plots. Those left out become x0, x1, ..., f0, ... and g0, ....

    Parameters
    ----------
    variables, objectives, constraints : list of str, optional
    units : dict, optional
        The unit of each name that has one.
    choices : dict, optional
        For the name of a categorical variable, the names of its choices from the lowest number up.
    outputs : list of str, optional
        In a run with ``objectives``. Plots take "flow: 2001-05-30" for a day of the series "flow".

    Examples
    --------
    >>> Names(objectives=["cost", "mass"], units={"mass": "kg"}).label("mass")
    'mass [kg]'
    """

    variables: Sequence[str] = ()
    objectives: Sequence[str] = ()
    constraints: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    outputs: Sequence[str] = ()

    def __post_init__(self) -> None:
        for group in (*_PREFIXES, "outputs"):
            object.__setattr__(self, group, checks.names(f"names.{group}", getattr(self, group)))
        checks.names("names", self.columns)
        object.__setattr__(self, "units", {str(name): str(unit) for name, unit in self.units.items()})
        choices = {name: checks.names(f"names.choices[{name!r}]", c) for name, c in self.choices.items()}
        object.__setattr__(self, "choices", choices)

    @property
    def columns(self) -> list[str]:
        """All names: variables, objectives, constraints."""
        return [*self.variables, *self.objectives, *self.constraints]

    def label(self, name: str) -> str:
        """The name with its unit."""
        return f"{name} [{self.units[name]}]" if self.units.get(name) else name

    def cells(self, x: Array, low: Array, discrete: Array) -> list[Any]:
        """A point as people write it: integers without a fraction, and choices by name."""
        cells: list[Any] = [round(v) if whole else v for v, whole in zip(x.tolist(), discrete)]
        for j, name in enumerate(self.variables):
            if name in self.choices:
                cells[j] = self.choices[name][round(x[j] - low[j])]
        return cells

    def completed(self, **counts: int) -> Names:
        """A copy with `counts` names in each group given, numbered where the user gave none."""
        groups: dict[str, Any] = {}
        taken = set(self.columns)
        for group, count in counts.items():
            given = getattr(self, group)
            if given and len(given) != count:
                raise ValueError(f"names.{group} must hold {count} names, got {len(given)}")
            prefix = _PREFIXES[group]
            while any(f"{prefix}{i}" in taken for i in range(count)):
                prefix += "_"
            groups[group] = given or [f"{prefix}{i}" for i in range(count)]
        return replace(self, **groups)

    def describe(self) -> dict[str, Any]:
        """The arguments that make these names."""
        return {group: value for group, value in vars(self).items() if value or group != "outputs"}


def fold(name: str) -> str:
    """What a name has in common with its spellings in other letter case and spacing."""
    plain = unicodedata.normalize("NFKC", name).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(plain.casefold().replace("_", " ").replace("'", "").split())
