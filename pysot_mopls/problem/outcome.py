"""What came of one call of the user's function: finite numbers, or the cause of their absence."""

from __future__ import annotations

import reprlib
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Array

_TEXT_LIMIT = 8000  # characters kept of a cause or a traceback


@dataclass(frozen=True)
class Outcome:
    """Either `values` or a `cause`; times are seconds since the epoch."""

    values: list[float] | None = None
    cause: str | None = None
    traceback: str | None = None
    start: float | None = None
    end: float | None = None
    worker: int | None = None

    @classmethod
    def of_value(cls, value: Any) -> Outcome:
        """Judge what the function returned, and copy it."""
        try:
            if isinstance(value, tuple) and len(value) == 2 and all(np.ndim(part) for part in value):
                value = np.append(*value)  # objectives and constraints, as pymoo gives them
            if value is None or np.iscomplexobj(value):
                raise TypeError
            values: Array = np.atleast_1d(np.ma.array(value, dtype=float).filled(np.nan).squeeze())
            if values.ndim > 1 or values.size == 0:
                raise TypeError
        except Exception:  # foreign array types raise what they like
            return cls(cause=f"returned {reprlib.repr(value)}, expected a vector of numbers")
        if not np.isfinite(values).all():
            kind = "NaN" if np.isnan(values).any() else "infinity"
            return cls(cause=f"returned {kind}: {reprlib.repr(values.tolist())}")
        return cls(values=values.tolist())

    @classmethod
    def of_error(cls, error: BaseException) -> Outcome:
        """Describe what the function raised."""
        cause = "".join(traceback.format_exception_only(error)).strip()
        trace = "".join(traceback.format_exception(error))
        return cls(cause=cause[:_TEXT_LIMIT], traceback=trace[-_TEXT_LIMIT:])


def evaluate(fun: Callable[[Array], Any], x: Array) -> Outcome:
    """Call `fun` on a copy of `x`. Only KeyboardInterrupt gets out."""
    start = time.time()
    try:
        outcome = Outcome.of_value(fun(np.array(x)))
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a simulator's wrapper may call sys.exit
        outcome = Outcome.of_error(error)
    return replace(outcome, start=start, end=time.time())
