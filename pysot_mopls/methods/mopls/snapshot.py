"""A run as a round's searches see it: on the unit cube, with every objective scaled and minimized."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..._typing import Array
from ...auxiliary_problems.adapting import FINISHING
from ...problem.scaling import Scale, Scorer
from ...problem.space import Space
from ...problem.values import ValueReader
from ...storage.archive import Archive
from ...surrogate import MultiSurrogate, means
from ...surrogate.frame import UNIFORM_STD, Frame
from ...surrogate.search_data import Constants, Outputs, SearchData
from ..base import RunView
from . import scale_finding
from .probes import Probes
from .recollection import Recollection

_MODELS = ("values", "failures", "outputs")  # the keys of their settings


def space_of_round(run: RunView, recollection: Recollection) -> Space:
    """The run's space, with the window in which the next round searches."""
    space, last = run.archive.space, recollection.learned.get(scale_finding.WINDOW)
    if not space.loose.any():
        return space
    space = Probes(run).first_window() if last is None else space.with_window(np.array(last))
    return scale_finding.followed(run.archive, space)


def estimated_means(run: RunView, recollection: Recollection) -> means.Means:
    """What the rounds of a noisy run go by, in the place of the values as they came."""
    _, X, values = run.archive.table()
    scale = Scale(values, run.archive.goals)
    space = space_of_round(run, recollection)
    ordinary = np.isin(np.arange(len(X)), scale_finding.seen(run.archive, space)) & ~scale.penalized
    Z = space.embed(space.to_unit(X))
    return means.estimate(Z, values, scale.Y, ordinary, recollection.learned.get("means"))


def frame(archive: Archive, space: Space) -> Frame:
    """The first guess and the prior on the unit cube of `space`."""
    x0, prior = archive.calibration.x0, archive.calibration.unit_prior(space)
    if prior is not None:
        prior = copy.copy(prior)  # steps follow the window where the prior is wider
        prior.std = np.where(space.loose[space.free], np.minimum(prior.std, UNIFORM_STD), prior.std)
    return Frame(space, None if x0 is None else space.to_unit(x0[None])[0], prior)


def search_data(
    run: RunView,
    recollection: Recollection,
    surrogate: MultiSurrogate,
    constants: Constants,
    estimated: means.Means | None,
    with_outputs: bool,
) -> tuple[SearchData, Array]:
    """The input of the next round's searches, and the rows of the archive's table that it has.

    A noisy run has `estimated` means.
    """
    archive = run.archive
    space = space_of_round(run, recollection)
    rows = scale_finding.seen(archive, space)
    ids, X, values = (column[rows] for column in archive.table())
    kinds = np.array([recollection.kinds.get(id, "") for id in archive.table().ids.tolist()])
    early = archive.table().values[: np.argmax(kinds == FINISHING)]
    scale = Scale(
        estimated.values[rows] if estimated else values, archive.goals, early if len(early) else None
    )
    failed = space.to_unit(
        archive.stack([point for point in archive.failed() if point.id not in run.excused])
    )
    pending = space.to_unit(archive.stack(list(archive.unfinished.values())))
    outputs = None
    if with_outputs:
        reader = ValueReader(archive.goals, archive.names, replace(archive.labels), run.score)
        every_output = archive.outputs()
        outputs = Outputs([every_output[row] for row in rows], Scorer(space, reader, scale))
    data = SearchData(
        U=space.to_unit(X),
        Y=scale.Y,
        G=scale.G,
        ref=scale.ref,
        focused=archive.goals.limits() is not None,
        penalized=scale.penalized,
        progress=run.budget_spent,
        failed=failed[scale_finding.is_near(space, failed)],
        pending=pending[scale_finding.is_near(space, pending)],
        domain=space,
        surrogate=surrogate.within(space),
        constants=constants,
        learned=_learned_in(space, recollection.learned)
        | ({"means": estimated.learned} if estimated else {}),
        barred=np.isin(ids, list(archive.barred)) if archive.barred else None,
        noisy=bool(archive.goals.noisy),
        measured=scale.of(values) if estimated else None,
        units=scale.units,
        total_weights=np.ptp(scale.units, axis=0) if archive.calibration.misfits else None,
        kinds=kinds[rows],
        frame=frame(archive, space),
        outputs=outputs,
    )
    return data, rows


def _learned_in(space: Space, learned: dict[str, Any]) -> dict[str, Any]:
    """What has been `learned`, with the window. The models' settings hold only on the cube that they had."""
    window = space.window.tolist()
    if not space.loose.any() or learned.get(scale_finding.WINDOW) == window:
        return learned
    return {name: value for name, value in learned.items() if name not in _MODELS} | {
        scale_finding.WINDOW: window
    }
