"""Two ways to predict a run's objectives over the whole box: directly, or by scoring predicted outputs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._typing import Array
from ..problem.labels import Labels
from ..problem.scaling import Scale, Scorer
from ..problem.values import Score, ValueReader
from ..surrogate import MultiGP
from ..surrogate.outputs.gp import Kernel, OutputGP, fit_kernel
from ..surrogate.outputs.table import OutputTable
from .findings import Findings

FEWEST_POINTS = 10  # two for each fold of a cross-validation
_MOST_POINTS = 400  # that are fitted; the cost grows with their cube
_FEW_VARIABLES = 32  # with more, a smaller sample for each keeps the Sobol indices quick
_MOST_PREDICTED = 2_000_000  # outputs at a time, which bounds the memory
_KERNEL_FITS = 3  # each takes only a few steps from the last

#: From points of the unit cube to scaled objectives.
Prediction = Callable[[Array], Array]


class Sample:
    """The points to fit, without those that got a penalty. Of very many, it has some that lie far apart.

    `rows` are their rows in the run, `U` their places on the unit cube of `space`, and `Y` their scaled
    objectives. Runs far out in a loose variable are left out too, since they would dwarf the others.
    """

    def __init__(self, run: Findings) -> None:
        self.run = run
        low, high = run.view.window
        near = np.flatnonzero(
            ((low <= run.X) & (high >= run.X))[:, run.space.loose].all(axis=1) & run.is_scored
        )
        if len(near) < FEWEST_POINTS:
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
