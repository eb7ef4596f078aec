"""Which variables matter: Sobol indices in the model that best predicts each objective."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from .._typing import Array
from ..numerics.blas import single_threaded
from ..problem.values import Score
from .findings import Findings
from .predictors import FEWEST_POINTS, FromObjectives, FromOutputs, Predictor, Sample

_FOLDS = 5
_MOST_VARIABLES = 1000  # each gets a length scale of its own, and hundreds of predictions
_ROUNDING = 1e-24  # a variance of the scaled objectives that is nothing more
#: Below this R², a model misses more of the variation than it explains.
TRUSTED_QUALITY = 0.5


class Sensitivity:
    """A model of a run's objectives. Nothing is fitted until it is asked for.

    `score` is the run's ``objectives``. With it, a model of the outputs competes with one of the objectives.
    """

    def __init__(self, run: Findings, score: Score | None) -> None:
        self._run = run
        self._score = score

    @cached_property
    def _sample(self) -> Sample:
        run = self._run
        count = np.count_nonzero(run.is_scored)
        if count < FEWEST_POINTS or run.space.n_free == 0:
            raise ValueError(
                f"a model needs {FEWEST_POINTS} successful evaluations at least; there are {count}"
            )
        if run.space.n_free > _MOST_VARIABLES:
            raise ValueError(
                f"a model of the whole box takes at most {_MOST_VARIABLES} variables; "
                f"there are {run.space.n_free}"
            )
        return Sample(run)

    @cached_property
    def _predictors(self) -> list[Predictor]:
        found: list[Predictor] = [FromObjectives(self._sample)]
        score = self._score or _misfits(self._run)
        if score is not None and FromOutputs.suits(self._sample, score):
            found.append(FromOutputs(self._sample, score))
        return found

    @cached_property
    def _qualities(self) -> Array:
        """The R² of each predictor for each objective."""
        return np.array([_cross_validated(predictor, self._sample) for predictor in self._predictors])

    @property
    def quality(self) -> Array:
        """For each objective, the R² of its best predictor."""
        return self._qualities.max(axis=0)

    @property
    def best(self) -> list[Predictor]:
        """The best predictor of each objective."""
        if len(self._predictors) == 1:
            return self._predictors * self._sample.Y.shape[1]
        return [self._predictors[index] for index in self._qualities.argmax(axis=0)]

    def predict(self, X: Array) -> Array:
        """The objectives at the points `X`, all in the user's units."""
        space = self._sample.space
        is_choice = (space.nearest(X) == X)[:, space.cat_var]
        if not np.isfinite(X).all() or (X[:, space.log_var] <= 0).any() or not is_choice.all():
            raise ValueError("X must be finite, above zero in log_var, and one of the choices in cat_var")
        with single_threaded():
            found = {predictor: predictor.predict(space.to_unit(X)) for predictor in set(self.best)}
        Y = np.column_stack([found[predictor][:, j] for j, predictor in enumerate(self.best)])
        at_zero, at_one = self._sample.scale.units
        return at_zero * (1 - Y) + at_one * Y

    @cached_property
    def importance(self) -> Array:
        """Each variable's share (k, dim) of each objective's total Sobol indices; zero if it is constant."""
        with single_threaded():
            found = {predictor: _total_effects(predictor, self._sample) for predictor in set(self.best)}
        effects = np.array([found[predictor][j] for j, predictor in enumerate(self.best)])
        totals = effects.sum(axis=1, keepdims=True)
        varies = (totals > _ROUNDING) & (np.ptp(self._sample.Y, axis=0) > 0)[:, None]
        return np.divide(effects, totals, out=np.zeros_like(effects), where=varies)

    def warn_if_poor(self) -> None:
        """Importances are only as good as the model."""
        poor = [
            f"{name} (R² = {quality:.2f})"
            for name, quality in zip(self._run.names.objectives, self.quality)
            if quality < TRUSTED_QUALITY
        ]
        if poor:
            warnings.warn(
                f"the model behind the importances predicts poorly: {', '.join(poor)}", stacklevel=3
            )


def _misfits(run: Findings) -> Score | None:
    """The objectives that follow from the run's observations. It may have had others."""
    if run.observations is None:
        return None
    try:
        return replace(run.calibration, observations=run.observations).objectives(run.space)[0]
    except ValueError:
        return None


def _cross_validated(predictor: Predictor, sample: Sample) -> Array:
    """The R² of each objective. Repeats of a point are left out together."""
    distinct = np.unique(sample.U, axis=0, return_inverse=True)[1].ravel()
    folds = np.random.default_rng(0).permutation(len(distinct))[distinct] % _FOLDS
    guessed = np.zeros_like(sample.Y)
    if len(np.unique(folds)) > 1:
        with single_threaded():
            for fold in np.unique(folds):
                left_out = folds == fold
                guessed[left_out] = predictor.fitted(np.flatnonzero(~left_out))(sample.U[left_out])
    variance = sample.Y.var(axis=0)
    quality = 1 - ((guessed - sample.Y) ** 2).mean(axis=0) / np.where(variance > 0, variance, 1)
    return np.where(np.isnan(quality), -np.inf, quality)


def _explored(sample: Sample) -> tuple[Array, Array]:
    """The lowest and the highest corner of the part of the unit cube that the sample spans.

    Beyond it a model only guesses, however well it cross-validates. A discrete variable that has been tried
    at its end spans the whole of that value's cell.
    """
    space = sample.space
    first, last = space.to_unit(np.array([space.lb, space.ub]))
    low = sample.U.min(axis=0)
    high = sample.U.max(axis=0)
    return np.where(low <= first, 0, low), np.where(high >= last, 1, high)


def _total_effects(predictor: Predictor, sample: Sample) -> Array:
    """By Jansen's estimator (k, dim): the mean squared change when one variable is drawn anew."""
    space = sample.space
    d = space.n_free
    low, high = _explored(sample)
    pairs = qmc.Sobol(2 * d, rng=0).random(predictor.sobol_size)
    A = space.snap(low + (high - low) * pairs[:, :d])
    B = space.snap(low + (high - low) * pairs[:, d:])
    base = predictor.predict(A)
    effects = np.zeros((base.shape[1], space.dim))
    for j, variable in enumerate(space.free):
        changes = predictor.predict(np.where(np.arange(d) == j, B, A)) - base
        effects[:, variable] = np.ma.masked_invalid(changes**2).mean(axis=0).filled(0)
    return effects
