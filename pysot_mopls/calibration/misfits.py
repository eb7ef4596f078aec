"""A run's observations and prior, as the core's `Calibration`; and the objectives that follow from them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._typing import Array
from ..files import frames, keys, units
from ..problem import given_rows
from ..problem.calibration import PRIOR, Calibration
from ..problem.failures import Unusable
from ..problem.labels import KeyUnit
from ..problem.names import Names
from ..problem.outputs import RunOutputs
from ..problem.returned import is_tabular
from ..problem.space import Space
from ..problem.values import Score
from . import coordinates
from .lining_up import Mismatch
from .observations import Observations
from .priors import Prior, UnitPrior


@dataclass(frozen=True, eq=False)
class ObservationsAndPrior(Calibration):
    """A calibration with `observations`, with a `prior` around `x0`, or with both.

    `must_line_up` tells that outputs which do not fit the observations stop the run. A bare pandas object
    serves only plots, so it is no reason for that.
    """

    observations: Observations | None = None
    prior: Prior | None = None
    must_line_up: bool = False
    _lined: dict[tuple[tuple[str, ...], int, str], Observations] = field(
        default_factory=dict, init=False, repr=False
    )

    @classmethod
    def posed(
        cls, x0: Array | None, observed: Any, prior: Prior | None, has_score: bool, stored: Calibration
    ) -> ObservationsAndPrior:
        """That of these arguments. Without `observed`, a resumed run keeps what it has `stored`."""
        if observed is None and stored.observations is not None:
            misfits = stored.misfits and not has_score
            return cls(x0, stored.observations, prior or stored.prior, misfits, must_line_up=misfits)
        if prior is None and stored.prior is not None:
            message = "the run has had a prior, and goes on without one, since none is given"
            warnings.warn(message, stacklevel=1)
        if isinstance(observed, Observations):
            return cls(x0, observed, prior, misfits=not has_score, must_line_up=True)
        labelled = Observations(observed) if is_tabular(observed) else None
        return cls(x0, labelled if labelled is not None and labelled.labels else None, prior)

    @staticmethod
    def plain_values(observed: Any) -> Any:
        """Of an ``observed`` that goes with the outputs by place. What is masked or missing becomes NaN."""
        if is_tabular(observed) or np.ma.isMaskedArray(observed):
            return Observations(observed).values
        return observed

    @staticmethod
    def ordered_prior(prior: Prior, x0: Any, names: Names, space: Space) -> Prior:
        """Where the variables have no names, the keys of `x0` say their order; or else the prior's own do."""
        if not prior.names:
            return prior
        variables: Sequence[str] = names.completed(variables=space.dim).variables
        if not names.variables and not set(variables) & set(prior.names):
            guess = given_rows.named_rows(x0)
            variables = list(map(str, guess[0])) if guess and isinstance(guess[0], Mapping) else prior.names
        if len(variables) != space.dim:
            raise ValueError(f"prior must be of {space.dim} variables, got one of {len(variables)}")
        return prior.in_order(variables, space.free)

    def objectives(self, space: Space) -> tuple[Score, list[str]]:
        if self.observations is None:
            return super().objectives(space)
        misfits = Misfits(self.observations, self.unit_prior(space), space)
        return misfits, misfits.names

    def score_for(self, score: Score, labels: Sequence[str], count: int, key_unit: KeyUnit = None) -> Score:
        try:
            lined = self._lined_up(labels, count, key_unit)
        except Mismatch as error:
            if self.must_line_up or isinstance(score, Misfits):
                raise
            warnings.warn(f"observed is left out of the results: {error}", stacklevel=1)
            return score
        if lined is None:
            return score
        lined.warn_of_lining(labels, own_score=not isinstance(score, Misfits))
        return score.against(lined) if isinstance(score, Misfits) else score

    @property
    def pairs_by_label(self) -> bool:
        return self.observations is not None and bool(self.observations.labels)

    def check_outputs(self, outputs: RunOutputs, table: Any) -> None:
        if self.observations is None:
            return
        try:
            frames.check_units(self.observations.stated_units, outputs.units or {})
            coordinates.check(self.observations.table, table)
            if not outputs.labels:
                coordinates.check_key_cells(self.observations.key_cells, outputs.values)
        except (units.UnitError, Mismatch) as error:
            if self.misfits:
                raise Unusable(str(error)) from None
            warnings.warn(str(error), stacklevel=1)  # the user's own score may convert them

    def uses_labels(self, outputs: RunOutputs) -> bool:
        """An index from 0 on only counts rows, unless it has a name or the observations' numbers suit it."""
        data, count = self.observations, len(outputs.labels)
        if data is None or not data.labels or super().uses_labels(outputs):
            return super().uses_labels(outputs)
        if not outputs.count_from_zero:  # labels that repeat must be the observations' own
            if self.must_line_up:
                self._check_repeats(outputs)
            return False
        if outputs.has_named_index and self.must_line_up:
            return True
        if not all(keys.are_numbers(part.index) for part in data.series):
            return False
        are_among_them = all(part.index.isin(range(count)).all() for part in data.series)
        return outputs.has_named_index or are_among_them or len(data) != count

    def _check_repeats(self, outputs: RunOutputs) -> None:
        count = len(outputs.labels)
        try:
            lined = self._lined_up(outputs.labels, count, outputs.key_unit)
        except Mismatch as error:
            raise Unusable(f"returned labels that repeat: {error}") from None
        if lined is None or not np.array_equal(
            lined.places_of(np.arange(len(self.observations or ()))), range(count)
        ):
            raise Unusable("returned labels that repeat, and that are not those of the observations")

    def measured(self, labels: Sequence[str], count: int, key_unit: KeyUnit = None) -> Observations | None:
        try:
            return self._lined_up(labels, count, key_unit)
        except Mismatch:
            return None

    def _lined_up(self, labels: Sequence[str], count: int, key_unit: KeyUnit) -> Observations | None:
        """The observations for `count` outputs with these `labels`, made once. Raises Mismatch."""
        if self.observations is None:
            return None
        outputs = (tuple(labels), count, repr(key_unit))
        if outputs not in self._lined:
            self._lined[outputs] = self.observations.lined_up(labels, count, key_unit)
        return self._lined[outputs]

    def unit_prior(self, space: Space) -> UnitPrior | None:
        if self.prior is None:
            return None
        if self.x0 is None:
            raise ValueError("prior needs x0, the first guess around which it lies")
        return self.prior.around(self.x0, space)

    def describe(self) -> dict[str, Any] | None:
        parts = {
            "observations": None if self.observations is None else self.observations.describe(),
            "x0": None if self.x0 is None else self.x0.tolist(),
            "prior": None if self.prior is None else self.prior.describe(),
            "misfits": self.misfits or None,
        }
        return {name: part for name, part in parts.items() if part is not None} or None

    @classmethod
    def described(cls, x0: Array | None, parts: dict[str, Any]) -> ObservationsAndPrior:
        """The calibration around `x0` whose description has these `parts`."""
        return cls(
            x0,
            Observations(**parts["observations"]) if "observations" in parts else None,
            Prior.described(parts["prior"]) if "prior" in parts else None,
            parts.get("misfits", False),
        )


class Misfits:
    """The ``objectives`` of a run that has `Observations` and no others.

    They are each group's sum of squared residuals, and then the squared distance in the `prior`.
    """

    def __init__(self, observations: Observations, prior: UnitPrior | None, space: Space) -> None:
        if not observations.groups:
            raise ValueError("observed has no value to fit: all are gaps, or withheld")
        if prior is not None and PRIOR in observations.groups:
            raise ValueError(f"observed has a group {PRIOR!r}, which is the name of the prior's objective")
        self.observations = observations
        self._prior = prior
        self._space = space
        self.names = [*observations.groups, *([] if prior is None else [PRIOR])]

    def against(self, observations: Observations) -> Misfits:
        """These objectives for the same `observations`, once they are lined up with the outputs."""
        return Misfits(observations, self._prior, self._space)

    def __call__(self, x: Array, outputs: Array) -> Array:
        with np.errstate(invalid="ignore"):
            misfits = self.observations.misfits(outputs)
        if not np.isfinite(misfits).all() and (cause := self.observations.why_not_finite(outputs)):
            raise Unusable(f"returned NaN, since {cause}")
        return misfits if self._prior is None else np.append(misfits, self._distances(x[None]))

    def of_rows(self, X: Array, outputs: Array) -> Array:
        """The objectives of many points at once."""
        misfits = self.observations.misfits(outputs)
        return misfits if self._prior is None else np.column_stack([misfits, self._distances(X)])

    def _distances(self, X: Array) -> Array:
        assert self._prior is not None
        return self._prior.distance(self._space.to_unit(X))
