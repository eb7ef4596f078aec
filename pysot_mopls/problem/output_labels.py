"""The labels of outputs. "flow: 2001-05-30" names the group, or series, "flow" and the key "2001-05-30"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

SEPARATOR = ": "
_DATE = re.compile(r"\d{4}-\d\d")


class SplitLabel(NamedTuple):
    """The group of a label, which is empty if it has none, and its key: a time, a number or a name."""

    group: str
    key: str


def join(group: str, key: str) -> str:
    """The label of `key` in `group`."""
    return f"{group}{SEPARATOR}{key}" if group else key


def split(label: str, groups: Sequence[str] = ()) -> SplitLabel:
    """The parts of a label. A group that holds the separator must be among `groups`, or have dates as keys.

    >>> split("flow: 2001-05-30T12:00"), split("peak")
    (SplitLabel(group='flow', key='2001-05-30T12:00'), SplitLabel(group='', key='peak'))
    """
    group, separator, key = label.partition(SEPARATOR)
    if SEPARATOR in key:
        known = [name for name in groups if label.startswith(name + SEPARATOR)]
        start, _, end = label.rpartition(SEPARATOR)
        group = max(known, key=len, default=start if _DATE.match(end) else group)
        key = label[len(group + SEPARATOR) :]
    return SplitLabel(group, key) if separator else SplitLabel("", label)


def by_group(labels: Sequence[str]) -> dict[str, dict[str, int]]:
    """For each group, in order of appearance, the place of each of its keys among `labels`."""
    groups: dict[str, dict[str, int]] = {}
    for place, label in enumerate(labels):
        group, key = split(label)
        groups.setdefault(group, {})[key] = place
    return groups
