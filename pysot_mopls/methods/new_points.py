"""Collecting points that a run may evaluate, and has not seen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from .._typing import Array
from ..storage.archive import key
from .base import RunView

_SPARE = 256  # random points that are tried beyond those wanted, since some may be known or not allowed
_WIDENINGS = 4.0 ** np.arange(1, 10)  # the last makes room for more points than any budget has
_LISTED = 100_000  # points of a discrete space that are tried against its known constraints


class NewPoints:
    """The distinct `points` of one round, in the user's units."""

    def __init__(self, run: RunView) -> None:
        self._archive, self._as_written = run.archive, run.as_written
        self._keys: set[bytes] = set()
        self.points: list[Array] = []

    def add(self, x: Array) -> bool:
        """Add `x` if it is new and meets the known constraints. Returns whether it did."""
        x = self._as_written(x[None])[0]
        region = self._archive.space.region
        if x in self._archive or key(x) in self._keys:
            return False
        if region is not None and not region.allows(x[None])[0]:
            return False
        self._keys.add(key(x))
        self.points.append(x)
        return True

    def extend(self, X: Iterable[Array], limit: int | None = None) -> list[Array]:
        """Try the points `X` in turn until there are `limit` points, and return them all."""
        for x in X:
            self.add(x)
            if len(self.points) == limit:
                break
        return self.points

    def anywhere(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Points to try, of which `count` are new unless the space is used up."""
        space = self._archive.space
        yield from space.from_unit(rng.random((_SPARE + count, space.n_free)))
        if space.region:
            yield from space.region.sample(_SPARE + count, rng)
        if space.loose.any():  # whole numbers may use up a window
            for factor in _WIDENINGS:
                yield from space.widened(factor).from_unit(rng.random((_SPARE + count, space.n_free)))
        if space.size < np.inf:
            enough = _LISTED if space.region else len(self._archive.points) + count
            yield from islice(space.first_points(enough), enough)
