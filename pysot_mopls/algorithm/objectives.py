"""A run's ``objectives``, and the score that they become once the labels of the outputs are known."""

from __future__ import annotations

from collections.abc import Sequence

from ..problem.calibration import Calibration
from ..problem.labels import KeyUnit
from ..problem.outputs import LabelledScore
from ..problem.values import PendingScore, ReportingScore, Score, ScoreOfRows
from .options import Options


class Objectives:
    """Lines the observations up with the outputs, once in a sitting.

    Attributes
    ----------
    score : callable or None
        For real and for predicted outputs. None in a run whose function returns the values itself.
    """

    def __init__(self, options: Options, calibration: Calibration) -> None:
        self._given = self.score = options.objectives
        self._calibration = calibration
        self._outputs: tuple[Sequence[str], KeyUnit] | None = None

    def for_outputs(self, labels: Sequence[str], count: int, key_unit: KeyUnit = None) -> Score | None:
        """The score of `count` outputs with these `labels`, or with none.

        Raises ValueError if the observations do not fit those.
        """
        if self._outputs != (labels, key_unit):
            self.score = self._fitted(labels, count, key_unit)
        self._outputs = labels, key_unit
        return self.score

    def _fitted(self, labels: Sequence[str], count: int, key_unit: KeyUnit) -> Score | None:
        if self._given is None:
            return None
        if isinstance(self._given, PendingScore):
            return self._given.for_outputs(labels)
        score = self._calibration.score_for(self._given, labels, count, key_unit)
        is_users = not isinstance(score, ReportingScore | ScoreOfRows)
        return LabelledScore(score, labels, key_unit) if labels and is_users else score
