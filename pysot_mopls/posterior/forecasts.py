"""The outputs of draws that have not been run."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from ..calibration.errors import untransformed
from .emulators import Emulator
from .sampler import Drawn, Sampler

_FIT_STEPS = 60
_NEAR_SHARE = 0.5  # of the runs, the best: their spread is the unit of an output that is not fitted
_LEAST_UNIT = 1e-3  # as a share of the spread of all runs; the best may agree, as on a dry day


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
            self._parts.append((self._emulator_of(others, sampler.emulator_kind), others))

    def _emulator_of(self, entries: Array, kind: type[Emulator]) -> Emulator:
        """It learns from the runs that have all `entries`, and its predictions fill the others' gaps."""
        U, far = self._evidence.U, self._evidence.far
        values = self._values[:, entries]
        whole = np.isfinite(values).all(axis=1)
        emulator = kind.fitted(U[whole], far[whole], values[whole] / _units(values[whole]), None, _FIT_STEPS)
        if whole.all():
            return emulator
        self._values[np.ix_(~whole, entries)] = emulator.predict(U[~whole], values[whole])
        return kind(U, far, emulator.settings)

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
