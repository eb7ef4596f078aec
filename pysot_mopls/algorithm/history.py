"""The state of a run as the sum of its events, mirrored in the journal if there is one."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from ..auxiliary_problems.data import Constants
from ..storage.archive import Archive
from ..storage.events import Amended, Event, Excuse, Header, Labelled, Requeue, Review, Revised, Round
from ..storage.journal import Journal
from .memory import Memory
from .options import Options
from .resuming import amendment


class History:
    """Everything that the next round depends on. It changes only through `record`.

    Parameters
    ----------
    archive : Archive
        Empty, for the problem at hand.
    """

    def __init__(self, archive: Archive, constants: Constants) -> None:
        self.archive, self.memory = archive, Memory(constants)
        self._constants = constants
        self.kinds: dict[int, str] = {}  # of the search that found each point
        self.events: list[Event] = []
        self.learned: dict[str, Any] = {}
        self.unreviewed: set[int] = set()  # rounds that the memory has yet to take in
        self.excused: set[int] = set()  # failed points that say nothing of their region
        self.n_reviewed = 0  # points in the other rounds of searches
        self.n_initial = 0  # E_I: points proposed before the first search
        self.write_error: OSError | None = None
        self._journal: Journal | None = None
        self._reviews: list[Review] = []
        self._searching, self._written = False, 0

    def open(self, options: Options, events: Sequence[Event], draw_seed: Callable[[], int]) -> None:
        """Go on from the journal, or from a checkpoint's `events`, or begin afresh."""
        given, seed = self.archive, cast(int | None, options.seed)
        journal = self._journal = None if options.journal is None else Journal(options.journal)
        written = journal.events if journal else []
        stored = events if list(events[: len(written)]) == written else written
        stored = stored or [given.header(draw_seed() if seed is None else seed)]
        self.archive, self._written = Archive.from_header(stored[0]), len(written)
        for event in stored:
            self._apply(event)
        where = f"journal {journal.path}" if journal else "the checkpoint"
        if change := amendment(self.archive, given, options, where):
            self._apply(change)
            if change.scores and given.labels.values:
                self._apply(Labelled(given.labels.values, self.archive.labels.outputs))
        self.archive.space = given.space  # it may hold functions, which a journal does not
        if seed not in (None, self._header.seed):
            warnings.warn(f"the journal's run goes on with its own seed, {self._header.seed}", stacklevel=5)
        self.record()
        if self.write_error:
            raise self.write_error

    def rng(self, *purpose: int) -> np.random.Generator:
        """A generator that depends on nothing but the seed and `purpose`."""
        return np.random.default_rng(np.random.SeedSequence(self._header.seed, spawn_key=purpose))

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

    def _apply(self, event: Event) -> None:
        before = self._shape() if isinstance(event, Amended) else None
        self.archive.apply(event)
        self.events.append(event)
        match event:
            case Header():
                self._header = event
            case Amended() if event.scores or self._shape() != before:  # what was learned does not hold
                self.memory, self.learned, self.kinds = Memory(self._constants), {}, {}
                self._reviews = []
            case Round(X, centers, learned, kinds):
                self.kinds.update(zip((point.id for point in self.archive.rounds[-1]), kinds or []))
                self.learned = self.learned if learned is None else learned
                if centers is not None:
                    self._searching = True
                    self.unreviewed.add(len(self.archive.rounds) - 1)
                elif not self._searching:
                    self.n_initial += len(X)
            case Excuse(ids):
                self.excused.update(ids)
            case Review():
                self._review(event)
            case Requeue(ids):
                self.excused.difference_update(ids)
                self._forget_reviews({self.archive.points[id].round for id in ids})
            case Revised(id):
                self._forget_reviews({self.archive.points[id].round})

    def _shape(self) -> Any:
        return self.archive.space.describe(), np.flatnonzero(self.archive.goals.maximize).tolist()

    def _review(self, review: Review) -> None:
        self._reviews.append(review)
        self.unreviewed.discard(review.round)
        self.n_reviewed += len(self.archive.rounds[review.round])
        self.memory.update(review.failed_centers, review.round_ended)

    def _forget_reviews(self, rounds: set[int | None]) -> None:
        """Their results have changed, so their centers must not be blamed for the old ones."""
        reviews, self._reviews, self.memory = self._reviews, [], Memory(self._constants)
        self.n_reviewed -= sum(len(self.archive.rounds[review.round]) for review in reviews)
        for review in reviews:
            if review.round in rounds:
                self.unreviewed.add(review.round)
            else:
                self._review(review)

    def close(self) -> None:
        """Let go of the journal."""
        if self._journal:
            self._journal.close()
            self._journal = None
