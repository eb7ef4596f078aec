"""For few variables: tempered Markov chains on a curved emulator.

A stage cools a population of chains from the prior to the posterior that the emulator predicts, as
`tempering` describes. Some of the chains' points are run as *draws*. They make the emulator accurate where
the posterior lies, and test it there.

Chains only find a mode where the emulator already predicts a fit. So the other runs of a stage are *scouts*:

- *Bottoms.* Levenberg-Marquardt steps on the emulator lead from random points to the bottom of each one's
  basin. A bottom that it predicts poorly is worth a run all the same: the run corrects the emulator there,
  and the next stage descends further. A basin is left alone once a run lies at its bottom.
- Points that the runs do not rule out, from chains on the optimistic likelihood.
- Points of the prior, once the emulator is so exact that more draws would teach it little.
- In a window, one probe of its rim, as `zoom` describes.

The final draws come from two independent populations, which must agree.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.stats import ks_2samp

from .._typing import Array
from .emulators import CurvedEmulator
from .sampler import RISK_OF_DRAWS, RISK_OF_RUNS, Drawn, Kind, Sampler, Support
from .tempering import Density, Population

# For the points of a stage, which need not follow the posterior exactly
_STAGE_CHAINS = 128  # so that each half has twice as many as there may be variables
_STAGE_MOVES = 8  # after each step of cooling: about two are accepted, which parts the copies
_MIXING_MOVES = 120  # of the chains that give the draws, so that those leave the runs that they start from
_SCOUTS = (0.5, 0.1)  # their share at the start and at the end, when a new mode could no longer be mapped
_BOTTOMS = 0.25  # the share that bottoms may always take, so that a descent is not broken off
_EXPLORERS = 0.625  # the scouts' share while the emulator is exact; three draws in eight go on testing it
_LAST_DRAWS = 16  # by whose runs that is judged: those of two stages or more
_EXACT = 0.1  # the error of its log likelihood at those, which changes a density by a tenth
_PROBE_TRIES = 512  # points of a window, of which a tenth or more lie at its rim unless bounds are there
_SCOUTS_POWER = 0.5  # their β: they reach beyond the posterior, so that its tails are no extrapolation

# For the descents to the bottoms
_STARTS = 48  # so that a basin of a tenth of the prior is all but sure to get one
_STEPS = 15  # three times as many as cross the cube
_LONGEST_STEP = 0.2  # in any variable of the unit cube, so that a descent stays in its basin
_NUDGE = 1e-4  # for derivatives: below the emulator's length scales, and above its rounding
_FIRST_DAMPING = 1e-2  # as a share of the mean curvature, so the first step is nearly Gauss-Newton's
_DAMPING_FACTOR = 5.0  # three failures then turn it into a short step down the gradient
_PROMISE = 0.3  # of a run's shortfall in log density, which a bottom near it must make good to be news

# For the final draws
_FINAL_CHAINS = 256  # in each of two populations; with two draws from each, that is over a thousand
_FINAL_MOVES = 20  # after each step of cooling; more than in a stage, since the modes' shares must be right
_MOST_MOVES = 2000  # from one draw of a chain to the next, which limits the time
_MOVES_BETWEEN_LOOKS = 50  # enough for a normal posterior of a few variables
_FORGOTTEN = 0.2  # the chains' correlation with their start; that of independent points is up to 0.15
_MOST_DISAGREEMENT = 0.2  # the populations' Kolmogorov-Smirnov distance; by chance it is up to 0.12

# For modes that the draws have missed
_STRAY = 3.0  # standard deviations beyond the outermost draw, where no tail reaches
_STRAY_LEVEL = 0.9  # the quantile of the draws' density that a run there must reach, as it may be a very peak
_DISTANT = 10.0  # the same distance for a bottom, which is only predicted
_NEAR_FIT = 200.0  # its shortfall in log density, up to which a few more runs may turn it into a mode
_CLOSING_IN = 0.2  # the same as a share of the nearest run's; a descent that gains less is levelling off
_ANOTHER_MODE = "There may be another mode. More runs would help, or bounds that hold only one."


class Chains(Sampler):
    """Every population starts from the prior, so it can find any mode that the emulator has."""

    description = "tempered Markov chains on a Gaussian process of the outputs"
    emulator_kind = CurvedEmulator
    most_runs = 400

    def propose(self, count: int, spent: float, rng: np.random.Generator) -> tuple[Array, list[Kind]]:
        support = Support(self.evidence, self.emulator, RISK_OF_RUNS)
        bottoms = self._promising_bottoms(support, rng)
        if self._is_exact():
            scouts = self._explorers(bottoms, int(_EXPLORERS * count), support, rng)
        else:
            wanted = int(count * np.interp(spent, [0, 1], _SCOUTS) + rng.random())
            scouts = bottoms[: max(wanted, int(_BOTTOMS * count))]
            if len(scouts) < wanted:
                scouts = np.vstack([scouts, self._not_ruled_out(wanted - len(scouts), support, rng)])
        probes = self._probe(support, rng)
        scouts = np.vstack([probes, scouts[: max(len(scouts) - len(probes), len(bottoms))]])
        draws = self._stage_draws(count - len(scouts), support, rng)
        return np.vstack([draws, scouts]), [Kind.DRAW] * len(draws) + [Kind.SCOUT] * len(scouts)

    def _probe(self, support: Support, rng: np.random.Generator) -> Array:
        """The point of the window's rim that the runs rule out least, as a row; none without such a rim."""
        evidence = self.evidence
        if not evidence.has_window:
            return evidence.U[:0]
        U = support.draw(_PROBE_TRIES, rng)
        U = U[evidence.at_rim(U)]
        if not len(U):
            return U
        density = self._density(self.likelihood.optimistic, support)
        on_rim = replace(density, holds=lambda U: evidence.holds(U) & evidence.at_rim(U))
        chains = Population(on_rim, np.resize(U, (_STAGE_CHAINS, U.shape[1])), rng)
        chains.cool(1.0, _STAGE_MOVES)
        chains.move(_STAGE_MOVES)
        return chains.U[[np.argmax(chains.log_likelihood + evidence.prior.log_density(chains.U))]]

    def _stage_draws(self, count: int, support: Support, rng: np.random.Generator) -> Array:
        """Up to half of the chains go on from good runs, and so from where earlier stages have come."""
        chains = self._population(self.likelihood.predicted, support, max(_STAGE_CHAINS, 2 * count), rng)
        chains.cool(1.0, _STAGE_MOVES)
        good = self._runs_above(float(np.median(self._log_densities(chains.U))), support)
        chains.adopt(good[: len(chains.U) // 2])
        chains.move(_MIXING_MOVES)
        return chains.U[:count]

    def _is_exact(self) -> bool:
        """Whether the emulator predicts the last draws so well that more of them would teach it little."""
        rows = self.evidence.rows_of(self.draws_run[-_LAST_DRAWS:])
        return len(rows) == _LAST_DRAWS and self.evidence.scatter(self.emulator, rows) < _EXACT

    def _promising_bottoms(self, support: Support, rng: np.random.Generator) -> Array:
        """Those that promise clearly more than the run nearest to each, the most likely first."""
        evidence = self.evidence
        if evidence.ellipsoid is not None:  # it holds one basin
            return evidence.U[:0]
        starts = support.draw(_STARTS, rng)
        U = evidence.space.snap(descend(self.likelihood.residuals, starts, evidence.ends))
        U = U[support.allows(U)]
        if not len(U):
            return U
        promised = self._log_densities(U)
        reached = evidence.log_densities
        nearest = evidence.nearest_runs(U)
        # A mode's peak lies d / 2 above its typical draw, which is no reason for a run.
        needed = np.maximum(_PROMISE * (reached.max() - reached[nearest]), U.shape[1])
        rows = np.flatnonzero(promised - reached[nearest] > needed)
        rows = rows[np.argsort(-promised[rows])]
        first_for_its_run = np.unique(nearest[rows], return_index=True)[1]
        return U[rows[np.sort(first_for_its_run)]]

    def _explorers(self, bottoms: Array, count: int, support: Support, rng: np.random.Generator) -> Array:
        """Each of the `bottoms` with a point beside it, which shows its slopes; then points of the prior."""
        offsets = bottoms - self.evidence.U[self.evidence.nearest_runs(bottoms)]
        reach = np.sqrt(np.mean(offsets**2, axis=1, keepdims=True)) / 2
        beside = rng.normal(bottoms, reach).clip(*self.evidence.ends)
        pairs = np.hstack([bottoms, beside]).reshape(-1, bottoms.shape[1])
        return np.vstack([pairs[support.allows(pairs)], support.draw(count, rng)])[:count]

    def _not_ruled_out(self, count: int, support: Support, rng: np.random.Generator) -> Array:
        chains = self._population(self.likelihood.optimistic, support, max(_STAGE_CHAINS, 2 * count), rng)
        chains.cool(_SCOUTS_POWER, _STAGE_MOVES)
        chains.move(_STAGE_MOVES)
        return chains.U[:count]

    def draw(self, count: int, rng: np.random.Generator) -> Drawn:
        support = Support(self.evidence, self.emulator, RISK_OF_DRAWS)
        first, second = (self._independent_draws(support, rng) for _ in range(2))
        U = rng.permutation(np.vstack([first, second]))
        doubts = [
            _disagreement(first, second),
            self._stray_runs(U, support) or self._open_basin(U, support, rng),
        ]
        return Drawn(U[:count], [doubt for doubt in doubts if doubt])

    def _density(self, log_likelihood: Callable[[Array], Array], support: Support) -> Density:
        evidence, snap = self.evidence, self.evidence.space.snap
        return Density(
            evidence.holds, evidence.prior.log_density, lambda U: log_likelihood(snap(U)), support.allows
        )

    def _population(
        self, log_likelihood: Callable[[Array], Array], support: Support, size: int, rng: np.random.Generator
    ) -> Population:
        chains = Population(self._density(log_likelihood, support), support.draw(size, rng), rng)
        chains.move(_STAGE_MOVES)  # the first points follow the prior only nearly
        return chains

    def _independent_draws(self, support: Support, rng: np.random.Generator) -> Array:
        """Two draws from each chain of a new population. The chains first forget where they were cooled."""
        chains = self._population(self.likelihood.predicted, support, _FINAL_CHAINS, rng)
        chains.cool(1.0, _FINAL_MOVES)
        _, *draws = (_moved_on(chains) for _ in range(3))
        return np.vstack(draws)

    def _log_densities(self, U: Array) -> Array:
        """Those of the posterior, as the emulator predicts them."""
        return self.likelihood.predicted(self.evidence.space.snap(U)) + self.evidence.prior.log_density(U)

    def _runs_above(self, log_density: float, support: Support) -> Array:
        """The runs that the support allows, and that are at least that likely."""
        good = self.evidence.U[self.evidence.log_densities >= log_density]
        good = good[self.evidence.holds(good)]
        return good[support.allows(good)]

    def _stray_runs(self, U: Array, support: Support) -> str | None:
        """A doubt, if runs lie far beyond the draws `U` although they are as likely."""
        good = self._runs_above(float(np.quantile(self._log_densities(U), _STRAY_LEVEL)), support)
        if not (_beyond(good, U) > _STRAY).any():
            return None
        return f"A run fits as well as the draws, but lies far from all of them. {_ANOTHER_MODE}"

    def _open_basin(self, U: Array, support: Support, rng: np.random.Generator) -> str | None:
        """A doubt, if the descent into a distant basin has nearly reached a fit, and is not finished."""
        bottoms = self._promising_bottoms(support, rng)
        bottoms = bottoms[_beyond(bottoms, U) > _DISTANT]
        if not len(bottoms):
            return None
        typical = np.median(self._log_densities(U))
        promised = typical - self._log_densities(bottoms)
        reached = typical - self.evidence.log_densities[self.evidence.nearest_runs(bottoms)]
        if (promised > np.minimum(_CLOSING_IN * reached, _NEAR_FIT)).all():
            return None
        return f"Far from the draws, the search is still closing in on a fit. {_ANOTHER_MODE}"


def descend(residuals: Callable[[Array], Array], U: Array, ends: Array) -> Array:
    """Levenberg-Marquardt steps between the corners `ends`, from all points `U` at once."""
    count, d = U.shape
    U = U.copy()
    misses = residuals(U)
    damping = np.full(count, _FIRST_DAMPING)
    for _ in range(_STEPS):
        nudged = residuals((U[:, None] + _NUDGE * np.eye(d)).reshape(-1, d)).reshape(count, d, -1)
        slopes = (nudged - misses[:, None]) / _NUDGE
        gradients = (slopes @ misses[:, :, None])[..., 0]
        blocked = np.where(gradients > 0, ends[0] >= U, ends[1] <= U)  # a face holds these variables
        slopes[blocked] = 0
        gradients[blocked] = 0

        curvatures = slopes @ slopes.transpose(0, 2, 1)
        ridge = damping * curvatures.trace(axis1=1, axis2=2) / d + np.finfo(float).eps
        steps = -np.linalg.solve(curvatures + ridge[:, None, None] * np.eye(d), gradients[..., None])[..., 0]
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)

        tried = (U + steps).clip(*ends)
        new_misses = residuals(tried)
        better = (new_misses**2).sum(axis=1) < (misses**2).sum(axis=1)
        U[better] = tried[better]
        misses[better] = new_misses[better]
        damping *= np.where(better, 1 / _DAMPING_FACTOR, _DAMPING_FACTOR)
    return U


def _disagreement(first: Array, second: Array) -> str | None:
    distance = ks_2samp(first, second, method="asymp").statistic.max()
    if distance <= _MOST_DISAGREEMENT:
        return None
    return (
        f"Two independent sets of chains disagree on {distance:.0%} of a parameter's draws. The "
        "posterior has separate modes or a thin, curved ridge. Narrower bounds, a prior, or fixing "
        "parameters that trade off against each other would help."
    )


def _beyond(points: Array, U: Array) -> Array:
    """By how many of their standard deviations each of the `points` lies outside the range of the draws."""
    outside = np.maximum(points - U.max(axis=0), U.min(axis=0) - points)
    return (outside / np.maximum(U.std(axis=0), np.finfo(float).eps)).max(axis=1)


def _moved_on(chains: Population) -> Array:
    """Where the `chains` stand once they have forgotten their start, or have moved as long as they may."""
    start = _standardized(chains.U)
    for _ in range(_MOST_MOVES // _MOVES_BETWEEN_LOOKS):
        chains.move(_MOVES_BETWEEN_LOOKS)
        if (start * _standardized(chains.U)).mean(axis=0).max() < _FORGOTTEN:
            break
    return chains.U.copy()


def _standardized(U: Array) -> Array:
    spread = U.std(axis=0)
    return (U - U.mean(axis=0)) / np.where(spread > 0, spread, 1)
