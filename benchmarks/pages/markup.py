"""Figures, tables and paragraphs as reStructuredText."""

import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd

LINE_LENGTH = 120


def number(value: float, decimals: int) -> str:
    """Blank for a figure that was not measured."""
    return "" if pd.isna(value) else f"{value:,.{decimals}f}"


def rough(value: float) -> str:
    """Two significant digits, or all those before the point."""
    return number(value, 0) if value >= 10 else f"{value:#.2g}"


def with_error(value: float, error: float, decimals: int) -> str:
    """One seed gives no standard error."""
    if pd.isna(error):
        return number(value, decimals)
    return f"{number(value, decimals)} ± {number(error, decimals)}"


def mean_with_error(values: pd.Series, decimals: int) -> str:
    return with_error(values.mean(), values.sem(), decimals)


def listed(items: Sequence[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    if len(cells) == 1:
        return "This is not measured yet."
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    head, *body = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    rule = "  ".join("=" * width for width in widths)
    return "\n".join([rule, head, rule, *body, rule])


def paragraph(text: str) -> str:
    return textwrap.fill(text, LINE_LENGTH, break_on_hyphens=False)


def bullets(items: Iterable[str]) -> str:
    wrapper = textwrap.TextWrapper(LINE_LENGTH, "- ", "  ", break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, items))
