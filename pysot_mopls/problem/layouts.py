"""A simulation of any form as one vector of outputs, and back again.

A layout is a JSON text that holds all but the numbers: the nesting of lists and dictionaries, the shapes of
arrays, and the labels of pandas objects. Each of its nodes is a list whose first item names its kind.
"""

from __future__ import annotations

import json
import math
from collections import namedtuple
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np

from .._typing import Array
from . import stored_labels

_Node = list[Any]
_Take = Callable[[int], Array]  # gives the next so many numbers
_Builder = Callable[[_Take], Any]
_SEQUENCES: dict[str, Any] = {"list": list, "tuple": tuple}


class LaidOut(np.ndarray):
    """A vector of outputs with the `layout` of the simulation that they come from."""

    layout: str | None = None  # a slice or a copy has none

    def __new__(cls, values: Array, layout: str | None) -> LaidOut:
        vector = np.asarray(values).view(cls)
        vector.layout = layout
        return vector

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return LaidOut, (np.asarray(self), self.layout)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.__reduce_ex__(0)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What is computed from it is a plain array or number."""
        return np.asarray(array)[()]


def laid_out(values: Array, layout: str | None) -> Array:
    """`values` with their `layout`, if one is known."""
    return values if layout is None else LaidOut(values, layout)


def flattened(simulation: Any) -> LaidOut:
    """All numbers of the `simulation`, in order. A table goes row by row.

    >>> outputs = flattened({"flow": [1, 2], "peak": 3})
    >>> outputs.tolist(), restored(outputs * 2, outputs.layout)
    ([1.0, 2.0, 3.0], {'flow': [2.0, 4.0], 'peak': 6.0})
    """
    parts: list[Any] = []
    node = _described(simulation, parts)
    return LaidOut(np.concatenate([np.zeros(0), *map(np.ravel, parts)]), json.dumps(node))


def restored(values: Array, layout: str) -> Any:
    """The simulation of this `layout` that holds the `values`."""
    numbers = np.array(values)  # a copy, as a score may change what it gets
    used = 0

    def take(count: int) -> Array:
        nonlocal used
        used += count
        return numbers[used - count : used]

    return _cached_builder(layout)(take)


def check_alike(layout: str, first: str) -> None:
    """Refuse a `layout` in which the outputs mean something else than in the `first`."""
    if layout != first and _meaning(json.loads(layout)) != _meaning(json.loads(first)):
        raise ValueError("returned a simulation with another shape or other labels than the first one")


def _meaning(node: _Node) -> Any:
    """What is left if it does not matter whether numbers come in a list or in an array."""
    match node:
        case ["numbers", _, count]:
            return [count]
        case ["array" | "masked", shape]:
            return shape
        case ["sequence", _, items]:
            return [_meaning(item) for item in items]
    return node


def _described(value: Any, parts: list[Any]) -> _Node:
    """The node of `value`, whose numbers are added to `parts`."""
    if hasattr(value, "iloc") and hasattr(value, "axes"):
        return _described_pandas(value, parts)
    if hasattr(value, "dims") and hasattr(value, "indexes") and hasattr(value, "shape"):
        parts.append(np.asarray(value, dtype=float))
        labels = {str(dim): stored_labels.stored(index) for dim, index in value.indexes.items()}
        return ["xarray", list(value.shape), list(map(str, value.dims)), labels]
    if isinstance(value, Mapping):
        items = [_described(item, parts) for item in value.values()]
        return ["dict", [stored_labels.stored_label(key) for key in value], items]
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return ["record", list(value._fields), [_described(item, parts) for item in value]]
    if isinstance(value, list | tuple):
        kind = "list" if isinstance(value, list) else "tuple"
        if all(isinstance(item, Real) for item in value):
            parts.append(np.array(value, dtype=float))
            return ["numbers", kind, len(value)]
        return ["sequence", kind, [_described(item, parts) for item in value]]
    if value is None or isinstance(value, Real):
        parts.append(math.nan if value is None else float(value))
        return ["number"]
    if stored_labels.is_label(value):
        return ["constant", stored_labels.stored_label(value)]
    if isinstance(value, np.ndarray) and value.dtype.kind in "MmU":
        return ["constants", value.astype(str).tolist(), value.dtype.str]
    if isinstance(value, np.ndarray) and value.dtype == object and value.size and np.ndim(value.flat[0]):
        return _described(list(value), parts)  # series of several lengths
    parts.append(np.ma.array(value, dtype=float).filled(np.nan))
    return ["masked" if np.ma.isMaskedArray(value) else "array", list(parts[-1].shape)]


def _described_pandas(value: Any, parts: list[Any]) -> _Node:
    index = stored_labels.stored(value.index)
    if value.ndim == 1:
        parts.append(value.to_numpy(dtype=float, na_value=np.nan))
        return ["series", index, stored_labels.stored_label(value.name)]
    numeric = [dtype.kind in "biuf" for dtype in value.infer_objects().dtypes]
    parts.append(value.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan))
    others = [[j, stored_labels.stored(value.iloc[:, j])] for j, number in enumerate(numeric) if not number]
    return ["frame", index, stored_labels.stored(value.columns), others]


@lru_cache(maxsize=4)  # a search scores hundreds of predictions, all of one layout
def _cached_builder(layout: str) -> _Builder:
    return _builder(json.loads(layout))


def _builder(node: _Node) -> _Builder:
    match node:
        case ["number"]:
            return lambda take: float(take(1)[0])
        case ["numbers", kind, count]:
            return lambda take: _SEQUENCES[kind](take(count).tolist())
        case ["array", shape]:
            return lambda take: take(math.prod(shape)).reshape(shape)
        case ["masked", shape]:
            return lambda take: np.ma.masked_invalid(take(math.prod(shape)).reshape(shape))
        case ["constant", label]:
            constant = stored_labels.restored_label(label)
            return lambda take: constant
        case ["constants", texts, dtype]:
            constants = np.array(texts, dtype=dtype)
            return lambda take: constants.copy()
        case ["sequence", kind, items]:
            builders = list(map(_builder, items))
            return lambda take: _SEQUENCES[kind](build(take) for build in builders)
        case ["record", fields, items]:
            record = namedtuple("record", fields)  # type: ignore[misc]
            builders = list(map(_builder, items))
            return lambda take: record(*(build(take) for build in builders))
        case ["dict", keys, items]:
            by_key = dict(zip(map(stored_labels.restored_label, keys), map(_builder, items)))
            return lambda take: {key: build(take) for key, build in by_key.items()}
        case ["series", index, name]:
            return _series_builder(stored_labels.restored(index), stored_labels.restored_label(name))
        case ["frame", index, columns, others]:
            constant_columns = {j: stored_labels.restored(column) for j, column in others}
            return _frame_builder(
                stored_labels.restored(index), stored_labels.restored(columns), constant_columns
            )
        case ["xarray", shape, dims, labels]:
            return _xarray_builder(shape, dims, {dim: stored_labels.restored(labels[dim]) for dim in labels})
    raise ValueError(f"a simulation's layout has a part of the unknown kind {node[0]!r}")


def _series_builder(index: Any, name: Any) -> _Builder:
    import pandas as pd

    return lambda take: pd.Series(take(len(index)), index.copy(), name=name)


def _frame_builder(index: Any, columns: Any, constant_columns: dict[int, Any]) -> _Builder:
    import pandas as pd

    shape = (len(index), len(columns) - len(constant_columns))

    def build(take: _Take) -> Any:
        frame = pd.DataFrame(take(math.prod(shape)).reshape(shape), index.copy())
        for j, column in constant_columns.items():
            frame.insert(j, f"constant {j}", column)
        frame.columns = columns.copy()
        return frame

    return build


def _xarray_builder(shape: list[int], dims: list[str], labels: dict[str, Any]) -> _Builder:
    xarray = import_module("xarray")  # only a user who has it can have returned one of its arrays
    return lambda take: xarray.DataArray(take(math.prod(shape)).reshape(shape), labels, dims)
