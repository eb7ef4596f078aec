"""The user's options with the preset's defaults filled in, and the method that they describe."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, fields, replace
from typing import Any

from ..auxiliary_problems import Constants
from ..methods.mopls import Mopls, Parts
from ..problem import checks
from ..problem.space import Space
from ..surrogate import MultiSurrogate
from ..surrogate.per_objective import PerObjective
from .options import PRESETS, RunOptions

_USUAL_BATCH = 4  # the number of centers of pySOT's SOPStrategy


@dataclass(frozen=True)
class Settings:
    """E_T is ``options.max_evals``, and N is `batch_size`. `parts` are those of MOPLS.

    `remembered` has the options that the run's method has asked its journal to keep.
    """

    options: RunOptions
    batch_size: int
    parts: Parts
    remembered: dict[str, Any]

    @classmethod
    def of(cls, space: Space, options: RunOptions, remembered: dict[str, Any]) -> Settings:
        """Raises ValueError if the `options` do not fit the `space`, or each other."""
        for name, part in (("exp_design", options.exp_design), ("surrogate", options.surrogate)):
            if (dim := getattr(part, "dim", None)) not in (None, space.dim):
                raise ValueError(f"{name} must have the problem's dim = {space.dim}, got {dim}")
        if options.n_init and options.exp_design:
            raise ValueError("n_init must be left out when exp_design sets the size of the design")
        batch_size = options.batch_size or options.ncenters or _USUAL_BATCH
        return cls(options, batch_size, _parts(space, options, batch_size), remembered)


def mopls(settings: Settings) -> Mopls:
    """The method of `minimize`, `MOPLSStrategy` and `AskTell`."""
    return Mopls(settings.parts)


def _parts(space: Space, options: RunOptions, batch_size: int) -> Parts:
    search = options.search or PRESETS[options.preset]()
    given = {field.name: getattr(options, field.name) for field in fields(Constants)}
    changed = {name: value for name, value in given.items() if value is not None}
    constants = replace(search.default_constants(space.n_free), **changed)

    surrogate = options.surrogate or search.default_surrogate()
    if not isinstance(surrogate, MultiSurrogate):
        surrogate = PerObjective(surrogate, space.from_unit).within(space)
        least = 2 * space.dim + 2  # pySOT's RBF cannot be fitted to fewer points
        constants = replace(constants, max_train=max(constants.max_train, least))

    models_outputs = options.objectives is not None and search.models_outputs
    if models_outputs and options.surrogate:
        models_outputs = False
        warnings.warn(
            "surrogate is a model of the objectives, so the search will not model the outputs; "
            "it needs far fewer evaluations if surrogate is left out",
            stacklevel=6,
        )
    if not models_outputs and space.dim > checks.MAX_VARIABLES_WITHOUT_OUTPUTS:
        raise ValueError(
            f"bounds may hold at most {checks.MAX_VARIABLES_WITHOUT_OUTPUTS} variables, got {space.dim}; "
            f"the limit is {checks.MAX_VARIABLES:,} where the tuned search models the outputs"
        )
    return Parts(
        search=search,
        surrogate=surrogate,
        surrogate_for_noise=surrogate if options.surrogate else surrogate.for_noise(),
        models_outputs=models_outputs,
        constants=constants,
        ncenters=options.ncenters or batch_size,
        exp_design=options.exp_design,
        n_init=options.n_init,
    )
