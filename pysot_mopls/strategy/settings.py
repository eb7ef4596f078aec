"""The options of a search, checked and with the preset's defaults filled in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pySOT.experimental_design import ExperimentalDesign
from pySOT.surrogate import Surrogate

from .. import _checks
from ..auxiliary_problems import AuxiliaryProblem, CandidateSearch, TunedSearch
from ..auxiliary_problems.data import Constants
from ..space import Space
from ..surrogate import MultiSurrogate
from ..surrogate.per_objective import PerObjective

PRESETS: dict[str, type[AuxiliaryProblem]] = {"tuned": TunedSearch, "paper": CandidateSearch}

_CONSTANT_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "r_init": _checks.positive,
    "prob_cand": _checks.probability,
    "prob_hv": _checks.probability,
    "c_thresh": partial(_checks.integer, low=0),
    "c_tenure": partial(_checks.integer, low=0),
    "num_cand": _checks.integer,
    "max_train": partial(_checks.integer, low=2),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """E_T is `max_evals`, N is `batch_size`, and E_I comes from `exp_design` or `n_init` if either is set."""

    max_evals: int
    batch_size: int
    ncenters: int
    n_init: int | None
    exp_design: ExperimentalDesign | None
    search: AuxiliaryProblem
    surrogate: MultiSurrogate
    constants: Constants

    @classmethod
    def of(cls, space: Space, options: dict[str, Any]) -> Settings:
        """Check the `options` of `MOPLSStrategy` that concern the search."""
        _checks.flag("use_restarts", options["use_restarts"])
        batch_size, ncenters, n_init = (
            None if options[name] is None else _checks.integer(name, options[name])
            for name in ("batch_size", "ncenters", "n_init")
        )
        batch_size = batch_size or ncenters or 4  # SOPStrategy's number of centers
        preset = _checks.choice("preset", options["preset"], PRESETS)
        _checks.instance("search", options["search"], AuxiliaryProblem)
        search = options["search"] or PRESETS[preset]()

        for name, kind in (("exp_design", ExperimentalDesign), ("surrogate", Surrogate)):
            _checks.instance(name, options[name], kind)
            if getattr(options[name], "dim", None) not in (None, space.dim):
                raise ValueError(f"{name} must have the problem's dim = {space.dim}, got {options[name].dim}")
        if n_init and options["exp_design"]:
            raise ValueError("n_init must be left out when exp_design sets the size of the design")
        surrogate = options["surrogate"] or search.default_surrogate()
        if not isinstance(surrogate, MultiSurrogate):
            surrogate = PerObjective(surrogate, space.from_unit)

        given = {
            name: check(name, options[name])
            for name, check in _CONSTANT_CHECKS.items()
            if options[name] is not None
        }
        constants = replace(search.default_constants(space.n_free), **given)
        if isinstance(surrogate, PerObjective):  # pySOT's RBF cannot be fitted to fewer
            constants = replace(constants, max_train=max(constants.max_train, 2 * space.dim + 2))
        return cls(
            max_evals=_checks.integer("max_evals", options["max_evals"]),
            batch_size=batch_size,
            ncenters=ncenters or batch_size,
            n_init=n_init,
            exp_design=options["exp_design"],
            search=search,
            surrogate=surrogate,
            constants=constants,
        )


def entropy(seed: Any) -> int | None:
    """The integer from which all of a run's generators derive; None leaves it to chance or the journal."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**53))
    try:
        return None if seed is None else _checks.integer("seed", seed, 0)
    except TypeError:
        raise TypeError(f"seed must be an integer >= 0 or a numpy.random.Generator, got {seed!r}") from None
