"""Putting the report's file together."""

from __future__ import annotations

import json
import os
import re
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from ..results.findings import Findings
from ..storage.atomic import replacing
from . import answer, failures, points, series, uncertainty, whole_run
from .importance import Sensitivity

_IMPORT = re.compile(r'^import (\{.*\}) from "\./(\w+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:const|function|async function) ([\w$]+))", re.MULTILINE)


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
        "SCRIPT": _bundle(own / "scripts", "main.js"),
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


def _bundle(folder: Traversable, entry: str) -> str:
    """The module `entry` of `folder`, after all that it needs: a single file can import nothing.

    The modules use two forms only: ``import { a, b } from "./name.js";`` on one line, and ``export`` before a
    declaration. Each keeps a scope of its own.
    """
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        source = (folder / name).read_text("utf-8")
        for _, needed in _IMPORT.findall(source):
            if needed not in modules:
                add(needed)
        exported = ", ".join(found[2] for found in _EXPORT.finditer(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r'const \1 = modules["\2"];', source))
        modules[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();'

    add(entry)
    return "\n".join(['"use strict";', "const modules = {};", *modules.values()])
