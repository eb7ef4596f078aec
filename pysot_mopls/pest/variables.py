"""From the variables of a search to the values of all of a case's parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from ..simulators.digests import digest
from .control import Case


class ParameterValues:
    """The parameters of a `case` as a function of those that are the `variables`.

    A tied parameter keeps its ratio to its parent. Any other keeps its initial value.

    Attributes
    ----------
    names
        Of all parameters, in lower case.
    of_variables
        The place of each variable among them.
    """

    def __init__(self, case: Case, variables: Sequence[str]) -> None:
        parameters = list(case.parameters.values())
        self.names = list(case.parameters)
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

    def by_name(self, x: Array) -> dict[str, float]:
        """The same by their names."""
        return dict(zip(self.names, self(x).tolist()))

    def for_model(self, x: Array) -> dict[str, float]:
        """The same as the model gets them, with scale and offset."""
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
