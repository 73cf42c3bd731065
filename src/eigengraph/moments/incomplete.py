"""The covariance of incomplete rows: Gaussian maximum likelihood by EM, and its sandwich noise."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.linalg

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import listing
from eigengraph._utils.pairs import blocks, triangle, wedge
from eigengraph.graphs.supports import Labels, labelled, pairs_of, to_matrix
from eigengraph.noise.base import MatrixNoise
from eigengraph.noise.long_run import Dependence, long_run_sum

#: The noise is a matrix on the N(N+1)/2 entries of K̂, and costs about n N⁴ operations.
MOST_NODES = 80

_FEWEST_SHARED = 5
_ITERATIONS = 2000
_TOO_SPARSE = (
    "Too few values are observed together to estimate the covariance by EM, or a column is a "
    "combination of others. Leave out the columns with the most missing values."
)


def check_size(size: int) -> None:
    if size > MOST_NODES:
        raise SizeLimitError(
            f"missing='em' takes at most {MOST_NODES} columns, not {size}. Use missing='drop', or "
            "leave out the incomplete columns."
        )


def em_moments(
    rows: FloatArray, weights: FloatArray, labels: Labels, blind: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """The mean and covariance that maximise the weighted Gaussian likelihood of the values seen.

    If the rows are known only up to multiples of the columns of `blind`, which do not overlap, the
    likelihood is that of the contrasts among the values seen, and the moments are of log-ratios.
    """
    rows, weights = rows[weights > 0], weights[weights > 0] / weights.sum()
    lost = np.isnan(rows)
    check_overlap(lost, labels)
    constant = np.fmin.reduce(rows) == np.fmax.reduce(rows)
    if constant.any():
        names = listing(labels[k] for k in np.flatnonzero(constant))
        raise InputError(f"Constant columns carry no information: remove {names}.")
    centre, unit = np.nanmean(rows, axis=0), np.nanstd(rows, axis=0)
    rows = _anchored(rows, blind)
    rows -= centre
    rows /= unit
    contrasts = _contrasts(blind, unit)

    size, whole = len(labels), ~np.isnan(rows).any(axis=1)
    root = rows[whole] * np.sqrt(weights[whole])[:, None]
    first, second = np.sqrt(weights[whole]) @ root, root.T @ root
    rows, weights = rows[~whole], weights[~whole]
    pieces = [(block, _gaps(np.isnan(rows[block]))) for block in blocks(len(rows), 4 * size)]

    mean, covariance = np.zeros(size), np.eye(size)
    for _ in range(_ITERATIONS):
        precision = _precision(covariance, contrasts)
        shift = first - (1 - weights.sum()) * mean
        total = second - np.outer(first, mean) - np.outer(mean, shift)
        for block, gaps in pieces:
            filled, spreads = _condition(rows[block] - mean, gaps, precision)
            shift += weights[block] @ filled
            total += (filled.T * weights[block]) @ filled
            for (members, places), spread in zip(gaps, spreads, strict=True):
                cells = places[:, :, None] * size + places[:, None, :]
                shares = spread * weights[block][members, None, None]
                total += np.bincount(cells.ravel(), shares.ravel(), size**2).reshape(size, size)
        total = (total + total.T) / 2 - np.outer(shift, shift)
        # Relative to the estimate, so that a slide towards a singular matrix never passes.
        change = precision @ (total - covariance)
        mean, covariance = mean + shift, total
        if np.sum(change * change.T) + shift @ precision @ shift < 1e-14:
            mean, covariance = centre + unit * mean, covariance * np.outer(unit, unit)
            if blind is None:
                return mean, covariance
            centring = _centring(blind)
            covariance = centring @ covariance @ centring.T
            return centring @ mean, (covariance + covariance.T) / 2
    raise InputError(_TOO_SPARSE)


def em_noise(
    rows: FloatArray,
    weights: FloatArray,
    mean: FloatArray,
    covariance: FloatArray,
    dependence: Dependence,
    gaussian: bool,
    blind: FloatArray | None = None,
) -> MatrixNoise:
    """The sandwich H⁻¹ M H⁻¹ for the entries of K̂. `weights` sum to the number of rows used.

    Notes
    -----
    Let Q be the inverse of a row's observed block of K, padded with zeros, and u = Q (x − μ). The
    row's scores are u for μ and (uuᵀ − Q)/2 for K. H is the observed information of μ and K
    together: the expected one, which has no cross terms, is wrong when what is missing depends on
    what is observed. M is the (long-run) covariance of the scores, or H for Gaussian rows.

    Along `blind` the likelihood is flat. The parameters of one part in each block are then held
    still, as for ratios to that part, and the result is carried over to centred log-ratios.
    """
    nobs, gather = np.count_nonzero(weights), partial(long_run_sum, dependence=dependence)
    meat, information, bread = _sandwich(rows, weights, mean, covariance, blind, gather)
    if gaussian:
        meat = information * (weights @ weights) / nobs
    sigma = nobs * bread.T @ meat @ bread
    dof = np.inf if gaussian else dependence.dof(weights)
    return MatrixNoise((sigma + sigma.T) / 2, dof)


def em_influences(
    rows: FloatArray,
    weights: FloatArray,
    mean: FloatArray,
    covariance: FloatArray,
    blind: FloatArray | None,
    add_up: Callable[[Iterator[FloatArray]], FloatArray],
) -> FloatArray:
    """Return totals of the rows' weighted influences on the entries of K̂.

    `add_up` takes consecutive pieces of rows to their totals.
    """
    scores, _, bread = _sandwich(rows, weights, mean, covariance, blind, add_up)
    return scores @ bread * weights.sum()


def _sandwich(
    rows: FloatArray,
    weights: FloatArray,
    mean: FloatArray,
    covariance: FloatArray,
    blind: FloatArray | None,
    gather: Callable[[Iterator[FloatArray]], FloatArray],
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return what `gather` makes of the weighted scores, H, and the columns of H⁻¹ for K̂."""
    size, unit = len(mean), np.sqrt(np.diag(covariance))
    precision = _precision(covariance / np.outer(unit, unit), _contrasts(blind, unit))
    i, j = triangle(size)
    count, half = len(i), np.where(i == j, 0.5, 1.0)
    fourth, third, second = np.zeros((count, count)), np.zeros((count, size)), np.zeros(count)

    def scores() -> Iterator[FloatArray]:
        """Adds up the parts of H on the way."""
        nonlocal fourth, third, second
        for block in blocks(len(rows), size**2):
            centred = (_anchored(rows[block], blind) - mean) / unit
            gaps = _gaps(np.isnan(centred))
            filled, spreads = _condition(centred, gaps, precision)
            inverse = np.tile(precision[i, j], (len(filled), 1))
            for (members, places), spread in zip(gaps, spreads, strict=True):
                sides = precision[places]
                inverse[members] -= (sides.swapaxes(1, 2) @ spread @ sides)[:, i, j]
            u = filled @ precision
            products, weighted = u[:, i] * u[:, j], inverse.T * weights[block]
            fourth += weighted @ (products - inverse / 2)
            third += weighted @ u
            second += weighted.sum(axis=1)
            yield np.hstack([(products - inverse) * half, u]) * weights[block, None]

    gathered = gather(scores())
    at = to_matrix(np.column_stack([i, j]), np.arange(count), size)
    curvature = sum(
        fourth[at[np.ix_(a, c)], at[np.ix_(b, d)]]
        for a, b in ((i, j), (j, i))
        for c, d in ((i, j), (j, i))
    )
    cross = (third[at[:, i], j] + third[at[:, j], i]) * half
    information = np.block([[curvature * np.outer(half, half), cross.T], [cross, second[at]]])
    moving = np.ones(size, dtype=bool)
    if blind is not None:
        moving[blind.argmax(axis=0)] = False
    free = np.r_[moving[i] & moving[j], moving]
    try:
        factor = scipy.linalg.cho_factor(information[np.ix_(free, free)])
    except np.linalg.LinAlgError as error:
        raise InputError(_TOO_SPARSE) from error
    bread = np.eye(count + size, count) * (unit[i] * unit[j])
    if blind is not None:
        pairs = np.column_stack([i, j])
        bread = bread @ (wedge(_centring(blind), pairs, pairs) * half).T
    bread[free], bread[~free] = scipy.linalg.cho_solve(factor, bread[free]), 0
    return gathered, information, bread


def check_overlap(lost: BoolArray, labels: Labels) -> None:
    """Refuse columns that are seldom observed, alone or together."""
    seen = (~lost).astype(np.float32)
    few = seen.T @ seen < _FEWEST_SHARED
    if np.diag(few).any():
        names = listing(labels[k] for k in np.flatnonzero(np.diag(few)))
        raise InputError(f"Fewer than {_FEWEST_SHARED} values are observed in {names}.")
    if few.any():
        raise InputError(
            f"The columns {listing(labelled(pairs_of(few), labels))} are observed together in "
            f"fewer than {_FEWEST_SHARED} rows, too few for a covariance. Leave one of each out."
        )


def _anchored(rows: FloatArray, blind: FloatArray | None) -> FloatArray:
    """The rows with 0 for one part of each block that they lack wholly: it is in no contrast."""
    if blind is None:
        return rows
    lacking, block = np.nonzero(~np.isnan(rows) @ (blind != 0) == 0)
    rows = rows.copy()
    rows[lacking, blind.argmax(axis=0)[block]] = 0
    return rows


def _contrasts(blind: FloatArray | None, unit: FloatArray) -> FloatArray | None:
    """A basis of the combinations of the standardised columns that `blind` does not move."""
    return None if blind is None else scipy.linalg.null_space(blind.T / unit)


def _centring(blind: FloatArray) -> FloatArray:
    """The projection along `blind` that takes a row to its centred log-ratios."""
    inverse = np.divide(1, blind, out=np.zeros_like(blind), where=blind != 0)
    return np.eye(len(blind)) - blind @ (inverse / np.count_nonzero(blind, axis=0)).T


def _precision(covariance: FloatArray, contrasts: FloatArray | None = None) -> FloatArray:
    if contrasts is not None:
        return contrasts @ _precision(contrasts.T @ covariance @ contrasts) @ contrasts.T
    values, vectors = np.linalg.eigh(covariance)
    if values[0] < 1e-9 * values[-1]:
        raise InputError(_TOO_SPARSE)
    return (vectors / values) @ vectors.T


def _gaps(lost: BoolArray) -> list[tuple[IntArray, IntArray]]:
    """Rows by how many values they lack, k: their numbers (b,), and the places (b, k)."""
    counts = lost.sum(axis=1)
    groups = [np.flatnonzero(counts == count) for count in np.unique(counts[counts > 0])]
    return [(rows, np.nonzero(lost[rows])[1].reshape(len(rows), -1)) for rows in groups]


def _condition(
    centred: FloatArray, gaps: list[tuple[IntArray, IntArray]], precision: FloatArray
) -> tuple[FloatArray, list[FloatArray]]:
    """The rows with each gap at its conditional mean, and the gaps' conditional covariances."""
    filled = np.where(np.isnan(centred), 0.0, centred)
    pull = filled @ precision
    spreads: list[FloatArray] = []
    for members, places in gaps:
        block = precision[places[:, :, None], places[:, None, :]]
        spreads.append(np.linalg.inv(block).astype(float, copy=False))
        cells = members[:, None], places
        filled[cells] = -np.einsum("bij,bj->bi", spreads[-1], pull[cells])
    return filled, spreads
