"""Calibrate the MODFLOW 6 aquifer of ``aquifer.py`` with pilot points, from a first guess and a prior.

    python examples/aquifer_pilot_points.py aquifer-output

The conductivity is a parameter at each of 64 pilot points, and is interpolated between them. With the river's
bed and the recharge, that makes 67 parameters for 21 observations. Many fields fit those equally well, so the
prior says which are plausible: conductivities near the first guess, and alike where the points are close.
The front then shows what each gain in fit costs in plausibility.

It needs MODFLOW 6's ``mf6`` on the PATH; conda-forge has it as ``modflow6``.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import aquifer
import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from pysot_mopls import Names, Observations, Prior, minimize

LINES = np.arange(0, aquifer.SIZE, 2)  # the rows and the columns that have pilot points
PILOT_POINTS = [(row, column) for row in LINES for column in LINES]
CELLS = [(row, column) for row in range(aquifer.SIZE) for column in range(aquifer.SIZE)]

# Conductivity is in m a day. The prior is that of its log10, as it is searched on a logarithmic scale.
CONDUCTIVITY_GUESS = 10
CONDUCTIVITY_BOUNDS = (0.3, 300)
CONDUCTIVITY_STD = 0.4
CORRELATION_RANGE = 4  # cells, over which the correlation falls to 1/e

# The other parameters have the guesses and bounds of the PEST case, and these standard deviations.
OTHER_STD = {"bed": 0.4, "rain_north": 60, "rain_south": 60}
HEAD_SIGMA = 2 * aquifer.HEAD_ERROR  # leaves room for the patches between pilot points


def conductivity_field(at_pilot_points):
    """The conductivity of each cell. Its logarithm is bilinear between the pilot points."""
    logarithms = np.log(at_pilot_points).reshape(len(LINES), len(LINES))
    interpolate = RegularGridInterpolator((LINES, LINES), logarithms)
    return np.exp(interpolate(CELLS)).reshape(aquifer.SIZE, aquifer.SIZE)


def simulate(x):
    """The heads in the wells, and then the flows of the reaches."""
    field = conductivity_field(x[: len(PILOT_POINTS)])
    others = dict(zip(OTHER_STD, x[len(PILOT_POINTS) :]))

    def value(name):
        return f"{others[name] * aquifer.PARAMETERS[name].scale:.10g}"

    def conductivity(zone, row, column):
        return f"{field[row, column]:.10g}"

    with tempfile.TemporaryDirectory() as folder:
        aquifer.write(Path(folder), aquifer.fixed_files() | aquifer.varying_files(value, conductivity))
        return np.concatenate(aquifer.run_modflow(Path(folder)))


def field_observations():
    with tempfile.TemporaryDirectory() as folder:
        aquifer.write(Path(folder), aquifer.fixed_files())
        heads, flows = aquifer.observe(Path(folder))
    return Observations(
        np.concatenate([heads, flows]),
        sigma=np.concatenate([np.full(len(heads), HEAD_SIGMA), aquifer.FLOW_ERROR * np.abs(flows)]),
        group=["heads"] * len(heads) + ["flows"] * len(flows),
    )


def prior():
    correlation = np.exp(-cdist(PILOT_POINTS, PILOT_POINTS) / CORRELATION_RANGE)
    other_variances = np.array(list(OTHER_STD.values())) ** 2
    return Prior(covariance=block_diag(CONDUCTIVITY_STD**2 * correlation, np.diag(other_variances)))


def calibrate(journal, max_evals):
    pilot_point = aquifer.Parameter("log", CONDUCTIVITY_GUESS, *CONDUCTIVITY_BOUNDS)
    parameters = {f"k{row}_{column}": pilot_point for row, column in PILOT_POINTS}
    parameters |= {name: aquifer.PARAMETERS[name] for name in OTHER_STD}
    return minimize(
        simulate,
        [(parameter.low, parameter.high) for parameter in parameters.values()],
        log_var=[i for i, parameter in enumerate(parameters.values()) if parameter.transformation == "log"],
        names=Names(variables=list(parameters)),
        observed=field_observations(),
        x0=[parameter.initial for parameter in parameters.values()],
        prior=prior(),
        max_evals=max_evals,
        workers=8,
        seed=0,
        journal=journal,
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="for the journal; the same folder resumes")
    parser.add_argument("--evals", type=int, default=120, help="runs of MODFLOW (120)")
    args = parser.parse_args(arguments)
    if not shutil.which("mf6"):
        sys.exit("error: MODFLOW 6's mf6 is not on the PATH")
    args.folder.mkdir(parents=True, exist_ok=True)
    print(calibrate(args.folder / "aquifer.jsonl", args.evals))


if __name__ == "__main__":
    main()
