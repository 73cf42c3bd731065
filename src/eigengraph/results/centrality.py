"""What a fit says of each node: sums of its weights, and how well its neighbours predict it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import stdtrit

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.factored import FactoredCovariance
from eigengraph._utils.pairs import blocks
from eigengraph.account.steps import Step, raise_warnings
from eigengraph.estimation.hypotheses import critical_value
from eigengraph.estimation.inference.explained import Regressions
from eigengraph.estimation.selection.small_samples import noise_dof
from eigengraph.graphs.groups import node_groups
from eigengraph.observations.base import Observations
from eigengraph.observations.rows import covariance_reader
from eigengraph.output.record import Record
from eigengraph.results import fitted

#: The measures that are sums of a node's weights.
MEASURES = ("strength", "expected_influence")
_SUFFIXES = ("", "_std_err", "_ci_lower", "_ci_upper")
_OLDER = "These results come from a release without predictability, so {}. Fit the data again."


@dataclass(frozen=True)
class OnlyVariances(Step):
    """Centrality was asked of results that were saved with the variances of their edges alone."""

    def warning(self) -> str:
        return (
            "These results were saved without the covariances of their edges, so sums of weights "
            "have no standard errors. Fit the data again for those."
        )


class Predictability(Mapping[str, FloatArray]):
    """Each node's adjusted R² on its neighbours, computed when it is first read.

    The keys are "estimate", "std_err" and "dof". A `dict` of it holds none of the rows.
    """

    def __init__(self, observations: Observations, pairs: IntArray) -> None:
        self._observations, self._pairs = observations, pairs

    def __getitem__(self, key: str) -> FloatArray:
        return self._columns[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    @cached_property
    def _columns(self) -> dict[str, FloatArray]:
        observations, nobs = self._observations, self._observations.nobs
        neighbours = _neighbours(self._pairs, observations.size)
        regressions = Regressions.of(covariance_reader(observations), neighbours)
        variances, dof = regressions.noise_of_logarithms(observations.noise)
        degrees = np.diff(neighbours.indptr)
        left = np.where(degrees < nobs - 1, nobs - 1 - degrees, np.nan)
        unexplained = np.minimum(regressions.unexplained * (nobs - 1) / left, 1)
        return {
            "estimate": 1 - unexplained,
            "std_err": np.where(degrees, unexplained * np.sqrt(variances / left), np.nan),
            "dof": np.minimum(dof, noise_dof(observations, nobs - 1)),
        }


def table(record: Record, alpha: float, groups: Any) -> pd.DataFrame:
    """Return the frame of `Results.centrality`."""
    size = len(record.labels)
    if record.covariance.ndim == 1:
        raise_warnings([OnlyVariances()])
    measures = _sums(record, np.ones(len(record.pairs), bool), alpha)
    measures["predictability"], note = _predictability(record, alpha)
    if groups is not None:
        bridges, grouped = _bridges(record, groups)
        for name, columns in _sums(record, bridges, alpha).items():
            measures[f"bridge_{name}"] = np.where(grouped, columns, np.nan)
    names = [name + suffix for name in measures for suffix in _SUFFIXES]
    nodes = pd.Index(record.labels, tupleize_cols=False, name="node")
    frame = pd.DataFrame(np.reshape(list(measures.values()), (-1, size)).T, nodes, names)
    if note:
        frame.attrs["note"] = note
    return frame


def sum_gradient(pairs: IntArray, weights: FloatArray, size: int, measure: str) -> sparse.csr_array:
    """Return the N × m matrix that takes the m weights to a measure of each node.

    Self-loops do not count. The signs of the weights are taken as known.
    """
    edges = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
    slopes = np.sign(weights[edges]) if measure == "strength" else np.ones(len(edges))
    places = pairs[edges].ravel(), np.repeat(edges, 2)
    return sparse.csr_array((np.repeat(slopes, 2), places), (size, len(pairs)))


def node_sums(record: Record, measure: str) -> FloatArray:
    """Return the strength or the expected influence of each node."""
    return sum_gradient(record.pairs, record.weights, len(record.labels), measure) @ record.weights


def _bridges(record: Record, groups: Any) -> tuple[BoolArray, BoolArray]:
    """Return which edges join two different groups, and which nodes have a group."""
    numbers = np.full(len(record.labels), -1)
    for number, members in enumerate(node_groups(groups, record.labels).values()):
        numbers[members] = number
    first, second = numbers[record.pairs.T]
    return (first != second) & (np.minimum(first, second) >= 0), numbers >= 0


def _sums(record: Record, counted: BoolArray, alpha: float) -> dict[str, FloatArray]:
    """Return the four columns of the strength and the expected influence over some edges."""
    bar = critical_value(alpha, record.df_resid) if record.problem is None else np.nan
    measures = {}
    for name in MEASURES:
        gradient = sum_gradient(record.pairs, record.weights, len(record.labels), name)
        gradient = sparse.csr_array(gradient.multiply(counted))
        values, variances = gradient @ record.weights, _variances(gradient, record.covariance)
        # The normalisation can fix a sum, as it does at the centre of a star.
        free = variances > 1e-10 * (abs(gradient) @ record.variances)
        errors = np.sqrt(np.where(free, variances, np.nan))
        measures[name] = np.array([values, errors, values - bar * errors, values + bar * errors])
    return measures


def _variances(gradient: sparse.csr_array, covariance: Any) -> FloatArray:
    """Return the diagonal of G C Gᵀ, without any dense array of the size of G."""
    size, count = gradient.shape
    if isinstance(covariance, FactoredCovariance):
        total = abs(gradient) @ covariance.extra
        for block in blocks(len(covariance.root), size):
            total += np.sum((gradient @ covariance.root[block].T) ** 2, axis=1)
        for left, right in covariance.updates:
            total += (gradient @ left) * (gradient @ right)
        return covariance.factor * total
    if covariance.ndim == 1:
        return np.full(size, np.nan)
    parts = (gradient[block] for block in blocks(size, count))
    return np.concatenate([np.ravel(p.multiply(p @ covariance).sum(axis=1)) for p in parts])


def _predictability(record: Record, alpha: float) -> tuple[FloatArray, str | None]:
    """Return the four columns of the predictability, and the reason for any that are missing."""
    columns = np.full((len(_SUFFIXES), len(record.labels)), np.nan)
    if record.process != "covariance":
        return columns, f"Predictability needs a covariance, not this {record.process}."
    if record.explained is None:
        if not len(record.eigenvalues) or not np.isfinite(record.weights).all():
            return columns, _OLDER.format("it is missing")
        matrix, neighbours = fitted.covariance(record), _neighbours(record.pairs, len(columns.T))
        columns[0] = 1 - Regressions.of(lambda k: matrix[np.ix_(k, k)], neighbours).unexplained
        return columns, _OLDER.format("it is that of the fitted covariance, and has no interval")
    shares, errors, dof = (record.explained[key] for key in ("estimate", "std_err", "dof"))
    # Fisher's z of the multiple correlation is nearly normal, and keeps the ends between 0 and 1.
    multiple = np.sqrt(shares)
    with np.errstate(divide="ignore", invalid="ignore"):
        margin = -stdtrit(dof, alpha / 2) * errors / (2 * multiple * (1 - shares))
    lower, upper = np.tanh(np.arctanh(multiple) + np.outer([-1, 1], margin)).clip(0) ** 2
    return np.array([shares, errors, lower, upper]), None


def _neighbours(pairs: IntArray, size: int) -> sparse.csr_array:
    edges = pairs[pairs[:, 0] != pairs[:, 1]]
    places = edges.ravel(), edges[:, ::-1].ravel()
    return sparse.csr_array((np.ones(edges.size), places), (size, size))
