"""The keys that the key columns of a table make: dates with their times and zones, numbers, or names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from .._typing import Array
from . import cells, dates, keys, published, text, units, zones
from .cells import CellError
from .dates import Written
from .key_columns import CLOCK_PARTS, LONE_NAMES, USUAL_NAMES, KeyColumns, KeyPart, split_zone
from .tables import Table

_COMPACT_TIME = re.compile(r"([01]\d|2[0-4])[0-5]\d")
_HOUR_OF_DAY = re.compile(r"[01]?\d([.,]\d+)?|2[0-3]([.,]\d+)?|24|([01]\d|2[0-4])[0-5]\d")
_NO_TIME = {"--:--", *cells.BLANKS, *map(str.upper, cells.BLANKS)}


@dataclass(frozen=True)
class KeyReader:
    """Reads the keys of a `table` that holds the `columns` under the file's own names."""

    table: Table
    columns: KeyColumns
    format: str | None
    zone: tzinfo | None

    def read(self) -> tuple[pd.Index, pd.Index | None]:
        """The keys; and the days alone, if those all differ and a column of times was found unasked."""
        if self._needs_joining():
            return self._placed(self._joined()), None
        written = self._whole() if KeyPart.WHOLE in self.columns.places else self._from_parts()
        if not self._clock_counts(written):
            return self._placed(written if self.columns.listed else self._as_periods(written)), None
        if not _are_days(written):
            advice = "give a format, or pick rows with 'where'"
            raise self.table.error(0, self.columns.first, f"is no day, so the key makes no date; {advice}")
        days = keys.moments(written.keys)
        if self.columns.listed or days.has_duplicates:
            return self._placed(self._with_clock(days)), None
        if self._clock_is_complete():  # one row for each day needs no time
            return self._placed(self._with_clock(days)), self._placed(Written(days))
        return self._placed(Written(days)), None

    def _as_periods(self, written: Written) -> Written:
        """Months or years, where a table writes each as one day: SWAT+ its last, and GRDC a month's first."""
        days, header = written.keys, self.columns.header
        if not keys.are_dates(days) or len(days) < 2:
            return written
        if published.is_swat_plus(header) and days.is_year_end.all():
            return Written(days.to_period("Y"))
        is_cut_short = len(days) > 2 and days[:-1].is_year_end.all()  # years, of which the last is not whole
        if published.is_swat_plus(header) and days.is_month_end.all() and not is_cut_short:
            return Written(days.to_period("M"))
        if published.is_grdc(header) and days.is_month_start.all():
            return Written(days.to_period("M"))
        return written

    @property
    def _clock(self) -> KeyPart:
        return KeyPart.HOUR if KeyPart.HOUR in self.columns.places else KeyPart.TIME

    def _cells(self, part: KeyPart) -> list[str]:
        return self.table.cells[self.columns.name(part)]

    @contextmanager
    def _pointing_at(self, name: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.table.error(error.row, name, error.problem) from None

    def _text_parts(self) -> list[KeyPart]:
        return [part for part in self.columns.places if part is not KeyPart.ZONE]

    def _needs_joining(self) -> bool:
        """Whether the format describes several columns together."""
        parts = self._text_parts()
        if not self.format or len(parts) == 1 or dates.origin(self.format):
            return False
        return KeyPart.WHOLE not in parts or not dates.looks_dated(self._cells(KeyPart.WHOLE)[0], self.format)

    def _joined(self) -> Written:
        """The columns with a space between them, in the order of the list or else of the file."""
        in_file = sorted(self.columns.places[part] for part in self._text_parts())
        columns = [self.table.cells[self.columns.label(place)] for place in self.columns.listed or in_file]
        with self._pointing_at(self.columns.first):
            return dates.read(list(map(" ".join, zip(*columns))), self.format)

    def _whole(self) -> Written:
        """One column of dates, numbers or names. Numbers are dates only where a name or a format says so."""
        name = self.columns.name(KeyPart.WHOLE)
        column = [cell.removeprefix("'") for cell in self._cells(KeyPart.WHOLE)]
        if "" in column:
            raise self.table.error(column.index(""), name, "is empty")
        bare = split_zone(name)[0]
        must_be_dates = "date" in bare or bare.startswith("yyyy") or bare in ("", "datum", "fecha")
        with self._pointing_at(name):
            if self.format and dates.origin(self.format):
                return dates.from_elapsed(self._numbers(name), self.format)
            if self.format:
                return dates.read(column, self.format)
            if must_be_dates:
                return self._dates_or_serials(column)
            if not cells.is_number(column[0]) and dates.looks_dated(column[0]):
                return dates.read(column)
            return self._numbers_or_names(name, column, bare)

    def _numbers(self, name: str) -> Array:
        numbers = replace(self.table, numeric=[*self.table.numeric, name]).numbers(name)
        if not np.isfinite(numbers).all():
            raise CellError(np.isfinite(numbers).argmin(), "is not a finite number")
        return numbers

    def _dates_or_serials(self, column: Sequence[str]) -> Written:
        with suppress(ValueError):
            numbers = np.array([float(cell.replace(",", ".")) for cell in column])
            if dates.SERIAL_RANGE[0] <= numbers.min() and numbers.max() < dates.SERIAL_RANGE[1]:
                return dates.from_elapsed(numbers, dates.SERIAL_FORMAT)
        if keys.is_week_or_quarter(column[0]) and keys.are_periods(periods := keys.parsed(column)):
            return Written(periods)
        return dates.read(column)

    def _numbers_or_names(self, name: str, column: Sequence[str], bare: str) -> Written:
        """Names may be numbers in part, as the wells 12 and 12b are. One slip among times makes no names."""
        below = self.table.units.get(name, "").strip("()[]")
        unit = keys.unit_of_time(name) or units.of_time(f"time ({below})")
        are_numbers = map(cells.is_number, column)
        if not (any(are_numbers) if bare in LONE_NAMES else all(are_numbers)):
            found = keys.parsed(column)  # as pandas writes elapsed times, weeks or quarters
            is_time = isinstance(found, pd.TimedeltaIndex) or keys.are_periods(found)
            return Written(found if is_time else keys.names(list(map(text.fold, column))))
        if not unit and bare not in LONE_NAMES and keys.are_ids(column):
            return Written(keys.names(column))
        numbers = pd.Index(self._numbers(name), name=unit)
        return Written(keys.as_years(numbers) if bare in USUAL_NAMES[KeyPart.YEAR] else numbers)

    def _from_parts(self) -> Written:
        parts = [part for part in self._text_parts() if part not in CLOCK_PARTS]
        try:
            return Written(
                dates.from_parts({part.value: self._cells(part) for part in parts}, "make no date")
            )
        except CellError as error:
            where = f"{self.table.path}, row {self.table.lines[error.row]}"
            found = ", ".join(f"{self.columns.name(part)} {self._cells(part)[error.row]!r}" for part in parts)
            raise ValueError(f"{where}: {found} {error.problem}") from None

    def _clock_counts(self, written: Written) -> bool:
        """Whether there is a column of times that was asked for, or that adds something to the dates."""
        if self._clock not in self.columns.places:
            return False
        if self.columns.listed:
            return True
        times = set(self._cells(self._clock))
        is_nominal = published.has_nominal_hour(self.columns.header) and times == {"12"}
        return _are_days(written) and not is_nominal and not times <= _NO_TIME

    def _clock_is_complete(self) -> bool:
        """Whether each row has a time of day. A column ``time`` may also count the days of a model."""
        written = set(self._cells(self._clock))
        if written & _NO_TIME:
            return False
        if self._clock is KeyPart.HOUR:
            return all(map(_HOUR_OF_DAY.fullmatch, written)) or any(":" in cell for cell in written)
        return all(map(_COMPACT_TIME.fullmatch, written)) or any(":" in cell for cell in written)

    def _with_clock(self, days: pd.Index) -> Written:
        finer = [part for part in (KeyPart.MINUTE, KeyPart.SECOND) if part in self.columns.places]
        fields = {part.value: self._cells(part) for part in finer}
        with self._pointing_at(self.columns.name(self._clock)):
            return dates.at_times(days, self._cells(self._clock), fields)

    def _placed(self, written: Written) -> pd.Index:
        """The keys in their zone, which the cells, a column, a column's name or the setting may give."""
        clock, codes = written
        if keys.are_times(clock):
            codes = codes if any(codes) else self._column_of_codes() or self._code_in_header()
            has_codes = KeyPart.ZONE in self.columns.places
            from_usgs = has_codes and published.is_usgs_code(self.columns.name(KeyPart.ZONE))
            with self._pointing_at(self.columns.first):
                return zones.placed(clock, codes, self.zone, from_usgs=from_usgs)
        if self.zone is None:
            return clock
        if not keys.are_dated(clock):
            raise self.table.error(0, self.columns.first, "is not a date, so it can have no zone")
        # A pandas period has no zone, so its first day and the frequency stand for it.
        frequency = {"M": "MS", "Y-DEC": "YS-JAN"}.get(clock.freqstr) if keys.are_periods(clock) else None
        return zones.first_shown(keys.starts(clock), self.zone).rename(frequency)

    def _column_of_codes(self) -> Sequence[str]:
        if KeyPart.ZONE not in self.columns.places:
            return ()
        column = self._cells(KeyPart.ZONE)
        is_of_times = any("/" in cell or zones.is_code(cell) for cell in set(column))
        if (
            text.fold(self.columns.name(KeyPart.ZONE)) == "zone" and not is_of_times
        ):  # it may be a model's zone
            return ()
        return ["" if cell.casefold() in cells.BLANKS else cell for cell in column]

    def _code_in_header(self) -> Sequence[str]:
        """The code that follows a key column's name, or stands below it among the units, for each row."""
        for part in self.columns.places:
            name = self.columns.name(part)
            for code in (split_zone(name)[1], self.table.units.get(name, "").strip("()[]")):
                if zones.is_code(code):
                    return [code] * len(self.table.lines)
        return ()


def _are_days(written: Written) -> bool:
    """Whether keys are days, or the midnights that spreadsheets write for them."""
    return keys.is_at_midnight(written.keys) and not written.codes
