"""Numbers for the page, with every digit, and how many of them it has room for."""

from __future__ import annotations

import base64

import numpy as np
from numpy.typing import ArrayLike

from ..results import choosing
from ..results.findings import Findings

#: A number takes 10.7 bytes. With plotly's 5 MB, these keep a report below the 25 MB that mail takes.
ROOM_FOR_VARIABLES = 800_000
ROOM_FOR_OUTPUTS = 700_000
_FEWEST_ROWS = 4


def packed(values: ArrayLike) -> dict[str, str]:
    """What the page reads back as a list of the same numbers, gaps included."""
    return {"float64": base64.b64encode(np.asarray(values, dtype="<f8").tobytes()).decode()}


def rows_to_hold(run: Findings, room: int, row_length: int) -> list[int]:
    """The rows that fit: the point shown first and the first guess, the front, and then the newest."""
    if len(run.X) == 0:
        return []
    count = max(room // row_length, _FEWEST_ROWS)
    marked = [choosing.default_row(run)]
    if run.first_guess:
        marked.append(run.first_guess.row)
    front = np.flatnonzero(run.is_pareto)
    if len(front):
        marked.append(choosing.knee(run).row)
    front = front[np.argsort(run.mean_fX[front, 0])]
    spread = np.linspace(0, len(front) - 1, min(len(front), count - len(set(marked)))).round().astype(int)
    return list(dict.fromkeys([*marked, *front[spread].tolist(), *reversed(range(len(run.X)))]))[:count]
