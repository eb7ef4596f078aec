"""Matching the labels of dictionaries and pandas tables to names."""

from collections.abc import Sequence
from typing import Any

from ..files.text import fold
from .names import Names


def places(labels: Sequence[str], names: Sequence[str], spelling: Names | None = None) -> list[int]:
    """Where each of `names` is among `labels`: as it is, or in another case, spacing or with a unit."""
    exact = {label: i for i, label in enumerate(labels)}
    if all(name in exact for name in names):
        return [exact[name] for name in names]
    found, folded = {}, list(map(fold, labels))
    for name in names:
        forms = {fold(name), fold(spelling.label(name) if spelling else name)}
        hits = (
            [exact[name]] if name in exact else [i for i, label in enumerate(folded[:2000]) if label in forms]
        )
        if len(hits) == 1 and (name in exact or labels[hits[0]] not in names):
            found[name] = hits[0]
    if missing := [name for name in names if name not in found]:
        others = [label for i, label in enumerate(labels[:2000]) if i not in found.values()]
        raise ValueError(f"no {_listed(missing)}" + (f", but {_listed(others)}" if others else ""))
    return list(found.values())


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:8])) + (", ..." if len(names) > 8 else "")


def is_table(value: Any) -> bool:
    """Whether `value` is a pandas DataFrame."""
    return hasattr(value, "iloc") and hasattr(value, "columns")
