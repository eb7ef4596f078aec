"""A run's outputs as named series, for plots."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._typing import Array

_MOST = 12  # series; more would be no series but a list of names


class Panel(NamedTuple):
    """Some outputs, at the `places` among them, and what to plot them against: dates, numbers or names."""

    name: str
    places: Array
    keys: Array


def panels(labels: Sequence[str], count: int) -> list[Panel]:
    """The `count` outputs, split by what their `labels` have before a colon."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for place, label in enumerate(labels):
        name, _, key = label.partition(": ") if ": " in label else ("outputs", "", label)
        groups[name][place] = key
    if not 0 < len(groups) <= _MOST:
        return [Panel("outputs", np.arange(count), np.arange(count))]
    return [Panel(name, np.array(list(keys)), _typed(list(keys.values()))) for name, keys in groups.items()]


def _typed(keys: list[str]) -> Array:
    for kind in (float, "datetime64[s]"):
        with suppress(ValueError, UserWarning):
            return np.array([key.partition("+")[0] if kind is not float else key for key in keys], dtype=kind)
    return np.array(keys)
