"""What MOPLS keeps of a run's events, beside the archive."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...storage.archive import Archive
from ...storage.events import MOPLS, Amended, Event, Header, Reason, Requeue, Review, Revised, Round
from ...surrogate.search_data import Constants
from .memory import Memory


class Recollection:
    """The memory of the centers, and what the searches have learned.

    Attributes
    ----------
    kinds : dict
        The kind of the search that found each point, by id.
    learned : dict
        The settings of the models, as the newest round left them.
    model : str or None
        What the newest round's searches modelled.
    unreviewed : set of int
        The rounds that the memory has yet to take in.
    n_reviewed : int
        The points in the other rounds of searches.
    """

    def __init__(self, constants: Constants) -> None:
        self._constants = constants
        self.unreviewed: set[int] = set()
        self.n_reviewed = 0
        self.model: str | None = None
        self._shape: Any = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.memory = Memory(self._constants)
        self.kinds: dict[int, str] = {}
        self.learned: dict[str, Any] = {}
        self._reviews: list[Review] = []

    def observe(self, event: Event, archive: Archive) -> None:
        """Take in an event, after the `archive` has."""
        match event:
            case Header():
                self._shape = _shape(archive)
            case Amended() if event.scores or _shape(archive) != self._shape:
                self._shape = _shape(archive)
                self._start_afresh()  # what was learned does not hold for another problem
            case Round() if event.method == MOPLS:
                self._proposed(event, archive)
            case Review():
                self._reviewed(event, archive)
            case Requeue(ids):
                self._forget_reviews({archive.points[id].round for id in ids}, archive)
            case Revised(id):
                self._forget_reviews({archive.points[id].round}, archive)

    def _proposed(self, round: Round, archive: Archive) -> None:
        ids = [point.id for point in archive.rounds[-1]]
        self.kinds.update(zip(ids, round.kinds or []))
        if round.learned is not None:
            self.learned = round.learned
        if round.reason == Reason.SEARCH:
            self.model = round.model or self.model
            self.unreviewed.add(len(archive.rounds) - 1)

    def _reviewed(self, review: Review, archive: Archive) -> None:
        self._reviews.append(review)
        self.unreviewed.discard(review.round)
        self.n_reviewed += len(archive.rounds[review.round])
        self.memory.update(review.failed_centers, review.round_ended)

    def _forget_reviews(self, rounds: set[int | None], archive: Archive) -> None:
        """Their results have changed, so their centers must not be blamed for the old ones."""
        reviews = self._reviews
        self._reviews = []
        self.memory = Memory(self._constants)
        self.n_reviewed -= sum(len(archive.rounds[review.round]) for review in reviews)
        for review in reviews:
            if review.round in rounds:
                self.unreviewed.add(review.round)
            else:
                self._reviewed(review, archive)


def _shape(archive: Archive) -> Any:
    """What the things that have been learned depend on. A window depends on the first guess."""
    space = archive.space
    return space.describe(), space.window.tolist(), np.flatnonzero(archive.goals.maximize).tolist()
