"""The command line's words. This module imports nothing heavy, so that ``--help`` answers at once."""

from __future__ import annotations

import argparse
import importlib
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from .._version import __version__
from . import showing_arguments
from .subcommands import Subcommands, add_flag, add_resuming_flags

_PURPOSE = "Optimize or calibrate a simulator for several objectives. Start with: mopls init"


def _add_running(subcommands: Subcommands) -> None:
    purpose = "Write a starter study that runs as it is, or a study of a PEST case."
    sub = subcommands.add("init", purpose, "commands", study=None)
    sub.add_argument(
        "folder", type=Path, nargs="?", default=Path(), help="where to write it; by default this folder"
    )
    sub.add_argument("--from", dest="case", type=Path, metavar="CASE.pst", help="a PEST control file")

    subcommands.add("check", "Check a study with one trial evaluation.", "checking")

    sub = subcommands.add("run", "Run a study, or resume it from its journal.", "commands")
    add_resuming_flags(sub)


def _add_uncertainty(subcommands: Subcommands) -> None:
    purpose = "Find the uncertainty of the variables and forecasts, going on from the journal."
    add_resuming_flags(subcommands.add("sample", purpose, "uncertainty"))

    purpose = "Run the recommended point, the front or some draws on other input files."
    sub = subcommands.add("scenario", purpose, "uncertainty")
    sub.add_argument(
        "folder", type=Path, nargs="?", help="input files that replace those of the same name in the template"
    )
    which = sub.add_mutually_exclusive_group()
    which.add_argument("--draws", dest="count", type=int, metavar="N", help="run N draws, for a band")
    which.add_argument("--front", action="store_true", help="run the points of the front")
    which.add_argument("--id", dest="ids", type=int, nargs="+", metavar="ID", help="run these points")
    add_resuming_flags(sub)


def _add_asking_and_telling(subcommands: Subcommands) -> None:
    sub = subcommands.add("ask", "Write points to evaluate elsewhere to a new file.", "commands")
    sub.add_argument("csv", type=Path, metavar="file", help="the file to write (.csv or .xlsx)")
    which = sub.add_mutually_exclusive_group()
    which.add_argument(
        "-n", "--count", type=int, help="how many points; by default the initial design, later a round"
    )
    which.add_argument(
        "--pending", action="store_true", help="write the points again that still wait for results"
    )
    add_resuming_flags(sub)

    sub = subcommands.add("tell", "Take in results from a file, in any order.", "commands")
    sub.add_argument("csv", type=Path, metavar="file", help="points with their results, or with 'failed'")
    add_flag(sub, "--exact", "store the points as they are typed, also those that were not asked for")
    add_flag(sub, "--correct", "replace results that were told before")

    sub = subcommands.add("withdraw", "Take results back.", "commands")
    sub.add_argument("ids", type=int, nargs="+", metavar="ID", help="the ids of the points, as in an export")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mopls", description=_PURPOSE)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subcommands = Subcommands(parser)
    _add_running(subcommands)
    _add_uncertainty(subcommands)
    showing_arguments.add_commands(subcommands)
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
