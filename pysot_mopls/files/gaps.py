"""Values that may mark a gap, such as -9999, which must never be fitted as if they were measured.

A value is questioned if it is written like a mark and stands apart from the rest of its series, or if it lies
far outside whatever its digits. Floods are far above the rest too, so more is allowed in that direction.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .._typing import Array

#: Nines, as in -99.99; another digit repeated, as in 8888; and the marks of loggers and well logs.
_MARK_DIGITS = re.compile(r"9{2,}|([1-8])\1{3,}|[67]999|99925|999[0-8]")
#: The ends of the integer types, the fill value of netCDF, and the largest floating-point numbers.
_TYPE_LIMITS = np.array([32767, 32768, 65535, 2**31 - 1, 9.96921e36, 3.402823e38, 1.797693e308])
#: Round numbers from here on are fill values, such as MODFLOW's 1e30.
_HUGE = 1e20
#: Marks are often stored in single precision, and written back with other last digits.
_PRECISION = 1e-6
#: From these on, digits like a mark's are seldom chance. 99 is an ordinary flood, and -9.9 an ordinary frost.
_LOW_MARK = -99
_HIGH_MARK = 999
#: These are questioned in observations even where the series reaches so low.
COMMONEST_MARKS = (-999.0, -9999.0, -99999.0)
#: So many different values at each end of a series are examined. No series has more marks than that.
_MOST_MARKS = 5

# How many times the size of the rest a value must be, to be questioned whatever its digits.
_LONE_PEAK = 300  # a flood between two samples may be a hundred times the others
_SEVERAL_PEAKS = 10_000  # a flood with its recession, or one in a stream that runs dry, may be far more
_LEVEL_PEAK = 50  # but no flood stands at the very same value `_REPEATS` times
_REPEATS = 3
_TROUGH = 30
# How many times the spread of the rest a value must be away from it.
_OTHER_SIGN = 10
_ZERO = 20
_LIKE_MARK = 2
#: The share of its size that a series is taken to vary by at least, so that 999 may follow 990.
_LEAST_SPREAD = 0.1
#: A simulated value that is not written like a mark must also be this many times the largest observation.
_BEYOND_OBSERVED = 30
#: So many different values show the size of a series, and so many that it is never negative.
_ENOUGH_FOR_SIZE = 3
_ENOUGH_FOR_SIGN = 20


def are_marked(values: Array, marks: Sequence[float]) -> Array:
    """Mask of the values that are one of the declared `marks`."""
    marked = np.zeros(len(values), dtype=bool)
    for mark in marks:
        marked |= np.isclose(values, mark, rtol=_PRECISION, atol=0)
    return marked


@np.errstate(over="ignore")
def doubtful_observations(values: Array) -> list[float]:
    """The values of an observed series that may mark gaps.

    >>> doubtful_observations(np.array([3.0, 4.5, -28316.8, 350.0, 80.0, 9999.0]))
    [-28316.8, 9999.0]
    """
    different, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    doubtful = {mark for mark in COMMONEST_MARKS if mark in different}
    doubtful.update(_marks_apart(different))
    rest = ~np.isin(different, list(doubtful))
    doubtful.update(_far_out(different[rest], counts[rest]), _lone_negative(different[rest], counts[rest]))
    return sorted(doubtful)


@np.errstate(over="ignore")
def doubtful_simulations(values: Array, observed: Array) -> list[float]:
    """The values of a simulated series that may mark gaps.

    Poor parameters give odd series, so a value must also be far from the `observed` ones, if there are any.
    """
    different, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    observed = observed[np.isfinite(observed)]
    marks = [mark for mark in _marks_apart(different) if not _LOW_MARK < mark < _HIGH_MARK]
    far = [value for value in _far_out(different, counts) if value != 0]
    # A model's own values seldom come twice, so a low one that does is as suspect as one like a mark.
    repeated = different[(counts > 1) & (different <= _LOW_MARK)]
    marks += [value for value in [*far, *_lone_negative(different, counts)] if value in repeated]
    if observed.size:
        marks = [mark for mark in marks if _stands_apart(mark, observed)]
        far = [value for value in far if abs(value) > _BEYOND_OBSERVED * np.abs(observed).max()]
    return sorted({*marks, *far})


def _looks_like_mark(value: float) -> bool:
    size = abs(value)
    if np.isclose(size, _TYPE_LIMITS, rtol=_PRECISION, atol=0).any():
        return True
    if size >= _HUGE * (1 - _PRECISION):
        digits = f"{size:.6e}".partition("e")[0].replace(".", "").rstrip("0")
        return len(digits) <= 2 or _MARK_DIGITS.fullmatch(digits) is not None
    digits = f"{size:.12g}".replace(".", "")
    in_single_precision = str(np.float32(size)).removesuffix(".0").replace(".", "")
    return size > 1 and any(map(_MARK_DIGITS.fullmatch, (digits, in_single_precision)))


def _marks_apart(different: Array) -> list[float]:
    """The values at the ends of a sorted series that look like marks, and stand apart from the rest."""
    ends = {*different[:_MOST_MARKS].tolist(), *different[-_MOST_MARKS:].tolist()}
    marks = list(filter(_looks_like_mark, ends))
    rest = different[~np.isin(different, marks)]
    if not rest.size:
        return [mark for mark in marks if not _LOW_MARK < mark < _HIGH_MARK]
    return [mark for mark in marks if _stands_apart(mark, rest)]


def _stands_apart(mark: float, rest: Array) -> bool:
    low = rest.min()
    high = rest.max()
    if mark >= _HIGH_MARK:
        spread = high - np.quantile(rest, 0.25, method="higher")  # marks may lie at the other end too
        return bool(mark - high > _LIKE_MARK * max(spread, abs(high) * _LEAST_SPREAD))
    if mark <= _LOW_MARK:
        return bool(low >= 0 or mark < _LIKE_MARK * low)
    if mark < 0:
        return bool(low >= 0 and len(rest) >= _ENOUGH_FOR_SIZE)
    return bool(mark > _TROUGH * max(abs(high), abs(low)) and low > 0)


def _far_out(different: Array, counts: Array) -> list[float]:
    """The few values at either end of a sorted series that a wide gap parts from the rest."""
    found: list[float] = []
    for direction in (1, -1):
        inward = different[::direction]
        repeats = counts[::direction]
        for count in range(1, min(_MOST_MARKS, len(different) - _ENOUGH_FOR_SIZE) + 1):
            if _is_far(inward[:count], inward[count:], repeats[count - 1]):
                found += inward[:count].tolist()
    return found


def _is_far(outliers: Array, rest: Array, repeats: int) -> bool:
    """Whether the last of the `outliers` is far from the `rest`, which begins with its neighbour."""
    value = outliers[-1]
    nearest = rest[0]
    is_lone = len(outliers) == 1
    three_quarters_in = rest[3 * (len(rest) - 1) // 4]  # marks may lie at the other end too
    spread = abs(nearest - three_quarters_in)
    size = max(abs(nearest), spread)
    if value == 0:
        return is_lone and len(rest) > _ENOUGH_FOR_SIZE and abs(nearest) > _ZERO * spread
    if value < 0 <= nearest:
        return -value > nearest and nearest - value > _OTHER_SIGN * spread
    if value < 0:
        return -value > (_TROUGH if is_lone else _LONE_PEAK) * size
    if not is_lone or rest[-1] == 0:
        return value > _SEVERAL_PEAKS * size
    return value > (_LEVEL_PEAK if repeats >= _REPEATS else _LONE_PEAK) * size


def _lone_negative(different: Array, counts: Array) -> list[float]:
    """The one negative value of a long series, if it is large or -1. It may be a mark in other units."""
    if len(different) <= _ENOUGH_FOR_SIGN or not different[0] < 0 <= different[1]:
        return []
    value = float(different[0])
    lowest_tenth = different[len(different) // 10] - different[1]
    if counts[0] == 1 and different[1] - value < (_LIKE_MARK if value == -1 else _OTHER_SIGN) * lowest_tenth:
        return []
    is_large = -value > np.median(different)
    is_minus_one = value == -1 and (different % 1 != 0).any()
    return [value] if is_large or is_minus_one else []
