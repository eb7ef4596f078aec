"""The report's points: a row for each successful one, and then for each that failed."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..results import choosing, exports, summary
from ..results.findings import Findings
from .framing import is_logarithmic, near_front
from .packing import ROOM_FOR_VARIABLES, packed, rows_to_hold

_MOST_EXTRAS = 20
_LONGEST_EXTRA = 40  # characters
_SHARE_FOR_AXES = 0.15  # of the room, where not all variables of all points fit
_FEWEST_AXES = 16


class VariableOrder(NamedTuple):
    """The indices of the variables, the most telling first, and the words that say by which `rule`."""

    order: Array
    rule: str


def described(run: Findings) -> dict[str, Any]:
    """Ids, statuses, the rows of the points that stand out, and the columns that are not variables."""
    has_front = bool(run.is_pareto.any())
    is_single = run.fX.shape[1] == 1
    has_knee = not is_single and run.is_pareto.sum() > 2  # two points make no bend
    return {
        "ids": [*run.ids.tolist(), *(failure.id for failure in run.failures)],
        "statuses": exports.statuses(run) + ["failed"] * len(run.failures),
        "statusWords": {"front": "the best", "dominated": "feasible"} if is_single else {},
        "opening": choosing.default_row(run) if len(run.X) else 0,
        "recommended": choosing.recommended(run).row if has_front else None,
        "knee": choosing.knee(run).row if has_knee else None,
        "firstGuess": run.first_guess.row if run.first_guess else None,
        "showAll": is_single or bool(run.is_pareto.sum() < 2),
        "far": np.flatnonzero(~near_front(run) & run.is_scored).tolist() if run.is_pareto.sum() == 1 else [],
        "columns": [*_objectives(run), *_total_misfit(run), *_constraints(run), *_extras(run)],
    }


def _numbers(run: Findings, values: Any) -> dict[str, str]:
    """With a gap for each failed point."""
    return packed([*values, *[np.nan] * len(run.failures)])


def _objectives(run: Findings) -> list[dict[str, Any]]:
    columns = []
    for j, (name, label) in enumerate(zip(run.names.objectives, run.objective_labels())):
        column = {
            "role": "objective",
            "name": name,
            "label": label,
            "maximize": bool(run.maximize[j]),
            "log": is_logarithmic(run, j),
            "values": _numbers(run, run.mean_fX[:, j]),
        }
        if run.goals.noisy:
            column["errors"] = _numbers(run, run.se_fX[:, j])
        columns.append(column)
    return columns


def _total_misfit(run: Findings) -> list[dict[str, Any]]:
    if not summary.needs_total(run):
        return []
    name = summary.TOTAL
    return [{"role": "extra", "name": name, "label": name, "values": _numbers(run, run.misfit)}]


def _constraints(run: Findings) -> list[dict[str, Any]]:
    return [
        {"role": "constraint", "name": name, "label": run.names.label(name), "values": _numbers(run, values)}
        for name, values in zip(run.names.constraints, run.mean_gX.T)
    ]


def _extras(run: Findings) -> list[dict[str, Any]]:
    columns = []
    for key in exports.extra_keys(run)[:_MOST_EXTRAS]:
        cells = [extras.get(key) for extras in run.extras]
        column: dict[str, Any] = {"role": "extra", "name": key, "label": key}
        if all(map(_fits_a_float, cells)):
            column["values"] = _numbers(run, cells)
        else:
            texts = ["" if cell is None else str(cell)[:_LONGEST_EXTRA] for cell in cells]
            column["texts"] = texts + [""] * len(run.failures)
        columns.append(column)
    return columns


def _fits_a_float(cell: Any) -> bool:
    """A truth value does not, nor a whole number with more digits than a float keeps."""
    return cell is None or type(cell) is float or (type(cell) is int and abs(cell) <= 2**53)


def ranking(run: Findings, importances: Array) -> VariableOrder:
    """By their `importances`, unless all are zero; then by their moves or their correlations."""
    space = run.space
    if importances.any():
        return VariableOrder(np.argsort(-importances, kind="stable"), "the most important first")
    scores = np.full(space.dim, -1.0)
    if len(run.X) < 2:
        return VariableOrder(np.arange(space.dim), "the first ones")
    U = space.to_unit(run.X)
    row = choosing.default_row(run)
    if run.x0 is not None and len(run.X) <= space.n_free:  # too few runs for a correlation to mean much
        prior = run.calibration.unit_prior(space)
        scores[space.free] = np.abs(U[row] - space.to_unit(run.x0[None])[0]) / (prior.std if prior else 1)
        rule = "those that moved farthest from the first guess come first"
    else:
        ranks = run.mean_fX.argsort(axis=0).argsort(axis=0)
        scores[space.free] = np.abs(_standardized(U).T @ _standardized(ranks)).max(axis=1)
        rule = "those that correlate most with an objective come first"
    return VariableOrder(np.argsort(-scores, kind="stable"), rule)


def _standardized(columns: Array) -> Array:
    spread = columns.std(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(spread > 0, spread, 1)


def variables(run: Findings, ranked: VariableOrder, needed: list[int]) -> dict[str, Any]:
    """Their names and bounds, and as many of their values as fit.

    If not all fit, the `needed` and the first `ranked` variables have a column with every point's value, and
    some points have all their variables.
    """
    names = run.names
    space = run.space
    X = np.vstack([run.X, *(failure.x for failure in run.failures)])
    is_complete = X.size <= ROOM_FOR_VARIABLES
    if is_complete:
        axes = list(range(space.dim))
        rows = []
    else:
        n_axes = max(int(_SHARE_FOR_AXES * ROOM_FOR_VARIABLES) // len(X), _FEWEST_AXES)
        axes = [*needed, *ranked.order[:n_axes].tolist()]
        room = (
            ROOM_FOR_VARIABLES - len(X) * n_axes - 8 * space.dim
        )  # a name and bounds take that many's bytes
        rows = rows_to_hold(run, room, space.dim)
    return {
        "names": names.variables,
        "labels": {j: names.label(name) for j, name in enumerate(names.variables) if names.units.get(name)},
        "choices": {
            j: names.choices[name] for j, name in enumerate(names.variables) if name in names.choices
        },
        "low": packed(space.lb),
        "high": packed(space.ub),
        "shown": list(map(packed, run.view.window)) if space.loose.any() else None,
        "log": space.logarithmic.astype(int).tolist(),
        "firstGuess": None if run.x0 is None else packed(run.x0),
        "order": ranked.order.tolist(),
        "ranking": ranked.rule,
        "complete": is_complete,
        "columns": {j: packed(X[:, j]) for j in axes},
        "points": {row: packed(X[row]) for row in rows},
    }
