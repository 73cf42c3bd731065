"""Refusals of a covariance matrix that can carry no graph, and of options that conflict."""

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, correlations_of
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_flag, check_choice, listing
from eigengraph.graphs.supports import Labels
from eigengraph.moments.thin import ThinCovariance


class DuplicatedColumnsError(InputError):
    """Some columns have a correlation of ±1."""


def check_noise(cov_type: str, maxlags: int | None, grouped: bool, within: bool) -> None:
    """Refuse options of `Covariance` that contradict each other, or would have no effect."""
    check_choice(cov_type, "cov_type", ("auto", "robust", "gaussian", "hac", "cluster"))
    if maxlags is not None and cov_type != "hac":
        raise InputError("maxlags applies to cov_type='hac' only.")
    as_flag(within, "within")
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
        raise DuplicatedColumnsError(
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
