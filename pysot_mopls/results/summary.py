"""A result in words and in rows."""

from __future__ import annotations

import base64
import io
from contextlib import suppress
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .result import Result

_SHOWN = 8  # rows of the front in a notebook


def headline(result: Result) -> str:
    """How many evaluations there are, and why the run stopped."""
    own = sum(timing.row is not None for timing in result.timeline)
    counts = {"earlier points": len(result.X) - own, "withdrawn": len(result.withdrawn)}
    return (
        f"MOPLS result: {result.n_evals} evaluations, {len(result.failures)} failed"
        + "".join(f", {count} {what}" for what, count in counts.items() if count)
        + (f"; stopped by {result.stop_reason}" if result.stop_reason else "")
    )


def ranges(result: Result) -> list[str]:
    """A line for each objective, with its range on the front."""
    return [
        f"  {result.names.label(name)}: {column.min():.6g} to {column.max():.6g}{' (maximized)' * bool(up)}"
        + (f", ± {np.median(errors):.2g}" if result.goals.noisy else "")
        for name, column, errors, up in zip(
            result.names.objectives, result.pareto_fX.T, result.pareto_se.T, result.maximize
        )
    ]


def text(result: Result) -> str:
    """What ``print(result)`` shows."""
    lines = [headline(result)]
    if result.is_pareto.any():
        basis = ", by estimated means" if result.goals.noisy else ""
        lines += [f"Points on the front{basis}: {result.is_pareto.sum()}", *ranges(result)]
    elif len(result.X):
        closest = result.least_violating()
        lines.append(f"No feasible point was found. The least violating one is point {closest.id}:")
        lines += [f"  {name} = {np.array2string(v, precision=6)}" for name, v in closest._asdict().items()]
    if result.failures:
        first = result.failures[0]
        lines.append(f"First failure: {' '.join(first.cause.split())[:200]} (point {first.id})")
    return "\n".join(lines)


def statuses(result: Result) -> list[str]:
    """A word for each row of ``result.X``."""
    on_front = {x.tobytes() for x in result.pareto_X} if result.goals.noisy else set()
    repeat = np.array([x.tobytes() in on_front for x in result.X], dtype=bool)
    cases = [result.is_pareto, result.barred, ~result.feasible, repeat]
    return np.select(cases, ["front", "out of bounds", "infeasible", "repeat"], "dominated").tolist()


def free_name(name: str, taken: list[str]) -> str:
    """`name`, with underscores until it differs from the user's own."""
    while name.casefold() in map(str.casefold, taken):
        name += "_"
    return name


def table(result: Result, front: bool) -> tuple[list[str], list[list[Any]]]:
    """Variables, objectives and constraints; the status; estimates and further keys; and the id."""
    names, noisy = result.names, result.goals.noisy
    values = np.hstack([result.mean_fX, result.mean_gX] if front else [result.fX, result.gX]).tolist()
    further: dict[str, list[Any]] = {} if front else {"status": statuses(result)}
    for j, name in enumerate(names.objectives if noisy else []):
        further |= {} if front else {f"{name} mean": result.mean_fX[:, j].tolist()}
        further[f"{name} s.e."] = result.se_fX[:, j].tolist()
    header = names.columns
    for name in further:
        header.append(free_name(name, header))
    keys = list(dict.fromkeys(key for extras in result.extras for key in extras))
    id_name = free_name("id", header)
    for name in keys:
        header.append(free_name(name, [*header, id_name]))
    order = sorted(np.flatnonzero(result.is_pareto), key=lambda i: values[i]) if front else range(len(values))
    rows = [
        [*result.cells(result.X[i]), *values[i], *(column[i] for column in further.values())]
        + [*map(result.extras[i].get, keys), int(result.ids[i])]
        for i in order
    ]
    for failure in [] if front else result.failures:
        row = [
            *result.cells(failure.x),
            *[None] * (len(names.columns) - len(failure.x)),
            f"failed: {failure.cause}",
        ]
        rows.append([*row, *[None] * (len(header) - len(row)), failure.id])
    return [*header, id_name], rows


def html(result: Result) -> str:
    """For a notebook: the summary, a picture of the front if matplotlib is there, and some of its points."""
    parts = [f"<pre>{escape(text(result))}</pre>"]
    if not result.is_pareto.any():
        return parts[0]
    with suppress(ImportError):
        from matplotlib.figure import Figure

        from . import plots

        figure, picture = Figure(figsize=(5.5, 4), layout="constrained"), io.BytesIO()
        plots.front(result, figure.add_subplot())
        figure.savefig(picture, format="png", dpi=80)
        parts.append(
            '<img alt="The front" '
            f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
        )
    header, rows = table(result, front=True)
    shown = [rows[i] for i in np.unique(np.linspace(0, len(rows) - 1, _SHOWN).round().astype(int))]
    lines = ["".join(f"<th>{escape(name)}</th>" for name in header)]
    lines += [
        "".join(f"<td>{escape(f'{c:.5g}' if isinstance(c, float) else str(c))}</td>" for c in row)
        for row in shown
    ]
    return "".join([*parts, "<table>", *(f"<tr>{line}</tr>" for line in lines), "</table>"])
