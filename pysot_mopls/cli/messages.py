"""Errors and warnings as one line each, in the words of the study and the command line."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

from ..algorithm.stopping import EvaluationError
from ..simulators.command import CommandError

INTERRUPTED = 130

_WORDS = {
    "give amend=True": "use mopls run --amend or mopls ask --amend",
    "give exact=True": "add --exact",
    "give correct=True": "add --correct",
    "give objectives, the function that scores them": "the study has lost its series",
    "; see least_violating()": "",
    "other int_var": "other whole-number variables",
    "other log_var": "other logarithmic variables",
    "other cat_var": "other variables with choices",
    "other n_constraints": "another number of limits",
    "other maximize": "other directions",
    "other constraint names": "other constraint names or limits",
    "that needs a run with objectives, which keeps the outputs": "the study has none",
    "extra_points": "earlier_runs",
    "extra_vals": "earlier_runs",
    "cat_var": "the variables",
    "ref_point": "worst",
    "count must": "-n must",
}
# Quoted text is the user's own, and stays.
_PATTERN = re.compile("|".join([r"(?<!\w)'[^']*'", *map(re.escape, _WORDS)]))


def worded(message: object) -> str:
    """`message` without Python's names of arguments."""
    return _PATTERN.sub(lambda found: _WORDS.get(found[0], found[0]), str(message))


def note(message: object, *_: Any, **__: Any) -> None:
    """Print a warning."""
    print(f"mopls: {worded(message)}", file=sys.stderr)


def reported(command: Callable[..., int | None], arguments: dict[str, Any]) -> int:
    """The exit code of `command`. A mistake of the user's gets a message, not a traceback."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = note
            return command(**arguments) or 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except (EvaluationError, CommandError) as error:
        message = str(error).partition("\n\nTraceback")[0]
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except (ValueError, ImportError) as error:
        message = worded(error)
    print(f"mopls: error: {message}", file=sys.stderr)
    return 1
