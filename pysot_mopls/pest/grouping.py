"""Which of a case's groups make up each objective of a new study."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

MOST_APART = 4  # groups that stay objectives of their own: more give a front that few runs cannot fill
_PYEMU_TAG = "oname:"  # with which pyemu's PstFrom begins the name of every group
_STEM = re.compile(rf"(?:{_PYEMU_TAG})?[^\W\d_]+")


def merged(groups: Sequence[str], all_groups: Sequence[str]) -> dict[str, list[str]]:
    """At most `MOST_APART` objectives of the weighted `groups`, each with its groups' names or patterns.

    More groups are merged by the letters with which their names begin, or else all into one.

    >>> groups = ["head_1", "head_2", "head3", "flow_a", "flow_b", "lake"]
    >>> merged(groups, groups)
    {'head': ['head*'], 'flow': ['flow*'], 'lake': ['lake']}
    """
    if len(groups) <= MOST_APART:
        return {group: [group] for group in groups}
    by_stem: dict[str, list[str]] = {}
    for group in groups:
        stem = _STEM.match(group)
        by_stem.setdefault(stem[0] if stem else group, []).append(group)
    if len(by_stem) > MOST_APART:
        return {"phi": patterns("*", groups, all_groups)}
    return {
        stem if len(members) > 1 else members[0]: patterns(f"{stem}*", members, all_groups)
        for stem, members in by_stem.items()
    }


def patterns(pattern: str, members: Sequence[str], all_groups: Sequence[str]) -> list[str]:
    """The `pattern`, if it matches several `members` and none of the other groups; or else their names."""
    matched = {group for group in all_groups if fnmatchcase(group, pattern)}
    return [pattern] if len(members) > 1 and matched == set(members) else list(members)
