"""Gaps that depend on an observed answer, as when a questionnaire skips some of its items."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.graphs.supports import Labels
from eigengraph.moments.incomplete import MOST_NODES
from eigengraph.tables.sample import Sample

#: The chance of a false alarm, over all pairs of columns.
_LEVEL = 1e-3
#: The bias of a correlation goes with the square of this one, and below it is under 1%.
_LEAST_CORRELATION = 0.1
#: With fewer gaps, or fewer values, in a column the test's statistic is far from normal.
_FEWEST = 10


@dataclass(frozen=True)
class GapsDependOnAnswers(Finding):
    """Whether the `columns` are missing depends on the values of the `filters`."""

    columns: Labels
    filters: Labels
    #: Whether some columns are ordinal, and whether the table is narrow enough for EM.
    latent: bool = True
    em_is_possible: bool = True

    def warning(self) -> str:
        advice = "Give a list of multiple imputations, or leave out the columns with these gaps."
        if self.em_is_possible and self.latent:
            advice = (
                "Use missing='em' with ordinal=False, which allows for that. It takes the codes as "
                "numbers, which weakens the edges somewhat."
            )
        elif self.em_is_possible:
            advice = "Use missing='em', which allows for that."
        kind = "answers" if self.latent else "values"
        verdict = "the latent correlations are" if self.latent else "the correlations may be"
        return (
            f"The gaps in {listing(self.columns)} depend on the {kind} in {listing(self.filters)}, "
            f"so {verdict} biased, whether incomplete rows are dropped or kept pair by pair. "
            f"{advice}"
        )


def skipped_items(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look for gaps that depend on observed values, where correlations are estimated pair by pair.

    Each column's gaps are correlated with the ranks of every other column, and with their distance
    from the middle, on the rows where that one is observed. Rows that were dropped count too.
    """
    if sample.ordinal is None and sample.missing != "pairwise":
        return None
    table = sample.table
    values = table.values[table.row_weights > 0]
    lost = np.isnan(values)
    gappy = np.flatnonzero(lost.any(axis=0))
    if not len(gappy):
        return None
    gaps, seen = lost[:, gappy].astype(float), (~lost).astype(float)
    counts, absent = seen.sum(axis=0), gaps.T @ seen
    testable = np.minimum(absent, counts - absent) >= _FEWEST
    spread = np.where(testable, absent * (1 - absent / counts), np.inf)

    ranks = pd.DataFrame(values).rank()
    strengths = np.zeros(absent.shape)
    for scores in (ranks, (ranks - ranks.mean()).abs()):
        centred = (scores - scores.mean()).fillna(0).to_numpy()
        squares = np.maximum(np.sum(centred**2, axis=0), 1)
        strengths = np.maximum(strengths, np.abs(gaps.T @ centred) / np.sqrt(spread * squares))
    # Bonferroni's point, for two two-sided tests of each pair.
    critical = -ndtri(_LEVEL / 4 / max(testable.sum(), 1))
    strengths[strengths <= np.maximum(critical / np.sqrt(counts), _LEAST_CORRELATION)] = 0
    found = strengths.any(axis=1)
    if not found.any():
        return None
    filters = np.unique(strengths[found].argmax(axis=1))
    return GapsDependOnAnswers(
        tuple(table.labels[k] for k in gappy[found]),
        tuple(table.labels[k] for k in filters),
        latent=sample.ordinal is not None,
        em_is_possible=bool(len(counts) <= MOST_NODES and counts.min() > len(counts)),
    )
