"""From the last emulator to the draws, their outputs and the verdict on them."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from . import verdict
from .evidence import Evidence
from .forecasts import Forecaster
from .sampler import Sampler
from .stages import Stages
from .stored_draws import StoredDraws

_N_DRAWS = (200, 1000)  # the least and the most
_STORED_NUMBERS = 1_000_000  # within those limits, a journal's draws and outputs hold about this many
_ALL_RUN = 0.9  # the share of the draws that were really run, from which the emulator needs no test


def conclude(
    sampler: Sampler, stages: Stages, prior_runs: list[int], n_evals: int, rng: np.random.Generator
) -> StoredDraws:
    """Draw, predict and check. `StoredDraws` explains `prior_runs` and `n_evals`."""
    evidence = sampler.evidence
    count = int(np.clip(_STORED_NUMBERS // (evidence.space.dim + len(evidence.observations)), *_N_DRAWS))
    drawn = sampler.draw(count, rng)
    forecaster = Forecaster(sampler)
    outputs = forecaster.outputs(drawn)
    errors = evidence.residuals.of_band(evidence.observations.transformed(outputs))
    outputs = np.maximum(outputs, errors.floors(evidence.simulated))

    of_the_model: list[str | None]
    if _share_run(evidence, drawn.U) >= _ALL_RUN:
        of_the_model, checked = [], "Nearly all of the draws were really run."
    elif drawn.inaccuracy:
        of_the_model, checked = [drawn.inaccuracy], ""
    else:
        of_the_model, checked = _test_the_model(sampler, stages, forecaster, outputs)
    of_the_data = [verdict.unfit(evidence) or verdict.correlated(evidence), verdict.unsized(evidence, errors)]
    return StoredDraws(
        X=evidence.space.from_unit(drawn.U),
        outputs=outputs,
        errors=errors.describe(),
        sampler=sampler.description,
        doubts=[doubt for doubt in (*of_the_model, *drawn.doubts, *of_the_data) if doubt],
        checked=checked,
        prior_runs=prior_runs,
        n_evals=n_evals,
    )


def _share_run(evidence: Evidence, U: Array) -> float:
    """Above zero only where all variables are discrete."""
    space = evidence.space
    run = {x.tobytes() for x in space.from_unit(evidence.U)}
    return float(np.mean([x.tobytes() in run for x in space.from_unit(U)]))


def _test_the_model(
    sampler: Sampler, stages: Stages, forecaster: Forecaster, outputs: Array
) -> tuple[list[str | None], str]:
    """The doubts, and what was found. The emulator has the settings from before it saw the tested runs."""
    evidence = sampler.evidence
    rows = evidence.rows_of(list(stages.draws_run))[-verdict.N_TESTED :]
    if doubt := verdict.too_few_tests(len(rows)):
        return [doubt], ""
    settings = np.array(stages.draws_run[int(evidence.ids[rows[0]])])
    scatter = verdict.scatter(evidence, sampler.emulator_kind(evidence.U, evidence.far, settings), rows)
    doubt = (
        verdict.inaccurate(scatter)
        or verdict.unsettled(evidence, rows, outputs)
        or verdict.rough_forecasts(evidence, forecaster.left_out_errors(rows), outputs)
    )
    found = (
        f"The model of the outputs was tested on real runs of {len(rows)} draws, and predicted well enough "
        f"how they fit: to {scatter:.2f} in log likelihood, where {verdict.MOST_SCATTER} would do."
    )
    return [doubt], found
