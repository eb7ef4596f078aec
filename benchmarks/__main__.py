"""Run or resume the benchmarks, write their summaries, and draw their figures."""

import argparse
from pathlib import Path

from . import (
    ROOT,
    ablation,
    aquifer,
    calibration,
    constrained,
    cost,
    journal,
    knowledge,
    parallel,
    reported,
    study,
    swat,
)
from .summaries import Setup

PARTS = {
    "calibration": calibration.main,
    "aquifer": aquifer.main,
    "study": study.main,
    "wider": reported.main,
    "ablation": ablation.main,
    "constraints": constrained.main,
    "mixture": knowledge.mixture,
    "noise": knowledge.noise,
    "asynchronous": parallel.simulated,
    "parallel": parallel.main,
    "cost": cost.main,
    "memory": cost.memory,
    "outputs": cost.outputs,
    "journal": journal.main,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--swat", nargs=3, type=Path, metavar=("EXE", "TXTINOUT", "FLOW"), help="run Town Brook"
    )
    sizes = ["quick", "published", "full"]
    parser.add_argument("--size", choices=sizes, default="published", help="full: the whole grid, 10 trials")
    parser.add_argument("--jobs", type=int, default=2, help="trials at once (2)")
    parser.add_argument("--out", type=Path, help="for runs, summaries and figures; by default the repository")
    parser.add_argument("--summarize-only", action="store_true", help="use the stored trials, and start none")
    parser.add_argument(
        "--ours-only",
        action="store_true",
        help="calibration and study: keep the committed rows of the rivals",
    )
    args = parser.parse_args()
    for name in set(args.parts) - set(PARTS):
        parser.error(f"there is no part {name!r}")

    runs, results, figures = ROOT / "benchmarks/runs", ROOT / "benchmarks/results", ROOT / "docs/figures"
    if out := args.out or (runs / "quick" if args.size == "quick" else None):
        runs, results, figures = out / "runs", out, out
    setup = Setup(args.size, runs, results, figures, args.jobs, args.summarize_only, args.ours_only)
    if args.swat:
        swat.main(setup, *args.swat)
    for name in args.parts or ([] if args.swat else PARTS):
        PARTS[name](setup)


if __name__ == "__main__":
    main()
