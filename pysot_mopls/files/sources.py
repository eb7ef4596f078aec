"""One series out of a table: a column of values, and the keys that they belong to."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from itertools import islice

import numpy as np
import pandas as pd

from .._typing import Array
from . import cells, dates, gaps, headers, key_columns, pages, published, tables, text, units, zones
from .headers import Suitability, TableHeader
from .key_columns import KeyColumns, KeyPart
from .key_reader import KeyReader
from .keys import are_dated, are_times, spelled, starts
from .pages import Page, Row
from .tables import Table

_LAST_CELLS = 5
#: The usual steps, with the least and the most hours of each.
_STEPS = [("h", 1, 1), ("d", 23, 25), ("month", 28 * 24, 31 * 24), ("yr", 365 * 24, 366 * 24)]
#: So many of a column's different cells are listed in a message.
_LISTED = 6


@dataclass(frozen=True)
class SeriesSource:
    """Where in a file a series stands, and what the file does not say itself.

    Attributes
    ----------
    file
        The file's name as the user gave it. `read_series` takes the path that it stands for.
    column
        The name of the column of values.
    key
        The column of keys, or several that make a date together. By default they are found by their names.
    where
        The cells that a row must have, by column.
    format
        The format of the dates, as `datetime.strptime` takes it, or one such as ``days since 2001-01-01``.
    missing
        The numbers and words that mark a gap. With an empty list, no value is questioned.
    zone
        The time zone of the keys: a name such as ``America/Denver``, an offset such as ``-07:00``, or the
        name of a column of those.
    unit
        The unit to which the values are converted, if the file states another. With "", no unit counts.
    valid
        The lowest and the highest value that the series can have. Values between them are not questioned,
        and all others are refused.
    header
        The names of the columns, for a file that has none.
    """

    file: str
    column: str
    key: str | Sequence[str] | None = None
    where: Mapping[str, str | float] = field(default_factory=dict)
    format: str | None = None
    missing: float | str | Sequence[float | str] | None = None
    zone: str | None = None
    unit: str | None = None
    valid: Sequence[float] | None = None
    header: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.key is not None and not self.key:
            raise ValueError("key must name a column, or several")
        if self.header is not None and not any(self.header):
            raise ValueError("header must list the names of the columns")
        for name, cell in self.where.items():
            if isinstance(cell, bool) or not isinstance(cell, str | int | float):
                raise ValueError(f"where.{name} must be one number, or text in quotes; got {cell}")
        if self.format:
            dates.check_format(self.format)
        if self.zone and ("/" in self.zone or zones.is_code(self.zone)):  # any other may name a column
            zones.zone_named(self.zone)
        if self.valid is not None and not (len(self.valid) == 2 and self.valid[0] < self.valid[1]):
            raise ValueError(f"valid must be the lowest and the highest value, got {self.valid}")

    @property
    def marks(self) -> list[float | str]:
        """The marks of a gap, as a list."""
        if self.missing is None:
            return []
        return [self.missing] if isinstance(self.missing, int | float | str) else list(self.missing)


@dataclass(frozen=True)
class KeyedSeries:
    """A series in the order of its keys, which all differ.

    Attributes
    ----------
    values
        NaN where there is a gap.
    lines
        The line of the file that each value stands on.
    last_cells
        The text of the last five values in the file's own order, which shows whether it was cut off.
    unit, stated_unit
        The unit of the `values`, and the one that the file gives for them, if it gives one.
    days
        The keys without their times, if the file has one row for each day and a column of times that the
        source does not name. Such a series can be held against a daily one as it is.
    """

    path: str
    keys: pd.Index
    values: Array
    lines: Array
    last_cells: Sequence[str]
    unit: str | None = None
    stated_unit: str | None = None
    days: pd.Index | None = None

    def error(self, row: int, problem: str) -> ValueError:
        """An error that points at one value."""
        return ValueError(f"{self.path}, row {self.lines[row]}: {self.values[row]:.12g} {problem}")


def read_series(
    source: SeriesSource,
    path: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    observed: Array | None = None,
    errors_of: KeyedSeries | None = None,
) -> KeyedSeries:
    """The series that `source` describes, from the file at `path`.

    A simulation is read with `observed`: the values that it will be compared with, which may be none at all.
    It may then hold infinite values, and only values far from the observed ones are questioned as gaps.
    A column that holds the `errors_of` a series is in that one's stated unit, unless it states its own.
    """
    source, header = _located(source, pages.load(path, encoding))
    table, columns = _table(source, header, decimal)
    keys, days = KeyReader(table, columns, source.format, _zone(source, columns)).read()
    order = _order(keys, table, columns)
    name = header.row.cells[_value_columns(source, header)[0]]
    default = published.documented_unit(header, name) or (errors_of.stated_unit if errors_of else None)
    written = _values(source, table, observed)
    stated = None if source.unit == "" else table.in_one_unit(source.column, written, None, default)[1]
    is_per_step = stated and source.unit and units.same(per_step(stated, keys), per_step(source.unit, keys))
    wanted = stated if is_per_step else source.unit
    values, unit = table.in_one_unit(source.column, written, wanted, default, errors_of is not None)
    if is_per_step:
        stated = unit = source.unit
    return KeyedSeries(
        path=str(path),
        keys=keys.take(order),
        values=values[order],
        lines=np.array(table.lines)[order],
        last_cells=table.cells[source.column][-_LAST_CELLS:],
        unit=unit,
        stated_unit=stated,
        days=None if days is None else days.take(order),
    )


def per_step(unit: str, keys: pd.Index) -> str:
    """The amount that a rate makes in one step of these `keys`: a day's mm/d are its mm. Other units stay."""
    amount, _, per = unit.rpartition("/")
    if not amount or len(keys) < 2 or not are_dated(keys):
        return unit
    hours = starts(keys).sort_values().diff().median() / pd.Timedelta(hours=1)
    return (
        amount if any(low <= hours <= high and units.same(per, step) for step, low, high in _STEPS) else unit
    )


def _located(source: SeriesSource, found: Sequence[Page]) -> tuple[SeriesSource, TableHeader]:
    """The header of the table, and the source with what is known of such files."""
    first_rows = next((rows for rows in found[0].possible_headers() if not rows[0].commented), [])
    if source.header is None and any(map(published.is_camels_streamflow, first_rows)):
        source = replace(_with_documented_gap(source), header=published.camels_columns(source.column))
    if source.header is not None:
        return source, headers.given(source.header, found[0])

    def is_wanted(names: Sequence[str], first_row: Sequence[str]) -> bool:
        site = source.where.get("site_no")
        is_of_site = site is None or any(_matches(cell, site) for cell in first_row)
        return is_of_site and bool(_value_columns(source, TableHeader(found[0], Row("\t", 0, 0, names))))

    def fit(header: TableHeader) -> Suitability:
        values_at = _value_columns(source, header)
        has_key = key_columns.are_there(header, source.key, values_at)
        present = [bool(values_at), has_key]
        present += [headers.plain(name) in header.columns for name in source.where]
        return Suitability(all(present), sum(present))

    parts = [part for page in found for part in published.with_usgs_tables_of(page, is_wanted)]
    header = headers.find(parts, fit)
    return (_with_documented_gap(source) if published.is_grdc(header) else source), header


def _with_documented_gap(source: SeriesSource) -> SeriesSource:
    if source.missing is not None and not source.marks:
        return source
    return replace(source, missing=[*source.marks, published.DOCUMENTED_GAP])


def _value_columns(source: SeriesSource, header: TableHeader) -> list[int]:
    """The columns of that very name; or else those in which a unit follows it."""
    wanted = headers.plain(source.column)
    if exact := header.named([wanted]):
        return exact
    longer = [name for name in header.columns if name.startswith(wanted)]
    if source.unit:
        endings = {name: name.removeprefix(wanted).lstrip(" ,") for name in longer}
        if in_unit := [name for name, ending in endings.items() if units.same(ending, source.unit)]:
            return header.named(in_unit)
    return header.named(name for name in longer if units.split(name)[0] == wanted)


def _table(source: SeriesSource, header: TableHeader, decimal: str | None) -> tuple[Table, KeyColumns]:
    """The rows that the source asks for, and the columns of their keys."""
    values_at = _value_columns(source, header)
    columns = key_columns.find(header, source.key, source.zone, values_at)
    where_at = {name: header.named([headers.plain(name)]) for name in source.where}
    absent = [name for name, at in {source.column: values_at, **where_at}.items() if not at]
    if columns is None:
        absent += key_columns.absent(header, source.key)
    if absent or columns is None:
        advice = "; set column and key to its names" if header.row.line else "; if it has none, set header"
        raise header.lacks(absent, advice)

    places = {columns.label(place): place for place in columns.places.values()}
    places |= {name: header.only(name, at) for name, at in where_at.items()}
    textual = set(places) - {source.column}
    places[source.column] = header.only(source.column, values_at)
    table = tables.below(header, places, textual, decimal, keys=[places[name] for name in textual])
    if published.is_grdc(header) and not any("," in cell for cell in table.cells[source.column]):
        table.decimal = "."  # its three decimals could be thousands
    if isinstance(header.page, pages.WorkbookPage):
        _drop_midnights(table.cells[columns.first])
    if not table.lines:
        raise ValueError(f"{table.path}: there is no row below the names in row {header.row.line}")
    for name, wanted in source.where.items():
        table = _rows_with(table, name, wanted)
    return table, columns


def _drop_midnights(column: list[str]) -> None:
    """A workbook keeps a day as its midnight."""
    midnight = "T00:00:00"
    if all(cell.endswith(midnight) for cell in column):
        column[:] = [cell.removesuffix(midnight) for cell in column]


def _rows_with(table: Table, name: str, wanted: str | float) -> Table:
    different = dict.fromkeys(table.cells[name])
    matching = {cell for cell in different if _matches(cell, wanted)}
    if not matching:
        listed = ", ".join(map(repr, islice(different, _LISTED)))
        if len(different) > _LISTED:
            listed += ", ..."
        raise ValueError(f"{table.path}: there is no row with {name} = {wanted!r}; that column has {listed}")
    return table.take([row for row, cell in enumerate(table.cells[name]) if cell in matching])


def _matches(cell: str, wanted: str | float) -> bool:
    if isinstance(wanted, str):
        return text.fold(cell) == text.fold(wanted)
    return next(iter(cells.readings(cell).values()), None) == wanted


def _zone(source: SeriesSource, columns: KeyColumns) -> tzinfo | None:
    if source.zone is None:
        return None
    if KeyPart.ZONE in columns.places and headers.plain(columns.name(KeyPart.ZONE)) == headers.plain(
        source.zone
    ):
        return None
    try:
        return zones.zone_named(source.zone)
    except ValueError as error:
        raise ValueError(f"{columns.header.page.path}: {error}") from None


def _order(keys: pd.Index, table: Table, columns: KeyColumns) -> Array:
    """The rows in the order of their keys, which must all differ."""
    order = keys.argsort(kind="stable")
    in_order = keys[order]
    repeated = np.flatnonzero(in_order[1:] == in_order[:-1])
    if not repeated.size:
        return order
    first, second = order[repeated[0] : repeated[0] + 2]
    advice = "pick one gauge with 'where'"
    if are_times(keys) and keys.tz is None:
        advice += ", or set zone if the clocks were put back then"
    where = f"{table.path}, row {table.lines[second]}, column {columns.first!r}"
    raise ValueError(
        f"{where}: the key {spelled(keys[[second]])[0]} is also in row {table.lines[first]}; {advice}"
    )


def _values(source: SeriesSource, table: Table, observed: Array | None) -> Array:
    """The values with NaN for the declared gaps. What may be another gap is refused."""
    values = _numbers(source, table)
    given = [text.number(mark) if isinstance(mark, str) else mark for mark in source.marks]
    values[gaps.are_marked(values, [mark for mark in given if mark is not None])] = np.nan

    def refuse(wrong: Array, problem: str) -> None:
        if wrong.any():
            raise table.error(int(wrong.argmax()), source.column, problem)

    if observed is None:
        refuse(np.isinf(values), "is not finite")
    if source.valid is not None:
        low, high = source.valid
        problem = f"is outside valid = [{low:g}, {high:g}]; if it marks a gap, add it to missing"
        refuse((values < low) | (values > high), problem)
    elif source.missing is None or source.marks:
        if observed is None:
            doubtful = gaps.doubtful_observations(values)
        else:
            doubtful = gaps.doubtful_simulations(values, np.asarray(observed, dtype=float))
        setting = ", ".join([*map(_as_toml, source.marks), *map(_as_toml, doubtful)])
        problem = (
            f"is far from the values to be expected, and may mark a gap; if so, set missing = [{setting}]; "
            "if it is a true value, set valid = [lowest, highest]"
        )
        refuse(np.isin(values, doubtful), problem)
    return values


def _numbers(source: SeriesSource, table: Table) -> Array:
    """The column's numbers, with NaN for the words that mark a gap."""
    column = table.cells[source.column]
    words = {text.fold(mark) for mark in source.marks if isinstance(mark, str)}
    if words:
        marked = {cell for cell in set(column) if text.fold(cell) in words}
        column = ["" if cell in marked else cell for cell in column]
    unmarked = replace(table, cells={source.column: column})
    return unmarked.numbers(source.column, if_word="; if it marks a gap, add it to missing")


def _as_toml(mark: float | str) -> str:
    return f'"{mark}"' if isinstance(mark, str) else f"{mark:.12g}"
