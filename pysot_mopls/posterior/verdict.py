"""Checks of the draws that hold for both samplers. Each gives a doubt, with what would help, or None."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri

from .._typing import Array
from ..calibration.errors import ErrorModel
from .emulators import Emulator
from .evidence import Evidence

#: Real runs of draws that the emulator is tested on: the last ones. It takes at least half as many.
N_TESTED = 32
#: The most scatter of the emulator's log likelihood around the real one; 1 is a factor of e.
MOST_SCATTER = 2.5

_SLACK = 1.0  # by which the log likelihood of real runs may pass that of the draws, which may not vary at all
_FALSE_ALARMS = 1e-3  # the chance that data with just the given errors are called unfit
_BEST_RUNS = 8  # among which a fit is sought; a poor run may fit one group, at the cost of the others
_MOST_CORRELATION = 0.4  # of successive errors that were taken to be independent
_MOST_FORECAST_ERROR = 0.5  # the emulator's typical error, as a share of a forecast's deviation
_ROUGH_SHARE = 0.2  # of the forecasts; a long series always has a few days that are hard to predict
_ROUNDING = 1e-6  # the share of its value below which a forecast's error is none
_MORE_RUNS = "Raise max_evals, and run it again: every run so far is kept."


def too_few_tests(count: int) -> str | None:
    """For that `count` of real runs of draws."""
    if count >= N_TESTED // 2:
        return None
    return f"Only {count} draws were really run, too few to test the model of the outputs. {_MORE_RUNS}"


def scatter(evidence: Evidence, emulator: Emulator, rows: Array) -> float:
    """The deviation of the `emulator`'s log likelihood from the real one at those runs, each left out.

    It comes from the middle four fifths of them, since a single run may lie far out.
    """
    predicted = evidence.log_likelihood(emulator.left_out(rows, evidence.white)[0])
    low, high = np.quantile(predicted - evidence.log_likelihoods[rows], [0.1, 0.9])
    return float(high - low) / 2.56  # the same range of a standard normal distribution


def inaccurate(scatter: float) -> str | None:
    """For that `scatter`."""
    if scatter <= MOST_SCATTER:
        return None
    return (
        f"The model of the outputs misses the log likelihood of real runs by {scatter:.3g}; "
        f"{MOST_SCATTER} would do. {_MORE_RUNS} If that does not help, the outputs jump or are noisy."
    )


def unsettled(evidence: Evidence, rows: Array, outputs: Array) -> str | None:
    """Whether the real runs in those `rows` fit otherwise than the draws with these `outputs` claim to."""
    claimed = evidence.log_likelihoods_of(outputs)
    low, high = np.quantile(claimed, [0.02, 0.98])
    real = np.median(evidence.log_likelihoods[rows])
    if low - _SLACK <= real <= high + _SLACK:
        return None
    return (
        f"The search has not settled: real runs of the last draws differ from the final ones by "
        f"{abs(real - np.median(claimed)):.3g} in log likelihood. {_MORE_RUNS}"
    )


def unfit(evidence: Evidence) -> str | None:
    """Whether none of the best runs fits the observations as well as errors of the given sizes allow."""
    residuals = evidence.residuals
    squares = residuals.squares(evidence.white[:_BEST_RUNS])
    known = {f"group {name!r}": places[residuals.known[places]] for name, places in residuals.members.items()}
    known = {name: places for name, places in known.items() if len(places)}
    parts = {"observations": np.flatnonzero(residuals.known)} | (known if len(known) > 1 else {})
    for name, places in parts.items() if known else ():
        least = squares[:, places].sum(axis=1).min()
        allowed = max(chdtri(len(places), _FALSE_ALARMS / len(parts)), evidence.observations.target or 0)
        if least > allowed:
            return (
                f"No run fits the {name} within their errors: the least misfit is {least:.4g}, and errors "
                f"of size sigma leave about {len(places)}. Either sigma is too small, the simulator or its "
                "bounds cannot match the data, or the budget is too small. Without sigma, the errors are "
                "estimated."
            )
    return None


def correlated(evidence: Evidence) -> str | None:
    """Whether errors that were taken to be independent plainly are not."""
    best = evidence.observations.transformed(evidence.simulated[0])
    for name, correlation in evidence.residuals.unexpected_correlations(best).items():
        if correlation > _MOST_CORRELATION:
            return (
                f"Successive errors of the group {name!r} correlate by {correlation:.2f}, but were taken to "
                "be independent, so the draws are too sure. Give error_correlation, or leave sigma out."
            )
    return None


def unsized(evidence: Evidence, errors: ErrorModel) -> str | None:
    """Whether the parameters could match the observations exactly, so that their errors cannot be told."""
    count = int(evidence.observations.fitted.sum())
    d = evidence.space.n_free
    if count > d + 1 or not any(group.count for group in errors.groups.values()):
        return None
    return f"{count} observations cannot tell the size of their errors beside {d} parameters. Give sigma."


def rough_forecasts(evidence: Evidence, errors: Array, outputs: Array) -> str | None:
    """Whether the emulator's `errors` in the forecasts are large beside the spread of their `outputs`."""
    entries = np.flatnonzero(evidence.observations.forecast & np.isfinite(errors))
    spread = outputs[:, entries].std(axis=0) + _ROUNDING * np.abs(evidence.simulated[:, entries]).max(axis=0)
    rough = errors[entries] > _MOST_FORECAST_ERROR * spread
    if not rough.any() or rough.mean() < _ROUGH_SHARE:
        return None
    return (
        f"The model of the outputs misses {rough.sum():,} of {len(entries):,} forecasts by more than half of "
        f"their deviation. {_MORE_RUNS} Real runs of the draws, as a scenario, would give those too."
    )
