"""Linear functions of K̂, in the shapes in which a noise is asked about them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import add_products, entries_of_product

#: The matrices L and R of a function Σ L K̂ Rᵀ.
Terms = list[tuple[FloatArray, FloatArray]]
#: The signs s and the matrices L of a function Σ s L K̂ Lᵀ.
Squares = list[tuple[float, FloatArray]]


@dataclass(frozen=True)
class Forms:
    """m linear functions of K̂ that are cheap to describe for large N.

    Attributes
    ----------
    groups
        Each `(pairs, terms)` stands for the entries at `pairs` (e, 2) of the symmetric part of
        Σ L K̂ Rᵀ, over the `(L, R)` in `terms`. These have N columns.
    matrices
        (k, N, N): after the groups comes ⟨C, K̂⟩ for each of these symmetric C. All the functions
        are evaluated in the precision of this array, even if k is 0.
    """

    groups: list[tuple[IntArray, Terms]]
    matrices: FloatArray

    def __len__(self) -> int:
        return sum(len(pairs) for pairs, _ in self.groups) + len(self.matrices)

    @property
    def places(self) -> list[slice]:
        """The positions of each group among the m functions."""
        ends = accumulate((len(pairs) for pairs, _ in self.groups), initial=0)
        return [slice(start, stop) for start, stop in pairwise(ends)]

    @property
    def place_of_matrices(self) -> slice:
        """The positions of `matrices` among the m functions."""
        return slice(len(self) - len(self.matrices), len(self))

    def of(self, matrix: FloatArray) -> FloatArray:
        """Return the values at one symmetric matrix: (N, N) → (m,)."""
        parts, matrix = [], matrix.astype(self.matrices.dtype, copy=False)
        for pairs, terms in self.groups:
            values = np.zeros(len(pairs))
            for left, right in terms:
                product = left @ matrix
                values += entries_of_product(product, right, pairs) / 2
                values += entries_of_product(right, product, pairs) / 2
            parts.append(values)
        return np.concatenate([*parts, np.tensordot(self.matrices, matrix, 2)])

    def of_outer_products(self, columns: FloatArray) -> FloatArray:
        """Return the values at x xᵀ for each column x: (N, b) → (m, b)."""
        columns = columns.astype(self.matrices.dtype, copy=False)
        values = np.zeros((len(self), columns.shape[1]), columns.dtype)
        for place, (pairs, terms), signs in zip(self.places, self.groups, self._signs, strict=True):
            for (left, right), sign in zip(terms, signs, strict=True):
                first = left @ columns
                if sign is None:
                    second = right @ columns / 2
                    add_products(values[place], first, second, pairs)
                    add_products(values[place], second, first, pairs)
                else:
                    add_products(values[place], first, sign * first, pairs)
        values[self.place_of_matrices] = np.einsum("kit,it->kt", self.matrices @ columns, columns)
        return values

    def in_parts(self, count: int) -> Iterator["Forms"]:
        """Yield the same functions in their order: `count` pairs at a time, then the matrices."""
        for pairs, terms in self.groups:
            for start in range(0, len(pairs), count):
                yield Forms([(pairs[start : start + count], terms)], self.matrices[:0])
        yield Forms([], self.matrices)

    def dense(self) -> FloatArray:
        """Return each function as a symmetric matrix C: shape (m, N, N)."""
        parts = []
        for pairs, terms in self.groups:
            left, right = (np.stack(side, axis=2) for side in zip(*terms, strict=True))
            i, j = pairs.T
            # The symmetric part of Σ (lᵢ rⱼᵀ + lⱼ rᵢᵀ)/2 as one product, for the rows l and r.
            first = np.concatenate([left[i], left[j], right[j], right[i]], axis=2)
            second = np.concatenate([right[j], right[i], left[i], left[j]], axis=2)
            parts.append(first / 4 @ second.swapaxes(1, 2))
        return np.concatenate([*parts, self.matrices])

    @cached_property
    def _signs(self) -> list[list[int | None]]:
        """The sign of each term with R = ±L, which takes half the work, and None for the others."""
        return [[_mirror_sign(left, right) for left, right in terms] for _, terms in self.groups]


def as_squares(terms: Terms) -> Squares:
    """Return the symmetric part of Σ L K̂ Rᵀ as a signed sum of squares.

    That of L K̂ Rᵀ is A K̂ Aᵀ − B K̂ Bᵀ, with A = (L + R)/2 and B = (L − R)/2.
    """
    halves = [(sign, (left + sign * right) / 2) for left, right in terms for sign in (1.0, -1.0)]
    return [(sign, side) for sign, side in halves if side.any()]


def _mirror_sign(left: FloatArray, right: FloatArray) -> int | None:
    if np.array_equal(left, right):
        return 1
    if np.array_equal(left, -right):
        return -1
    return None
