"""What a user is told about rows that are serially dependent."""

import numpy as np

from eigengraph._utils.options import listing
from eigengraph.graphs.supports import Labels
from eigengraph.noise.bandwidth import autocorrelations
from eigengraph.noise.serial import wandering_columns
from eigengraph.observations.sample import Sample

ALLOWED_FOR = (
    "The rows depend on their neighbours, so they are taken to be in time order. Standard errors "
    "and tests allow for that (HAC); cov_type='robust' treats the rows as independent."
)
NOT_ALLOWED_FOR = (
    "The rows depend on their neighbours, but this method treats them as independent unless it is "
    "given cov_type='hac'."
)


def wandering_caution(series: Sample, labels: Labels) -> str | None:
    """Advise differences, if columns wander like random walks."""
    wandering = np.flatnonzero(wandering_columns(series.values))
    if not len(wandering):
        return None
    return (
        f"The rows are autocorrelated so strongly that {listing(labels[k] for k in wandering)} "
        "wander like random walks. Such levels correlate by chance, and HAC standard errors do not "
        "help. Take differences: prepare(table, difference=1), or --difference 1 on the command "
        "line."
    )


def independence_caution(series: Sample) -> str | None:
    """Say what is wrong with treating these rows as independent, if it matters."""
    rows = series.filled()
    memory = np.mean(autocorrelations(rows - rows.mean(axis=0)) ** 2)
    # A memory of 0.04 understates variances by about 8%; 12/n is beyond chance.
    if memory <= max(0.04, 12 / len(rows)):
        return None
    return (
        f"The rows are autocorrelated (about {np.sqrt(memory):.2f} at lag 1) but treated as "
        "independent, so standard errors are too small. Use cov_type='hac'."
    )
