"""The state of a run as the sum of its events, mirrored in the journal if there is one."""

from __future__ import annotations

import secrets
import warnings
from typing import Any

import numpy as np

from ..archive import Archive
from ..auxiliary_problems.data import Constants
from ..journal import Event, Journal, JournalError
from .memory import Memory


class History:
    """Everything that the next round depends on. It changes only through `record`.

    Parameters
    ----------
    archive : Archive
        Empty, for the problem at hand.
    entropy : int or None
        The seed. A run that is resumed keeps its own.
    events : list
        The header and the events so far, if the run is resumed.
    """

    def __init__(
        self,
        archive: Archive,
        constants: Constants,
        entropy: int | None,
        events: list[Event],
        journal: Journal | None,
    ) -> None:
        self.archive, self.memory = archive, Memory(constants)
        self.learned: dict[str, Any] = {}
        self.unreviewed: set[int] = set()  # rounds that the memory has yet to take in
        self.excused: set[int] = set()  # failed points that say nothing of their region
        self.n_reviewed = 0  # points in the other rounds of searches
        self.n_initial = 0  # E_I: points proposed before the first search
        self.write_error: OSError | None = None
        self._journal, self._searching = journal, False

        header = archive.header() | {"seed": secrets.randbits(53) if entropy is None else entropy}
        self.events = list(events) or [header]
        self._seed = self.events[0]["seed"]
        self._written = len(journal.events) if journal else 0
        if events:
            _check_same_problem(Archive.from_header(events[0]), archive, journal)
            if entropy not in (None, self._seed):
                warnings.warn(f"the journal's run goes on with its own seed, {self._seed}", stacklevel=4)
        for event in events[1:]:
            self._apply(event)
        if (
            archive.width is not None
            and archive.goals.n_objectives is not None
            and not len(archive.table().ids)
        ):
            _check_same_width(archive, journal)
        self._write()
        if self.write_error:
            raise self.write_error

    def rng(self, *purpose: int) -> np.random.Generator:
        """A generator that depends on nothing but the seed and `purpose`."""
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=purpose))

    def record(self, *events: Event) -> None:
        """Apply `events` and put them on disk. If the disk fails they count, and `write_error` is set."""
        for event in events:
            self._apply(event)
            self.events.append(event)
        self._write()

    def _write(self) -> None:
        if self._journal and self._written < len(self.events):
            try:
                self._journal.append(self.events[self._written :])
                self._written = len(self.events)
            except OSError as error:
                self.write_error = error

    def _apply(self, event: Event) -> None:
        self.archive.apply(event)
        if event["event"] == "round":
            self.learned = event.get("learned", self.learned)
            if event["centers"] is not None:
                self._searching = True
                self.unreviewed.add(len(self.archive.rounds) - 1)
            elif not self._searching:
                self.n_initial += len(event["X"])
        elif event["event"] == "excuse":
            self.excused.update(event["ids"])
        elif event["event"] == "review":
            self.unreviewed.remove(event["round"])
            self.n_reviewed += len(self.archive.rounds[event["round"]])
            self.memory.update(event["failed_centers"], event["round_ended"])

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


def _check_same_width(archive: Archive, journal: Journal | None) -> None:
    """Refuse to go on with a journal in which no stored result has the number of values now expected."""
    if journal and journal.events and journal.events[0]["goals"]["n_objectives"] is None:
        for point in archive.failed():
            if point.outcome and point.outcome.values:
                raise JournalError(f"journal {journal.path} is of a run that {archive.cause(point)}")
