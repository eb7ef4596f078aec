"""Dominance and hypervolume. Every objective is minimized, and no function changes its input.

Notation: ``F`` (n, k) objective vectors, ``Y`` (m, k) vectors to be judged against them,
``ref`` (k,) the reference point that bounds the hypervolume.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache
from math import gamma, pi

import moocore
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._typing import Array

#: Up to this many objectives hypervolume gains are exact; beyond, they are Monte Carlo estimates.
EXACT_OBJECTIVES = 3
#: Directions of a Monte Carlo estimate.
RAYS = 2048
_MOOCORE_OBJECTIVES, _FEW_POINTS, _SAMPLES = 31, 12, 2**18
_CHUNK = 2**15  # entries of a work array that stays in the cache
_FAR = -1e9  # stands for minus infinity, without making NaN of a product with zero


def nondominated(F: Array) -> Array:
    """Mask of the rows that no other row dominates. Equal rows are all kept.

    >>> nondominated(np.array([[1, 2], [2, 1], [2, 2], [1, 2]])).tolist()
    [True, True, False, True]
    """
    if len(F) == 0:
        return np.zeros(0, dtype=bool)
    if F.shape[1] == 1:
        return F[:, 0] == F.min()
    return moocore.is_nondominated(F, keep_weakly=True)


def ranks(F: Array) -> Array:
    """Non-dominated rank of each row; equal rows share theirs, and lower is better."""
    if F.shape[1] == 1 or len(F) == 0:
        return np.unique(F[:, 0], return_inverse=True)[1]
    return moocore.pareto_rank(F)


def weakly_dominated(y: Array, F: Array) -> bool:
    """Whether some row of `F` is at least as good as `y` in every objective."""
    return bool((y >= F).all(axis=1).any())


def hypervolume(F: ArrayLike, ref: ArrayLike) -> float:
    """The volume that the rows of `F` dominate, up to `ref`.

    It is exact up to 31 objectives, and for up to 12 points. Beyond both it is an estimate, whose standard
    error is at most 0.2% times the root of the number of points.

    >>> hypervolume([[1, 2], [2, 1]], [3, 3])
    3.0
    """
    ref = np.atleast_1d(np.asarray(ref, dtype=float))
    F = np.asarray(F, dtype=float).reshape(-1, len(ref))
    F = F[(ref > F).all(axis=1)]
    if len(F) == 0:
        return 0.0
    if len(ref) > _MOOCORE_OBJECTIVES:
        return _union_of_boxes(ref - F[nondominated(F)])
    return float(ref[0] - F.min() if len(ref) == 1 else moocore.hypervolume(F, ref=ref))


def _union_of_boxes(sides: Array) -> float:
    """The volume of boxes that share a corner: by inclusion and exclusion, or by Karp and Luby's sampling."""
    if len(sides) <= _FEW_POINTS:
        common, signs = np.full((1, sides.shape[1]), np.inf), np.array([-1])
        for box in sides:
            common, signs = np.vstack([common, np.minimum(common, box)]), np.append(signs, -signs)
        return float(signs[1:] @ common[1:].prod(axis=1))
    rng, volumes, total = np.random.default_rng(0), sides.prod(axis=1), 0.0
    for i, box in enumerate(sides):  # each box counts for the part of it that no earlier one covers
        open_points = box * rng.random((count := 1 + int(_SAMPLES * volumes[i] / volumes.sum()), len(box)))
        for earlier in sides[:i]:
            open_points = open_points[(open_points > earlier).any(axis=1)]
        total += volumes[i] * len(open_points) / count
    return float(total)


def contributions(F: Array, ref: Array) -> Array:
    """Hypervolume lost without each row of the non-dominated set `F`.

    Of equal rows the first gets the contribution of their common point, and the others zero.
    """
    distinct, first = np.unique(F, axis=0, return_index=True)
    inside = (distinct < ref).all(axis=1)
    distinct, first = distinct[inside], first[inside]
    lost = np.zeros(len(F))
    if len(distinct) < 2:
        lost[first] = np.prod(ref - distinct, axis=1)
    elif F.shape[1] <= EXACT_OBJECTIVES:
        lost[first] = moocore.hv_contributions(distinct, ref=ref)
    else:
        reach = _reach(distinct, ref)
        owner, ray = reach.argmax(axis=0), np.arange(RAYS)
        best = reach[owner, ray].astype(float)
        reach[owner, ray] = 0
        cones = _cone_volume(best, len(ref)) - _cone_volume(reach.max(axis=0), len(ref))
        lost[first] = np.bincount(owner, cones, minlength=len(distinct))
    return lost


class Gap(ABC):
    """The part of objective space below a reference point that a front does not yet dominate."""

    @abstractmethod
    def improvement(self, Y: Array) -> Array:
        """Hypervolume that each row of `Y` alone would add to the front."""

    @abstractmethod
    def expected_improvement(self, Y: Array, std: Array) -> Array:
        """Mean improvement of vectors with independent normal errors of deviation `std` (m, k)."""

    @abstractmethod
    def without(self, y: Array) -> Gap:
        """The gap that is left once `y` has joined the front."""


def gap(F: Array, ref: Array) -> Gap:
    """The gap that the rows of `F` leave.

    >>> gap(np.array([[1.0, 2.0], [2.0, 1.0]]), np.array([3.0, 3.0])).improvement(np.array([[1.0, 1.0]]))
    array([1.])
    """
    F = F[(ref > F).all(axis=1)]
    F = F[nondominated(F)]
    if len(ref) > EXACT_OBJECTIVES:
        return rays(F, ref)
    if len(ref) == 1:
        return _Boxes(np.array([[_FAR]]), np.array([[F.min(initial=ref[0])]]))
    return _Boxes(*(_strips(F, ref) if len(ref) == 2 else _columns(F, ref)))


def rays(F: Array, ref: Array) -> Gap:
    """The same gap, with gains that are estimated at a cost that does not grow with the front."""
    return _Rays(ref, _reach(F, ref).max(axis=0, initial=0))


def quick_hypervolume(F: Array, ref: Array) -> float:
    """Exact for few objectives, and estimated for more."""
    if len(ref) <= EXACT_OBJECTIVES:
        return hypervolume(F, ref)
    return float(_cone_volume(_reach(F[nondominated(F)], ref).max(axis=0, initial=0), len(ref)).sum())


@dataclass(frozen=True)
class _Boxes(Gap):
    """A gap as disjoint boxes, with corners `low` and `high` (boxes, k)."""

    low: Array
    high: Array

    def improvement(self, Y: Array) -> Array:
        low, high = self._within_reach(Y)
        gain = np.zeros(len(Y))
        for part in _chunks(len(Y), len(low)):
            volume = np.ones((len(Y[part]), len(low)))
            for j in range(Y.shape[1]):
                volume *= np.maximum(high[:, j] - np.maximum(low[:, j], Y[part, j, None]), 0)
            gain[part] = volume.sum(axis=1)
        return gain

    def expected_improvement(self, Y: Array, std: Array) -> Array:
        low, high = self._within_reach(Y - 6 * std)
        volume = np.ones((len(Y), len(low)))
        for j in range(Y.shape[1]):
            edges, at = np.unique(np.concatenate([low[:, j], high[:, j]]), return_inverse=True)
            below = _expected_excess(edges - Y[:, j, None], std[:, j, None])
            volume *= below[:, at[len(low) :]] - below[:, at[: len(low)]]
        return np.maximum(volume.sum(axis=1), 0)

    def without(self, y: Array) -> Gap:
        hit = (self.high > y).all(axis=1)
        lows, highs = [self.low[~hit]], [self.high[~hit]]
        low, high = self.low[hit], self.high[hit]
        for j in range(len(y)):  # keep the slab below y[j], and go on cutting the rest
            cut = low[:, j] < y[j]
            lows.append(low[cut])
            highs.append(high[cut])
            highs[-1][:, j] = y[j]
            low[cut, j] = y[j]
        return _Boxes(np.vstack(lows), np.vstack(highs))

    def _within_reach(self, Y: Array) -> tuple[Array, Array]:
        near = (self.high > Y.min(axis=0, initial=np.inf)).all(axis=1)
        return self.low[near], self.high[near]


@dataclass(frozen=True)
class _Rays(Gap):
    """A gap as the length that the front dominates of each ray from the reference point.

    Integrating in polar coordinates resolves far smaller gains than sampling points does.
    """

    ref: Array
    reach: Array

    def improvement(self, Y: Array) -> Array:
        gain = np.zeros(len(Y))
        for part in _chunks(len(Y), RAYS):
            reach = _reach(Y[part], self.ref)
            row, ray = np.nonzero(reach > self.reach)
            cones = _cone_volume(reach[row, ray], len(self.ref)) - _cone_volume(
                self.reach[ray], len(self.ref)
            )
            gain[part] = np.bincount(row, cones, minlength=len(reach))
        return gain

    def expected_improvement(self, Y: Array, std: Array) -> Array:
        errors = np.random.default_rng(0).standard_normal((2, Y.shape[1]))
        errors /= np.sqrt((errors**2).mean(axis=0))
        return np.mean([self.improvement(Y + e * std) for e in (*errors, *-errors)], axis=0)

    def without(self, y: Array) -> Gap:
        return _Rays(self.ref, np.maximum(self.reach, _reach(y[None], self.ref)[0]))


def _chunks(rows: int, columns: int) -> list[slice]:
    step = max(1, _CHUNK // max(columns, 1))
    return [slice(start, start + step) for start in range(0, rows, step)]


def _expected_excess(mean: Array, std: Array) -> Array:
    """E[max(Z, 0)] of a normal Z."""
    z = np.clip(mean / np.maximum(std, 1e-30), -30, 30)
    return mean * ndtr(z) + std * np.exp(-0.5 * z * z) / np.sqrt(2 * pi)


def _strips(F: Array, ref: Array) -> tuple[Array, Array]:
    """Corners of the strips under a two-objective staircase."""
    x, y = F[np.argsort(F[:, 0], kind="stable")].T
    low = np.full((len(x) + 1, 2), _FAR)
    low[1:, 0] = x
    return low, np.column_stack([np.append(x, ref[0]), np.append(ref[1], y)])


def _columns(F: Array, ref: Array) -> tuple[Array, Array]:
    """Corners of the columns under a three-objective front, by a sweep along the third objective.

    The area that a point adds to the staircase of the first two objectives is open below that point.
    """
    xs, ys = [_FAR, ref[0]], [ref[1], _FAR]
    boxes = []
    for x, y, z in [*F[np.lexsort(F.T)].tolist(), (_FAR, _FAR, ref[2])]:
        start = end = max(bisect_left(xs, x), 1)
        left, top = x, ys[start - 1]
        while ys[end] >= y and end < len(xs) - 1:
            boxes.append((left, y, _FAR, xs[end], top, z))
            left, top, end = xs[end], ys[end], end + 1
        boxes.append((left, y, _FAR, xs[end], top, z))
        xs[start:end], ys[start:end] = [x], [y]
    corners = np.array(boxes)
    corners = corners[(corners[:, 3:] > corners[:, :3]).all(axis=1)]
    return corners[:, :3], corners[:, 3:]


@cache
def _inverse_directions(k: int) -> Array:
    """1 / w for unit vectors w spread over the positive orthant, (k, RAYS); the same in every run."""
    w = np.abs(np.random.default_rng(0).standard_normal((k, RAYS)))
    return (np.linalg.norm(w, axis=0) / w).astype(np.float32)


def _reach(F: Array, ref: Array) -> Array:
    """How far along each ray from `ref` each row of `F` dominates, (n, RAYS)."""
    room = np.maximum(ref - F, 0).astype(np.float32)
    inverse = _inverse_directions(len(ref))
    reach = room[:, :1] * inverse[0]
    for j in range(1, len(ref)):
        np.minimum(reach, room[:, j, None] * inverse[j], out=reach)
    return reach


def _cone_volume(reach: Array, k: int) -> Array:
    """One ray's share of the positive orthant of a k-ball with radius `reach`."""
    return reach.astype(float) ** k * (pi ** (k / 2) / gamma(k / 2 + 1) / 2**k / RAYS)
