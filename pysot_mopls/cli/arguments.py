"""The command line's words. This module imports nothing heavy, so that ``--help`` answers at once."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from .._version import __version__

_PLOTS = ("front", "hypervolume", "variables", "timeline", "series")


def _assignment(word: str) -> tuple[str, float]:
    name, _, value = word.rpartition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER, got {word!r}") from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mopls", description="Find the trade-off front of a simulator.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND", dest="action")

    def add(name: str, purpose: str, study: str | None = "the study file (TOML)") -> argparse.ArgumentParser:
        sub = subparsers.add_parser(name, help=purpose, description=purpose)
        if study:
            sub.add_argument("study", type=Path, help=study)
        return sub

    def flag(name: str, purpose: str) -> None:
        sub.add_argument(name, action="store_true", help=purpose)

    def resuming() -> None:
        flag("--amend", "go on although a bound, a limit or a direction has changed")
        flag("--retry-failed", "queue the failed points again")

    either = "the study file (TOML), or a journal (.jsonl)"
    sub = add("init", "Write a starter study that runs as it is, or a study of a PEST case.", None)
    sub.add_argument("folder", type=Path, nargs="?", default=Path(), help="by default this one")
    sub.add_argument("--from", dest="case", type=Path, metavar="CASE.pst", help="a PEST control file")
    add("check", "Check a study with one trial evaluation.")
    sub = add("run", "Run a study, or resume it from its journal.")
    resuming()
    add("status", "Show how far a run has come, also while it is going on.", either)
    sub = add(
        "choose", "Name the point of the front that suits weights or limits; by default the knee.", either
    )
    how = {"nargs": "+", "action": "extend", "type": _assignment, "metavar": "NAME=NUMBER", "default": []}
    sub.add_argument("--weights", **how, help="more means more important")  # type: ignore[arg-type]
    sub.add_argument("--limits", **how, help="the worst acceptable values of objectives")  # type: ignore[arg-type]
    sub.add_argument("--id", type=int, help="take this point")
    sub.add_argument("--write", type=Path, metavar="FOLDER", help="write its filled-in input folder")
    sub = add("report", "Write the report: one HTML file that works offline.", either)
    sub.add_argument("page", type=Path, nargs="?", help="by default STUDY-report.html")
    sub = add("export", "Write the evaluations as CSV or as a workbook.", either)
    sub.add_argument("csv", type=Path, help="the file to write (.csv or .xlsx)")
    flag("--front", "only the front")
    sub = add("plot", "Draw the front, or another view of the run.", either)
    sub.add_argument("picture", type=Path, nargs="?", help="PNG, PDF or SVG; by default STUDY-KIND.png")
    sub.add_argument("--kind", choices=_PLOTS, default="front")
    sub.add_argument("--id", type=int, help="the point whose series is drawn; by default the knee")
    sub = add("ask", "Write points to evaluate elsewhere to a new file.")
    sub.add_argument("csv", type=Path, help="the file to write (.csv or .xlsx)")
    which = sub.add_mutually_exclusive_group()
    which.add_argument("-n", "--count", type=int, help="by default the initial design, later a batch")
    which.add_argument("--pending", action="store_true", help="write the points again that are still out")
    resuming()
    sub = add("tell", "Take in results from a file, in any order.")
    sub.add_argument("csv", type=Path, help="points with their results, or with 'failed'")
    flag("--exact", "store the points as they are typed, also those that were not asked for")
    flag("--correct", "replace results that were told before")
    add("withdraw", "Take results back.").add_argument("ids", type=int, nargs="+", metavar="ID")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    arguments = vars(_parser().parse_args(argv))
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack some letters of the user's names
        sys.stdout.reconfigure(errors="backslashreplace")
    from . import commands, messages

    return messages.reported(getattr(commands, arguments.pop("action")), arguments)
