"""Calibrate a rainfall-runoff model on worker processes, in the paper's two formulations.

Without a file it reads ten years of the river Fulda. A file of your own is a CSV with the daily columns
date, precipitation (mm), tmax and tmin (°C) and flow (m³/s; empty where there is none).
"""

import argparse
import os
import sys
from pathlib import Path

import hydrology
import matplotlib.pyplot as plt
import numpy as np
from catchment import OBJECTIVES, Catchment
from matplotlib.dates import ConciseDateFormatter

from pysot_mopls import Names, minimize, plots

BATCH = 4


def calibrate(catchment, formulation, max_evals, workers, seed):
    units = {name: unit for name, (_, _, unit) in hydrology.PARAMETERS.items()}
    units |= dict.fromkeys(OBJECTIVES["flows"], "(m³/s)²") | {"flow": "m³/s"}
    days = [f"flow: {day}" for day in catchment.days[catchment.calibration]]
    return minimize(
        catchment.calibration_flow,
        hydrology.BOUNDS,
        objectives=getattr(catchment, formulation),
        observed=catchment.observed[catchment.calibration],
        max_evals=max_evals,
        workers=workers,
        batch_size=BATCH,
        backend="processes",
        seed=seed,
        names=Names(
            variables=list(hydrology.PARAMETERS),
            objectives=OBJECTIVES[formulation],
            units=units,
            outputs=days,
        ),
    )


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
    parser.add_argument("--evals", type=int, default=200, help="for each formulation (200)")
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
    results = []
    for formulation in [args.formulation] if args.formulation else OBJECTIVES:
        print(f"Calibrating: {', '.join(OBJECTIVES[formulation])}", flush=True)
        results.append(calibrate(catchment, formulation, args.evals, args.workers, args.seed))
        if results[-1].stop_reason == "interrupted":
            sys.exit(130)
        results[-1].to_csv(args.out / f"front-{formulation}.csv", front=True)
        results[-1].to_html(args.out / f"report-{formulation}.html")
        report(catchment, results[-1])
    draw(catchment, results, args.out / "calibration.png")
    print(f"The fronts, the reports and the picture are in {args.out}")


if __name__ == "__main__":
    try:
        main()
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")
