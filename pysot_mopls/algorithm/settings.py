"""The parts and constants of a search: the user's options, with the preset's defaults filled in."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

from ..auxiliary_problems import AuxiliaryProblem
from ..auxiliary_problems.data import Constants
from ..problem.space import Space
from ..surrogate import MultiGP, MultiSurrogate
from ..surrogate.gp import FOR_NOISE
from ..surrogate.per_objective import PerObjective
from .options import PRESETS, RunOptions


@dataclass(frozen=True)
class Settings:
    """E_T is ``options.max_evals``, and N is `batch_size`."""

    options: RunOptions
    batch_size: int
    ncenters: int
    search: AuxiliaryProblem
    surrogate: MultiSurrogate
    constants: Constants

    @classmethod
    def of(cls, space: Space, options: RunOptions) -> Settings:
        """Raises ValueError if the `options` do not fit the `space`, or each other."""
        for name, part in (("exp_design", options.exp_design), ("surrogate", options.surrogate)):
            if (dim := getattr(part, "dim", None)) not in (None, space.dim):
                raise ValueError(f"{name} must have the problem's dim = {space.dim}, got {dim}")
        if options.n_init and options.exp_design:
            raise ValueError("n_init must be left out when exp_design sets the size of the design")

        search = options.search or PRESETS[options.preset]()
        given = {field.name: getattr(options, field.name) for field in fields(Constants)}
        constants = replace(
            search.default_constants(space.n_free), **{name: v for name, v in given.items() if v is not None}
        )
        surrogate = options.surrogate or search.default_surrogate()
        if not isinstance(surrogate, MultiSurrogate):  # pySOT's RBF cannot be fitted to fewer points
            surrogate = PerObjective(surrogate, space.from_unit)
            constants = replace(constants, max_train=max(constants.max_train, 2 * space.dim + 2))
        batch_size = options.batch_size or options.ncenters or 4  # SOPStrategy's number of centers
        return cls(options, batch_size, options.ncenters or batch_size, search, surrogate, constants)

    def surrogate_for(self, noisy: bool | None) -> MultiSurrogate:
        """In a noisy run the preset's Gaussian process does without the parts that would follow the noise."""
        presets_own = not (self.options.surrogate or self.options.search)
        plain = noisy and presets_own and isinstance(self.surrogate, MultiGP)
        return MultiGP(1, **FOR_NOISE) if plain else self.surrogate
