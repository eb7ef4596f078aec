"""A local linear model of the outputs, which needs no more runs than there are.

It is a Bayesian Taylor expansion around one run, the anchor. For steps v and w from there, in white
coordinates, every output has the kernel

    l(v, w) = vᵀ C w                     the slopes, with the prior C of `slopes`
    k(v, w) = l + b l²                   and what bends, with the weight b

Higher terms count as noise that grows with the step, so distant runs say less. All algebra is on matrices
with a row for each run: none is d by d.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..._typing import Array
from ..process import whitener
from .base import OutputModel, left_out_weights
from .slopes import SlopePrior, likenesses
from .table import OutputTable

_BENDS = 10.0 ** np.arange(-4, 1.1, 0.5)  # b, where the median step has l = 1
_NOISES = (1e-9, 1e-5, 1e-3, 1e-1)  # the variance of a run's outputs, on the same scale
_SHARES = (0.5, 0.9)  # of a likeness between the variables
_HIGHER = 0.1  # the weight of the higher terms, over that of the quadratic ones
_LEVEL = 100.0  # the variance of the outputs at the anchor, which is all but free
_PASSES = 5  # that improve the relevances
_WEIGHT = 4.0  # independent outputs that the likelihood counts them as, against a prior of 1 for log D
_LONGEST_PASS = 0.7  # in log D


@dataclass(frozen=True)
class Expansion:
    """The settings of the kernel. `unit` is l for the median step."""

    slopes: SlopePrior
    unit: float = 1.0
    bend: float = 0.03
    noise: float = _NOISES[0]

    def covariance(self, linear: Array) -> Array:
        """k for these values of l."""
        linear = linear / self.unit
        return _LEVEL + linear + self.bend * linear**2

    def scatter(self, linear: Array) -> Array:
        """The variance that no other run shares, for each step's own l."""
        size = linear / self.unit
        return self.noise + self.bend * _HIGHER * (size**2 + size**3)

    def whitener(self, linear: Array) -> Array:
        """L⁻¹ for the covariance L Lᵀ of runs with the matrix `linear` of l."""
        return whitener(self.covariance(linear) + np.diag(self.scatter(linear.diagonal())), _NOISES[0])


def fit_expansion(V: Array, gram: Array, groups: Array | None) -> Expansion:
    """The likeliest settings for runs at the steps `V`, the first of which is the anchor.

    `gram` has the products of their outputs. Its root stands in for it, so that the outputs' few largest
    patterns do not decide alone.
    """
    values, vectors = np.linalg.eigh(from_anchor(gram))
    gram = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    found = Expansion(SlopePrior(np.ones(V.shape[1])))
    if not gram.any():
        return _scaled(found, V @ V.T)
    found = _likeliest(found, V, gram, groups)
    for _ in range(_PASSES):
        found = _more_relevant(found, V, gram)
    return _likeliest(found, V, gram, groups)


def from_anchor(gram: Array) -> Array:
    """The products of the rows' differences from the first, for the products `gram` of the rows."""
    return gram - gram[0] - gram[:, :1] + gram[0, 0]


def _scaled(found: Expansion, linear: Array) -> Expansion:
    sizes = linear.diagonal()
    return replace(found, unit=float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0)


def _loss(found: Expansion, linear: Array, gram: Array) -> float:
    """Minus twice the log likelihood of one output, at the best variance."""
    white = found.whitener(linear)
    return (len(gram) - 1) * np.log(np.vdot(white @ gram, white)) - 2 * np.log(white.diagonal()).sum()


def _likeliest(found: Expansion, V: Array, gram: Array, groups: Array | None) -> Expansion:
    """`found` with the best likeness, then the best bend, and then the best noise."""
    relevance = found.slopes.relevance
    V = V * relevance
    unrelated = V @ V.T
    options = [(SlopePrior(relevance), unrelated)]
    related = [(likeness, likeness.times(V) @ V.T) for likeness in likenesses(groups)]
    for (likeness, linear), share in product(related, _SHARES):
        options.append((SlopePrior(relevance, likeness, share), (1 - share) * unrelated + share * linear))
    tried = [(_scaled(replace(found, slopes=slopes), linear), linear) for slopes, linear in options]
    found, linear = min(tried, key=lambda pair: _loss(pair[0], pair[1], gram))
    found = min((replace(found, bend=b) for b in _BENDS), key=lambda one: _loss(one, linear, gram))
    return min((replace(found, noise=g) for g in _NOISES), key=lambda one: _loss(one, linear, gram))


def _more_relevant(found: Expansion, V: Array, gram: Array) -> Expansion:
    """A step in log D: up where a variable explains more of the outputs than its prior expects."""
    CV = found.slopes.times(V)
    linear = CV @ V.T
    found = _scaled(found, linear)
    white = found.whitener(linear)
    inverse = white.T @ white
    weighted = inverse @ V / found.unit
    expected = np.einsum("ij,ij->j", weighted, CV)
    explained = np.einsum("ij,ij->j", weighted, gram @ inverse @ CV) * (len(V) - 1) / np.vdot(inverse, gram)
    logs = np.log(found.slopes.relevance)
    slope = _WEIGHT * (explained - expected) - logs
    curvature = _WEIGHT * (np.abs(explained) + np.abs(expected)) + 1
    logs += np.clip(slope / curvature, -_LONGEST_PASS, _LONGEST_PASS)
    return replace(found, slopes=replace(found.slopes, relevance=np.exp(logs - logs.mean())))


class LocalLinear(OutputModel):
    """The expansion around the first of those `rows` of the `table`, whose white coordinates are `Z`.

    Its doubt is the deviation as a share of what the slopes give over the median step.
    """

    def __init__(self, table: OutputTable, rows: Array, Z: Array, expansion: Expansion) -> None:
        super().__init__(table, rows)
        self.anchor, self.expansion = Z[0].copy(), expansion
        self._V = Z - self.anchor
        self._CV = expansion.slopes.times(self._V)
        self._white = expansion.whitener(self._CV @ self._V.T)

    def weights(self, Z: Array) -> tuple[Array, Array]:
        V, expansion = Z - self.anchor, self.expansion
        white = expansion.covariance(V @ self._CV.T) @ self._white.T
        own = np.einsum("ij,ij->i", V, expansion.slopes.times(V))
        unexplained = expansion.covariance(own) - np.einsum("ij,ij->i", white, white)
        variance = unexplained + expansion.scatter(own) - expansion.noise
        return white @ self._white, np.sqrt(np.maximum(variance, 0))

    def left_out_weights(self, places: Array) -> tuple[Array, Array]:
        return left_out_weights(self._white, places)

    def slope_weights(self, W: Array) -> Array:
        """The weights of the runs in the derivatives at the anchor, along the white directions `W`."""
        return W @ self._CV.T @ self._white.T @ self._white / self.expansion.unit

    def variance(self, gram: Array) -> float:
        """The sum of the outputs' variances where the doubt is 1, for the products `gram` of its runs."""
        return float(np.vdot(self._white @ from_anchor(gram), self._white)) / max(len(gram) - 1, 1)

    def steepest(self, gram: Array, count: int) -> Array:
        """Up to `count` white directions that span the largest slopes of outputs with the products `gram`."""
        values, vectors = np.linalg.eigh(self._white @ from_anchor(gram) @ self._white.T)
        patterns = vectors[:, values > _NOISES[0] * values[-1]][:, -count:]
        return patterns.T @ self._white @ self._CV

    def untried(self, W: Array) -> Array:
        """The white steps `W`, less their parts along which the runs have taught the slopes."""
        return W - self.slope_weights(W) @ self._V
