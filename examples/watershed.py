"""Calibrate a rainfall-runoff model in the paper's two formulations, and give a band on the held-back years.

Without a file it reads ten years of the river Fulda. A file of your own is a CSV with the daily columns
date, precipitation (mm), tmax and tmin (°C) and flow (m³/s; empty where there is none).
"""

import argparse
import os
import sys
from functools import partial
from pathlib import Path

import hydrology
import matplotlib.pyplot as plt
import numpy as np
from catchment import OBJECTIVES, Catchment
from matplotlib.dates import ConciseDateFormatter

from pysot_mopls import Names, Observations, load, minimize, plots, sample_posterior

BATCH = 4
# The flow jumps whenever this threshold passes a day's temperature, and no model of the outputs can follow.
FIXED = {"snow_below": (1, 1)}


def score(catchment, formulation, x, flow):
    """The objectives, which see only the days of the calibration."""
    return getattr(catchment, formulation)(x, flow[catchment.calibration])


def study(catchment, formulation, args):
    """The arguments that the calibration and the sampling share."""
    day = np.arange(len(catchment.days))
    gauged = np.where(day >= catchment.calibration[0], catchment.observed, np.nan)
    units = {name: unit for name, (_, _, unit) in hydrology.PARAMETERS.items()}
    units |= dict.fromkeys(OBJECTIVES["flows"], "(m³/s)²") | {"flow": "m³/s"}
    return {
        "fun": catchment.simulate,
        "bounds": [FIXED.get(name, (low, high)) for name, (low, high, _) in hydrology.PARAMETERS.items()],
        "objectives": partial(score, catchment, formulation),
        "observed": Observations(
            gauged, group="flow", withheld=day >= catchment.validation[0], forecast=False
        ),
        "names": Names(
            variables=list(hydrology.PARAMETERS),
            objectives=OBJECTIVES[formulation],
            units=units,
            outputs=[f"flow: {date}" for date in catchment.days],
        ),
        "journal": args.out / f"{formulation}.jsonl",
        "workers": args.workers,
        "batch_size": BATCH,
        "backend": "processes",
        "seed": args.seed,
    }


def calibrate(catchment, formulation, args):
    print(f"Calibrating: {', '.join(OBJECTIVES[formulation])}", flush=True)
    arguments = study(catchment, formulation, args)
    arguments["journal"].unlink(missing_ok=True)  # an earlier one may be of another river
    result = minimize(max_evals=args.evals, **arguments)
    if result.stop_reason == "interrupted":
        sys.exit(130)
    result.to_csv(args.out / f"front-{formulation}.csv", front=True)
    report(catchment, result)
    return result


def sample(catchment, formulation, args):
    """Go on from that formulation's runs to the band."""
    print("Drawing from the posterior", flush=True)
    draws = sample_posterior(max_evals=args.evals + args.more, **study(catchment, formulation, args))
    if draws.stop_reason == "interrupted":
        sys.exit(130)
    draws.to_csv(args.out / "band.csv", kind="band")
    ax = plots.band(draws)
    ax.set_xlim(catchment.days[catchment.validation[[0, -1]]])
    ax.figure.savefig(args.out / "band.png", dpi=120)
    print(draws, end="\n\n")


def balanced(result):
    """The point of the front with the least sum. That is the best Nash-Sutcliffe efficiency in the first
    formulation, and the best Kling-Gupta efficiency in the second."""
    return result.pareto_X[result.pareto_fX.sum(axis=1).argmin()]


def report(catchment, result):
    print(result)
    front = result.pareto_fX[np.argsort(result.pareto_fX[:, 0])]
    print("".join(f"{name:>18}" for name in result.names.objectives))
    for row in front[np.unique(np.linspace(0, len(front) - 1, 10).round().astype(int))]:
        print("".join(f"{value:18.5g}" for value in row))
    calibration, validation = catchment.efficiencies(balanced(result))
    print(f"Nash-Sutcliffe efficiency of the balanced choice: {calibration:.3f} in calibration, ", end="")
    print(f"{validation:.3f} in validation\n")


def draw(catchment, results, path):
    figure = plt.figure(figsize=(13, 4 * len(results)), layout="constrained")
    grid = figure.add_gridspec(len(results), 3, width_ratios=[1.1, 0.8, 1.6])
    days = np.arange(catchment.validation[0], catchment.validation[-1] + 1)[:730]
    for row, result in enumerate(results):
        plots.front(result, figure.add_subplot(grid[row, 0]))
        plots.hypervolume(result, figure.add_subplot(grid[row, 1]))
        ax, x = figure.add_subplot(grid[row, 2]), balanced(result)
        ax.plot(catchment.days[days], catchment.observed[days], color="k", linewidth=0.9, label="observed")
        ax.plot(catchment.days[days], catchment.simulate(x)[days], linewidth=0.9, label="balanced choice")
        ax.set(ylabel="flow [m³/s]", title=f"Held-back period: NSE {catchment.efficiencies(x)[1]:.2f}")
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
        ax.legend(loc="upper center", ncols=2)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="daily weather and flow (CSV)")
    parser.add_argument("--area", type=float, help="of the catchment in km²; needed with a file")
    parser.add_argument("--latitude", type=float, default=45, help="in degrees, for evaporation (45)")
    parser.add_argument("--decimal", choices=[".", ","], help="the decimal mark, if the file leaves it open")
    parser.add_argument("--formulation", choices=list(OBJECTIVES), help="by default both")
    parser.add_argument("--evals", type=int, default=120, help="for each formulation (120)")
    parser.add_argument("--more", type=int, default=240, help="further runs for the band (240)")
    parser.add_argument("--workers", type=int, default=min(BATCH, os.cpu_count() or 1))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("watershed-output"))
    args = parser.parse_args()
    if (args.data is None) != (args.area is None) or (args.data and not 0 < args.area < np.inf):
        parser.error("a data file and a positive --area go together")
    if not abs(args.latitude) <= 90:
        parser.error("--latitude must be from -90 to 90")

    catchment = (
        Catchment(args.data, args.area, args.latitude, args.decimal) if args.data else Catchment.fulda()
    )
    args.out.mkdir(parents=True, exist_ok=True)
    formulations = [args.formulation] if args.formulation else list(OBJECTIVES)
    results = [calibrate(catchment, formulation, args) for formulation in formulations]
    draw(catchment, results, args.out / "calibration.png")
    sample(catchment, formulations[0], args)
    river = args.data.stem if args.data else "Fulda"
    for formulation in formulations:
        result = load(args.out / f"{formulation}.jsonl")
        result.to_html(args.out / f"report-{formulation}.html", title=f"{river}: {formulation}")
    print(f"The fronts, the band, the reports and the pictures are in {args.out}")


if __name__ == "__main__":
    try:
        main()
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")
