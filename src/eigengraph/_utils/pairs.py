"""Algebra on chosen entries of symmetric matrices, without arrays of N² × N² numbers."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray

_BLOCK = 1 << 21  # numbers held at a time when a large array is built in pieces
_CACHE = 12_000


@cache
def triangle(size: int) -> tuple[IntArray, IntArray]:
    """Rows and columns of the q = N(N+1)/2 distinct entries of a symmetric matrix."""
    rows, columns = np.triu_indices(size)
    return rows, columns


def entry_numbers(size: int) -> IntArray:
    """Return the position in `triangle(size)` of each entry of a symmetric matrix: (N, N)."""
    rows, columns = triangle(size)
    numbers = np.empty((size, size), np.intp)
    numbers[rows, columns] = numbers[columns, rows] = np.arange(len(rows))
    return numbers


def pair_codes(pairs: IntArray, size: int) -> IntArray:
    """Return a number for each pair (m, 2), whichever node is first. They sort in row order."""
    return pairs.min(axis=1) * size + pairs.max(axis=1)


def pairs_from_codes(codes: IntArray, size: int) -> IntArray:
    """Return the pairs (m, 2), with i ≤ j, that have these `pair_codes`."""
    return np.column_stack(np.divmod(codes, size))


def blocks(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` rows of `width` numbers that each take little memory."""
    step = max(_BLOCK // max(width, 1), 256)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def flatten(functionals: FloatArray) -> FloatArray:
    """Coefficients on the distinct entries: ⟨C, E⟩ = flatten(C) · E[triangle(N)]."""
    size = functionals.shape[-1]
    places, counts = flat_triangle(size)
    flat = functionals.reshape(len(functionals), size * size).take(places, axis=1)
    flat *= counts
    return flat


@cache
def flat_triangle(size: int) -> tuple[IntArray, FloatArray]:
    rows, columns = triangle(size)
    return rows * size + columns, 2.0 - (rows == columns)


def entries_of_product(first: FloatArray, second: FloatArray, pairs: IntArray) -> FloatArray:
    """Return the entries of `first` @ `second`.T at `pairs`, without forming the rest."""
    values = np.empty(len(pairs))
    step = max(16 * _CACHE // first.shape[1], 1)
    for start in range(0, len(pairs), step):
        i, j = pairs[start : start + step].T
        values[start : start + step] = np.einsum("ea,ea->e", first[i], second[j])
    return values


def add_products(total: FloatArray, first: FloatArray, second: FloatArray, pairs: IntArray) -> None:
    """Add first[i] ∘ second[j] to the row of `total` for each pair (i, j), a cacheful at a time."""
    step = max(_CACHE // max(total.shape[1], 1), 1)
    for start in range(0, len(pairs), step):
        i, j = pairs[start : start + step].T
        product = first.take(i, axis=0)
        product *= second.take(j, axis=0)
        total[start : start + step] += product


def add_wedge(
    total: FloatArray, factor: float, matrix: FloatArray, first: IntArray, second: IntArray
) -> None:
    """Add `factor` × A∧A: A_ik A_jl + A_il A_jk for (i, j) in `first` and (k, l) in `second`."""
    near, far = matrix.take(second[:, 0], axis=1), (factor * matrix).take(second[:, 1], axis=1)
    add_products(total, near, far, first)
    add_products(total, far, near, first)


def wedge(matrix: FloatArray, first: IntArray, second: IntArray) -> FloatArray:
    total = np.zeros((len(first), len(second)))
    add_wedge(total, 1, matrix, first, second)
    return total
