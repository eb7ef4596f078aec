"""What a study file says of its variables before any run: the first guess, and the prior around it."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Array
from ..calibration.priors import Prior
from ..files.text import within
from ..pest import matrices
from ..problem.names import fold
from ..problem.space import Space
from .toml_tables import checked

Variables = Mapping[str, dict[str, Any]]

_PRIOR = {"std": float, "covariance": str, "correlation": float}
_ROUNDING = 1e-12  # by which a first guess may miss a level, as 3 * 0.1 misses 0.3


def first_guess(variables: Variables, defaults: Mapping[str, float], space: Space) -> Array | None:
    """The point of the variables' keys ``x0``. One without that key has the value nearest to its default."""
    if not defaults and not any("x0" in keys for keys in variables.values()):
        for name in compress(variables, space.unbounded):
            raise ValueError(f"variables.{name} has an infinite bound, and so needs a first guess x0")
        return None
    guess = space.window[0].copy()
    for j, (name, keys) in enumerate(variables.items()):
        if "x0" in keys:
            guess[j] = _number(f"variables.{name}.x0", keys)
        elif name in defaults:
            guess[j] = defaults[name]
        elif space.lb[j] < space.ub[j] and not defaults:
            raise ValueError(f"variables.{name} needs x0: a first guess has a value for every variable")
    nearest = space.nearest(guess[None])[0]
    names = list(variables)
    for j in np.flatnonzero(~np.isclose(nearest, guess, rtol=_ROUNDING, atol=0)):
        if "x0" in variables[names[j]]:
            raise ValueError(
                f"variables.{names[j]}.x0 is {guess[j]}; the nearest value that it may take is {nearest[j]}"
            )
    return nearest


def _number(where: str, keys: dict[str, Any]) -> float:
    """A choice is its place among the choices."""
    value = keys["x0"]
    if "choices" not in keys:
        if isinstance(value, str):
            raise ValueError(f"{where} must be a number, got {value!r}")
        return value
    choices = list(map(fold, keys["choices"]))
    if fold(str(value)) not in choices:
        raise ValueError(f"{where} must be one of {', '.join(keys['choices'])}; got {value!r}")
    return choices.index(fold(str(value)))


def declares_prior(settings: dict[str, Any]) -> bool:
    """Whether a study file has a prior of its own."""
    entries = settings.get("variables", {}).values()
    return "prior" in settings or any(
        isinstance(keys, dict) and keys.keys() & {"std", "group"} for keys in entries
    )


def prior(
    settings: dict[str, Any], variables: Variables, folder: Path, space: Space, default: Prior | None
) -> Prior | None:
    """That of the table ``[prior]`` and the variables' keys ``std`` and ``group``; or else the `default`."""
    if not declares_prior(settings):
        return default
    table = checked("prior", settings.get("prior", {}), _PRIOR)
    if "covariance" in table:
        return _from_covariance(table, variables, folder, space, settings.get("decimal"))
    std = np.array([keys.get("std", table.get("std", np.nan)) for keys in variables.values()], dtype=float)
    if default is not None:
        if default.blocks:
            raise ValueError("the case's prior is a covariance; replace it whole, with prior.covariance")
        std = np.where(np.isnan(std), default.std, std)
    names = list(variables)
    for j in space.free[~(std[space.free] > 0)]:
        raise ValueError(f"variables.{names[j]} needs a std above zero; or give one for all as prior.std")
    group = _groups(variables, default)
    if group is None and "correlation" in table:
        raise ValueError("prior.correlation is that within a group, and no variable has a group")
    correlation = table.get("correlation", None if default is None else default.correlation)
    with within("prior"):
        return Prior(
            np.nan_to_num(std), group=group, **({} if correlation is None else {"correlation": correlation})
        )


def _groups(variables: Variables, default: Prior | None) -> Any:
    """A variable without a group moves on its own."""
    inherited = None if default is None else default.group
    if not any("group" in keys for keys in variables.values()):
        return inherited
    others = [f"{name} alone" for name in variables] if inherited is None else inherited
    return [keys.get("group", other) for keys, other in zip(variables.values(), others)]


def _from_covariance(
    table: dict[str, Any], variables: Variables, folder: Path, space: Space, decimal: str | None
) -> Prior:
    for key in table.keys() - {"covariance"}:
        raise ValueError(f"prior.{key} cannot stand beside prior.covariance")
    for name, keys in variables.items():
        for key in keys.keys() & {"std", "group"}:
            raise ValueError(f"variables.{name}.{key} cannot stand beside prior.covariance")
    names = [name.lower() for name in variables]
    covariance = matrices.read(folder / table["covariance"], folder, names, decimal)
    matrix = covariance.of([names[j] for j in space.free]).tocoo()
    # A fixed variable need not be in the file, and gets a variance of zero.
    places = space.free[matrix.row], space.free[matrix.col]
    with within("prior"):
        return Prior(covariance=sparse.coo_array((matrix.data, places), shape=(space.dim, space.dim)))
