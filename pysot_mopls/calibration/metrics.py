"""How well a simulated series fits an observed one.

Each metric takes ``(simulated, observed)``: two arrays of one length, or two pandas or xarray objects that
are lined up by their labels. The outputs that a score gets have their labels too. Places without an
observation, which are NaN or masked, are left out. A gap in the simulation gives NaN. For series of different
steps, each metric also takes ``stands_for``, ``period`` and ``stamp``, as `Observations` does.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._typing import Array
from ..files import keys
from ..files.frames import Entries, Subseries, check_units
from ..problem.outputs import LabelledArray, running_score
from ..problem.returned import is_tabular
from . import coordinates
from .lining_up import Lining, Mismatch, TimeBasis, UnrelatedKeys, question_midnights
from .matching import joint_lining, matches

#: So many linings are kept. A score that makes other observations in each call must not fill the memory.
_MOST_LININGS = 256


def pairs(simulated: Any, observed: Any, **timing: Any) -> tuple[Array, Array]:
    """The simulated counterpart of each observation, and the observations, as arrays without the gaps."""
    if timing or not isinstance(simulated, np.ndarray) or not isinstance(observed, np.ndarray):
        simulated, observed = _by_labels(simulated, observed, TimeBasis(**timing))
    simulated, observed = _floats(simulated), _floats(observed)
    if simulated.ndim != 1 or simulated.shape != observed.shape:
        raise ValueError(
            "simulated and observed must be series of one length, "
            f"got shapes {simulated.shape} and {observed.shape}"
        )
    gaps = np.isnan(observed)
    return (simulated[~gaps], observed[~gaps]) if gaps.any() else (simulated, observed)


def _floats(values: Any) -> Array:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    return np.asarray(values, dtype=float)


def _by_labels(simulated: Any, observed: Any, timing: TimeBasis) -> tuple[Any, Any]:
    """The two as numbers, which go together place by place."""
    own, other = (Entries(table) if is_tabular(table) else None for table in (observed, simulated))
    coordinates.check(observed, simulated)
    observed = observed if own is None else own.numbers
    simulated = simulated if other is None else other.numbers
    if own is not None and other is not None:
        check_units(own.units, other.units)
        # Two columns of one table share their rows; unless one is mostly empty, as months among days are.
        if not timing.stands_for and own.has_axes_of(other) and 2 * np.isnan(observed).sum() <= len(observed):
            return simulated, observed
        return _lining(own, _typed(other), len(other), timing).simulated(simulated), observed
    is_labelled = isinstance(simulated, LabelledArray) and simulated.score is not None
    if own is not None and is_labelled and (lining := _lining_of_outputs(own, simulated, timing)):
        return lining.simulated(np.asarray(simulated)), observed
    if timing.stands_for:
        raise ValueError("stands_for needs two pandas Series, whose labels say when each value was")
    if table := own or other:
        _question_order(table)
    return simulated, observed


def _typed(table: Entries) -> list[Subseries]:
    return [part._replace(index=keys.typed(part.index)) for part in table.parts]


def _lining(observed: Entries, simulated: list[Subseries], count: int, timing: TimeBasis) -> Lining:
    """With `count` simulated values, which must cover every observation."""
    measured = ~np.isnan(observed.numbers)
    parts = _typed(observed)
    question_midnights(parts[0].index, timing)
    found = matches(parts, simulated, {part.name: timing for part in parts}, measured)
    for name in {part.name for part in parts} - {match.observed.name for match in found}:
        raise Mismatch(f"simulated has no series {name!r}")
    for match in found:
        if len(absent := np.flatnonzero(measured[match.observed.places] & ~match.lining.matched)):
            raise Mismatch(f"simulated {match.lacking(absent)}")
    return joint_lining(found, len(observed), count)


def _lining_of_outputs(observed: Entries, outputs: LabelledArray, timing: TimeBasis) -> Lining | None:
    """It is made once for a score. None if the two go together place by place."""
    assert outputs.score is not None
    if not observed.has_keys:
        return None
    memo = outputs.score.memo
    axes = tuple((part.name, part.index.name, _content(part.index)) for part in observed.parts)
    asked = (axes, np.isnan(observed.numbers).tobytes(), outputs.places, timing)
    if (lining := memo.get(asked, memo)) is memo:
        if len(memo) >= _MOST_LININGS:
            memo.clear()
        lining = memo[asked] = _made_for_outputs(observed, outputs, timing)
    return lining


def _content(index: pd.Index) -> Any:
    """What tells an index from all others, and is quick to hash."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index.asi8.tobytes(), index.dtype, index.freq
    return (index.to_numpy().tobytes(), index.dtype) if index.dtype.kind in "iuf" else tuple(index)


def _made_for_outputs(observed: Entries, outputs: LabelledArray, timing: TimeBasis) -> Lining | None:
    """Outputs with labels of another kind may be meant as the plain array that they also are."""
    try:
        return _lining(observed, outputs.parts(), len(outputs), timing)
    except UnrelatedKeys as error:
        if timing.stands_for or len(observed) != len(outputs):
            raise
        warnings.warn(f"the outputs are compared by their places, since {error}", stacklevel=1)
        return None


def _question_order(table: Entries) -> None:
    """A `table` is about to be compared with an array."""
    index = table.parts[0].index
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return
    if not index.is_monotonic_increasing:
        warnings.warn(
            "a series whose dates do not rise is compared with an array, place by place; "
            "sort it, or give both their dates",
            stacklevel=1,
        )
    elif (score := running_score.get()) and len(score.series) == 1 and len(score.labels) == len(index):
        (dates,) = (keys.starts(part.index) for part in score.series.values())
        if keys.are_dated(dates) and dates[0].date() != keys.starts(index[:1])[0].date():
            warnings.warn(
                "an array that has lost the outputs' dates is compared place by place with a series of other "
                "dates; compute with y.series(), which keeps them",
                stacklevel=1,
            )


def _errors(simulated: ArrayLike, observed: ArrayLike, timing: dict[str, Any]) -> Array:
    return np.subtract(*pairs(simulated, observed, **timing))


def sse(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> float:
    """The sum of squared errors."""
    errors = _errors(simulated, observed, timing)
    return float(errors @ errors)


def rmse(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> float:
    """The root of the mean squared error."""
    errors = _errors(simulated, observed, timing)
    return float(np.sqrt(errors @ errors / len(errors)))


def mae(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> float:
    """The mean absolute error."""
    return float(np.abs(_errors(simulated, observed, timing)).mean())


def bias(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> float:
    """The mean error, above zero where the simulation is too high."""
    return float(_errors(simulated, observed, timing).mean())


def pbias(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> float:
    """The sum of the errors in percent of the observed sum, above zero where the simulation is too high.

    Some programs give it the other sign.

    >>> pbias([3, 8], [2, 8])
    10.0
    """
    s, o = pairs(simulated, observed, **timing)
    return float(100 * (s - o).sum() / abs(o.sum()))


def nse(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> float:
    """Nash and Sutcliffe's efficiency: 1 for a perfect fit, 0 for one as good as the observed mean.

    >>> nse([1, 2, 4, 9], [1, 2, 3, np.nan])
    0.5
    """
    s, o = pairs(simulated, observed, **timing)
    errors = s - o
    spread = o - o.sum() / len(o)
    return float(1 - errors @ errors / (spread @ spread))


def kge_parts(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> tuple[float, float, float]:
    """The correlation r, the ratio α of the standard deviations, and the ratio β of the means.

    A constant simulation has r = 0.
    """
    s, o = pairs(simulated, observed, **timing)
    s_spread = s - s.sum() / len(s)
    o_spread = o - o.sum() / len(o)
    s_squares = s_spread @ s_spread
    o_squares = o_spread @ o_spread
    r = s_spread @ o_spread / np.sqrt(s_squares * o_squares) if s_squares else 0
    return float(r), float(np.sqrt(s_squares / o_squares)), float(s.sum() / o.sum())


def _efficiency(*parts: float) -> float:
    return float(1 - np.sqrt(sum((1 - part) ** 2 for part in parts)))


def kge(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> float:
    """Kling and Gupta's efficiency of 2009: 1 less the distance of (r, α, β) from (1, 1, 1)."""
    return _efficiency(*kge_parts(simulated, observed, **timing))


def kge_2012(simulated: ArrayLike, observed: ArrayLike, **timing: Any) -> float:
    """As `kge`, with the ratio γ = α / β of the coefficients of variation in the place of α.

    A constant simulation has γ = 0.
    """
    r, alpha, beta = kge_parts(simulated, observed, **timing)
    gamma = np.divide(alpha, beta) if alpha else 0
    return _efficiency(r, gamma, beta)
