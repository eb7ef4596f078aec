"""Whatever the user's function returns, as data that any process can unpickle; and as plain values."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._typing import Array
from .failures import Unusable
from .layouts import LaidOut

#: Numbers in order; objectives and constraints as a pair; or values by name.
Returned = Array | tuple[Array, Array] | dict[str, Any]


class OpenOutputs(dict[str, float]):
    """Outputs by label, of a simulator whose runs need not all give the same ones.

    The first run's labels are those of the study. A later run has NaN for any that it lacks, and its
    further ones are dropped.
    """


class Tabular(np.ndarray):
    """The numbers of a pandas or xarray object, or of a dict of those, with that `table` itself.

    Only the run knows whether it holds values or outputs, so a worker hands it on whole.
    """

    table: Any = None

    def __new__(cls, table: Any) -> Tabular:
        numbers = _numbers_in(table).view(cls)
        numbers.table = table
        return numbers

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return (np.array, (self.tolist(),)) if self.table is None else (Tabular, (self.table,))


def is_pandas(value: Any) -> bool:
    """Whether `value` is a Series or a DataFrame. A run that has none need not import pandas."""
    return hasattr(value, "iloc") and hasattr(value, "axes")


def is_xarray(value: Any) -> bool:
    """Whether `value` is a DataArray or a Dataset."""
    return hasattr(value, "coords") and hasattr(value, "indexes")


def is_tabular(value: Any) -> bool:
    """Whether `value` is a pandas object, an xarray object with axes, or a dict with such series."""
    if isinstance(value, Mapping):
        if all(issubclass(kind, Real) for kind in set(map(type, value.values()))):
            return False  # quickly, for there may be very many
        others = [one for one in value.values() if not isinstance(one, Real)]
        is_series = (is_xarray(one) or (is_pandas(one) and one.ndim == 1) for one in others)
        return all(is_series) and any(one.ndim for one in others)
    if is_xarray(value):
        return value.squeeze().ndim > 1 or any(coordinate.ndim for coordinate in value.coords.values())
    return is_pandas(value)


def copied(value: Any) -> Returned:
    """A copy of `value`, which keeps its labels. Raises Unusable if it holds no numbers."""
    if isinstance(value, Tabular) and value.table is not None:
        return value
    if not is_tabular(value) or (isinstance(value, Mapping) and max(map(np.size, value.values())) <= 1):
        return plain(value)
    return Tabular(_copy(value))


def _copy(table: Any) -> Any:
    if isinstance(table, Real):
        return float(table)
    if is_xarray(table):
        return table.compute().copy()  # its file may be gone before it is read
    if isinstance(table, Mapping):
        return {name: _copy(series) for name, series in table.items()}
    return table.map(_item) if table.ndim == 1 and table.dtype == object else table.copy()


def _numbers_in(table: Any) -> Array:
    if isinstance(table, Mapping) or is_pandas(table) and table.ndim == 2:
        return np.concatenate([np.zeros(0), *(_numbers_in(column) for _, column in table.items())])
    cells = np.asarray(table).ravel()
    if cells.dtype.kind == "O":
        return np.array([cell for cell in cells if isinstance(cell, int | float)], dtype=float)
    return cells.astype(float) if cells.dtype.kind in "biuf" else np.zeros(0)


def plain(value: Any) -> Returned:
    """A copy of `value` as the values of objectives and constraints. Raises Unusable if it cannot be that."""
    if isinstance(value, Tabular) and value.table is not None:
        value = value.table
    if isinstance(value, LaidOut | OpenOutputs):
        return value  # this package has made it, so nobody else will change it
    if is_pandas(value) and value.ndim == 2:
        if 1 not in value.shape:
            raise Unusable("returned a table of several rows and columns, expected a vector of numbers")
        value = value.iloc[0] if len(value) == 1 else value.iloc[:, 0]
    try:
        if is_pandas(value) or isinstance(value, Mapping):
            return _by_name(value)
        if isinstance(value, tuple | list) and len(value) == 2 and any(map(_is_sequence, value)):
            match [{} if part is None else plain(part) for part in value]:
                case dict(first), dict(second):
                    return first | second
                case np.ndarray() as first, np.ndarray() as second:
                    if max(len(first), len(second)) > 1 or not len(second):
                        return first, second
        return vector(value)
    except Exception:  # foreign array types raise what they like
        raise Unusable(f"returned {reprlib.repr(value)}, expected a vector of numbers") from None


def vector(value: Any) -> Array:
    """`value` as a 1-D float array; what is masked becomes NaN."""
    value = _detached(value)
    if value is None or np.iscomplexobj(value):
        raise TypeError
    values = np.atleast_1d(np.asarray(np.ma.array(value, dtype=float, copy=True).filled(np.nan)).squeeze())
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


def _by_name(value: Any) -> Array | dict[str, Any]:
    """Labels that are the numbers from 0 on give the order. A Series' other numbers only count its rows."""
    if type(value) is dict and set(map(type, value)) == {str} and set(map(type, value.values())) == {float}:
        return dict(value)
    labels, items = zip(*value.items())
    if all(isinstance(label, Integral) for label in labels):
        if sorted(labels) == list(range(len(labels))):
            return vector([items[i] for i in np.argsort(labels)])
        if is_pandas(value):
            return vector(items)
    named = {str(label): item if type(item) is float else _item(item) for label, item in zip(labels, items)}
    return named if len(named) == len(labels) else vector(items)


def _item(item: Any) -> Any:
    """A number, a text, or a list of those."""
    item = _detached(item)
    item = item.to_numpy() if is_xarray(item) else item
    item = item.tolist() if hasattr(item, "tolist") else item
    if isinstance(item, list | tuple):
        return _item(item[0]) if len(item) == 1 else [_item(part) for part in item]
    if type(item).__name__ == "NAType":  # pandas' own mark of a gap
        return None
    return item if item is None or isinstance(item, int | float | str) else str(item)
