"""The parameters of a control file, the ties between them, and their values at a point of the search."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..simulators.digests import digest
from .options import CaseOptions
from .sections import CaseEntry, Sections, split

_COLUMNS = [
    "parnme",
    "partrans",
    "parchglim",
    "parval1",
    "parlbnd",
    "parubnd",
    "pargp",
    "scale",
    "offset",
    "dercom",
]
_NEEDED = ["parnme", "partrans", "parval1", "parlbnd", "parubnd"]


class Parameter(NamedTuple):
    """`kind` is "none", "log", "fixed" or "tied". The model gets ``value * scale + offset``.

    `group` and the `parent` of a tied parameter are in lower case. `entry` is its line.
    """

    name: str
    kind: str
    value: float
    low: float
    high: float
    group: str
    scale: float
    offset: float
    parent: str
    entry: CaseEntry

    @property
    def is_adjustable(self) -> bool:
        """Whether it is neither fixed nor tied."""
        return self.kind in ("none", "log")


def distinct(entries: Iterable[CaseEntry], column: str) -> list[CaseEntry]:
    """The `entries`, whose names in `column` must differ in more than letter case."""
    seen: dict[str, CaseEntry] = {}
    for entry in entries:
        name = entry.fields[column]
        if not name or name.lower() in seen:
            raise entry.error(f"the name {name[:200]!r} is empty, or is there twice")
        seen[name.lower()] = entry
    return list(seen.values())


def read(sections: Sections, options: CaseOptions) -> dict[str, Parameter]:
    """The parameters by their names in lower case."""
    parents: dict[str, str] = {}
    entries = []
    for entry in sections.lines["parameter data"]:
        if len(words := entry.words()) == 2:
            parents[words[0].lower()] = words[1]
        else:
            entries.append(split(entry, _COLUMNS, len(_COLUMNS) - 1))
    entries += sections.external("parameter data", _NEEDED)
    parameters = {
        entry.fields["parnme"].lower(): _parameter(entry, parents) for entry in distinct(entries, "parnme")
    }
    if options.is_on("tie_by_group"):
        parameters = _tied_by_group(parameters)
    for child in (parameter for parameter in parameters.values() if parameter.kind == "tied"):
        parent = parameters.get(child.parent)
        if parent is None or parent.kind == "tied" or parent.value == 0:
            raise child.entry.error(
                f"{child.name!r} must be tied to a parameter that is not tied, and not zero"
            )
    return parameters


def _parameter(entry: CaseEntry, parents: dict[str, str]) -> Parameter:
    name = entry.fields["parnme"]
    kind = entry.fields["partrans"].lower()
    if kind not in ("none", "log", "fixed", "tied"):
        raise entry.error(f"the transformation {kind[:100]!r} is not supported")
    if entry.number("dercom", 1) > 1:
        raise entry.error("a command of its own for a parameter's derivatives, DERCOM, is not supported")
    parent = parents.get(name.lower(), entry.fields.get("partied", "")) if kind == "tied" else ""
    parameter = Parameter(
        name=name,
        kind=kind,
        value=entry.number("parval1"),
        low=entry.number("parlbnd", finite=False),
        high=entry.number("parubnd", finite=False),
        group=entry.fields.get("pargp", "").lower(),
        scale=entry.number("scale", 1),
        offset=entry.number("offset", 0),
        parent=parent.lower(),
        entry=entry,
    )
    if parameter.is_adjustable and (parameter.low > parameter.high or kind == "log" and parameter.low <= 0):
        raise entry.error(f"the bounds of {name!r} must be in order, and above zero for a logarithm")
    if parameter.is_adjustable and parameter.scale == 0:
        raise entry.error(f"the scale of {name!r} must not be zero")
    return parameter


def _tied_by_group(parameters: dict[str, Parameter]) -> dict[str, Parameter]:
    """Each group's adjustable parameters follow its first. Those that are parents already stay free."""
    parents = {parameter.parent for parameter in parameters.values()}
    first_of_group: dict[str, str] = {}
    tied = dict(parameters)
    for key, parameter in parameters.items():
        if parameter.is_adjustable and key not in parents:
            first = first_of_group.setdefault(parameter.group, key)
            if first != key:
                tied[key] = parameter._replace(kind="tied", parent=first)
    return tied


def bounds_with_ties(parameters: dict[str, Parameter]) -> dict[str, tuple[float, float]]:
    """The bounds of each adjustable parameter within which those tied to it keep their own bounds, too."""
    bounds = {key: (own.low, own.high) for key, own in parameters.items() if own.is_adjustable}
    for child in parameters.values():
        if child.parent in bounds and child.value != 0:
            ratio = parameters[child.parent].value / child.value
            least, most = sorted([child.low * ratio, child.high * ratio])
            low, high = bounds[child.parent]
            if least > high or most < low:
                raise child.entry.error(f"no value of {child.parent!r} keeps {child.name!r} in its bounds")
            bounds[child.parent] = max(low, least), min(high, most)
    return bounds


class ParameterValues:
    """A case's parameters, `by_name`, as a function of those that are the `variables`.

    A tied parameter keeps its ratio to its parent. Any other keeps its initial value.

    Attributes
    ----------
    names
        Of all parameters, in lower case.
    of_variables
        The place of each variable among them.
    """

    def __init__(self, by_name: Mapping[str, Parameter], variables: Sequence[str]) -> None:
        parameters = list(by_name.values())
        self.names = list(by_name)
        self.place = {name: i for i, name in enumerate(self.names)}
        self.of_variables = np.array([self.place[name.lower()] for name in variables], dtype=int)
        self.initial = np.array([parameter.value for parameter in parameters])
        self.scale = np.array([parameter.scale for parameter in parameters])
        self.offset = np.array([parameter.offset for parameter in parameters])
        self._children = np.flatnonzero([parameter.kind == "tied" for parameter in parameters])
        self._parents = np.array([self.place[parameters[i].parent] for i in self._children], dtype=int)

    def __call__(self, x: Array) -> Array:
        """Their values in the control file's units, at the point `x`."""
        values = self.initial.copy()
        values[self.of_variables] = x
        values[self._children] *= values[self._parents] / self.initial[self._parents]
        return values

    def for_model(self, x: Array) -> dict[str, float]:
        """Their values by name as the model gets them, with scale and offset."""
        return dict(zip(self.names, (self(x) * self.scale + self.offset).tolist()))

    def without_children(self) -> set[str]:
        """The variables that must stand in a template, as they cannot act through a tied parameter."""
        return {self.names[i] for i in np.setdiff1d(self.of_variables, self._parents)}

    def fingerprint(self) -> dict[str, str]:
        """What decides the model's values besides the point: a digest for each name.

        The initial value of a variable is only a first guess, and so does not count.
        """
        moving = set(self.of_variables.tolist())
        parent_of = dict(zip(self._children.tolist(), self._parents.tolist()))
        constants, ties, scales = [], [], []
        for i, name in enumerate(self.names):
            if parent_of.get(i) in moving:
                ratio = self.initial[i] / self.initial[parent_of[i]]
                # With all its digits, a ratio would change when both initial values are scaled alike.
                ties.append(f"{name} {self.names[parent_of[i]]} {ratio:.12g}")
            elif i not in moving:
                constants.append(f"{name} {self.initial[i]:.17g}")
            if self.scale[i] != 1 or self.offset[i] != 0:
                scales.append(f"{name} {self.scale[i]:.17g} {self.offset[i]:.17g}")
        parts = {
            "the value of a fixed PEST parameter": constants,
            "a tie between PEST parameters": ties,
            "the scale or offset of a PEST parameter": scales,
        }
        return {what: digest(sorted(lines)) for what, lines in parts.items()}
