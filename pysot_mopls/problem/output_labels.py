"""The labels of outputs. "flow: 2001-05-30" names the group, or series, "flow" and the key "2001-05-30"."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

SEPARATOR = ": "


class SplitLabel(NamedTuple):
    """The group of a label, which is empty if it has none, and its key: a time, a number or a name."""

    group: str
    key: str


def join(group: str, key: str) -> str:
    """The label of `key` in `group`."""
    return f"{group}{SEPARATOR}{key}" if group else key


def split(label: str) -> SplitLabel:
    """The parts of a label.

    >>> split("flow: 2001-05-30T12:00"), split("peak")
    (SplitLabel(group='flow', key='2001-05-30T12:00'), SplitLabel(group='', key='peak'))
    """
    group, separator, key = label.partition(SEPARATOR)
    return SplitLabel(group, key) if separator else SplitLabel("", label)


def by_group(labels: Sequence[str]) -> dict[str, dict[str, int]]:
    """For each group, in order of appearance, the place of each of its keys among `labels`."""
    groups: dict[str, dict[str, int]] = {}
    for place, label in enumerate(labels):
        group, key = split(label)
        groups.setdefault(group, {})[key] = place
    return groups
