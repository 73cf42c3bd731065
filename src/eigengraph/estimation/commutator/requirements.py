"""What every commutator estimator requires of the observations."""

import numpy as np

from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph.account.steps import Account
from eigengraph.estimation.commutator.steps import UnequalUnits
from eigengraph.observations.base import Observations

#: The commutator estimators hold arrays of N⁴ numbers, which allows so many nodes.
MOST_NODES = 80
#: Columns whose variances differ by a larger factor are probably in different units.
_SAME_UNITS = 100


def check_observations(observations: Observations, rows_per_node: int = 1) -> None:
    """Refuse what no commutator estimator can take."""
    size, needed = observations.size, rows_per_node * (observations.size + 1)
    if observations.blind is not None:
        raise InputError(
            "The commutator methods cannot take a composition: the covariance of log-ratios does "
            "not commute with W. Use method='auto', 'likelihood' or 'logarithm'."
        )
    if size > MOST_NODES:
        raise SizeLimitError(
            f"The commutator estimators take up to {MOST_NODES} nodes, not {size}. For a "
            "covariance, use method='likelihood'; for a chain or an autoregression, method='auto'."
        )
    if not observations.operator.any():
        raise InputError("K is zero, so it says nothing of W.")
    if observations.is_covariance and observations.nobs < needed:
        raise InputError(
            f"Too few rows: this commutator method needs {needed} for {size} nodes, and has "
            f"{observations.nobs}. Use method='likelihood'."
        )


def variance_ratio(observations: Observations) -> float:
    """Return the largest variance of a column over the smallest, or 1 if K is no covariance."""
    variances = np.diag(observations.operator)
    return float(variances.max() / variances.min()) if observations.is_covariance else 1.0


def unequal_units(observations: Observations) -> Account:
    """Return a warning if the columns seem to differ in units, which no commutator allows for."""
    ratio = variance_ratio(observations)
    if ratio <= _SAME_UNITS:
        return ()
    variances, labels = np.diag(observations.operator), observations.labels
    return (
        UnequalUnits(repr(labels[variances.argmax()]), repr(labels[variances.argmin()]), ratio),
    )
