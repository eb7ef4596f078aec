"""MOPLS as the first part of a posterior's run: it finds the fit around which the stages then sample.

A posterior has no front. So MOPLS sees the run with one objective in the place of the user's: the sum of the
squared white residuals, and the squared distance in the prior. Errors of unknown size have the size that the
best run leaves, so the weights of the groups are found along with the fit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._typing import Array
from ..methods.base import RunView
from ..methods.mopls import Mopls, Parts
from ..problem.goals import Goals
from ..storage.archive import Archive, Successes
from ..storage.events import Event, Requeue, Review, Revised, Round
from .evidence import Evidence
from .zoom import LocalFit

_PATIENCE = 5  # rounds, or sets of d + 1 runs, without a clearly better fit; entering a valley takes a few


class FitSearch:
    """Keeps `mopls` informed of its own rounds. Those of a calibration had other objectives."""

    def __init__(self, parts: Parts) -> None:
        self.mopls = Mopls(parts)
        #: Whether the newest round is its own.
        self.is_under_way = False
        self._rounds: set[int] = set()

    def observe(self, event: Event, archive: Archive) -> None:
        """Take in an event, after the `archive` has. Rounds must be those of the posterior's method."""
        match event:
            case Round():
                self.is_under_way = event.centers is not None
                if self.is_under_way:
                    self._rounds.add(len(archive.rounds) - 1)
                    self.mopls.observe(replace(event, method=Mopls.name), archive)
            case Review() if event.round in self._rounds:
                self.mopls.observe(event, archive)
            case Requeue() | Revised():
                self.mopls.observe(event, archive)

    def is_worthwhile(self, fit: LocalFit, run: RunView) -> bool:
        """Whether a clearly better fit is in sight, and the search has not long failed to reach it."""
        archive = run.archive
        in_vain = sum(point.id > fit.found_at for number in self._rounds for point in archive.rounds[number])
        patience = _PATIENCE * max(archive.space.n_free + 1, run.batch_size)
        return in_vain < patience and fit.is_far_from_fit()


class _Misfit:
    """The one objective."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence

    def __call__(self, x: Array, outputs: Array) -> Array:
        return self.of_rows(x[None], np.ravel(outputs)[None])[0]

    def of_rows(self, X: Array, outputs: Array) -> Array:
        evidence = self._evidence
        white = evidence.white_of(evidence.observations.simulated(outputs))
        log_priors = evidence.prior.log_density(evidence.space.to_unit(X))
        return (evidence.residuals.squares(white).sum(axis=1) - 2 * log_priors)[:, None]


class _Rescored(Archive):
    """An `archive` as it would be with that `misfit`. The runs with these `ids` have succeeded."""

    def __init__(self, archive: Archive, ids: Array, misfit: _Misfit) -> None:
        vars(self).update(vars(archive))
        self.goals = Goals(n_objectives=1)
        self._ids = ids.tolist()
        X = self.stack([self.points[id] for id in ids])
        self._successes = Successes(ids, X, misfit.of_rows(X, np.array(self.outputs())))

    def succeeded(self) -> Sequence[int]:
        return self._ids

    def table(self) -> Successes:
        return self._successes


def with_misfit(run: RunView, evidence: Evidence) -> RunView:
    """The `run` as MOPLS must see it."""
    misfit = _Misfit(evidence)
    return replace(run, archive=_Rescored(run.archive, evidence.usable, misfit), score=misfit)
