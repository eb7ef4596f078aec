"""Sorting out `extra_points` and `extra_vals`."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..problem import checks, given_rows
from ..problem.failures import FailureKind
from ..problem.outcome import Outcome
from ..problem.space import Space
from ..storage.archive import Archive, key
from ..storage.events import Event, Labelled
from .objectives import Objectives
from .options import Options
from .scoring import Scoring

_LISTED = 5  # rows that a warning names for each cause
_ROUNDING = 1e-12  # by which a point may miss a level, as 3 * 0.1 misses 0.3
#: With these a row is left out. Any other failure shows that the table is not what it should be.
_OF_ONE_ROW = (None, FailureKind.NOT_FINITE, FailureKind.SCORE)


class WarmStart(NamedTuple):
    """The earlier data that can be used."""

    X: Array
    outcomes: list[Outcome]
    to_try: Array  # the points without values
    labels: list[Labelled]  # what the outcomes have taught
    offered: set[bytes]  # the keys of all points with values, those that are left out included


class LeftOut(UserWarning):
    """Its arguments: the unusable points' indices by cause, the count of all, and of those to evaluate."""

    def worded(self, word: str, numbers: Sequence[int]) -> str:
        """The message, in which each point is called by `word` and its entry of `numbers`."""
        skipped, count, to_try = self.args
        notes = []
        for why, rows in skipped.items():
            shown = [str(numbers[i]) for i in sorted(rows)[:_LISTED]]
            if len(rows) > _LISTED:
                shown.append("...")
            notes.append(f"{len(rows)} {why} ({word} {', '.join(shown)})")
        used = count - sum(map(len, skipped.values()))
        message = f"extra_points: used {used} of {count}; left out {'; '.join(notes)}."
        return f"{message} {to_try} without values will be evaluated." if to_try else message

    def __str__(self) -> str:
        return self.worded("index", range(self.args[1]))


def warm_start(archive: Archive, options: Options, objectives: Objectives | None = None) -> WarmStart:
    """Keep what is usable, and warn of the rest. As in pySOT, a point without values is to be evaluated.

    `objectives` are those of the `options`, if the caller has made them already.
    """
    points = options.extra_points
    if points is None and options.extra_vals is not None:
        raise ValueError("extra_vals needs extra_points, one row for each row of values")
    X = given_rows.points("extra_points", [] if points is None else points, archive.names, archive.space)
    X = _on_levels(X + 0.0, archive.space)
    rows = list(
        map(Outcome.of_value, _rows(given_rows.aligned("extra_vals", options.extra_vals, points), len(X)))
    )
    unknown = np.array([_is_empty(row) for row in rows], dtype=bool)

    scoring = Scoring(archive, objectives or Objectives(options, archive.calibration))
    outcomes = [Outcome() if empty else scoring.of_row(x, row) for x, row, empty in zip(X, rows, unknown)]
    if scoring.mismatch:
        raise scoring.mismatch
    _check(outcomes, archive)

    used, skipped = _usable(X, outcomes, archive)
    if skipped:
        warnings.warn(LeftOut(skipped, len(X), (used & unknown).sum()), stacklevel=5)
    kept = np.flatnonzero(used & ~unknown)
    offered = set(map(key, X[~unknown]))
    return WarmStart(X[kept], [outcomes[i] for i in kept], X[used & unknown], scoring.news(), offered)


def news(warm: WarmStart, archive: Archive) -> list[Event]:
    """The events that bring the `archive` those of the earlier data that it lacks, or has in another form."""
    if not warm.offered:
        return [*warm.labels]
    from .corrections import Corrections  # which few runs need

    return [*warm.labels, *Corrections(archive, warm.offered).of(warm.X, warm.outcomes)]


def _on_levels(X: Array, space: Space) -> Array:
    nearest = space.nearest(X)
    has_levels = np.isin(np.arange(space.dim), list(space.levels))
    return np.where(has_levels & np.isclose(nearest, X, rtol=_ROUNDING, atol=0), nearest, X)


def _check(outcomes: list[Outcome], archive: Archive) -> None:
    goals = archive.goals
    for outcome in outcomes:
        if outcome.values and archive.width is None:
            goals.expect("extra_vals", len(outcome.values) - goals.n_constraints)
        elif outcome.values and len(outcome.values) != archive.width:
            given = len(outcome.values) - goals.n_constraints
            raise ValueError(
                f"extra_vals gives {given} objectives, expected {(archive.width or 0) - goals.n_constraints}"
            )
        judged = archive.judged(outcome)
        if judged.failure not in _OF_ONE_ROW:
            raise ValueError(f"extra_vals holds {str(judged.cause).removeprefix('returned ')}")


def _usable(X: Array, outcomes: list[Outcome], archive: Archive) -> tuple[Array, dict[str, list[int]]]:
    """The mask of the rows to use, and the indices of the others by cause."""
    space = archive.space
    inside = space.contains(X)
    used = np.zeros(len(X), dtype=bool)
    skipped = defaultdict(list)
    seen = set()
    first_cause = next((outcome.cause for outcome in outcomes if outcome.failure == FailureKind.SCORE), None)
    for i in sorted(
        range(len(X)), key=lambda i: outcomes[i].values is None
    ):  # of equals, one with values wins
        has_values = outcomes[i].values is not None
        if not np.isfinite(X[i]).all():
            skipped["with a missing coordinate"].append(i)
        elif not inside[i]:
            skipped["outside the bounds, or between integers or levels"].append(i)
        elif outcomes[i].failure == FailureKind.SCORE:
            skipped[f"for which {first_cause}"].append(i)
        elif outcomes[i].failure == FailureKind.NOT_FINITE:
            skipped["with some values missing or infinite"].append(i)
        elif not has_values and not space.allows(X[[i]])[0]:
            skipped["breaking input_constraints"].append(i)
        elif key(X[i]) in seen and not (archive.goals.noisy and has_values):
            skipped["duplicating another"].append(i)
        else:
            used[i] = True
            seen.add(key(X[i]))
    return used, skipped


def _rows(extra_vals: Any, count: int) -> list[Any]:
    if extra_vals is None:
        return [np.nan] * count
    expected = f"an array with a row of values for each of the {count} extra_points"
    values: Any = given_rows.result_rows(extra_vals, count)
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
