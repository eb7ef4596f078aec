"""For few variables: tempered Markov chains on a curved emulator."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.stats import ks_2samp

from ..._typing import Array
from .emulators import CurvedEmulator
from .sampler import Drawn, Kind, Sampler
from .support import RISK_OF_DRAWS, RISK_OF_RUNS, Support
from .tempering import Density, Population

# For the points of a stage
_STAGE_CHAINS = 128
_STAGE_MOVES = 8  # after each step of cooling
_MIXING_MOVES = 120  # of the chains that give the draws, once they are cool
_SCOUTS = 0.5  # their share at the start; it falls evenly to the next figure
_LAST_SCOUTS = 0.1
_SCOUTS_POWER = 0.5  # their β: they reach beyond the posterior, so that its tails are no extrapolation

# For the final draws
_FINAL_CHAINS = 256  # in each of two populations
_FINAL_MOVES = 20
_MOST_MOVES = 2000  # from one draw of a chain to the next
_MOVES_BETWEEN_LOOKS = 50
_FORGOTTEN = 0.2  # the correlation with their start at which the chains have moved enough
_MOST_DISAGREEMENT = 0.2  # between the populations: the Kolmogorov-Smirnov distance in any variable
_STRAY = 3.0  # standard deviations beyond the outermost draw at which a run lies in another mode


class Chains(Sampler):
    """Every population starts from the prior, so it can find any mode that the emulator has."""

    description = "tempered Markov chains on a Gaussian process of the outputs"
    emulator_kind = CurvedEmulator
    most_runs = 400

    def propose(self, count: int, spent: float, rng: np.random.Generator) -> tuple[Array, list[Kind]]:
        support = Support(self.evidence, self.emulator_kind, RISK_OF_RUNS)
        n_scouts = int(count * np.interp(spent, [0, 1], [_SCOUTS, _LAST_SCOUTS]) + rng.random())
        n_draws = count - n_scouts
        points = [self._stage_draws(n_draws, support, rng)]
        if n_scouts:
            points.append(self._scouts(n_scouts, support, rng))
        return np.vstack(points), [Kind.DRAW] * n_draws + [Kind.SCOUT] * n_scouts

    def _stage_draws(self, count: int, support: Support, rng: np.random.Generator) -> Array:
        """Up to half of the chains go on from good runs, and so from where earlier stages have come."""
        chains = self._population(self.likelihood.predicted, support, max(_STAGE_CHAINS, 2 * count), rng)
        chains.cool(1.0, _STAGE_MOVES)
        good = self._runs_as_likely(chains.U, chains.log_likelihood, support)
        chains.adopt(good[: len(chains.U) // 2])
        chains.move(_MIXING_MOVES)
        return chains.U[:count]

    def _scouts(self, count: int, support: Support, rng: np.random.Generator) -> Array:
        chains = self._population(self.likelihood.hopeful, support, max(_STAGE_CHAINS, 2 * count), rng)
        chains.cool(_SCOUTS_POWER, _STAGE_MOVES)
        chains.move(_STAGE_MOVES)
        return chains.U[:count]

    def draw(self, count: int, rng: np.random.Generator) -> Drawn:
        support = Support(self.evidence, self.emulator_kind, RISK_OF_DRAWS)
        first, second = (self._independent_draws(support, rng) for _ in range(2))
        U = rng.permutation(np.vstack([first, second]))
        doubts = []
        disagreement = ks_2samp(first, second, method="asymp").statistic.max()
        if disagreement > _MOST_DISAGREEMENT:
            doubts.append(
                f"Two independent sets of chains disagree on {disagreement:.0%} of a parameter's draws. The "
                "posterior has separate modes or a thin, curved ridge. Narrower bounds, a prior, or fixing "
                "parameters that trade off against each other would help."
            )
        if strays := self._strays(U, support):
            doubts.append(
                f"{strays} runs fit as well as the draws, but lie far from all of them, so there may be "
                "another mode. More runs would help, or bounds that hold only one mode."
            )
        return Drawn(U[:count], doubts)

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

    def _runs_as_likely(self, U: Array, log_likelihoods: Array, support: Support) -> Array:
        """The runs that the support allows, and that are as likely as a typical one of the points `U`."""
        evidence = self.evidence
        typical = np.median(log_likelihoods + evidence.prior.log_density(U))
        good = evidence.U[evidence.log_likelihoods + evidence.prior.log_density(evidence.U) >= typical]
        good = good[((good >= 0) & (good <= 1)).all(axis=1)]
        return good[support.allows(good)]

    def _strays(self, U: Array, support: Support) -> int:
        """How many runs lie far beyond the draws `U`, although they are as likely."""
        good = self._runs_as_likely(U, self.likelihood.predicted(self.evidence.space.snap(U)), support)
        beyond = np.maximum(good - U.max(axis=0), U.min(axis=0) - good)
        return int((beyond > _STRAY * U.std(axis=0)).any(axis=1).sum())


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
