"""Calibrate the SWAT2012 model of Town Brook: the paper's TBROOK1 and TBROOK2.

The same command resumes a run that was interrupted.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import swat_model

from pysot_mopls import EvaluationError, Names, metrics, minimize


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("swat", type=Path, help="the SWAT2012 executable")
    parser.add_argument("model", type=Path, help="the TxtInOut folder")
    parser.add_argument("observed", type=Path, help="CSV with the columns date and flow (m³/s)")
    parser.add_argument("--problem", choices=["TBROOK1", "TBROOK2"], default="TBROOK1")
    parser.add_argument("--preset", choices=["tuned", "paper"], default="tuned")
    parser.add_argument("--evals", type=int, default=200)
    parser.add_argument("--batch", type=int, default=16, help="points per round (16)")
    parser.add_argument("--workers", type=int, default=4)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--decimal", choices=[".", ","], help="the decimal mark, if the file leaves it open")
    parser.add_argument("--out", type=Path, default=Path("swat-output"))
    args = parser.parse_args()

    gauge = swat_model.Gauge(args.model, args.observed, args.decimal)
    stem = args.out / f"{args.problem}-{args.preset}-{args.seed}"
    with tempfile.TemporaryDirectory() as scratch:
        unedited = swat_model.unedited_efficiency(args.swat, args.model, gauge, Path(scratch, "unedited"))
        print(f"Nash-Sutcliffe efficiency of the unedited model: {unedited:.3f}", flush=True)
        problem = swat_model.TownBrook(args.swat, args.model, gauge, Path(scratch, "template"), timeout=600)
        options = {
            "objectives": getattr(gauge, args.problem),
            "observed": gauge.flow,
            "names": Names(objectives=swat_model.OBJECTIVES[args.problem], outputs=gauge.labels),
            "workers": args.workers,
            "batch_size": args.batch,
            "preset": args.preset,
            "seed": args.seed,
        }
        result = minimize(problem, max_evals=args.evals, journal=f"{stem}.jsonl", **options)
        print(result)
        if result.stop_reason != "max_evals":
            sys.exit(1)
        balanced = result.outputs[result.is_pareto][result.pareto_fX.sum(axis=1).argmin()]
        print(f"Nash-Sutcliffe efficiency of the balanced choice: {metrics.nse(balanced, gauge.flow):.3f}")
    result.to_csv(f"{stem}.csv", front=True)
    result.to_html(f"{stem}.html")
    print(f"The journal, the front and the report are in {args.out}")


if __name__ == "__main__":
    try:
        main()
    except (ValueError, OSError, EvaluationError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
