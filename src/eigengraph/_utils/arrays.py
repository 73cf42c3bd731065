"""Array types, and control of the threads that array algebra uses."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks for it)
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]

_THREADED_NODES = 400


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def blas_threads(size: int = 0) -> AbstractContextManager[Any]:
    """Hold BLAS to one thread unless the graph is large.

    Threads slow small products down, and make the last digits depend on the machine.
    """
    return nullcontext() if size >= _THREADED_NODES else _controller().limit(limits=1)


def dense(matrix: Any) -> FloatArray:
    """Return a dense or sparse matrix as a new array."""
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix.copy()


def spectral(vectors: FloatArray, values: FloatArray) -> FloatArray:
    """The symmetric matrix with these eigenvectors and eigenvalues."""
    return (vectors * values) @ vectors.T


def correlations_of(covariance: FloatArray) -> FloatArray:
    """Return the covariance scaled to a unit diagonal."""
    scale = np.sqrt(np.abs(np.diag(covariance)))
    return covariance / np.outer(scale, scale)


def contrast(matrix: FloatArray, operator: FloatArray) -> float:
    """The paper's criterion ‖[K, W]‖/‖W‖, for symmetric W and K; NaN if W is zero."""
    norm = np.linalg.norm(matrix)
    product = operator @ matrix
    return float(np.linalg.norm(product - product.T) / norm) if norm else np.nan
