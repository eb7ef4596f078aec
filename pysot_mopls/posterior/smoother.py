"""For many variables: randomized maximum likelihood on a linear emulator.

A draw starts from scores w⁰ of the prior, and from residuals ε of pure noise. It is the w that minimizes

    |w - w⁰|² in the prior's metric  +  |m(w) - ε|²

For a linear simulator and a normal prior, that is a draw from the posterior. With the Jacobian J by the
scores and their correlations C, it is the fixed point of

    w ← w⁰ + C Jᵀ (J C Jᵀ + I)⁻¹ (ε - m(w) + J (w - w⁰))

No matrix is d by d. In directions that no run has tried, J is zero, and the draw keeps its prior.

A simulator that is not linear fits worse at such a draw than the emulator says. So the last runs and the
final draws are *anchored*: each starts close to an earlier run, and allows for the emulator's error there.

The unanchored method is described in "Randomized maximum likelihood based posterior sampling" by Ba,
de Wiljes, Oliver and Reich (arXiv:2101.03612).
"""

from __future__ import annotations

import numpy as np

from .._typing import Array
from .emulators import LinearEmulator
from .sampler import RISK_OF_DRAWS, RISK_OF_RUNS, Drawn, Kind, Sampler, Support

_ANCHORED = 1 / 3  # the share of the budget, at its end, whose runs are anchored; free runs teach more slopes
_KEPT_ANCHORS = 0.8  # the share of those runs that anchor the final draws; the worst have not settled
_TOLERATED_ERROR = 2.0  # of the emulator, in squared white residuals; it costs 1 in log likelihood
_INFORMED = 0.25  # the residuals' variance along a direction, from which the data narrow it by a tenth
_DAMPING = 0.7  # the share of each step that is taken, since J changes near the bounds
_ITERATIONS = 20  # which leave 0.3²⁰ of the way where J is constant
_NUDGE = 0.01  # of the scores, for the slopes of the variables by them; those change over about 1
_SLOPE_SAMPLE = 32  # draws over which those slopes are averaged, so that all share one J
_BATCHES = 10  # of draws, which serves a support that allows a tenth of them


class Smoother(Sampler):
    """It finds one mode, and follows the posterior only as far as the simulator is linear within it."""

    description = "randomized maximum likelihood on a linear model of the outputs"
    emulator_kind = LinearEmulator
    most_runs = 1500
    emulator: LinearEmulator

    def propose(self, count: int, spent: float, rng: np.random.Generator) -> tuple[Array, list[Kind]]:
        support = Support(self.evidence, self.emulator, RISK_OF_RUNS)
        anchors = self.evidence.rows_of(self.draws_run[-self._n_anchored :])
        if spent < 1 - _ANCHORED or not len(anchors):
            caution = 1 - spent / (1 - _ANCHORED)
            U = self._allowed_draws(count, np.zeros(1, dtype=int), 0.0, max(caution, 0), support, rng)[0]
        else:
            U = self._allowed_draws(count, anchors, _pull(self._error()), 0.0, support, rng)[0]
        return U, [Kind.DRAW] * count

    def draw(self, count: int, rng: np.random.Generator) -> Drawn:
        support = Support(self.evidence, self.emulator, RISK_OF_DRAWS)
        error = self._error()
        anchors = np.sort(self.evidence.rows_of(self.draws_run[-self._n_anchored :]))
        anchors = anchors[: int(_KEPT_ANCHORS * len(anchors))]
        pull = _pull(error) if len(anchors) else 0.0
        anchors = anchors if len(anchors) else np.zeros(1, dtype=int)
        U, anchors, n_moved = self._allowed_draws(count, anchors, pull, 0.0, support, rng)
        inaccuracy = self._advice(error) if error > _TOLERATED_ERROR else None
        doubts = []
        if n_moved:
            doubts.append(
                f"{n_moved} of the draws had to be moved to meet the known constraints or to avoid failures. "
                "Other variables, whose bounds say the same, would help."
            )
        return Drawn(U, doubts, inaccuracy, anchors, pull)

    def _advice(self, error: float) -> str:
        n, d = self.evidence.U.shape
        cause = (
            f"More runs than the {d:,} parameters would help, or fewer parameters."
            if n <= d + 1
            else "The simulator is not linear enough; a narrower prior or fewer parameters would help."
        )
        return (
            f"The linear model misses fresh draws by {np.sqrt(error):.3g} times the observations' error, "
            "taken over all of them. The draws are those of an ensemble smoother, and their spread is a "
            f"rough guide. {cause}"
        )

    @property
    def _n_anchored(self) -> int:
        return max(int(_ANCHORED * self.budget), 1)

    def _error(self) -> float:
        """The emulator's typical sum of squared errors, when the runs of later draws are left out."""
        evidence = self.evidence
        rows = evidence.rows_of(self.draws_run[len(self.draws_run) // 3 :])
        rows = rows if len(rows) else np.arange(len(evidence.U))
        predicted = self.emulator.left_out(rows, evidence.white)[0]
        squares = ((predicted - evidence.white[rows]) ** 2).sum(axis=1)
        return float(np.quantile(squares, 0.75))  # anchored runs lie close to others, and flatter it

    def _allowed_draws(
        self,
        count: int,
        anchors: Array,
        pull: float,
        caution: float,
        support: Support,
        rng: np.random.Generator,
    ) -> tuple[Array, Array, int]:
        """Draws that take the `anchors` in turn; the anchor of each; and how many had to be moved."""
        space = self.evidence.space
        turns = np.resize(anchors, (_BATCHES, count))
        kept, kept_anchors = [], []
        for rows in turns:
            U = self._draws(rows, pull, caution, rng)
            allowed = support.allows(U)
            kept += list(U[allowed])
            kept_anchors += list(rows[allowed])
            if len(kept) >= count:
                return np.array(kept[:count]), np.array(kept_anchors[:count]), 0
        n_moved = count - len(kept)
        safe = np.vstack([self.evidence.U[support.allows(self.evidence.U)], support.draw(1, rng)])[0]
        moved = space.repaired(U[~allowed][:n_moved], safe, rng)
        moved[~support.allows(moved)] = safe
        return np.vstack([*kept, moved]), np.array([*kept_anchors, *rows[~allowed][:n_moved]]), n_moved

    def _draws(self, anchors: Array, pull: float, caution: float, rng: np.random.Generator) -> Array:
        """A draw for each of the `anchors`. With `caution`, that share of the doubt widens the errors."""
        prior, likelihood = self.evidence.prior, self.likelihood
        scores = prior.draw_scores(len(anchors), rng)
        doubt = np.median(self.emulator.features(prior.points(scores))[1])
        widths = np.sqrt(1 + caution * doubt * likelihood.variances)
        jacobian = self.emulator.jacobian(likelihood.loadings) / widths[:, None]

        best = self.evidence.U[0]
        at_best = likelihood.offsets + self.emulator.features(best[None])[0] @ likelihood.loadings
        offsets = (at_best + pull * likelihood.errors[anchors]) / widths
        offsets = offsets - jacobian @ best - rng.standard_normal(offsets.shape)
        if pull:
            scores = self._near(prior.scores(self.evidence.U[anchors]), scores, pull, jacobian)
        return prior.points(self._most_likely(scores, jacobian, offsets))

    def _near(self, anchors: Array, fresh: Array, pull: float, jacobian: Array) -> Array:
        """Scores of the prior: `fresh` where the data inform them, and else close to the `anchors`."""
        near = pull * anchors + np.sqrt(1 - pull**2) * fresh
        J = jacobian * self._slopes(anchors)
        spread = self.evidence.prior.correlated(J)
        variances, axes = np.linalg.eigh(J @ spread.T)
        informed = variances > _INFORMED
        inverse = axes[:, informed] / variances[informed] @ axes[:, informed].T
        return near + (fresh - near) @ J.T @ inverse @ spread

    def _most_likely(self, start: Array, jacobian: Array, offsets: Array) -> Array:
        """The scores w, from w⁰ in `start`. m - ε is the `offsets` plus the `jacobian` times the point."""
        prior, sides = self.evidence.prior, self.likelihood.sides
        scores = start
        for _ in range(_ITERATIONS):
            J = jacobian * self._slopes(scores)
            spread = prior.correlated(J)
            system = J @ spread.T + np.eye(len(J))
            misses = offsets + prior.points(scores) @ jacobian.T
            wanted = (scores - start) @ J.T - misses
            forces = np.zeros_like(wanted)
            patterns, which = np.unique(misses * sides >= 0, axis=0, return_inverse=True)
            for number, binding in enumerate(patterns):  # a limit that is kept exerts no force
                block = np.ix_(which.ravel() == number, binding)
                forces[block] = np.linalg.solve(system[np.ix_(binding, binding)], wanted[block].T).T
            scores = scores + _DAMPING * (start + forces @ spread - scores)
        return scores

    def _slopes(self, scores: Array) -> Array:
        """The derivative of each variable by its score: the mean over some of these `scores`."""
        some = scores[:_SLOPE_SAMPLE]
        points = self.evidence.prior.points
        return (points(some + _NUDGE) - points(some)).mean(axis=0) / _NUDGE


def _pull(error: float) -> float:
    """The correlation with its anchor at which a draw's error is `_TOLERATED_ERROR`, not all of `error`."""
    return 0.0 if error <= _TOLERATED_ERROR else 1 - _TOLERATED_ERROR / (2 * error)
