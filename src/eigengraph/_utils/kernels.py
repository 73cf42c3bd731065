"""A smooth symmetric kernel as a short sum of products, Σ s v vᵀ with signs s.

The derivative of a matrix function multiplies each entry, in the eigenbasis, by such a kernel of
two eigenvalues. In low rank it takes a few matrix products, and no array of N² × N² numbers.
"""

import numpy as np

from eigengraph._utils.arrays import FloatArray

#: The sign s and the vector v of each term.
SignedFactors = list[tuple[float, FloatArray]]

#: The kernels of this package have a numerical rank of about 10, so this many columns span them.
_SPANNING_COLUMNS = 24


def low_rank(kernel: FloatArray, tolerance: float) -> SignedFactors:
    """Return the terms of an N × N kernel whose rows and columns follow sorted eigenvalues.

    Terms smaller than `tolerance` times the largest are left out.
    """
    size = len(kernel)
    # Balance the rows, so that one huge eigenvalue hides no others.
    scale = np.sqrt(np.abs(kernel).mean(axis=1))
    balanced = kernel / np.outer(scale, scale)
    # The kernel changes fastest near the ends of the spectrum, so more columns are taken there.
    shares = np.sin(np.linspace(0, np.pi / 2, _SPANNING_COLUMNS)) ** 2
    picks = np.unique(np.round((size - 1) * shares).astype(int))
    basis = np.linalg.qr(balanced[:, picks])[0]
    projected = balanced @ basis
    if np.linalg.norm(balanced - projected @ basis.T) > tolerance * np.linalg.norm(balanced):
        basis, projected = np.eye(size), balanced
    factors = _signed_factors(basis, basis.T @ projected, tolerance)
    return [(sign, vector * scale) for sign, vector in factors]


def low_rank_of_product(left: FloatArray, right: FloatArray, tolerance: float) -> SignedFactors:
    """Return the terms of the symmetric part of `left` @ `right`.T, without forming it.

    Both have the shape (N, k), for a small k.
    """
    basis = np.linalg.qr(left if right is left else np.hstack([left, right]))[0]
    core = (basis.T @ left) @ (right.T @ basis)
    return _signed_factors(basis, (core + core.T) / 2, tolerance)


def _signed_factors(basis: FloatArray, core: FloatArray, tolerance: float) -> SignedFactors:
    """Return the terms of B C Bᵀ, for an orthonormal `basis` B (N, k) and a `core` C (k, k)."""
    values, vectors = np.linalg.eigh(core)
    kept = np.abs(values) > tolerance * np.abs(values).max()
    factors = (basis @ vectors[:, kept] * np.sqrt(np.abs(values[kept]))).T
    return list(zip(np.sign(values[kept]).tolist(), factors, strict=True))
