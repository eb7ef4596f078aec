"""The variables of a study file, and the formulas that they must meet."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np

from ..files import text
from ..problem import checks, formulas
from .toml_tables import Bound, checked

#: The keys that any kind of variable may have.
_COMMON = {"unit": str, "x0": (float, str), "std": float, "group": str}
KEYS = _COMMON | {
    "low": Bound,
    "high": Bound,
    "integer": bool,
    "log": bool,
    "choices": list,
    "levels": list[float],
    "step": float,
}


def bounds(where: str, entry: dict[str, Any]) -> tuple[float, float]:
    """A variable's low and high value."""
    for listed, others in (("choices", {"unit", "x0"}), ("levels", {*_COMMON, "integer"})):
        if listed in entry:
            for key in entry.keys() - {listed, *others}:
                raise ValueError(f"{where}.{key} cannot stand beside {where}.{listed}")
            if not entry[listed]:
                raise ValueError(f"{where}.{listed} must not be empty")
    if "choices" in entry:
        check_distinct(f"{where}.choices", entry["choices"])
        return 0, len(entry["choices"]) - 1
    if "levels" in entry:
        return min(entry["levels"]), max(entry["levels"])
    checked(where, entry, KEYS, ["low", "high"])
    low, high = entry["low"], entry["high"]
    if low > high:
        raise ValueError(f"{where}.low must not be above {where}.high, got {low} and {high}")
    if low == np.inf or high == -np.inf:
        raise ValueError(f"{where} must have a finite number from low to high, got {low} and {high}")
    if entry.get("log") and low <= 0:
        raise ValueError(f"{where}.low must be above zero with log = true, got {low}")
    if entry.get("integer") and np.ceil(float(low)) > high:
        raise ValueError(f"{where} must have an integer from low to high, got {low} and {high}")
    return low, high


def levels(where: str, entry: dict[str, Any]) -> list[float] | None:
    """Its levels, listed or by a step. Steps are counted in decimals, so that three of 0.1 are 0.3."""
    if "step" not in entry:
        return entry.get("levels")
    low, high, step = (Decimal(repr(entry[key])) for key in ("low", "high", "step"))
    if step <= 0 or (high - low) / step >= checks.MAX_LEVELS:
        raise ValueError(f"{where}.step must be above zero, and give at most {checks.MAX_LEVELS:,} values")
    return [float(low + i * step) for i in range(int((high - low) / step) + 1)]


def input_constraints(texts: list[str], entries: dict[str, dict[str, Any]]) -> list[Any]:
    """SciPy's constraints for the formulas `texts`."""
    if len(texts) > checks.MAX_CONSTRAINTS:
        raise ValueError(f"input_constraints may hold {checks.MAX_CONSTRAINTS} formulas, got {len(texts)}")
    whole = np.array([bool(entry.get("integer") or "choices" in entry) for entry in entries.values()])
    with text.within("input_constraints"):
        return [one for formula in texts for one in formulas.constraints(formula, list(entries), whole)]


def check_distinct(what: str, names: list[str]) -> None:
    """CSV files are matched without regard to letter case and spacing."""
    seen: dict[str, str] = {}
    for name in names:
        if text.fold(name) in seen:
            raise ValueError(
                f"{what} must differ in more than case or spacing: {seen[text.fold(name)]!r}, {name!r}"
            )
        seen[text.fold(name)] = name
