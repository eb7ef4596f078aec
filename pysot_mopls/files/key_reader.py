"""The keys that the key columns of a table make: dates with their times and zones, numbers, or names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from .._typing import Array
from . import cells, moments, published, text, units, zones
from .cells import CellError
from .key_columns import CLOCK_PARTS, LONE_NAMES, USUAL_NAMES, KeyColumns, KeyPart, split_zone
from .keys import Keys, Resolution
from .moments import Written
from .tables import Table

_COMPACT_TIME = re.compile(r"([01]\d|2[0-4])[0-5]\d")
_HOUR_OF_DAY = re.compile(r"[01]?\d([.,]\d+)?|2[0-3]([.,]\d+)?|24|([01]\d|2[0-4])[0-5]\d")
_NO_TIME = {"--:--", *cells.BLANKS, *map(str.upper, cells.BLANKS)}
_FOUR_DIGIT_YEARS = (1_000, 9_999)


@dataclass(frozen=True)
class KeyReader:
    """Reads the keys of a `table` that holds the `columns` under the file's own names."""

    table: Table
    columns: KeyColumns
    format: str | None
    zone: tzinfo | None

    def read(self) -> tuple[Keys, Keys | None]:
        """The keys; and the days alone, if those all differ and a column of times was found unasked."""
        if self._needs_joining():
            return self._placed(self._joined()), None
        dates = self._whole() if KeyPart.WHOLE in self.columns.places else self._from_parts()
        if not self._clock_counts(dates):
            if not self.columns.listed:
                dates = dates._replace(keys=published.as_periods(self.columns.header, dates.keys))
            return self._placed(dates), None
        if not _are_days(dates):
            advice = "give a format, or pick rows with 'where'"
            raise self.table.error(0, self.columns.first, f"is no day, so the key makes no date; {advice}")
        days = Keys(dates.keys.values, Resolution.DAY)
        if self.columns.listed or len(np.unique(days.values)) < len(days):
            return self._placed(self._with_clock(days)), None
        if self._clock_is_complete():  # one row for each day needs no time
            return self._placed(self._with_clock(days)), self._placed(Written(days))
        return self._placed(Written(days)), None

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
        if not self.format or len(parts) == 1 or moments.counts_elapsed_time(self.format):
            return False
        return KeyPart.WHOLE not in parts or not moments.looks_dated(
            self._cells(KeyPart.WHOLE)[0], self.format
        )

    def _joined(self) -> Written:
        """The columns with a space between them, in the order of the list or else of the file."""
        in_file = sorted(self.columns.places[part] for part in self._text_parts())
        columns = [self.table.cells[self.columns.label(place)] for place in self.columns.listed or in_file]
        with self._pointing_at(self.columns.first):
            return moments.read(list(map(" ".join, zip(*columns))), self.format)

    def _whole(self) -> Written:
        """One column of dates, numbers or names. Numbers are dates only where a name or a format says so."""
        name = self.columns.name(KeyPart.WHOLE)
        column = [cell.removeprefix("'") for cell in self._cells(KeyPart.WHOLE)]
        if "" in column:
            raise self.table.error(column.index(""), name, "is empty")
        bare = split_zone(name)[0]
        must_be_dates = "date" in bare or bare.startswith("yyyy") or bare in ("", "datum", "fecha")
        with self._pointing_at(name):
            if self.format and moments.counts_elapsed_time(self.format):
                return moments.from_elapsed(self._numbers(name), self.format)
            if self.format:
                return moments.read(column, self.format)
            if must_be_dates:
                return self._dates_or_serials(column)
            if not cells.is_number(column[0]) and moments.looks_dated(column[0]):
                return moments.read(column)
            return self._numbers_or_names(name, column, bare)

    def _numbers(self, name: str) -> Array:
        numbers = replace(self.table, numeric=[*self.table.numeric, name]).numbers(name)
        if not np.isfinite(numbers).all():
            raise CellError(np.isfinite(numbers).argmin(), "is not a finite number")
        return numbers

    def _dates_or_serials(self, column: Sequence[str]) -> Written:
        with suppress(ValueError):
            numbers = np.array([float(cell.replace(",", ".")) for cell in column])
            if moments.are_serial(numbers):
                return moments.from_serial(numbers)
        return moments.read(column)

    def _numbers_or_names(self, name: str, column: Sequence[str], bare: str) -> Written:
        """Names may be numbers in part, as the wells 12 and 12b are. One slip among times makes no names."""
        is_plain = cells.PLAIN["."].fullmatch
        are_numbers = (is_plain(cell) or cells.is_number(cell) for cell in column)
        if not (any(are_numbers) if bare in LONE_NAMES else all(are_numbers)):
            return Written(Keys(np.array(list(map(text.fold, column))), Resolution.NAME))
        numbers = self._numbers(name)
        low, high = _FOUR_DIGIT_YEARS
        are_years = (numbers >= low) & (numbers <= high) & (numbers % 1 == 0)
        if bare in USUAL_NAMES[KeyPart.YEAR] and are_years.all():
            return Written(moments.assemble({KeyPart.YEAR.value: column}, len(column), "is not a year"))
        unit = units.of_time(name) or units.of_time(f"time ({self.table.units.get(name, '').strip('()[]')})")
        return Written(Keys(numbers, Resolution.NUMBER, unit=unit))

    def _from_parts(self) -> Written:
        parts = [part for part in self._text_parts() if part not in CLOCK_PARTS]
        fields = {part.value: self._cells(part) for part in parts}
        try:
            return Written(moments.assemble(fields, len(self.table.lines), "make no date"))
        except CellError as error:
            where = f"{self.table.path}, row {self.table.lines[error.row]}"
            found = ", ".join(f"{self.columns.name(part)} {self._cells(part)[error.row]!r}" for part in parts)
            raise ValueError(f"{where}: {found} {error.problem}") from None

    def _clock_counts(self, dates: Written) -> bool:
        """Whether there is a column of times that was asked for, or that adds something to the dates."""
        if self._clock not in self.columns.places:
            return False
        if self.columns.listed:
            return True
        written = set(self._cells(self._clock))
        is_nominal = published.has_nominal_hour(self.columns.header) and written == {"12"}
        return _are_days(dates) and not is_nominal and not written <= _NO_TIME

    def _clock_is_complete(self) -> bool:
        """Whether each row has a time of day. A column ``time`` may also count the days of a model."""
        written = set(self._cells(self._clock))
        if written & _NO_TIME:
            return False
        if self._clock is KeyPart.HOUR:
            return all(map(_HOUR_OF_DAY.fullmatch, written)) or any(":" in cell for cell in written)
        return all(map(_COMPACT_TIME.fullmatch, written)) or any(":" in cell for cell in written)

    def _with_clock(self, days: Keys) -> Written:
        finer = [part for part in (KeyPart.MINUTE, KeyPart.SECOND) if part in self.columns.places]
        fields = {part.value: self._cells(part) for part in finer}
        with self._pointing_at(self.columns.name(self._clock)):
            return moments.at_times(days, self._cells(self._clock), fields)

    def _placed(self, written: Written) -> Keys:
        """The keys in their zone, which the cells, a column, a column's name or the setting may give."""
        keys, codes = written
        if not keys.resolution.is_dated:
            if self.zone is not None:
                raise self.table.error(0, self.columns.first, "is not a date, so it can have no zone")
            return keys
        if keys.resolution is Resolution.TIME and not any(codes):
            codes = self._column_of_codes() or self._code_in_header()
        has_codes = KeyPart.ZONE in self.columns.places
        from_usgs = has_codes and published.is_usgs_code(self.columns.name(KeyPart.ZONE))
        with self._pointing_at(self.columns.first):
            return zones.placed(keys, codes, self.zone, from_usgs=from_usgs)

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


def _are_days(dates: Written) -> bool:
    """Whether keys are days, or the midnights that spreadsheets write for them."""
    if dates.keys.resolution is not Resolution.TIME or dates.codes:
        return dates.keys.resolution is Resolution.DAY
    return bool((dates.keys.values.astype("datetime64[D]") == dates.keys.values).all())
