"""Measure the benchmarks, and write their tables, sentences and figures into the docs."""

import argparse
import os
import sys
import traceback
from pathlib import Path

from . import ROOT, measuring, plan
from .experiments import swat
from .measuring import CodeChanged, State
from .pages import blocks, figures
from .published import Results
from .trials import Kind, Measurement

RESULTS = Results(ROOT / "benchmarks" / "results")
STORE = ROOT / "benchmarks" / "runs"
PARTS = list(dict.fromkeys(measurement.part for measurement in plan.MEASUREMENTS))


def status(args: argparse.Namespace) -> int:
    for measurement in plan.MEASUREMENTS:
        state = measuring.state(measurement, RESULTS)
        keys = " ".join(sorted(measuring.published_keys(measurement, RESULTS)))
        print(f"{state.value:14} {keys:11} {measurement}")
    return 0


def docs(args: argparse.Namespace) -> int:
    for page in blocks.pages():
        old_text = page.read_text("utf-8")
        new_text = blocks.regenerated(old_text, RESULTS)
        if new_text != old_text:
            page.write_text(new_text, "utf-8", newline="\n")
            print(f"Rewrote {page.relative_to(ROOT)}")
    figures.draw_all(RESULTS, ROOT / "docs" / "figures")
    return 0


def measure(args: argparse.Namespace) -> int:
    kinds = [Kind.ONCE] if args.rivals else [Kind.TUNED]
    if args.swat:
        os.environ.update(zip(swat.PATH_VARIABLES, map(os.path.abspath, args.swat)))
        kinds = [Kind.ON_REQUEST]
    chosen = [each for each in plan.MEASUREMENTS if each.kind in kinds and each.part in (args.parts or PARTS)]
    if not args.again:
        chosen = [each for each in chosen if measuring.state(each, RESULTS) in (State.STALE, State.MISSING)]
    exit_code = _measure_all(chosen, STORE, RESULTS, args.jobs)
    docs(args)
    return exit_code


def check(args: argparse.Namespace) -> int:
    chosen = [each for each in plan.quick() if each.part in (args.parts or PARTS)]
    return _measure_all(chosen, args.out / "runs", Results(args.out), args.jobs)


def _measure_all(measurements: list[Measurement], store: Path, results: Results, jobs: int) -> int:
    """One measurement that fails does not hold up the others."""
    keys = {each.part: measuring.present_key(each.experiment) for each in measurements}
    failed = []
    for measurement in measurements:
        try:
            seconds = measuring.measure(measurement, keys[measurement.part], store, results, jobs)
            print(f"{measurement}: {seconds:.0f} s of CPU", flush=True)
        except CodeChanged as error:
            sys.exit(f"error: {error}")
        except Exception:
            traceback.print_exc()
            failed.append(measurement)
    for measurement in failed:
        print(f"error: not measured: {measurement}", file=sys.stderr)
    return 1 if failed else 0


def _part(name: str) -> str:
    if name not in PARTS:
        raise argparse.ArgumentTypeError(f"{name!r} is none of {', '.join(PARTS)}")
    return name


def _parser() -> argparse.ArgumentParser:
    running = argparse.ArgumentParser(add_help=False)
    running.add_argument("parts", nargs="*", type=_part, metavar="PART", help=f"any of {', '.join(PARTS)}")
    running.add_argument("--jobs", type=int, default=1, help="trials at once (1)")

    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    commands = parser.add_subparsers(required=True)
    commands.add_parser("status", help="say which rows are stale").set_defaults(command=status)
    commands.add_parser("docs", help="rewrite the docs from benchmarks/results").set_defaults(command=docs)

    measure_parser = commands.add_parser("measure", parents=[running], help="measure the stale tuned rows")
    measure_parser.set_defaults(command=measure)
    measure_parser.add_argument("--again", action="store_true", help="also rows that are not stale")
    instead = measure_parser.add_mutually_exclusive_group()
    instead.add_argument("--rivals", action="store_true", help="instead, the rivals that have no rows")
    instead.add_argument("--swat", nargs=3, metavar=("EXE", "TXTINOUT", "FLOW"), help="instead, Town Brook")

    check_parser = commands.add_parser("check", parents=[running], help="run a short trial of each solver")
    check_parser.set_defaults(command=check)
    check_parser.add_argument("--out", type=Path, default=STORE / "check", help="the folder for its rows")
    return parser


def main(arguments: list[str] | None = None) -> int:
    args = _parser().parse_args(arguments)
    return args.command(args)


if __name__ == "__main__":
    sys.exit(main())
