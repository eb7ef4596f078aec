"""The report's failures: their causes in groups, and the variables that tell where they lie."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

import numpy as np

from ..results.findings import Findings

_MOST_GROUPS = 100
_LONGEST_CAUSE = 2500  # characters
_COMPARED = 300  # characters of a cause that decide on its group
_FOLDER = re.compile(r"; its folder is [^;]*")
#: A number, and the word before it if that makes it a code. Exit code 137 is another cause than exit code 2.
_NUMBER = re.compile(
    r"(?P<code>\b(?:code|signal|status|errno|error)[ :=#]*-?\d+(?![\d.]))|[-+]?\d[\d.e+-]*", re.I
)


def pattern(cause: str) -> str:
    """What the causes of one group share. They may differ in their folders, and in numbers that are no codes.

    >>> pattern("step 17: exit code 137")
    'step : exit code 137'
    """
    return _NUMBER.sub(lambda number: number["code"] or "", _FOLDER.sub("", cause))[:_COMPARED]


def described(run: Findings) -> dict[str, Any]:
    """The rows of each group, the largest first, and each row's cause."""
    groups: dict[str, list[int]] = defaultdict(list)
    causes = {}
    for row, failure in enumerate(run.failures, len(run.X)):
        members = groups[pattern(failure.cause)]
        causes[row] = failure.cause[: _COMPARED if members else _LONGEST_CAUSE]
        members.append(row)
    return {"groups": sorted(groups.values(), key=len, reverse=True)[:_MOST_GROUPS], "causes": causes}


def telling_variables(run: Findings) -> list[int]:
    """The two variables in which the failed points differ most from the others."""
    space = run.space
    if not run.failures or len(run.X) == 0 or space.n_free < 2:
        return list(range(min(space.dim, 2)))
    failed = space.to_unit(np.array([failure.x for failure in run.failures]))
    succeeded = space.to_unit(run.X)
    spread = np.vstack([failed, succeeded]).std(axis=0)
    contrast = np.abs(failed.mean(axis=0) - succeeded.mean(axis=0)) / np.where(spread > 0, spread, 1)
    return space.free[np.argsort(-contrast, kind="stable")[:2]].tolist()
