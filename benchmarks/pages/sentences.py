"""Prose that quotes measured figures: the README's headline, and the list of losses."""

from collections.abc import Iterator

import pandas as pd

from ..problems.calibration import ORDINARY, SAMPLE
from ..problems.oxygen import DIM
from ..problems.standard import PAPER
from ..published import Results
from . import calibration
from .markup import bullets, listed, rough
from .paper import MAIN_DIMENSION

LEAST_LOSS = 0.005  # of coverage; anything less is a tie


def headline(results: Results) -> str:
    """Each comparison is between solvers that see the same. An unmeasured one is left out."""
    parts = [_calibration, _unseen_problems, _many_parameters, _loose_bounds, _posterior, _swat]
    return bullets(sentence for part in parts for sentence in part(results))


def _calibration(results: Results) -> Iterator[str]:
    def coverage(solver: str, problems: list[str], runs: int = 100) -> str:
        return f"{calibration.coverage_by_seed(results, solver, problems)[runs].mean():.0%}"

    yield (
        f"On six calibration problems, the front after 100 runs has {coverage('tuned, series', ORDINARY)} of "
        "the hypervolume of the best one known. That needs the simulator's whole output. From the objectives "
        f"alone it has {coverage('tuned', ORDINARY)}, where NSGA-II has {coverage('NSGA-II', ORDINARY)}. "
        "These problems guided the tuning of the search."
    )
    yield (
        f"On three of them, 100 runs with the objectives alone give {coverage('tuned', SAMPLE)}. "
        f"BoTorch's qLogNEHVI gives {coverage('BoTorch qLogNEHVI', SAMPLE)} (one seed)."
    )


def _unseen_problems(results: Results) -> Iterator[str]:
    rows = results.read("wider").set_index(["family", "solver"])
    tuned = rows.loc["all", "tuned"]
    paper = rows.loc["all", "paper"]
    yield (
        f"On {tuned.problems} further problems, 200 runs achieve "
        f"{tuned.coverage:.0%} of the best known gain in hypervolume. "
        f"The paper's own search achieves {paper.coverage:.0%}. "
        "Only one of these played a part in the tuning."
    )


def _many_parameters(results: Results) -> Iterator[str]:
    rows = results.read("many-parameters")
    misfits = rows[rows.runs == 100].groupby("solver").misfit.median()
    if "tuned, x0 and prior" in misfits:
        yield (
            f"With {DIM} parameters and a prior, 100 runs take the misfit from "
            f"{rough(rows.x0_misfit.iloc[0])} to {rough(misfits['tuned, x0 and prior'])}, "
            "where errors of measurement alone would give 1. "
            f"An ensemble smoother with the same prior reaches {rough(misfits['ES-MDA'])}."
        )


def _loose_bounds(results: Results) -> Iterator[str]:
    rows = results.read("loose-bounds")
    if {"tuned, Observations", "DFO-LS"} <= set(rows.solver):
        rows = rows[rows.bounds == "infinite"]
        solved = rows.needed.notna().groupby(rows.solver).mean()
        yield (
            f"With a first guess and no bounds at all, {rows.evals.min()} runs solve "
            f"{solved['tuned, Observations']:.0%} of "
            f"{rows.problem.nunique()} small regressions. DFO-LS solves {solved['DFO-LS']:.0%}. "
            "These problems guided the tuning too."
        )


def _posterior(results: Results) -> Iterator[str]:
    rows = results.read("posterior")
    errors = rows[rows.evals == 300].groupby("solver").parameters.mean()
    if "sample_posterior" in errors:
        yield (
            "On two small problems whose posterior is known, 300 runs give the parameters' quantiles "
            f"to within {errors['sample_posterior']:.2f} standard deviations on average. "
            f"An ensemble smoother is off by {errors['ES-MDA']:.2f} after as many runs, "
            f"and emcee by {errors['emcee']:.2f}."
        )


def _swat(results: Results) -> Iterator[str]:
    rows = results.read("swat").set_index(["problem", "solver"]).loc["TBROOK1"]
    matching = rows.evals_to_nsga3
    if matching.notna().all():
        yield (
            f"On a real SWAT model, {matching['tuned']:.0f} runs match NSGA-III's {rows.evals['NSGA-III']}, "
            f"and {matching['tuned, series']:.0f} do with the whole output. "
            "These figures are of an earlier release."
        )


def losses(results: Results) -> str:
    """Every problem on which the tuned search is behind a solver with the same budget."""
    by_problem = results.read("coverage-by-problem")
    rows = by_problem[by_problem.dim == MAIN_DIMENSION]
    serial = rows[rows.evals == 400]
    wider = results.read("wider-by-problem").pivot(index="solver", columns="problem", values="coverage")
    contests = {
        "The calibration problems, after 200 runs": _calibration_coverages(results),
        "The paper's problems, after 400 runs": serial.set_index("solver")[PAPER],
        "The paper's problems, after 60 rounds of 16": rows[rows.batch == 16].set_index("solver")[PAPER],
        "The further problems": wider,
    }
    return bullets(f"{name}: {_behind(coverages)}." for name, coverages in contests.items())


def _calibration_coverages(results: Results) -> pd.DataFrame:
    solvers = ["tuned", *calibration.CHEAP, *calibration.BAYESIAN]
    columns = {
        problem: [calibration.coverage_by_seed(results, solver, [problem])[200].mean() for solver in solvers]
        for problem in ORDINARY
    }
    return pd.DataFrame(columns, index=solvers)


def _behind(coverages: pd.DataFrame) -> str:
    """`coverages` has a row for each solver, and a column for each problem."""
    found = []
    for problem, column in coverages.items():
        if column.max() >= column["tuned"] + LEAST_LOSS:
            found.append(f"{column.idxmax()} on {problem} ({column['tuned']:.3f} against {column.max():.3f})")
    return f"behind {listed(found)}" if found else "behind on none"
