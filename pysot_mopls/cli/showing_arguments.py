"""The words of the subcommands that show a run. Nothing heavy is imported, so ``--help`` answers at once."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .subcommands import STUDY_OR_JOURNAL, Subcommands, add_flag, assignment

_PLOTS = ("front", "hypervolume", "variables", "timeline", "series", "band", "posterior")
_TABLES = ("evaluations", "series", "fit", "variables")
#: The tables of the draws.
OF_DRAWS = ("draws", "band", "intervals", "forecasts")


def add_commands(subcommands: Subcommands) -> None:
    """Declare them. Each is a function in `showing`."""

    def add(name: str, purpose: str) -> Any:
        return subcommands.add(name, purpose, "showing", STUDY_OR_JOURNAL)

    add("status", "Show how far a run has come, also while it is going on.")

    choose = add("choose", "Name the recommended point, or the one that suits weights or limits.")
    pairs = {"nargs": "+", "action": "extend", "type": assignment, "metavar": "NAME=NUMBER", "default": []}
    choose.add_argument("--weights", **pairs, help="a larger weight makes an objective more important")
    choose.add_argument("--limits", **pairs, help="the worst acceptable values of objectives or constraints")
    choose.add_argument("--id", type=int, help="take the point with this id")
    choose.add_argument("--write", type=Path, metavar="FOLDER", help="write the input files for that point")

    report = add("report", "Write the report: one HTML file that works offline.")
    report.add_argument("page", type=Path, nargs="?", help="by default STUDY-report.html")

    export = add("export", "Write the evaluations, or a table of one point, as CSV or as a workbook.")
    export.add_argument("csv", type=Path, metavar="file", help="the file to write (.csv or .xlsx)")
    add_flag(export, "--front", "write only the evaluations on the front")
    export.add_argument(
        "--kind",
        choices=_TABLES + OF_DRAWS,
        default="evaluations",
        help="the table; by default the evaluations. Of one point: its series with observations and "
        "residuals, its fit, or its variables. Of the posterior: the draws with their outputs, their band, "
        "the intervals of the variables, or the forecasts",
    )
    export.add_argument("--id", type=int, help="the point that the table is of; by default the recommended")

    plot = add("plot", "Draw the front, or another view of the run.")
    plot.add_argument("picture", type=Path, nargs="?", help="PNG, PDF or SVG; by default STUDY-KIND.png")
    plot.add_argument("--kind", choices=_PLOTS, default="front", help="the view; by default the front")
    plot.add_argument("--id", type=int, help="the point whose series is drawn; by default the recommended")
