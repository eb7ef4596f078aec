"""Problems that are kept apart from the tuning of the search."""

from typing import Any

import pandas as pd

from ..problems import scales, wider
from ..problems.tasks import Task, solve
from ..published import Results
from ..solvers import SOLVERS
from ..trials import Trial
from .summaries import over_seeds

FILES = ["wider-by-problem", "wider"]
SAMPLES = False


def run(trial: Trial) -> dict[str, Any]:
    solved = solve(SOLVERS[trial.solver], Task.of(wider.make(trial.problem, trial.dim)), trial)
    return {"coverage": scales.fixed(trial.problem).coverage(solved.F), "cpu_ms": solved.cpu_ms}


def summarize(trials: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
    """A family of problems gets a row only if the solver ran on all of them."""
    families = wider.FAMILIES | {"all": wider.CASES, "sample": wider.SAMPLE}
    rows = []
    for family, cases in families.items():
        names = {name for name, _ in cases}
        if names <= set(trials.problem):
            members = trials[trials.problem.isin(names)].assign(family=family)
            rows += over_seeds(members, ["family", "solver"], ["coverage", "cpu_ms"]).to_dict("records")
    by_problem = trials.groupby(["problem", "dim", "solver"], sort=False).coverage.mean().reset_index()
    return {"wider": pd.DataFrame(rows), "wider-by-problem": by_problem}
