"""What is plausible before any observation: a normal distribution around the first guess."""

from __future__ import annotations

import base64
import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._typing import Array
from ..problem import checks, labels
from ..problem.space import Space
from ..problem.unit_prior import BlockPrior, GroupedPrior, UnitPrior

#: Entries of a covariance's blocks: those of 4,000 variables that all correlate. A journal's line holds them.
MAX_COVARIANCE_ENTRIES = 16_000_000
_ASYMMETRY = 1e-6  # of a correlation, which files with few digits leave
_RIDGE = 1e-8  # added to the correlations' diagonal, since those of smooth fields are all but singular


class Prior:
    """A normal distribution around ``x0``, cut at the bounds. For a ``log_var`` it is that of log10.

    A dict, a pandas Series or a DataFrame is matched to the variables by their names.

    Parameters
    ----------
    std : float or array_like, optional
        The standard deviation of all variables, or of each.
    covariance : array_like or sparse matrix, optional
        In the place of `std`, a row and a column for each variable.
    group : array_like, optional
        Beside `std`, a label for each variable. Those with the same label move together, as the cells of
        one layer do. The search tries such moves first.
    correlation : float
        That of two variables of one group. With 0, the groups only guide the search.

    Examples
    --------
    >>> space = Space([(0, 10), (1, 1000)], log_var=[1])
    >>> prior = Prior(std=[2, 0.5]).around(np.array([5.0, 10.0]), space)
    >>> prior.distance(space.to_unit(np.array([[7.0, 100.0]]))).round(9)
    array([5.])
    """

    _factored: tuple[Array, list[tuple[Array, Array]]] | None = None

    def __init__(
        self,
        std: ArrayLike | None = None,
        covariance: Any = None,
        *,
        group: ArrayLike | None = None,
        correlation: float = 0.9,
    ) -> None:
        if (std is None) == (covariance is None):
            raise ValueError("a Prior takes either std or covariance")
        if covariance is not None and group is not None:
            raise ValueError("a Prior's group goes with std: a covariance says itself what moves together")
        self.correlation = checks.probability("correlation", correlation)
        if self.correlation == 1:
            raise ValueError("correlation must be below 1; variables that are tied can be one variable")
        #: The sets of variables that a covariance links, each with its correlations.
        self.blocks: list[tuple[Array, Array]] = []
        self._std_names, std = _named(std)
        self._group_names, group = _named(group)
        if covariance is not None:
            self._std_names, covariance = _named_matrix(covariance)
            std, self.blocks = _split(covariance)
        self.std = checks.array("std", std, "a number, or one for each variable")
        if self.std.ndim > 1 or not (np.isfinite(self.std) & (self.std >= 0)).all():
            raise ValueError("std must be a finite number above zero, or one for each variable")
        self.group = None if group is None else np.asarray(group).astype(str)

    def __repr__(self) -> str:
        return f"<Prior: std {np.array2string(self.std, threshold=6, precision=3)}>"

    @property
    def names(self) -> list[str]:
        """Those by which it was given; none if it goes by place."""
        return self._std_names or self._group_names

    def in_order(self, variables: Sequence[str], free: Array) -> Prior:
        """With what was given by name in the order of the `variables`. Only the `free` ones are needed."""
        wanted = [variables[j] for j in free]
        ordered = copy.copy(self)
        if self._std_names:
            places = _places(self._std_names, wanted)
            ordered.std = np.zeros(len(variables))
            ordered.std[free] = self.std[places]
            ordered.blocks = _moved(self.blocks, dict(zip(places, free.tolist())))
        if self._group_names:
            assert self.group is not None
            ordered.group = np.full(len(variables), "", dtype=self.group.dtype)
            ordered.group[free] = self.group[_places(self._group_names, wanted)]
        ordered._std_names = ordered._group_names = []
        return ordered

    def around(self, x0: Array, space: Space) -> UnitPrior:
        """This prior on the unit cube of `space`. Raises ValueError if it does not fit the variables."""
        if self.std.shape not in ((), (space.dim,)):
            raise ValueError(f"prior must be of {space.dim} variables, got one of {len(self.std)}")
        if self.group is not None and self.group.shape != (space.dim,):
            raise ValueError(f"the prior's group must have {space.dim} labels, got shape {self.group.shape}")
        if space.categorical.any():
            raise ValueError("prior cannot stand beside cat_var: choices have no distance from x0")
        std = np.broadcast_to(self.std, space.dim)[space.free]
        if not std.all():
            raise ValueError(
                f"the prior's std of variable {space.free[std.argmin()]} is zero; equal bounds fix a variable"
            )
        ends = space.window.copy()
        unit_lengths = np.ptp(space.to_unit(ends), axis=0)
        ends[:, space.log_var] = np.log10(ends[:, space.log_var])
        unit_std = std * unit_lengths / np.ptp(ends, axis=0)[space.free]
        center = space.to_unit(x0[None])[0]
        prior: UnitPrior
        if self.group is not None:
            prior = GroupedPrior(center, unit_std, self.group[space.free], self.correlation)
        else:
            prior = BlockPrior(center, unit_std, self._factors(space.free))
        prior.levels = _spacings(space)
        return prior

    def _factors(self, free: Array) -> list[tuple[Array, Array]]:
        """L for each block, among the `free` variables. Every round asks for them, so they are kept."""
        if self._factored is None or not np.array_equal(self._factored[0], free):
            blocks = _among(self.blocks, free)
            self._factored = free, [(variables, _factor(correlations)) for variables, correlations in blocks]
        return self._factored[1]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_factored": None}

    def describe(self) -> dict[str, Any]:
        """What `described` needs, as JSON takes it."""
        blocks = [
            [variables.tolist(), base64.b64encode(correlations.astype("<f8").tobytes()).decode()]
            for variables, correlations in self.blocks
        ]
        group = None if self.group is None else self.group.tolist()
        return {"std": self.std.tolist(), "group": group, "correlation": self.correlation, "blocks": blocks}

    @classmethod
    def described(cls, description: dict[str, Any]) -> Prior:
        """The prior that gave this `description`."""
        prior = cls(description["std"], group=description["group"], correlation=description["correlation"])
        for variables, encoded in description["blocks"]:
            correlations = np.frombuffer(base64.b64decode(encoded), "<f8").reshape(len(variables), -1)
            prior.blocks.append((np.array(variables), correlations))
        return prior


def _named(given: Any) -> tuple[list[str], Any]:
    """The names in a dict or a Series, unless they only number the variables; and the values."""
    if np.ma.isMaskedArray(given):
        return [], given.astype(object).filled(np.nan).tolist()
    if not isinstance(given, Mapping) and not (hasattr(given, "iloc") and given.ndim == 1):
        return [], given
    keys, values = list(given.keys()), [value for _, value in given.items()]
    if set(keys) == set(range(len(keys))):
        return [], [values[i] for i in np.argsort(keys)]
    return list(map(str, keys)) if any(isinstance(key, str) for key in keys) else [], values


def _named_matrix(given: Any) -> tuple[list[str], Any]:
    """The same for a DataFrame, whose rows are put in the order of its columns."""
    if not labels.is_table(given):
        return [], given
    if given.index.is_unique and set(given.index) == set(given.columns):
        given = given.loc[given.columns]
    return [name for name in given.columns if isinstance(name, str)], given


def _places(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    try:
        return labels.places(names, wanted)
    except ValueError as error:
        raise ValueError(f"prior has {error}") from None


def _moved(blocks: list[tuple[Array, Array]], new_places: Mapping[int, int]) -> list[tuple[Array, Array]]:
    """The `blocks` with their variables in `new_places`, and without those that have none."""
    moved = []
    for variables, correlations in blocks:
        places = np.array([new_places.get(j, -1) for j in variables.tolist()])
        kept = np.argsort(places)[np.count_nonzero(places < 0) :]
        if len(kept):
            moved.append((places[kept], correlations[np.ix_(kept, kept)]))
    return moved


def _spacings(space: Space) -> dict[int, tuple[Array, Array]]:
    """For each coordinate with levels: where those lie on the cube, and where their values would put them."""
    spacings = {}
    for coordinate in np.flatnonzero(np.isin(space.free, list(space.levels))).tolist():
        j = space.free[coordinate]
        values = np.log10(space.levels[j]) if j in space.log_var else space.levels[j]
        even = (np.arange(len(values)) + 0.5) / len(values)
        spacings[coordinate] = even, np.interp(values, values[[0, -1]], even[[0, -1]])
    return spacings


def _split(covariance: Any) -> tuple[Array, list[tuple[Array, Array]]]:
    """The standard deviations, and the sets of linked variables with their correlations."""
    if not sparse.issparse(covariance):
        covariance = checks.array("covariance", covariance, "a square matrix")
    if covariance.ndim != 2 or covariance.shape[0] != covariance.shape[1]:
        raise ValueError(f"covariance must be a square matrix, got shape {covariance.shape}")
    matrix = sparse.csr_array(covariance, dtype=float)
    if not np.isfinite(matrix.data).all() or (matrix.diagonal() < 0).any():
        raise ValueError("covariance must be finite, with no negative variance on its diagonal")
    std = np.sqrt(matrix.diagonal())
    sets = connected_components(matrix != 0, directed=False)[1]
    sizes = np.bincount(sets)
    if (entries := int(sizes @ sizes)) > MAX_COVARIANCE_ENTRIES:
        raise ValueError(
            f"covariance may link variables in blocks of {MAX_COVARIANCE_ENTRIES:,} entries in all, "
            f"got {entries:,}; give std and group instead"
        )
    blocks = []
    for number in np.flatnonzero(sizes > 1):
        variables = np.flatnonzero(sets == number)
        with np.errstate(divide="ignore", invalid="ignore"):
            correlations = matrix[variables][:, variables].toarray() / np.outer(
                std[variables], std[variables]
            )
        _factor(correlations)
        blocks.append((variables, correlations))
    return std, blocks


def _factor(correlations: Array) -> Array:
    """L, or a ValueError."""
    if not np.allclose(correlations, correlations.T, rtol=0, atol=_ASYMMETRY):
        raise ValueError("covariance must be symmetric, and zero beside a variance of zero")
    for ridge in (0, _RIDGE, _ASYMMETRY * len(correlations)):
        try:
            return np.linalg.cholesky(correlations + ridge * np.eye(len(correlations)))
        except np.linalg.LinAlgError:
            continue
    raise ValueError("covariance must be positive definite")


def _among(blocks: list[tuple[Array, Array]], free: Array) -> list[tuple[Array, Array]]:
    """The `blocks` without the fixed variables, and numbered among the `free` ones."""
    kept = [np.isin(variables, free) for variables, _ in blocks]
    return [
        (np.searchsorted(free, variables[keep]), correlations[np.ix_(keep, keep)])
        for (variables, correlations), keep in zip(blocks, kept)
        if keep.any()
    ]
