"""Gaps that depend on an observed answer, as when a questionnaire skips some of its items."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from eigengraph._utils.options import listing
from eigengraph.tables.record import Table

#: The chance of a false alarm, over all pairs of columns.
_LEVEL = 1e-3
#: The bias of a correlation goes with the square of this one, and below it is under 1%.
_LEAST_CORRELATION = 0.1
#: With fewer gaps, or fewer values, in a column the test's statistic is far from normal.
_FEWEST = 10


def skip_caution(data: Table) -> str | None:
    """Name the columns on whose values the gaps of others depend, if there are any.

    Each column's gaps are correlated with the ranks of every other column, and with their distance
    from the middle, on the rows where that one is observed.
    """
    values = data.values if data.weights is None else data.values[data.weights > 0]
    lost = np.isnan(values)
    gappy = np.flatnonzero(lost.any(axis=0))
    if not len(gappy):
        return None
    gaps, seen = 1.0 * lost[:, gappy], 1.0 * ~lost
    counts, absent = seen.sum(axis=0), gaps.T @ seen
    testable = np.minimum(absent, counts - absent) >= _FEWEST
    spread = np.where(testable, absent * (1 - absent / counts), np.inf)

    ranks = pd.DataFrame(values).rank()
    correlations = np.zeros(absent.shape)
    for scores in (ranks, (ranks - ranks.mean()).abs()):
        centred = (scores - scores.mean()).fillna(0).to_numpy()
        squares = np.maximum(np.sum(centred**2, axis=0), 1)
        correlations = np.maximum(
            correlations, np.abs(gaps.T @ centred) / np.sqrt(spread * squares)
        )
    critical = -ndtri(_LEVEL / 4 / max(testable.sum(), 1))
    correlations *= correlations > np.maximum(critical / np.sqrt(counts), _LEAST_CORRELATION)
    found = correlations.any(axis=1)
    if not found.any():
        return None
    filters = np.unique(correlations[found].argmax(axis=1))
    return (
        f"The gaps in {listing(data.labels[k] for k in gappy[found])} depend on the answers in "
        f"{listing(data.labels[k] for k in filters)}, so the latent correlations are biased, "
        "whether incomplete rows are dropped or kept pair by pair. Use missing='em' with "
        "ordinal=False, which allows for that. It takes the codes as numbers, which weakens the "
        "edges somewhat."
    )
