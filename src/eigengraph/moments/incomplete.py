"""The mean and covariance of incomplete rows: Gaussian maximum likelihood by EM.

References
----------
Dempster, Laird and Rubin (1977), "Maximum likelihood from incomplete data via the EM algorithm",
Journal of the Royal Statistical Society B 39.
"""

import numpy as np
import scipy.linalg

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph._utils.pairs import blocks
from eigengraph.graphs.supports import Labels, labelled, pairs_of

#: The noise is a matrix on the N(N+1)/2 entries of K̂, and costs about n N⁴ operations.
MOST_NODES = 80
TOO_SPARSE = (
    "Too few values are observed together to estimate the covariance by EM, or a column is a "
    "combination of others. Leave out the columns with the most missing values."
)

#: Two rows give a correlation of ±1, and Fisher's variance 1/(n − 3) needs a few more.
_FEWEST_SHARED = 5
#: EM stops once the squared length of a step, relative to the estimate, is below this.
_TOLERANCE = 1e-14
#: EM gains a digit in 2.3/s steps if the share s of the information is observed, so this many
#: reach the tolerance down to an s of about 1%.
_MOST_ITERATIONS = 2000
#: A covariance with an eigenvalue below this share of the largest has slid to a singular one.
_LEAST_EIGENVALUE = 1e-9

#: For each number k of missing values: the b rows that lack so many (b,), and where (b, k).
Gaps = list[tuple[IntArray, IntArray]]


def overlaps_enough(lost: BoolArray) -> BoolArray:
    """Mark the pairs of columns that are observed together often enough: (n, N) → (N, N)."""
    seen = (~lost).astype(np.float32)
    return seen.T @ seen >= _FEWEST_SHARED


def check_overlap(lost: BoolArray, labels: Labels) -> None:
    """Refuse columns that are seldom observed, alone or together. `lost` is n × N."""
    few = ~overlaps_enough(lost)
    if np.diag(few).any():
        names = listing(labels[k] for k in np.flatnonzero(np.diag(few)))
        raise InputError(f"Fewer than {_FEWEST_SHARED} values are observed in {names}.")
    if few.any():
        raise InputError(
            f"The columns {listing(labelled(pairs_of(few), labels))} are observed together in "
            f"fewer than {_FEWEST_SHARED} rows, too few for a covariance. Leave one of each out."
        )


def check_variation(rows: FloatArray, labels: Labels) -> None:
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


def em_moments(
    rows: FloatArray,
    weights: FloatArray,
    labels: Labels,
    blind: FloatArray | None = None,
    advice: str = "",
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and covariance that maximise the Gaussian likelihood of the values seen.

    Parameters
    ----------
    rows
        n × N, with NaN for a missing value.
    weights
        A weight for each row, which may be 0.
    blind
        N × r, if the rows are known only up to multiples of these columns, which do not overlap.
        The likelihood is then that of the contrasts among the values seen, and the moments are
        those of centred log-ratios.
    advice
        What else to try, for the error that is raised if the likelihood has no maximum.
    """
    rows, shares = rows[weights > 0], weights[weights > 0] / weights.sum()
    check_overlap(np.isnan(rows), labels)
    constant = np.fmin.reduce(rows) == np.fmax.reduce(rows)
    if constant.any():
        names = listing(labels[k] for k in np.flatnonzero(constant))
        raise InputError(f"Constant columns carry no information: remove {names}.")

    centre, unit = np.nanmean(rows, axis=0), np.nanstd(rows, axis=0)
    standard = anchored(rows, blind)
    standard -= centre
    standard /= unit
    try:
        mean, covariance = _iterate(standard, shares, contrast_basis(blind, unit))
    except np.linalg.LinAlgError as error:
        raise InputError(f"{TOO_SPARSE} {advice}".strip()) from error
    mean, covariance = centre + unit * mean, covariance * np.outer(unit, unit)
    if blind is None:
        return mean, covariance
    projection = centring(blind)
    covariance = projection @ covariance @ projection.T
    return projection @ mean, (covariance + covariance.T) / 2


def _iterate(
    rows: FloatArray, shares: FloatArray, contrasts: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    """Run EM on standardised n × N rows, whose `shares` sum to 1, from the mean 0 and I.

    Each step fills the gaps with their conditional means. It takes the moments of the filled rows,
    and adds the mean conditional covariance of the gaps. Raises `LinAlgError` if there is no limit.
    """
    size, complete = rows.shape[1], ~np.isnan(rows).any(axis=1)
    # The complete rows add the same sums at every step.
    rooted = rows[complete] * np.sqrt(shares[complete])[:, None]
    sums, products = np.sqrt(shares[complete]) @ rooted, rooted.T @ rooted
    rows, shares = rows[~complete], shares[~complete]
    # A step holds about four arrays of the size of a piece.
    pieces = [(block, gaps_of(np.isnan(rows[block]))) for block in blocks(len(rows), 4 * size)]

    mean, covariance = np.zeros(size), np.eye(size)
    for _ in range(_MOST_ITERATIONS):
        precision = precision_of(covariance, contrasts)
        # The first and second moments about the present mean, to begin with of the complete rows.
        shift = sums - (1 - shares.sum()) * mean
        second = products - np.outer(sums, mean) - np.outer(mean, shift)
        for block, gaps in pieces:
            filled, spreads = conditioned(rows[block] - mean, gaps, precision)
            shift += shares[block] @ filled
            second += (filled.T * shares[block]) @ filled
            for (members, places), spread in zip(gaps, spreads, strict=True):
                cells = places[:, :, None] * size + places[:, None, :]
                weighted = spread * shares[block][members, None, None]
                second += np.bincount(cells.ravel(), weighted.ravel(), size**2).reshape(size, size)
        updated = (second + second.T) / 2 - np.outer(shift, shift)
        # Relative to the estimate, so that a slide towards a singular matrix never passes.
        change = precision @ (updated - covariance)
        mean, covariance = mean + shift, updated
        if np.sum(change * change.T) + shift @ precision @ shift < _TOLERANCE:
            return mean, covariance
    raise np.linalg.LinAlgError("EM did not converge")


def gaps_of(lost: BoolArray) -> Gaps:
    """Group the incomplete rows by how many values they lack. `lost` is n × N."""
    counts = lost.sum(axis=1)
    groups = [np.flatnonzero(counts == count) for count in np.unique(counts[counts > 0])]
    return [(rows, np.nonzero(lost[rows])[1].reshape(len(rows), -1)) for rows in groups]


def conditioned(
    centred: FloatArray, gaps: Gaps, precision: FloatArray
) -> tuple[FloatArray, list[FloatArray]]:
    """Return the n × N rows with each gap at its conditional mean, and the gaps' covariances.

    For the precision P, the missing values m of a row have the covariance C = (P_mm)⁻¹ given the
    observed ones o, and the mean −C P_mo x_o. There is an array (b, k, k) for each of `gaps`.
    """
    filled = np.where(np.isnan(centred), 0.0, centred)
    pull = filled @ precision
    spreads: list[FloatArray] = []
    for members, places in gaps:
        block = precision[places[:, :, None], places[:, None, :]]
        spreads.append(np.linalg.inv(block).astype(float, copy=False))
        cells = members[:, None], places
        filled[cells] = -np.einsum("bij,bj->bi", spreads[-1], pull[cells])
    return filled, spreads


def precision_of(covariance: FloatArray, contrasts: FloatArray | None = None) -> FloatArray:
    """Return K⁻¹; or B (BᵀK B)⁻¹ Bᵀ if only the `contrasts` B, of shape (N, N − r), are known."""
    if contrasts is not None:
        return contrasts @ precision_of(contrasts.T @ covariance @ contrasts) @ contrasts.T
    values, vectors = np.linalg.eigh(covariance)
    if values[0] < _LEAST_EIGENVALUE * values[-1]:
        raise np.linalg.LinAlgError("singular covariance")
    return (vectors / values) @ vectors.T


def anchored(rows: FloatArray, blind: FloatArray | None) -> FloatArray:
    """Return the rows with 0 for one part of each block of `blind` that they lack wholly.

    A single part is in no contrast, so this adds no information. It makes the conditional
    covariance of the other parts finite.
    """
    if blind is None:
        return rows
    has_a_part = ~np.isnan(rows) @ (blind != 0)
    lacking, block = np.nonzero(~has_a_part)
    rows = rows.copy()
    rows[lacking, blind.argmax(axis=0)[block]] = 0
    return rows


def contrast_basis(blind: FloatArray | None, unit: FloatArray) -> FloatArray | None:
    """Return a basis (N, N − r) of the combinations of columns over `unit` that `blind` leaves."""
    return None if blind is None else scipy.linalg.null_space(blind.T / unit)


def centring(blind: FloatArray) -> FloatArray:
    """Return the N × N projection along `blind` that takes a row to its centred log-ratios."""
    inverse = np.divide(1, blind, out=np.zeros_like(blind), where=blind != 0)
    return np.eye(len(blind)) - blind @ (inverse / np.count_nonzero(blind, axis=0)).T
