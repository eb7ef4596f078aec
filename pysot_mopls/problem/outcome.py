"""What came of one call of the user's function."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._typing import Array
from . import shared_folder
from .returned import Returned, plain

_TEXT_LIMIT = 8000  # characters kept of a cause or a traceback

#: The id of the point that this thread is evaluating.
point_id: ContextVar[int | None] = ContextVar("point_id", default=None)


@dataclass(frozen=True)
class Outcome:
    """Finite `values`, or the `cause` of their absence. Times are seconds since the epoch.

    A worker knows only what was `returned`. `Appraiser` makes `values`, `outputs` and `extras` of that.
    """

    values: list[float] | None = None
    cause: str | None = None
    traceback: str | None = None
    start: float | None = None
    end: float | None = None
    worker: int | None = None
    extras: dict[str, Any] | None = None
    outputs: Array | None = field(default=None, compare=False)
    returned: Returned | None = field(default=None, compare=False)
    fatal: bool | None = None  # whether the cause ends the run, and is none of the point's

    @classmethod
    def of_value(cls, value: Any) -> Outcome:
        """Copy what the function returned."""
        try:
            return cls(returned=plain(value))
        except ValueError as error:
            return cls(cause=str(error))

    @classmethod
    def of_error(cls, error: BaseException) -> Outcome:
        """Describe what the function raised."""
        cause = "".join(traceback.format_exception_only(error)).strip()
        trace = "".join(traceback.format_exception(error))
        return cls(cause=cause[:_TEXT_LIMIT], traceback=trace[-_TEXT_LIMIT:])


def evaluate(fun: Callable[[Array], Any], x: Array, id: int | None = None) -> Outcome:
    """Call `fun` on a copy of `x`. Only KeyboardInterrupt gets out."""
    start, token = time.time(), point_id.set(id)
    with shared_folder.watched() as claim:
        try:
            outcome = Outcome.of_value(fun(np.array(x)))
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a simulator's wrapper may call sys.exit
            outcome = Outcome.of_error(error)
        finally:
            point_id.reset(token)
    if claim.clashed:
        outcome = Outcome(cause=shared_folder.CHANGED_FOLDER, fatal=True)
    return replace(outcome, start=start, end=time.time())
