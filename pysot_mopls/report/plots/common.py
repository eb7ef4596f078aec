"""What all plots share: their source, their axes, their colors and their labels."""

from __future__ import annotations

import os
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from ...results.findings import Findings
from ...storage.archive import Archive

#: A result, or the path of a journal.
Source = Findings | str | os.PathLike[str]

FRONT = "tab:blue"
OTHER = "0.7"
BAD = "tab:red"
MARKED = "tab:orange"
VALIDATION = "tab:green"


def draw_off_screen() -> None:
    """Let new figures need no display."""
    plt.switch_backend("agg")


def opened(source: Source) -> Findings:
    """The run that `source` stands for."""
    return source if isinstance(source, Findings) else Findings(Archive.read(source))


def with_points(source: Source) -> Findings:
    """The same, if an evaluation has succeeded."""
    run = opened(source)
    if len(run.X) == 0:
        raise ValueError("there is nothing to plot: no evaluation has succeeded")
    return run


def given_or_new(ax: Axes | None) -> Any:
    """The axes to draw on."""
    return ax or plt.figure(layout="constrained").add_subplot()


def plain(text: str) -> str:
    """With dollar signs escaped: matplotlib would take what stands between two for a formula."""
    return text.replace("$", r"\$")


def legend_above(ax: Axes, handles: list[Any] | None = None) -> None:
    """Where it hides no data."""
    ax.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=5,
        frameon=False,
        borderaxespad=0.1,
        handletextpad=0.3,
        columnspacing=1,
    )
