"""The state of a run as the sum of its events, mirrored in the journal if there is one."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, cast

from ..methods.base import Method
from ..problem.calibration import Calibration, stored_calibration
from ..problem.values import Score
from ..storage.archive import Archive
from ..storage.entries import encode
from ..storage.events import (
    MOPLS,
    Amended,
    Event,
    Excuse,
    Header,
    Labelled,
    Reason,
    Remembered,
    Requeue,
    Rescored,
    Restored,
    Revised,
    Round,
)
from ..storage.journal import Journal, JournalError
from .model_changes import model_news
from .objectives import Objectives
from .options import Options, Wanted
from .resuming import amendment, check_same_kind

_FIRST_WITH_UNITS = 4  # format of the journal


class History:
    """Everything that the next round depends on. It changes only through `record`.

    It is made in two steps, since how the problem is posed may depend on what is stored: it reads the past,
    and `take_up` goes on from there. Nothing is written before the first `record`.

    Parameters
    ----------
    path : path or None
        The journal. If that exists, its lock is held from here on.
    events : list of Event
        A checkpoint's. They count unless the journal has more, or others.
    """

    archive: Archive
    method: Method
    objectives: Objectives
    seed: int

    def __init__(self, path: str | os.PathLike[str] | None, events: Sequence[Event] = ()) -> None:
        self.events: list[Event] = []
        self.excused: set[int] = set()  # failed points that say nothing of their region
        self.n_initial = 0  # E_I: points proposed before the first search
        self.write_error: OSError | None = None
        self._path = path
        self._watches_draws = False  # whether to warn when stored draws stop counting
        self._journal = Journal(path) if path is not None and os.path.exists(path) else None
        #: Whether the journal is from a release that kept numbers in the units in which they were printed.
        self.is_unconverted = self._journal is not None and self._journal.version < _FIRST_WITH_UNITS
        written = self._journal.events if self._journal else []
        self._past = events if _goes_beyond(events, written) else written
        self._written = len(written)  # events that are on disk

    @property
    def is_new(self) -> bool:
        """Whether the run begins with this sitting."""
        return not self._past

    def stored_calibration(self, wanted: Wanted) -> Calibration:
        """The observations, first guess and prior with which the run has last gone on for what is `wanted`.

        Those of the draws count until a search has been given others than it had.
        """
        of_search = of_draws = None
        for event in self._past:
            if isinstance(event, Amended) and event.for_draws:
                of_draws = event.calibration
            elif isinstance(event, Header | Amended) and event.calibration != of_search:
                of_search = of_draws = event.calibration
        return stored_calibration(of_draws if wanted is Wanted.DRAWS else of_search)

    def remembered(self) -> dict[str, Any]:
        """The options that the run's method has last asked to keep."""
        return next((e.options for e in reversed(self._past) if isinstance(e, Remembered)), {})

    def take_up(
        self, given: Archive, method: Method, wanted: Wanted, options: Options, draw_seed: Callable[[], int]
    ) -> None:
        """Go on from the past, or begin afresh, with the problem of the empty archive `given`.

        The `method` is told of every event.
        """
        seed = cast(int | None, options.seed)
        past = self._past or [given.header(draw_seed() if seed is None else seed)]
        self.archive = Archive.from_header(past[0])
        self.method = method
        self.objectives = Objectives(options, given.calibration)
        for event in past:
            self._apply(event)
        self._watches_draws = self.archive.sampled is not None and wanted is not Wanted.DRAWS
        if self.archive.is_amended_for_draws and wanted is not Wanted.DRAWS:
            self._apply(Restored())
        self._amend(given, wanted, options)
        self.archive.space = given.space  # it may hold functions, which a journal does not
        self.archive.calibration = given.calibration  # it remembers how it is lined up
        if labels := self.archive.output_labels:
            self.objectives.for_outputs(labels, len(labels), self.archive.labels.key_unit)
        if seed not in (None, self.seed):
            warnings.warn(f"the journal's run goes on with its own seed, {self.seed}", stacklevel=5)

    def _amend(self, given: Archive, wanted: Wanted, options: Options) -> None:
        where = "the checkpoint" if self._path is None else f"journal {os.path.realpath(self._path)}"
        check_same_kind(self.archive, given, where)
        for event in model_news(self.archive, given, options, where):
            self._apply(event)
        if change := amendment(self.archive, given, options, where, self.objectives):
            has_new_score = change.scores and not given.calibration.misfits  # which the user has given
            if wanted is Wanted.DRAWS and self._has_front() and not has_new_score:
                change = replace(change, for_draws=True)
            self._apply(change)
        if given.labels != self.archive.labels:
            self._apply(Labelled(**vars(given.labels)))

    def _has_front(self) -> bool:
        searched = any(isinstance(event, Round) and event.method == MOPLS for event in self.events)
        return searched and self.archive.n_outputs is not None

    @property
    def score(self) -> Score | None:
        """The run's ``objectives``, fitted to the labels of its outputs once those are known."""
        return self.objectives.score

    def begin_writing(self) -> None:
        """Put on disk what `take_up` has found, and make the journal if it is new. Raises OSError."""
        if self._path is not None and self._journal is None:
            self._journal = self._unchanged_journal(self._path)
        self.record()
        if self.write_error:
            raise self.write_error

    def _unchanged_journal(self, path: str | os.PathLike[str]) -> Journal:
        journal = Journal(path)
        if len(journal.events) != self._written:
            journal.close()
            raise JournalError(f"journal {journal.path} is in use: another run has written to it")
        return journal

    def record(self, *events: Event) -> None:
        """Apply `events` and put them on disk. If the disk fails they count, and `write_error` is set."""
        for event in events:
            self._apply(event)
        if self._journal and self._written < len(self.events):
            try:
                self._journal.append(self.events[self._written :])
                self._written = len(self.events)
            except OSError as error:
                self.write_error = error
        if self._watches_draws and self.archive.sampled is None:
            self._watches_draws = False
            warnings.warn(
                "the run's posterior draws no longer count, since its observations, prior, bounds or results "
                "have changed; sample_posterior makes new ones from the stored runs",
                stacklevel=1,
            )

    def record_after_close(self, *events: Event) -> None:
        """The same once the journal has been let go. If another run has it by now, `write_error` is set."""
        if self._path is not None and self._journal is None:
            try:
                self._journal = self._unchanged_journal(self._path)
            except (JournalError, OSError) as error:
                self.write_error = OSError(str(error))
        with closing(self):
            self.record(*events)

    def _apply(self, event: Event) -> None:
        self.archive.apply(event)
        self.events.append(event)
        match event:
            case Header():
                self.seed = event.seed
            case Round(X) if event.reason != Reason.SEARCH and self.archive.newest_search is None:
                self.n_initial += len(X)
            case Excuse(ids):
                self.excused.update(ids)
            case Requeue(ids):
                self.excused.difference_update(ids)
            case Revised(id):
                self.excused.discard(id)
            case Amended():
                self._end_excuses(event.scores or [])
        self.method.observe(event, self.archive)

    def _end_excuses(self, scores: list[Rescored]) -> None:
        """If a new score makes successes of excused failures, the old one was to blame. None is run again."""
        if any(row.values and row.id in self.excused for row in scores):
            self.excused.difference_update(row.id for row in scores)

    def close(self) -> None:
        """Let go of the journal."""
        if self._journal:
            self._journal.close()
            self._journal = None


def _goes_beyond(events: Sequence[Event], written: Sequence[Event]) -> bool:
    """Whether `events` are those that are `written`, and then more."""
    return len(events) > len(written) and all(
        json.dumps(encode(a)) == json.dumps(encode(b)) for a, b in zip(events, written)
    )
