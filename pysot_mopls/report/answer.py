"""The top of the report: which point to take, why, and what to look out for."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from ..problem.calibration import PRIOR
from ..results import choosing, convergence, summary
from ..results.findings import Findings
from .cautions import cautions, not_converged


def described(run: Findings, title: str) -> dict[str, Any]:
    """Texts, ready to be shown."""
    if run.is_pareto.any():
        point = choosing.recommended(run)
        verdict = f"Point {point.id} is recommended"
        reason = point.reason.removesuffix(run.fit.caution() if run.fit else "")  # it is among the cautions
    elif len(run.X):
        verdict = "No feasible point was found"
        reason = f"Point {choosing.least_violating(run).id} violates the constraints least."
    else:
        verdict = "No evaluation has succeeded"
        reason = ""
    return {
        "title": title,
        "subtitle": _subtitle(run),
        "verdict": verdict,
        "reason": reason,
        "convergence": "" if not_converged(run) else convergence.verdict(run).text,
        "comparison": _comparison(run),
        "cautions": cautions(run),
        "terms": _terms(run),
    }


def _terms(run: Findings) -> str:
    """What the objectives of a calibration mean, as far as the user has not defined them."""
    sentences = []
    if run.goes_by_fit:
        sentences.append(
            "A misfit is the sum of the squared residuals, each in units of its error: PEST's phi."
        )
    if run.observations is not None and PRIOR in run.names.objectives:
        sentences.append(f"The objective “{PRIOR}” grows as the variables get less plausible.")
    return " ".join(sentences)


def _subtitle(run: Findings) -> str:
    ends = [timing.end for timing in run.timeline if timing.end]
    event = "Last result on" if ends else "Written on"
    day = time.strftime("%Y-%m-%d", time.localtime(max(ends, default=time.time())))
    return ". ".join([f"{event} {day}", summary.counts(run), *summary.model_in_use(run)]) + "."


def _comparison(run: Findings) -> dict[str, Any]:
    """The point beside the first guess, and beside the best value of each objective."""
    if len(run.X) == 0:
        return {"header": [], "rows": []}
    point = run.solution(choosing.default_row(run))
    labels = run.objective_labels()
    columns = {f"point {point.id}": point.f.tolist()}
    if guess := run.first_guess:
        changes = summary.changes(run, guess, point)
        labels = [change.label for change in changes]
        columns = {
            "first guess": [change.before for change in changes],
            f"point {point.id}": [change.after for change in changes],
        }
    if run.is_pareto.sum() > 1 and run.fX.shape[1] > 1:
        best = run.goals.flip(run.goals.flip(run.pareto_fX).min(axis=0)).tolist()
        if summary.TOTAL in labels[len(best) :]:
            best.append(np.nanmin(run.misfit[run.feasible]))
        columns["best of any point"] = best
    rows = [
        [label, *(f"{values[j]:.6g}" if j < len(values) else "" for values in columns.values())]
        for j, label in enumerate(labels)
    ]
    return {"header": ["", *columns], "rows": rows}
