"""Which variables matter: Sobol indices in the model that best predicts each objective.

Two models compete: one of the objectives themselves, and one of the outputs, whose predictions are scored.
The total indices come from Jansen's estimator (1999, Computer Physics Communications 117).
"""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.stats import qmc

from .._typing import Array
from ..numerics.blas import single_threaded
from ..problem.labels import Labels
from ..problem.scaling import Scale, Scorer
from ..problem.values import Score, ValueReader
from ..results.findings import Findings
from ..surrogate import MultiGP
from ..surrogate.outputs.gp import Kernel, OutputGP, fit_kernel
from ..surrogate.outputs.table import OutputTable

_FOLDS = 5
_FEWEST_POINTS = 2 * _FOLDS
_MOST_POINTS = 400  # that are fitted; the cost grows with their cube
_FEW_VARIABLES = 32  # with more, a smaller sample for each keeps the Sobol indices quick
_MOST_PREDICTED = 2_000_000  # outputs at a time, which bounds the memory
_MARGIN = 0.25  # of a loose variable's shown range; the best point may lie at its end, amid other runs
_KERNEL_FITS = 3  # each takes only a few steps from the last
_MOST_VARIABLES = 1000  # each gets a length scale of its own, and hundreds of predictions
_ROUNDING = 1e-24  # a variance of the scaled objectives that is nothing more
#: Below this R², a model misses more of the variation than it explains.
TRUSTED_QUALITY = 0.5


#: From points of the unit cube to scaled objectives.
Prediction = Callable[[Array], Array]


class Sample:
    """The points to fit, without those that got a penalty. Of very many, it has some that lie far apart.

    `rows` are their rows in the run, `U` their places on the unit cube of `space`, and `Y` their scaled
    objectives. Runs far out in a loose variable are left out too, since they would dwarf the others.
    """

    def __init__(self, run: Findings) -> None:
        self.run = run
        offsets = np.abs(run.view.to_unit(run.X) - 0.5)[:, run.space.loose[run.space.free]]
        near = np.flatnonzero((offsets <= 0.5 + _MARGIN).all(axis=1) & run.is_scored)
        if len(near) < _FEWEST_POINTS:
            near = np.flatnonzero(run.is_scored)
        self.space = run.space.spanning(run.X[near])
        self.scale = Scale(np.hstack([run.fX, run.gX])[near], run.goals)
        U = self.space.to_unit(run.X[near])
        ordinary = np.flatnonzero(~self.scale.penalized)
        chosen = ordinary[_spread_out(self.space.embed(U[ordinary]))]
        self.rows = near[chosen]
        self.U = U[chosen]
        self.Y = self.scale.Y[chosen]


class Predictor(ABC):
    """A kind of model of a sample's objectives."""

    #: What it is a model of, for the reader.
    subject: ClassVar[str]
    #: The points from which a variable's effect is estimated, with few variables and with many.
    sobol_sizes: ClassVar[tuple[int, int]]

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._space = sample.space
        self.sobol_size = self.sobol_sizes[self._space.n_free > _FEW_VARIABLES]

    @abstractmethod
    def fitted(self, points: Array) -> Prediction:
        """The model of some of the sample's `points`, given by their indices."""

    @cached_property
    def predict(self) -> Prediction:
        """The model of the whole sample."""
        return self.fitted(np.arange(len(self._sample.rows)))


class FromObjectives(Predictor):
    """A Gaussian process for each objective."""

    subject = "the objectives"
    sobol_sizes = (2048, 256)

    def fitted(self, points: Array) -> Prediction:
        Z = self._space.embed(self._sample.U[points])
        model = MultiGP(Z.shape[1], rough=False)  # the smooth kernel gives truer importances
        model.add_points(Z, self._sample.Y[points])
        return lambda U: model.predict(self._space.embed(U))


class FromOutputs(Predictor):
    """One Gaussian process for all outputs, whose predictions go through the run's `score`."""

    subject = "the outputs"
    sobol_sizes = (512, 128)  # smaller, since each point costs a call of the score

    def __init__(self, sample: Sample, score: Score) -> None:
        super().__init__(sample)
        self._scorer = _scorer(sample, score)
        self._outputs = [sample.run.outputs_of(row) for row in sample.rows]

    @staticmethod
    def suits(sample: Sample, score: Score) -> bool:
        """Whether most points have outputs, and `score` turns them into the objectives that the run has."""
        points = np.flatnonzero(sample.run.has_outputs[sample.rows])
        if len(points) <= len(sample.rows) / 2:
            return False
        points = points[-3:]
        outputs = np.array([sample.run.outputs_of(row) for row in sample.rows[points]])
        scored = _scorer(sample, score)(sample.U[points], outputs)
        return bool(np.allclose(scored[:, : sample.Y.shape[1]], sample.Y[points], atol=1e-6))

    def fitted(self, points: Array) -> Prediction:
        known = {point: outputs for point in points if (outputs := self._outputs[point]) is not None}
        Z = self._space.embed(self._sample.U[list(known)])
        table = OutputTable(list(known.values()))
        settings = fit_kernel(Z, table.gram, None)
        for _ in range(_KERNEL_FITS - 1):
            settings = fit_kernel(Z, table.gram, settings)
        kernel = Kernel.unpacked(np.array(settings), Z.shape[1])
        model = OutputGP(table, np.arange(len(Z)), kernel.embed(Z), kernel)

        def scored(U: Array) -> Array:
            outputs, _ = model.predict(self._space.embed(U))
            return self._scorer(U, outputs)[:, : self._sample.Y.shape[1]]

        def in_parts(U: Array) -> Array:
            parts = 1 + len(U) * self._sample.run.n_outputs // _MOST_PREDICTED
            return np.vstack([scored(part) for part in np.array_split(U, parts)])

        return in_parts


def _scorer(sample: Sample, score: Score) -> Scorer:
    run = sample.run
    return Scorer(sample.space, ValueReader(run.goals, run.names, Labels(), score), sample.scale)


def _spread_out(Z: Array) -> Array:
    """Indices of up to `_MOST_POINTS` rows; the farthest apart come last, where a fit looks first."""
    chosen = [0]
    distance = np.full(len(Z), np.inf)
    while len(chosen) < min(len(Z), _MOST_POINTS):
        distance = np.minimum(distance, ((Z - Z[chosen[-1]]) ** 2).sum(axis=1))
        distance[chosen[-1]] = -1
        chosen.append(int(distance.argmax()))
    return np.array(chosen[::-1])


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
        if count < _FEWEST_POINTS or run.space.n_free == 0:
            raise ValueError(
                f"a model needs {_FEWEST_POINTS} successful evaluations at least; there are {count}"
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
