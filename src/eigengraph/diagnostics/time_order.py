"""What can go wrong with rows that are serially dependent."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.graphs.supports import Labels
from eigengraph.noise.bandwidth import autocorrelations
from eigengraph.noise.serial import wandering_columns
from eigengraph.tables.sample import Sample

#: A mean squared autocorrelation of this size makes variances about 8% too small.
_NOTABLE_MEMORY = 0.04
#: That of n independent rows is 1/n, so this many times 1/n is beyond chance.
_BEYOND_CHANCE = 12


@dataclass(frozen=True)
class WanderingLevels(Finding):
    """These columns of a series look like random walks."""

    columns: Labels

    def warning(self) -> str:
        return (
            f"The rows are autocorrelated so strongly that {listing(self.columns)} wander like "
            "random walks. Such levels correlate by chance, and HAC standard errors do not help. "
            "Take differences: prepare(table, difference=1), or --difference 1 on the command line."
        )


@dataclass(frozen=True)
class IgnoredAutocorrelation(Finding):
    """The rows are autocorrelated, but the noise takes them as independent."""

    autocorrelation: float

    def warning(self) -> str:
        return (
            f"The rows are autocorrelated (about {self.autocorrelation:.2f} at lag 1) but treated "
            "as independent, so standard errors are too small. Use cov_type='hac'."
        )


def wandering_levels(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look for columns of a series that wander like random walks."""
    if not sample.in_time:
        return None
    wandering = wandering_columns(sample.values)
    return WanderingLevels(sample.table.labels_of(wandering)) if wandering.any() else None


def ignored_time_order(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look for autocorrelation that matters to standard errors, where HAC noise would help."""
    if not sample.in_time or wandering_levels(sample, correlations):
        return None
    rows = sample.filled()
    memory = np.mean(autocorrelations(rows - rows.mean(axis=0)) ** 2)
    if memory <= max(_NOTABLE_MEMORY, _BEYOND_CHANCE / len(rows)):
        return None
    return IgnoredAutocorrelation(float(np.sqrt(memory)))
