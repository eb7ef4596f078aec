"""Whatever the user's function returns, as plain data that any process can unpickle."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import Array
from ..files import units
from ..files.frames import has_own_keys, series_first, with_dated_index
from . import output_labels
from .failures import Unusable
from .layouts import LaidOut

#: Numbers in order; objectives and constraints as a pair; or values by name.
Returned = Array | tuple[Array, Array] | dict[str, Any]


class OpenOutputs(dict[str, float]):
    """Outputs by label, of a simulator whose runs need not all give the same ones.

    The first run's labels are those of the study. A later run has NaN for any that it lacks, and its
    further ones are dropped.
    """


class Indexed(dict[str, Any]):
    """The entries of pandas objects, by label."""

    #: What the numbers of the index count, such as "days", if its name says so.
    key_unit: str | None = None


class Numbered(Indexed):
    """A pandas Series whose labels are whole numbers. They may be years, or only the numbers of rows."""


class Counted(np.ndarray):
    """A pandas Series whose labels are the numbers from 0 on, in the order of those."""

    key_unit: str | None = None  # as for `Indexed`
    are_keys = False  # rather than perhaps only the numbers of rows

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _counted, (np.asarray(self), self.key_unit, self.are_keys)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.__reduce_ex__(0)


def _counted(values: Array, key_unit: str | None, are_keys: bool) -> Counted:
    counted = values.view(Counted)
    counted.key_unit = key_unit
    counted.are_keys = are_keys
    return counted


class Columns(Indexed):
    """The Series of a DataFrame or of a dict, one after the other. They can only be outputs."""


class TwoLevels(Indexed):
    """A Series with several levels of labels. Its keys show them as tuples, and `joined` as outputs do."""

    joined: list[str]


def plain(value: Any) -> Returned:
    """A copy of `value`. Raises Unusable if it holds no numbers."""
    if isinstance(value, LaidOut | OpenOutputs | Counted | Indexed):
        return value  # this package has made it, so nobody else will change it
    try:
        if _is_labelled(value):
            return _of_pandas(value)
        if isinstance(value, Mapping) and value and all(map(_is_series, value.values())):
            return _joined_series(value)
        if isinstance(value, Mapping):
            return _by_name(value)
        if isinstance(value, tuple | list) and len(value) == 2 and any(map(_is_sequence, value)):
            match [_part(part) for part in value]:
                case dict(first), dict(second):
                    return first | second
                case np.ndarray() as first, np.ndarray() as second:
                    if max(len(first), len(second)) > 1 or not len(second):
                        return first, second
        return vector(value)
    except Exception:  # foreign array types raise what they like
        raise Unusable(f"returned {reprlib.repr(value)}, expected a vector of numbers") from None


copied = plain


def _part(part: Any) -> Returned:
    """One half of a pair of objectives and constraints."""
    if part is None:
        return {}
    found = plain(part) if _is_sequence(part) else vector(part)
    if isinstance(found, Columns):
        raise TypeError
    return vector(list(found.values())) if isinstance(found, Numbered) else found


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


def _is_series(value: Any) -> bool:
    return _is_labelled(value) and value.ndim == 1 and len(value) > 1


def _of_pandas(table: Any) -> Array | dict[str, Any]:
    if table.ndim == 2 and len(table) > 1 and len(table.columns) > 1:
        table = with_dated_index(table)
    if table.ndim == 2 and len(table) == 1:
        table = table.iloc[0]
    elif table.ndim == 2 and len(table.columns) == 1:
        table = table.iloc[:, 0]
    elif table.ndim == 2:
        return _joined_series(table)
    found = _by_name(table)
    if not isinstance(found, dict):
        index = table.index
        return _counted(found, units.of_index(index), has_own_keys(index)) if index.is_unique else found
    if all(isinstance(label, Integral) for label in table.index):
        found = Numbered(zip(found, vector(list(found.values())).tolist()))
    elif table.index.nlevels > 1 and (dated := with_dated_index(table)) is not table:
        found = TwoLevels(found)
        found.joined = list(map(str, dated.index))
    elif table.index.nlevels == 2:
        found = TwoLevels(found)
        found.joined = [output_labels.join(str(group), str(key)) for group, key in series_first(table.index)]
    else:
        found = Indexed(found)
    found.key_unit = units.of_index(table.index)
    return found


def _joined_series(table: Any) -> Columns:
    """The Series of a DataFrame or of a dict, one after the other."""
    labels = []
    numbers = []
    key_units = set()
    index = None
    for name, series in table.items():
        if index is None or not series.index.identical(index):  # a DataFrame's dates are spelled only once
            index = series.index
            keys = list(map(str, index))
            key_units.add(units.of_index(index))
        labels += [output_labels.join(str(name), key) for key in keys]
        numbers += series.to_numpy(dtype=float, na_value=np.nan).tolist()
    columns = Columns(zip(labels, numbers))
    if not columns or len(columns) != len(labels):
        raise TypeError
    columns.key_unit = key_units.pop() if len(key_units) == 1 else None
    return columns


def _by_name(value: Any) -> Array | dict[str, Any]:
    """Labels that are the numbers from 0 on give the order. Labels that repeat say nothing."""
    labels, items = zip(*value.items())
    if all(isinstance(label, Integral) for label in labels) and sorted(labels) == list(range(len(labels))):
        return vector([items[i] for i in np.argsort(labels)])
    named = {str(label): item if type(item) is float else _item(item) for label, item in zip(labels, items)}
    return named if len(named) == len(labels) else vector(items)


def _item(item: Any) -> Any:
    """A number, a text, or a list of those."""
    item = _detached(item)
    item = item.tolist() if hasattr(item, "tolist") else item
    if isinstance(item, list | tuple):
        return _item(item[0]) if len(item) == 1 else [_item(part) for part in item]
    return item if item is None or isinstance(item, int | float | str) else str(item)
