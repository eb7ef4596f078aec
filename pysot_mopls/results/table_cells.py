"""What the tables of a run and those of its draws have in common."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

#: A header, and rows in which None is an empty cell.
HeaderAndRows = tuple[list[str], list[list[Any]]]


def cells_of(values: ArrayLike) -> list[Any]:
    """Numbers or words as plain Python values. A gap becomes an empty cell.

    >>> cells_of([0.5, np.nan])
    [0.5, None]
    """
    return [None if value != value else value for value in np.asarray(values).tolist()]
