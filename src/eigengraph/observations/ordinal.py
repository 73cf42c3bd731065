"""The latent correlations of ordinal columns, and what can go wrong with them."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Account, Finding
from eigengraph.graphs.supports import Labels, labelled, pairs_of
from eigengraph.moments import incomplete, polychoric
from eigengraph.moments.latent import LatentCorrelations
from eigengraph.moments.pairwise import made_definite
from eigengraph.tables.sample import Sample

#: With fewer rows outside its commonest category, a column's correlations are far from normal.
_FEWEST_APART = 10


@dataclass(frozen=True)
class RareCategories(Finding):
    """These ordinal columns have nearly all their rows in one category."""

    columns: Labels

    def warning(self) -> str:
        return (
            f"In {listing(self.columns)}, fewer than {_FEWEST_APART} rows are outside the "
            "commonest category, so the correlations and their standard errors are unreliable."
        )


@dataclass(frozen=True)
class SmoothedEmptyCells(Finding):
    """The cross-tables of these `pairs` had empty cells that would give a correlation of ±1."""

    pairs: Labels

    def describe(self) -> str:
        return (
            f"For {len(self.pairs)} of the pairs, half a row was moved into empty cells that would "
            "have given a correlation of 1 or -1."
        )

    def warning(self) -> str:
        return (
            f"Empty cells would give {listing(self.pairs)} a correlation of ±1, so half a row was "
            "moved into them. These correlations are rough."
        )


@dataclass(frozen=True)
class MadePositiveDefinite(Finding):
    """Correlations that were estimated pair by pair had an eigenvalue that was not positive."""

    lowest: float
    largest_change: float

    def describe(self) -> str:
        return (
            f"The matrix had the eigenvalue {self.lowest:.2g}, so its small eigenvalues were "
            "raised to make it positive definite, which changed no entry by more than "
            f"{self.largest_change:.2g}."
        )

    def warning(self) -> str:
        return (
            "The latent correlations, estimated pair by pair, are not positive definite (an "
            f"eigenvalue is {self.lowest:.2g}). They were changed by up to "
            f"{self.largest_change:.2g} to make them so, and standard errors are rough. More rows, "
            "or fewer rare categories, would help."
        )


def latent_correlations(
    sample: Sample, ordinal: BoolArray
) -> tuple[LatentCorrelations, FloatArray, Account]:
    """Return the correlations, the positive definite matrix that serves as K̂, and the doubts."""
    used, labels = sample.without_gaps().values, sample.labels
    incomplete.check_overlap(np.isnan(used), labels)
    incomplete.check_variation(used, labels)
    fit = LatentCorrelations(sample.values, sample.weights, ordinal)
    at_bound = (np.abs(fit.matrix) > polychoric.BOUND - 1e-6) & (ordinal | ordinal[:, None])
    if np.triu(at_bound, 1).any():
        raise InputError(
            f"In {listing(labelled(pairs_of(np.triu(at_bound, 1)), labels))}, one column decides "
            "the category of the other, so their latent correlation is ±1. Leave one out."
        )

    findings: list[Finding] = []
    rare = ordinal.copy()
    rare[ordinal] = [_apart_from_mode(column) < _FEWEST_APART for column in used.T[ordinal]]
    if rare.any():
        findings.append(RareCategories(sample.table.labels_of(rare)))
    if fit.smoothed:
        findings.append(SmoothedEmptyCells(tuple(labelled(np.array(sorted(fit.smoothed)), labels))))
    matrix, lowest = made_definite(fit.matrix)
    if matrix is not fit.matrix:
        change = float(np.abs(matrix - fit.matrix).max())
        findings.append(MadePositiveDefinite(float(lowest), change))
    return fit, matrix, tuple(findings)


def _apart_from_mode(column: FloatArray) -> int:
    counts = np.unique(column[~np.isnan(column)], return_counts=True)[1]
    return int(counts.sum() - counts.max())
