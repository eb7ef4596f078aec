"""Matching the labels of dictionaries and pandas tables to names."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .names import Names, fold

#: What the keys of the outputs count, such as "days": for all series, or for each by its name.
KeyUnit = str | dict[str, str | None] | None

_LISTED = 8  # names in a message


@dataclass
class Labels:
    """What the first labelled result has called its `values` or its `outputs`, and the `layout` of those.

    Where the user has given no names, later results are matched to these. `key_unit` is what the keys in
    the outputs' labels count. `row_numbers` tells that those are numbers which have differed between runs.
    """

    values: list[str] | None = None
    outputs: list[str] | None = None
    layout: str | None = None
    key_unit: KeyUnit = None
    row_numbers: bool | None = None


def unit_of_series(key_unit: KeyUnit, name: str) -> str | None:
    """What the keys of the series `name` count."""
    return key_unit.get(name) if isinstance(key_unit, dict) else key_unit


def places(labels: Sequence[str], names: Sequence[str], spelling: Names | None = None) -> list[int]:
    """Where each of `names` is among `labels`: as it is, or in another case, spacing or with a unit.

    >>> places(["Mass [kg]", "cost"], ["cost", "mass"], Names(units={"mass": "kg"}))
    [1, 0]
    """
    exact = {label: i for i, label in enumerate(labels)}
    if all(name in exact for name in names):
        return [exact[name] for name in names]
    by_form = defaultdict(set)
    for i, label in enumerate(labels):
        by_form[fold(label)].add(i)
    taken = {exact[name] for name in names if name in exact}
    found = {}
    for name in names:
        hits = by_form[fold(name)] | by_form[fold(spelling.label(name) if spelling else name)]
        if name in exact:
            found[name] = exact[name]
        elif len(hits) == 1 and not hits & taken:
            found[name] = hits.pop()
    if missing := [name for name in names if name not in found]:
        used = set(found.values())
        others = [label for i, label in enumerate(labels) if i not in used]
        raise ValueError(f"no {listed(missing)}" + (f", but {listed(others)}" if others else ""))
    return list(found.values())


def listed(names: Sequence[str]) -> str:
    """The first few `names`, for a message."""
    return ", ".join(map(repr, names[:_LISTED])) + (", ..." if len(names) > _LISTED else "")


def is_table(value: Any) -> bool:
    """Whether `value` is a pandas DataFrame."""
    return hasattr(value, "iloc") and hasattr(value, "columns")
