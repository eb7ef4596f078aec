"""Draws in words and small tables."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from ..problem import output_labels
from .draws_data import DrawsData

_LEVEL = 0.9
_LEVEL_OF_FACTORS = 0.95  # SWAT-CUP defines the p-factor and the r-factor by this band
_MOST_ROWS = 20
_MOST_FORECASTS = 12  # more are a series, which the band shows
_NOTABLE = 0.5  # the least correlation that is named
_WIDTH = 110


class Section(NamedTuple):
    """A table of texts, and the number of rows that are left out of it."""

    title: str
    header: Sequence[str]
    rows: list[list[str]]
    more: int = 0


def sections(draws: DrawsData) -> list[Section]:
    """Those that have a row."""
    makers = (_parameters, _correlations, _errors, _forecasts, _coverage)
    return [section for make in makers if (section := make(draws)).rows]


def text(draws: DrawsData) -> str:
    """The whole summary."""
    lines = textwrap.wrap(draws.verdict(), _WIDTH) + [f"Sampler: {draws.sampler}."]
    if draws.n_failed or draws.stop_reason not in (None, "max_evals"):
        lines.append(f"{draws.n_failed:,} runs failed; stopped by {draws.stop_reason}.")
    for section in sections(draws):
        table = [list(section.header), *section.rows]
        widths = [max(map(len, column)) for column in zip(*table)]
        lines += ["", section.title]
        for name, *cells in table:
            aligned = [cell.rjust(width) for cell, width in zip(cells, widths[1:])]
            lines.append("  ".join(["", name.ljust(widths[0]), *aligned]).rstrip())
        if section.more:
            lines.append(f"  and {section.more:,} more")
    return "\n".join(lines)


def _parameters(draws: DrawsData) -> Section:
    found = draws.parameters(_LEVEL)
    title = f"Parameters, with {_LEVEL:.0%} intervals"
    if len(found) > _MOST_ROWS:
        found.sort(key=lambda parameter: -parameter.narrowed)
        title += "; the most narrowed first"
    rows = [
        [draws.names.label(p.name), *_interval(*p[1:6]), f"{max(p.narrowed, 0):.0%}"]
        for p in found[:_MOST_ROWS]
    ]
    return Section(title, ["", "low", "median", "high", "prior", "narrowed by"], rows, len(found) - len(rows))


def _correlations(draws: DrawsData) -> Section:
    chance = 5 / math.sqrt(len(draws.X))  # the largest of many correlations among independent draws
    pairs = [pair for pair in draws.correlations() if abs(pair[2]) >= max(_NOTABLE, chance)]
    rows = [[f"{first} and {second}", f"{value:+.2f}"] for first, second, value in pairs]
    return Section("Parameters that trade off", ["", "correlation"], rows)


def _errors(draws: DrawsData) -> Section:
    estimated = {name: errors for name, errors in draws.errors.groups.items() if errors.count}
    rows = [
        [name, f"{errors.size:.3g}", f"{errors.growth:.0%}", f"{errors.correlation:.2f}"]
        for name, errors in estimated.items()
    ]
    header = ["", "typical size", "share that grows with the value", "correlation with the next"]
    return Section("Estimated errors, after any transform", header, rows[:_MOST_ROWS], len(rows[_MOST_ROWS:]))


def _forecasts(draws: DrawsData) -> Section:
    found = draws.forecasts(_LEVEL)
    shown = found if len(found) <= _MOST_FORECASTS else found[-_MOST_FORECASTS // 2 :]
    title = f"Forecasts, with {_LEVEL:.0%} intervals and no errors of measurement"
    rows = [[_short(forecast.name), *_interval(*forecast[1:])] for forecast in shown]
    prior = "prior" if any(row[-1] for row in rows) else ""
    return Section(title, ["", "low", "median", "high", prior], rows, len(found) - len(rows))


def _short(label: str) -> str:
    """Without the group, where the key repeats it."""
    group, key = output_labels.split(label)
    return key if key.startswith(group) else label


def _coverage(draws: DrawsData) -> Section:
    found = draws.coverage(_LEVEL_OF_FACTORS)
    rows = [
        [
            f"{c.group}, {c.period}",
            f"{c.n:,}",
            f"{c.inside:.0%}",
            "" if math.isnan(c.width) else f"{c.width:.2f}",
        ]
        for c in found[:_MOST_ROWS]
    ]
    header = ["", "observations", "inside (p-factor)", "width (r-factor)"]
    return Section(f"The {_LEVEL_OF_FACTORS:.0%} band", header, rows, len(found) - len(rows))


def _interval(low: float, median: float, high: float, prior_low: float, prior_high: float) -> list[str]:
    """With enough digits to tell the ends apart."""
    digits = 3
    if high > low and median:
        digits = min(max(digits, math.ceil(math.log10(abs(median) / (high - low))) + 2), 12)
    prior = "" if math.isnan(prior_low) else f"{_number(prior_low, 3)} to {_number(prior_high, 3)}"
    return [*(_number(value, digits) for value in (low, median, high)), prior]


def _number(value: float, digits: int) -> str:
    """Thousands keep their digits, and get no exponent."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"
