"""What the command line adds to a summary: which point to take, and how long the run may go on."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from ..problem.limits import Limit
from ..report import cautions
from ..results import progress, summary
from ..results.result import Recommendation, Result, Solution
from .study import Study

_MOST_IN_FULL = 1000  # variables
_MOST_FURTHER = 10  # constraints and further keys in a line; of more, only `in_full` has any
_LONGEST_WAIT = 10**12  # seconds; a timedelta holds little more


def _values(study: Study | None, result: Result, point: Solution) -> list[str]:
    """The point's objectives, constraints and further keys. A constraint is the simulator's own value."""
    names = result.names
    values: dict[str, Any] = dict(zip(names.objectives, point.f.tolist()))
    if result.goals.noisy:
        for name, error in zip(names.objectives, result.se_fX[point.row]):
            values[name] = f"{values[name]:.6g} ± {error:.2g}"
    outputs = study.outputs if study else []
    for name, excess in zip(names.constraints, point.g.tolist()):
        limits = [limit for output in outputs if (limit := Limit.named(name, output))]
        if limits:
            values[limits[0].output] = limits[0].value(excess)
        else:
            values[name] = excess
    return [
        summary.assignment(result, name, value) for name, value in (values | result.extras[point.row]).items()
    ]


def _where_all_are(point: Solution) -> str:
    return f"For its {len(point.x):,} variables: mopls export STUDY FILE.csv --kind variables --id {point.id}"


def _place(result: Result, point: Solution) -> list[str]:
    """A line with the point's variables, or with the way to get them; none if the summary has them."""
    if len(point.x) > summary.MOST_LISTED:
        return [f"  {_where_all_are(point)}"]
    return [] if summary.shows_variables(result) else [f"  at {summary.place(result, point)}"]


def in_full(study: Study | None, result: Result, point: Solution) -> list[str]:
    """A line for each of a point's values, and for each variable with every digit."""
    names = result.names
    variables = [
        f"{names.label(name)} = {cell}" for name, cell in zip(names.variables, result.cells(point.x))
    ]
    if len(variables) > _MOST_IN_FULL:
        variables = [_where_all_are(point)]
    lines = [f"Point {point.id}", *(f"  {line}" for line in _values(study, result, point) + variables)]
    return [*lines, point.reason] if isinstance(point, Recommendation) else lines


def offers(study: Study | None, result: Result) -> list[str]:
    """The recommended point with its reason, and the best point for each objective."""
    if not result.is_pareto.any():
        return []

    def offer(title: str, point: Solution) -> str:
        values = _values(study, result, point)
        if len(values) > len(point.f) + _MOST_FURTHER:
            values[len(point.f) :] = [f"and {len(values) - len(point.f)} more values"]
        return f"{title} is point {point.id}: {', '.join(values)}"

    objectives = result.names.objectives
    point = result.recommended()
    place = _place(result, point)
    is_by_fit = result.goes_by_fit
    has_trade_offs = result.is_pareto.sum() > 1 and len(objectives) > 1
    if has_trade_offs and not is_by_fit:
        lines = [offer("The knee", point), *place, "  It is recommended, as it balances the objectives."]
    elif len(objectives) == 1 and not is_by_fit:
        lines = [offer(f"Best {objectives[0]}", point), *place]
    else:
        lines = [offer("The recommended point", point), *place, f"  {point.reason}"]
    lines += [f"  {caution}" for caution in cautions.on_bounds(result)]
    if has_trade_offs or not result.is_pareto[point.row]:
        no_limits = dict.fromkeys(objectives, float("nan"))
        lines += [offer(f"Best {name}", result.choose({name: 1}, no_limits)) for name in objectives]
    return lines


def outlook(study: Study | None, result: Result) -> list[str]:
    """How near the run is to the study's rule for stopping, if it has one; and the time left."""
    lines = []
    rule = study.settings.get("stall") if study else None
    if rule and result.n_evals > rule["evaluations"]:
        added = result.recent_gain(rule["evaluations"])
        if added is not None and result.seeks_front:
            state = "is still improving" if added > rule["gain"] else "has stalled"
            lines.append(
                f"By the study's rule, the run {state}: "
                f"the last {rule['evaluations']} evaluations added {added:.2%} of its hypervolume."
            )
    if study and (seconds := progress.seconds_left(result, study.settings["max_evals"])):
        lines.append(f"Time left at the recent pace: {timedelta(seconds=min(round(seconds), _LONGEST_WAIT))}")
    return lines
