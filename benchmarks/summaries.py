"""The compact tables that the benchmarks leave behind."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from . import runs


class Setup(NamedTuple):
    """The command's options. `size` is "quick", "published" or "full"."""

    size: str
    runs: Path
    results: Path
    figures: Path
    jobs: int
    summarize_only: bool
    ours_only: bool = False  # whether the rivals' rows are taken from the committed tables

    def finished(self, trials, run=runs.run):
        """Run the `trials` that are not stored yet, and return the stored ones with their results."""
        if not self.summarize_only:
            runs.run_missing(trials, self.runs, self.jobs, run)
        return {trial: runs.load(trial, self.runs) for trial in trials if trial.path(self.runs).exists()}

    def chosen(self, trials):
        """Those of the `trials` that are to be run, where a table can keep the rows of the others."""
        return [trial for trial in trials if not self.ours_only or trial.solver.startswith("tuned")]

    def committed(self, name):
        return pd.read_csv(self.results / f"{name}.csv")

    def save(self, name, table, show=True, keep_others=False):
        table = pd.DataFrame(table)
        if keep_others and self.ours_only:
            old = self.committed(name)
            table = pd.concat([table, old[~old.solver.str.startswith("tuned")]], ignore_index=True)
        self.results.mkdir(parents=True, exist_ok=True)
        table.to_csv(self.results / f"{name}.csv", index=False, float_format="%.4g")
        if show:
            print(f"\n{name}\n{table.to_string(index=False, float_format='{:.4g}'.format)}")
        return table

    def pick(self, quick, published, full=None):
        """The value for this size."""
        return {"quick": quick, "published": published, "full": published if full is None else full}[
            self.size
        ]


def over_seeds(table, keys, values):
    """Means over problems for each seed; then their mean, its standard error, and the counts.

    A seed that lacks some of its group's problems is left out.
    """
    by_seed = table.groupby([*keys, "seed"], sort=False).agg(
        problems=("problem", "size"), **{value: (value, "mean") for value in values}
    )
    by_seed = by_seed[by_seed.problems == by_seed.groupby(keys).problems.transform("max")]
    columns = {"problems": ("problems", "max"), "trials": ("problems", "size")}
    for value in values:
        columns |= {value: (value, "mean"), f"{value}_se": (value, "sem")}
    return by_seed.groupby(keys, sort=False).agg(**columns).reset_index()


def first_reached(curve, target):
    """How many entries of `curve` it takes to reach `target`; infinity if it never does."""
    return np.argmax(curve >= target) + 1 if curve[-1] >= target else np.inf
