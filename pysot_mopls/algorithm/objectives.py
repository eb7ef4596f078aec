"""A run's ``objectives``, and the score that they become once the labels of the outputs are known."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from ..calibration.dated_scores import knowing_dates
from ..calibration.knowledge import Knowledge, Misfits
from ..calibration.lining_up import Mismatch
from ..calibration.observations import Observations
from ..problem.appraiser import Score
from .options import Options


class Objectives:
    """Lines the observations up with the outputs, once in a sitting.

    Attributes
    ----------
    score : callable or None
        For real and for predicted outputs. None in a run whose function returns the values itself.
    """

    def __init__(self, options: Options, knowledge: Knowledge) -> None:
        self._given = self.score = options.objectives
        self._knowledge = knowledge
        # A bare pandas object serves only plots, so it is no reason to stop a run.
        self._must_line_up = isinstance(options.observed, Observations)
        self._labels: Sequence[str] | None = None

    def for_outputs(self, labels: Sequence[str], count: int) -> Score | None:
        """The score of `count` outputs with these `labels`, or with none. Raises Mismatch."""
        if labels is not self._labels and (self._labels is None or list(labels) != list(self._labels)):
            self.score = self._fitted(labels, count)
        self._labels = labels
        return self.score

    def check_key_unit(self, unit: str | None) -> None:
        """Raise Mismatch if the outputs' keys count this `unit` of time, and the observations' another."""
        if self._must_line_up or isinstance(self._given, Misfits):
            assert self._knowledge.observations is not None
            self._knowledge.observations.check_key_unit(unit)

    def _fitted(self, labels: Sequence[str], count: int) -> Score | None:
        given = self._given
        if given is None:
            return None
        if hasattr(given, "for_outputs"):
            return given.for_outputs(labels)
        given = knowing_dates(given, labels)
        try:
            lined = self._knowledge.lined_up(labels, count)
        except Mismatch as error:
            if self._must_line_up or isinstance(given, Misfits):
                raise
            warnings.warn(f"observed is left out of the results: {error}", stacklevel=1)
            return given
        if lined is None:
            return given
        lined.warn_of_lining(labels, own_score=not isinstance(given, Misfits))
        return given.against(lined) if isinstance(given, Misfits) else given
