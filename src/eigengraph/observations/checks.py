"""Checks that a covariance matrix can carry a graph, and that its options go together."""

import numpy as np

from eigengraph._utils.algebra import is_well_conditioned
from eigengraph._utils.arrays import BoolArray, FloatArray, correlations_of
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import check_choice, listing
from eigengraph.graphs.supports import Labels
from eigengraph.moments.thin import ThinCovariance

FEWEST_ROWS = 5
#: Rows whose kurtosis is this many times the normal one are warned of. Gaussian variances are too
#: small by that factor on average over all pairs, and by more between neighbours.
_HEAVY_TAILS = 1.1
ASSUMED_NORMAL = (
    "The rows behind the matrix are taken for normal. With heavier tails, standard errors and "
    "p-values are too small."
)
MAYBE_TAILS = (
    "Without a sparse model that fits, nothing bears out the normal noise that is assumed for a "
    "matrix. On real tables the intervals are then often too short. Give the rows if you have them."
)


def check_noise(cov_type: str, maxlags: int | None, grouped: bool, within: bool) -> None:
    """Refuse options of `Covariance` that contradict each other, or would have no effect."""
    check_choice(cov_type, "cov_type", ("auto", "robust", "gaussian", "hac", "cluster"))
    if maxlags is not None and cov_type != "hac":
        raise InputError("maxlags applies to cov_type='hac' only.")
    if not isinstance(within, bool | np.bool_):
        raise InputError(f"within must be True or False, not {within!r}.")
    if not grouped and (within or cov_type == "cluster"):
        option = "within=True" if within else "cov_type='cluster'"
        raise InputError(f"The option {option} needs groups.")
    if grouped and cov_type == "hac":
        raise InputError(
            "With groups, use cov_type='cluster' and not 'hac': it allows for any dependence "
            "inside a group, in time too."
        )
    if grouped and not within and cov_type in ("robust", "gaussian"):
        raise InputError(
            f"The option cov_type='{cov_type}' takes the rows as independent, so groups would have "
            "no effect. Leave one of the two out."
        )


def check_ordinal_noise(cov_type: str, within: bool) -> None:
    """Refuse the options of `Covariance` that do not go with ordinal columns."""
    if cov_type == "gaussian":
        raise InputError(
            "Ordinal columns are noisier than Gaussian ones, so cov_type='gaussian' does not apply."
        )
    if within:
        raise InputError(
            "The groups' means cannot be removed from ordinal columns. Leave out within, or treat "
            "the codes as numbers with ordinal=False."
        )


def check_count(count: int, steps: tuple[str, ...]) -> None:
    """Refuse too few rows, naming the steps that may have lost some."""
    if count < FEWEST_ROWS:
        done = f" ({'; '.join(steps)})" if steps else ""
        raise InputError(f"Too few rows: {count}{done}, where at least {FEWEST_ROWS} are needed.")


def check_columns(
    covariance: FloatArray | ThinCovariance, constant: BoolArray, labels: Labels
) -> None:
    """Refuse the columns marked `constant`, and duplicated ones."""
    if constant.any():
        names = listing(labels[k] for k in np.flatnonzero(constant))
        raise InputError(f"Constant columns carry no information: remove {names}.")
    if isinstance(covariance, ThinCovariance):
        twins = covariance.twins()
    else:
        twins = np.argwhere(np.abs(np.abs(correlations_of(covariance)) - 1) < 1e-12)
    if pairs := [(labels[i], labels[j]) for i, j in twins if i < j]:
        raise InputError(
            f"Duplicated columns (equal up to their units): remove one of {listing(pairs)}."
        )


def check_definite(covariance: FloatArray) -> None:
    """Refuse a matrix that no rows can have as their covariance."""
    lowest = np.linalg.eigvalsh(correlations_of(covariance))[0]
    if lowest < -1e-8:
        raise InputError(
            f"The covariance matrix is indefinite: its correlations have the eigenvalue "
            f"{lowest:.3g}. For an operator that is not a covariance, use Operator."
        )


def rank_caution(
    covariance: FloatArray, nobs: int, labels: Labels, blind: FloatArray | None = None
) -> str | None:
    """Say why the covariance is singular, if it is so other than along `blind`."""
    if nobs <= len(labels) - (0 if blind is None else blind.shape[1]):
        return (
            f"There are {len(labels)} columns but only {nobs} rows, so the covariance is "
            "singular and standard errors are rough. If the nodes are in the rows, use "
            "prepare(..., layout='transposed')."
        )
    covariance = np.asarray(covariance)
    correlations = correlations_of(covariance)
    if blind is not None:
        levels = blind / np.sqrt(np.diag(covariance))[:, None]
        correlations = correlations + levels @ (levels / np.sum(levels**2, axis=0)).T
    if is_well_conditioned(correlations) or np.linalg.eigvalsh(correlations)[0] >= 1e-12:
        return None
    vector = np.abs(np.linalg.eigh(correlations)[1][:, 0])
    names = listing(labels[k] for k in np.flatnonzero(vector > 1e-4))
    return (
        f"The columns {names} are linearly dependent, so the covariance is singular. If "
        "one is a total or a mean of others, leave it out; if they are shares of a whole, use "
        "prepare(..., composition=True)."
    )


def tails_caution(rows: FloatArray) -> str | None:
    """Say that the complete rows have too large a kurtosis (Mardia's) for Gaussian noise.

    The excess must also reach four standard errors, so that normal rows are left in peace.
    """
    rows = rows[~np.isnan(rows).any(axis=1)]
    count, size = rows.shape
    if count <= 2 * size:  # all rows then lie about equally far from their mean
        return None
    centred = rows - rows.mean(axis=0)
    centred /= np.abs(centred).max(axis=0).clip(1e-300)
    values, vectors = np.linalg.eigh(centred.T @ centred / count)
    seen = values > 1e-10 * values[-1]
    distances = np.sum((centred @ vectors[:, seen]) ** 2 / values[seen], axis=1)
    normal = max(seen.sum() * (seen.sum() + 2), 1)
    ratio = np.mean(distances**2) / normal * (count + 1) / (count - 1)
    if ratio < max(_HEAVY_TAILS, 1 + 4 * np.sqrt(8 / (normal * count))):
        return None
    return (
        f"The rows have {ratio:.1f} times the kurtosis of normal ones, so with "
        "cov_type='gaussian' the standard errors are too small. Leave out cov_type."
    )


def is_standardised(covariance: FloatArray, nobs: int) -> bool:
    """Whether all variances are 1: with either divisor, and to the digits that a file keeps."""
    return any(np.abs(covariance.diagonal() - level).max() < 1e-6 for level in (1, 1 - 1 / nobs))
