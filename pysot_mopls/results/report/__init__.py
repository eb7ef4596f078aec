"""The report: one HTML file with plotly's library, the run's data, and a script that links the views."""

from __future__ import annotations

import base64
import json
import os
import re
import warnings
from collections import defaultdict
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Array
from ...files.atomic import replacing
from .. import progress, summary
from ..series import panels

if TYPE_CHECKING:
    from ..result import Result

try:
    from plotly.offline import get_plotlyjs
except ImportError as error:
    raise ImportError("the report needs plotly: pip install plotly") from error

_NUMBERS = 1_500_000  # that a report holds of its points and their outputs, at 5.3 bytes each
_FEWEST_SERIES = 4


def write(result: Result, path: str | os.PathLike[str]) -> None:
    """Users' text reaches the page only as JSON, which the script shows as text."""
    own = files(__package__)
    parts = {
        "PLOTLY": get_plotlyjs(),
        "DATA": json.dumps(_data(result), allow_nan=False).replace("<", "\\u003c"),
        "SCRIPT": (own / "report.js").read_text("utf-8"),
    }
    page = re.sub(
        r"/\*(PLOTLY|DATA|SCRIPT)\*/", lambda m: parts[m[1]], (own / "report.html").read_text("utf-8")
    )
    with replacing(path) as file:
        file.write(page.encode())


def _packed(values: Any) -> dict[str, Any]:
    """In single precision, as offsets from a middle value if that keeps more digits."""
    values = np.asarray(values, dtype=float).ravel()
    finite = values[np.isfinite(values)]
    narrow = len(finite) and finite.max() / 2 - finite.min() / 2 < np.abs(finite).min() / 2
    origin, largest = float(finite[0]) if narrow else 0.0, float(np.abs(finite).max(initial=0))
    unit = 1.0 if 1e-25 < largest < 1e35 or largest == 0 else largest
    data = ((values - origin) / unit).astype("<f4").tobytes()
    return {"origin": origin, "unit": unit, "data": base64.b64encode(data).decode()}


def _columns(result: Result) -> list[dict[str, Any]]:
    names, space = result.names, result.space
    columns: list[dict[str, Any]] = []
    for j, name in enumerate(names.objectives):
        errors = {"errors": _packed(result.se_fX[:, j])} if result.goals.noisy else {}
        label = names.label(name) + " (maximized)" * bool(result.maximize[j])
        columns.append(
            {"role": "objective", "name": name, "label": label, "values": _packed(result.mean_fX[:, j])}
            | errors
        )
    for name, values in zip(names.constraints, result.mean_gX.T):
        columns.append(
            {"role": "constraint", "name": name, "label": names.label(name), "values": _packed(values)}
        )
    for j, name in enumerate(names.variables):
        choices = names.choices.get(name)
        column = {
            "role": "variable",
            "name": name,
            "label": names.label(name),
            "choices": choices,
            "log": j in space.log_var,
        }
        columns.append(column | {"values": _packed(result.X[:, j] - (space.lb[j] if choices else 0))})
    for key in list(dict.fromkeys(key for extras in result.extras for key in extras))[:20]:
        cells: list[Any] = [extras.get(key) for extras in result.extras]
        if all(cell is None or type(cell) in (int, float) for cell in cells):
            columns.append({"role": "extra", "label": key, "values": _packed(cells)})
        else:
            columns.append({"role": "extra", "label": key, "texts": [str(c or "")[:40] for c in cells]})
    return columns


def _series(result: Result, knee: int | None) -> dict[str, Any] | None:
    """The outputs of as many points as fit: the knee's, the front's, and then the newest."""
    first = next((y for row in range(len(result.X)) if (y := result.outputs_of(row)) is not None), None)
    if first is None:
        return None
    labels = sum(map(len, result.names.outputs)) // 5
    room = max((_NUMBERS - result.X.size - result.fX.size - labels) // len(first) - 1, _FEWEST_SERIES)
    front = np.flatnonzero(result.is_pareto)
    front = front[np.argsort(result.mean_fX[front, 0])]
    spread = front[np.linspace(0, len(front) - 1, min(len(front), room - 1)).round().astype(int)].tolist()
    rows = list(dict.fromkeys([*([] if knee is None else [knee]), *spread, *range(len(result.X))[::-1]]))[
        :room
    ]
    return {
        "panels": [
            {
                "name": result.names.label(p.name),
                "kind": p.keys.dtype.kind,
                "places": _packed(p.places),
                "keys": _keys(p.keys),
            }
            for p in panels(result.names.outputs, len(first))
        ],
        "observed": None if result.observed is None else _packed(result.observed),
        "rows": {row: _packed(y) for row in rows if (y := result.outputs_of(row)) is not None},
    }


def _keys(keys: Array) -> Any:
    if keys.dtype.kind == "M":
        return np.datetime_as_string(keys, unit="auto").tolist()
    return keys.tolist() if keys.dtype.kind == "U" else _packed(keys)


def _importance(result: Result) -> dict[str, Any] | None:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the page shows the quality
            return {
                "shares": result.importance().round(4).tolist(),
                "quality": result.model_quality().tolist(),
            }
    except ValueError:  # too few points
        return None


def _failures(result: Result) -> list[dict[str, Any]]:
    """Causes that differ only in their numbers or their folder are one group."""
    groups = defaultdict(list)
    for failure in result.failures:
        groups[re.sub(r"; its folder is [^;]*|[-+]?\d[\d.e+-]*", "", failure.cause)[:300]].append(failure)
    largest = sorted(groups.values(), key=len, reverse=True)[:100]
    return [{"cause": group[0].cause[:2500], "ids": [failure.id for failure in group]} for group in largest]


def _timeline(result: Result) -> dict[str, Any]:
    timed = [t for t in result.timeline if t.start is not None and t.end is not None]
    times = np.array([(t.start, t.end) for t in timed], dtype=float).reshape(-1, 2)
    start, end = (times - times.min(initial=np.inf)).T
    failed, workers = [int(t.row is None) for t in timed], [(t.worker or 0) + 1 for t in timed]
    return {"start": _packed(start), "end": _packed(end), "workers": workers, "failed": failed}


def _data(result: Result) -> dict[str, Any]:
    knee = result.knee().row if result.is_pareto.any() else None
    evaluations, shares = progress.curve(result) if len(result.X) else ([], [])
    return {
        "summary": summary.text(result),
        "ids": result.ids.tolist(),
        "statuses": summary.statuses(result),
        "knee": knee,
        "columns": _columns(result),
        "series": _series(result, knee),
        "progress": {"evaluations": _packed(evaluations), "shares": _packed(shares)},
        "importance": _importance(result),
        "failures": _failures(result),
        "timeline": _timeline(result),
    }
