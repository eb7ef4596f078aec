"""Write a small MODFLOW 6 aquifer as a PEST case: heads in wells against the flows into a river.

    python examples/aquifer.py case
    mopls init study --from case/aquifer.pst
    mopls run study/study.toml
    mopls report study/study.toml

It needs MODFLOW 6's ``mf6`` on the PATH; conda-forge has it as ``modflow6``. The observations come from an
aquifer with patches that the nine zones of the model lack, so no parameters fit both heads and flows.
``aquifer_pilot_points.py`` calibrates the same aquifer from Python, with pilot points in the place of zones.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Parameter(NamedTuple):
    transformation: str  # PEST's word: "log" or "none"
    initial: float
    low: float
    high: float
    scale: float = 1  # from the parameter's unit to the model's


SIZE = 15  # cells along a side of the grid
ZONE = 5  # cells along a side of a zone
REACHES = 5
ZONES = [f"k{zone}" for zone in range(1, 10)]
MM_A_YEAR = 1 / 365e3  # in m a day, which the model takes
PARAMETERS = dict.fromkeys(ZONES, Parameter("log", 10, 1, 100)) | {
    "bed": Parameter("log", 100, 10, 1000),
    "rain_north": Parameter("none", 200, 50, 400, scale=MM_A_YEAR),
    "rain_south": Parameter("none", 200, 50, 400, scale=MM_A_YEAR),
}
WELLS = [(row, column) for row in (2, 6, 10, 14) for column in (3, 7, 11, 14)]
HEADS = [f"h{row}_{column}" for row, column in WELLS]
FLOWS = [f"reach{i + 1}" for i in range(REACHES)]
HEAD_ERROR = 0.05  # of a measurement, in m
FLOW_ERROR = 0.3  # of a measurement, as a share of the flow


def blocks(**contents):
    """MODFLOW 6's input: named blocks of lines."""
    texts = {"period 1" if name == "period" else name: "\n".join(lines) for name, lines in contents.items()}
    return "".join(f"BEGIN {name}\n{text}\nEND {name.split()[0]}\n" for name, text in texts.items())


def grid(cell):
    return ["INTERNAL", *(" ".join(cell(row, column) for column in range(SIZE)) for row in range(SIZE))]


def observations(file, lines):
    return (
        blocks(options=["DIGITS 10"])
        + f"BEGIN continuous FILEOUT {file}\n"
        + "\n".join(lines)
        + "\nEND continuous\n"
    )


def fixed_files():
    packages = [
        "DIS6 aquifer.dis",
        "NPF6 aquifer.npf",
        "IC6 aquifer.ic",
        "RCH6 aquifer.rch",
        "RIV6 aquifer.riv",
    ]
    shape = ["NLAY 1", f"NROW {SIZE}", f"NCOL {SIZE}"]
    return {
        "mfsim.nam": blocks(timing=["TDIS6 aquifer.tdis"], models=["GWF6 aquifer.nam aquifer"], exchanges=[])
        + "BEGIN solutiongroup 1\nIMS6 aquifer.ims aquifer\nEND solutiongroup\n",
        "aquifer.tdis": blocks(dimensions=["NPER 1"], perioddata=["1.0 1 1.0"]),
        "aquifer.ims": blocks(
            nonlinear=["OUTER_DVCLOSE 1e-7", "OUTER_MAXIMUM 50"],
            linear=["INNER_DVCLOSE 1e-8", "INNER_RCLOSE 1e-6", "INNER_MAXIMUM 300", "LINEAR_ACCELERATION CG"],
        ),
        "aquifer.nam": blocks(packages=[*packages, "OBS6 heads.obs"]),
        "aquifer.dis": blocks(
            dimensions=shape,
            griddata=[
                "DELR",
                "CONSTANT 100",
                "DELC",
                "CONSTANT 100",
                "TOP",
                "CONSTANT 0",
                "BOTM",
                "CONSTANT -20",
            ],
        ),
        "aquifer.ic": blocks(griddata=["STRT", "CONSTANT 10"]),
        "heads.obs": observations(
            "heads.csv", [f"{name} HEAD 1 {r} {c}" for name, (r, c) in zip(HEADS, WELLS)]
        ),
        "flows.obs": observations("flows.csv", [f"{name} RIV {name}" for name in FLOWS]),
    }


def varying_files(value, conductivity):
    """`value(name)` is a parameter's text, and `conductivity(zone, row, column)` a cell's."""
    river = [
        f"1 {row + 1} 1 {10 - row / 50} {value('bed')} 5 {FLOWS[row * REACHES // SIZE]}"
        for row in range(SIZE)
    ]
    k = grid(lambda row, column: conductivity(ZONES[row // ZONE * 3 + column // ZONE], row, column))
    rain = grid(lambda row, column: value("rain_north" if row < SIZE / 2 else "rain_south"))
    return {
        "aquifer.npf": blocks(griddata=["ICELLTYPE", "CONSTANT 0", "K", *k]),
        "aquifer.rch": blocks(options=["READASARRAYS"], period=["RECHARGE", *rain]),
        "aquifer.riv": blocks(
            options=["BOUNDNAMES", "OBS6 FILEIN flows.obs"], dimensions=[f"MAXBOUND {SIZE}"], period=river
        ),
    }


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_text(content)


def run_modflow(folder):
    """Returns the heads in the wells, and the flows of the reaches."""
    subprocess.run(["mf6"], cwd=folder, check=True, capture_output=True)
    heads = np.loadtxt(folder / "heads.csv", delimiter=",", skiprows=1)
    flows = np.loadtxt(folder / "flows.csv", delimiter=",", skiprows=1)
    return heads[1:], flows[1:]  # the first column is the time


def observe(folder):
    """Run the true aquifer, and return its heads and flows with errors of measurement."""
    rng = np.random.default_rng(1)
    true = dict(zip(ZONES, rng.lognormal(np.log(12), 0.7, 9))) | {
        "bed": 150,
        "rain_north": 5e-4,
        "rain_south": 7e-4,
    }
    patches = rng.lognormal(0, 0.8, (SIZE, SIZE))
    write(
        folder,
        varying_files(lambda name: f"{true[name]:.6g}", lambda k, r, c: f"{true[k] * patches[r, c]:.6g}"),
    )
    heads, flows = run_modflow(folder)
    return heads + rng.normal(0, HEAD_ERROR, len(heads)), flows * rng.lognormal(0, FLOW_ERROR, len(flows))


def control_file(templates, heads, flows):
    parameters = [
        f"{name} {kind} factor {start} {low} {high} all {scale} 0 1"
        for name, (kind, start, low, high, scale) in PARAMETERS.items()
    ]
    observed = [f"{name} {value:.3f} 10 heads" for name, value in zip(HEADS, heads)]
    observed += [f"{name} {value:.1f} 0.05 flows" for name, value in zip(FLOWS, flows)]
    counts = [f"{len(parameters)} {len(observed)} 1 0 2", f"{len(templates)} 2 double point"]
    sections = {
        "control data": [
            "restart estimation",
            *counts,
            "10 2 0.3 0.01 8",
            "5 5 0.001",
            "0.1",
            "20 0.01 3 3 0.01 3",
            "0 0 0",
        ],
        "parameter groups": ["all relative 0.01 0 switch 2 parabolic"],
        "parameter data": parameters,
        "observation groups": ["heads", "flows"],
        "observation data": observed,
        "model command line": ["mf6"],
        "model input/output": [
            *(f"{name}.tpl {name}" for name in templates),
            "heads.ins heads.csv",
            "flows.ins flows.csv",
        ],
    }
    return "pcf\n" + "".join(
        f"* {name}\n" + "".join(f"{line}\n" for line in lines) for name, lines in sections.items()
    )


def write_case(folder):
    """Returns the path of the control file."""
    folder.mkdir(parents=True)
    write(folder, fixed_files())
    heads, flows = observe(folder)
    templates = varying_files(lambda name: f"~{name:14}~", lambda zone, row, column: f"~{zone:14}~")
    write(folder, {f"{name}.tpl": f"ptf ~\n{content}" for name, content in templates.items()})
    for file, names in (("heads.ins", HEADS), ("flows.ins", FLOWS)):
        write(folder, {file: "pif ~\nl2 " + " ".join(f"~,~ !{name}!" for name in names) + "\n"})
    write(folder, {"aquifer.pst": control_file(templates, heads, flows)})
    return folder / "aquifer.pst"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="a new folder for the case")
    folder = parser.parse_args().folder
    if folder.exists():
        sys.exit(f"error: {folder} exists")
    if not shutil.which("mf6"):
        sys.exit("error: MODFLOW 6's mf6 is not on the PATH")
    print(f"Wrote {write_case(folder)}")
