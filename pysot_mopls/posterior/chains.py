"""For few variables: tempered Markov chains on a curved emulator."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.stats import ks_2samp

from .._typing import Array
from .descents import promising_bottoms
from .emulators import CurvedEmulator
from .sampler import Drawn, Kind, Sampler
from .support import RISK_OF_DRAWS, RISK_OF_RUNS, Support
from .tempering import Density, Population
from .verdict import scatter

# For the points of a stage
_STAGE_CHAINS = 128
_STAGE_MOVES = 8  # after each step of cooling
_MIXING_MOVES = 120  # of the chains that give the draws, once they are cool
_SCOUTS = 0.5  # their share at the start; it falls evenly to the next figure
_LAST_SCOUTS = 0.1
_BOTTOMS = 0.25  # the share that the bottoms of other basins may always take
_EXPLORERS = 0.625  # the scouts' share while the emulator is exact
_LAST_DRAWS = 16  # by whose runs that is judged
_EXACT = 0.1  # the error of its log likelihood at those, up to which it is
_SCOUTS_POWER = 0.5  # their β: they reach beyond the posterior, so that its tails are no extrapolation

# For the final draws
_FINAL_CHAINS = 256  # in each of two populations
_FINAL_MOVES = 20
_MOST_MOVES = 2000  # from one draw of a chain to the next
_MOVES_BETWEEN_LOOKS = 50
_FORGOTTEN = 0.2  # the correlation with their start at which the chains have moved enough
_MOST_DISAGREEMENT = 0.2  # between the populations: the Kolmogorov-Smirnov distance in any variable

# For modes that the draws have missed
_STRAY = 3.0  # standard deviations beyond the outermost draw at which a run lies in another mode
_STRAY_LEVEL = 0.9  # the quantile of the draws' density that it must reach, as it may be a mode's very peak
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
        support = Support(self.evidence, self.emulator_kind, RISK_OF_RUNS)
        bottoms = promising_bottoms(self.evidence, self.likelihood, support, rng)
        if self._is_exact():
            scouts = self._explorers(bottoms, int(_EXPLORERS * count), support, rng)
        else:
            wanted = int(count * np.interp(spent, [0, 1], [_SCOUTS, _LAST_SCOUTS]) + rng.random())
            scouts = bottoms[: max(wanted, int(_BOTTOMS * count))]
            if len(scouts) < wanted:
                scouts = np.vstack([scouts, self._hopeful_points(wanted - len(scouts), support, rng)])
        draws = self._stage_draws(count - len(scouts), support, rng)
        return np.vstack([draws, scouts]), [Kind.DRAW] * len(draws) + [Kind.SCOUT] * len(scouts)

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
        return len(rows) == _LAST_DRAWS and scatter(self.evidence, self.emulator, rows) < _EXACT

    def _explorers(self, bottoms: Array, count: int, support: Support, rng: np.random.Generator) -> Array:
        """Each of the `bottoms` with a point beside it, which shows its slopes; then points of the prior."""
        offsets = bottoms - self.evidence.U[self.evidence.nearest_runs(bottoms)]
        reach = np.sqrt(np.mean(offsets**2, axis=1, keepdims=True)) / 2
        beside = rng.normal(bottoms, reach).clip(0, 1)
        pairs = np.hstack([bottoms, beside]).reshape(-1, bottoms.shape[1])
        return np.vstack([pairs[support.allows(pairs)], support.draw(count, rng)])[:count]

    def _hopeful_points(self, count: int, support: Support, rng: np.random.Generator) -> Array:
        """Points that the runs do not rule out."""
        chains = self._population(self.likelihood.hopeful, support, max(_STAGE_CHAINS, 2 * count), rng)
        chains.cool(_SCOUTS_POWER, _STAGE_MOVES)
        chains.move(_STAGE_MOVES)
        return chains.U[:count]

    def draw(self, count: int, rng: np.random.Generator) -> Drawn:
        support = Support(self.evidence, self.emulator_kind, RISK_OF_DRAWS)
        first, second = (self._independent_draws(support, rng) for _ in range(2))
        U = rng.permutation(np.vstack([first, second]))
        doubts = [
            _disagreement(first, second),
            self._stray_runs(U, support) or self._open_basin(U, support, rng),
        ]
        return Drawn(U[:count], [doubt for doubt in doubts if doubt])

    def _population(
        self, log_likelihood: Callable[[Array], Array], support: Support, size: int, rng: np.random.Generator
    ) -> Population:
        space, prior = self.evidence.space, self.evidence.prior
        density = Density(prior.log_density, lambda U: log_likelihood(space.snap(U)), support.allows)
        chains = Population(density, support.draw(size, rng), rng)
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
        good = good[((good >= 0) & (good <= 1)).all(axis=1)]
        return good[support.allows(good)]

    def _stray_runs(self, U: Array, support: Support) -> str | None:
        """A doubt, if runs lie far beyond the draws `U` although they are as likely."""
        good = self._runs_above(float(np.quantile(self._log_densities(U), _STRAY_LEVEL)), support)
        if not (_beyond(good, U) > _STRAY).any():
            return None
        return f"A run fits as well as the draws, but lies far from all of them. {_ANOTHER_MODE}"

    def _open_basin(self, U: Array, support: Support, rng: np.random.Generator) -> str | None:
        """A doubt, if the descent into a distant basin has nearly reached a fit, and is not finished."""
        bottoms = promising_bottoms(self.evidence, self.likelihood, support, rng)
        bottoms = bottoms[_beyond(bottoms, U) > _DISTANT]
        if not len(bottoms):
            return None
        typical = np.median(self._log_densities(U))
        promised = typical - self._log_densities(bottoms)
        reached = typical - self.evidence.log_densities[self.evidence.nearest_runs(bottoms)]
        if (promised > np.minimum(_CLOSING_IN * reached, _NEAR_FIT)).all():
            return None
        return f"Far from the draws, the search is still closing in on a fit. {_ANOTHER_MODE}"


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
