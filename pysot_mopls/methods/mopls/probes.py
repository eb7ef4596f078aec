"""Measuring the scale of loose variables by *probes*: runs that each move one variable of the first guess.

A probe's *effect* is the largest share by which it changes an objective. A guess at or near 0 says nothing of
its variable's scale. If the effect is far too weak or too strong there, a ladder of further probes follows.
"""

from __future__ import annotations

import numpy as np

from ..._typing import Array
from ...auxiliary_problems.turns import FEW_VARIABLES
from ...problem import windows
from ...problem.space import Space
from ..base import RunView

_PROBE = 0.03  # a probe's step as a share of the reach, and the effect that it should have
_TOO_WEAK, _TOO_STRONG = 3e-4, 0.5  # effects beyond which a reach is plainly wrong
_SMALL = 0.01  # a guess below this may only stand for 0, as at a lower bound of 1e-10
_MOST_SMALL = 40  # such guesses that are probed among many variables; more would cost more than a design
_RUNG = 1e3  # the ratio of the lengths of a ladder's probes
_SHORTER, _LONGER = _RUNG ** np.array([-1, -2, -3]), _RUNG ** np.array([1, 2, 3, 4])
_LONGEST_REACH = 1e6  # that is tried for a guess of 0, since a longer step may upset a model
_LEVELLED = 0.2  # share of its slope that an effect has kept, below which it is taken to level off


class Probes:
    """Those of a run with a first guess and loose variables; none in any other.

    Attributes
    ----------
    are_design : bool
        Whether each free variable gets one. That is all that the end game needs to begin.
    """

    def __init__(self, run: RunView) -> None:
        self._archive, self._space, self._as_written = run.archive, run.archive.space, run.as_written
        space, x0 = self._space, run.archive.calibration.x0
        self._small = self._probed = np.zeros(0, dtype=int)
        self.are_design = False
        if x0 is None or not space.loose.any():
            return
        self._guess = run.as_written(space.nearest(x0[None]))[0]
        self._reach = windows.reach(space, self._guess)
        unknown = windows.without_prior(space, run.archive.calibration.unit_prior(space))
        small = np.flatnonzero(
            unknown & ~space.discrete & ~space.logarithmic & (np.abs(self._guess) < _SMALL)
        )
        self._small = small if len(small) <= _MOST_SMALL else small[:0]
        self.are_design = space.n_free < FEW_VARIABLES
        self._probed = space.free if self.are_design else self._small

    def due(self) -> Array:
        """Those that the results so far call for, and that have not been proposed."""
        steps = [(j, 1.0) for j in self._probed] + [
            (j, rung) for j in self._small for rung in self._ladder(j)
        ]
        X = np.reshape([self._probe(j, stretch) for j, stretch in steps], (-1, self._space.dim))
        X = self._as_written(X) if len(X) else X
        return X[np.array([x not in self._archive for x in X], dtype=bool) & self._space.allows(X)]

    def first_window(self) -> Space:
        """The space in which a step to the window's face changes an objective by about its own size."""
        window = self._space.window.copy()
        for j in self._small:
            if len(self._ladder(j)):
                stretch, effect = _best_rung(self._effects(j))
                reach = self._reach[j] * stretch * min(_PROBE / effect, 1)
                window[:, j] = self._guess[j] - reach, self._guess[j] + reach
        return self._space.with_window(window) if len(self._small) else self._space

    def _probe(self, j: int, stretch: float) -> Array:
        """The first guess with `stretch` times the usual step in variable `j`, to the side with more room."""
        space, x = self._space, self._guess.copy()
        sign = 1 if space.ub[j] - x[j] >= x[j] - space.lb[j] else -1
        step = sign * stretch * _PROBE * self._reach[j]
        x[j] = x[j] * np.exp(step) if space.logarithmic[j] else x[j] + step
        X = space.nearest(x[None])
        if X[0, j] == self._guess[j] and (space.discrete[j] or j in space.levels):
            X[:, j] = space.stepped(X, j, sign)
        return X[0]

    def _ladder(self, j: int) -> Array:
        """The stretches that follow the first probe of variable `j`."""
        effects = self._effects(j)
        effect = next((effects[stretch] for stretch in effects if 1 / 2 < stretch < 2), _PROBE)
        if effect < _TOO_WEAK:
            longest = _LONGEST_REACH if self._guess[j] == 0 else _RUNG * _SMALL
            return _LONGER[self._reach[j] * _LONGER <= longest]
        return _SHORTER if effect > _TOO_STRONG and self._guess[j] == 0 else _SHORTER[:0]

    def _effects(self, j: int) -> dict[float, float]:
        """For each finished probe of variable `j`, its stretch and its effect. A failure's is infinite."""
        archive, guess = self._archive, self._guess
        _, X, values = archive.table()
        F = values[:, : values.shape[1] - archive.goals.n_constraints]
        at_guess = F[(guess == X).all(axis=1)]
        if not len(at_guess):
            return {}
        changes = np.abs(F - at_guess[0])
        usual = np.median(changes, axis=0) / _PROBE  # for an objective that is 0 at the guess
        sizes = np.where(at_guess[0] != 0, np.abs(at_guess[0]), np.where(usual > 0, usual, np.inf))
        failed = archive.stack(archive.failed())
        points = np.vstack([X, failed])
        effects = np.append((changes / sizes).max(axis=1), np.full(len(failed), np.inf))
        moved = points != guess
        own = moved[:, j] & (moved.sum(axis=1) == 1)
        return dict(zip(np.abs(points[own, j] - guess[j]) / (_PROBE * self._reach[j]), effects[own]))


def _best_rung(effects: dict[float, float]) -> tuple[float, float]:
    """Stretch and effect of the probe whose effect is nearest the wanted one, before it levels off."""
    rungs: list[tuple[float, float]] = []
    for stretch, effect in sorted(effects.items()):
        if effect == np.inf or (rungs and effect / stretch < _LEVELLED * rungs[-1][1] / rungs[-1][0]):
            break
        if effect > 0:
            rungs.append((stretch, effect))
    return min(rungs, key=lambda rung: abs(np.log(rung[1] / _PROBE)), default=(1.0, _PROBE))
