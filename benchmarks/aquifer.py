"""The MODFLOW 6 aquifer of the examples, through its PEST files: 150 evaluations against NSGA-II's 1,500."""

import shutil
import tempfile
from pathlib import Path

import aquifer
import numpy as np
import pandas as pd

from pysot_mopls.cli import pest
from pysot_mopls.cli.simulator import StudyCommand
from pysot_mopls.cli.study import Study
from pysot_mopls.measures import hypervolume

from . import problems, runs
from .runs import Trial
from .summaries import over_seeds
from .unknown_fronts import best_known


def run(trial):
    with tempfile.TemporaryDirectory() as folder:
        study = Study(pest.write_study(Path(folder, "study"), aquifer.write_case(Path(folder, "case"))))
        command, score = StudyCommand(study), study.calibration.score
        task = problems.SeriesTask(
            command.dim,
            lambda u: command.eval(study.space.from_unit(u[None])[0]),
            lambda y: score.for_search(None, y),
            2,
        )
        return runs.run(trial, task)


def main(setup):
    """Shares of all runs' hypervolume, up to a tenth beyond the median worst of NSGA-II's fronts."""
    if not shutil.which("mf6"):
        print("aquifer: skipped, as mf6 is not on the PATH")
        return
    settings = [("tuned, series", 4, setup.pick(20, 150)), ("NSGA-II", 16, setup.pick(32, 1500))]
    trials = [
        Trial(solver, "modflow", 12, n, evals, s)
        for solver, n, evals in settings
        for s in range(setup.pick(1, 3, 10))
    ]
    stored = setup.finished(trials, run)
    best = best_known(stored.values())
    worst = np.median(
        [best_known([run]).max(axis=0) for trial, run in stored.items() if trial.solver == "NSGA-II"], axis=0
    )
    ref = worst + (worst - best.min(axis=0)) / 10
    rows = [
        trial._asdict()
        | {"share": hypervolume(run["F"], ref) / hypervolume(best, ref)}
        | dict(zip(("heads", "flows"), run["F"].min(axis=0)))
        for trial, run in stored.items()
    ]
    setup.save("aquifer", over_seeds(pd.DataFrame(rows), ["solver", "evals"], ["share", "heads", "flows"]))
