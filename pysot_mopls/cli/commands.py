"""The subcommands of ``mopls``. Each returns its exit code, or None for success."""

from __future__ import annotations

import argparse
import io
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..ask_tell import AskTell
from ..files import tables
from ..optimization_problems import CommandError
from ..optimize import minimize
from ..results.result import Result, load
from ..strategy import EvaluationError
from . import spreadsheets, starter
from .study import Study

_PLOTS = ("front", "hypervolume", "variables", "timeline")
_EXIT_CODES = {"interrupted": 130, "journal_error": 1, "backend_error": 1}


def init(folder: Path) -> None:
    """Write a starter study that runs as it is."""
    print(f"Wrote {starter.write(folder)}. Next: mopls check, mopls run and mopls plot, each with that file.")


def check(study: Path) -> None:
    """Check a study with one trial evaluation, in the middle of the bounds."""
    plan = Study(study)
    command = plan.command()
    earlier = spreadsheets.earlier_runs(plan)
    options: dict[str, Any] = plan.search_options() | earlier | {"journal": None}
    known = AskTell(plan.bounds, **options).result()
    x = command.space.from_unit(np.full((1, command.space.n_free), 0.5))[0]
    start = time.monotonic()
    outputs = command.outputs(x)
    for name, value in zip(plan.names.columns, known.cells(x) + outputs.tolist()):
        print(f"  {plan.names.label(name)} = {value}")
    usable = f" {len(known.X)} earlier runs are usable." if earlier else ""
    print(f"The study works. The trial took {time.monotonic() - start:.2g} s.{usable}")


def run(study: Path) -> int | None:
    """Run a study, or resume it from its journal."""
    plan = Study(study)
    result = minimize(
        plan.command(), **plan.search_options(), **plan.run_options(), **spreadsheets.earlier_runs(plan)
    )
    print(result)
    if result.stop_reason == "journal_error":  # the newest results are nowhere else
        print(tables.as_text(*result.table(front=False)))
    return _EXIT_CODES.get(result.stop_reason or "")


def status(study: Path) -> None:
    """Show how far a run has come, also while it is going on."""
    plan, result = _results(study)
    print(result)
    budget = f" of {plan.settings['max_evals']}" if plan else ""
    print(f"Finished: {result.n_evals}{budget}. Proposed and not finished: {len(result.pending_X)}.")
    if ends := [timing.end for timing in result.timeline if timing.end]:
        print(f"Last result: {time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(max(ends)))}")


def export(study: Path, csv: Path, front: bool) -> None:
    """Write the evaluations as CSV."""
    plan, result = _results(study)
    inputs = [study, *([plan.journal, plan.folder / plan.settings.get("earlier_runs", "")] if plan else [])]
    if csv.exists() and any(path.is_file() and csv.samefile(path) for path in inputs):
        raise ValueError(f"{csv} is one of the study's own files; give another name")
    spreadsheets.export(plan, result, csv, front)
    print(f"Wrote {csv}")


def plot(study: Path, picture: Path | None, kind: str) -> None:
    """Draw the front, or another view of the run."""
    from ..results import plots

    plots.plt.switch_backend("agg")
    picture = picture or study.with_name(f"{study.stem}-{kind}.png")
    getattr(plots, kind)(_results(study)[1]).figure.savefig(picture, dpi=150)
    print(f"Wrote {picture}")


def ask(study: Path, csv: Path, count: int | None, pending: bool) -> None:
    """Write points to evaluate elsewhere to a new CSV file."""
    plan = Study(study)
    if csv.exists():
        raise ValueError(f"{csv} exists, and may hold results; give another name")
    if not csv.absolute().parent.is_dir():
        raise ValueError(f"the folder {csv.parent} does not exist")
    search = AskTell(plan.bounds, **plan.search_options(), **spreadsheets.earlier_runs(plan))
    X = search.pending() if pending else search.ask(count)
    if len(X):
        spreadsheets.write_asked(plan, search.result(), X, csv)
        print(f"Wrote {len(X)} points to {csv}. Fill in their results, then: mopls tell")
    else:
        print(f"There is no point to hand out; {len(search.pending())} are waiting for results.")


def tell(study: Path, csv: Path) -> None:
    """Take in results from a CSV file, in any order."""
    plan, before = _results(study)
    if plan is None:
        raise ValueError("tell needs the study file, not its journal")
    X, values, labels, n_open = spreadsheets.told(plan, csv)
    search = AskTell(plan.bounds, **plan.search_options())
    search.tell(X, values, labels=labels)
    after = search.result()
    print(f"New results: {after.n_evals - before.n_evals}. Rows without results: {n_open}.\n{after}")


def _results(path: Path) -> tuple[Study | None, Result]:
    """From a study file or a journal."""
    if path.suffix == ".jsonl":
        return None, load(path)
    plan = Study(path)
    if not plan.journal.exists():
        raise ValueError(f"{path} has no results yet: its journal {plan.journal} does not exist")
    return plan, load(plan.journal)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mopls", description="Find the trade-off front of a simulator.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        action: Callable[..., Any], study: str | None = "the study file (TOML)"
    ) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(action.__name__, help=action.__doc__, description=action.__doc__)
        sub.set_defaults(action=action)
        if study:
            sub.add_argument("study", type=Path, help=study)
        return sub

    either = "the study file (TOML), or a journal (.jsonl)"
    add(init, None).add_argument("folder", type=Path, nargs="?", default=Path(), help="by default this one")
    add(check)
    add(run)
    add(status, either)
    sub = add(export, either)
    sub.add_argument("csv", type=Path, help="the file to write")
    sub.add_argument("--front", action="store_true", help="only the front")
    sub = add(plot, either)
    sub.add_argument("picture", type=Path, nargs="?", help="PNG, PDF or SVG; by default STUDY-KIND.png")
    sub.add_argument("--kind", choices=_PLOTS, default="front")
    sub = add(ask)
    sub.add_argument("csv", type=Path, help="the file to write")
    which = sub.add_mutually_exclusive_group()
    which.add_argument("-n", "--count", type=int, help="by default the initial design, later a batch")
    which.add_argument("--pending", action="store_true", help="write the points again that are still out")
    add(tell).add_argument("csv", type=Path, help="points with their results, or with 'failed'")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. A mistake of the user's gets a message, not a traceback."""
    arguments = vars(_parser().parse_args(argv))
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack some letters of the user's names
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"mopls: {message}", file=sys.stderr)
            return arguments.pop("action")(**arguments) or 0
    except KeyboardInterrupt:
        return _EXIT_CODES["interrupted"]
    except EvaluationError as error:
        message = str(error).partition("\n\nTraceback")[0]
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except (ValueError, CommandError, ImportError) as error:
        message = str(error)
    print(f"mopls: error: {message}", file=sys.stderr)
    return 1
