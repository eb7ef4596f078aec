"""Noticing that the simulator of a resumed run is no longer the one that gave its results."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..optimization_problems.abilities import SamplesFiles, is_fingerprinted
from ..storage.archive import Archive
from ..storage.events import Event, Fingerprint, Requeue
from . import rescoring
from .aspects import Aspect, Changed, refused_changes
from .options import Options

_LISTED = 6  # parts that a message names


def fingerprint_of(problem: Any, journal: str | os.PathLike[str] | None) -> Fingerprint | None:
    """What decides the outputs of `problem`, if it can tell. The `journal` may lie among its files."""
    if not is_fingerprinted(problem):
        return None
    ignore = [] if journal is None else [journal]
    times = problem.file_times(ignore=ignore) if isinstance(problem, SamplesFiles) else {}
    return Fingerprint(dict(problem.fingerprint(ignore=ignore)), dict(times))


def model_news(stored: Archive, given: Archive, options: Options, where: str) -> list[Event]:
    """What to record of the `given` fingerprint. Raises Changed if it would mix two models in one run."""
    before, now = stored.fingerprint, given.fingerprint
    if now is None or before is None:
        return [] if now is None else [now]
    if now.varying is not None:
        now = replace(now, varying=before.varying or [])
    if now == before:
        return []
    if changes := changed_parts(stored, now):
        text = f"{where} holds results of another model: {in_words(changes)}"
        if not options.amend and given.goals.n_objectives != 0 and _budget_is_spent(stored, options):
            warnings.warn(f"{text}. The results are those of the model as it was", stacklevel=1)
            return []
        is_mended_function = now.varying is not None and options.retry_failed and stored.failed()
        # Whoever resumes a checkpoint without a journal can give no option, and so is only warned.
        if not options.amend and not is_mended_function and options.journal is not None:
            others = refused_changes(stored, given, amend=False)
            raise Changed(_model_refusal(text, others), [Aspect.MODEL, *others])
        warnings.warn(f"{text}. The run goes on, and takes them as this model's", stacklevel=1)
    if rewritten := _rewritten_files(before, now):
        warnings.warn(
            f"{in_words(rewritten)}: written to since the last run. The run goes on, since the "
            "size and the samples that are compared of so large a file are the same",
            stacklevel=1,
        )
    if now.parts == before.parts or _has_own_results(stored):
        return [now]
    # A new score must not make successes of what the model gave before it was mended.
    stale = [point.id for point in rescoring.with_outputs(stored) if point.round is not None]
    return [now, Requeue(stale)] if stale else [now]


def _budget_is_spent(stored: Archive, options: Options) -> bool:
    """Whether no evaluation will be made, as when the stored outputs are only scored anew."""
    return stored.n_finished >= options.max_evals and not (options.retry_failed and stored.failed())


def _model_refusal(text: str, others: Collection[Aspect]) -> str:
    also = f" It also has other {', '.join(others)}." if others else ""
    return f"{text}.{also} Undo that, or start a new journal; if the outputs stay the same, give amend=True"


def _has_own_results(archive: Archive) -> bool:
    """Whether a point has succeeded that was not among the earlier data."""
    return any(archive.points[id].earlier is None for id in archive.succeeded())


def changed_parts(stored: Archive, now: Fingerprint) -> list[str]:
    """What has changed since the `stored` results were made, such as "the file rain.txt has changed".

    Nothing counts before the first success, so a broken set-up can be mended freely.
    """
    if stored.fingerprint is None or not _has_own_results(stored):
        return []
    varying = stored.fingerprint.varying or []
    before = {name: digest for name, digest in stored.fingerprint.parts.items() if name not in varying}
    after = {name: digest for name, digest in now.parts.items() if name not in varying}
    changes = [f"{name} has changed" for name in before if after.get(name, before[name]) != before[name]]
    changes += [f"{name} is new" for name in after if name not in before]
    changes += [f"{name} is gone" for name in before if name not in after]
    return changes


def _rewritten_files(before: Fingerprint, now: Fingerprint) -> list[str]:
    """The large files whose samples are the same, though they have been written to."""
    return [
        name
        for name, time in now.times.items()
        if before.times.get(name, time) != time and before.parts.get(name) == now.parts.get(name)
    ]


def in_words(changes: list[str]) -> str:
    """The first few `changes`, for a message."""
    more = len(changes) - _LISTED
    return ", ".join(changes[:_LISTED] + ([f"and {more} more"] if more > 0 else []))
