"""The words of the subcommands that show a run. Nothing heavy is imported, so ``--help`` answers at once."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

#: Each is a function in `showing`.
COMMANDS = ("status", "choose", "report", "export", "plot")
_PLOTS = ("front", "hypervolume", "variables", "timeline", "series")


def _assignment(word: str) -> tuple[str, float]:
    name, _, value = word.rpartition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER, got {word!r}") from None


def add_commands(subparsers: Any) -> None:
    """Add the `COMMANDS` to a parser's `subparsers`."""

    def add(name: str, purpose: str) -> Any:
        command = subparsers.add_parser(name, help=purpose, description=purpose)
        command.add_argument(
            "path", type=Path, metavar="study", help="the study file (TOML), or a journal (.jsonl)"
        )
        return command

    add("status", "Show how far a run has come, also while it is going on.")

    choose = add("choose", "Name the recommended point, or the one that suits weights or limits.")
    pairs = {"nargs": "+", "action": "extend", "type": _assignment, "metavar": "NAME=NUMBER", "default": []}
    choose.add_argument("--weights", **pairs, help="more means more important")
    choose.add_argument("--limits", **pairs, help="the worst acceptable values of objectives")
    choose.add_argument("--id", type=int, help="take this point")
    choose.add_argument("--write", type=Path, metavar="FOLDER", help="write its filled-in input folder")

    report = add("report", "Write the report: one HTML file that works offline.")
    report.add_argument("page", type=Path, nargs="?", help="by default STUDY-report.html")

    export = add("export", "Write the evaluations as CSV or as a workbook.")
    export.add_argument("csv", type=Path, help="the file to write (.csv or .xlsx)")
    export.add_argument("--front", action="store_true", help="only the front")

    plot = add("plot", "Draw the front, or another view of the run.")
    plot.add_argument("picture", type=Path, nargs="?", help="PNG, PDF or SVG; by default STUDY-KIND.png")
    plot.add_argument("--kind", choices=_PLOTS, default="front")
    plot.add_argument("--id", type=int, help="the point whose series is drawn; by default the recommended")
