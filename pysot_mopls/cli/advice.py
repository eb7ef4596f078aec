"""What the command line says of a front: whether it still grows, and which point to take."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from ..problem.limits import Limit
from ..results import cautions, choosing, progress
from ..results.result import Recommendation, Result, Solution
from .study import Study

_MOST_IN_A_LINE = 30  # variables
_MOST_IN_FULL = 1000
_MOST_FURTHER = 10  # constraints and further keys in a line; of more, only `in_full` has any
_LONGEST_WAIT = 10**12  # seconds; a timedelta holds little more


def _assignment(result: Result, name: str, value: Any) -> str:
    shown = f"{value:.6g}" if isinstance(value, float) else value
    return f"{result.names.label(name)} = {shown}"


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
    return [_assignment(result, name, value) for name, value in (values | result.extras[point.row]).items()]


def _where_all_are(point: Solution) -> str:
    return f"For its {len(point.x):,} variables: mopls export STUDY FILE.csv --kind variables --id {point.id}"


def _place(result: Result, point: Solution) -> str:
    """A line with the point's variables, or with the way to get them if they are many."""
    if len(point.x) > _MOST_IN_A_LINE:
        return f"  {_where_all_are(point)}"
    named = zip(result.names.variables, result.cells(point.x))
    return "  at " + ", ".join(_assignment(result, name, cell) for name, cell in named)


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
    is_by_fit = choosing.can_judge_fit(result)
    has_trade_offs = result.is_pareto.sum() > 1 and len(objectives) > 1
    if has_trade_offs and not is_by_fit:
        lines = [offer("The knee", point), place, "  It is recommended, as it balances the objectives."]
    elif len(objectives) == 1 and not is_by_fit:
        lines = [offer(f"Best {objectives[0]}", point), place]
    else:
        lines = [offer("The recommended point", point), place, f"  {point.reason}"]
    lines += [f"  {caution}" for caution in cautions.on_bounds(result)]
    if has_trade_offs or not result.is_pareto[point.row]:
        no_limits = dict.fromkeys(objectives, float("nan"))
        lines += [offer(f"Best {name}", result.choose({name: 1}, no_limits)) for name in objectives]
    return lines


def outlook(study: Study | None, result: Result) -> list[str]:
    """Whether the front is still improving, by the study's rule if it has one; and the time left."""
    trend = progress.trend(result, **(study.settings.get("stall", {}) if study else {}))
    lines = [trend.text] if trend else []
    if study and (seconds := progress.seconds_left(result, study.settings["max_evals"])):
        lines.append(f"Time left at the recent pace: {timedelta(seconds=min(round(seconds), _LONGEST_WAIT))}")
    return lines
