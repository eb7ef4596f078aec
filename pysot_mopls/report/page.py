"""Putting the report's file together."""

from __future__ import annotations

import json
import os
import re
from importlib.resources import files
from typing import Any

from ..results.findings import Findings
from ..results.importance import Sensitivity
from ..storage.atomic import replacing
from . import answer, bundle, failures, points, series, uncertainty, whole_run


def write(run: Findings, path: str | os.PathLike[str], title: str, sensitivity: Sensitivity) -> None:
    """Users' text reaches the page only as JSON, which the scripts show as text."""
    if len(run.X) and run.fX.shape[1] == 0:
        raise ValueError("there is no report of a run without objectives, such as a scenario")
    try:
        from plotly.offline import get_plotlyjs
    except ImportError as error:
        raise ImportError("the report needs plotly: pip install plotly") from error
    own = files(__package__)
    data = json.dumps(_data(run, title, sensitivity), allow_nan=False, separators=(",", ":"))
    parts = {
        "STYLE": (own / "report.css").read_text("utf-8"),
        "PLOTLY": get_plotlyjs(),
        "DATA": data.replace("<", "\\u003c"),
        "SCRIPT": bundle.script(own / "scripts", "main.js"),
    }
    template = (own / "report.html").read_text("utf-8")
    page = re.sub(rf"/\*({'|'.join(parts)})\*/", lambda slot: parts[slot[1]], template)
    with replacing(path) as file:
        file.write(page.encode())


def _data(run: Findings, title: str, sensitivity: Sensitivity) -> dict[str, Any]:
    importance = whole_run.importance(run, sensitivity)
    ranking = points.ranking(run, importance.largest_shares)
    telling = failures.telling_variables(run)
    return points.described(run) | {
        "answer": answer.described(run, title),
        "variables": points.variables(run, ranking, telling),
        "series": series.described(run),
        "draws": None if run.draws is None else uncertainty.described(run.draws),
        "progress": whole_run.progress_curve(run),
        "importance": importance.description,
        "failures": failures.described(run) | {"telling": telling},
        "timeline": whole_run.timeline(run),
    }
