"""The verdict on a run: whether more runs would gain little, and how that is known.

That nothing was gained lately proves nothing, since a search may have stalled. A run has converged only by
positive evidence: models of the runs around its best points promise no gain worth having (see `local_gain`),
the misfit is as small as the errors allow, or every point has been evaluated.

Gains are measured against the best values and the front's width, and distances against each variable's own
size. So neither units, nor huge early values, nor loose bounds have a say.
"""

from __future__ import annotations

import warnings
from enum import Enum, auto
from statistics import median
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._typing import Array
from ..numerics import pareto
from ..numerics.blas import single_threaded
from ..problem import windows
from . import local_gain, progress
from .findings import Findings, SumOfSquares, listed
from .local_gain import NearbyRuns, Promise

# Gains that are not worth having.
_OF_VALUE = 0.005  # of an objective's best value, or of all that it has improved by
_OF_MISFIT = 0.002  # of a misfit; with thousands of observations, one variance would be too little to ask
_OF_WIDTH = 0.02  # of the front's width in an objective
_OF_VOLUME = 0.01  # of the front's hypervolume, in the recent evaluations
_SAME_PLACE = 1e-3  # of each variable's size: a step whose gain does not matter, even if the best value is 0
_DIGITS = 1e-13  # of a value: what rounding may change
_NOTHING = 1e-100  # where all of those are zero

_CLEAR_GAIN = 3  # tolerances; a search that leaves so much untaken is stuck
_MARGIN = 10  # tolerances, by which the reference point lies beyond the front
_FEWEST_ON_FRONT = 5  # points, from which a front has a width to measure by
_PROBED = (0.25, 0.5, 0.75)  # the places along a front that are looked at, beside its ends
_CLOSE = 0.05  # of the way from the first guess to a typical value
_FEWEST_TO_STALL = 30  # runs; among fewer, a few without gain may be bad luck
_FEW_RUNS = 5  # for each variable

#: Within loose bounds a search stays near its first guess, and has not seen what lies beyond.
_LOCAL_OPTIMUM = (
    "The {} gains nothing more nearby, but that may be a local optimum: the residuals are far larger than "
    "the errors, and follow a pattern. Try another first guess. If it ends alike, the model misses something."
)


class State(Enum):
    """What a run has come to."""

    SETTLED = auto()
    IMPROVING = auto()
    STUCK = auto()
    UNKNOWN = auto()


class Verdict(NamedTuple):
    """A run's `state`, and the `text` that says how it is known, or what would help."""

    state: State
    text: str


class _Evidence(NamedTuple):
    """What is known of a run's `subject`: its fit, its best value or its front.

    `recent` says what the last evaluations did, and `proof` what the local models show if they have settled.
    """

    subject: str
    is_improving: bool
    recent: str
    promise: Promise
    proof: str


_verdicts: WeakKeyDictionary[Findings, Verdict] = WeakKeyDictionary()


def verdict(run: Findings) -> Verdict:
    """That on `run`, which is judged only once. It never raises, since it must not cost a run its result."""
    if run not in _verdicts:
        try:
            with single_threaded(), np.errstate(all="ignore"):
                _verdicts[run] = _judged(run)
        except Exception as error:  # the user's known constraints are called too, and may raise anything
            failure = f"It is not known whether the run has converged: judging it raised {error!r}."
            _verdicts[run] = Verdict(State.UNKNOWN, failure)
    return _verdicts[run]


def _judged(run: Findings) -> Verdict:
    if not run.is_pareto.any():
        return _without_front(run)
    if run.space.size <= _n_runs(run) and not run.goals.noisy and _has_every_point(run):
        return Verdict(State.SETTLED, "The run has converged: every point has been evaluated.")
    subject, is_improving, recent, promise, proof = _evidence(run)
    is_early = progress.n_judged(run) <= progress.recent_count(run)
    # Models cannot tell whether a front has gaps. Only its recent growth does.
    if promise.settled and not _is_constant(run) and not (is_early and subject == "front"):
        if run.space.loose.any() and run.fit and run.fit.misses_a_pattern():
            return Verdict(State.UNKNOWN, _LOCAL_OPTIMUM.format(subject))
        return Verdict(State.SETTLED, f"The {subject} has settled: {proof}.")
    if is_early:
        return Verdict(State.UNKNOWN, f"It is too early to say whether the {subject} has settled.")
    if is_improving:
        hint = " Narrower bounds or a first guess would speed it up." if _lacks_scale(run) else ""
        return Verdict(State.IMPROVING, f"The {subject} is still improving: {recent}.{hint}")
    is_within_errors = subject == "fit" and run.fit is not None and run.fit.is_reached
    if is_within_errors and np.isnan(promise.expected) and not _too_wide(run).any():
        return Verdict(State.SETTLED, f"The fit has settled: it is within the errors, and {recent}.")
    if not run.has_searched:
        return Verdict(State.UNKNOWN, f"No search has shown whether the {subject} has settled.")
    return _without_gain(run, subject, recent, promise)


def _without_gain(run: Findings, subject: str, recent: str, promise: Promise) -> Verdict:
    """On a search that has gained nothing lately, and has not shown that it has arrived."""
    sign = _sign_of_stall(run, promise)
    if _never_beat_guess(run):
        fact = f"The search never beat the first guess in {run.n_evals:,} evaluations."
        if sign or not _may_be_best(run, promise):
            return Verdict(State.STUCK, f"{fact} {_cause(run, promise)}")
        return Verdict(State.UNKNOWN, f"{fact} That may be the best point, but the runs do not prove it.")
    if _n_runs(run) < _FEWEST_TO_STALL and not _is_constant(run):
        return Verdict(State.UNKNOWN, f"It is too early to say whether the {subject} has settled: {recent}.")
    if sign:
        return Verdict(State.STUCK, f"The search is stuck: {recent}, and {sign}. {_cause(run, promise)}")
    doubt = f"{recent}, but the runs nearby are too few or too irregular to rule out a gain"
    return Verdict(State.UNKNOWN, f"It is not known whether the {subject} has settled: {doubt}.")


def warn_if_stuck(run: Findings) -> None:
    """For the end of a run. One that was cut short has had no chance to get on."""
    is_complete = run.stop_reason not in ("interrupted", "outage", "backend_error", "journal_error")
    if is_complete and run.has_searched and (found := verdict(run)).state is State.STUCK:
        warnings.warn(found.text, stacklevel=2)


def _n_runs(run: Findings) -> int:
    """With the failed ones and the earlier data."""
    return len(run.X) + len(run.failures)


def _has_every_point(run: Findings) -> bool:
    X = np.vstack([run.X, *(failure.x for failure in run.failures)])
    return len(np.unique(X[run.space.contains(X)], axis=0)) >= run.space.size


def _without_front(run: Findings) -> Verdict:
    count = progress.recent_count(run)
    violations = np.where(run.is_scored & ~run.barred, np.maximum(run.mean_gX, 0).sum(axis=1), np.inf)
    before = violations[progress.is_earlier(run, count)].min(initial=np.inf)
    now = violations.min(initial=np.inf)
    if not run.has_searched or progress.n_judged(run) <= count or not np.isfinite(before):
        return Verdict(State.UNKNOWN, "The run has not converged: it has no feasible point yet.")
    recent = _recent(count, "the least violation", before, now)
    if now < (1 - _OF_VALUE) * before:
        return Verdict(State.IMPROVING, f"The search is still improving, but no point is feasible: {recent}.")
    return Verdict(
        State.STUCK, f"The search is stuck without a feasible point: {recent}. The constraints may conflict."
    )


def _recent(count: int, name: str, before: float, now: float) -> str:
    if f"{before:.6g}" == f"{now:.6g}":
        return f"the last {count:,} evaluations left {name} at {now:.6g}"
    if not np.isfinite(before):
        return f"the first feasible point came in the last {count:,} evaluations"
    return f"the last {count:,} evaluations took {name} from {before:.6g} to {now:.6g}"


# The evidence


def _evidence(run: Findings) -> _Evidence:
    squares = run.fit.sum_of_squares() if run.fit else None
    if squares is None:
        return _of_best_value(run) if run.fX.shape[1] == 1 else _of_front(run)
    found = _of_fit(run, squares)
    if run.fX.shape[1] > 1 and (found.promise.settled or not found.is_improving):
        is_growing, recent = _growth(run)
        if is_growing:
            return _Evidence("front", True, recent, Promise(), "")
    return found


def _of_fit(run: Findings, squares: SumOfSquares) -> _Evidence:
    """By Gauss-Newton's model of the residuals. A gain below the variance of one error means nothing."""
    totals = squares.totals
    row = int(totals.argmin())
    around = NearbyRuns(run, row, np.isfinite(totals))
    share = _OF_MISFIT if run.fX.shape[1] == 1 else _OF_WIDTH  # a search spreads its runs over a front
    tolerance = max(share * totals[row], squares.variance)
    if not squares.is_stated:
        tolerance = max(tolerance, around.least_rise(totals, _SAME_PLACE))
    count = progress.recent_count(run)
    before = totals[progress.is_earlier(run, count)].min(initial=np.inf)
    if totals[row] == 0 or (squares.is_stated and totals[row] <= tolerance):
        promise = Promise(settled=True)
        proof = f"point {run.ids[row]} leaves a {squares.name} of only {totals[row]:.4g}"
    else:
        promise = local_gain.of_residuals(around, totals, squares.residuals, tolerance)
        proof = (
            f"by a model of the runs around point {run.ids[row]}, its {squares.name} of {totals[row]:.6g} "
            f"cannot fall by more than {tolerance:.2g} nearby"
        )
    recent = _recent(count, f"the {squares.name}", before, totals[row])
    return _Evidence("fit", bool(before - totals[row] > tolerance), recent, promise, proof)


def _noise(run: Findings) -> Array:
    """The usual size of each objective's noise. A smaller gain would hardly show."""
    return np.median(np.abs(run.fX - run.mean_fX)[run.is_scored], axis=0)


def _typical(run: Findings, F: Array) -> Array:
    """The median of the values `F` in about the first design."""
    return np.median(F[run.is_scored][: 2 * run.space.n_free + 2], axis=0)


def _tolerance(run: Findings, j: int, around: NearbyRuns) -> float:
    """For the objective `j`, if there is no front to measure by.

    A share of the best value alone would be fooled by an offset, and one of the improvement by huge values.
    """
    F = run.goals.flip(run.mean_fX)[:, j]
    best = F[around.row]
    typical = _typical(run, F)
    tolerance = max(_OF_VALUE * min(abs(best), abs(typical - best)), around.least_rise(F, _SAME_PLACE))
    return float(max(tolerance, _noise(run)[j], _DIGITS * abs(best))) or _NOTHING


def _of_best_value(run: Findings) -> _Evidence:
    F = run.goals.flip(run.mean_fX)[:, 0]
    row = int(run.is_pareto.argmax())
    around = NearbyRuns(run, row)
    tolerance = _tolerance(run, 0, around)
    count = progress.recent_count(run)
    before = F[run.feasible & progress.is_earlier(run, count)].min(initial=np.inf)
    name = run.names.objectives[0]
    return _Evidence(
        "best value",
        bool(before - F[row] > tolerance),
        _recent(count, name, *run.goals.flip(np.array([[before], [F[row]]]))[:, 0]),
        local_gain.of_objectives(around, {0: tolerance}),
        f"by a model of the runs around point {run.ids[row]}, {name} cannot improve by more than "
        f"{tolerance:.2g} nearby",
    )


def _tolerances_on_front(run: Findings) -> Array:
    """For each objective. One end that lies far out must not widen the front."""
    F = run.goals.flip(run.mean_fX)
    front = np.flatnonzero(_front_of_interest(run))
    ends = front[F[front].argmin(axis=0)]
    alone = np.array([_tolerance(run, j, NearbyRuns(run, row)) for j, row in enumerate(ends)])
    if len(front) < _FEWEST_ON_FRONT:
        return alone
    middle_half = np.ptp(np.quantile(F[front], [0.25, 0.75], axis=0), axis=0)
    widths = np.minimum(np.ptp(F[front], axis=0), 4 * middle_half)
    return np.where(widths > 0, np.maximum(_OF_WIDTH * widths, _noise(run)), alone)


def _front_of_interest(run: Findings) -> Array:
    """Mask of the front's points within ``ref_point``, or of all if none is."""
    limits = run.goals.limits()
    within = run.is_pareto & (True if limits is None else (run.goals.flip(run.mean_fX) < limits).all(axis=1))
    return within if within.any() else run.is_pareto


def _growth(run: Findings) -> tuple[bool, str]:
    """Whether the front has grown lately, and by how much. The reference point lies just beyond it."""
    F = run.goals.flip(run.mean_fX)
    front = F[_front_of_interest(run)]
    count = progress.recent_count(run)
    margins = _MARGIN * _tolerances_on_front(run)
    low, high = front.min(axis=0), front.max(axis=0) + margins
    ref = np.ones(len(low))
    earlier = F[run.feasible & progress.is_earlier(run, count) & (high > F).all(axis=1)]
    before, now = (pareto.quick_hypervolume((Y - low) / (high - low), ref) for Y in (earlier, front))
    added = max(1 - before / now, 0) if now else 0
    return added > _OF_VOLUME, f"the last {count:,} evaluations added {added:.1%} of the front's hypervolume"


def _of_front(run: Findings) -> _Evidence:
    """Each end must not reach farther, and no point between them may gain in all objectives at once."""
    is_growing, recent = _growth(run)
    if is_growing:
        return _Evidence("front", True, recent, Promise(), "")
    F = run.goals.flip(run.mean_fX)
    front = np.flatnonzero(_front_of_interest(run))
    front = front[np.argsort(F[front, 0], kind="stable")]
    tolerances = dict(enumerate(_tolerances_on_front(run)))
    probes = [(front[F[front, j].argmin()], {j: tolerance}) for j, tolerance in tolerances.items()]
    if len(front) >= _FEWEST_ON_FRONT:
        if len(front) < run.is_pareto.sum():  # the ends lie at ref_point, beyond which nothing is sought
            probes = []
        probes += [(front[int(place * len(front))], tolerances) for place in _PROBED]
    pinned = local_gain.pinned(run, front)
    promises = [local_gain.of_objectives(NearbyRuns(run, row, held=pinned), aims) for row, aims in probes]
    modelled = [promise for promise in promises if not np.isnan(promise.expected)] or [Promise()]
    expected = [promise.expected for promise in modelled]
    # Where the front has a kink or an edge, no polynomial fits well. So one place alone decides nothing.
    is_settled = bool(np.mean([promise.settled for promise in promises]) > 0.5 and max(expected) <= 1)
    whole = Promise(is_settled, median(expected), median(promise.sure for promise in modelled))
    proof = f"{recent}, and models of the runs along it promise no gain worth having nearby"
    return _Evidence("front", False, recent, whole, proof)


# Why a search is stuck


def _sign_of_stall(run: Findings, promise: Promise) -> str:
    """What shows that a search which gains nothing has not arrived; empty if nothing does."""
    is_zero = not run.pareto_fX.any()  # where a penalty or a count of violations ends, however flat it is
    if _is_constant(run) or (promise.idle.size and not is_zero):
        return "it lies on a plateau"
    if promise.sure > _CLEAR_GAIN:
        return "a model of the runs nearby promises more"
    if promise.expected <= 1:
        return ""
    if run.fit and run.fit.is_poor:
        return "the fit is poorer than the errors allow"
    return "its runs lie far apart" if _too_wide(run).any() else ""


def _may_be_best(run: Findings, promise: Promise) -> bool:
    """Whether a first guess that was never beaten is no cause for alarm.

    It fits, or a model expects no gain, or the search has hardly begun, or other runs have come ever closer
    to its values.
    """
    has_begun = _n_runs(run) >= min(_FEW_RUNS * (run.space.n_free + 1), _FEWEST_TO_STALL)
    if promise.expected <= 1 or (run.fit and run.fit.is_reached) or not has_begun:
        return True
    assert run.first_guess
    F = run.goals.flip(run.mean_fX)
    shortfalls = np.delete(F - F[run.first_guess.row], run.first_guess.row, axis=0)
    is_close = (shortfalls <= _CLOSE * (_typical(run, F) - F[run.first_guess.row])).all(axis=1)
    return bool(np.count_nonzero(is_close) > run.space.n_free)


def _is_constant(run: Findings) -> bool:
    return not np.ptp(run.fX[run.is_scored], axis=0).any()


def _never_beat_guess(run: Findings) -> bool:
    guess = run.first_guess
    if guess is None or not run.feasible[guess.row]:
        return False
    F = run.goals.flip(run.mean_fX)
    return not (F[run.feasible] < F[guess.row]).any()


def _too_wide(run: Findings) -> Array:
    """Mask of the variables whose bounds say nothing of their scale, and have drawn many runs far away."""
    space = run.space
    if run.x0 is not None:
        offsets = windows.warped(space, run.X) - windows.warped(space, run.pareto_X[0])
        widths = np.ptp(windows.warped(space, run.view.window), axis=0)
        return space.loose & (np.quantile(np.abs(offsets), 0.75, axis=0) > widths)
    return (space.ub / 2 - space.lb / 2 >= windows.NO_LIMIT / 2) & ~space.logarithmic


def _lacks_scale(run: Findings) -> bool:
    return run.x0 is None and bool(_too_wide(run).any())


def _cause(run: Findings, promise: Promise) -> str:
    """The likeliest one, and what would help."""
    variables = np.array(run.names.variables)
    n_free = run.space.n_free
    if len(run.failures) > run.n_evals / 3:
        return f"{len(run.failures):,} evaluations failed; mend their cause, or keep the bounds clear of it."
    if _is_constant(run):
        return "Every run gave the same values; check that the variables reach the model."
    if promise.idle.size:
        idle = listed(variables[promise.idle].tolist())
        return (
            f"There, changes of {idle} have no effect; try another first guess, or fix what does not matter."
        )
    if _too_wide(run).any():
        guess = "" if run.x0 is not None else "a first guess, "
        return (
            f"The likely cause is the very wide range of {listed(variables[_too_wide(run)].tolist())}; "
            f"give {guess}narrower bounds or a logarithmic scale."
        )
    if len(run.X) < _FEW_RUNS * n_free:
        return f"The likely cause is that {len(run.X):,} runs are few for {n_free:,} variables; allow more."
    return (
        "The likely cause is a narrow valley, or noise in the function; allow more runs, give a logarithmic "
        "scale to variables that span decades, or declare the function noisy."
    )
