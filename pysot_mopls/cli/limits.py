"""The limits of a study's constraints."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..problem.limits import Limit


def limits_of(name: str, entry: dict[str, Any]) -> list[Limit]:
    """The one or two limits of a constraint."""
    if not entry.keys() & {"min", "max"}:
        raise ValueError(f"constraints.{name} needs the key 'min' or 'max'")
    if entry.get("min", -np.inf) >= entry.get("max", np.inf):
        raise ValueError(f"constraints.{name}.min must be below constraints.{name}.max")
    return [Limit(name, sign, float(entry[key])) for key, sign in (("min", -1), ("max", 1)) if key in entry]
