"""Squared distances as one matrix product: |a - b|² = [a, |a|², 1] · [-2b, 1, |b|²].

Rounding errors grow with |a|² and |b|², so callers move the origin to the points first.
"""

from collections.abc import Iterator

import numpy as np

from .._typing import Array

CHUNK_BYTES = 2**18  # of a block of distances; it and one more of its size stay in a level 2 cache


def _left(A: Array) -> Array:
    return np.column_stack([A, np.einsum("ij,ij->i", A, A), np.ones(len(A), A.dtype)])


def _right(B: Array) -> Array:
    return np.vstack([-2 * B.T, np.ones(len(B), B.dtype), np.einsum("ij,ij->i", B, B)])


def squared(A: Array, B: Array) -> Array:
    """Squared distances (len(A), len(B))."""
    product = _left(A) @ _right(B)
    return np.abs(product, out=product)


def squared_in_chunks(A: Array, B: Array) -> Iterator[tuple[slice, Array]]:
    """Slices of the rows of `A` with their squared distances. Each block overwrites the one before."""
    left, right = _left(A), _right(B)
    step = max(16, CHUNK_BYTES // (len(B) * A.itemsize))
    buffer = np.empty((min(step, len(A)), len(B)), A.dtype)
    for start in range(0, len(A), step):
        rows = slice(start, start + step)
        block = np.matmul(left[rows], right, out=buffer[: len(left[rows])])
        yield rows, np.abs(block, out=block)


def nearest(A: Array, B: Array) -> Array:
    """Distance from each row of `A` to the nearest row of `B`."""
    least = np.full(len(A), np.inf)
    if len(A) and len(B):
        for rows, block in squared_in_chunks(A - A[0], B - A[0]):
            least[rows] = block.min(axis=1)
    return np.sqrt(least)
