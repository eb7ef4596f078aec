"""What the values of the user's function mean, and their signs in the search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from . import checks


class Goals:
    """What the values of `fun` mean: objectives with their directions and limits, then constraints."""

    def __init__(
        self,
        n_objectives: int | None = None,
        n_constraints: int = 0,
        maximize: bool | Sequence[bool] | None = None,
        ref_point: ArrayLike | None = None,
        noisy: bool | None = None,
        observed: ArrayLike | None = None,
    ) -> None:
        self.noisy = noisy
        #: The observation that each output stands for.
        self.observed = (
            None if observed is None else checks.array("observed", observed, "a number per output")
        )
        if self.observed is not None and (self.observed.ndim != 1 or len(self.observed) > checks.MAX_OUTPUTS):
            raise ValueError(f"observed must be a number for each of at most {checks.MAX_OUTPUTS:,} outputs")
        self.n_constraints = checks.integer("n_constraints", n_constraints, 0, checks.MAX_CONSTRAINTS)
        self.maximize = np.array(False if maximize is None else maximize)
        if self.maximize.dtype != bool or self.maximize.ndim > 1:
            raise TypeError(f"maximize must be True, False, or one of them per objective, got {maximize!r}")
        self.ref_point = None
        if ref_point is not None:
            self.ref_point = np.atleast_1d(checks.array("ref_point", ref_point, "a number per objective"))
            if self.ref_point.ndim != 1:
                raise ValueError(f"ref_point must be a number per objective, got {ref_point!r}")
        #: None until an argument or the first results tell. A run of given points has 0, and keeps outputs.
        self.n_objectives: int | None = None if n_objectives else n_objectives
        if n_objectives:
            self.expect("the problem", n_objectives)
        for name, value in (("maximize", self.maximize), ("ref_point", self.ref_point)):
            if value is not None and value.ndim:
                self.expect(name, len(value))

    def expect(self, source: str, n_objectives: int) -> None:
        """Note the number of objectives that `source` implies, which must agree with what is known."""
        if not 1 <= n_objectives <= checks.MAX_OBJECTIVES:
            raise ValueError(
                f"{source} must give 1 to {checks.MAX_OBJECTIVES} objectives, got {n_objectives}"
            )
        if self.n_objectives not in (None, n_objectives):
            raise ValueError(f"{source} gives {n_objectives} objectives, expected {self.n_objectives}")
        self.n_objectives = int(n_objectives)

    @property
    def go_by_place(self) -> bool:
        """Whether the order of the values matters: for their directions, limits or being constraints."""
        mixed = self.maximize.any() and not self.maximize.all()
        return bool(mixed or self.n_constraints or self.limits() is not None)

    def split(self, values: Array) -> tuple[Array, Array]:
        """Rows of values as objectives to minimize, and constraints."""
        F, G = np.split(values, [values.shape[-1] - self.n_constraints], axis=-1)
        return self.flip(F), G

    def flip(self, F: Array) -> Array:
        """Objectives in the user's signs as objectives to minimize, and the other way round."""
        return np.where(self.maximize, -F, F)

    def limits(self) -> Array | None:
        """`ref_point` for minimization, infinite where an objective has no limit."""
        if self.ref_point is None or not np.isfinite(self.ref_point).any():
            return None
        return np.where(np.isfinite(self.ref_point), self.flip(self.ref_point), np.inf)

    def describe(self) -> dict[str, Any]:
        """The arguments that make these goals, as plain lists."""
        further = {"noisy": self.noisy or None, "observed": _listed(self.observed)}
        return {
            "n_objectives": self.n_objectives,
            "n_constraints": self.n_constraints,
            "maximize": self.maximize.tolist(),
            "ref_point": _listed(self.ref_point),
        } | {name: value for name, value in further.items() if value is not None}


def _listed(values: Array | None) -> list[float | None] | None:
    return None if values is None else [value if math.isfinite(value) else None for value in values.tolist()]
