"""The result of a run as users get it: its findings, with the methods that choose from them and show them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .. import _upward
from .._typing import Array
from ..problem import given_rows
from ..problem.calibration import Calibration
from ..problem.values import Score
from ..storage.archive import Archive
from . import choosing, convergence, progress, summary
from .choosing import Recommendation
from .findings import Failure, Findings, Solution, Timing

__all__ = ["Failure", "Recommendation", "Result", "Solution", "Timing", "load"]


class Result(Findings):
    """The evaluations of a run. `minimize`, `load` and ``strategy.result()`` make one.

    Attributes
    ----------
    X, fX, gX : ndarray
        Points (n, dim), objectives (n, k) and constraints (n, c) of the successful evaluations in order
        of proposal, earlier data first.
    ids : ndarray of int, shape (n,)
        Their ids, which stay the same in every result, file and message of the run.
    extras : list of dict
        For each, the further keys of the dictionary that the function returned.
    failures : list of Failure
        The evaluations that failed.
    withdrawn : list of int
        The ids of the results that were taken back.
    n_evals : int
        Finished evaluations, failed ones included and earlier data not.
    timeline : list of Timing
        An entry for each of those.
    pending_X, pending_ids : ndarray
        Points that were proposed and have no result.
    stop_reason : str or None
        One of those in docs/running.rst; None while the run is going on, or if it was killed or raised.
    search_model : str or None
        What the newest search predicted with, in words; None before the first.
    names : Names
        With numbered names for what the user has not named.
    bounds, maximize, ref_point, observed : ndarray
        As they were given; the last two may be None.
    observations, x0, prior
        The run's `Observations`, first guess and `Prior`; each may be None.
    draws : Draws or None
        The newest posterior draws of the run.
    """

    def __init__(self, archive: Archive, score: Score | None = None) -> None:
        super().__init__(archive)
        self._score = score  # the run's ``objectives``, which a journal cannot hold

    def __getstate__(self) -> dict[str, Any]:
        """Without the user's function, which may not bear pickling."""
        state = vars(self) | {"_score": None}
        state.pop("_sensitivity", None)
        return state

    @property
    def knowledge(self) -> Calibration:
        """The name under which a release had `calibration`."""
        return self.calibration

    # Progress

    @property
    def converged(self) -> bool:
        """Whether there is evidence that more runs would gain little. No recent gain is not enough."""
        return convergence.verdict(self).state is convergence.State.SETTLED

    @property
    def convergence(self) -> str:
        """How that is known; or else how fast the run still improves, or why it is stuck."""
        return convergence.verdict(self).text

    def recent_gain(self, evaluations: int) -> float | None:
        """The share of the hypervolume that the last `evaluations` added; None without a front."""
        return progress.recent_gain(self, evaluations)

    # Choosing

    def recommended(self) -> Recommendation:
        """The point to take, with the `reason` for it.

        With observations and a prior, it is the most probable point. With known errors or a target alone, it
        is the nearest to the first guess that fits as well as they allow. Otherwise it is the knee.
        """
        return choosing.recommended(self)

    def knee(self) -> Solution:
        """The point of the front where a gain in one objective starts to cost most in the others."""
        return choosing.knee(self)

    def choose(
        self,
        weights: ArrayLike | Mapping[str, float] | None = None,
        limits: Mapping[str, float] | None = None,
    ) -> Solution:
        """The point of the front that suits `weights`, one per objective; more means more important.

        `limits` has the worst acceptable values of some objectives or constraints, by name. Without weights,
        this is the recommended one of the points within them.
        """
        if weights is None:
            return choosing.recommended(self, limits)
        return choosing.by_weights(self, weights, limits)

    def least_violating(self) -> Solution:
        """The point with the least sum of constraint values above zero: the offer when none is feasible."""
        return choosing.least_violating(self)

    # A model of the objectives

    @cached_property
    def _sensitivity(self) -> Any:
        return _upward.report.Sensitivity(self, self._score)

    def predict(self, X: ArrayLike) -> Array:
        """A model's objectives (n, k) at the points `X`. `model_quality` says how far to trust it."""
        return self._sensitivity.predict(given_rows.points("X", X, self.names, self.space))

    def importance(self) -> Array:
        """Each variable's total Sobol index in that model, (k, dim), scaled so that each row sums to 1.

        The row of an objective that never varies is zero.
        """
        self._sensitivity.warn_if_poor()
        return self._sensitivity.importance.copy()

    def model_quality(self) -> Array:
        """Per objective, the model's R² in five-fold cross-validation."""
        return self._sensitivity.quality.copy()

    # Tables and pages

    def table(
        self, *, front: bool = False, kind: str = "evaluations", id: int | None = None
    ) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows that `to_csv` writes."""
        return _upward.report.table(self, kind, front, id)

    def to_csv(
        self,
        path: str | os.PathLike[str],
        *,
        front: bool = False,
        kind: str = "evaluations",
        id: int | None = None,
    ) -> None:
        """Write a table. A `path` that ends in ``.xlsx`` gets a workbook.

        Parameters
        ----------
        kind : str
            "evaluations" has each with its status, failed ones last. The others are of one point: "series"
            has its outputs with observations and residuals, "fit" its measures of fit by series and period,
            and "variables" its values with their first guesses and bounds.
        front : bool
            Of the evaluations, only the front, sorted.
        id : int, optional
            The one point; by default the recommended one.
        """
        _upward.report.write_table(path, *self.table(front=front, kind=kind, id=id))

    def to_dataframe(self, *, front: bool = False, kind: str = "evaluations", id: int | None = None) -> Any:
        """What `to_csv` writes, as a pandas DataFrame."""
        return _upward.report.as_dataframe(*self.table(front=front, kind=kind, id=id))

    def to_html(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write the report: one file that works offline. It needs plotly. The default `title` is its name."""
        _upward.report.write(self, path, title or Path(path).stem, self._sensitivity)

    def __repr__(self) -> str:
        return summary.text(self)

    def _repr_html_(self) -> str:
        return _upward.report.notebook_html(self)


def load(path: str | os.PathLike[str]) -> Result:
    """Read a journal into a result without running anything. Its run may still be going on."""
    return Result(Archive.read(path))
