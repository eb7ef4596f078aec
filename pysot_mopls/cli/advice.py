"""What the command line says of a front: whether it still grows, and which point to take."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from ..results import progress
from ..results.result import Result, Solution
from .limits import Limit
from .study import Study


def _shown(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _listed(result: Result, values: dict[str, Any], exact: bool = False) -> list[str]:
    return [
        f"{result.names.label(name)} = {value if exact else _shown(value)}" for name, value in values.items()
    ]


def described(study: Study | None, result: Result, point: Solution, exact: bool = False) -> list[list[str]]:
    """The point's values; and its variables, with every digit if `exact`."""
    names = result.names
    values: dict[str, Any] = dict(zip(names.objectives, point.f.tolist()))
    for name, error in zip(names.objectives if result.goals.noisy else [], result.se_fX[point.row]):
        values[name] = f"{values[name]:.6g} ± {error:.2g}"
    for name, excess in zip(names.constraints, point.g.tolist()):
        limit = next(
            filter(None, (Limit.named(name, output) for output in (study.outputs if study else []))), None
        )
        values |= {limit.output: limit.value(excess)} if limit else {name: excess}
    variables = dict(zip(names.variables, result.cells(point.x)))
    return [_listed(result, values | result.extras[point.row]), _listed(result, variables, exact)]


def offers(study: Study | None, result: Result) -> list[str]:
    """The knee, and the best point for each objective."""
    if not result.is_pareto.any():
        return []
    names = result.names.objectives
    points = {"The knee": result.knee()} if len(names) > 1 else {}
    points |= {f"Best {name}": result.choose({name: 1}, dict.fromkeys(names, float("nan"))) for name in names}
    lines = [
        f"{title} is point {p.id}: {', '.join(described(study, result, p)[0])}" for title, p in points.items()
    ]
    lines.insert(1, f"  at {', '.join(described(study, result, next(iter(points.values())))[1][:30])}")
    return lines


def outlook(study: Study | None, result: Result) -> list[str]:
    """Whether the front is still improving, by the study's rule if it has one; and the time left."""
    rule = (study.settings.get("stall") if study else None) or {
        "evaluations": max(result.n_evals // 5, 10),
        "gain": 0.005,
    }
    lines, gain = [], result.recent_gain(rule["evaluations"])
    if gain is not None and result.n_evals > rule["evaluations"]:
        verdict = "is still improving" if gain > rule["gain"] else "has stalled"
        lines.append(
            f"The front {verdict}: the last {rule['evaluations']} evaluations added "
            f"{gain:.2%} of its hypervolume."
        )
    if study and (seconds := progress.seconds_left(result, study.settings["max_evals"])):
        lines.append(f"Time left at the recent pace: {timedelta(seconds=min(round(seconds), 10**12))}")
    return lines
