"""The kinds of failure. Code goes by the kind; the text of a cause is for people."""

from __future__ import annotations

import reprlib
from enum import StrEnum

import numpy as np

from .._typing import Array


class FailureKind(StrEnum):
    """Why an evaluation has no values. The journal holds these words."""

    ERROR = "error"  # the function raised, or its program failed
    TIMEOUT = "timeout"  # its worker killed it
    LOST = "lost"  # its worker died, or gave up without a reason
    UNUSABLE = "unusable"  # it returned no numbers, or not those that were named
    NOT_FINITE = "not finite"
    WRONG_NUMBER = "wrong number"  # of values or of outputs
    SCORE = "score"  # the simulation has run, but ``objectives`` gives no values for it
    TOLD = "told"  # the user has reported it as failed
    WITHDRAWN = "withdrawn"  # the user has taken it back, or has shut its point out
    SHARED_FOLDER = "shared folder"  # threads have changed each other's folder, which ends the run


class Unusable(ValueError):
    """What was returned gives no values. The message is the cause, and begins with "returned"."""

    def __init__(self, cause: str, kind: FailureKind = FailureKind.UNUSABLE) -> None:
        super().__init__(cause)
        self.kind = kind


def wrong_number(what: str, count: int, expected: object) -> Unusable:
    """The failure of returning `count` of `what`: "values" or "outputs"."""
    cause = f"returned a wrong number of {what}: {count}, expected {expected}"
    return Unusable(cause, FailureKind.WRONG_NUMBER)


def brief(numbers: Array | list[float]) -> str:
    """A point or a row of values for a message: whole if it is short, and else its start.

    >>> brief([0.5, 2.0]), brief(np.zeros(10_000))[-31:]
    ('[0.5, 2.0]', '0.0, 0.0, ...] (10,000 numbers)')
    """
    shown = reprlib.Repr()
    shown.maxlist = 30  # the variables of most problems, in a few lines
    text = shown.repr(np.asarray(numbers)[: shown.maxlist + 1].tolist())
    return text if len(numbers) <= shown.maxlist else f"{text} ({len(numbers):,} numbers)"
