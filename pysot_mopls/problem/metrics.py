"""How well a simulated series fits an observed one.

Each metric takes ``(simulated, observed)``, two arrays of one length, or two pandas Series that are matched
by their labels. Places without an observation (NaN) are left out. A gap in the simulation gives NaN.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array


def _pairs(simulated: Any, observed: Any) -> tuple[Array, Array]:
    if (
        hasattr(simulated, "iloc")
        and hasattr(observed, "iloc")
        and not simulated.index.equals(observed.index)
    ):
        observed = observed.dropna()
        if len(absent := observed.index.difference(simulated.index)):
            raise ValueError(f"simulated lacks {len(absent)} labels of observed: {list(absent[:5])}")
        simulated = simulated.loc[observed.index]
    s, o = np.asarray(simulated, dtype=float), np.asarray(observed, dtype=float)
    if s.ndim != 1 or s.shape != o.shape:
        raise ValueError(
            f"simulated and observed must be series of one length, got shapes {s.shape} and {o.shape}"
        )
    gaps = np.isnan(o)
    return (s[~gaps], o[~gaps]) if gaps.any() else (s, o)


def sse(simulated: ArrayLike, observed: ArrayLike) -> float:
    """The sum of squared errors."""
    errors = np.subtract(*_pairs(simulated, observed))
    return float(errors @ errors)


def rmse(simulated: ArrayLike, observed: ArrayLike) -> float:
    """The root of the mean squared error."""
    errors = np.subtract(*_pairs(simulated, observed))
    return float(np.sqrt(errors @ errors / len(errors)))


def mae(simulated: ArrayLike, observed: ArrayLike) -> float:
    """The mean absolute error."""
    return float(np.abs(np.subtract(*_pairs(simulated, observed))).mean())


def bias(simulated: ArrayLike, observed: ArrayLike) -> float:
    """The mean error, above zero where the simulation is too high."""
    return float(np.subtract(*_pairs(simulated, observed)).mean())


def nse(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Nash and Sutcliffe's efficiency: 1 for a perfect fit, 0 for one as good as the observed mean.

    >>> nse([1, 2, 4, 9], [1, 2, 3, np.nan])
    0.5
    """
    s, o = _pairs(simulated, observed)
    errors, spread = s - o, o - o.sum() / len(o)
    return float(1 - errors @ errors / (spread @ spread))


def kge_parts(simulated: ArrayLike, observed: ArrayLike) -> tuple[float, float, float]:
    """The correlation r, the ratio α of the standard deviations, and the ratio β of the means.

    A constant simulation has r = 0.
    """
    s, o = _pairs(simulated, observed)
    a, b = s - s.sum() / len(s), o - o.sum() / len(o)
    aa, bb = a @ a, b @ b
    return float(a @ b / np.sqrt(aa * bb) if aa else 0), float(np.sqrt(aa / bb)), float(s.sum() / o.sum())


def kge(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Kling and Gupta's efficiency of 2009: 1 less the distance of (r, α, β) from (1, 1, 1)."""
    return float(1 - np.sqrt(sum((1 - part) ** 2 for part in kge_parts(simulated, observed))))
