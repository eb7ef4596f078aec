"""Argument checks. Each error names the argument, what was expected and what came."""

import math
import os
import reprlib
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._typing import Array

MAX_VARIABLES = 20_000
#: Where the search models the objectives, and not the outputs. Such a model has settings for each variable.
MAX_VARIABLES_WITHOUT_OUTPUTS = 1000
MAX_OBJECTIVES = 50
MAX_CONSTRAINTS = 500
MAX_BATCH = 10_000
MAX_LEVELS = 100_000
MAX_OUTPUTS = 200_000


def integer(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Return `value` as an int between `low` and `high`."""
    expected = f"{name} must be an integer " + (f">= {low}" if high == math.inf else f"from {low} to {high}")
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{expected}, got {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{expected}, got {value!r}")
    return int(value)


def _real(name: str, value: Any, expected: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be {expected}, got {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a finite float above zero."""
    if not 0 < _real(name, value, "a positive number") < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, got {value!r}")
    return float(value)


def probability(name: str, value: Any) -> float:
    """Return `value` as a float from 0 to 1."""
    if not 0 <= _real(name, value, "a number from 0 to 1") <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1, got {value!r}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return `value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value`, which must be one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")
    return value


def instance(name: str, value: Any, kind: type) -> Any:
    """Return `value`, which must be None or a `kind`."""
    if value is not None and not isinstance(value, kind):
        raise TypeError(f"{name} must be an instance of {kind.__name__}, got {value!r}")
    return value


def optional(check: Callable[..., Any], name: str, value: Any, *arguments: Any) -> Any:
    """Return None for None, and else what `check` returns."""
    return None if value is None else check(name, value, *arguments)


def function(name: str, value: Any) -> Any:
    """Return `value`, which must be callable."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, got {value!r}")
    return value


def seed(name: str, value: Any) -> int:
    """Return the integer from which all of a run's generators derive."""
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**53))
    try:
        return integer(name, value, 0)
    except TypeError:
        raise TypeError(
            f"{name} must be an integer >= 0 or a numpy.random.Generator, got {value!r}"
        ) from None


def path(name: str, value: Any) -> str:
    """Return `value` as an absolute path, which a later change of folder does not move."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, got {value!r}")
    return os.path.abspath(value)


def array(name: str, value: Any, expected: str) -> Array:
    """Return a float copy of `value`; None inside it becomes NaN."""
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be {expected}: {error}") from None


def rows(name: str, value: Any, width: int) -> Array:
    """Return `value` as an array of shape (n, `width`); a single row may come flat."""
    expected = f"an array of shape (n, {width})"
    table = array(name, value, expected)
    if table.ndim < 2 and (width == 1 or table.size in (0, width)):
        table = table.reshape(-1, width)
    if table.ndim != 2 or table.shape[1] != width:
        raise ValueError(f"{name} must be {expected}, got shape {table.shape}")
    return table


def names(name: str, value: Any) -> tuple[str, ...]:
    """Return `value` as a tuple of distinct, non-empty strings."""
    if isinstance(value, str) or not np.iterable(value):
        raise TypeError(f"{name} must be a list of strings, got {value!r}")
    found = tuple(value)
    if not all(isinstance(v, str) and v for v in found) or len(set(found)) != len(found):
        raise ValueError(f"{name} must hold distinct, non-empty strings, got {reprlib.repr(value)}")
    return tuple(map(str, found))
