"""A run as a round's searches see it: on the unit cube, with every objective scaled and minimized."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...problem.appraiser import Appraiser
from ...problem.scaling import Scale, Scorer
from ...storage.archive import Archive
from ...surrogate import MultiSurrogate, means
from ...surrogate.frame import Frame
from ...surrogate.search_data import Constants, Outputs, SearchData
from ..base import RunView
from .recollection import Recollection


def estimated_means(archive: Archive, recollection: Recollection) -> means.Means:
    """What the rounds of a noisy run go by, in the place of the values as they came."""
    _, X, values = archive.table()
    scale = Scale(values, archive.goals)
    Z = archive.space.embed(archive.space.to_unit(X))
    return means.estimate(Z, values, scale.Y, ~scale.penalized, recollection.learned.get("means"))


def frame(archive: Archive) -> Frame:
    """The first guess and the prior on the unit cube."""
    space, x0 = archive.space, archive.calibration.x0
    guess = None if x0 is None else space.to_unit(x0[None])[0]
    return Frame(space, guess, archive.calibration.unit_prior(space))


def search_data(
    run: RunView,
    recollection: Recollection,
    surrogate: MultiSurrogate,
    constants: Constants,
    estimated: means.Means | None,
    with_outputs: bool,
) -> SearchData:
    """The input of the next round's searches. A noisy run has `estimated` means."""
    archive, space = run.archive, run.archive.space
    ids, X, values = archive.table()
    scale = Scale(estimated.values if estimated else values, archive.goals)
    failed = [point for point in archive.failed() if point.id not in run.excused]
    outputs = None
    if with_outputs:
        appraiser = Appraiser(archive.goals, archive.names, replace(archive.labels), run.score)
        outputs = Outputs(archive.outputs(), Scorer(space, appraiser, scale))
    return SearchData(
        U=space.to_unit(X),
        Y=scale.Y,
        G=scale.G,
        ref=scale.ref,
        focused=archive.goals.limits() is not None,
        penalized=scale.penalized,
        progress=run.budget_spent,
        failed=space.to_unit(archive.stack(failed)),
        pending=space.to_unit(archive.stack(list(archive.unfinished.values()))),
        domain=space,
        surrogate=surrogate,
        constants=constants,
        learned=recollection.learned | ({"means": estimated.learned} if estimated else {}),
        barred=np.isin(ids, list(archive.barred)) if archive.barred else None,
        noisy=bool(archive.goals.noisy),
        measured=scale.of(values) if estimated else None,
        units=scale.units,
        kinds=np.array([recollection.kinds.get(id, "") for id in ids.tolist()]),
        frame=frame(archive),
        outputs=outputs,
    )
