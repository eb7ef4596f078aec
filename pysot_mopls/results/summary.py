"""A run in a few lines of text."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from . import choosing, convergence
from .findings import Findings, Solution

TOTAL = "total misfit"
_LONGEST_CAUSE = 200  # characters
MOST_LISTED = 30  # values of an array; of more, the first and the last few are shown


class Change(NamedTuple):
    """A value at the first guess, and at a later point."""

    label: str
    before: float
    after: float


def counts(run: Findings) -> str:
    """How many evaluations there are, and why the run stopped."""
    own = sum(timing.row is not None for timing in run.timeline)
    parts = [f"{run.n_evals} evaluations", f"{len(run.failures)} failed"]
    if len(run.X) > own:
        parts.append(f"{len(run.X) - own} earlier points")
    if run.withdrawn:
        parts.append(f"{len(run.withdrawn)} withdrawn")
    stop = f"; stopped by {run.stop_reason}" if run.stop_reason else ""
    return ", ".join(parts) + stop


def brief(cause: str) -> str:
    """The start of a failure's cause, on one line."""
    return " ".join(cause.split())[:_LONGEST_CAUSE]


def needs_total(run: Findings) -> bool:
    """Whether the total misfit decides on the recommendation, and is not one of the objectives anyway."""
    if not run.goes_by_fit:
        return False
    known = np.isfinite(run.misfit) & run.is_scored
    return not any(np.allclose(values, run.misfit[known], rtol=1e-9, atol=0) for values in run.fX[known].T)


def changes(run: Findings, guess: Solution, point: Solution) -> list[Change]:
    """Of each objective, of a total misfit that decides on the recommendation, and of broken constraints."""
    found = [Change(*values) for values in zip(run.objective_labels(), guess.f.tolist(), point.f.tolist())]
    if needs_total(run) and np.isfinite(run.misfit[[guess.row, point.row]]).all():
        found.append(Change(TOTAL, run.misfit[guess.row], run.misfit[point.row]))
    excess = np.maximum([guess.g, point.g], 0)
    if excess.any():
        found.append(Change("constraints not met", *np.count_nonzero(excess, axis=1)))
        found.append(Change("sum of their excesses", *excess.sum(axis=1)))
    return found


def model_in_use(run: Findings) -> list[str]:
    """A line that names the model of the search. Without outputs, there is no choice of models to tell of."""
    return [f"Model of the search: {run.search_model}"] if run.search_model and run.n_outputs else []


def failed_guess(run: Findings) -> list[str]:
    """A sentence if the first guess has failed."""
    causes = [failure.cause for failure in run.failures if failure.id == run.first_guess_id]
    return [f"The first guess failed: {brief(cause)}" for cause in causes]


def assignment(run: Findings, name: str, value: Any) -> str:
    """A name with its unit, and its `value` in six digits."""
    shown = f"{value:.6g}" if isinstance(value, float) else value
    return f"{run.names.label(name)} = {shown}"


def place(run: Findings, point: Solution) -> str:
    """The variables of a `point`."""
    return ", ".join(assignment(run, *named) for named in zip(run.names.variables, run.cells(point.x)))


def shows_variables(run: Findings) -> bool:
    """Whether there is one answer, with variables that fit into a line."""
    return run.fX.shape[1] == 1 and run.space.dim <= MOST_LISTED


def _since_guess(run: Findings) -> list[str]:
    """How far the run has come from the first guess."""
    guess = run.first_guess
    if guess is None:
        return failed_guess(run)
    point = run.solution(choosing.default_row(run))
    which = "recommended" if run.is_pareto.any() else "least violating"
    if point.id == guess.id:
        return [f"The first guess (point {guess.id}) is still the {which} point."]
    lines = [f"From the first guess (point {guess.id}) to the {which} point {point.id}:"]
    for change in changes(run, guess, point):
        lines.append(f"  {change.label}: from {change.before:.6g} to {change.after:.6g}")
    if not run.feasible[guess.row]:
        lines.append("  The first guess is not feasible.")
    return lines


def text(run: Findings) -> str:
    """What ``print(result)`` shows."""
    if len(run.X) and run.fX.shape[1] == 0:
        return f"A scenario's journal: {counts(run)}. Its runs have outputs, and no objectives."
    lines = [f"MOPLS result: {counts(run)}"]
    if unscored := np.count_nonzero(~run.is_scored):
        lines.append(f"{unscored:,} runs for draws have no objectives until the calibration is run again.")
    if run.is_pareto.any():
        basis = ", by estimated means" if run.goals.noisy else ""
        lines += [f"Points on the front{basis}: {run.is_pareto.sum()}", *run.range_lines()]
        if shows_variables(run):
            point = choosing.recommended(run)
            which = "recommended" if run.goes_by_fit else "best"
            lines.append(f"The {which} point {point.id} has {place(run, point)}")
    elif len(run.X):
        closest = choosing.least_violating(run)
        lines.append(f"No feasible point was found. The least violating one is point {closest.id}:")
        for name, values in closest._asdict().items():
            lines.append(f"  {name} = {np.array2string(values, precision=6, threshold=MOST_LISTED)}")
    lines += _since_guess(run)
    lines.append(convergence.verdict(run).text)
    lines += model_in_use(run)
    if run.draws is not None:
        lines.append(run.draws.verdict())
    if run.failures:
        first = run.failures[0]
        lines.append(f"First failure: {brief(first.cause)} (point {first.id})")
    return "\n".join(lines)
