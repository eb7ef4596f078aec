"""Points as a model gets them through narrow spaces of PEST's templates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from .templates import PestTemplate

#: Shares of its own size, by which a value that rounds past its bound is moved until it does not. They
#: double, so that no value that can be written is skipped.
_STEPS = 2.0 ** np.arange(-53, 2)


class _Narrow(NamedTuple):
    """A variable whose space cannot hold every value."""

    name: str
    template: PestTemplate
    low: float
    high: float
    scale: float
    offset: float

    def read_back(self, value: float) -> float:
        meant = value * self.scale + self.offset
        got = float(self.template.written(self.name, meant))
        # Undoing the scale has an error of its own, which must not move a value that was written whole.
        is_whole = abs(got - meant) <= 2 * np.spacing(abs(meant)) and (self.scale, self.offset) != (1, 0)
        return value if is_whole else (got - self.offset) / self.scale

    def rounded(self, value: float) -> float:
        try:
            got = self.read_back(value)
        except ValueError:  # only the run at this value fails, and says why
            return value
        if self.low <= got <= self.high:
            return got
        size = min(abs(value + self.offset / self.scale), (self.high - self.low) / _STEPS[-1])
        way = size if got < self.low else -size
        for moved in np.unique(value + _STEPS * way)[:: 1 if way > 0 else -1].tolist():
            if self.low <= (got := self.read_back(moved)) <= self.high:
                return got
        width = self.template.width_of(self.name)
        raise ValueError(f"no value of {self.name!r} within its bounds fits its space of {width} characters")


class Rounding:
    """Rounds points to the values that the `templates` will hold, so that a run records what the model got.

    The variables `names` stay between `lb` and `ub`. The model gets ``value * scale + offset``.
    Those that are `discrete` are left as they are.
    """

    def __init__(
        self,
        templates: Iterable[PestTemplate],
        names: Sequence[str],
        lb: ArrayLike,
        ub: ArrayLike,
        discrete: ArrayLike = False,
        scale: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
    ) -> None:
        template_of = {name: template for template in templates for name in template.used}
        columns = [np.broadcast_to(column, len(names)).tolist() for column in (lb, ub, scale, offset)]
        is_free = ~np.broadcast_to(discrete, len(names)) & np.less(lb, ub)
        self._narrow = {
            j: _Narrow(name, template_of[name], *numbers)
            for j, (name, *numbers) in enumerate(zip(names, *columns))
            if is_free[j] and name in template_of and not template_of[name].is_exact_for(name)
        }

    def __call__(self, X: ArrayLike) -> Array:
        """The rows of `X`, rounded."""
        rounded = np.array(X, dtype=float, ndmin=2)
        for j, variable in self._narrow.items():
            rounded[:, j] = [variable.rounded(value) for value in rounded[:, j].tolist()]
        return rounded
