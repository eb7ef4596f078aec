"""Whether a round goes to the end game or to the other searches: to the side that has gained more lately.

Where the objectives are misfits, a fall of their sum counts first. That adds little hypervolume once the
sum is small, but it is what a calibration is for.
"""

from __future__ import annotations

import numpy as np

from .._typing import Array
from ..surrogate.search_data import SearchData
from .adapting import DESIGN_KINDS, FINISHING, near_reference

FEW_VARIABLES = 20  # with more, the descent gets further from a first guess than the end game would
_MOST_ON_FRONTS = 12  # variables; with more, it fills a front more slowly than the other searches do
_WAIT = 12  # searches for each variable; an earlier end game more often settles for a local optimum
_WAIT_WITH_OUTPUTS = 6  # the same where the searches, which then model the outputs, find a basin sooner
_TRIAL = 8  # the latest runs by which a side is judged, or a round's if those are more
_RUNS_TO_LEARN = 3  # for each variable, by which an end game without outputs is judged: it needs curvatures
_PATIENCE = (40, 5)  # runs and rounds, after which the side that has been losing is tried again
_KNEE_PATIENCE = 2  # rounds, for the end game with misfits: beside the best fit, it fills gaps that look tiny
_MARKED = 0.002  # fall of the total misfit's logarithm for each run, from which that decides
_STEEP = 0.1  # the same, at which the end game needs no rival: it is on its way to a close fit


def end_game_has_turn(data: SearchData, count: int) -> bool:
    """For a round of `count` points."""
    dim = data.U.shape[1]
    own = np.flatnonzero(data.kinds == FINISHING)
    others = np.flatnonzero(~np.isin(data.kinds, [FINISHING, *DESIGN_KINDS]))
    loose = data.frame is not None and bool(data.frame.space.loose.any())
    is_fitting = data.total_weights is not None and fit_is_improving(data)
    if data.Y.shape[1] > 1 and dim > _MOST_ON_FRONTS and not (loose or is_fitting):
        return False
    if len(own) == 0:
        has_guess = data.frame is not None and data.frame.x0 is not None and dim < FEW_VARIABLES
        opens = has_guess and (loose or data.total_weights is not None)
        return opens or len(others) >= dim * (_WAIT_WITH_OUTPUTS if data.outputs else _WAIT)

    trial = max(count, _TRIAL, dim if data.outputs else _RUNS_TO_LEARN * dim)
    own_fall, own_gain = _fall(data, own[-trial:]), _gain(data, own[-trial:])
    if own_fall > _STEEP:
        return True
    if len(others) == 0:  # in loose variables it is the quickest to find the scale
        return len(own) < _TRIAL or (loose and (len(own) < trial or (len(own) < 2 * trial and own_gain > 0)))
    if len(data.U) - min(own[-1], others[-1]) > max(_PATIENCE[0], _PATIENCE[1] * count):
        return bool(own[-1] < others[-1])
    latest = others[-max(count, _TRIAL) :]
    others_fall, others_gain = _fall(data, latest), _gain(data, latest)
    if max(own_fall, others_fall) > _MARKED:
        return own_fall > others_fall
    if data.total_weights is not None and len(data.U) - own[-1] > max(_TRIAL, _KNEE_PATIENCE * count):
        return True
    return own_gain > others_gain if own_gain or others_gain else bool(own[-1] < others[-1])


def fit_is_improving(data: SearchData) -> bool:
    """Whether the total misfit has fallen markedly of late, or the end game has yet to try for that."""
    recent = np.arange(len(data.U))[-max(_TRIAL, _RUNS_TO_LEARN * data.U.shape[1]) :]
    return FINISHING not in data.kinds or _fall(data, recent) > _MARKED


def _fall(data: SearchData, rows: Array) -> float:
    """The mean by which the `rows` lowered the logarithm of the least total misfit; 0 without one."""
    if data.total_weights is None or data.units is None:
        return 0.0
    totals = data.units[0].sum() + data.Y @ data.total_weights
    totals[data.violation > 0] = totals.max()
    logs = np.log(np.maximum(np.minimum.accumulate(totals), np.finfo(float).tiny))
    return float(-np.diff(logs, prepend=logs[0])[rows].mean())


def _gain(data: SearchData, rows: Array) -> float:
    """The mean by which the `rows` beat all earlier points, as a share of the way to the reference point."""
    ref = near_reference(data)
    Y = (data.Y - ref) / np.maximum(ref - data.Y.min(axis=0), np.finfo(float).eps ** 2)
    gains = []
    for row in rows:
        feasible = Y[:row][data.violation[:row] == 0]
        if len(feasible) and data.violation[row] == 0:
            gains.append(min((feasible - Y[row]).max(axis=1).min(), -Y[row].max()))
        else:
            gains.append(data.violation[:row].min(initial=1) - data.violation[row])
    return float(np.maximum(gains, 0).mean())
