"""In a noisy run, which points are worth another evaluation."""

import numpy as np

from ...auxiliary_problems import SearchData
from ...numerics import pareto
from ...surrogate.means import Means

#: The kind of a point that is evaluated again.
REPEAT = "repeat"

_EARLY, _LATE = 0.05, 0.35  # most repeats as a share of the evaluations, at the start and at the end
_DOUBT = 0.45  # standard error over noise, above which a repeat removes a sixth of the variance
_QUIET = 1e-3  # noise as a share of an objective's range, below which it counts as exact
_GOLDEN = 0.618  # its multiples spread evenly modulo 1, so a share of a repeat is rounded up as often as due


def worth_repeating(data: SearchData, means: Means, done: int, count: int) -> list[int]:
    """Rows of `data` for some of a round's `count` slots, after `done` evaluations.

    A point is repeated if the front's hypervolume leans on it and its neighbours leave its mean in doubt.
    Early on few are, since most of that front will be overtaken.
    """
    k = data.Y.shape[1]
    noisy = means.noise[:k] > _QUIET * np.ptp(means.values[:, :k], axis=0)
    if not noisy.any():
        return []
    share = _EARLY + (_LATE - _EARLY) * min(data.progress, 1) ** 2
    allowed = int(share * count + done * _GOLDEN % 1)

    distinct = data.on_front[np.unique(data.U[data.on_front], axis=0, return_index=True)[1]]
    front = np.array([i for i in distinct if not (data.pending == data.U[i]).all(axis=1).any()], dtype=int)
    doubt = np.nan_to_num(means.errors[front, :k][:, noisy] / means.noise[:k][noisy]).max(axis=1)
    stake = np.where(doubt > _DOUBT, doubt**2 * pareto.contributions(data.Y[front], data.ref), 0)
    return front[np.argsort(-stake, kind="stable")[: min(allowed, np.count_nonzero(stake))]].tolist()
