"""The state of a run as the sum of its events, mirrored in the journal if there is one."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..auxiliary_problems.data import Constants
from ..storage.archive import Archive
from ..storage.events import Event, Excuse, Header, Review, Round
from ..storage.journal import Journal, JournalError
from .memory import Memory


class History:
    """Everything that the next round depends on. It changes only through `record`.

    Parameters
    ----------
    archive : Archive
        Empty, for the problem at hand.
    """

    def __init__(self, archive: Archive, constants: Constants) -> None:
        self.archive, self.memory = archive, Memory(constants)
        self.events: list[Event] = []
        self.learned: dict[str, Any] = {}
        self.unreviewed: set[int] = set()  # rounds that the memory has yet to take in
        self.excused: set[int] = set()  # failed points that say nothing of their region
        self.n_reviewed = 0  # points in the other rounds of searches
        self.n_initial = 0  # E_I: points proposed before the first search
        self.write_error: OSError | None = None
        self._journal: Journal | None = None
        self._searching, self._written = False, 0

    def open(self, path: Any, events: Sequence[Event], seed: Any, draw_seed: Callable[[], int]) -> None:
        """Go on from the journal at `path`, or from a checkpoint's `events`, or begin with `seed`."""
        journal = self._journal = None if path is None else Journal(path)
        written = journal.events if journal else []
        stored = events if list(events[: len(written)]) == written else written
        if stored:
            _check_same_problem(Archive.from_header(stored[0]), self.archive, journal)
        self._written = len(written)
        for event in stored or [self.archive.header(draw_seed() if seed is None else seed)]:
            self._apply(event)
        if seed not in (None, self._header.seed):
            warnings.warn(f"the journal's run goes on with its own seed, {self._header.seed}", stacklevel=5)
        if written and self._header.goals["n_objectives"] is None:
            _check_same_width(self.archive, path)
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
        self.archive.apply(event)
        self.events.append(event)
        match event:
            case Header():
                self._header = event
            case Round(X, centers, learned):
                self.learned = self.learned if learned is None else learned
                if centers is not None:
                    self._searching = True
                    self.unreviewed.add(len(self.archive.rounds) - 1)
                elif not self._searching:
                    self.n_initial += len(X)
            case Excuse(ids):
                self.excused.update(ids)
            case Review(round, failed_centers, round_ended):
                self.unreviewed.remove(round)
                self.n_reviewed += len(self.archive.rounds[round])
                self.memory.update(failed_centers, round_ended)

    def close(self) -> None:
        """Let go of the journal."""
        if self._journal:
            self._journal.close()
            self._journal = None


def _check_same_problem(stored: Archive, given: Archive, journal: Journal | None) -> None:
    before, now = _identity(stored), _identity(given)
    for name in before:
        if None not in (before[name], now[name]) and before[name] != now[name]:
            where = f"journal {journal.path}" if journal else "the checkpoint"
            raise JournalError(f"{where} is of a run with other {name}: {before[name]}, not {now[name]}")
    if stored.goals.n_objectives is not None:
        given.goals.expect("the journal", stored.goals.n_objectives)


def _identity(archive: Archive) -> dict[str, Any]:
    """What must stay the same for stored evaluations to keep their meaning; None where it is not known."""
    goals, names = archive.goals, archive.names
    maximize = (
        goals.maximize.tolist()
        if goals.maximize.any() != goals.maximize.all()
        else bool(goals.maximize.any())
    )
    return archive.space.describe() | {
        "number of objectives": goals.n_objectives,
        "n_constraints": goals.n_constraints,
        "maximize": maximize,
        "variable names": names.variables or None,
        "objective names": names.objectives or None,
        "constraint names": names.constraints or None,
        "choices": names.choices or None,
    }


def _check_same_width(archive: Archive, path: str) -> None:
    """Refuse to go on with a journal in which no stored result has the number of values now expected."""
    if archive.goals.n_objectives is not None and not len(archive.table().ids):
        for point in archive.failed():
            if point.outcome and point.outcome.values:
                raise JournalError(f"journal {path} is of a run that {archive.cause(point)}")
