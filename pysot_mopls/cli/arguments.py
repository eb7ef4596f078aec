"""The command line's words. This module imports nothing heavy, so that ``--help`` answers at once."""

from __future__ import annotations

import argparse
import importlib
import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._version import __version__

_PURPOSE = "Optimize or calibrate a simulator for several objectives. Start with: mopls init"
_STUDY_OR_JOURNAL = "the study file (TOML), or a journal (.jsonl)"
_STUDY_FILE = "the study file (TOML)"
_PLOTS = ("front", "hypervolume", "variables", "timeline", "series", "band", "posterior")
_TABLES = ("evaluations", "series", "fit", "variables")
#: The tables of the draws.
OF_DRAWS = ("draws", "band", "intervals", "forecasts")


class _Subcommands:
    """The subcommands of a parser."""

    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        self, name: str, purpose: str, module: str, study: str | None = _STUDY_FILE
    ) -> argparse.ArgumentParser:
        """Declare a subcommand, and return its parser.

        The function `name` of the `module` of this package carries it out. It gets the arguments by their
        names, and returns an exit code, or None for success. `study` is the help on the first argument,
        which arrives as ``path``.
        """
        parser = self._subparsers.add_parser(name, help=purpose, description=purpose)
        parser.set_defaults(action=(module, name))
        if study:
            parser.add_argument("path", metavar="study", type=Path, help=study)
        return parser


def _add_flag(parser: argparse.ArgumentParser, name: str, purpose: str) -> None:
    """An option that is either there or not."""
    parser.add_argument(name, action="store_true", help=purpose)


def _add_resuming_flags(parser: argparse.ArgumentParser) -> None:
    """The flags of a subcommand that goes on from a journal."""
    changes = "a bound, a limit of a constraint, maximize or the model"
    _add_flag(parser, "--amend", f"go on although {changes} has changed")
    _add_flag(parser, "--retry-failed", "evaluate the failed points again")


def _assignment(word: str) -> tuple[str, float]:
    """The name and the number of ``NAME=NUMBER``."""
    name, _, value = word.rpartition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER, got {word!r}") from None


def _add_running(subcommands: _Subcommands) -> None:
    purpose = "Write a starter study that runs as it is, or a study of a PEST case."
    sub = subcommands.add("init", purpose, "commands", study=None)
    sub.add_argument(
        "folder", type=Path, nargs="?", default=Path(), help="where to write it; by default this folder"
    )
    sub.add_argument("--from", dest="case", type=Path, metavar="CASE.pst", help="a PEST control file")

    subcommands.add("check", "Check a study with one trial evaluation.", "checking")

    sub = subcommands.add("run", "Run a study, or resume it from its journal.", "commands")
    _add_resuming_flags(sub)


def _add_uncertainty(subcommands: _Subcommands) -> None:
    purpose = "Find the uncertainty of the variables and forecasts, going on from the journal."
    _add_resuming_flags(subcommands.add("sample", purpose, "uncertainty"))

    purpose = "Run the recommended point, the front or some draws on other input files."
    sub = subcommands.add("scenario", purpose, "uncertainty")
    sub.add_argument(
        "folder", type=Path, nargs="?", help="input files that replace those of the same name in the template"
    )
    which = sub.add_mutually_exclusive_group()
    which.add_argument("--draws", dest="count", type=int, metavar="N", help="run N draws, for a band")
    which.add_argument("--front", action="store_true", help="run the points of the front")
    which.add_argument("--id", dest="ids", type=int, nargs="+", metavar="ID", help="run these points")
    _add_resuming_flags(sub)


def _add_showing(subcommands: _Subcommands) -> None:
    def add(name: str, purpose: str) -> Any:
        return subcommands.add(name, purpose, "showing", _STUDY_OR_JOURNAL)

    add("status", "Show how far a run has come, also while it is going on.")

    choose = add("choose", "Name the recommended point, or the one that suits weights or limits.")
    pairs = {"nargs": "+", "action": "extend", "type": _assignment, "metavar": "NAME=NUMBER", "default": []}
    choose.add_argument("--weights", **pairs, help="a larger weight makes an objective more important")
    choose.add_argument("--limits", **pairs, help="the worst acceptable values of objectives or constraints")
    choose.add_argument("--id", type=int, help="take the point with this id")
    choose.add_argument("--write", type=Path, metavar="FOLDER", help="write the input files for that point")

    report = add("report", "Write the report: one HTML file that works offline.")
    report.add_argument("page", type=Path, nargs="?", help="by default STUDY-report.html")

    export = add("export", "Write the evaluations, or a table of one point, as CSV or as a workbook.")
    export.add_argument("csv", type=Path, metavar="file", help="the file to write (.csv or .xlsx)")
    _add_flag(export, "--front", "write only the evaluations on the front")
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


def _add_asking_and_telling(subcommands: _Subcommands) -> None:
    sub = subcommands.add("ask", "Write points to evaluate elsewhere to a new file.", "commands")
    sub.add_argument("csv", type=Path, metavar="file", help="the file to write (.csv or .xlsx)")
    which = sub.add_mutually_exclusive_group()
    which.add_argument(
        "-n", "--count", type=int, help="how many points; by default the initial design, later a round"
    )
    which.add_argument(
        "--pending", action="store_true", help="write the points again that still wait for results"
    )
    _add_resuming_flags(sub)

    sub = subcommands.add("tell", "Take in results from a file, in any order.", "commands")
    sub.add_argument("csv", type=Path, metavar="file", help="points with their results, or with 'failed'")
    _add_flag(sub, "--exact", "store the points as they are typed, also those that were not asked for")
    _add_flag(sub, "--correct", "replace results that were told before")

    sub = subcommands.add("withdraw", "Take results back.", "commands")
    sub.add_argument("ids", type=int, nargs="+", metavar="ID", help="the ids of the points, as in an export")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mopls", description=_PURPOSE)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subcommands = _Subcommands(parser)
    _add_running(subcommands)
    _add_uncertainty(subcommands)
    _add_showing(subcommands)
    _add_asking_and_telling(subcommands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    arguments = vars(_parser().parse_args(argv))
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack some letters of the user's names
        sys.stdout.reconfigure(errors="backslashreplace")
    from . import messages

    module, function = arguments.pop("action")
    command = getattr(importlib.import_module(f".{module}", __package__), function)
    return messages.reported(command, arguments)
