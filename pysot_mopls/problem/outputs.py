"""A run's outputs with their labels: as the function returns them, and as a score gets them."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Sequence
from contextvars import ContextVar
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _upward
from .._typing import Array
from . import checks, labels, layouts
from .failures import Unusable, wrong_number
from .labels import KeyUnit
from .returned import OpenOutputs, Returned, Tabular, copied, is_pandas

#: Begins the label of an output that is a cell of a column of times, in a spotpy setup's table.
KEY_CELL = "key in cell "


class TooManyOutputs(ValueError):
    """The function returns more outputs than a run takes."""


class RunOutputs(NamedTuple):
    """One run's `values` in the order in which they came, with any `labels` and what their keys count."""

    values: Array
    labels: Sequence[str] = ()
    key_unit: KeyUnit = None
    #: The labels are whole numbers. Unless their index has a name, they may be only those of rows.
    are_numbered: bool = False
    has_named_index: bool = False
    #: The unit of each variable whose attributes state one.
    units: dict[str, str] | None = None
    #: A table's column of times is among them, so a score can tell when each value was.
    hold_their_keys: bool = False

    @property
    def count_from_zero(self) -> bool:
        """Whether the labels are 0, 1, 2 and so on, in any order."""
        return self.are_numbered and set(self.labels) == set(row_labels(len(self.labels)))

    def in_order(self, wanted: Sequence[str]) -> Array:
        """The values of the `wanted` labels. Raises Unusable unless those are all of the labels."""
        if len(self.labels) != len(wanted):
            raise wrong_number("outputs", len(self.labels), len(wanted))
        if list(self.labels) == list(wanted):
            return self.values
        try:
            return self.values[labels.places(self.labels, wanted)]
        except ValueError as error:
            raise Unusable(f"returned {error}") from None


def row_labels(count: int) -> list[str]:
    """The labels of `count` outputs that count from zero."""
    return list(map(str, range(count)))


def outputs_of(returned: Returned, known: Sequence[str], for_own_score: bool = False) -> RunOutputs:
    """What the function has `returned`, in a run whose outputs have the `known` labels. Raises Unusable."""
    if isinstance(returned, tuple) or len(returned) == 0:
        raise Unusable(f"returned {reprlib.repr(returned)}, expected one vector of outputs")
    if isinstance(returned, OpenOutputs):
        wanted = known or list(returned)
        outputs = RunOutputs(
            np.array([returned.get(label, math.nan) for label in wanted], dtype=float), wanted
        )
    elif isinstance(returned, dict):
        outputs = RunOutputs(numbers_of(returned, list(returned)), list(returned))
    elif isinstance(returned, Tabular):
        try:
            outputs = _upward.frames.outputs_of(returned.table, known, for_own_score)
        except (TypeError, ValueError) as error:
            raise Unusable(f"returned a table that holds more than keys and numbers: {error}") from None
    else:
        outputs = RunOutputs(np.asarray(returned))
    if (count := len(outputs.values)) > checks.MAX_OUTPUTS:
        raise TooManyOutputs(f"fun may return at most {checks.MAX_OUTPUTS:,} outputs, got {count:,}")
    return outputs


def numbers_of(returned: dict[str, Any], keys: Sequence[str]) -> Array:
    """The entries of these `keys`. Raises Unusable for one that is no number."""
    for key in keys:
        if isinstance(returned[key], str | list):
            raise Unusable(f"returned {reprlib.repr(returned[key])} for {key!r}, expected a number")
    return np.array([returned[key] for key in keys], dtype=float)


def labelled_by_layout(values: Array, layout: str) -> RunOutputs:
    """The outputs of a spotpy setup, with the labels that its simulation has, if it has any."""
    simulation, numbered = (layouts.restored(own, layout) for own in (values, np.arange(float(len(values)))))
    try:
        outputs = outputs_of(copied(simulation), ())
    except Unusable:
        return RunOutputs(values)
    if not outputs.labels:
        return RunOutputs(values)
    if is_pandas(simulation) and simulation.ndim == 2:
        places = numbered[_upward.frames.value_columns(simulation)].to_numpy().ravel(order="F")
    else:
        places = outputs_of(copied(numbered), ()).values
    names = [f"{KEY_CELL}{place}" for place in range(len(values))]
    for place, label in zip(places.astype(int), outputs.labels):
        names[place] = label
    return outputs._replace(values=values, labels=names)


#: The score that this thread is running, if its outputs have labels.
running_score: ContextVar[LabelledScore | None] = ContextVar("running_score", default=None)


class LabelledScore:
    """A user's `score`, which gets its outputs as a `LabelledArray` with these `labels`.

    Metrics keep in `memo` how they have lined observations up with those.
    """

    def __init__(self, score: Any, labels: Sequence[str], key_unit: KeyUnit) -> None:
        self._score = score
        self.labels = labels
        self.key_unit = key_unit
        self.memo: dict[Any, Any] = {}

    def __call__(self, x: Array, outputs: Array) -> Any:
        if not isinstance(outputs, layouts.LaidOut):
            outputs = LabelledArray.of(outputs, self, range(len(outputs)))
        token = running_score.set(self)
        try:
            return self._score(x, outputs)
        finally:
            running_score.reset(token)

    @cached_property
    def series(self) -> dict[str, Any]:
        """The places and the keys of each series."""
        return _upward.frames.series_of(self.labels, self.key_unit)


class LabelledArray(np.ndarray):
    """A NumPy array of outputs that knows their labels. So does a slice, a copy, or arithmetic on it.

    Its entries are the `places` among the outputs of its `score`. Whatever may have moved them, such as
    sorting, gives an array without labels.
    """

    score: LabelledScore | None = None
    places = range(0)

    @classmethod
    def of(cls, values: Array, score: LabelledScore | None, places: range) -> Any:
        """A view of the `values` that stand at these `places`."""
        if score is None:
            return np.asarray(values)
        array = np.asarray(values).view(cls)
        array.score, array.places = score, places
        return array

    def parts(self) -> list[Any]:
        """The name, the places in this array and the keys of each series."""
        if self.score is None:
            raise ValueError("this array has lost its labels; take its series first, and compute with that")
        own = np.full(len(self.score.labels), -1)
        own[self.places] = range(len(self))
        kept = ((part, own[part.places] >= 0) for part in self.score.series.values())
        return [
            part._replace(places=own[part.places[rows]], index=part.index[rows])
            for part, rows in kept
            if rows.any()
        ]

    def series(self, name: str | None = None) -> Any:
        """The series of that `name` as a pandas Series, with its keys as the index. One needs no name."""
        is_whole = self.score is not None and self.places == range(len(self.score.labels))
        parts = self.score.series if self.score and is_whole else {part.name: part for part in self.parts()}
        if name not in parts and (name is not None or len(parts) > 1):
            raise ValueError(f"series needs one of the names {labels.listed(list(parts))}, got {name!r}")
        return _upward.frames.as_series(np.asarray(self), parts[next(iter(parts)) if name is None else name])

    def __getitem__(self, key: Any) -> Any:
        found = np.asarray(self)[key]
        return self.of(found, self.score, self.places[key]) if type(key) is slice else found

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        ufunc, inputs, _ = context or (None, (), 0)
        labelled = [(one.score, one.places) for one in inputs if isinstance(one, LabelledArray)]
        if ufunc and not ufunc.signature and array.shape == self.shape and len(set(labelled)) == 1:
            return self.of(array, self.score, self.places)
        return np.asarray(array)[()]

    def copy(self, *arguments: Any, **options: Any) -> Any:
        return self.of(np.asarray(self).copy(*arguments, **options), self.score, self.places)

    def astype(self, *arguments: Any, **options: Any) -> Any:
        return self.of(np.asarray(self).astype(*arguments, **options), self.score, self.places)

    def sort(self, *arguments: Any, **options: Any) -> None:
        self.score = None
        super().sort(*arguments, **options)

    def partition(self, *arguments: Any, **options: Any) -> None:
        self.score = None
        super().partition(*arguments, **options)
