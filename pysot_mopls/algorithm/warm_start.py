"""Sorting out `extra_points` and `extra_vals`."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..problem import checks, tables
from ..problem.appraiser import Appraiser, Labels
from ..problem.outcome import Outcome
from ..storage.archive import Archive, key
from ..storage.events import Event, Known, Labelled
from .options import Options


class WarmStart(NamedTuple):
    """Points with known `outcomes`, points `to_try`, and the `labels` that the outcomes came with."""

    X: Array
    outcomes: list[Outcome]
    to_try: Array
    labels: Labels


class LeftOut(UserWarning):
    """Its arguments: the unusable points' indices by cause, the count of all, and of those to evaluate."""

    def worded(self, word: str, numbers: Sequence[int]) -> str:
        """The message, in which each point is called by `word` and its entry of `numbers`."""
        skipped, count, to_try = self.args
        notes = [
            f"{len(rows)} {why} ({word} "
            f"{', '.join(str(numbers[i]) for i in sorted(rows)[:5])}{', ...' * (len(rows) > 5)})"
            for why, rows in skipped.items()
        ]
        message = (
            f"extra_points: used {count - sum(map(len, skipped.values()))} of "
            f"{count}; left out {'; '.join(notes)}."
        )
        return message + f" {to_try} without values will be evaluated." * bool(to_try)

    def __str__(self) -> str:
        return self.worded("index", range(self.args[1]))


def warm_start(archive: Archive, options: Options) -> WarmStart:
    """Keep what is usable, and warn of the rest. As in pySOT, a point without values is to be evaluated."""
    space, goals, points = archive.space, archive.goals, options.extra_points
    if points is None and options.extra_vals is not None:
        raise ValueError("extra_vals needs extra_points, one row for each row of values")
    X = tables.points("extra_points", [] if points is None else points, archive.names, space) + 0.0
    near = np.isclose(space.nearest(X), X, rtol=1e-12, atol=0) & np.isin(
        np.arange(space.dim), list(space.levels)
    )
    X = np.where(near, space.nearest(X), X)  # 3 * 0.1 is the level 0.3
    appraiser = Appraiser(goals, archive.names, Labels(), options.objectives)
    rows = [
        Outcome.of_value(row)
        for row in _rows(tables.aligned("extra_vals", options.extra_vals, points), len(X))
    ]
    unknown = np.array([_is_empty(row) for row in rows], dtype=bool)
    outcomes = [Outcome() if empty else appraiser(x, row) for x, row, empty in zip(X, rows, unknown)]
    known = np.array([outcome.values is not None for outcome in outcomes], dtype=bool)
    causes = [str(outcome.cause) for outcome in outcomes if outcome.cause]
    for cause in causes:
        if not cause.startswith(("returned NaN", "returned infinity", "objectives")):
            raise ValueError(f"extra_vals holds {cause.removeprefix('returned ')}")
    for outcome in outcomes:
        if outcome.values:
            goals.expect("extra_vals", len(outcome.values) - goals.n_constraints)

    inside, seen = space.contains(X), set()
    skipped, use = defaultdict(list), np.zeros(len(X), dtype=bool)
    for i in np.argsort(~known, kind="stable").tolist():  # of equal points, one with values wins
        if not np.isfinite(X[i]).all():
            skipped["with a missing coordinate"].append(i)
        elif not inside[i]:
            skipped["outside the bounds, or between integers or levels"].append(i)
        elif not known[i] and not unknown[i]:
            skipped[
                f"for which {causes[0]}" if options.objectives else "with some values missing or infinite"
            ].append(i)
        elif unknown[i] and not space.allows(X[[i]])[0]:
            skipped["breaking input_constraints"].append(i)
        elif key(X[i]) in seen and not (goals.noisy and known[i]):
            skipped["duplicating another"].append(i)
        else:
            use[i] = True
            seen.add(key(X[i]))
    if skipped:
        warnings.warn(LeftOut(skipped, len(X), (use & unknown).sum()), stacklevel=5)
    kept = [outcomes[i] for i in np.flatnonzero(use & known)]
    return WarmStart(X[use & known], kept, X[use & unknown], appraiser.labels)


def news(warm: WarmStart, archive: Archive) -> list[Event]:
    """The events that bring the `archive` those of the earlier data that it lacks."""
    events: list[Event] = []
    if archive.labels == Labels() != warm.labels:
        events.append(Labelled(**vars(warm.labels)))
    stored = {(key(p.x), str(p.outcome.values)) for p in archive.points if p.outcome}
    for x, outcome in zip(warm.X, warm.outcomes):
        # In a noisy run repeats count, but not a second reading of the same data.
        seen = (key(x), str(outcome.values)) in stored if archive.goals.noisy else x in archive
        if not seen:
            events.append(Known(x.tolist(), outcome))
    return events


def _rows(extra_vals: Any, count: int) -> list[Any]:
    if extra_vals is None:
        return [np.nan] * count
    expected = f"an array with a row of values for each of the {count} extra_points"
    values: Any = tables.named_rows(extra_vals)
    if values is None:
        values = checks.array("extra_vals", extra_vals, expected)
        if values.ndim < 2 and count in (1, values.size):
            values = values.reshape(count, -1 if count else 1)
        if values.ndim != 2 or values.shape[1] == 0:
            raise ValueError(f"extra_vals must be {expected}, got shape {values.shape}")
    if len(values) != count:
        raise ValueError(f"extra_vals must be {expected}, got {len(values)} rows")
    return list(values)


def _is_empty(row: Outcome) -> bool:
    if isinstance(row.returned, dict):
        return not any(type(value) in (int, float) and np.isfinite(value) for value in row.returned.values())
    return row.returned is not None and not np.isfinite(row.returned).any()
