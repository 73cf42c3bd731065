"""Results built by hand, so that tests of output choose every number and label."""

from dataclasses import replace

import numpy as np

from eigengraph.account.steps import SavedStep
from eigengraph.graphs.supports import entries, pairs_of
from eigengraph.output.steps import Opening, conclusions
from eigengraph.results.results import Results

AWKWARD = ("=1+1", "<b>&amp;</b>", "$x_1$ 50% {#}", "$\\nocommand$", 'a,"b"\nc', "[é]~^\x01")


def ring(size):
    """A cycle with uneven weights, every third of them negative."""
    upper = np.zeros((size, size))
    steps = np.arange(size)
    upper[steps, (steps + 1) % size] = (1 + steps / size) * np.where(steps % 3 == 2, -1, 1)
    return upper + upper.T


def made_results(labels="abcde", matrix=None, notes=(), **fields):
    labels = tuple(labels)
    matrix = ring(len(labels)) if matrix is None else matrix
    pairs = pairs_of(matrix != 0)
    root = np.random.default_rng(0).normal(size=(len(pairs), len(pairs) + 3))
    values = np.linalg.eigvalsh(matrix)
    defaults = {
        "labels": labels,
        "pairs": pairs,
        "weights": entries(matrix, pairs) / 3,
        "covariance": root @ root.T / (300 * root.shape[1]),
        "nobs": 500,
        "method": "efficient",
        "estimator": "efficient",
        "process": "covariance",
        "cov_type": "robust",
        "normalization": "frobenius",
        "contrast": 0.0123,
        "eigenvalues": np.column_stack([values / 3, np.exp(values / 3)]),
    }
    results = Results(**defaults | fields)
    remarks = (SavedStep(name="Remark", remark=note) for note in notes)
    steps = (Opening.of(results, results.nobs), *results.account, *remarks, *conclusions(results))
    return replace(results, account=steps)
