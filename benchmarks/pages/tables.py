"""The tables of the experiments that have one each."""

import pandas as pd

from ..experiments import loose_bounds as loose_experiment
from ..experiments import many_parameters as many_parameters_experiment
from ..experiments import noise as noise_experiment
from ..experiments import posterior as posterior_experiment
from ..problems.posteriors import PROBLEMS
from ..problems.regressions import WIDTHS
from ..problems.wider import FAMILIES
from ..published import Results
from .markup import listed, number, paragraph, rough, table, with_error


def _unmeasured(solvers: list[str], rows: pd.DataFrame) -> str:
    """A note for the end of a table that lacks some of its solvers."""
    missing = [f'"{solver}"' for solver in solvers if solver not in set(rows.solver)]
    return f"\n\nNot measured yet: {listed(missing)}." if missing else ""


def many_parameters(results: Results) -> str:
    rows = results.read("many-parameters")
    solvers = list(many_parameters_experiment.SOLVERS)
    marks = many_parameters_experiment.MARKS
    lines = []
    for solver in solvers:
        own = rows[rows.solver == solver]
        if len(own):
            misfits = own.groupby("runs").misfit.median()
            cells = [rough(misfits[mark]) for mark in marks]
            lines.append([solver, own.seed.nunique(), *cells, rough(own.cpu_ms.mean())])
    header = ["Solver", "Seeds", *(f"{mark} runs" for mark in marks), "CPU [ms]"]
    start = f"The first guess has a misfit of {rough(rows.x0_misfit.iloc[0])}."
    return f"{start}\n\n{table(header, lines)}{_unmeasured(solvers, rows)}"


def size(results: Results) -> str:
    lines = []
    for row in results.read("size").itertuples():
        lines.append([f"{row.dim:,}", rough(row.cpu_ms), rough(row.peak_mb), rough(row.journal_mb)])
    return table(["Parameters", "CPU [ms]", "Peak memory [MB]", "Journal [MB]"], lines)


def loose_bounds(results: Results) -> str:
    rows = results.read("loose-bounds")
    lines = []
    for solver in [solver for solver in loose_experiment.SOLVERS if solver in set(rows.solver)]:
        own = rows[rows.solver == solver]
        seeds = own.seed.nunique()
        solved = [f"{own.needed[own.bounds == kind].count() / seeds:.1f}" for kind in WIDTHS]
        runs = own.needed.fillna(float("inf")).median()
        effort = [f"{runs:.0f}", f"{runs / own.batch.iloc[0]:.0f}"] if runs < float("inf") else ["", ""]
        lines.append([solver, seeds, own.evals.iloc[0], *solved, *effort])
    header = ["Solver", "Seeds", "Budget", *(f"Solved, {kind}" for kind in WIDTHS), "Runs", "Rounds"]
    return table(header, lines)


def posterior(results: Results) -> str:
    rows = results.read("posterior")
    solvers = list(posterior_experiment.SAMPLERS)
    lines = []
    for solver in solvers:
        for evals, own in rows[rows.solver == solver].groupby("evals"):
            errors = own.groupby("problem")[["parameters", "forecasts"]].mean()
            cells = [f"{errors.parameters[name]:.2f} / {errors.forecasts[name]:.2f}" for name in PROBLEMS]
            verdicts = own.reliable.dropna()
            reliable = f"{verdicts.sum():.0f} of {len(verdicts)}" if len(verdicts) else ""
            lines.append(
                [solver, f"{evals:,}", own.seed.nunique(), *cells, reliable, rough(own.cpu_s.mean())]
            )
    header = ["Sampler", "Runs", "Seeds", *map(str.capitalize, PROBLEMS), "Called reliable", "CPU in all [s]"]
    return table(header, lines) + _unmeasured(solvers, rows)


def swat(results: Results) -> str:
    rows = results.read("swat")
    lines = []
    for row in rows.itertuples():
        coverage = with_error(row.coverage, row.coverage_se, 3)
        figures = [coverage, number(row.best_nse, 3), number(row.evals_to_nsga3, 0)]
        lines.append([row.problem, row.solver, row.trials, row.evals, *figures])
    header = ["Problem", "Solver", "Seeds", "Runs", "Coverage", "Best NSE", "Runs to match NSGA-III"]
    return f"{table(header, lines)}\n\nThe code of these rows: {rows.code.iloc[0]}."


def wider(results: Results) -> str:
    rows = results.read("wider").set_index(["family", "solver"])
    presets = ["tuned", "paper"]
    lines = []
    for family in [*FAMILIES, "all"]:
        own = rows.loc[family]
        cells = [with_error(own.coverage[preset], own.coverage_se[preset], 3) for preset in presets]
        lines.append([family, own.problems["paper"], *cells])
    seeds = rows.loc["all"].trials
    header = ["Family", "Problems", *(f"{preset}, {seeds[preset]} seeds" for preset in presets)]

    optuna = rows.loc["sample", "Optuna GP"]
    tuned = rows.loc["sample", "tuned"]
    sample = (
        f"Optuna's GP ran once on each of {optuna.problems} of these problems. "
        f"It covers {optuna.coverage:.3f} there, for {rough(optuna.cpu_ms)} ms of CPU a run. "
        f"The tuned search covers {tuned.coverage:.3f}, for {rough(tuned.cpu_ms)} ms."
    )
    return f"{table(header, lines)}\n\n{paragraph(sample)}"


def constraints(results: Results) -> str:
    rows = results.read("constraints")
    solvers = ["tuned", "NSGA-II, population 20", "NSGA-II, population 50"]
    lines = []
    for case, group in rows.groupby("case"):
        own = group.set_index("solver").loc[solvers]
        cells = [f"{with_error(row.share, row.share_se, 3)} ({row.trials})" for row in own.itertuples()]
        lines.append([case, f"{own.evals.iloc[0]} / {own.evals.iloc[1]}", *cells])
    return table(["Problem", "Runs: tuned / NSGA-II", *solvers], lines)


def noise(results: Results) -> str:
    lines = []
    for row in results.read("noise").sort_values(["case", "solver"]).itertuples():
        noisy = noise_experiment.OPTIONS[row.solver]["noisy"]
        error = with_error(row.error, row.error_se, 3)
        share = with_error(row.share, row.share_se, 3)
        lines.append([row.case, noisy, row.trials, error, share, f"{row.within_2_se:.0%}" if noisy else ""])
    return table(
        ["Problem", "``noisy``", "Seeds", "Error", "True coverage", "Within 2 standard errors"], lines
    )


def journal(results: Results) -> str:
    row = results.read("journal").iloc[0]
    return paragraph(
        f"A journal of {row.evals:,} runs takes {rough(row.file_mb)} MB on disk. Resuming from it takes "
        f"{rough(row.resume_s)} s, and {rough(row.resume_mb)} MB of memory."
    )
