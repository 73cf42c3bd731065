"""Ordinal columns: which they are, and what can go wrong with their correlations."""

from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import listing
from eigengraph.files.labels import column_positions
from eigengraph.graphs.supports import Labels, labelled, pairs_of
from eigengraph.moments import incomplete, latent, polychoric
from eigengraph.moments.latent import LatentCorrelations
from eigengraph.observations.sample import Sample
from eigengraph.tables.record import Table

#: A column with more distinct values is as good as numeric, and its tables are mostly empty.
MOST_LEVELS = 20
_FEWEST_APART = 10


def ordinal_columns(data: Table, ordinal: Any, numeric: bool = False) -> BoolArray:
    """Mark the columns that the option `ordinal` of `Covariance` stands for.

    Binary categories are ordinal too, unless other options need `numeric` columns: 0 and 1 then do.
    """
    is_flag = isinstance(ordinal, bool | np.bool_)
    numeric |= bool(data.regressors or data.blocks) or len(data.labels) > latent.MOST_NODES
    categories = data.ordered if numeric else data.ordered + data.binary
    marked = np.array([label in categories for label in data.labels])
    if (is_flag and not ordinal) or (ordinal is None and not marked.any()):
        return np.zeros(len(marked), dtype=bool)
    if data.blocks:
        raise InputError(
            "Ordinal columns do not go with a composition. Treat the codes as numbers with "
            "ordinal=False."
        )
    if data.regressors:
        raise InputError(
            "Ordinal columns have no categories left once covariates or a trend are regressed "
            "out. Keep the covariates as nodes, or treat the codes as numbers with ordinal=False."
        )
    few = np.array([pd.Series(column).nunique() <= MOST_LEVELS for column in data.values.T])
    if is_flag:
        if not few.any():
            raise InputError(f"No column is ordinal: all have over {MOST_LEVELS} distinct values.")
        marked = few
    elif ordinal is not None:
        marked[column_positions(data.to_frame(), ordinal, "ordinal")] = True
    if (marked & ~few).any():
        raise InputError(
            f"An ordinal column may have up to {MOST_LEVELS} distinct values, unlike "
            f"{_named(data.labels, marked & ~few)}. Treat it as numeric, or merge categories."
        )
    if marked.any() and len(marked) > latent.MOST_NODES:
        raise SizeLimitError(
            f"A table with ordinal columns may have {latent.MOST_NODES} nodes, not {len(marked)}. "
            "Treat the codes as numbers with ordinal=False."
        )
    return marked


def describe(labels: Labels, ordinal: BoolArray) -> str:
    """Return the phrase for the record of the preparation."""
    if ordinal.all():
        return "took all columns as ordinal (polychoric correlations)"
    which = _named(labels, ordinal)
    if ordinal.mean() > 0.5:
        which = f"all columns but {_named(labels, ~ordinal)}"
    return f"took {which} as ordinal (polychoric and polyserial correlations)"


def latent_correlations(
    sample: Sample, ordinal: BoolArray, labels: Labels
) -> tuple[LatentCorrelations, FloatArray, list[str]]:
    """Return the correlations, the positive definite matrix that serves as K̂, and cautions."""
    used = sample.without_gaps().values
    incomplete.check_overlap(np.isnan(used), labels)
    _check_variation(used, labels)
    fit = LatentCorrelations(sample.values, sample.weights, ordinal)
    at_bound = (np.abs(fit.matrix) > polychoric.BOUND - 1e-6) & (ordinal | ordinal[:, None])
    if np.triu(at_bound, 1).any():
        raise InputError(
            f"In {listing(labelled(pairs_of(np.triu(at_bound, 1)), labels))}, one column decides "
            "the category of the other, so their latent correlation is ±1. Leave one out."
        )

    cautions = []
    rare = ordinal.copy()
    rare[ordinal] = [_apart_from_mode(column) < _FEWEST_APART for column in used.T[ordinal]]
    if rare.any():
        cautions.append(
            f"In {_named(labels, rare)}, fewer than {_FEWEST_APART} rows are outside the commonest "
            "category, so the correlations and their standard errors are unreliable."
        )
    if fit.smoothed:
        cautions.append(
            f"Empty cells would give {listing(labelled(np.array(sorted(fit.smoothed)), labels))} a "
            "correlation of ±1, so half a row was moved into them. These correlations are rough."
        )
    matrix, lowest = latent.made_definite(fit.matrix)
    if matrix is not fit.matrix:
        cautions.append(
            "The latent correlations, estimated pair by pair, are not positive definite (an "
            f"eigenvalue is {lowest:.2g}). They were changed by up to "
            f"{np.abs(matrix - fit.matrix).max():.2g} to make them so, and standard errors are "
            "rough. More rows, or fewer rare categories, would help."
        )
    return fit, matrix, cautions


def _check_variation(rows: FloatArray, labels: Labels) -> None:
    """Refuse pairs of which one column is constant wherever the other is observed."""
    lost = np.isnan(rows)
    flat = np.zeros((len(labels), len(labels)), dtype=bool)
    for k in np.flatnonzero(lost.any(axis=0)):
        beside = rows[~lost[:, k]]
        flat[k] = np.fmin.reduce(beside) == np.fmax.reduce(beside)
    if flat.any():
        raise InputError(
            f"In {listing(labelled(pairs_of(flat | flat.T), labels))}, one column is constant "
            "wherever the other is observed, so they have no correlation. Leave one out."
        )


def _apart_from_mode(column: FloatArray) -> int:
    counts = np.unique(column[~np.isnan(column)], return_counts=True)[1]
    return int(counts.sum() - counts.max())


def _named(labels: Labels, marked: BoolArray) -> str:
    return listing(labels[k] for k in np.flatnonzero(marked))
