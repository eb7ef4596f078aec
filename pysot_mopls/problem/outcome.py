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
from .failures import FailureKind, Unusable
from .returned import Returned, copied

_TEXT_LIMIT = 8000  # characters kept of a cause or a traceback

#: The id of the point that this thread is evaluating.
point_id: ContextVar[int | None] = ContextVar("point_id", default=None)
#: Where the function that this thread is evaluating may note the unit of each of its values.
stated_units: ContextVar[dict[str, str] | None] = ContextVar("stated_units", default=None)


@dataclass(frozen=True)
class Outcome:
    """Finite `values`, or the kind of `failure` and its `cause` in words. Times are seconds since the epoch.

    A worker knows only what was `returned`. `Scoring` makes `values`, `outputs` and `extras` of that.
    `units` are those that a program has stated, by the names of its values.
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
    failure: FailureKind | None = None
    units: dict[str, str] | None = None

    def __post_init__(self) -> None:
        if self.cause is not None:  # a user's own worker may give a cause alone
            object.__setattr__(self, "failure", FailureKind(self.failure or FailureKind.ERROR))

    def failed(self, kind: FailureKind, cause: str, traceback: str | None = None) -> Outcome:
        """This evaluation as a failure. It keeps its times and its outputs."""
        return replace(self, values=None, extras=None, failure=kind, cause=cause, traceback=traceback)

    def succeeded(self, values: list[float], extras: dict[str, Any] | None) -> Outcome:
        """This evaluation with these `values`."""
        return replace(self, values=values, extras=extras, failure=None, cause=None, traceback=None)

    @classmethod
    def of_value(cls, value: Any) -> Outcome:
        """Copy what the function returned."""
        try:
            return cls(returned=copied(value))
        except Unusable as error:
            return cls(failure=error.kind, cause=str(error))

    @classmethod
    def of_error(cls, error: BaseException) -> Outcome:
        """Describe what the function raised."""
        cause = "".join(traceback.format_exception_only(error)).strip()
        trace = "".join(traceback.format_exception(error))
        return cls(failure=FailureKind.ERROR, cause=cause[:_TEXT_LIMIT], traceback=trace[-_TEXT_LIMIT:])


#: What stands in the place of a result that has been taken back.
TAKEN_BACK = Outcome(failure=FailureKind.WITHDRAWN, cause="withdrawn")


def evaluate(fun: Callable[[Array], Any], x: Array, id: int | None = None) -> Outcome:
    """Call `fun` on a copy of `x`. Only KeyboardInterrupt gets out."""
    start = time.time()
    units: dict[str, str] = {}
    id_token = point_id.set(id)
    units_token = stated_units.set(units)
    with shared_folder.watched() as claim:
        try:
            outcome = Outcome.of_value(fun(np.array(x)))
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a simulator's wrapper may call sys.exit
            outcome = Outcome.of_error(error)
        finally:
            point_id.reset(id_token)
            stated_units.reset(units_token)
    if claim.clashed:
        outcome = Outcome(failure=FailureKind.SHARED_FOLDER, cause=shared_folder.CHANGED_FOLDER)
    return replace(outcome, start=start, end=time.time(), units=units or None)
