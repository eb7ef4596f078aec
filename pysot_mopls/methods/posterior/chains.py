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
_SCOUTS = 0.5  # their share at the start; it falls evenly to the next figure
_LAST_SCOUTS = 0.1
_SCOUTS_POWER = 0.5  # their β: they reach beyond the posterior, so that its tails are no extrapolation

# For the final draws
_FINAL_CHAINS = 512  # in each of two populations
_FINAL_MOVES = 20
_MOST_MOVES = 1500  # after the cooling
_MOVES_BETWEEN_LOOKS = 50
_FORGOTTEN = 0.2  # the correlation with their start at which the chains have moved enough
_MOST_DISAGREEMENT = 0.2  # between the populations: the Kolmogorov-Smirnov distance in any variable
_STRAY = 3.0  # standard deviations beyond the outermost draw at which a run lies in another mode


class Chains(Sampler):
    """Every population starts from the prior, so none inherits a mistake from the stage before."""

    description = "tempered Markov chains on a Gaussian process of the outputs"
    emulator_kind = CurvedEmulator
    most_runs = 400

    def propose(self, count: int, spent: float, rng: np.random.Generator) -> tuple[Array, list[Kind]]:
        support = Support(self.evidence, self.emulator_kind, RISK_OF_RUNS)
        n_scouts = int(count * np.interp(spent, [0, 1], [_SCOUTS, _LAST_SCOUTS]) + rng.random())
        points = []
        for wanted, log_likelihood, power in (
            (count - n_scouts, self.likelihood.expected, 1.0),
            (n_scouts, self.likelihood.hopeful, _SCOUTS_POWER),
        ):
            if wanted:
                chains = self._population(log_likelihood, support, max(_STAGE_CHAINS, 2 * wanted), rng)
                chains.cool(power, _STAGE_MOVES)
                chains.move(4 * _STAGE_MOVES)
                points.append(chains.U[:wanted])
        return np.vstack(points), [Kind.DRAW] * (count - n_scouts) + [Kind.SCOUT] * n_scouts

    def draw(self, count: int, rng: np.random.Generator) -> Drawn:
        support = Support(self.evidence, self.emulator_kind, RISK_OF_DRAWS)
        first, second = (self._settled(support, rng) for _ in range(2))
        U = rng.permutation(np.vstack([first.U, second.U]))
        doubts = []
        disagreement = ks_2samp(first.U, second.U, method="asymp").statistic.max()
        if disagreement > _MOST_DISAGREEMENT:
            doubts.append(
                f"Two independent sets of chains disagree on {disagreement:.0%} of a parameter's draws. The "
                "posterior has separate modes or a thin, curved ridge. Narrower bounds, a prior, or fixing "
                "parameters that trade off against each other would help."
            )
        typical = np.median(np.append(first.log_likelihood, second.log_likelihood))
        if strays := self._strays(U, typical, support):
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

    def _settled(self, support: Support, rng: np.random.Generator) -> Population:
        """A population that has been cooled, and has then moved until it forgot where it stood."""
        chains = self._population(self.likelihood.expected, support, _FINAL_CHAINS, rng)
        chains.cool(1.0, _FINAL_MOVES)
        for _ in range(2):  # the second time it starts from points that have mixed
            start = _standardized(chains.U)
            for _ in range(_MOST_MOVES // _MOVES_BETWEEN_LOOKS // 2):
                chains.move(_MOVES_BETWEEN_LOOKS)
                if (start * _standardized(chains.U)).mean(axis=0).max() < _FORGOTTEN:
                    break
        return chains

    def _strays(self, U: Array, typical: float, support: Support) -> int:
        """How many runs lie far beyond the draws `U`, although they are as likely as a `typical` one."""
        evidence = self.evidence
        typical += float(np.median(evidence.prior.log_density(U)))
        good = evidence.U[evidence.log_likelihoods + evidence.prior.log_density(evidence.U) >= typical]
        good = good[((good >= 0) & (good <= 1)).all(axis=1)]
        good = good[support.allows(good)]
        beyond = np.maximum(good - U.max(axis=0), U.min(axis=0) - good)
        return int((beyond > _STRAY * U.std(axis=0)).any(axis=1).sum())


def _standardized(U: Array) -> Array:
    spread = U.std(axis=0)
    return (U - U.mean(axis=0)) / np.where(spread > 0, spread, 1)
