"""Whatever the user's function returns, as plain data that any process can unpickle."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import Array

#: Numbers in order; objectives and constraints as a pair; or values by name.
Returned = Array | tuple[Array, Array] | dict[str, Any]


def plain(value: Any) -> Returned:
    """A copy of `value`. Raises ValueError, with a cause that begins with "returned", if it is of no use."""
    try:
        if isinstance(value, Mapping) or _is_labelled(value):
            return _by_name(value)
        if isinstance(value, tuple | list) and len(value) == 2 and any(map(_is_sequence, value)):
            parts = [
                {} if part is None else plain(part) if _is_sequence(part) else vector(part) for part in value
            ]
            match parts:
                case dict(first), dict(second):
                    return first | second
                case np.ndarray(), np.ndarray() if max(map(len, parts)) > 1 or not len(parts[1]):
                    return parts[0], parts[1]  # type: ignore[return-value]
        return vector(value)
    except Exception:  # foreign array types raise what they like
        raise ValueError(f"returned {reprlib.repr(value)}, expected a vector of numbers") from None


def vector(value: Any) -> Array:
    """`value` as a 1-D float array; what is masked becomes NaN."""
    value = _detached(value)
    if value is None or np.iscomplexobj(value):
        raise TypeError
    values = np.atleast_1d(np.ma.array(value, dtype=float, copy=True).filled(np.nan).squeeze())
    if values.ndim > 1:
        raise TypeError
    return values


def _detached(value: Any) -> Any:
    """PyTorch's tensors do not become arrays while they have a gradient, or lie on another device."""
    if hasattr(value, "detach") and hasattr(value, "cpu"):
        return value.detach().cpu().tolist()
    if isinstance(value, tuple | list) and any(hasattr(item, "detach") for item in value[:1000]):
        return [_detached(item) for item in value]
    return value


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Mapping | tuple | list) or getattr(value, "ndim", 0) > 0


def _is_labelled(value: Any) -> bool:
    """Whether it is a pandas Series or DataFrame."""
    return hasattr(value, "iloc") and hasattr(value, "axes")


def _by_name(value: Any) -> Array | dict[str, Any]:
    """Labels that are the numbers from 0 on give the order. Other whole numbers are only row numbers."""
    if _is_labelled(value) and value.ndim == 2:
        value = value.iloc[0] if len(value) == 1 else value.squeeze(axis=1)
        if value.ndim == 2:
            raise TypeError
    labels, items = zip(*value.items())
    if all(isinstance(label, Integral) for label in labels):
        if sorted(labels) == list(range(len(labels))):
            return vector([items[i] for i in np.argsort(labels)])
        if _is_labelled(value):
            return vector(items)
    named = {str(label): _item(item) for label, item in zip(labels, items)}
    return named if len(named) == len(labels) else vector(items)


def _item(item: Any) -> Any:
    """A number, a text, or a list of those."""
    item = _detached(item)
    item = item.tolist() if hasattr(item, "tolist") else item
    if isinstance(item, list | tuple):
        return _item(item[0]) if len(item) == 1 else [_item(part) for part in item]
    return item if item is None or isinstance(item, int | float | str) else str(item)
