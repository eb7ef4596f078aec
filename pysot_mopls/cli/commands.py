"""The subcommands that begin a study, run it, or take its results from elsewhere."""

from __future__ import annotations

from pathlib import Path

from ..ask_tell import AskTell
from ..files import writing
from ..optimize import minimize
from ..pest.new_study import write_study
from ..problem import checks
from . import advice, cluster, messages, opening, spreadsheets, starter
from .simulator import command_of, problem_of
from .study import Study

EXIT_CODES = {"interrupted": messages.INTERRUPTED, "journal_error": 1, "backend_error": 1, "outage": 1}


def init(folder: Path, case: Path | None) -> None:
    """Write a starter study, or one of a PEST case."""
    if case:
        print(f"Wrote {write_study(folder, case)}, and a copy of the case beside it.")
    else:
        print(f"Wrote {starter.write(folder)}.")
    print("Next: mopls check, mopls run and mopls report, each with that file.")


def run(path: Path, amend: bool, retry_failed: bool) -> int | None:
    """Run a study, or resume it."""
    study = Study(path)
    command = command_of(study)
    options = opening.resuming_options(study, amend, retry_failed) | study.run_options()
    workers = options.get("workers", 1)
    with cluster.backend(study.settings.get("cluster", {}), workers, study.journal) as backend:
        result = minimize(command, backend=backend, **options)
    print(result, *advice.offers(study, result), sep="\n")
    if result.stop_reason == "journal_error":  # the newest results are nowhere else
        print(writing.as_text(*result.table()))
    return EXIT_CODES.get(result.stop_reason or "")


def ask(path: Path, csv: Path, count: int | None, pending: bool, amend: bool, retry_failed: bool) -> None:
    """Write points to evaluate elsewhere to a new file."""
    study = Study(path)
    checks.optional(checks.integer, "-n", count, 1, checks.MAX_BATCH)
    if csv.exists():
        raise ValueError(f"{csv} exists, and may hold results; give another name")
    writing.write(csv, [], [])  # points must not be handed out unless they can be written
    csv.unlink()
    search = AskTell(problem_of(study), **opening.resuming_options(study, amend, retry_failed))
    before = set() if pending else set(search.pending_ids())
    if not pending:
        search.ask(count)
    if ids := [id for id in search.pending_ids() if id not in before]:
        spreadsheets.write_asked(study, search.result(), ids, csv)
        print(f"Wrote {len(ids)} points to {csv}. Fill in their results, then: mopls tell")
    else:
        print(f"There is no point to hand out; {len(before)} are waiting for results.")


def tell(path: Path, csv: Path, exact: bool, correct: bool) -> None:
    """Take in results from a file."""
    study, search = _search(path)
    arguments, n_open = spreadsheets.told(study, csv)
    search.tell(**arguments, exact=exact, correct=correct)
    print(f"New results: {search.n_new}. Rows without results: {n_open}.\n{search.result()}")


def withdraw(path: Path, ids: list[int]) -> None:
    """Take results back."""
    search = _search(path)[1]
    search.withdraw(ids)
    print(search.result())


def _search(path: Path) -> tuple[Study, AskTell]:
    if path.suffix == ".jsonl":
        raise ValueError("this command needs the study file, not its journal")
    study = opening.study_with_results(path)
    opening.refuse_change(study)
    return study, AskTell(problem_of(study), **study.search_options())
