"""How well a simulated series fits an observed one.

Each metric takes ``(simulated, observed)``: two arrays of one length, or two pandas Series that are lined up
by their labels. Places without an observation, which are NaN or masked, are left out. A gap in the simulation
gives NaN. For Series of different steps, each metric also takes ``stands_for``, ``period`` and ``stamp``, as
`Observations` does.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..files.frames import with_dated_index
from ..files.keys import Resolution
from .dated_scores import lining_of_outputs
from .lining_up import Mismatch, TimeBasis, whole_lining
from .pandas_entries import as_floats
from .pandas_keys import is_pandas, keys_of


def pairs(simulated: Any, observed: Any, **timing: Any) -> tuple[Array, Array]:
    """The simulated counterpart of each observation, and the observations, as arrays without the gaps."""
    if is_pandas(observed):
        observed = _dated(observed)
    if is_pandas(simulated) and is_pandas(observed):
        simulated = _dated(simulated)
        if timing or not _share_their_rows(simulated, observed):
            simulated = _lined_up(simulated, observed, TimeBasis(**timing))
    elif is_pandas(observed) and (lining := lining_of_outputs(simulated, observed, TimeBasis(**timing))):
        simulated = lining.simulated(simulated)
    elif timing and TimeBasis(**timing).stands_for:
        raise ValueError("stands_for needs two pandas Series, whose labels say when each value was")
    elif is_pandas(simulated) or is_pandas(observed):
        _question_order(simulated if is_pandas(simulated) else observed)
    simulated = _floats(simulated)
    observed = _floats(observed)
    if simulated.ndim != 1 or simulated.shape != observed.shape:
        raise ValueError(
            "simulated and observed must be series of one length, "
            f"got shapes {simulated.shape} and {observed.shape}"
        )
    gaps = np.isnan(observed)
    return (simulated[~gaps], observed[~gaps]) if gaps.any() else (simulated, observed)


def _dated(table: Any) -> Any:
    """With its dates as the index, and as a Series if one column is left."""
    table = with_dated_index(table)
    return table.iloc[:, 0] if table.shape[1:] == (1,) else table


def _share_their_rows(simulated: Any, observed: Any) -> bool:
    """Two columns of one table do; unless one is mostly empty, as monthly values in a table of days are."""
    if not simulated.index.equals(observed.index):
        return False
    return observed.ndim != 1 or observed.index.has_duplicates or 2 * observed.count() >= len(observed)


def _floats(values: Any) -> Array:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    return as_floats(values) if is_pandas(values) else np.asarray(values, dtype=float)


def _question_order(series: Any) -> None:
    if hasattr(series.index, "to_period") and not series.index.is_monotonic_increasing:
        warnings.warn(
            "a series whose dates do not rise is compared with an array, place by place; "
            "sort it, or give both their dates",
            stacklevel=1,
        )


def _lined_up(simulated: Any, observed: Any, timing: TimeBasis) -> Array:
    """The counterpart of each row of `observed`."""
    if simulated.ndim != 1 or observed.ndim != 1:
        raise ValueError("simulated and observed must be Series; take the metric of each column")
    if simulated.index.has_duplicates:
        raise ValueError(f"simulated has the label {simulated.index[simulated.index.duplicated()][0]} twice")
    observed_keys, timing = keys_of(observed.index, timing)
    simulated_keys, _ = keys_of(simulated.index, timing)
    measured = np.asarray(observed.notna())
    if Resolution.NAME in (observed_keys.resolution, simulated_keys.resolution) and not timing.stands_for:
        if len(absent := observed.index[measured].difference(simulated.index)):
            raise Mismatch(f"simulated lacks {len(absent)} labels of observed: {list(absent[:5])}")
        return as_floats(simulated.reindex(observed.index))
    return whole_lining(observed_keys, simulated_keys, timing, measured).simulated(as_floats(simulated))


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
