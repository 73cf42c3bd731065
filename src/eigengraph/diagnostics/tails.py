"""Rows whose tails are too heavy for the Gaussian noise that the user asked for."""

from dataclasses import dataclass

import numpy as np

from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.tables.sample import Sample

#: Rows whose kurtosis is this many times the normal one are warned of. Gaussian variances are too
#: small by that factor on average over all pairs, and by more between neighbours.
_HEAVY = 1.1
#: The excess must also reach this many standard errors, so that normal rows are left in peace.
_STANDARD_ERRORS = 4


@dataclass(frozen=True)
class HeavyTails(Finding):
    """With cov_type="gaussian", the rows have `ratio` times the kurtosis of normal ones."""

    ratio: float

    def warning(self) -> str:
        return (
            f"The rows have {self.ratio:.1f} times the kurtosis of normal ones, so with "
            "cov_type='gaussian' the standard errors are too small. Leave out cov_type."
        )


def heavy_tails(sample: Sample, correlations: Correlations) -> Finding | None:
    """Compare Mardia's kurtosis of the complete rows with the normal one.

    That is the mean fourth power of the Mahalanobis distance. For n normal rows of rank p it has
    the mean p (p + 2) (n − 1)/(n + 1), and the variance 8 p (p + 2)/n.
    """
    rows = sample.values[~np.isnan(sample.values).any(axis=1)]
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
    by_chance = 1 + _STANDARD_ERRORS * np.sqrt(8 / (normal * count))
    return HeavyTails(float(ratio)) if ratio >= max(_HEAVY, by_chance) else None
