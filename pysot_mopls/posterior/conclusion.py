"""From the last emulator to the draws, their outputs and the verdict on them.

The draws are only as good as the emulator, so the verdict rests on real runs. The last draws that were run
are each left out in turn, and predicted with the settings from before they were seen. Further checks ask
whether the errors that were assumed are those that the fit leaves. Each check gives a *doubt*, which says
what is wrong and what would help, or None. Draws without a doubt are reliable.
"""

from __future__ import annotations

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from .._typing import Array
from ..calibration.errors import ErrorModel, untransformed
from .emulators import Emulator
from .evidence import Evidence
from .sampler import Drawn, Sampler
from .zoom import cut_variables

_N_DRAWS = (200, 1000)  # the least, which leave ten beyond each end of a 90% band, and the most
_STORED_NUMBERS = 1_000_000  # of the draws and their outputs, within those limits: 11 MB of a journal

# For the outputs that are not fitted
_FIT_STEPS = 60  # of their emulator, which has no earlier settings to go on from
_NEAR_SHARE = 0.5  # of the runs, the best: their spread is an output's unit, as poor runs may be wild
_LEAST_UNIT = 1e-3  # as a share of the spread of all runs; the best may agree, as on a dry day

# For the verdict
_ALL_RUN = 0.9  # the share of the draws that were really run, from which the emulator needs no test
_N_TESTED = 32  # real runs of draws, the last, as earlier ones lay elsewhere; half as many is the least
_MOST_SCATTER = 2.5  # of the emulator's log likelihood around the real one; 1 is a factor of e
_SLACK = 1.0  # by which the log likelihood of real runs may pass that of the draws, which may not vary at all
_FALSE_ALARMS = 1e-3  # the chance that data with just the given errors are called unfit
_BEST_RUNS = 8  # among which a fit is sought; a poor run may fit one group, at the cost of the others
_MOST_CORRELATION = 0.4  # of errors that were taken to be independent; intervals are then 35% too narrow
_MOST_FORECAST_ERROR = 0.5  # as a share of a forecast's deviation, to which it then adds 12%
_ROUGH_SHARE = 0.2  # of the forecasts; a long series always has a few days that are hard to predict
_ROUNDING = 1e-6  # the share of its value below which a forecast's error is none
_NAMED = 5  # variables in one doubt, so that it stays a sentence
_MORE_RUNS = "Raise max_evals, and run it again: every run so far is kept."


@dataclass(frozen=True, eq=False)
class StoredDraws:
    """Draws `X` in the user's units, with their `outputs`.

    Attributes
    ----------
    errors
        The description of the `ErrorModel`.
    doubts
        What speaks against the draws, each with what would help.
    checked
        What the checks found, for draws without doubts.
    prior_runs
        The ids of the runs that were drawn from the prior.
    n_evals
        The evaluations that the draws rest on.
    """

    X: Array
    outputs: Array
    errors: dict[str, Any]
    sampler: str
    doubts: list[str]
    checked: str
    prior_runs: list[int]
    n_evals: int

    def describe(self) -> dict[str, Any]:
        """As JSON takes it."""
        return vars(self) | {"X": _packed(self.X), "outputs": _packed(self.outputs), "count": len(self.X)}

    @classmethod
    def described(cls, description: dict[str, Any]) -> StoredDraws:
        """The sample that gave this `description`."""
        fields = dict(description)
        count = fields.pop("count")
        for name in ("X", "outputs"):
            fields[name] = np.frombuffer(base64.b64decode(fields[name]), "<f8").reshape(count, -1).copy()
        return cls(**fields)


def _packed(array: Array) -> str:
    return base64.b64encode(array.astype("<f8").tobytes()).decode()


def conclude(
    sampler: Sampler,
    draws_run: dict[int, list[float]],
    prior_runs: list[int],
    n_evals: int,
    rng: np.random.Generator,
) -> StoredDraws:
    """Draw, predict and check. `Stages` explains `draws_run`, and `StoredDraws` the next two."""
    evidence = sampler.evidence
    count = int(np.clip(_STORED_NUMBERS // (evidence.space.dim + len(evidence.observations)), *_N_DRAWS))
    drawn = sampler.draw(count, rng)
    forecaster = Forecaster(sampler)
    outputs = forecaster.outputs(drawn)
    errors = evidence.residuals.of_band(evidence.observations.transformed(outputs))
    outputs = np.maximum(outputs, errors.floors(evidence.simulated))

    of_the_model: list[str | None]
    if _share_run(evidence, drawn.U) >= _ALL_RUN:
        of_the_model, checked = [], "Nearly all of the draws were really run."
    elif drawn.inaccuracy:
        of_the_model, checked = [drawn.inaccuracy], ""
    else:
        of_the_model, checked = _test_the_model(sampler, draws_run, forecaster, outputs)
    if evidence.has_window:
        checked += " The draws lie around the best fit that was found; modes far from it were not sought."
    of_the_data = [_unfit(evidence) or _correlated(evidence), _unsized(evidence, errors)]
    return StoredDraws(
        X=evidence.space.from_unit(drawn.U),
        outputs=outputs,
        errors=errors.describe(),
        sampler=sampler.description,
        doubts=[
            doubt
            for doubt in (
                _cut_off(evidence, drawn.U),
                *of_the_model,
                *drawn.doubts,
                *of_the_data,
            )
            if doubt
        ],
        checked=checked,
        prior_runs=prior_runs,
        n_evals=n_evals,
    )


class Forecaster:
    """Predicts every entry of the observations.

    Those that are not fitted get an emulator of their own, since they may depend on variables that the fitted
    ones ignore. An entry that one of the better runs lacks has no prediction.
    """

    def __init__(self, sampler: Sampler) -> None:
        evidence = self._evidence = sampler.evidence
        observations = evidence.observations
        transformed = observations.transformed(evidence.simulated)
        #: Mask of the entries that are predicted on the scale of their errors, which some runs may not reach.
        self._on_scale = np.isfinite(transformed).all(axis=0)
        self._values = np.where(self._on_scale, transformed, evidence.simulated)
        self._parts: list[tuple[Emulator, Array]] = [(sampler.emulator, np.flatnonzero(observations.fitted))]

        others = np.flatnonzero(~observations.fitted & np.isfinite(_near(self._values)).all(axis=0))
        if len(others):
            self._parts.append((self._emulator_of(others, sampler.emulator), others))

    def _emulator_of(self, entries: Array, pattern: Emulator) -> Emulator:
        """It learns from the runs that have all `entries`, and its predictions fill the others' gaps."""
        U, far = self._evidence.U, self._evidence.far
        values = self._values[:, entries]
        whole = np.isfinite(values).all(axis=1)
        emulator = pattern.of_others(U[whole], far[whole], values[whole] / _units(values[whole]), _FIT_STEPS)
        if whole.all():
            return emulator
        self._values[np.ix_(~whole, entries)] = emulator.predict(U[~whole], values[whole])
        return emulator.with_settings(emulator.settings, U, far)

    def outputs(self, drawn: Drawn) -> Array:
        """A row for each draw."""
        U = self._evidence.space.snap(drawn.U)
        predicted = np.full((len(U), self._values.shape[1]), np.nan)
        for emulator, entries in self._parts:
            values = self._values[:, entries]
            predicted[:, entries] = emulator.predict(U, values)
            if drawn.pull:
                errors = values - emulator.predict(emulator.U, values)
                predicted[:, entries] += drawn.pull * errors[drawn.anchors]
        return self._restored(predicted)

    def left_out_errors(self, rows: Array) -> Array:
        """For each entry, the typical error at those runs when they are left out, in the user's units."""
        predicted = np.full((len(rows), self._values.shape[1]), np.nan)
        for emulator, entries in self._parts:
            predicted[:, entries] = emulator.left_out(rows, self._values[:, entries])[0]
        errors = self._restored(predicted) - self._evidence.simulated[rows]
        return np.median(np.abs(errors), axis=0)

    def _restored(self, values: Array) -> Array:
        return np.where(self._on_scale, untransformed(self._evidence.observations, values), values)


def _near(values: Array) -> Array:
    return values[: int(_NEAR_SHARE * len(values)) + 1]


def _units(values: Array) -> Array:
    spread = np.maximum(_near(values).std(axis=0), _LEAST_UNIT * values.std(axis=0))
    return np.where(spread > 0, spread, 1)


# The verdict


def _share_run(evidence: Evidence, U: Array) -> float:
    """Above zero only where all variables are discrete."""
    space = evidence.space
    run = {x.tobytes() for x in space.from_unit(evidence.U)}
    return float(np.mean([x.tobytes() in run for x in space.from_unit(U)]))


def _cut_off(evidence: Evidence, U: Array) -> str | None:
    """Whether the window that the draws `U` were made in has cut them."""
    if not evidence.has_window:
        return None
    names = [repr(evidence.variables[j]) for j in cut_variables(evidence, U)]
    if not names:
        return None
    others = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return (
        f"The draws of {', '.join(names[:_NAMED])}{others} reach the edge of the region that was explored, "
        "so their spread is too small. If the observations do not limit these variables, give them bounds "
        f"that are meant, or a prior. Otherwise the search has not finished. {_MORE_RUNS}"
    )


def _test_the_model(
    sampler: Sampler, draws_run: dict[int, list[float]], forecaster: Forecaster, outputs: Array
) -> tuple[list[str | None], str]:
    """The doubts, and what was found. The emulator has the settings from before it saw the tested runs."""
    evidence = sampler.evidence
    rows = evidence.rows_of(list(draws_run))
    if evidence.ellipsoid is not None:  # its first stages had next to no runs to fit their settings to
        rows = rows[-max(len(rows) // 2, _N_TESTED // 2) :]
    rows = rows[-_N_TESTED:]
    if len(rows) < _N_TESTED // 2:
        return [
            f"Only {len(rows)} draws were really run, too few to test the model of the outputs. {_MORE_RUNS}"
        ], ""
    settings = np.array(draws_run[int(evidence.ids[rows[0]])])
    scatter = evidence.scatter(sampler.emulator.with_settings(settings, evidence.U, evidence.far), rows)
    doubt = (
        _inaccurate(scatter)
        or _unsettled(evidence, rows, outputs)
        or _rough_forecasts(evidence, forecaster.left_out_errors(rows), outputs)
    )
    found = (
        f"The model of the outputs was tested on real runs of {len(rows)} draws, and predicted well enough "
        f"how they fit: to {scatter:.2f} in log likelihood, where {_MOST_SCATTER} would do."
    )
    return [doubt], found


def _inaccurate(scatter: float) -> str | None:
    if scatter <= _MOST_SCATTER:
        return None
    return (
        f"The model of the outputs misses the log likelihood of real runs by {scatter:.3g}; "
        f"{_MOST_SCATTER} would do. {_MORE_RUNS} If that does not help, the outputs jump or are noisy."
    )


def _unsettled(evidence: Evidence, rows: Array, outputs: Array) -> str | None:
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


def _unfit(evidence: Evidence) -> str | None:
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


def _correlated(evidence: Evidence) -> str | None:
    """Whether errors that were taken to be independent plainly are not."""
    best = evidence.observations.transformed(evidence.simulated[0])
    for name, correlation in evidence.residuals.unexpected_correlations(best).items():
        if correlation > _MOST_CORRELATION:
            return (
                f"Successive errors of the group {name!r} correlate by {correlation:.2f}, but were taken to "
                "be independent, so the draws are too sure. Give error_correlation, or leave sigma out."
            )
    return None


def _unsized(evidence: Evidence, errors: ErrorModel) -> str | None:
    """Whether the parameters could match the observations exactly, so that their errors cannot be told."""
    count = int(evidence.observations.fitted.sum())
    d = evidence.space.n_free
    if count > d + 1 or not any(group.count for group in errors.groups.values()):
        return None
    return f"{count} observations cannot tell the size of their errors beside {d} parameters. Give sigma."


def _rough_forecasts(evidence: Evidence, errors: Array, outputs: Array) -> str | None:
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
