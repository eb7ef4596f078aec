"""Labels by which two tables are not paired must still agree: further coordinates, and columns of places."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..files import frames
from ..problem.returned import is_xarray
from .lining_up import Mismatch

#: Columns of these names mostly say where a value is. But a depth or an x may also be a result.
_POSITION = re.compile(r"(depth|distance|elevation|height|position|[xyz])([\W_].*)?", re.I)
_DIGITS = 1e-6  # relative; a netCDF file may hold single precision


def check(observed: Any, simulated: Any) -> None:
    """Raises Mismatch if values of different places would be paired, and warns if that only may be so."""
    if is_xarray(observed) and is_xarray(simulated):
        _check_coordinates(observed, simulated)
    elif frames.only_numbers_rows(observed) and frames.only_numbers_rows(simulated):
        _check_columns(observed, simulated)


def check_key_cells(key_cells: Array, outputs: Array) -> None:
    """A plain array with an entry for each cell of the observed table must have its keys in their places."""
    if len(outputs) == len(key_cells) > 0:
        rounding = _DIGITS * np.nanmax(np.abs(key_cells))
        for place in np.flatnonzero(np.abs(outputs - key_cells) > rounding):
            raise Mismatch(
                f"output {place} is {outputs[place]:.12g}, where the observed table has the key "
                f"{key_cells[place]:.12g}; an array goes column after column, so return a table instead"
            )


def _check_coordinates(observed: Any, simulated: Any) -> None:
    for name, own, other in _further_coordinates(observed, simulated):
        if _agree(own, other):
            continue
        cause = (
            f"the coordinate {name!r} differs between the observed and the simulated values that are paired"
        )
        cure = "give both the same one, make it the index with swap_dims, or remove it with drop_vars"
        if observed[name].ndim > 1 or _is_reordered(own, other):
            raise Mismatch(f"{cause}; {cure}")
        warnings.warn(f"{cause}; {cure}", stacklevel=1)  # a model may have its own name for a gauge


def _further_coordinates(observed: Any, simulated: Any) -> Iterator[tuple[Any, pd.Series, pd.Series]]:
    """Those that both have beside their indexes."""
    for name, own in observed.coords.items():
        is_further = name in simulated.coords and name not in {*observed.indexes, *simulated.indexes}
        if is_further and set(own.dims) == set(simulated[name].dims):
            yield name, frames.of_xarray(own), frames.of_xarray(simulated[name])


def _check_columns(observed: pd.DataFrame, simulated: pd.DataFrame) -> None:
    for name in observed.columns.intersection(simulated.columns):
        own, other = observed[name], simulated[name]
        if own.ndim > 1 or other.ndim > 1 or _agree(own, other):
            continue
        is_place = frames.names_sites(name) or _POSITION.fullmatch(str(name))
        is_reordered = _is_reordered(own, other)
        cause = f"the tables are compared row by row, but their column {name!r} has "
        cause += "the same values in another order" if is_reordered else "other values"
        cure = f"if it holds the keys, give both tables set_index({name!r})"
        if is_place and is_reordered:
            raise Mismatch(f"{cause}; {cure}")
        if is_place or is_reordered:
            warnings.warn(f"{cause}; {cure}", stacklevel=1)


def _agree(own: pd.Series, other: pd.Series) -> bool:
    """Whether they are equal at the keys for which both have a value."""
    if not own.index.equals(other.index):
        if not (own.index.is_unique and other.index.is_unique):
            return True
        other = other.reindex(own.index.to_flat_index())
    known = own.notna().to_numpy() & other.notna().to_numpy()
    first, second = (series[known].to_numpy() for series in (own, other))
    if first.dtype.kind in "iuf" and second.dtype.kind in "iuf":
        return np.allclose(first, second, rtol=_DIGITS * ("f" in own.dtype.kind), atol=0)
    return np.array_equal(first.astype(str), second.astype(str))


def _is_reordered(own: pd.Series, other: pd.Series) -> bool:
    in_order = (series.sort_values(ignore_index=True) for series in (own, other))
    return len(own) == len(other) and _agree(*in_order)
