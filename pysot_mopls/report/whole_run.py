"""The report's views of the whole run: its progress, the variables that matter, and the workers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..results import progress
from ..results.findings import Findings
from .framing import is_logarithmic
from .importance import TRUSTED_QUALITY, Sensitivity
from .packing import packed

_MOST_MODELLED = 200  # variables; with more, the models would keep the report waiting for minutes


class Importance(NamedTuple):
    """What the page shows, and each variable's largest share in any objective whose model is trusted."""

    description: dict[str, Any]
    largest_shares: Array


def progress_curve(run: Findings) -> dict[str, Any] | None:
    """None while there is nothing to draw."""
    if not run.is_pareto.any():
        return None
    curve = progress.best_so_far(run) if run.fX.shape[1] == 1 else progress.hypervolumes(run)
    if curve.evaluations.max() == 0 or not curve.values.any():
        return None
    return {
        "evaluations": curve.evaluations.tolist(),
        "values": packed(curve.values),
        "label": curve.label,
        "log": run.fX.shape[1] == 1
        and is_logarithmic(run, 0)
        and bool(np.nanmax(curve.values) > 10 * curve.values[-1]),
    }


def importance(run: Findings, sensitivity: Sensitivity) -> Importance:
    """Bars only for the objectives whose model predicts well, and a warning for the others."""
    n_free = run.space.n_free
    if len(run.X) <= n_free:
        return _without_bars(
            run, f"{len(run.X)} evaluations cannot tell the effects of {n_free:,} variables apart."
        )
    if n_free > _MOST_MODELLED:
        return _without_bars(run, f"The report estimates this for at most {_MOST_MODELLED} variables.")
    try:
        quality = sensitivity.quality
    except ValueError as error:
        return _without_bars(run, f"This cannot be estimated: {error}.")

    trusted = np.flatnonzero(quality >= TRUSTED_QUALITY).tolist()
    poor = [
        f"{name} (R² = {quality[j]:.2f})" for j, name in enumerate(run.names.objectives) if j not in trusted
    ]
    warning = ""
    if poor:
        warning = (
            f"No model predicts {', '.join(poor)} well enough to say which variables matter. "
            f"Bars are drawn only from an R² of {TRUSTED_QUALITY}."
        )
    if not trusted:
        return _without_bars(run, warning)
    shares = sensitivity.importance
    subjects = " or ".join(sorted({sensitivity.best[j].subject for j in trusted}))
    note = (
        "Each variable's share of the variation over the ranges that were tried (total Sobol indices), "
        f"in a model of {subjects}. R² says how well it predicts points that it has not seen; 1 is perfect."
    )
    bars = [{"objective": j, "shares": shares[j].round(4).tolist(), "quality": quality[j]} for j in trusted]
    return Importance({"trusted": bars, "note": note, "warning": warning}, shares[trusted].max(axis=0))


def _without_bars(run: Findings, warning: str) -> Importance:
    return Importance({"trusted": [], "note": "", "warning": warning}, np.zeros(run.space.dim))


def timeline(run: Findings) -> dict[str, Any]:
    """Seconds from the first start."""
    timed = [timing for timing in run.timeline if timing.start is not None and timing.end is not None]
    times = np.array([(timing.start, timing.end) for timing in timed], dtype=float).reshape(-1, 2)
    start, end = (times - times.min(initial=np.inf)).T
    return {
        "start": packed(start),
        "end": packed(end),
        "workers": [(timing.worker or 0) + 1 for timing in timed],
        "failed": [timing.row is None for timing in timed],
    }
