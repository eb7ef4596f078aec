"""A run as a notebook shows it: the summary, a picture of the front, and some of its points."""

from __future__ import annotations

import base64
import io
from html import escape

import numpy as np

from ..results import exports, summary
from ..results.findings import Findings

_MOST_ROWS = 8
_MOST_VARIABLES = 20


def html(run: Findings) -> str:
    """Users' text stays text in it."""
    text = f"<pre>{escape(summary.text(run))}</pre>"
    return text + _picture(run) + _table(run) if run.is_pareto.any() else text


def _picture(run: Findings) -> str:
    """Empty without matplotlib."""
    try:
        from matplotlib.figure import Figure

        from . import plots
    except ImportError:
        return ""
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    plots.front(run, figure.add_subplot())
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=80)
    return (
        f'<img alt="The front" src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
    )


def _table(run: Findings) -> str:
    table = exports.as_dataframe(*exports.evaluations(run, front=True))
    spread = np.unique(np.linspace(0, len(table) - 1, _MOST_ROWS).round().astype(int))
    shown = table.iloc[spread].drop(columns=table.columns[_MOST_VARIABLES : run.space.dim])
    return str(shown.to_html(index=False, border=0, float_format="{:.5g}".format, na_rep=""))
