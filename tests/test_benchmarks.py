import shutil
from collections import Counter

import numpy as np
import pandas as pd
from helpers import ROOT, python

from benchmarks import claims, study
from benchmarks.runs import Trial
from benchmarks.summaries import Setup, over_seeds


def test_the_quick_mode_runs_every_part_and_resumes(tmp_path):
    python("-m", "benchmarks", "--size", "quick", "--out", tmp_path, "--jobs", 1, cwd=ROOT)
    published = {path.name for path in (ROOT / "benchmarks" / "results").iterdir()} - {"swat.csv"}
    published -= set() if shutil.which("mf6") else {"aquifer.csv"}
    assert {path.name for path in tmp_path.glob("*.csv")} == published
    assert len(list(tmp_path.glob("*.png"))) == 4
    stored = {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").iterdir()}
    python("-m", "benchmarks", "study", "--size", "quick", "--out", tmp_path, cwd=ROOT)
    assert stored == {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").iterdir()}


def test_rounds_count_from_the_end_of_the_design():
    evaluations = np.arange(1, 2000)
    assert study.by_round(Trial("paper", "ZDT1", 8, 16, 978, 0), evaluations)[[0, -1]].tolist() == [34, 978]
    assert study.by_round(Trial("NSGA-II", "ZDT1", 8, 16, 978, 0), evaluations)[[0, -1]].tolist() == [16, 960]


def test_standard_errors_are_over_complete_seeds():
    runs = pd.DataFrame(
        {"solver": "a", "problem": list("pqpqp"), "seed": [0, 0, 1, 1, 2], "v": [0, 2, 2, 4, 9]}
    )
    assert over_seeds(runs, ["solver"], ["v"]).values.tolist() == [["a", 2, 2, 2, 1]]


def test_a_claim_is_judged_by_both_ends_of_its_range():
    rows = [("paper", 30, 36), ("NSGA-III", 12, 16), ("MOEA/D", 10, 12)]
    table = pd.DataFrame(rows, columns=["solver", "low", "high"]).assign(batch=16, dim=8)
    assert [(row["rival"], row["low"], row["high"], row["holds"]) for row in claims.judged(table)] == [
        ("N", 1.875, 2.25, "yes"),
        ("NSGA-III", 1.875, 3, "undecided"),
        ("MOEA/D", 2.5, 3.6, "no"),
    ]


def test_the_published_summary_holds_every_trial_that_the_command_runs():
    setup = Setup("published", None, None, None, 1, False)
    planned = Counter((t.dim, t.solver, t.batch, t.evals) for t in study.trials(setup))
    summary = pd.read_csv(ROOT / "benchmarks/results/coverage.csv")
    assert planned == {
        (r.dim, r.solver, r.batch, r.evals): r.problems * r.trials for r in summary.itertuples()
    }
