"""The state of a run as the sum of its events, mirrored in the journal if there is one."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import cast

from ..methods.base import Method
from ..storage.archive import Archive
from ..storage.events import Event, Excuse, Header, Labelled, Reason, Requeue, Round
from ..storage.journal import Journal
from .options import Options
from .resuming import amendment


class History:
    """Everything that the next round depends on. It changes only through `record`.

    Parameters
    ----------
    archive : Archive
        Empty, for the problem at hand.
    method : Method
        Is told of every event.
    """

    def __init__(self, archive: Archive, method: Method) -> None:
        self.archive, self.method = archive, method
        self.events: list[Event] = []
        self.excused: set[int] = set()  # failed points that say nothing of their region
        self.n_initial = 0  # E_I: points proposed before the first search
        self.write_error: OSError | None = None
        self._journal: Journal | None = None
        self._searching = False
        self._written = 0  # events that are on disk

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
        if seed not in (None, self.seed):
            warnings.warn(f"the journal's run goes on with its own seed, {self.seed}", stacklevel=5)
        self.record()
        if self.write_error:
            raise self.write_error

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
                self.seed = event.seed
            case Round(reason=Reason.SEARCH):
                self._searching = True
            case Round(X) if not self._searching:
                self.n_initial += len(X)
            case Excuse(ids):
                self.excused.update(ids)
            case Requeue(ids):
                self.excused.difference_update(ids)
        self.method.observe(event, self.archive)

    def close(self) -> None:
        """Let go of the journal."""
        if self._journal:
            self._journal.close()
            self._journal = None
