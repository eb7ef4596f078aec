"""Declaring subcommands. It imports nothing heavy, so that ``--help`` answers at once."""

from __future__ import annotations

import argparse
from pathlib import Path

STUDY = "the study file (TOML)"
STUDY_OR_JOURNAL = "the study file (TOML), or a journal (.jsonl)"


class Subcommands:
    """The subcommands of a parser."""

    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(self, name: str, purpose: str, module: str, study: str | None = STUDY) -> argparse.ArgumentParser:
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


def add_flag(parser: argparse.ArgumentParser, name: str, purpose: str) -> None:
    """An option that is either there or not."""
    parser.add_argument(name, action="store_true", help=purpose)


def add_resuming_flags(parser: argparse.ArgumentParser) -> None:
    """The flags of a subcommand that goes on from a journal."""
    changes = "a bound, a limit of a constraint, maximize or the model"
    add_flag(parser, "--amend", f"go on although {changes} has changed")
    add_flag(parser, "--retry-failed", "evaluate the failed points again")


def assignment(word: str) -> tuple[str, float]:
    """The name and the number of ``NAME=NUMBER``."""
    name, _, value = word.rpartition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER, got {word!r}") from None
