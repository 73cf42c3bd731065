"""A covariance matrix that is singular, other than along the levels of a composition."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.algebra import is_well_conditioned
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.graphs.supports import Labels
from eigengraph.tables.sample import Sample

#: An eigenvalue of the correlations below this is zero up to rounding.
_ZERO = 1e-12
#: A column takes part in a dependence if its entry in the unit eigenvector exceeds this.
_INVOLVED = 1e-4


@dataclass(frozen=True)
class MoreColumnsThanRows(Finding):
    """The table has no more rows than columns."""

    columns: int
    rows: int

    def warning(self) -> str:
        return (
            f"There are {self.columns} columns but only {self.rows} rows, so the covariance is "
            "singular and standard errors are rough. If the nodes are in the rows, use "
            "prepare(..., layout='transposed')."
        )


@dataclass(frozen=True)
class DependentColumns(Finding):
    """A combination of these columns is exactly constant."""

    columns: Labels

    def warning(self) -> str:
        return (
            f"The columns {listing(self.columns)} are linearly dependent, so the covariance is "
            "singular. If one is a total or a mean of others, leave it out; if they are shares of "
            "a whole, use prepare(..., composition=True)."
        )


def singular_covariance(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look for too few rows, or else for an exact linear dependence."""
    size = len(sample.labels)
    if sample.nobs <= size - len(sample.blocks):
        return MoreColumnsThanRows(size, sample.nobs)
    matrix = correlations.matrix
    if sample.blind is not None:  # give the levels of the compositions the eigenvalue 1
        levels = sample.blind / np.sqrt(correlations.covariance.diagonal())[:, None]
        matrix = matrix + levels @ (levels / np.sum(levels**2, axis=0)).T
    if is_well_conditioned(matrix) or np.linalg.eigvalsh(matrix)[0] >= _ZERO:
        return None
    vector = np.linalg.eigh(matrix)[1][:, 0]
    return DependentColumns(sample.table.labels_of(np.abs(vector) > _INVOLVED))
