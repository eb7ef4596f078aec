"""The final draws, as the journal keeps them."""

from __future__ import annotations

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array


@dataclass(frozen=True, eq=False)
class StoredDraws:
    """Draws `X` in the user's units, with their `outputs`.

    Attributes
    ----------
    errors
        The description of the `ErrorModel`.
    doubts
        What speaks against the draws, each with what would help.
    checked
        What the checks found, for draws without doubts.
    prior_runs
        The ids of the runs that were drawn from the prior.
    n_evals
        The evaluations that the draws rest on.
    """

    X: Array
    outputs: Array
    errors: dict[str, Any]
    sampler: str
    doubts: list[str]
    checked: str
    prior_runs: list[int]
    n_evals: int

    def describe(self) -> dict[str, Any]:
        """As JSON takes it."""
        return vars(self) | {"X": _packed(self.X), "outputs": _packed(self.outputs), "count": len(self.X)}

    @classmethod
    def described(cls, description: dict[str, Any]) -> StoredDraws:
        """The sample that gave this `description`."""
        fields = dict(description)
        count = fields.pop("count")
        for name in ("X", "outputs"):
            fields[name] = np.frombuffer(base64.b64decode(fields[name]), "<f8").reshape(count, -1).copy()
        return cls(**fields)


def _packed(array: Array) -> str:
    return base64.b64encode(array.astype("<f8").tobytes()).decode()
